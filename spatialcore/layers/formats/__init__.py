"""Recognise files by their content, and list the layers and tables in them."""

import re
from collections import defaultdict
from pathlib import PurePath

from spatialcore.common.errors import InputError
from spatialcore.layers.encodings import marked_encoding
from spatialcore.layers.formats import gdal, kml, parquet, tables
from spatialcore.layers.formats.dataset import Dataset
from spatialcore.layers.unpack import SHAPEFILE_PARTS, File

FORMATS = (
    "shapefiles, GeoPackage, GeoJSON, GeoParquet, FlatGeobuf, KML, zipped file geodatabases, CSV and "
    "Excel (.xlsx)"
)
_TABLES = (".csv", ".tsv", ".txt", ".tab", ".dat", "")
_LAYERS = (".gpkg", ".geojson", ".fgb", ".kml", ".parquet", ".geoparquet", ".xlsx")
_PAPERWORK = re.compile(r"read[_ ]?me|licen[cs]e|metadata|terms|disclaimer", re.IGNORECASE)


def _could_be_table(file: File, text: str) -> bool:
    named_so = file.suffix in _TABLES or not (file.packed or file.suffix in _LAYERS)
    return named_so and len(re.findall(r"[\x00-\x08\x0e-\x19]", text)) <= len(text) / 100


def _datasets(file: File, encoding: str | None) -> list[Dataset]:
    head, name = file.head(), file.name.name
    text = head.decode(marked_encoding(head) or "latin-1", errors="ignore").lstrip("\ufeff \t\r\n")
    if not text:
        raise InputError(f"'{name}' is empty. Download or export it again.")
    if head.startswith(b"SQLite format 3\0"):
        return gdal.geopackage(file)
    if re.match(b"fgb.fgb....\0", head, re.DOTALL):
        return gdal.flatgeobuf(file)
    if head.startswith(b"PAR1") and b"\0" in head:
        return parquet.parquet(file)
    if head.startswith(b"PK\x03\x04"):
        return tables.workbook(file)
    if re.match(r'\{\s*"|\[\s*[{\[]', text):
        return gdal.geojson(file, encoding)
    if text.startswith("<"):
        if re.search(r"<(\w+:)?kml\b", text):
            return kml.kml(file, encoding)
        if "VRTData" in text or file.suffix == ".vrt":
            raise InputError(f"'{name}' is a VRT, which only points at other files. Add the data themselves.")
        if re.search("<html", text, re.IGNORECASE):
            raise InputError(f"'{name}' is a web page, not data. The download probably failed: try it again.")
    elif _could_be_table(file, text):
        return tables.delimited(file, encoding)
    raise InputError(f"'{name}' is damaged, or in a format that is not read here. These are: {FORMATS}.")


def find_datasets(files: list[File], encoding: str | None) -> list[Dataset]:
    """Everything readable. A file that is not is an error if it looks like a layer, or is all there is."""
    geodatabases = {file.name.parent for file in files if file.suffix == ".gdbtable"}
    groups: dict[tuple[str, str], list[File]] = defaultdict(list)
    single = []
    for file in files:
        if file.name.parent in geodatabases:
            groups["geodatabase", str(file.name.parent)].append(file)
        elif file.suffix in SHAPEFILE_PARTS:
            groups["shapefile", str(file.name.with_suffix("")).lower()].append(file)
        elif len(files) == 1 or not _PAPERWORK.fullmatch(file.name.stem):
            single.append(file)
    found: list[Dataset] = []
    for (kind, _), group in groups.items():
        found += gdal.geodatabase(group) if kind == "geodatabase" else gdal.shapefile(group, encoding)
    refusals = []
    for file in single:
        if len(files) > 1 and file.suffix == ".json" and b'"features"' not in file.head():
            continue  # a sidecar
        try:
            found += _datasets(file, encoding)
        except InputError as refusal:
            if file.suffix in _LAYERS:
                raise
            refusals.append(refusal)
    if not found:
        raise (
            refusals[0]
            if refusals
            else InputError(f"No layer or table was found. These are read: {FORMATS}.")
        )
    return [one for one in found if one.has_shapes or not _PAPERWORK.fullmatch(one.name)] or found


def group_names(names: list[str]) -> dict[str, list[str]]:
    """Loose files by the layer that they make up: a shapefile's parts and sidecars together, others alone."""
    paths = [PurePath(name) for name in names]
    stems = {path.stem.lower(): path.stem for path in paths if path.suffix.lower() in SHAPEFILE_PARTS}
    groups: dict[str, list[str]] = {stem: [] for stem in stems.values()}
    for name, path in zip(names, paths, strict=True):
        owner = stems.get(path.stem.lower().removesuffix(".shp"))
        if owner and path.suffix.lower() not in (*_LAYERS, *_TABLES, ".zip", ".gz", ".json", ".kmz"):
            groups[owner].append(name)
        elif len(names) == 1 or not _PAPERWORK.fullmatch(path.stem):
            stem = re.sub(r"(\.\w{2,10}(\.gz|\.zip)?)$", "", name) or name
            groups[name if stem in groups else stem] = [name]
    return groups
