"""Each kind of weights against libpysal's builders, a dense calculation, or a layout worked out separately."""

import geopandas as gpd
import libpysal
import numpy as np
import pandas as pd
import pytest
import shapely
from libpysal.graph import Graph
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist

from spatialcore.common.errors import Cancelled, InputError
from spatialcore.weights import build_weights, describe_weights, graph_from_matrix, weights_matrix
from spatialcore.weights.cost import estimate_links
from spatialcore.weights.describe import cost_warning
from spatialcore.weights.recipe import parse
from tests.weights.shapes import by_rows, dense, placed, points, scatter, squares, with_road


@pytest.mark.parametrize("k", [1, 6, 25, 299])
def test_nearest_match_libpysal(k):
    layer = scatter(300, crs=None)
    assert_allclose(dense(layer, f"knn:{k}"), by_rows(Graph.build_knn(layer, k).sparse.toarray()))


@pytest.mark.parametrize("spec, power", [("band:250", 0), ("inverse:250", 1), ("inverse:250:2.5", 2.5)])
def test_distance_weights_match_a_dense_calculation(spec, power):
    layer = scatter(200, crs=None)
    distances = cdist(*[layer.get_coordinates()] * 2) + np.diag(np.full(200, np.inf))
    assert_allclose(dense(layer, spec), by_rows((distances <= 250) * distances**-power))


@pytest.mark.parametrize("name", ["columbus.shp", "sids2.shp"])
@pytest.mark.parametrize("kind", ["queen", "rook"])
@pytest.mark.parametrize("order", [1, 3])
def test_contiguity_matches_libpysal(name, kind, order):
    layer = gpd.read_file(libpysal.examples.get_path(name)).set_crs(None, allow_override=True)
    theirs = Graph.build_contiguity(layer, rook=kind == "rook").higher_order(order, lower_order=True)
    assert_allclose(dense(layer, f"{kind}:{order}"), weights_matrix(theirs, layer.index).toarray())


@pytest.mark.parametrize("gap", [0, 20])
def test_boundary_weights_follow_the_frontage(gap):
    apart = 0.75 * gap
    north, east = shapely.box(0, 10 + apart, 30, 60), shapely.box(30 + apart, 0, 90, 10)
    corner = shapely.box(-40, -40, -apart / 2, -apart / 2)
    weights = dense(placed([shapely.box(0, 0, 30, 10), north, east, corner], crs=None), "boundary", gap=gap)
    assert_allclose(weights[0], [0, 0.75, 0.25, 0], atol=1e-6)
    assert weights[0, 3] == 0


def test_blocks_link_equal_values_and_leave_missing_ones_alone():
    layer = scatter(6).assign(**{"city block: id": ["a", "b", "a", None, "a", None]})
    weights = dense(layer, "block:city block: id")
    assert_array_equal(weights[0], [0, 0, 0.5, 0, 0.5, 0])
    assert_array_equal(weights.sum(axis=1), [1, 0, 1, 0, 1, 0])


def test_a_grid_gets_exactly_k_mutual_neighbours_away_from_its_edge():
    linked = dense(squares(9), "knn:6") > 0
    inner = np.arange(81).reshape(9, 9)[1:-1, 1:-1].ravel()
    assert_array_equal(linked.sum(axis=1), 6)
    assert_array_equal(linked[np.ix_(inner, inner)], linked[np.ix_(inner, inner)].T)


def test_a_band_as_wide_as_a_grids_cells_reaches_the_next_cell():
    assert_allclose(dense(squares(6), "band:100"), dense(squares(6), "rook"))


@pytest.mark.parametrize("crs", [4326, 2249, 3857])
def test_distances_are_true_metres(crs):
    layer = points([(0, 0), (790, 0), (1_600, 0), (9_000, 0)]).to_crs(crs)
    assert_array_equal(np.argwhere(dense(layer, "band:800")), [[0, 1], [1, 0]])


@pytest.mark.parametrize(
    "spec, options, words",
    [
        ("nearest:6", {}, "does not name a kind"),
        ("band", {}, "does not name a kind"),
        ("knn:0", {}, "above 0"),
        ("knn:2.5", {}, "whole number"),
        ("band:nan", {}, "above 0"),
        ("inverse:800:400", {}, "at most 10"),
        ("knn:20", {}, "19 or fewer"),
        ("queen", {}, "20 of 20 units are points"),
        ("knn:6", {"gap": 5}, "applies to queen"),
        ("queen", {"gap": -1}, "0 or more"),
        ("inverse:500", {"min_distance": 0}, "above 0"),
        ("block:ward", {}, "no column 'ward'"),
        ("block:same", {}, "have the same 'same'"),
        ("block:own", {}, "No two"),
        ("absent.gal", {}, "cannot be read"),
    ],
)
def test_mistakes_are_named(spec, options, words):
    with pytest.raises(InputError, match=words):
        build_weights(scatter(20).assign(same=1, own=range(20)), spec, **options)


def test_unusable_layers_are_named():
    layer = scatter(20)
    for broken, words in [
        (layer.iloc[:1], "at least 2 units"),
        (layer.set_axis([0] * 20), "more than once"),
        (layer.set_geometry([None, *layer.geometry[1:]], crs=layer.crs), "1 of 20 units have no location"),
        (pd.DataFrame({"a": range(20)}), "no geometry"),
    ]:
        with pytest.raises(InputError, match=words):
            build_weights(broken)


@pytest.mark.parametrize(
    "spec", ["knn:6", "queen", "rook:2", "band:0.25", "inverse:800:2", "boundary", "block:a:b"]
)
def test_a_rule_reads_back(spec):
    assert parse(spec).spec == spec


@pytest.mark.parametrize("spec", ["knn:4", "rook"])
def test_building_can_be_cancelled(spec):
    def cancel(fraction, message):
        raise Cancelled

    with pytest.raises(Cancelled):
        build_weights(squares(4), spec, progress=cancel)


@pytest.mark.parametrize("seed", range(3))
def test_matrix_and_graph_agree_for_any_subset_and_order(seed):
    rng = np.random.default_rng(seed)
    raw = rng.random((30, 30)) * (rng.random((30, 30)) < 0.1)
    raw[3] = 0
    index = pd.Index([f"u{k}" for k in rng.permutation(30)])
    graph = graph_from_matrix(sparse.csr_array(raw), index)
    np.fill_diagonal(raw, 0)
    assert list(graph.unique_ids) == list(index) and index[3] in graph.isolates
    assert_allclose(graph.sparse.toarray(), by_rows(raw))
    chosen = rng.permutation(30)[:18]
    for source in (graph, Graph.from_adjacency(graph.adjacency.reset_index())):
        matrix = weights_matrix(source, index[chosen])
        assert_allclose(matrix.toarray(), by_rows(raw[np.ix_(chosen, chosen)]))
        assert matrix.data.all() and matrix.has_sorted_indices
    whole = weights_matrix(graph, index)
    assert_array_equal(weights_matrix(graph_from_matrix(whole, index), index).data, whole.data)


def test_weights_that_do_not_fit_are_refused():
    layer = scatter(10)
    with pytest.raises(InputError, match="2 of 12 units are not in the weights"):
        weights_matrix(build_weights(layer), pd.RangeIndex(12))
    with pytest.raises(InputError, match="negative"):
        graph_from_matrix(-sparse.eye_array(10, k=1), layer.index)
    with pytest.raises(InputError, match="libpysal Graph"):
        weights_matrix(np.eye(10), layer.index)


@pytest.mark.parametrize(
    "spec, gap", [("knn:9", 0), ("band:450", 0), ("queen", 150), ("queen:3", 0), ("block:column", 0)]
)
def test_links_are_estimated_before_they_are_built(spec, gap):
    layer = squares(48).assign(column=np.arange(48 * 48) // 48)
    built = describe_weights(build_weights(layer, spec, gap=gap)).links
    assert estimate_links(layer, spec, gap) == pytest.approx(built, rel=0.05)


def test_only_very_dense_sets_get_a_cost_warning():
    assert cost_warning(6_000_000, 1_000_000) is None and cost_warning(9_000, 100) is None
    layer = with_road(900)
    assert "for each unit" in cost_warning(estimate_links(layer, "queen:2"), len(layer))
    assert cost_warning(estimate_links(layer, "queen:2", drop_hubs=True), len(layer)) is None
