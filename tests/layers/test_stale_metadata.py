"""What was read is checked against what the file holds."""

import io
import json
import sqlite3
import struct
from contextlib import closing

import openpyxl
import pytest

from spatialcore.common.errors import InputError
from spatialcore.layers import read_layer, read_source
from spatialcore.layers.formats import group_names
from tests.cases import FOLDER, case
from tests.layers.test_read_gis import said, zipped


def houses(layer):
    return int((layer.drop(columns="geometry") == "house").to_numpy().sum())


def test_edits_in_a_geopackages_log_are_read(tmp_path):
    folder = case("gpkg-wal", tmp_path)
    files = {path.name: path.read_bytes() for path in folder.iterdir()}
    with open(folder / "lots.gpkg", "rb") as opened:
        for source in (folder / "lots.gpkg", folder, opened, files, {"a.zip": zipped(files)}):
            assert houses(read_layer(source)) == 2
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == files
    assert group_names(sorted(files)) == {"lots": ["lots.gpkg", "lots.gpkg-wal"]}
    assert "'lots.gpkg-wal'" in said(read_layer({"lots.gpkg": files["lots.gpkg"]}))


@pytest.mark.parametrize("count", [0, 5, 500])
def test_a_geopackages_stored_count_is_not_believed(parcels, tmp_path, count):
    parcels.to_file(tmp_path / "a.gpkg")
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database, database:
        database.execute("UPDATE gpkg_ogr_contents SET feature_count = ?", [count])
    assert read_layer(tmp_path / "a.gpkg")["pin"].tolist() == parcels["pin"].tolist()


def test_a_shapefiles_headers_are_not_believed(parcels, shapefile):
    parts = shapefile(parcels)
    table, index = parts["parcels.dbf"], parts["parcels.shx"]
    short_table = table[:4] + struct.pack("<I", 5) + table[8:]
    short_index = index[:24] + struct.pack(">I", 50 + 4 * 5) + index[28:]
    layer = read_layer(parts | {"parcels.dbf": short_table, "parcels.shx": short_index})
    assert layer["pin"].tolist() == parcels["pin"].tolist() and "counts 5 rows, but it holds 12" in said(
        layer
    )
    assert len(read_source({"a.dbf": short_table})) == 12
    with pytest.raises(InputError, match="do not belong together"):
        read_layer(shapefile(parcels.head(5)) | {"parcels.shp": parts["parcels.shp"]})
    start, width = struct.unpack("<HH", table[8:12])
    layer = read_layer(parts | {"parcels.dbf": table[: start + width] + b"*" + table[start + width + 1 :]})
    assert len(layer) == 11 and "1 row that the file marks as deleted" in said(layer)


def test_a_flatgeobuf_with_more_than_it_counts(parcels, tmp_path):
    parcels.to_file(tmp_path / "a.fgb", SPATIAL_INDEX="NO")
    content = (tmp_path / "a.fgb").read_bytes()
    with pytest.raises(InputError, match="damaged"):
        read_layer({"a.fgb": content.replace(struct.pack("<Q", 12), struct.pack("<Q", 5), 1)})


@pytest.mark.parametrize(
    "more", [{"numberMatched": 900}, {"totalFeatures": 900}, {"links": [{"rel": "next"}]}]
)
def test_one_page_of_a_download_says_so(parcels, more):
    content = json.dumps(json.loads(parcels.to_json()) | more).encode()
    assert "holds only the first" in said(read_layer({"a.json": content}))


def test_pages_laid_end_to_end_are_all_read(parcels):
    content = f"{parcels[:5].to_json()}\n{parcels[5:].to_json()}".encode()
    layer = read_layer({"a.geojson": content})
    assert layer["pin"].tolist() == parcels["pin"].tolist() and layer.crs == 26986


def test_a_workbook_tells_of_what_it_does_not_store():
    book = openpyxl.Workbook()
    for row in [["zone", "a", "b"], ["A", 1, "=B2*2"], [None, 2, "=B3*2"]]:
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    (hidden := book.create_sheet("more")).append([1])
    hidden.sheet_state = "hidden"
    book.save(content := io.BytesIO())
    told = said(read_source(content))
    assert all(
        words in told for words in ("2 formulas with no stored result", "1 cell merged", "not read: 'more'")
    )


def test_a_world_projection_is_kept():
    from pyproj import Geod

    from spatialcore.layers import area_m2, is_on_earth

    layer = read_layer(FOLDER / "world-projection/regions.gpkg")
    assert "Robinson" in layer.crs.name and is_on_earth(layer) and said(layer) == ""
    true = [
        abs(Geod(ellps="WGS84").geometry_area_perimeter(one)[0])
        for one in layer.to_crs(4326).geometry.values.segmentize(0.1)
    ]
    assert area_m2(layer).tolist() == pytest.approx(true, rel=0.001)
