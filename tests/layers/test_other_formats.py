import gzip
import io
import json
import struct
import zipfile

import pandas as pd
import pyogrio
import pytest
import shapely

from spatialcore.common.errors import InputError, LimitError
from spatialcore.layers import Question, read_layer, read_source
from spatialcore.layers.formats import group_names
from tests.cases import FOLDER
from tests.layers.test_read_gis import assert_same, said, zipped
from tests.real_data import real_data


@pytest.mark.parametrize("name", ["lots.tab", "lots.gml"])
def test_the_four_lots(name):
    layer = read_layer(FOLDER / "other-formats" / name)
    assert layer["n"].tolist() == [0, 1, 2, 3] and layer.area.tolist() == pytest.approx([1e4] * 4, rel=1e-3)
    assert layer.to_crs(26986).total_bounds == pytest.approx([230000, 900000, 230200, 900200], abs=0.1)


@pytest.mark.parametrize(
    ("name", "crs", "options"),
    [
        ("a.tab", 26986, {"encoding": "cp1252"}),
        ("a.mif", 26986, {}),
        ("a.mif", 2249, {}),
        ("a.tab", 2249, {}),
        ("a.gml", 4326, {}),
        ("a.gml", 4326, {"FORMAT": "GML2"}),
        ("a.gml", 26986, {"FORMAT": "GML3"}),
        ("a.geojsonl", 4326, {}),
        ("a.geojsons", 4326, {}),
    ],
)
def test_by_path_as_loose_parts_and_zipped(parcels, tmp_path, name, crs, options):
    parcels.to_crs(crs).to_file(tmp_path / name, **options)
    files = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert [sorted(group) for group in group_names(list(files)).values()] == [sorted(files)]
    for source in (tmp_path / name, files, {"a.zip": zipped(files)}):
        assert_same(read_layer(source), parcels)


def test_a_mapinfo_table_names_what_it_lacks():
    with pytest.raises(InputError, match="lacks 'lots.dat', 'lots.map', 'lots.id'"):
        read_layer({"lots.tab": (FOLDER / "other-formats/lots.tab").read_bytes()})


def test_nothing_that_these_formats_point_at_is_read(tmp_path):
    (other := tmp_path / "other.txt").write_text("private")
    gml = (FOLDER / "other-formats/lots.gml").read_text()
    entity = gml.replace(
        "<ogr:FeatureCollection", f'<!DOCTYPE a [<!ENTITY e SYSTEM "{other}">]><ogr:FeatureCollection', 1
    )
    with pytest.raises(InputError, match="DOCTYPE"):
        read_layer({"a.gml": entity.replace("<ogr:n>0", "<ogr:n>&e;").encode()})
    for body in (
        f'Definition Table\n File "{other}"\n Type "RASTER"',
        f'Open Table "{other}"\nCreate View a As',
    ):
        with pytest.raises(InputError, match="points at other files"):
            read_layer({"a.tab": f"!table\n!version 300\n{body}\n".encode()})


def test_topojson():
    """Two squares that share an arc, quantised as the specification describes."""
    arcs = [[[1, 0], [0, 1]], [[1, 1], [-1, 0], [0, -1], [1, 0]], [[1, 0], [1, 0], [0, 1], [-1, 0]]]
    lots = [
        {"type": "Polygon", "arcs": [[0, 1]], "id": 7, "properties": {"k": "2020/01/02"}},
        {"type": "MultiPolygon", "arcs": [[[2, -1]]], "id": 9},
        {"type": None},
    ]
    objects = {
        "lots": {"type": "GeometryCollection", "geometries": lots},
        "stop": {"type": "Point", "coordinates": [2, 1]},
    }
    transform = {"scale": [0.5, 0.25], "translate": [-71, 42]}
    source = {
        "a.json": json.dumps(
            {"arcs": arcs, "objects": objects, "transform": transform, "type": "Topology"}
        ).encode()
    }
    with pytest.raises(Question, match="'lots', 'stop'"):
        read_layer(source)
    layer = read_layer(source, layer="lots")
    assert shapely.equals(
        layer.geometry, [shapely.box(-71, 42, -70.5, 42.25), shapely.box(-70.5, 42, -70, 42.25)]
    ).all()
    assert (layer.crs, layer["k"][0], "row 3" in said(layer)) == (4326, "2020/01/02", True)
    assert read_layer(source, layer="stop").geometry[0] == shapely.Point(-70, 42.25)


def test_cambridges_topojson_agrees_with_gdal():
    layer = read_layer(path := real_data("cambridge_2014/parcels.topojson"))
    theirs = pyogrio.read_dataframe(path).loc[layer.index]
    valid = theirs.is_valid.to_numpy()
    assert len(layer) >= 13_115 and layer["ML"].equals(theirs["ML"].replace("", None)) and layer.crs == 4326
    assert (
        shapely.hausdorff_distance(layer.geometry.to_numpy()[valid], theirs.geometry.to_numpy()[valid]).max()
        < 1e-9
    )


TABLE = pd.DataFrame(
    {"zip": ["02139", "10001"], "a": [1.125, 2.0], "lon": [-71.1, -71.2], "lat": [42.3, 42.4]}
)


def xls(table):
    """The least of a BIFF8 workbook, in a compound file of one stream."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    cells = b""
    for row, values in enumerate([table.columns, *table.to_numpy()]):
        for column, value in enumerate(values):
            place = struct.pack("<HHH", row, column, 0)
            if isinstance(value, str):
                cells += record(0x204, place + struct.pack("<HB", len(value), 1) + value.encode("utf-16-le"))
            else:
                cells += record(0x203, place + struct.pack("<d", value))
    opening = [record(0x809, struct.pack("<HH12x", 0x600, kind)) for kind in (5, 16)]
    stream = opening[0] + record(0x85, struct.pack("<IHBB", 37, 0, 1, 0) + b"S") + record(10)
    stream = (stream + opening[1] + cells + record(10)).ljust(4096, b"\0")
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H10x3i5i", 62, 3, 65534, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0
    )
    chain = struct.pack("<10i", -3, -2, *range(3, 10), -2)

    def entry(name, kind, child, start, size):
        return struct.pack(
            "<64sHBB3i36xiQ", name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1, -1, -1, child, start, size
        )

    folder = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    return (
        (header + b"\0" * 4).ljust(512, b"\xff")
        + chain.ljust(512, b"\xff")
        + folder.ljust(512, b"\0")
        + stream
    )


@pytest.mark.parametrize("form", ["xls", "ods", "dta114", "dta118"])
def test_tables(tmp_path, form):
    path = tmp_path / f"a.{form[:3]}"
    if form == "xls":
        path.write_bytes(xls(TABLE))
    elif form == "ods":
        pyogrio.write_dataframe(TABLE, path)
    else:
        TABLE.to_stata(path, write_index=False, version=int(form[3:]))
    for source in (path, io.BytesIO(path.read_bytes())):
        layer = read_layer(source)
        assert layer[list(TABLE)].to_numpy().tolist() == TABLE.to_numpy().tolist() and layer.crs == 4326


def test_statas_value_labels(tmp_path):
    meanings = {"use": {1: "farm", 2: "house"}, "rent": {999: "refused"}}
    pd.DataFrame({"use": [2, 1], "rent": [999, 700]}).to_stata(tmp_path / "a.dta", value_labels=meanings)
    table = read_source(tmp_path / "a.dta")
    assert table["use"].tolist() == ["house", "farm"] and "rent: 999 is refused" in said(table)


def test_an_ods_that_repeats_a_cell_without_end(tmp_path):
    pyogrio.write_dataframe(TABLE, tmp_path / "a.ods")
    with zipfile.ZipFile(tmp_path / "a.ods") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts["content.xml"] = parts["content.xml"].replace(
        b"<table:table-row>", b'<table:table-row table:number-rows-repeated="999999999">'
    )
    with pytest.raises(LimitError):
        read_source({"a.ods": zipped(parts)})


def test_file_objects(parcels, shapefile, tmp_path):
    path = FOLDER / "file-object/lots.gpkg"
    with open(path, "rb") as opened:
        for source in (opened, opened, io.BytesIO(path.read_bytes()), path.read_bytes(), {"a.gpkg": opened}):
            assert len(read_layer(source)) == 4
    shapefile(parcels)
    with open(tmp_path / "parcels.shp", "rb") as part:
        assert_same(read_layer(part), parcels)
    assert len(read_layer(io.StringIO(TABLE.to_csv()))) == 2
    with open(path) as text:
        for source in (text, opened, None, 5, parcels, [None], {"a.csv": 5}):
            with pytest.raises(InputError, match="cannot be read"):
                read_layer(source)


@pytest.mark.parametrize(
    ("name", "content", "named"),
    [
        ("a.txt", b"  0\r\nSECTION\r\n  2\r\nHEADER\r\n", "DXF"),
        ("a.dxf", b"x,y\n1,2\n", "DXF"),
        ("a.csv", b"$FL2@(#) IBM SPSS STATISTICS" + b" " * 5000, "SPSS"),
        ("a.rds", gzip.compress(b"X\n\0\0\0\3\0\4"), "R data"),
        ("a.csv", b"%PDF-1.4\n1 0 obj\n", "PDF"),
        ("a", b"--\n-- PostgreSQL database dump\n", "SQL dump"),
        ("a.e00", b"EXP  0 /a.e00\nARC  2\n", "E00"),
        ("a.xml", b'<?xml version="1.0"?>\n<gpx version="1.1">', "GPX"),
        ("a.nc", b"CDF\1\0\0\0", "NetCDF"),
        ("a.gal", b"2\n1 1\n2\n2 1\n1\n", "neighbours"),
        ("a.mid", b"1,2\n3,4\n", "MapInfo"),
        ("a.xlsx", zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "Word"),
        ("a.xls", b"<html><table><tr><td>1", "web page named as a workbook"),
        ("a.json", b'{"error": {"code": 400}}', "server's error"),
        ("a.zip", zipped({"a.dwg": b"AC1027\0\0", "a.prj": "GEOGCS[]"}), "DWG"),
    ],
)
def test_a_known_format_is_named_and_never_taken_for_csv(name, content, named):
    with pytest.raises(InputError, match=named):
        read_source({name: content})


def test_a_layer_that_was_passed_over_is_mentioned():
    layer = read_layer(
        {"a.zip": zipped({"a.csv": TABLE.to_csv(), "b.dxf": "0\nSECTION\n", "c.pdf": "%PDF-1"})}
    )
    assert "'b.dxf' is a DXF" in said(layer) and "PDF" not in said(layer)
