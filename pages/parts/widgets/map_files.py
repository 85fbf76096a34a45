"""What the map sends to the browser: small compressed files, read by map_assets/files.js.

Geometry travels once. Recolouring sends about a byte a unit, and what hovering shows is fetched on first use.
"""

import json
import zlib
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from spatialcore.common.arrays import Array
from spatialcore.layers.codes import is_quantity
from spatialcore.pictures.plane import Plane, as_cells, flatten

DETAILED_POINTS = 250_000  # outlines with more points than this are simplified
OUTLINED_UNITS = 500_000  # larger layers are drawn as dots
MOST_LINKS = 1_000_000


def pack(header: dict[str, Any], arrays: dict[str, Array]) -> bytes:
    """A JSON header and named arrays, each split into its planes of bytes, which compress far better."""
    listing = [[name, array.dtype.name, array.size] for name, array in arrays.items()]
    text = json.dumps(header | {"arrays": listing}).encode()
    planes = [
        np.ascontiguousarray(a).view(np.uint8).reshape(-1, a.itemsize).T.tobytes() for a in arrays.values()
    ]
    body = b"".join([len(text).to_bytes(4, "little"), text, *planes])
    return zlib.compress(body, 6 if len(body) < 200_000 else 2)


def _steps(whole_numbers: Array) -> Array:
    """Differences between successive numbers, with the sign in the lowest bit."""
    steps: Array = np.diff(whole_numbers.astype(np.int64), prepend=0)
    return ((steps << 1) ^ (steps >> 63)).astype(np.uint32)


def _lighten(geometries: Array) -> Array:
    if len(geometries) > OUTLINED_UNITS:
        return shapely.centroid(geometries)
    geometries = as_cells(geometries)
    counts = shapely.get_num_coordinates(geometries)
    if counts.sum() <= DETAILED_POINTS:
        return geometries
    intricate = np.flatnonzero(counts > 10)
    sizes = np.sqrt(shapely.area(geometries[intricate]))
    if not len(sizes):
        return geometries
    tolerance = np.minimum(sizes, np.median(sizes)) / 100
    simple = shapely.simplify(geometries[intricate], tolerance, preserve_topology=False)
    kept = ~shapely.is_empty(simple)
    lighter = geometries.copy()
    lighter[intricate[kept]] = simple[kept]
    return lighter


def shapes(geometries: Array, plane: Plane) -> bytes:
    """Outlines on the map's plane, rounded to a hundredth of the size of the smaller ones."""
    paths = flatten(_lighten(geometries), plane)
    origin, step = np.zeros(2), 1.0
    if len(paths.points):
        origin = paths.points.min(axis=0)
        extent = np.ptp(paths.points, axis=0).max() or 1.0
        sizes = np.maximum.reduceat(paths.points, paths.starts) - np.minimum.reduceat(
            paths.points, paths.starts
        )
        sizes = sizes.max(axis=1)[sizes.any(axis=1)]
        step = np.quantile(sizes, 0.1) / 100 if len(sizes) else extent / 2**18
        step = float(np.clip(step, extent / 2**26, extent / 2**14))
    grid = np.rint((paths.points - origin) / step)
    arrays = {
        "owners": _steps(paths.owners),
        "kinds": paths.kinds.astype(np.uint8),
        "lengths": paths.lengths.astype(np.uint32),
        "x": _steps(grid[:, 0]),
        "y": _steps(grid[:, 1]),
    }
    return pack({"count": len(geometries), "origin": origin.tolist(), "step": step}, arrays)


def links(matrix: sparse.sparray) -> tuple[bytes, str]:
    """Each linked pair once, and a note for the legend if they are too many to send."""
    linked = sparse.csr_array(matrix != 0)
    pairs = sparse.triu(linked + linked.T, k=1, format="csr").tocoo()
    stride = -(-pairs.nnz // MOST_LINKS) or 1
    first, second = pairs.row[::stride], pairs.col[::stride]
    note = f"One link in {stride} is drawn" if stride > 1 else ""
    return pack({}, {"first": _steps(first), "second": _steps(second)}), note


def details(index: pd.Index, columns: list[tuple[str, pd.Series, str]]) -> bytes:
    """What hovering shows: for each column its name, its values and the way to write a number."""
    header: list[dict[str, Any]] = []
    arrays = {}
    for position, (name, values, style) in enumerate(columns):
        rows = slice(len(index)) if values.index.equals(index) else values.index.get_indexer(index)
        if is_quantity(values):
            numbers = np.append(values.to_numpy(dtype=float, na_value=np.nan), np.nan)[rows]
            # Ids and other long numbers need every digit; the rest are shown to four.
            is_long = (np.abs(numbers) > 1e6).any()
            arrays[str(position)] = numbers if is_long else numbers.astype(np.float32)
            largest = float(np.abs(numbers[np.isfinite(numbers)]).max(initial=0.0))
            # Next to the largest change, a far smaller one is nothing; a small lot among large ones is not.
            dust = max(1e-9, largest / 2000 if style == "diverging" else min(1e-4, largest / 1e4))
            style = "whole" if values.dtype.kind in "iu" else style
            header.append({"name": name, "style": style, "dust": dust})
        else:
            codes, labels = pd.factorize(values)
            arrays[str(position)] = (np.append(codes, -1)[rows] + 1).astype(np.uint32)
            header.append({"name": name, "labels": [str(label)[:120] for label in labels.tolist()]})
    return pack({"columns": header}, arrays)
