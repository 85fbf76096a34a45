"""Formats that are known and not read. Each is named, with the way to convert it."""

import re
import zipfile
from typing import NamedTuple

from spatialcore.common.errors import InputError
from spatialcore.layers.unpack import File

_LAYER = "Open it in QGIS or your GIS, and export the layer as a GeoPackage"
_RASTER = "Open it in QGIS or your GIS, and export it as GeoTIFF"
_TABLE = "Open it in the program that made it, and save it as CSV"
_SHEET = "Open it in a spreadsheet, and save it as .xlsx or CSV"
_UNPACK = "Unpack it, and add the files inside or a zip of them"
_ELSEWHERE = "It only points at data: add the data themselves"
_NO_DATA = "Add the layer or table that it was made from"


class Known(NamedTuple):
    what: str
    remedy: str
    endings: str = ""
    start: bytes | None = None  # a pattern for the file's first bytes


_KNOWN = [
    Known("a DXF drawing", _LAYER, "dxf", rb"AutoCAD Binary DXF|(\s*999\s*\n.*\n)*\s*0\s*\nSECTION\s*\n"),
    Known(
        "a DWG drawing", "Save it as DXF, open that in QGIS, and export a GeoPackage", "dwg", rb"AC10\d\d\0"
    ),
    Known("a MicroStation DGN drawing", _LAYER, "dgn"),
    Known("an SPSS file", _TABLE, "sav zsav por", rb"\$FL[23]@|(?s:.{0,200})ASCII SPSS PORT FILE"),
    Known("a SAS file", _TABLE, "sas7bdat xpt", rb"HEADER RECORD\*{7}|\0{12}\xc2\xea\x81\x60"),
    Known(
        "an R data file",
        "In R, save it with sf::st_write or write.csv",
        "rds rda rdata",
        rb"RD[XA][23]\n|X\n\0\0\0",
    ),
    Known("a MATLAB file", _TABLE, "mat", rb"MATLAB \d"),
    Known(
        "an Access database or personal geodatabase", _LAYER, "mdb accdb", rb"(?s:.{4})Standard (Jet|ACE) DB"
    ),
    Known("a DuckDB database", "Copy the table to Parquet", "duckdb", rb"(?s:.{8})DUCK"),
    Known("an Arrow or Feather file", "Save it as Parquet", "feather arrow", rb"ARROW1\0|FEA1"),
    Known(
        "a Python pickle, which can run code",
        "Save the table as Parquet or CSV",
        "pkl pickle",
        rb"\x80[\2-\5]",
    ),
    Known(
        "an SQL dump",
        "Load it into its database, and export a GeoPackage or CSV",
        "sql",
        rb"PGDMP|--\s*(--\s*)?(PostgreSQL|MySQL)|SET \w+ (=|TO) |BEGIN( TRANSACTION)?;|(CREATE|DROP) TABLE ",
    ),
    Known("an ArcInfo export (E00)", _LAYER, "e00", rb"EXP +[01] "),
    Known(
        "part of an ArcInfo coverage or grid",
        "Open its folder in QGIS, and export a GeoPackage or GeoTIFF",
        "adf",
    ),
    Known("a GMT file", _LAYER, "gmt", rb"# @VGMT"),
    Known("a GPX file", _LAYER, "gpx", rb"\s*<(?s:.{0,400})\bgpx\b"),
    Known("OpenStreetMap data", _LAYER, "osm pbf", rb"\s*(<\?xml[^>]*>\s*)?<osm\b|(?s:.{6})OSMHeader"),
    Known(
        "a set of map tiles",
        "Tiles are for drawing: add the layer that they were made from",
        "mbtiles pmtiles mvt",
        rb"PMTiles",
    ),
    Known(
        "a LAS point cloud",
        "Make a raster of it in your GIS, and export that as GeoTIFF",
        "las laz",
        rb"LASF",
    ),
    Known("a NetCDF or HDF file", _RASTER, "nc hdf h5 hdf5 he5", rb"CDF[\1\2\5]|\x89HDF|\x0e\x03\x13\x01"),
    Known("a GRIB file", _RASTER, "grib grb grb2 grib2", rb"GRIB(?s:...)[\1\2]"),
    Known("an Erdas Imagine raster", _RASTER, "img", rb"EHFA_HEADER"),
    Known("a JPEG 2000, ECW or MrSID raster", _RASTER, "jp2 ecw sid", rb"\0\0\0\x0cjP  "),
    Known("part of an ENVI or BIL raster", _RASTER, "hdr bil bsq bip flt hgt", rb"ENVI\s*\n"),
    Known("part of an Idrisi or TerrSet raster", _RASTER, "rst rdc", rb"file format : IDRISI"),
    Known("a Surfer, SAGA or R grid", _RASTER, "grd gri sdat sgrd", rb"DS(AA\s*\n|BB|RB)"),
    Known("a GRASS ASCII grid", _RASTER, "", rb"north:\s*\S+\s+south:"),
    Known(
        "a picture, with no values in it",
        "Add the layer or the GeoTIFF that it shows",
        "png jpg jpeg gif bmp svg",
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    ),
    Known("a PDF document", _NO_DATA, "pdf", rb"%PDF-"),
    Known(
        "a Word document or slides",
        "Copy its table into a spreadsheet",
        "doc docx odt odp ppt pptx rtf",
        rb"\{\\rtf",
    ),
    Known("a binary Excel workbook (.xlsb)", _SHEET, "xlsb"),
    Known("an Apple Numbers file", _SHEET, "numbers"),
    Known("an XML spreadsheet", _SHEET, "fods", rb"\s*<(?s:.{0,600})(office:spreadsheet|Excel\.Sheet)"),
    Known("a SYLK or DIF spreadsheet", _SHEET, "slk dif", rb"ID;P[^;\n]*(;[A-Z])*\s*\n[A-Z];|TABLE\s*\n0,1"),
    Known("a Weka ARFF file", _TABLE, "arff", rb"(?i:(%.*\n|\s)*@relation )"),
    Known(
        "a 7-Zip, RAR or other archive",
        _UNPACK,
        "7z rar bz2 xz zst",
        rb"7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd",
    ),
    Known("a tar archive", _UNPACK, "tar tgz", rb"(?s:.{257})ustar"),
    Known(
        "a QGIS or ArcGIS project, style or layer file",
        _ELSEWHERE,
        "qgs qlr qml mxd aprx lyr lyrx mapx",
        rb"\s*<!DOCTYPE qgis",
    ),
    Known("a MapInfo workspace", _ELSEWHERE, "wor", rb"![Ww]orkspace"),
    Known(
        "one part of a MapInfo table", "Add it with the .tab or .mif and the other parts", "mid map id ind"
    ),
    Known("a world file, which only places a raster", "Add it with its GeoTIFF", "tfw tifw wld jgw pgw"),
    Known("a file of neighbours", "Give it as the weights, on the Neighbours page", "gal gwt kwt swm"),
    Known(
        "a log of a GeoPackage's latest edits", "Add it with the GeoPackage", "gpkg-wal gpkg-shm gpkg-journal"
    ),
]


class Unread(InputError):
    """`is_data` tells a layer that was passed over from the paperwork beside one."""

    is_data = False


def _refusal(file: File, known: Known) -> Unread:
    refusal = Unread(f"'{file.name.name}' is {known.what}, which is not read here. {known.remedy}.")
    refusal.is_data = known.remedy in (_LAYER, _RASTER, _TABLE, _SHEET, _UNPACK)
    return refusal


def refuse_by_content(file: File) -> None:
    head = file.head().removeprefix(b"\xef\xbb\xbf")
    for known in _KNOWN:
        if known.start and re.match(known.start, head):
            raise _refusal(file, known)


def refuse_by_name(file: File) -> None:
    for known in _KNOWN:
        if file.suffix[1:] in known.endings.split():
            raise _refusal(file, known)


def office_kind(file: File) -> str:
    """The usual ending of a zipped office document, from what is in it."""
    with zipfile.ZipFile(file.path) as archive:
        names = archive.namelist()
        if "mimetype" in names:
            return "ods" if b"spreadsheet" in archive.read("mimetype") else "odt"
    kinds = {"xl/workbook.bin": "xlsb", "word/document.xml": "docx", "ppt/presentation.xml": "pptx"}
    kinds["Index/Document.iwa"] = "numbers"
    kind = next((kind for member, kind in kinds.items() if member in names), "xlsx")
    if kind != "xlsx":
        raise _refusal(file, next(known for known in _KNOWN if kind in known.endings.split()))
    return kind
