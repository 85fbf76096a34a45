"""The grid that rasters are read onto: the first one's, cut to a window and made coarser if that was asked."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from affine import Affine
from pyproj import CRS, Geod, Transformer

from spatialcore.common.errors import InputError
from spatialcore.common.limits import limit
from spatialcore.layers.codes import label
from spatialcore.layers.metres import degrees_of
from spatialcore.layers.question import TooManyCells
from spatialcore.layers.rasters import Grid

Bounds = tuple[float, float, float, float]
Window = tuple[int, int, int, int]  # first column and row, width and height


@dataclass(frozen=True)
class RasterOptions:
    crs: CRS | None = None
    window: Bounds | None = None
    window_crs: CRS | None = None
    cell_size: float | None = None
    classes: tuple[str, ...] | None = None

    @classmethod
    def checked(
        cls, crs: CRS | None, window: Any, cell_size: Any, classes: Iterable[str] | None
    ) -> "RasterOptions":
        if cell_size is not None and not (isinstance(cell_size, Real) and 0 < float(cell_size) < math.inf):
            raise InputError(f"The cell size is a number of metres above 0, not {cell_size!r}.")
        try:
            edges: Any = (
                None if window is None else tuple(map(float, getattr(window, "total_bounds", window)))
            )
        except (TypeError, ValueError):
            edges = ()
        if edges is not None and not (
            len(edges) == 4 and np.isfinite(edges).all() and edges[0] <= edges[2] and edges[1] <= edges[3]
        ):
            raise InputError(
                "A window is four numbers, in this order: west, south, east, north. Or give a layer."
            )
        if classes is not None:
            classes = tuple(
                map(
                    str,
                    classes if isinstance(classes, Iterable) and not isinstance(classes, str) else [classes],
                )
            )
        return cls(
            crs, edges, getattr(window, "crs", None), None if cell_size is None else float(cell_size), classes
        )


def moved(bounds: Bounds, source: CRS | None, target: CRS | None) -> Bounds:
    if source is None or target is None or source == target:
        return bounds
    return Transformer.from_crs(source, target, always_xy=True).transform_bounds(*bounds)


def covering(grid: Grid, bounds: Bounds, margin: int = 0) -> Window | None:
    """The cells that `bounds` reach into."""
    if not np.isfinite(bounds).all():
        return None
    west, south, east, north = bounds
    places = np.array(grid.locate(np.array([west, west, east, east]), np.array([south, north] * 2))).round(6)
    size = (grid.width, grid.height)
    first = np.floor(places.min(axis=1))
    last = np.maximum(np.ceil(places.max(axis=1)), first + 1)
    first, last = (np.clip(edge, 0, size).astype(int) for edge in (first - margin, last + margin))
    return (*first.tolist(), *(last - first).tolist()) if (last > first).all() else None


def cell_metres(grid: Grid, crs: CRS | None) -> float:
    """The side of a square as large as the middle cell."""
    x, y = grid.place(grid.width / 2 + np.array([0, 1, 0]), grid.height / 2 + np.array([0, 0, 1]))
    degrees = degrees_of(np.column_stack([x, y]), crs)
    if degrees is None:
        return math.sqrt(abs(grid.transform.determinant))
    return math.sqrt(2 * abs(Geod(ellps="WGS84").polygon_area_perimeter(*degrees.T)[0]))


def extent(bounds: Bounds) -> str:
    return "x {0:.8g} to {2:.8g}, y {1:.8g} to {3:.8g}".format(*bounds)


def windowed(grid: Grid, crs: CRS | None, options: RasterOptions) -> Grid:
    if options.window is None:
        return grid
    if (window := covering(grid, moved(options.window, options.window_crs, crs))) is None:
        raise InputError(
            f"The window lies outside the raster, which covers {extent(grid.bounds)}. Choose a part of that."
        )
    return grid.part(*window)


def coarsened(grid: Grid, crs: CRS | None, cell_size: float | None) -> Grid:
    """Whole numbers of cells are joined, so that the edges stay where they were."""
    metres = cell_metres(grid, crs)
    if (times := 1 if cell_size is None else round(cell_size / metres)) < 1:
        raise InputError(
            f"The cells are {metres:,.3g} m across, and cannot be made finer. Choose a larger size."
        )
    times = min(times, max(grid.width, grid.height))
    return Grid(grid.transform @ Affine.scale(times), -(-grid.width // times), -(-grid.height // times))


def too_many(grid: Grid, crs: CRS | None) -> TooManyCells:
    """The refusal, with the cell sizes that would do. `grid` has the raster's own cells."""
    most, metres, sizes = limit("units"), cell_metres(grid, crs), dict[str, None]()
    for wanted in (most, most // 4, most // 20):
        times = max(2, math.isqrt(grid.width * grid.height // max(wanted, 1)))
        while -(-grid.width // times) * -(-grid.height // times) > max(wanted, 1):
            times += 1
        sizes[label(float(f"{times * metres:.{len(str(times)) + 2}g}"))] = None
    refusal = TooManyCells(
        f"The raster has {grid.width * grid.height:,} cells of {metres:,.4g} m, and the limit is {most:,}. Choose "
        f"coarser cells (a cell size of {next(iter(sizes))} m would do) or a window within {extent(grid.bounds)}. "
        "Whoever runs this installation can raise the limit with SPATIALCORE_MAX_UNITS.",
        "cells",
        list(sizes),
    )
    refusal.bounds = grid.bounds
    return refusal
