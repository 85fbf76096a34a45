"""The reference is the plain way: edit the raw layer and replay every step."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from spatialcore import layers
from spatialcore.layers.steps.recompute import derived_from, recompute, steps_of

SOURCES = {"rules": pd.DataFrame({"zone": list("ABCD"), "height": [10, 20, 30, 40]})}
STEPS = [
    layers.GroupCodes(name="kind", column="zone", groups={"low": ["A"], "high": ["C", "D"]}, other="mid"),
    layers.JoinTable(source="rules", key="zone"),
    layers.WithinRadius(name="tall", statistic="share", column="kind", values=["high"], radius=250),
    layers.WithinRadius(name="skyline", statistic="mean", column="height", radius=250),
    layers.WithinRadius(name="crowd", statistic="density", radius=250),
]
DERIVED = ["kind", "height", "tall", "skyline"]


@pytest.fixture
def raw():
    rng = np.random.default_rng(0)
    columns = {"zone": rng.choice(list("ABC"), 150), "park": rng.random(150) < 0.2}
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(*rng.uniform(0, 1000, (2, 150))))


def rezoned(layer, zone):
    return layer.assign(zone=layer["zone"].mask((layer.geometry.x < 300) & ~layer["park"], zone))


@pytest.mark.parametrize(("zone", "sources"), [("C", None), ("D", SOURCES)])
def test_derived_columns_follow_a_change(raw, zone, sources):
    today = layers.replay(raw, STEPS, SOURCES)
    assert steps_of(today) == STEPS and derived_from(today, ["zone"]) == DERIVED
    after = recompute(today, rezoned(today, zone), ["zone"], sources=sources)
    pd.testing.assert_frame_equal(after, layers.replay(rezoned(raw, zone), STEPS, SOURCES), check_dtype=False)
    pd.testing.assert_frame_equal(recompute(today, today, ["zone"]), today, check_exact=True)


def test_a_radius_still_counts_units_that_were_left_out_later(raw):
    steps = [*STEPS, layers.FilterRows(column="park", values=[False])]
    today = layers.replay(raw, steps, SOURCES)
    after = recompute(today, rezoned(today, "C"), ["zone"], steps, SOURCES, raw)
    pd.testing.assert_frame_equal(after, layers.replay(rezoned(raw, "C"), steps, SOURCES), check_dtype=False)
    assert "approximate" in layers.notes(recompute(today, rezoned(today, "C"), ["zone"]))[-1]


def test_an_edited_column_is_not_overwritten_and_an_unknown_key_is_named(raw):
    today = layers.replay(raw, STEPS, SOURCES)
    after = recompute(today, rezoned(today, "Z").assign(kind="high"), ["zone", "kind"], sources=SOURCES)
    assert (after["kind"] == "high").all() and np.allclose(after["tall"], 1)
    assert "'height' has no value for the new 'zone'" in layers.notes(after)[-1]
