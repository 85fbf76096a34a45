"""Layers whose units are the cells of a grid, and their results as GeoTIFF."""

import json
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from affine import Affine
from geopandas import GeoDataFrame

from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.common.limits import check_limit
from spatialcore.layers.codes import labels, levels

_KEY = "raster"  # in attrs, as one string: pandas copies attrs in almost every operation
_MOST_CLASSES = 1000
_SLACK = 0.05  # of a cell: tables round their coordinates

Legend = dict[str, tuple[int, str | None]]  # each class's code and colour, by its label


@dataclass(frozen=True)
class Grid:
    transform: Affine
    width: int
    height: int

    def part(self, column: int, row: int, width: int, height: int) -> "Grid":
        return Grid(self.transform @ Affine.translation(column, row), width, height)

    def place(self, columns: Any, rows: Any) -> tuple[Any, Any]:
        return self.transform @ (columns, rows)

    def locate(self, x: Any, y: Any) -> tuple[Any, Any]:
        """The reverse of `place`."""
        return ~self.transform @ (x, y)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        x, y = self.place(np.array([0, 0, 1, 1]) * self.width, np.array([0, 1, 0, 1]) * self.height)
        return x.min(), y.min(), x.max(), y.max()

    def outlines(self, cells: Array) -> Array:
        """The polygons of cells, which are numbered row by row."""
        rows, columns = np.divmod(cells, self.width)
        if not (self.transform.b or self.transform.d):
            (x0, y0), (x1, y1) = self.place(columns, rows), self.place(columns + 1, rows + 1)
            return shapely.box(np.minimum(x0, x1), np.minimum(y0, y1), np.maximum(x0, x1), np.maximum(y0, y1))
        corners = self.place(columns[:, None] + [0, 0, 1, 1], rows[:, None] + [0, 1, 1, 0])
        return shapely.polygons(np.stack(corners, axis=-1))

    def cells_at(self, centres: Array) -> Array | None:
        """The cell that each is the centre of; None unless each has one of its own."""
        places = np.column_stack(self.locate(*centres.T)) - 0.5
        whole = places.round()
        if not ((abs(places - whole) < _SLACK) & (whole >= 0) & (whole < (self.width, self.height))).all():
            return None
        cells = whole[:, 1].astype("int64") * self.width + whole[:, 0].astype("int64")
        return cells if pd.Index(cells).is_unique else None


def record_grid(layer: GeoDataFrame, grid: Grid, legends: dict[str, Legend]) -> None:
    record = {"transform": tuple(grid.transform)[:6], "size": (grid.width, grid.height), "legends": legends}
    layer.attrs = {**layer.attrs, _KEY: json.dumps(record)}


def is_from_raster(layer: pd.DataFrame) -> bool:
    return _KEY in layer.attrs


def legends(layer: pd.DataFrame) -> dict[str, Legend]:
    """The columns that came from rasters of classes."""
    return json.loads(layer.attrs[_KEY])["legends"] if is_from_raster(layer) else {}


def class_colours(layer: pd.DataFrame, column: str) -> dict[str, str]:
    """The colour table that came with a column, as #rrggbb by label."""
    return {name: colour for name, (_, colour) in legends(layer).get(column, {}).items() if colour}


def _spacing(places: Array, size: float) -> tuple[float, int]:
    """The step between rows or columns of centres, and how many of them there are."""
    gaps = np.diff(np.unique(places))
    gaps = gaps[gaps > (size * _SLACK or np.ptp(places) * 1e-7)]
    steps = int((gaps / (size or np.median(gaps))).round().sum()) if len(gaps) else 0
    return (float(np.ptp(places)) / steps if steps else size), steps + 1


def _inferred(shapes: Array, bounds: Array, centres: Array) -> Grid | None:
    """The grid of equal upright rectangles, or of evenly spaced points."""
    sizes = bounds[:, 2:] - bounds[:, :2]
    size = np.median(sizes, axis=0)
    if (abs(sizes - size) > _SLACK * size).any() or (shapely.area(shapes) < 0.99 * sizes.prod(axis=1)).any():
        return None
    (across, width), (down, height) = (_spacing(centres[:, axis], size[axis]) for axis in (0, 1))
    if not (across and down) or not size.any() and width * height > 100 * len(shapes):
        return None
    west, north = centres[:, 0].min() - across / 2, centres[:, 1].max() + down / 2
    return Grid(Affine(across, 0, west, 0, -down, north), width, height)


def grid_of(layer: GeoDataFrame) -> tuple[Grid, Array] | None:
    """The grid that the units are cells of, and each one's number in it; None if they are not."""
    shapes = layer.geometry.to_numpy()
    bounds = shapely.bounds(shapes)
    if not len(shapes) or not np.isfinite(bounds).all():
        return None
    centres = (bounds[:, :2] + bounds[:, 2:]) / 2
    if is_from_raster(layer):
        record = json.loads(layer.attrs[_KEY])
        recorded = Grid(Affine(*record["transform"]), *record["size"])
        if (cells := recorded.cells_at(centres)) is not None:
            return recorded, cells
    grid = _inferred(shapes, bounds, centres)
    return None if grid is None or (cells := grid.cells_at(centres)) is None else (grid, cells)


def is_grid(layer: GeoDataFrame) -> bool:
    """Quick enough to ask on every run of a page: parcels are told from their first few shapes."""
    if is_from_raster(layer):
        return True
    areas = shapely.area(np.asarray(layer.geometry.array[:50]))
    return len(areas) > 0 and bool(np.ptp(areas) <= 4 * _SLACK * areas.max()) and grid_of(layer) is not None


def require_grid(layer: GeoDataFrame) -> tuple[Grid, Array]:
    if (found := grid_of(layer)) is None:
        raise InputError(
            "A GeoTIFF needs the equal cells of a grid, and these are not. Write a GeoPackage instead."
        )
    return found


def _band(values: pd.Series, known: list[Legend]) -> tuple[Array, Legend] | None:
    """Numbers for a column; classes get the codes that they came with. None for a column of names or ids."""
    if pd.api.types.is_numeric_dtype(values):
        return values.to_numpy(float, na_value=np.nan), {}
    found = levels(values)
    if len(found) > _MOST_CLASSES:
        return None
    legend = next((one for one in known if set(found) <= set(one)), None)
    if legend is None:
        coded = all(name.isascii() and name.isdecimal() and str(int(name[:7])) == name for name in found)
        legend = {name: (int(name) if coded else code, None) for code, name in enumerate(found, 1)}
    return labels(values).map({name: code for name, (code, _) in legend.items()}).to_numpy(float), legend


def _storage(bands: list[Array], classes: bool) -> tuple[str, float]:
    """The smallest type that loses nothing, and its no-data value."""
    if classes and all(((band >= 0) & (band < 255) | np.isnan(band)).all() for band in bands):
        return "uint8", 255
    with np.errstate(over="ignore"):
        short = all(np.array_equal(band.astype("float32"), band, equal_nan=True) for band in bands)
    return ("float32" if short else "float64"), np.nan


def write_geotiff(layer: GeoDataFrame, results: pd.DataFrame) -> bytes:
    """A band for each column of `results`, which has the layer's rows, on the layer's own grid."""
    from rasterio.io import MemoryFile

    grid, cells = require_grid(layer)
    known = legends(layer)
    made = {
        str(name): band
        for name, values in results.items()
        if (band := _band(values, [known.get(str(name), {}), *known.values()])) is not None
    }
    if not made:
        raise InputError(
            "A GeoTIFF holds numbers or classes, and there are none here. Write a GeoPackage instead."
        )
    check_limit(
        "unpacked_mb", 8 * grid.width * grid.height / 2**20, "MB in one band", "Write a GeoPackage instead."
    )
    kind, nodata = _storage([band for band, _ in made.values()], all(legend for _, legend in made.values()))
    profile: dict[str, Any] = {"width": grid.width, "height": grid.height, "count": len(made), "dtype": kind}
    profile |= {"transform": grid.transform, "crs": layer.crs and layer.crs.to_wkt(), "nodata": nodata}
    profile |= {
        "compress": "deflate",
        "interleave": "band",
        "photometric": "minisblack",
        "bigtiff": "if_safer",
    }
    with warnings.catch_warnings(), MemoryFile() as memory:
        warnings.simplefilter("ignore")
        with memory.open(driver="GTiff", **profile) as raster:
            for position, (name, (values, legend)) in enumerate(made.items(), 1):
                raster.set_band_description(position, name)
                raster.update_tags(position, **{f"CLASS_{code}": word for word, (code, _) in legend.items()})
                colours = {
                    code: (*bytes.fromhex(colour[1:]), 255) for code, colour in legend.values() if colour
                }
                if colours and kind == "uint8" and len(made) == 1:
                    raster.write_colormap(1, colours)
                whole = np.full(grid.width * grid.height, nodata, kind)
                whole[cells] = np.where(np.isnan(values), nodata, values)
                raster.write(whole.reshape(grid.height, grid.width), position)
        return bytes(memory.read())
