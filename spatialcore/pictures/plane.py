"""The plane that maps are drawn on (Web Mercator), and geometry flattened into paths on it."""

from dataclasses import dataclass

import numpy as np
import shapely
from geopandas import GeoSeries
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from spatialcore.common.arrays import Array

WORLD = 2 * np.pi * 6_378_137  # the width of Web Mercator
PLAIN_WIDTH = 20_000.0  # a layer with no place on Earth is drawn this wide, at the origin
POINT, LINE, RING, HOLE = 0, 1, 2, 3


class Plane:
    """Carries a layer's coordinates onto the map and back."""

    def __init__(self, geometry: GeoSeries) -> None:
        self.crs = geometry.crs
        boxes = shapely.bounds(geometry.to_numpy())
        corners = boxes[np.isfinite(boxes).all(axis=1)].reshape(-1, 2)
        corners = corners if len(corners) else np.zeros((1, 2))
        low, high = corners.min(axis=0), corners.max(axis=0)
        self._centre = (low + high) / 2
        self._zoom = PLAIN_WIDTH / ((high - low).max() or 1.0)
        self._wraps = False
        sample = corners[
            np.r_[0 : len(corners) : 1 + len(corners) // 2000, corners.argmin(0), corners.argmax(0)]
        ]
        self._transformer = _to_mercator(self.crs, sample)
        if self._transformer is not None:
            x = self.forward(sample)[:, 0]
            # A layer across the date line is kept in one piece.
            self._wraps = bool(np.ptp(x % WORLD) < min(np.ptp(x) - 1, WORLD / 2))

    @property
    def on_earth(self) -> bool:
        return self._transformer is not None

    def forward(self, points: Array) -> Array:
        if self._transformer is None:
            return (points - self._centre) * self._zoom
        x, y = self._transformer.transform(points[:, 0], points[:, 1])
        placed = np.column_stack([x % WORLD if self._wraps else x, np.clip(y, -WORLD / 2, WORLD / 2)])
        return np.nan_to_num(placed, posinf=0.0, neginf=0.0)

    def back(self, points: Array) -> Array:
        if self._transformer is None:
            return points / self._zoom + self._centre
        return np.column_stack(self._transformer.transform(points[:, 0], points[:, 1], direction="INVERSE"))

    def adopt(self, other: GeoSeries) -> Array:
        """Another layer's geometry in this layer's coordinates."""
        named = other.crs is not None and self.crs is not None and other.crs.srs != self.crs.srs
        differs = self.on_earth and named and other.crs != self.crs
        return (other.to_crs(self.crs) if differs else other).to_numpy()


def _to_mercator(crs: CRS | None, sample: Array) -> Transformer | None:
    if crs is None or (crs.is_geographic and np.abs(sample[:, 0]).max() > 360):
        return None
    try:
        transformer = Transformer.from_crs(crs, 3857, always_xy=True)
    except ProjError:
        return None
    return transformer if np.isfinite(transformer.transform(sample[:, 0], sample[:, 1])).all() else None


def as_cells(geometries: Array) -> Array:
    """Points on a regular lattice, as a raster's cell centres are, become their cells; all else is kept."""
    if len(geometries) < 100 or (shapely.get_type_id(geometries) != shapely.GeometryType.POINT).any():
        return geometries
    points = shapely.get_coordinates(geometries)
    gaps = [np.diff(np.unique(axis)) for axis in points.T]
    if len(points) != len(geometries) or not all(len(gap) for gap in gaps):
        return geometries
    side = np.array([np.median(gap) for gap in gaps])
    steps = np.concatenate([gap / length for gap, length in zip(gaps, side, strict=True)])
    regular = steps.min() > 0.9 and np.quantile(np.abs(steps - np.rint(steps)), 0.95) < 0.05
    if not regular or len(points) < 0.1 * np.prod(np.ptp(points, axis=0) / side):
        return geometries
    # Rounded coordinates make the gaps uneven; the widest leaves no seams.
    side = np.array(
        [gap[gap < 1.1 * length].max(initial=length) for gap, length in zip(gaps, side, strict=True)]
    )
    return shapely.box(*(points - side / 2).T, *(points + side / 2).T)


@dataclass(frozen=True)
class Paths:
    """Every point, line and ring of some geometries, in the order of their owners. Rings are left open."""

    owners: Array
    kinds: Array
    lengths: Array
    points: Array

    @property
    def starts(self) -> Array:
        return np.cumsum(self.lengths) - self.lengths


def flatten(geometries: Array, plane: Plane) -> Paths:
    pieces, owners = geometries, np.arange(len(geometries))
    while (several := shapely.get_type_id(pieces) >= shapely.GeometryType.MULTIPOINT).any():
        parts, source = shapely.get_parts(pieces[several], return_index=True)
        pieces, owners = np.r_[pieces[~several], parts], np.r_[owners[~several], owners[several][source]]
    kinds = shapely.get_dimensions(pieces)
    holed = shapely.get_num_interior_rings(pieces) > 0
    rings, source = shapely.get_rings(pieces[holed], return_index=True)
    pieces, owners = np.r_[pieces[~holed], rings], np.r_[owners[~holed], owners[holed][source]]
    kinds = np.r_[kinds[~holed], np.where(np.diff(source, prepend=-1) == 0, HOLE, RING)]

    lengths = shapely.get_num_coordinates(pieces)
    order = np.argsort(owners, kind="stable")
    order = order[lengths[order] > 0]
    kinds, lengths = kinds[order], lengths[order]
    closing = (np.cumsum(lengths) - 1)[kinds >= RING]
    points = np.delete(shapely.get_coordinates(pieces[order]), closing, axis=0)
    return Paths(owners[order], kinds, lengths - (kinds >= RING), plane.forward(points))
