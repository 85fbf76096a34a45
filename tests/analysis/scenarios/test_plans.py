"""Choosing areas, making changes, saving them, and what is said about the result."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import GeoSeries

import spatialcore as sc
from data import samples
from data.scenarios import county_scenarios
from spatialcore import Change, Scenario, simulate
from spatialcore.analysis.scenarios import Area, Rule, Shape, Units, describe
from spatialcore.fitting import prepare
from tests.analysis.impacts.cases import layer, made_up, made_up_fit

WEST = layer()["ward"] == "west"
BOX = shapely.box(499_000, 3_999_000, 500_520, 4_002_000)
STOP = shapely.Point(500_900, 4_000_900)


@pytest.mark.parametrize(
    "where",
    [
        WEST,
        WEST.iloc[::-1].astype("boolean"),
        WEST.to_numpy(),
        WEST.tolist(),
        layer().index[WEST],
        BOX,
        GeoSeries([BOX], crs=32617).to_crs(4326),
        layer()[WEST],
        Rule(column="ward", values=["west"]),
        Area([Rule(column="ward", values=["east"], mode="remove")]),
    ],
)
def test_every_way_of_naming_an_area_finds_it_and_survives_saving(where):
    plan = Scenario([Change("x", add=1, where=where)])
    reopened = Scenario.from_json(json.loads(json.dumps(plan.to_json())))
    assert reopened == plan
    assert simulate(made_up("probit"), reopened).inside.tolist() == WEST.tolist()


def test_saving_keeps_the_type_of_every_label():
    plan = Scenario(
        [
            Change("wet", set=np.True_),
            Change("code", set=np.int64(3)),
            Change("code", set="3"),
            Change(forbid=False),
        ]
        + [Change("dist_stop_m", new_feature=STOP), Change("x", scale=0.0)],
        growth={np.int64(2): 0.1},
        note="A note",
    )
    reopened = Scenario.from_json(json.loads(json.dumps(plan.to_json())))
    assert repr(reopened) == repr(plan) and reopened == plan
    assert [type(change.set) for change in reopened.changes[:3]] == [bool, int, str]


def test_parts_add_keep_and_remove_in_order():
    first = layer().index[WEST & (layer()["size"] >= 2)][0]
    area = Area(
        [Shape.of(BOX), Rule(column="size", low=2, mode="keep"), Units(labels=[first], mode="remove")]
    )
    assert area.select(layer()).equals(
        (WEST & (layer()["size"] >= 2) & (layer().index != first)).rename(None)
    )
    assert area.describe() == "in a drawn area, only where 'size' is at least 2, except in 1 chosen unit"


def test_a_buffer_is_in_metres_whatever_the_coordinates():
    near = layer().centroid.distance(STOP) <= 300
    area = Area([Shape.of(STOP, 32617, buffer=300)])
    assert 5 < near.sum() < 30
    assert area.select(layer()).equals(near) and area.select(layer().to_crs(4326)).equals(near)


def test_a_new_stop_shortens_distances_only_where_it_is_nearer():
    fit = made_up_fit(prepare("two ~ I(dist_stop_m / 1000)", layer(), "knn:4", "probit"))
    result = simulate(fit, Change("dist_stop_m", new_feature=STOP))
    distance = layer().centroid.distance(STOP)
    expected = np.minimum(layer()["dist_stop_m"], distance)
    np.testing.assert_allclose(result.edited.data["dist_stop_m"], expected, rtol=1e-3)
    assert result.inside.equals(distance < layer()["dist_stop_m"])


def test_changes_apply_in_order_and_leave_the_fits_data_alone():
    fit = made_up("probit")
    before = fit.problem.data.copy()
    result = simulate(
        fit,
        [
            Change("x", set=1),
            Change("x", add=1, where=WEST),
            Change("x", scale=0.5),
            Change("wet", set="yes"),
        ],
    )
    pd.testing.assert_frame_equal(result.scenario, fit.predict(layer().assign(x=0.5 + 0.5 * WEST, wet=True)))
    pd.testing.assert_frame_equal(fit.problem.data, before)


def test_units_left_out_of_the_fit_are_reported():
    data = layer().assign(x=layer()["x"].mask(layer().index == layer().index[WEST][0]))
    result = simulate(
        made_up_fit(prepare("two ~ x", data, "knn:4")), Change("x", scale=0.5, where=WEST.to_numpy())
    )
    assert result.inside.sum() == WEST.sum() - 1
    assert result.warnings == ["The area has 1 unit left out of the fit, and so out of these figures."]


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (Change("x", add=10, where=WEST), "beyond the data: for 32 units, 'x'"),
        (Change("floor", add=1), "not one of this model's variables"),
        (Change("zone", set="B"), "knows little about it"),
        (Change("x", add=0.1, where=[-5]), "names 1 unit that the layer does not have"),
        (Change("x", add=0.1, where=shapely.box(0, 0, 1, 1)), "holds none of the fit's units"),
    ],
)
def test_warnings(change, warning):
    assert any(warning in line for line in simulate(made_up("probit"), change).warnings)


def test_a_change_within_the_data_has_no_warning():
    assert simulate(made_up("probit"), Change("x", scale=0.5, where=WEST)).warnings == []


@pytest.mark.parametrize(
    ("name", "plan", "words"),
    [
        ("probit", Scenario(), "no changes yet"),
        ("probit", Change("floor", add=1), "not in the model"),
        ("probit", Change("zone", set="A", where=layer()["zone"] == "A"), "already have those values"),
        ("probit", Change("x", add=1, where=[]), "no cell is in the area"),
        ("logit-none", Scenario(Change("x", add=1), hold_totals=True), "favours every cell alike"),
        ("probit-error", Change("x", add=1, where=WEST), "spatial error model"),
        ("probit", Change(forbid=True, where=WEST), "a ban alone"),
        (
            "probit",
            Scenario(Change(forbid=True, where=layer().index[:9]), hold_totals=True),
            "displaced from the area",
        ),
        ("linear", Change("x", add=1), "Over the whole region"),
        ("shares", Change("x", add=1, where=WEST), "hectares of"),
    ],
)
def test_the_sentences_explain(name, plan, words):
    assert words in " ".join(describe(simulate(made_up(name), plan)))


def test_the_sentences_carry_the_tables_numbers():
    result = simulate(made_up("logit-smirnov"), Change("x", add=-3, where=WEST))
    inside, outside = (result.change.loc[rows, True].sum() for rows in (WEST, ~WEST))
    words = " ".join(describe(result))
    assert f"{abs(inside):.2g} {'more' if inside > 0 else 'fewer'} cells of 'two'" in words
    assert f"So {100 * outside / (inside + outside):.2g}% of the whole effect lands outside" in words


@pytest.mark.parametrize(
    ("name", "plan", "message"),
    [
        ("probit", lambda: Change("x"), "exactly one of"),
        ("probit", lambda: Change("x", set=1, add=1), "exactly one of"),
        ("probit", lambda: Change(add=1), "Name the variable"),
        ("probit", lambda: Change("x", add=np.nan), "'add' is not valid"),
        ("probit", lambda: Change("x", times=2), "'times' is not valid"),
        ("probit", lambda: Change("height", add=1), "height"),
        ("probit", lambda: Change("zone", set="D"), "never saw 'D'"),
        ("probit", lambda: Change("zone", add=1), "Set it to a value"),
        ("probit", lambda: Change("x", set="high"), "holds numbers"),
        ("probit", lambda: Change("wet", set=3), "true or false"),
        ("probit", lambda: Change("size", scale=0), "cannot use the changed values"),
        ("probit", lambda: Change("x", add=1, where=[True, False]), "has 2 values"),
        ("probit", lambda: Change("x", add=1, where=WEST.astype(int)), "true and false"),
        ("probit", lambda: Change("x", add=1, where="west"), "`where` is"),
        ("probit", lambda: Change("x", add=1, where=shapely.Polygon()), "empty or unreadable"),
        ("probit", lambda: Change("x", new_feature=STOP), "does not say its unit"),
        ("probit", lambda: [Change(forbid=True), Change(forbid=False)], "no class left"),
        ("probit", lambda: Scenario(Change(forbid=True), hold_totals=True), "cannot be held: 'True'"),
        ("probit", lambda: Scenario(growth={True: 9}), "Lower the target"),
        ("probit", lambda: Scenario(growth={True: 0.1, False: 0.1}), "to make room"),
        (
            "probit",
            lambda: Scenario.from_json({"changes": [{"variable": "x", "add": 1, "where": {"parts": [3]}}]}),
            "not valid",
        ),
        ("probit", lambda: Scenario.from_json([1]), "not a saved scenario"),
        ("linear", lambda: Change(forbid="floor"), "no floor"),
        ("shares", lambda: Change(forbid="rest"), "whatever land is left"),
    ],
)
def test_mistakes_are_explained(name, plan, message):
    with pytest.raises(sc.InputError, match=message):
        simulate(made_up(name), plan())


def test_the_countys_scenarios_make_their_points():
    sample = samples.available()["county"]
    county = sample.load()
    fit = sc.fit(sample.formula, county, sample.weights, sample.model, **sample.fit_options)
    corridor, northfield, bypass = (
        simulate(fit, plan).totals().set_index(["outcome", "area"])
        for plan in county_scenarios(county).values()
    )
    assert (corridor.loc["commercial", "low"] > 0).all()
    assert (
        northfield.loc[("residential", "inside"), "high"]
        < 0
        < northfield.loc[("residential", "outside"), "low"]
    )
    assert bypass.loc[("commercial", "inside"), "low"] > 0
