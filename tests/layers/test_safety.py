import gzip
import json
import sqlite3
import tempfile
from contextlib import closing

import numpy as np
import pytest

from spatialcore.common.errors import InputError, LimitError
from spatialcore.layers import read_layer
from tests.layers.test_read_gis import zipped

TABLE = b"x,y,a\n1,2,3\n4,5,6\n7,8,9\n"


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The folder in which uploads are unpacked."""
    folder = tmp_path / "deep" / "scratch"
    folder.mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.mark.parametrize("name", ["a.vrt", "a.geojson", "a.gpkg", "a.csv", "a.kml", "a.fgb", "a.shp"])
def test_a_vrt_is_refused_under_any_name(tmp_path, parcels, shapefile, name):
    parts = shapefile(parcels, "a")
    vrt = (
        f'<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>{tmp_path / "a.shp"}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    ).encode()
    files = parts | {name: vrt} if name == "a.shp" else {name: vrt}
    for source in (files, {"a.zip": zipped(files)}):
        with pytest.raises(InputError, match="VRT|not a shapefile"):
            read_layer(source)


def test_a_vrt_hidden_in_geojson_is_only_text(parcels):
    text = "<OGRVRTDataSource></OGRVRTDataSource>"
    assert read_layer({"a.geojson": parcels.assign(use=text).to_json().encode()})["use"][0] == text


def test_files_that_point_elsewhere_are_refused(parcels, tmp_path):
    other = tmp_path / "other.txt"
    other.write_text("private")
    linked = json.loads(parcels.to_json()) | {"crs": {"type": "link", "properties": {"href": str(other)}}}
    parcels.to_file(tmp_path / "a.gpkg")
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        sql = f"CREATE VIRTUAL TABLE v USING VirtualText('{other}')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, ?)", [sql])
    for name, content, cause in [
        ("a.geojson", json.dumps(linked).encode(), "points elsewhere"),
        ("a.gpkg", (tmp_path / "a.gpkg").read_bytes(), "point at other files"),
        ("a.kml", f"<kml><NetworkLink><href>{other}</href></NetworkLink></kml>".encode(), "points at other"),
        ("a.kml", f'<!DOCTYPE kml [<!ENTITY a SYSTEM "{other}">]><kml>&a;</kml>'.encode(), "DOCTYPE"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_layer({name: content})


def test_only_real_paths_are_opened(tmp_path):
    (tmp_path / "a.zip").write_bytes(zipped({"a.csv": TABLE}))
    with pytest.raises(InputError, match="no file"):
        read_layer(f"/vsizip/{tmp_path}/a.zip/a.csv")


def test_members_cannot_escape_and_nothing_is_left(scratch, tmp_path):
    for name in ("../../a.csv", str(tmp_path / "a.csv"), "..\\..\\a.csv"):
        assert len(read_layer({"a.zip": zipped({name: TABLE})})) == 3
        assert len(read_layer({name: TABLE})) == 3
    with pytest.raises(InputError):
        read_layer({"a.zip": zipped({"a.shp": b"nonsense"})})
    assert set(tmp_path.rglob("*")) == {scratch, scratch.parent}


@pytest.mark.parametrize(
    ("setting", "value", "files"),
    [
        ("UPLOAD_MB", 1, lambda: {"a.csv": TABLE * 100_000}),
        ("UNPACKED_MB", 1, lambda: {"a.zip": zipped({"a.csv": TABLE * 100_000})}),
        ("UNPACKED_MB", 1, lambda: {"a.csv.gz": gzip.compress(TABLE * 100_000)}),
        ("ZIP_DEPTH", 1, lambda: {"a.zip": zipped({"b.zip": zipped({"a.csv": TABLE})})}),
        ("ZIP_MEMBERS", 3, lambda: {"a.zip": zipped({f"{number}.csv": TABLE for number in range(4)})}),
        ("UNITS", 2, lambda: {"a.csv": TABLE}),
        ("COLUMNS", 2, lambda: {"a.csv": TABLE}),
    ],
)
def test_limits(monkeypatch, setting, value, files):
    monkeypatch.setenv(f"SPATIALCORE_MAX_{setting}", str(value))
    with pytest.raises(LimitError, match=f"SPATIALCORE_MAX_{setting}"):
        read_layer(files())


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson", "a.shp", "a.parquet", "a.fgb"])
def test_the_limit_on_units_holds_for_each_format(parcels, tmp_path, monkeypatch, name):
    (parcels.to_parquet if name == "a.parquet" else parcels.to_file)(tmp_path / name)
    monkeypatch.setenv("SPATIALCORE_MAX_UNITS", "11")
    with pytest.raises(LimitError, match="12 rows"):
        read_layer(tmp_path / name)


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson", "a.shp.zip", "a.parquet", "a.fgb", "a.kml"])
def test_a_file_cut_short_never_reads_as_a_smaller_layer(parcels, tmp_path, name):
    options = {"driver": "KML"} if name == "a.kml" else {}
    (parcels.to_parquet if name == "a.parquet" else parcels.to_file)(tmp_path / name, **options)
    content = (tmp_path / name).read_bytes()
    for share in np.random.default_rng(0).uniform(0, 0.97, 6):
        with pytest.raises(InputError):
            read_layer({name: content[: int(share * len(content))]})
