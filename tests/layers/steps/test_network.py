"""Ways are worked out separately, or on a street grid from the taxicab distance."""

import geopandas as gpd
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import TypeAdapter
from shapely import LineString, Point, box

from spatialcore import layers
from spatialcore.common.errors import InputError


def frame(*shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes))


HOMES = frame(Point(10, -5), Point(20, 106), Point(500, 505))
SOURCES = {
    "stop": frame(Point(30, 2)),
    # A horseshoe whose top stops a metre short, and a lane on its own.
    "roads": frame(
        LineString([(0, 0), (100, 0), (100, 150)]),
        LineString([(0, 100), (99, 100)]),
        LineString([(490, 500), (510, 500)]),
        kmh=[6, 12, np.nan],
    ),
}


def ways(layer=HOMES, sources=SOURCES, **options):
    step = layers.NetworkDistance("way", "stop", "roads", **options)
    assert TypeAdapter(layers.Step).validate_json(step.model_dump_json()) == step
    return layers.apply_step(layer, step, sources)


def test_hops_gaps_and_units_that_are_cut_off():
    layer = ways()
    assert_allclose(layer["way"], [5 + 20 + 2, 6 + 80 + 100 + 70 + 2, np.nan])
    said = " ".join(layers.notes(layer))
    assert "Joined 1 line end" in said and "missing for 1 unit" in said
    assert ways(snap=0.5)["way"].isna().tolist() == [False, True, True]
    assert_allclose(ways(unit="ft")["way"][0], 27 / 0.3048)


def test_speeds_give_minutes():
    assert_allclose(ways(speed=6)["way"][:2], [0.27, 2.58])
    assert_allclose(ways(speed="kmh", hop_speed=3)["way"][1], 8 / 50 + 79 / 200 + 171 / 100)
    with pytest.raises(InputError, match="gives a time"):
        ways(speed=6, unit="km")


def test_a_new_station_or_road_shortens_the_way():
    step = layers.NetworkDistance("way", "stop", "roads")
    station, road = (gpd.GeoSeries([one]) for one in (Point(50, 100), LineString([(40, -50), (40, 200)])))
    assert_allclose(step.with_feature(HOMES, SOURCES, station), [27, 36, np.nan])
    assert_allclose(step.with_feature(HOMES, SOURCES, road)[:2], [27, 6 + 20 + 100 + 10 + 2])
    assert_allclose(step.metres_to(HOMES, SOURCES, station)[0], 5 + 90 + 100 + 50)


@pytest.mark.parametrize("step", [100, 900], ids=["a line a block", "lines that only cross"])
def test_a_street_grid_gives_taxicab_distances(step):
    lines = [[(x, y), (x + step, y)] for x in range(0, 900, step) for y in range(0, 901, 100)]
    roads = frame(*(LineString(np.array(line)[:, ::way]) for line in lines for way in (1, -1)))
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 900, 50), 100.0 * rng.integers(0, 10, 50)
    stops = [(300, 400), (800, 100)]
    layer = ways(frame(*map(Point, x, y)), {"roads": roads, "stop": frame(*map(Point, stops))})
    assert_allclose(layer["way"], np.min([abs(x - a) + abs(y - b) for a, b in stops], axis=0))


def test_a_bridge_is_no_junction_and_a_park_is_reached_at_its_edge():
    roads = frame(LineString([(0, 0), (100, 0)]), LineString([(50, -50), (50, 50)]))
    sources, homes = (
        {"roads": roads, "stop": frame(box(100, 0, 120, 20))},
        frame(Point(50, 40), Point(110, 9)),
    )
    assert_allclose(ways(homes, sources, join_crossings=False)["way"], [np.nan, 0])
    assert_allclose(ways(homes, sources, join_crossings=True)["way"], [90, 0])
    with pytest.raises(InputError, match="no lines"):
        ways(homes, sources | {"roads": sources["stop"]})
