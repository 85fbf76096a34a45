"""What real layers do: slivers, streets, hubs, stacked points, and any order or coordinate system."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal

import spatialcore as sc
from spatialcore.common.errors import InputError, LimitError
from spatialcore.weights import build_weights, describe_weights, weights_matrix, write_weights
from tests.real_data import real_data
from tests.weights.shapes import by_rows, dense, placed, points, scatter, squares, with_road


@pytest.mark.parametrize("spec", ["queen", "rook", "boundary"])
@pytest.mark.parametrize("shift", [0, -0.3, 0.005], ids=["no common vertex", "sliver", "hairline crack"])
def test_polygons_that_touch_untidily_are_neighbours(spec, shift):
    layer = placed(
        [shapely.box(0, 0, 50, 50), shapely.box(50 + shift, 10, 90, 40), shapely.box(92, 10, 130, 40)]
    )
    assert_array_equal(np.argwhere(dense(layer, spec)), [[0, 1], [1, 0]])


def test_streets_are_reported_and_a_gap_crosses_them():
    layer = squares(4, street=12)
    with pytest.raises(InputError, match="None of the 16 polygons touches another. Allow a gap"):
        build_weights(layer, "queen")
    for spec in ("queen", "rook"):
        assert_allclose(dense(layer, spec, gap=20), dense(squares(4), spec))


def test_islands_are_reported_and_linked_on_request():
    layer = placed([shapely.box(x, 0, x + 10, 10) for x in (0, 10, 20, 45, 200, 210)]).set_axis(
        list("abcdef")
    )
    summary = describe_weights(build_weights(layer, "queen"))
    assert list(summary.islands) == ["d"] and summary.components == 3
    assert list(summary.component_of) == [0, 0, 0, 2, 1, 1]
    assert summary.warnings[0].startswith("1 of 6 units has no neighbour")
    for spec in ("queen", "boundary", "inverse:12:2"):
        linked = dense(layer, spec, link_islands=True)
        assert_allclose(linked[2:4], [[0, 0.5, 0, 0.5, 0, 0], [0, 0, 1, 0, 0, 0]])


def test_a_hub_is_flagged_and_can_be_left_out():
    layer = with_road()
    summary = describe_weights(build_weights(layer, "queen"))
    assert list(summary.hubs) == [60] and "Leave hubs out" in summary.warnings[0]
    for spec in ("queen:2", "boundary"):
        without = dense(layer, spec, drop_hubs=True, link_islands=True)
        assert not without[60].any() and not without[:, 60].any()
        assert_allclose(without[:60, :60], dense(layer.iloc[:60], spec), atol=1e-4)


def test_a_crowded_town_is_not_a_hub():
    rng = np.random.default_rng(0)
    layer = points(np.r_[rng.uniform(0, 5_000, (500, 2)), rng.normal(2_500, 40, (150, 2))])
    summary = describe_weights(build_weights(layer, "band:200"))
    assert summary.counts.max() > 140 and summary.hubs.empty


def test_units_on_one_spot_share_the_places_that_it_wins():
    layer = points([(0, 0)] * 5 + [(10, 0), (14, 0), (500, 0)])
    weights = dense(layer, "knn:2")
    assert_allclose(weights[0], [0, 0.25, 0.25, 0.25, 0.25, 0, 0, 0])
    assert_allclose(weights[5], [0.1] * 5 + [0, 0.5, 0])
    assert_allclose(dense(layer, "knn:5")[0], [0] + [0.2] * 5 + [0, 0])
    assert_allclose(dense(points([(3, 3)] * 4), "knn:2"), by_rows(1 - np.eye(4)))


def test_units_on_one_spot_are_a_minimum_distance_apart():
    layer = points([(0, 0), (0, 0), (10, 0)])
    assert_allclose(dense(layer, "inverse:50:2")[0], [0, 100 / 101, 1 / 101], rtol=1e-3)
    assert_allclose(dense(layer, "inverse:50:2", min_distance=5)[0], [0, 0.8, 0.2], rtol=1e-3)


@pytest.mark.parametrize("spec, words", [("band:0.5", "None of the 300"), ("band:5000", "nearly all 300")])
def test_a_useless_band_is_refused_with_a_distance_that_works(spec, words):
    layer = scatter(300)
    with pytest.raises(InputError, match=words) as refusal:
        build_weights(layer, spec)
    suggested = re.search(r"Try about ([\d.]+) m", str(refusal.value))[1]
    assert 5 <= describe_weights(build_weights(layer, f"band:{suggested}")).counts.median() <= 12


@pytest.mark.parametrize("spec", ["knn:30", "inverse:900", "queen:3", "queen", "block:half"])
def test_too_many_links_are_refused(spec, monkeypatch):
    monkeypatch.setenv("SPATIALCORE_MAX_LINKS", "2000")
    layer = squares(12).assign(half=np.arange(144) % 2)
    with pytest.raises(LimitError, match="SPATIALCORE_MAX_LINKS"):
        build_weights(layer, spec, gap=300 if spec == "queen" else 0)


def stacked(seed=0):
    rng = np.random.default_rng(seed)
    return points(rng.uniform(0, 1_000, (60, 2))[rng.integers(60, size=200) ** 2 // 60])


@pytest.mark.parametrize("crs", [4326, 2249, 3857])
@pytest.mark.parametrize(
    "layer, spec",
    [
        (squares(8), spec)
        for spec in ("knn:1", "knn:3", "knn:6", "knn:10", "rook", "queen:2", "boundary", "band:200")
    ]
    + [(stacked(), spec) for spec in ("knn:6", "inverse:300:2")],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_row_order_labels_and_crs_change_nothing(layer, spec, crs):
    order = np.random.default_rng(1).permutation(len(layer))
    other = layer.iloc[order].to_crs(crs).reset_index(drop=True)
    assert_allclose(dense(other, spec), dense(layer, spec)[np.ix_(order, order)], atol=1e-5)


@pytest.mark.parametrize("spec", ["knn:3", "knn:6", "band:200", "rook"])
def test_a_grid_survives_coordinates_rounded_to_a_centimetre(spec):
    layer = squares(8)
    rounded = layer.to_crs(4326)
    rounded.geometry = shapely.transform(rounded.geometry.to_numpy(), lambda xy: xy.round(7))
    assert_allclose(dense(rounded, spec), dense(layer, spec))


def test_estimates_survive_shuffling_text_ids_and_a_file_in_another_order(tmp_path):
    rng = np.random.default_rng(2)
    layer = squares(12).assign(pin=[f"A{k:03d}" for k in range(144)], x=rng.normal(size=144))
    layer["y"] = np.linalg.solve(np.eye(144) - 0.5 * dense(layer, "knn:6"), layer["x"] + rng.normal(size=144))
    graph = build_weights(layer)
    expected = sc.fit("y ~ x", layer, graph).params
    (tmp_path / "w.gal").write_bytes(write_weights(graph, layer, "gal", "pin"))
    shuffled = layer.sample(frac=1, random_state=0)
    named = shuffled.set_index("pin", drop=False).to_crs(4326)
    for data, weights in [(shuffled, graph), (named, "knn:6"), (named, str(tmp_path / "w.gal"))]:
        assert_allclose(sc.fit("y ~ x", data, weights).params, expected, rtol=1e-6)


def test_cambridge_streets():
    layer = gpd.read_file(real_data("cambridge/parcels_ready.gpkg"))
    summary = describe_weights(build_weights(layer, "queen"))
    assert (len(summary.islands), summary.components) == (72, 747)  # as libpysal finds
    mended = describe_weights(build_weights(layer, "queen", gap=20, link_islands=True))
    assert mended.islands.empty and mended.components < 50


def test_mcmaster_stacked_points():
    table = pd.read_csv(real_data("mcmaster_mode_choice.csv"))
    layer = gpd.GeoDataFrame(geometry=gpd.points_from_xy(table["LONG"], table["LAT"]), crs=4326)
    for spec in ("knn:6", "inverse:800:2"):
        matrix = weights_matrix(build_weights(layer, spec, link_islands=True), layer.index)
        assert not matrix.diagonal().any()
        assert_allclose(matrix.sum(axis=1), 1)
