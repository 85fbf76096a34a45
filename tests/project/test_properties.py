"""Any project round-trips, and any altered file gives a project or an InputError."""

import io
import json
import zipfile
from contextlib import suppress
from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal
from hypothesis import given, settings
from hypothesis import strategies as st

import spatialcore as sc
from spatialcore.project import Project
from tests.fuzzing import capped, fuzzing
from tests.project.planned import planned_project

ROWS = 12
WORDS = st.text(st.characters(codec="utf-8"), max_size=8)
JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**70), 2**70)
    | st.floats(allow_nan=False, allow_infinity=False)
    | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=5,
)
COLUMNS = {
    "float": lambda rng: np.where(rng.random(ROWS) < 0.2, np.nan, rng.normal(size=ROWS)),
    "long id": lambda rng: pd.array([None, *rng.integers(2**60, 2**62, ROWS - 1)], dtype="Int64"),
    "code": lambda rng: pd.array(rng.choice(["007", "7", "Ré", None], ROWS), dtype="str"),
    "flag": lambda rng: rng.random(ROWS) < 0.5,
    "date": lambda rng: pd.to_datetime(rng.integers(0, 20_000, ROWS), unit="D").as_unit("us"),
    "class": lambda rng: pd.Categorical(rng.integers(0, 3, ROWS), rng.permutation(4), bool(rng.integers(2))),
    "centre": lambda rng: gpd.array.from_shapely(shapely.points(rng.random((ROWS, 2))), 4326),
}
INDEXES = [
    pd.RangeIndex(ROWS),
    pd.Index(np.arange(ROWS)[::-1] * 3, name="pid"),
    pd.Index([f"lot {number}" for number in range(ROWS)]),
    pd.MultiIndex.from_product([["a", "b"], range(ROWS // 2)], names=["ward", "lot"]),
    pd.DatetimeIndex(np.arange(ROWS).astype("datetime64[D]").astype("datetime64[us]"), name="day"),
]


@st.composite
def projects(draw):
    """A layer, and a later one that keeps, changes, adds and drops some of its columns, shapes and rows."""
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    some = st.lists(st.sampled_from(list(COLUMNS)), unique=True)
    original = gpd.GeoDataFrame(
        {name: COLUMNS[name](rng) for name in draw(some)}
        | {"geometry": shapely.points(rng.random((ROWS, 2)))},
        index=draw(st.sampled_from(INDEXES)),
        crs=draw(st.sampled_from([None, 26986])),
    )
    project = Project(original, draw(WORDS))
    project.set_weights(draw(WORDS), "knn:2", {}, sc.build_weights(original, "knn:2"))
    layer = original.drop(columns=draw(some), errors="ignore").assign(
        **{name: COLUMNS[name](rng) for name in draw(some)}
    )
    if draw(st.booleans()):
        layer = layer.set_geometry(layer.translate(1))
    if draw(st.booleans()):
        layer = layer.iloc[draw(st.lists(st.integers(0, ROWS - 1), min_size=1, unique=True))]
    if draw(st.booleans()):
        layer = layer.reset_index(drop=True)
    layer.attrs = {"notes": [draw(WORDS)]}
    project.layer = layer
    project.preferences = draw(st.dictionaries(WORDS, JSON, max_size=3))
    return project


@settings(fuzzing(40))
@given(projects())
def test_fuzz_any_project_round_trips(project):
    opened = Project.open(project.to_bytes())
    for after, before in ((opened.original, project.original), (opened.layer, project.layer)):
        assert_geodataframe_equal(after, before)
        pd.testing.assert_frame_equal(pd.DataFrame(after), pd.DataFrame(before), check_exact=True)
        assert after.attrs == before.attrs
    assert (opened.name, opened.preferences) == (project.name, project.preferences)
    for name, saved in project.weights.items():
        assert opened.weights_are_current(name) == project.weights_are_current(name)
        assert (opened.weights[name].graph.sparse != saved.graph.sparse).nnz == 0


@cache
def members():
    with zipfile.ZipFile(io.BytesIO(planned_project().to_bytes())) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def opens_or_refuses(changed):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, member in (members() | changed).items():
            archive.writestr(name, member)
    with capped(), suppress(sc.InputError):
        project = Project.open(content.getvalue())
        # What opens must be usable: the pages ask these at once.
        for name, fit in project.fits.items():
            if project.fit_is_current(name) and fit.sound:
                fit.predict()
                fit.summary()
        for name in project.forecasts:
            project.why_forecast_stale(name)
        project.to_bytes()


@pytest.mark.filterwarnings("ignore")
@settings(fuzzing(60))
@given(st.randoms(use_true_random=True), JSON)
def test_fuzz_the_manifest(random, value):
    holder = manifest = json.loads(members()["project.json"])
    key = random.choice([*manifest, *["fits"] * 8, "tables", "forecasts", "zoning"])
    while isinstance(inner := holder[key], dict | list) and inner and random.random() < 0.9:
        holder, key = inner, random.choice(list(inner) if isinstance(inner, dict) else range(len(inner)))
    if random.random() < 0.2:
        del holder[key]
    else:
        holder[key] = random.choice([value, value, 10**9, -1, 1e-9, "tables/2.parquet"])
    opens_or_refuses({"project.json": json.dumps(manifest)})


@pytest.mark.filterwarnings("ignore")
@settings(fuzzing(40))
@given(st.randoms(use_true_random=True), st.binary(max_size=6))
def test_fuzz_the_tables(random, patch):
    name = random.choice(list(members()))
    member = members()[name]
    # Half of the changes fall on the footer, which says how to read the rest.
    start = random.randrange(random.choice([0, max(0, len(member) - 1500)]), len(member))
    opens_or_refuses({name: member[:start] + patch + member[start + random.choice([len(patch), 1]) :]})
