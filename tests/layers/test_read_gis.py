import gzip
import io
import json
import struct
import zipfile

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
import shapely
from shapely import GeometryCollection, LineString, Point, Polygon, box

from spatialcore.common.errors import InputError
from spatialcore.layers import Question, SetCrs, apply_step, area_m2, notes, read_layer, read_source


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def said(layer):
    return " ".join(notes(layer))


def assert_same(layer, parcels):
    for name in ("pin", "use", "value"):
        assert layer[name].tolist() == parcels[name].tolist()
    assert shapely.hausdorff_distance(layer.to_crs(parcels.crs).geometry, parcels.geometry).max() < 0.02


def through_geopackage(layer, tmp_path, read=read_layer):
    layer.to_file(tmp_path / "layer.gpkg")
    return read(tmp_path / "layer.gpkg")


PACKINGS = {
    "loose": lambda parts: parts,
    "root": lambda parts: {"a.zip": zipped(parts)},
    "folder": lambda parts: {"a.zip": zipped({f"gis/2022/{name}": data for name, data in parts.items()})},
    "backslashes": lambda parts: {"a.zip": zipped({f"gis\\{name}": data for name, data in parts.items()})},
    "nested": lambda parts: {"a.zip": zipped({"inner.zip": zipped(parts), "readme.txt": "Hello, all"})},
    "mac": lambda parts: {"a.zip": zipped(parts | {f"__MACOSX/._{name}": b"\0\5" for name in parts})},
    "capitals": lambda parts: {"a.ZIP": zipped({name.upper(): data for name, data in parts.items()})},
    "mixed case": lambda parts: {
        name.replace("parcels.shp", "Parcels.SHP"): one for name, one in parts.items()
    },
    "sidecars": lambda parts: (
        parts | {"parcels.shp.xml": b"<metadata/>", "parcels.sbn": b"\0", "p.qml": b"<q/>"}
    ),
    "misnamed": lambda parts: {"download": zipped(parts)},
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_a_shapefile_reads_however_it_is_packed(parcels, shapefile, packing):
    layer = read_layer(PACKINGS[packing](shapefile(parcels)))
    assert_same(layer, parcels)
    assert notes(layer) == []


def test_a_path_brings_the_other_parts(parcels, shapefile, tmp_path):
    shapefile(parcels)
    for source in (tmp_path / "parcels.shp", str(tmp_path), list(tmp_path.iterdir())):
        assert_same(read_layer(source), parcels)


@pytest.mark.parametrize("part", ["parcels.shx", "parcels.dbf", "parcels.shp"])
def test_a_missing_part_is_named(parcels, shapefile, part):
    parts = shapefile(parcels)
    del parts[part]
    with pytest.raises(InputError, match=f"lacks '{part}'"):
        read_layer({"a.zip": zipped(parts)})


@pytest.mark.parametrize("part", ["parcels.shx", "parcels.dbf", "parcels.shp"])
def test_a_truncated_part_is_refused(parcels, shapefile, part):
    parts = shapefile(parcels)
    with pytest.raises(InputError, match="export it again"):
        read_layer(parts | {part: parts[part][:-40]})


def test_several_layers_raise_a_question_without_style_tables(parcels, shapefile, tmp_path):
    path = tmp_path / "town.gpkg"
    parcels.to_file(path, layer="lots")
    pyogrio.write_dataframe(pd.DataFrame({"styleQML": ["<qgis/>"]}), path, layer="layer_styles")
    assert notes(read_layer(path)) == []
    parcels.head(2).to_file(path, layer="zones")
    archive = {"a.zip": zipped(shapefile(parcels, "lots") | shapefile(parcels.head(2), "zones"))}
    for source in (path, archive):
        with pytest.raises(Question) as asked:
            read_source(source)
        assert (asked.value.option, sorted(asked.value.choices)) == ("layer", ["lots", "zones"])
        assert len(read_layer(source, layer="zones")) == 2


def test_layers_of_one_name_are_told_apart(parcels, shapefile):
    years = {"2010": shapefile(parcels.head(2)), "2020": shapefile(parcels)}
    source = {
        "a.zip": zipped({f"{year}/{name}": years[year][name] for year in years for name in years[year]})
    }
    with pytest.raises(Question) as asked:
        read_layer(source)
    assert [len(read_layer(source, layer=choice)) for choice in asked.value.choices] == [2, 12]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("cpg", [None, b"UTF-8", b"1252"])
def test_accents_survive_an_absent_or_wrong_cpg(parcels, shapefile, encoding, cpg):
    parts = shapefile(parcels.assign(année="l’été"), encoding=encoding)
    del parts["parcels.cpg"]
    layer = read_layer(parts | ({"parcels.cpg": cpg} if cpg else {}))
    assert_same(layer, parcels)
    assert set(layer["année"]) == {"l’été"}


@pytest.mark.parametrize(
    ("encoding", "word"), [("cp1251", "Жилая зона"), ("cp932", "住宅地域"), ("cp1250", "Łódź Włochy")]
)
def test_other_encodings_are_declared_or_asked_about(parcels, shapefile, encoding, word):
    parts = shapefile(parcels.assign(use=word), encoding=encoding)
    assert set(read_layer(parts)["use"]) == {word}
    del parts["parcels.cpg"]
    with pytest.raises(Question) as asked:
        read_layer(parts)
    assert encoding in asked.value.choices
    assert set(read_layer(parts, encoding=encoding)["use"]) == {word}


@pytest.mark.parametrize(
    ("name", "driver"),
    [("a.gpkg", "GPKG"), ("a.geojson", "GeoJSON"), ("a.fgb", "FlatGeobuf"), ("a.kml", "LIBKML")],
)
def test_each_format_reads_whatever_it_is_called(parcels, tmp_path, name, driver):
    parcels.to_file(tmp_path / name, driver=driver)
    content = (tmp_path / name).read_bytes()
    for source in (
        tmp_path / name,
        {"a.csv": content},
        {"a.kmz": zipped({name: content})},
        {"a.gz": gzip.compress(content)},
    ):
        assert_same(read_layer(source).sort_values("pin", ignore_index=True), parcels)


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
def test_geoparquet(parcels, tmp_path, encoding):
    parcels.set_index("pin").to_parquet(tmp_path / "a.parquet", geometry_encoding=encoding)
    assert_same(read_layer(tmp_path / "a.parquet"), parcels)


def test_file_geodatabase(parcels, tmp_path):
    parcels.to_file(tmp_path / "town.gdb", driver="OpenFileGDB")
    files = {f"town.gdb/{path.name}": path.read_bytes() for path in (tmp_path / "town.gdb").iterdir()}
    assert_same(read_layer({"town.zip": zipped(files)}), parcels)
    assert_same(read_layer(tmp_path / "town.gdb"), parcels)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_geojson_in_other_encodings(parcels, encoding):
    text = parcels.to_crs(4326).to_json(ensure_ascii=False)
    assert_same(read_layer({"a.json": text.encode(encoding)}), parcels)


def test_a_malformed_feature_is_not_dropped_silently(parcels):
    with pytest.raises(InputError, match="1 of the 12 features"):
        read_layer({"a.geojson": parcels.to_json().replace('"Feature"', '"feature"', 1).encode()})


def test_ids_kept_outside_the_attributes_are_read(parcels, tmp_path):
    parcels.assign(lot=range(100, 112)).to_file(tmp_path / "a.gpkg", FID="lot")
    assert read_layer(tmp_path / "a.gpkg")["lot"].tolist() == list(range(100, 112))
    features = json.loads(parcels.to_crs(4326).to_json())
    for number, feature in enumerate(features["features"]):
        feature["id"] = 50 + number
    assert read_layer({"a.geojson": json.dumps(features).encode()})["id"].tolist() == list(range(50, 62))


def test_without_a_crs_the_plane_is_plain_until_one_is_set(parcels, shapefile):
    parts = shapefile(parcels.to_crs(2249))
    del parts["parcels.prj"]
    layer = read_layer(parts)
    assert layer.crs is None and "no coordinate system" in said(layer)
    assert area_m2(layer)[0] == pytest.approx(1e4 / 0.3048**2, rel=1e-4)
    for placed in (apply_step(layer, SetCrs(crs="EPSG:2249")), read_layer(parts, crs=2249)):
        assert area_m2(placed)[0] == pytest.approx(1e4, rel=1e-3)
        assert notes(placed) == []


@pytest.mark.parametrize(("actual", "stated"), [(26986, 4326), (2249, 26986), (3857, 26986)])
def test_coordinates_that_cannot_be_in_the_stated_crs(parcels, tmp_path, actual, stated):
    layer = through_geopackage(parcels.to_crs(actual).set_crs(stated, allow_override=True), tmp_path)
    assert layer.crs is None and "cannot be in" in said(layer) and len(layer) == 12
    with pytest.raises(InputError, match="cannot be in"):
        apply_step(layer, SetCrs(crs=str(stated)))


def test_degrees_labelled_as_metres_are_doubted(parcels, tmp_path):
    layer = through_geopackage(parcels.to_crs(4326).set_crs(3857, allow_override=True), tmp_path)
    assert "look like longitude and latitude" in said(layer)


def test_libpysals_baltimore_geojson():
    from libpysal.examples import get_path

    layer = read_layer(get_path("baltimore.geojson"))
    assert len(layer) == 211 and layer.crs is None and "cannot be in" in said(layer)


def test_bad_geometry_is_repaired_or_set_aside_by_row(parcels, tmp_path):
    x, y = parcels.total_bounds[:2]
    square = box(x, y, x + 100, y + 100)
    parcels.loc[1, "geometry"] = Polygon([(x, y), (x + 100, y + 100), (x + 100, y), (x, y + 100)])
    parcels.loc[2, "geometry"] = None
    parcels.loc[3, "geometry"] = Polygon()
    parcels.loc[4, "geometry"] = shapely.force_3d(square, 5)
    parcels.loc[5, "geometry"] = Point(x, y)
    parcels.loc[6, "geometry"] = GeometryCollection([square, LineString([(x, y), (x - 9, y)])])
    parcels.loc[7, "geometry"] = Polygon([(x, y), (x + 1, y), (x + 2, y)])
    layer = through_geopackage(parcels, tmp_path)
    assert layer.index.tolist() == [0, 1, 4, 6, 8, 9, 10, 11]
    assert layer.is_valid.all() and not layer.has_z.any()
    assert layer.area.loc[[1, 4, 6]].tolist() == [5000, 10000, 10000]
    for words in (
        "itself: row 2.",
        "coordinates: rows 3, 4.",
        "kind: row 6.",
        "shape: row 7.",
        "length: row 8.",
    ):
        assert words in said(layer)
    assert read_source(tmp_path / "layer.gpkg").geometry[5] == Point(x, y)


def test_an_unclosed_ring_is_closed(parcels, shapefile):
    ring = [[-71, 42], [-70.9, 42], [-70.9, 42.1], [-71, 42.1]]
    feature = {
        "type": "Feature",
        "properties": {"a": 1},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }
    layer = read_layer(
        {"a.geojson": json.dumps({"type": "FeatureCollection", "features": [feature]}).encode()}
    )
    assert layer.geometry[0].area == pytest.approx(0.01) and "open outline of 1 shape: row 1" in said(layer)

    parts = shapefile(parcels.head(1))
    x0, y0, x1, y1 = struct.unpack("<4d", parts["parcels.shp"][-32:])
    halfway = struct.pack("<2d", (x0 + x1) / 2, (y0 + y1) / 2)
    parts["parcels.shp"] = parts["parcels.shp"][:-16] + halfway
    assert read_layer(parts).area[0] == 10_000


def test_dates_lists_and_odd_names_become_plain(parcels, tmp_path):
    odd = parcels.assign(
        **{"Sold on": pd.Timestamp("2020-01-31"), "área (m²)": 1.0, "a`b\nc": "x", "n": "12"}
    )
    odd.to_file(tmp_path / "a.gpkg")
    odd.assign(tags=[["a", "b"]] * 12).to_parquet(tmp_path / "a.parquet")
    for name in ("a.gpkg", "a.parquet"):
        layer = read_layer(tmp_path / name)
        properties = json.loads(layer.to_json())["features"][0]["properties"]
        assert properties["Sold on"].startswith("2020-01-31")
        assert (properties["área (m²)"], properties["a'b c"], properties["n"]) == (1.0, "x", 12)
        assert "Converted text to numbers in 'n'" in said(layer)


def test_lists_of_codes_are_not_taken_for_thousands(parcels, tmp_path):
    layer = through_geopackage(parcels.assign(codes=["101", "101,102"] * 6), tmp_path)
    assert layer["codes"][1] == "101,102" and "'codes' stays text" in said(layer)


def test_an_empty_layer_is_refused(tmp_path):
    with pytest.raises(InputError, match="no rows"):
        through_geopackage(gpd.GeoDataFrame({"a": []}, geometry=[], crs=4326), tmp_path)
