"""Shapes are found wherever portals and databases put them."""

import base64
import json
import struct

import numpy as np
import pandas as pd
import pytest
import shapely

from spatialcore.layers import read_layer
from tests.cases import FOLDER

X, Y = -71.125, 42.375
POINT = shapely.Point(X, Y)
EWKB = shapely.to_wkb(shapely.set_srid(POINT, 4326), hex=True, include_srid=True)


def read(**columns):
    return read_layer(
        {"a.csv": pd.DataFrame(columns, range(2)).assign(n=[1, 2]).to_csv(index=False).encode()}
    )


@pytest.mark.parametrize("name", ["permits.csv", "samples.csv"])
def test_places_in_one_column(name):
    layer = read_layer(FOLDER / "places-in-one-column" / name)
    assert len(layer) == 20 and layer.crs == 4326
    assert layer.get_coordinates().iloc[0].tolist() == [-71.074761, 42.41433]


@pytest.mark.parametrize(
    "cell",
    [
        f"1 Main St\nCambridge, MA 02139\n({Y}, {X})",
        f"{Y},{X}",
        f"{Y} {X} 12.5 4.0",
        f"[{X}, {Y}]",
        f"c({X}, {Y})",
        json.dumps({"type": "Feature", "geometry": POINT.__geo_interface__}),
        str({"latitude": str(Y), "longitude": str(X), "needs_recoding": False}),
        json.dumps({"x": X, "y": Y, "spatialReference": {"wkid": 4326}}),
        f"SRID=4326;POINT Z ({X} {Y} 3)",
        EWKB,
        f"\\x{EWKB.lower()}",
        f"0x{EWKB}",
        base64.b64encode(bytes.fromhex(EWKB)).decode(),
    ],
)
def test_each_way_to_write_a_place(cell):
    layer = read(where=cell)
    assert layer.geometry.tolist() == [POINT] * 2 and layer.crs == 4326


def test_the_order_of_a_pair():
    assert read(where="(-122.5, 37.5)").geometry.x[0] == read(where="(37.5, -122.5)").geometry.x[0] == -122.5
    assert read(lon_lat=f"{X}, {Y}").geometry[0] == POINT


def test_an_outline_comes_before_a_point_and_columns_before_a_pair():
    square = shapely.box(X, Y, X + 1, Y + 1)
    assert read(geo_point_2d=f"{Y}, {X}", geo_shape=shapely.to_geojson(square)).geometry[0] == square
    assert read(Location="(1.5, 2.5)", Latitude=Y, Longitude=X).geometry[0] == POINT
    rings = [list(square.exterior.coords), list(square.buffer(-0.25).exterior.coords)]
    assert read(SHAPE=json.dumps({"rings": rings})).geometry[0].area == 0.75


def test_curves_in_wkt():
    layer = read_layer(FOLDER / "curved-wkt/lots.csv", crs=26986)
    assert layer.area.tolist() == pytest.approx([1e4, 1e4 + np.pi * 1250, 1e4, 1e4], abs=0.5)


def test_curves_in_wkb(tmp_path):
    circle = struct.pack("<BII", 1, 10, 1) + struct.pack("<BII6d", 1, 8, 3, 0, 0, 20, 0, 0, 0)
    table = pd.DataFrame({"geom": [circle, shapely.box(0, 0, 5, 5).wkb]})
    table.to_parquet(tmp_path / "a.parquet")
    for source in (tmp_path / "a.parquet", {"a.csv": table.map(bytes.hex).to_csv().encode()}):
        assert read_layer(source).area.tolist() == pytest.approx([np.pi * 100, 25], rel=1e-4)


def test_a_portals_list_of_records_and_features_with_no_shapes():
    records = [{"a": "1", "the_geom": POINT.__geo_interface__}] * 2
    features = [{"type": "Feature", "geometry": None, "properties": {"lon": X, "lat": Y}}] * 2
    for content in (records, {"type": "FeatureCollection", "features": features}):
        assert read_layer({"a.json": json.dumps(content).encode()}).geometry.tolist() == [POINT] * 2


def test_coordinates_in_quotes():
    features = [
        {"type": "Feature", "geometry": {"coordinates": place, "type": "Point"}, "properties": {}}
        for place in ([X, Y], [str(X), str(Y)], [X, str(Y)])
    ]
    assert read_layer({"a.json": json.dumps(features).encode()}).geometry.tolist() == [POINT] * 3
