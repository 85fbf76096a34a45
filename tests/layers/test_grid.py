import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from spatialcore.common.errors import InputError
from spatialcore.layers import notes
from spatialcore.layers.grid import to_grid


def strips():
    """Four parcels 100 m tall, from x = 0 to 200, with a street from 180 to 190."""
    edges = [(0, 30), (30, 150), (150, 180), (190, 200)]
    return gpd.GeoDataFrame(
        {
            "use": ["homes", "farm", "shops", "farm"],
            "slope": [10.0, 0.0, np.nan, 6.0],
            "wet": [True, False, False, False],
            "zone": ["r", "a", "c", "c"],
        },
        geometry=[shapely.box(left, 0, right, 100) for left, right in edges],
    )


def town():
    rng = np.random.default_rng(0)
    frame = shapely.box(0, 0, 1500, 1000)
    shapes = shapely.voronoi_polygons(shapely.multipoints(rng.uniform(0, (1500, 1000), (200, 2))))
    shapes = shapely.intersection(shapely.get_parts(shapes), frame)
    layer = gpd.GeoDataFrame({"use": rng.choice(["a", "b", "c"], 200)}, geometry=shapes, crs=26986)
    return layer.set_geometry(layer.translate(230_000, 900_000))


def test_areas_and_variables_worked_by_hand():
    grid = to_grid(strips(), "use", 100, outside=["farm"], variables=["slope", "wet", "zone"])
    assert list(grid.columns[1:5]) == ["homes", "shops", "farm", "area_hectares"]
    np.testing.assert_allclose(grid.iloc[:, 1:5], [[0.3, 0, 0.7, 1.0], [0, 0.3, 0.6, 0.9]])
    np.testing.assert_allclose(grid[["slope", "wet"]], [[3, 0.3], [1, 0]])
    assert list(grid["zone"]) == ["a", "a"]


def test_streets_join_the_outside_use_and_overlaps_are_not_counted_twice():
    layer = pd.concat([strips(), strips().iloc[:1]], ignore_index=True)
    grid = to_grid(layer, "use", 100, outside=["farm"], count_gaps=True)
    np.testing.assert_allclose(grid["other_land"], [0.7 / 1.3, 0.7])
    np.testing.assert_allclose(grid["area_hectares"], 1)
    assert any("overlap in 1 cell" in note for note in notes(grid))


def test_thin_cells_and_unknown_uses_are_reported():
    layer = strips().assign(use=["homes", "farm", None, "farm"])
    assert to_grid(layer, "use", 100)["area_hectares"].tolist() == pytest.approx([1, 0.6])
    assert "Left out 1 cell" in " ".join(notes(to_grid(layer, "use", 100, min_cover=0.95)))


@pytest.mark.parametrize("shape", ["square", "hexagon"])
def test_no_land_is_lost_whatever_the_order_or_crs(shape):
    layer = town()
    grid = to_grid(layer, "use", 170, shape=shape, min_cover=0, unit="m2")
    np.testing.assert_allclose(grid[["a", "b", "c"]].sum(), layer.area.groupby(layer["use"]).sum(), rtol=1e-3)
    np.testing.assert_allclose(grid.area, 170**2, rtol=1e-3)
    assert grid.union_all().area == pytest.approx(grid.area.sum())
    other = to_grid(layer.iloc[::-1].to_crs(4326), "use", 170, shape=shape, min_cover=0, unit="m2")
    np.testing.assert_allclose(other[["a", "b", "c"]], grid[["a", "b", "c"]], atol=0.1)
    assert other.crs == "EPSG:4326"


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"size": 0.001}, "larger cells"),
        ({"size": 5000}, "smaller cells"),
        ({"size": -1}, "positive"),
        ({"outside": ["sea"]}, "no class 'sea'"),
        ({"variables": ["height"]}, "no column 'height'"),
        ({"layer": strips().set_geometry(strips().centroid)}, "needs polygons"),
        ({"layer": strips().assign(farm=1), "variables": ["farm"]}, "two columns called 'farm'"),
    ],
)
def test_refusals(options, said):
    with pytest.raises(InputError, match=said):
        to_grid(**{"layer": strips(), "use": "use", "size": 100} | options)
