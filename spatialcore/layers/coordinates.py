"""Find the columns that place a table's rows on the map."""

import re

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from spatialcore.common.errors import InputError
from spatialcore.layers.codes import labels
from spatialcore.layers.numbers import Decimal, parse_numbers
from spatialcore.layers.provenance import add_notes, listed
from spatialcore.layers.question import Question
from spatialcore.layers.shapes import from_wkb, from_wkt, with_shapes

_LONGITUDE = ("lon", "long", "lng", "longitude", "longitud", "longitudine", "intptlon", "laengengrad")
_LATITUDE = ("lat", "latitude", "latitud", "latitudine", "intptlat", "breitengrad")
_X = ("x", "easting", "xcoord", "coordx", "xcoordinate", "rechtswert")
_Y = ("y", "northing", "ycoord", "coordy", "ycoordinate", "hochwert")
_WKT = r"(?i)(SRID=\d+;)?\s*((MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*(Z|M|ZM)?\s*(\(|EMPTY)"
_HEX_WKB = r"(?i)0[01][0-9a-f]{40,}$"


def _words(name: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def _pairs(names: list[str], across: tuple[str, ...], up: tuple[str, ...]) -> list[tuple[str, str]]:
    """Columns whose names differ only in the word for the axis, as POINT_X and POINT_Y do."""

    def rest(name: str, axis: tuple[str, ...]) -> tuple[str, ...] | None:
        others = tuple(word for word in _words(name) if word not in axis)
        return others if len(others) < len(_words(name)) else None

    xs = [(name, others) for name in names if (others := rest(name, across)) is not None]
    ys = [(name, others) for name in names if (others := rest(name, up)) is not None]
    return [(x, y) for x, x_rest in xs for y, y_rest in ys if x_rest == y_rest and x != y]


def _holds(values: pd.Series, pattern: str) -> bool:
    sample = values.dropna().head(20)
    return (
        pd.api.types.is_string_dtype(sample) and len(sample) > 0 and sample.str.match(pattern).mean() >= 0.5
    )


def _named(table: pd.DataFrame, name: str) -> str:
    alike = [column for column in table if column.lower() == name.strip().lower()]
    if name not in table and len(alike) != 1:
        raise Question(
            f"There is no column '{name}'. There are {listed(table, 20)}.", "coordinates", list(table)
        )
    return name if name in table else alike[0]


def _axis(values: pd.Series, decimal: Decimal | None) -> pd.Series:
    """A coordinate column as numbers, in whichever decimal convention reads more of it."""
    if pd.api.types.is_numeric_dtype(values):
        return values.astype(float)
    text = labels(values)
    point = parse_numbers(text, ".")
    if decimal != "," and not text.str.contains(",", regex=False).any():
        return point
    comma = parse_numbers(text, ",")
    if comma.count() != point.count():
        return comma if comma.count() > point.count() else point
    if decimal:
        return comma if decimal == "," else point
    return comma if comma.abs().max() <= 180 else point  # 43,263 is a latitude rather than 43 thousand


def _from_text(table: pd.DataFrame, name: str) -> GeoDataFrame:
    text, rest = labels(table[name]), table.drop(columns=name)
    if _holds(text, _HEX_WKB):
        layer = from_wkb(rest, text.to_numpy(dtype=object, na_value=None), None)
        codes = set(shapely.get_srid(layer.geometry.dropna().to_numpy()).tolist()) - {0}
        return with_shapes(rest, layer.geometry.to_numpy(), codes.pop() if len(codes) == 1 else None)
    stated = text.str.extract(r"(?i)^SRID=(\d+);")[0].dropna().unique()
    if len(stated) > 1:
        raise InputError(f"'{name}' mixes the coordinate systems {listed(stated)}. Export it in one.")
    wkt = text.str.replace(r"(?i)^SRID=\d+;", "", regex=True).to_numpy(dtype=object, na_value=None)
    return from_wkt(rest, wkt, f"EPSG:{stated[0]}" if len(stated) else None)


def _from_axes(table: pd.DataFrame, x: str, y: str, find_crs: bool, decimal: Decimal | None) -> GeoDataFrame:
    if x == y:
        raise Question(f"'{x}' cannot be both coordinates. Choose two columns.", "coordinates", list(table))
    across, up = _axis(table[x], decimal), _axis(table[y], decimal)
    for name, values in ((x, across), (y, up)):
        if values.count() < max(1, table[name].count() / 2):
            raise Question(
                f"'{name}' holds {listed(table[name].dropna().head(2)) or 'nothing'}, not coordinates. Choose "
                "columns of plain numbers: decimal degrees, metres or feet.",
                "coordinates",
                list(table),
            )
    degrees = bool(set(_words(x)) & set(_LONGITUDE) and set(_words(y)) & set(_LATITUDE)) and find_crs
    table = table.assign(**{x: across, y: up})
    points = np.where(across.notna() & up.notna(), shapely.points(across, up), np.array(None))
    layer = with_shapes(table, points, "EPSG:4326" if degrees else None)
    meaning = ", as longitude and latitude (WGS 84)" if degrees else ""
    add_notes(layer, [f"Placed the rows by '{x}' and '{y}'{meaning}."])
    return layer


def place_rows(
    table: pd.DataFrame, x: str | None, y: str | None, find_crs: bool, decimal: Decimal | None
) -> GeoDataFrame:
    """The table as a layer. `x` alone may name a column of WKT."""
    names = list(table.columns)
    shapes = [name for name in names if _holds(table[name], _WKT) or _holds(table[name], _HEX_WKB)]
    if x and y:
        return _from_axes(table, _named(table, x), _named(table, y), find_crs, decimal)
    if x and _named(table, x) in shapes:
        return _from_text(table, _named(table, x))
    if x or y:
        raise Question(
            "Choose both coordinate columns, x and y, or a column of WKT as x.", "coordinates", names
        )
    if len(shapes) == 1:
        return _from_text(table, shapes[0])
    # Degrees come first because they say where on Earth they are. With a stated CRS, either could be meant.
    degrees, planar = _pairs(names, _LONGITUDE, _LATITUDE), _pairs(names, _X, _Y)
    pairs = (degrees or planar) if find_crs else degrees + planar
    if len(pairs) == 1 and not shapes:
        return _from_axes(table, *pairs[0], find_crs, decimal)
    options = shapes or [f"{across} and {up}" for across, up in pairs]
    cause = (
        f"Several columns could place the rows: {listed(options)}" if options else "No coordinates were found"
    )
    raise Question(
        f"{cause}. Choose the x (east, longitude) and y (north, latitude) columns from {listed(names, 20)}. "
        "A table without coordinates can be joined to a layer by a key.",
        "coordinates",
        names,
        shapes,
    )
