import geopandas as gpd
import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

from spatialcore.weights import build_weights, describe_weights
from tests.weights.shapes import dense


def points(xy):
    return gpd.GeoDataFrame(geometry=shapely.points(xy))


def test_links_are_those_of_the_polygons_from_geos_less_the_long_outer_ones():
    xy = np.random.default_rng(1).uniform(0, 1000, (300, 2))
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(xy), ordered=True))
    touch = shapely.intersects(cells[:, None], cells) & ~np.eye(300, dtype=bool)
    ours, inner = dense(points(xy), "thiessen") > 0, (np.abs(xy - 500) < 380).all(axis=1)
    assert (ours == touch)[inner].all() and (ours == ours.T).all()
    lengths = np.linalg.norm(xy[:, None] - xy, axis=2)
    assert lengths[ours].max() < 220 < lengths[touch].max()


def test_a_turned_and_rounded_grid_has_four_neighbours():
    cells = np.mgrid[:9, :9].reshape(2, -1).T
    xy = (100 * cells @ [[0.8, 0.6], [-0.6, 0.8]] + np.random.default_rng(0).normal(0, 0.03, (81, 2))).round(
        2
    )
    assert ((dense(points(xy), "thiessen") > 0) == (np.abs(cells[:, None] - cells).sum(axis=2) == 1)).all()


def test_coincident_points_on_a_line_share_their_place_in_any_order():
    xy = np.array([(0, 0), (1, 1), (1, 1), (2, 2)])
    expected = np.array([[0, 3, 3, 0], [2, 0, 2, 2], [2, 2, 0, 2], [0, 3, 3, 0]]) / 6
    assert_allclose(dense(points(xy), "thiessen"), expected)
    assert_allclose(dense(points(xy[::-1]), "thiessen"), expected[::-1, ::-1])


@pytest.mark.parametrize(("far", "groups"), [(40, 2), (1, 1)], ids=["two towns", "one farm"])
def test_no_link_spans_empty_land_unless_it_is_all_that_a_unit_has(far, groups):
    xy = np.random.default_rng(2).uniform(0, 100, (80, 2))
    xy[:far] += 5000
    summary = describe_weights(build_weights(points(xy), "thiessen"))
    assert summary.components == groups and summary.islands.empty
