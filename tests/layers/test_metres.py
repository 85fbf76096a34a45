import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Geod

from spatialcore.common.errors import InputError
from spatialcore.layers import area_m2, distance_to, from_metres, in_metres, to_metres

EARTH = Geod(ellps="WGS84")


@pytest.mark.parametrize("crs", [4326, 2249, 3857, 32619])
def test_the_plane_ignores_the_crs_and_the_row_order(parcels, crs):
    other = parcels.to_crs(crs).sample(frac=1, random_state=1)
    assert in_metres(other).sort_index().tolist() == in_metres(parcels).tolist()
    point = other.geometry[0].centroid
    assert in_metres(parcels)[0].centroid.distance(to_metres(point, other)) < 0.01
    assert shapely.equals_exact(
        from_metres(to_metres(point, other), other), point, 1e-8 if crs == 4326 else 1e-3
    )


@pytest.mark.parametrize(
    ("lon", "lat", "width", "height"),
    [
        (-71, 42, 0.3, 0.3),
        (18, 69, 1, 1),
        (179.8, -17, 0.5, 0.5),
        (-72, -54, 18, 32),
        (-124, 25, 57, 24),
        (9, -3, 30, 6),
    ],
)
def test_distances_and_areas_match_pyprojs_geodesics(lon, lat, width, height):
    generator = np.random.default_rng(0)
    x, y = (lon + width * generator.random(30) + 180) % 360 - 180, lat + height * generator.random(30)
    layer = gpd.GeoDataFrame(geometry=shapely.box(x, y, x + 0.001, y + 0.001), crs=4326)
    target = gpd.GeoSeries([shapely.Point(lon, lat)], crs=4326).to_crs(3857)
    expected = EARTH.inv(x + 0.0005, y + 0.0005, np.full(30, lon), np.full(30, lat))[2]
    np.testing.assert_allclose(distance_to(layer, target), expected, rtol=1e-4)
    areas = [abs(EARTH.geometry_area_perimeter(shape)[0]) for shape in layer.geometry]
    np.testing.assert_allclose(area_m2(layer), areas, rtol=2e-4)


def test_a_layer_changed_in_place_is_measured_afresh(parcels):
    before = area_m2(parcels)[0]
    parcels.loc[0, "geometry"] = parcels.geometry[0].buffer(-25)
    assert area_m2(parcels)[0] == pytest.approx(before / 4, rel=1e-4)


def test_a_plain_plane_cannot_be_lined_up_with_a_real_place(parcels):
    with pytest.raises(InputError, match="Set the main layer's coordinate system"):
        distance_to(parcels.set_crs(None, allow_override=True), parcels.geometry)
