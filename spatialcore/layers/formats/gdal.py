"""Formats read by GDAL.

GDAL picks a driver from a file's content, and some drivers follow paths and addresses. So a file
reaches it only after we have recognised it, alone in a folder, and where GDAL allows with the driver named.
"""

import json
import re
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio
from pyogrio import errors, raw

from spatialcore.common.errors import InputError
from spatialcore.layers.codes import distinct
from spatialcore.layers.encodings import decode, decode_file, known_encoding
from spatialcore.layers.formats.dataset import Dataset, check_size
from spatialcore.layers.provenance import add_notes, listed
from spatialcore.layers.shapes import from_wkb
from spatialcore.layers.unpack import SHAPEFILE_PARTS, File

_DRIVERS = {"ESRI Shapefile", "GPKG", "GeoJSON", "ESRIJSON", "TopoJSON", "FlatGeobuf", "OpenFileGDB"}
_STYLE_TABLE = re.compile(r"layer_styles|qgis_projects|(gpkgext|nga|SE|GDB)_.*|.*__ATTACH", re.IGNORECASE)
_GDB_FILE = re.compile(r"a[0-9a-f]{8}\.(gdbtable|gdbtablx)", re.IGNORECASE)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # what matters among them is found again, with its rows
            yield
    except (errors.DataSourceError, errors.DataLayerError, sqlite3.Error, UnicodeError, IndexError) as error:
        raise InputError(f"'{name}' is damaged or incomplete. Download or export it again.") from error


def _alone(files: dict[str, File], folder_suffix: str = ".d") -> Path:
    folder = next(iter(files.values())).path.with_suffix(folder_suffix)
    folder.mkdir()
    for name, file in files.items():
        file.path.rename(folder / name)
    return folder


def _read(
    address: str, name: str, layer: str | None = None, keep_ids: bool = False, **options: Any
) -> pd.DataFrame:
    with _reading(name):
        info = pyogrio.read_info(address, layer=layer, force_feature_count=True)
        if info["driver"] not in _DRIVERS:
            raise InputError(f"'{name}' is in a format ({info['driver']}) that is not read here.")
        check_size(info["features"], len(info["fields"]))
        meta, ids, wkb, fields = raw.read(
            address, layer=layer, return_fids=True, datetime_as_string=True, **options
        )
    table = pd.DataFrame(
        dict(zip(distinct(meta["fields"], ignore_case=False), fields, strict=True)), index=range(len(ids))
    )
    key = "id" if keep_ids else info.get("fid_column")
    if key and key.lower() != "fid" and key not in table:
        table.insert(0, key, ids)
    return table if wkb is None else from_wkb(table, wkb, meta["crs"])


def _layers(address: str, file: File) -> list[Dataset]:
    with _reading(file.name.name):
        found = pyogrio.list_layers(address)
    return [
        Dataset(name, str(file.name), partial(_read, address, file.name.name, name), kind is not None)
        for name, kind in found
        if kind is not None or not _STYLE_TABLE.fullmatch(name)
    ]


def geopackage(file: File) -> list[Dataset]:
    with _reading(file.name.name), closing(sqlite3.connect(file.path)) as database:
        schema = dict(database.execute("SELECT name, coalesce(sql, '') FROM sqlite_master"))
    if "gpkg_contents" not in schema:
        raise InputError(f"'{file.name.name}' is a database but not a GeoPackage. Export it as one.")
    index = r'CREATE VIRTUAL TABLE ("[^"]+"|\w+) USING (rtree|fts\d)\b'
    for sql in map(str, schema.values()):
        if re.search(r"\bvirtual\b(?s:.*)\busing\b", sql, re.I) and not re.match(index, sql, re.I):
            raise InputError(
                f"'{file.name.name}' has tables that point at other files. Export the layer itself."
            )
    return _layers(str(_alone({"layer.gpkg": file}) / "layer.gpkg"), file)


def flatgeobuf(file: File) -> list[Dataset]:
    path = _alone({"layer.fgb": file}) / "layer.fgb"
    return [Dataset(file.name.stem, str(file.name), partial(_read, str(path), file.name.name), True)]


def geodatabase(files: list[File]) -> list[Dataset]:
    tables = {file.name.name.lower(): file for file in files if _GDB_FILE.fullmatch(file.name.name)}
    whole = File(files[0].name.parent, files[0].path, files[0].packed)
    if "a00000001.gdbtable" not in tables or any(b"\0" not in file.head(8) for file in tables.values()):
        raise InputError(f"The geodatabase '{whole.name.name}' is incomplete. Zip the whole .gdb folder.")
    return _layers(str(_alone(tables, ".gdb")), whole)


def _declared_encoding(parts: dict[str, File]) -> str | None:
    if ".cpg" not in parts:
        # The table's own language byte, where it says more than "the usual one".
        language = {0x13: 932, 0x4D: 936, 0x4E: 949, 0x4F: 950, 0x65: 866, 0x7A: 936, 0x7B: 932, 0x7C: 874}
        language |= {0xC8: 1250, 0xC9: 1251, 0xCA: 1254, 0xCB: 1253}
        page = language.get(parts[".dbf"].head(30)[-1])
        return f"cp{page}" if page else None
    name = parts[".cpg"].head(40).decode("ascii", errors="ignore").strip().upper()
    name = re.sub(r"^8859-?", "iso8859-", re.sub(r"^(ANSI|OEM) ?", "", name)).replace("65001", "utf-8")
    try:
        encoding = known_encoding(f"cp{name}" if name.isdecimal() else name)
    except InputError:
        return None
    return "cp1252" if encoding == "iso8859-1" else encoding


def _read_shapefile(parts: dict[str, File], encoding: str | None) -> pd.DataFrame:
    name = next(iter(parts.values())).name.stem
    only_table = set(parts) <= {".dbf", ".cpg"}
    if missing := [f"{name}{end}" for end in (".shp", ".shx", ".dbf") if end not in parts and not only_table]:
        raise InputError(
            f"The shapefile '{name}' lacks {listed(missing)}. A shapefile is several files: add the .shp, "
            ".shx, .dbf and .prj together, or a zip of them."
        )
    table = parts[".dbf"].head(32)
    rows = int.from_bytes(table[4:8], "little")
    if len(table) < 32 or b"\0" not in table[:12] or not (only_table or parts[".shp"].head(4) == b"\0\0'\n"):
        raise InputError(f"'{name}' is damaged, or not a shapefile at all. Download or export it again.")
    if not only_table:
        shapes = (parts[".shx"].path.stat().st_size - 100) // 8
        stated_size = 2 * int.from_bytes(parts[".shp"].head(28)[24:], "big")
        if shapes != rows or parts[".shp"].path.stat().st_size < stated_size:
            raise InputError(
                f"The parts of '{name}' are cut short or do not belong together ({max(shapes, 0):,} shapes, "
                f"{rows:,} rows). Download or export it again."
            )
    declared = _declared_encoding(parts)
    folder = _alone({f"layer{end}": file for end, file in parts.items() if end != ".cpg"})
    (folder / "layer.cpg").write_text("ISO-8859-1")  # one character a byte, decoded properly below
    frame = _read(str(folder / ("layer.dbf" if only_table else "layer.shp")), name)
    return _recoded(frame, encoding, declared)


def _recoded(frame: pd.DataFrame, encoding: str | None, declared: str | None) -> pd.DataFrame:
    names = list(frame.columns)
    texts = {name: frame[name].dropna().unique() for name in frame.select_dtypes("str")}
    foreign = [text for values in [names, *texts.values()] for text in values if not text.isascii()]
    decoded, notes = decode([text.encode("latin-1") for text in foreign], encoding, declared)
    proper = dict(zip(foreign, decoded, strict=True))
    for name in texts if proper else ():
        frame[name] = frame[name].map(proper).astype("str").fillna(frame[name])
    frame.columns = [proper.get(name, name) for name in names]
    add_notes(frame, notes)
    return frame


def shapefile(files: list[File], encoding: str | None) -> list[Dataset]:
    parts = {file.suffix: file for file in files if file.suffix in SHAPEFILE_PARTS}
    read = partial(_read_shapefile, parts, encoding)
    return [Dataset(files[0].name.stem, str(files[0].name), read, bool({".shp", ".shx"} & set(parts)))]


def _outline(text: str, name: str) -> tuple[dict[str, Any], list[Any]]:
    """A JSON file's outer object, and each feature's id. Features are counted and let go as they pass."""
    ids: list[Any] = []

    def inspect(pairs: list[tuple[str, Any]]) -> dict[str, Any] | None:
        for key, value in pairs:
            if key.lower().startswith("crs") and isinstance(value, dict):
                kinds = [
                    str(kind).lower() for field, kind in value.items() if field.lower().startswith("type")
                ]
                if any(kind.startswith(("link", "url")) for kind in kinds):
                    raise InputError(f"'{name}' points elsewhere for its coordinate system. Export it again.")
        members = dict(pairs)
        if isinstance(members.get("geometry", ""), dict | None) and not {
            "properties",
            "attributes",
        }.isdisjoint(members):
            ids.append(members.get("id"))
            return None
        return members

    try:
        outer = json.loads(text, object_pairs_hook=inspect, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(
            f"'{name}' is not valid JSON: line {error.lineno:,}: {error.msg}. Export it again."
        ) from error
    except RecursionError as error:
        raise InputError(f"'{name}' is nested too deeply to be a layer.") from error
    if outer is not None and not (isinstance(outer, dict) and {"type", "features"} & set(outer)):
        raise InputError(f"'{name}' is JSON but not GeoJSON. Export it as GeoJSON or CSV.")
    return outer or {}, ids


def _read_json(file: File, encoding: str | None) -> pd.DataFrame:
    text, notes = decode_file(file.path.read_bytes(), encoding)
    text = text.strip().rstrip("\x1a")
    outer, ids = _outline(text, file.name.name)
    check_size(len(ids))
    if outer.get("exceededTransferLimit") or (outer.get("properties") or {}).get("exceededTransferLimit"):
        notes.append("The server that made this file says it holds only the first features of the layer.")
    file.path.write_bytes(text.encode("utf-8", errors="replace"))
    driver = "ESRIJSON" if "geometryType" in outer else "GeoJSON"
    # GDAL would drop whole-number ids; it keeps ids that are text.
    numbered = all(isinstance(one, int) and one >= 0 for one in ids) and len(set(ids)) == len(ids) > 0
    frame = _read(f"{driver}:{file.path}", file.name.name, keep_ids=numbered)
    if len(frame) < len(ids):
        raise InputError(
            f"{len(ids) - len(frame):,} of the {len(ids):,} features in '{file.name.name}' are not valid GeoJSON: "
            'each needs "type": "Feature". Export it again.'
        )
    add_notes(frame, notes)
    return frame


def _read_topology(address: str, name: str, layer: str) -> pd.DataFrame:
    frame = _read(address, name, layer)
    if frame.crs is None and (abs(frame.total_bounds) <= (180, 90, 180, 90)).all():
        frame = frame.set_crs(4326)
        add_notes(
            frame, ["The file names no coordinate system; it was read as longitude and latitude (WGS 84)."]
        )
    return frame


def geojson(file: File, encoding: str | None) -> list[Dataset]:
    if re.search(rb'"type"\s*:\s*"Topology"', file.head()):
        _outline(decode_file(file.path.read_bytes(), encoding)[0], file.name.name)
        address = f"TopoJSON:{file.path}"
        return [
            Dataset(one.name, one.origin, partial(_read_topology, address, file.name.name, one.name), True)
            for one in _layers(address, file)
        ]
    return [Dataset(file.name.stem, str(file.name), partial(_read_json, file, encoding), True)]
