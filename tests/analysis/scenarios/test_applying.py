"""Changes of rules and maps, derived columns, bans that leave what stands, and stations."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import GeoDataFrame

import spatialcore as sc
from spatialcore import Change, Scenario, Zoning, simulate
from spatialcore.analysis.scenarios import (
    Area,
    ScenarioArea,
    apply_scenario,
    capacity_change,
    describe,
    from_today,
)
from spatialcore.layers import GroupCodes, NetworkDistance, WithinRadius, replay
from tests.analysis.impacts.cases import layer, made_up

ZONING = Zoning(
    {"A": {"lot_per_dwelling_m2": 500, "min_lot_m2": 600}, "B": {"lot_per_dwelling_m2": 250}},
    existing="homes",
)
WEST = layer()["ward"] == "west"


def street():
    """Four lots of 1,000 square metres in a row."""
    shapes = [shapely.box(20 * k, 0, 20 * k + 20, 50) for k in range(4)]
    return GeoDataFrame({"zone": list("AABB"), "homes": 1}, geometry=shapes, index=list("pqrs"))


def saved(plan):
    again = Scenario.from_json(json.loads(json.dumps(plan.to_json())))
    assert again == plan
    return again


PROPOSED = GeoDataFrame(
    {"district": ["b", "B"]}, geometry=[shapely.box(0, 0, 20, 50), shapely.box(40, 0, 60, 50)]
)


@pytest.mark.parametrize(
    ("changes", "allowed", "inside"),
    [
        ([], [2, 2, 4, 4], ""),
        ([Change(rules={"A": {"floor_area_ratio": 1, "dwelling_m2": 100}})], [10, 10, 4, 4], "pq"),
        ([Change(rules={"zone": "A", "floor_area_ratio": 1}, amend=True)], [2, 2, 4, 4], "pq"),
        ([Change(rules=ZONING.rules.table().replace(250, 200))], [2, 2, 5, 5], "rs"),
        ([Change(rules={"max_dwellings": 1}, amend=True, where=["q", "r"])], [2, 1, 1, 4], "qr"),
        (
            [Change(rules={"C": {"max_dwellings": 9}}), Change("zone", set="C", where=["s"])],
            [2, 2, 4, 9],
            "s",
        ),
        ([Change("zone", from_map=PROPOSED, column="district")], [4, 2, 4, 4], "p"),
    ],
)
def test_rules_zones_and_maps_change_capacity(changes, allowed, inside):
    today = street()
    applied = apply_scenario(saved(Scenario(changes, start=2030)), today, ZONING)
    assert applied.layer["allowed"].tolist() == applied.capacity["allowed"].tolist() == allowed
    assert "".join(today.index[applied.inside]) == inside
    assert today.equals(street())
    assert capacity_change(changes, today, ZONING).totals().loc["all", "change"] == sum(allowed) - 12


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (Change("zone", set="C", where=["p"]), "No rule limits the homes in 'C' under the proposal"),
        (Change(rules={"Z": {"storeys": 3}}), "No parcel is zoned 'Z'"),
        (Change(rules={"A": {"max_dwellings": 3}}), "no column for 'minimum lot' and 'lot for each home'"),
        (Change("zone", from_map=PROPOSED, column="district"), "does not cover 2 parcels"),
    ],
)
def test_what_a_change_leaves_unknown_or_unused_is_said(change, words):
    assert words in " ".join(capacity_change(change, street(), ZONING).notes)


def test_a_zone_without_rules_is_not_counted_as_a_loss():
    result = capacity_change(
        [Change("zone", set="C", where=["p"]), Change("zone", set="B", where=["q"])], street(), ZONING
    )
    assert result.totals().loc["inside", ["unknown", "before", "after"]].tolist() == [1, 1, 3]
    assert "adds room for 2 homes" in result.describe()[0]
    with pytest.raises(sc.InputError, match="today's rules are not known"):
        apply_scenario(Change(rules={"storeys": 3}), street())


def test_derived_columns_follow_only_when_asked_and_match_making_them_afresh():
    steps = [
        GroupCodes(name="dense", column="zone", groups={"high": ["C"], "low": ["A", "B"]}),
        WithinRadius(name="near", statistic="share", column="dense", values=["high"], radius=300),
    ]
    fit = sc.fit("floor ~ dense + near", replay(layer(), steps), model="linear", structure="none")
    plan = Scenario(Change("zone", set="C", where=WEST))
    with pytest.warns(UserWarning, match="not one of this model's variables"):
        old = simulate(fit, plan)
    assert not old.change.any(axis=None) and "recompute=True" in " ".join(old.warnings)
    afresh = replay(layer().assign(zone=layer()["zone"].mask(WEST, "C")), steps)
    np.testing.assert_allclose(
        simulate(fit, plan.but(recompute=True)).scenario, fit.predict(afresh).to_numpy().reshape(-1, 1)
    )


@pytest.mark.parametrize("name", ["probit", "multinomial-logit", "tobit"])
def test_a_ban_can_leave_what_stands(name):
    fit = made_up(name)
    use = fit.outcomes[-1]
    stands = fit.observed().iloc[:, -1] > 0
    gentle, whole = (
        simulate(fit, Change(forbid=use, where=WEST, keep_existing=keep)) for keep in (True, False)
    )
    np.testing.assert_allclose(
        gentle.change.iloc[:, -1], whole.change.iloc[:, -1].mask(stands, 0), atol=1e-12
    )
    assert (
        not from_today(gentle, 5).chance.any() and from_today(whole, 5).chance.sum() == (stands & WEST).sum()
    )
    assert f"on {(stands & WEST).sum()} cells, stays" in " ".join(describe(gentle))


def test_a_stations_area_is_its_walk_and_its_effect_is_not_cut_short():
    fit = sc.fit("floor ~ dist_stop_m", layer(), model="linear", structure="none")
    stop = layer().centroid.iloc[-1]
    whole, walked = (
        simulate(fit, Change("dist_stop_m", new_feature=stop, walk_m=walk)) for walk in (None, 300)
    )
    assert walked.inside.tolist() == (layer().centroid.distance(stop) <= 300).tolist()
    assert 0 < walked.inside.sum() < whole.inside.sum() and walked.change.equals(whole.change)
    assert "Beyond the walk" in " ".join(describe(walked))


def test_a_road_and_a_station_are_added_along_the_network():
    homes = GeoDataFrame(geometry=shapely.points([(0, 0), (1000, 0), (1000, 400), (0, 400)]))
    bend = shapely.LineString(shapely.get_coordinates(homes.geometry))
    sources = {"roads": GeoDataFrame(geometry=[bend]), "stops": homes[:1]}
    measured = replay(homes, [NetworkDistance("way", "stops", "roads")], sources)
    link = Change("way", new_feature=shapely.LineString([(0, 0), (0, 400)]))
    stop = Change("way", new_feature=shapely.Point(0, 300), walk_m=500)

    def after(*changes):
        return apply_scenario(list(changes), measured, sources=sources)

    assert measured["way"].tolist() == pytest.approx([0, 1000, 1400, 2400])
    assert after(link).layer["way"].tolist() == pytest.approx([0, 1000, 1400, 400])
    assert after(stop).layer["way"].tolist() == pytest.approx([0, 1000, 1100, 100])
    assert after(stop).inside.tolist() == [
        False,
        False,
        False,
        True,
    ]  # the first is 300 m away, but not by road
    with pytest.raises(sc.InputError, match="needs the layers 'stops' and 'roads'"):
        apply_scenario(link, measured)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020-01-01", periods=64),
        pd.date_range("2020-01-01", periods=64, tz="America/Chicago"),
        pd.period_range("2020-01", periods=64, freq="M"),
        pd.MultiIndex.from_product([list("abcdefgh"), range(8)]),
        pd.MultiIndex.from_product([pd.date_range("2020-01-01", periods=8), range(8)]),
    ],
)
def test_masks_and_labels_on_dates_and_several_levels(index):
    def change(data, where):
        fit = sc.fit("floor ~ x", data, model="linear", structure="none")
        result = simulate(fit, saved(Scenario(Change("x", add=0.1, where=where))))
        assert not [line for line in result.warnings if "does not have" in line]
        return result.change.to_numpy()

    data = layer().set_axis(index)
    for where in (data["ward"] == "west", index[WEST]):
        np.testing.assert_allclose(change(data, where), change(layer(), WEST))
    assert Area is ScenarioArea


def test_a_scenario_far_from_the_data_is_graded_so():
    def grades(change):
        return {concern.grade for concern in simulate(made_up("probit-error"), change).concerns()}

    assert grades(Change("x", scale=0.5)) == set()
    assert grades(Change("x", add=1)) == {"caution"}
    assert grades(Change("x", add=30)) == {"unreliable"}
    assert "caution" in grades(Change("zone", set="B", where=WEST))
    assert sc.assess(simulate(made_up("probit-error"), Change("x", add=30))).grade == "unreliable"


def test_bands_of_distance_are_round_in_feet():
    result = simulate(made_up("probit"), Change("x", add=1, where=layer().index[:1]))
    bands = result.by_distance(confidence=None, feet=True).drop_duplicates("distance").set_index("distance")
    assert bands.index.tolist() == [
        "inside",
        "0 to 500 ft",
        "500 ft to 1,000 ft",
        "1,000 ft to 2,000 ft",
        "beyond 2,000 ft",
    ]
    assert bands.loc["beyond 2,000 ft", "units"] == (result.distances > 609.6).sum()
