import io

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image

from spatialcore.pictures import class_colours, colours, render_png
from spatialcore.pictures.plane import Plane, as_cells


def colour(values, scale="sequential", **options):
    values = pd.Series(values)
    return colours.colour_units(values.index, values, scale, **options)


def tick_value(label):
    return float(label.strip("≤≥ %").replace(",", "")) / (100 if label.endswith("%") else 1)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("scale", ["sequential", "diverging", "probability"])
@pytest.mark.parametrize("power", [1, 7])
def test_units_lie_on_the_side_of_each_tick_that_their_values_do(seed, scale, power):
    rng = np.random.default_rng(seed)
    values = rng.random(500) ** power
    if scale != "probability":
        values *= 10.0 ** rng.integers(-4, 6) * rng.choice([1, -1 if scale == "diverging" else 1], 500)
    colouring = colour(values, scale)
    along = colouring.codes / (colours.SHADES - 1)
    for position, label in colouring.legend.ticks:
        mark = tick_value(label)
        assert (along[values > mark + 0.01 * abs(mark)] >= position).all()
        assert (along[values < mark - 0.01 * abs(mark)] <= position).all()


def test_a_diverging_scale_is_centred_on_zero_and_sees_a_change_in_few_units():
    colouring = colour([0.0] * 5000 + [0.2, 0.4], "diverging")
    assert colouring.palette[colouring.codes[0]] == colours.DIVERGING[3]
    assert [label for _, label in colouring.legend.ticks][::2] == ["-0.4", "0", "+0.4"]


def test_values_are_matched_by_label_and_absent_ones_are_marked():
    values = pd.Series([1.0, np.inf, 0.0], ["c", "d", "a"])
    colouring = colours.colour_units(pd.Index(list("abcd")), values)
    assert colouring.codes.tolist() == [0, colours.MISSING, colours.SHADES - 1, colours.MISSING]
    assert colouring.legend.missing


@pytest.mark.parametrize(
    "values",
    [
        [3.0, 3.0],
        [0.0],
        [np.nan],
        [None, None],
        [True, None],
        ["a", 1, None],
        pd.array([1, None]),
        pd.to_datetime(["2020"]),
    ],
)
@pytest.mark.parametrize("scale", ["sequential", "diverging", "probability", "classes"])
def test_awkward_columns_get_a_colour_or_are_missing(values, scale):
    colouring = colour(values, scale)
    assert ((colouring.codes < len(colouring.palette)) == pd.Series(values).notna()).all()


def test_classes_keep_distinct_colours_in_any_order_and_rare_ones_are_pooled():
    uses = ["farm", "forest", "residential", "other"]
    assert class_colours(uses) == class_colours(uses[::-1])
    assert len(set(class_colours(uses).values())) == 4
    legend = colour([f"zone {k}" for k in range(300)] + ["zone 299"]).legend
    assert legend.classes[-1][0] == "281 others" and "zone 299" in dict(legend.classes)


@pytest.mark.parametrize("crs", [None, 4326, 26986])
def test_the_plane_carries_points_there_and_back(crs):
    points = np.array([[10.0, 20.0], [11.0, 22.0]])
    plane = Plane(gpd.GeoSeries(shapely.points(points), crs=crs))
    assert plane.on_earth == (crs is not None)
    np.testing.assert_allclose(plane.back(plane.forward(points)), points, atol=1e-4)


def test_impossible_degrees_fall_back_to_a_plain_plane_and_the_date_line_splits_nothing():
    assert not Plane(gpd.GeoSeries(shapely.points([[900, 500], [950, 560]]), crs=4326)).on_earth
    points = np.array([[179.0, 52.0], [-179.0, 52.0]])
    across = Plane(gpd.GeoSeries(shapely.points(points), crs=4326)).forward(points)[:, 0]
    assert across[1] - across[0] == pytest.approx(2 * 111_319.49, rel=1e-6)


def test_only_a_lattice_of_points_becomes_cells():
    lattice = shapely.points(30.0 * np.indices((12, 12)).reshape(2, -1).T)
    np.testing.assert_allclose(shapely.area(as_cells(lattice)), 900)
    scattered = shapely.points(np.random.default_rng(0).integers(0, 500, (144, 2)))
    assert as_cells(scattered) is scattered


def test_the_png_puts_each_colour_on_its_unit_and_leaves_holes_open():
    holed = shapely.box(0, 0, 10, 10) - shapely.box(4, 4, 6, 6)
    pair = shapely.MultiPolygon([shapely.box(10, 0, 20, 4), shapely.box(10, 6, 20, 10)])
    layer = gpd.GeoDataFrame(
        geometry=[shapely.box(1, 7, 3, 9), holed, pair], index=["small", "holed", "pair"]
    )
    values = pd.Series({"pair": "b", "holed": "a", "small": "c"})
    png, legend = render_png(layer, values, "classes", size=424)
    image, palette = Image.open(io.BytesIO(png)), dict(legend.classes) | {None: "#ffffff"}
    for x, y, name in [(2, 8, "c"), (2, 2, "a"), (5, 5, None), (15, 2, "b"), (15, 5, None), (15, 8, "b")]:
        assert "#" + bytes(image.getpixel((12 + 20 * x, 12 + 20 * (10 - y)))).hex() == palette[name]
