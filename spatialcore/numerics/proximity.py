"""How many of some points lie near each of many others, and how far the nearest is, for map after map.

A k-d tree built for each simulated map would take most of a forecast's time.
"""

import numpy as np
from numba import njit

from spatialcore.common.arrays import Array


class Proximity:
    """`sources` are positions among the points, and no point counts itself."""

    def __init__(self, xy: Array) -> None:
        xy = xy - xy.min(axis=0)
        wide = int(np.ptp(xy[:, 1]) > np.ptp(xy[:, 0]))
        self.x, self.y = np.ascontiguousarray(xy[:, wide]), np.ascontiguousarray(xy[:, 1 - wide])
        self.diagonal = float(np.hypot(self.x.max(), self.y.max()))
        self._along = np.argsort(self.x, kind="stable")
        self._bands: dict[float, tuple[Array, ...]] = {}

    def count(self, sources: Array, radius: float) -> Array:
        """For each point, the sources within `radius`."""
        # Rounding must not decide whether a cell exactly one radius away is counted.
        radius = radius * (1 + 1e-9)
        stride = self.x.max() + 3 * radius
        if radius not in self._bands:
            keys = np.floor(self.y / radius) * stride + self.x
            order = np.argsort(keys, kind="stable")
            self._bands[radius] = order, keys[order], self.x[order], self.y[order]
        order, keys, x, y = self._bands[radius]
        counts = np.empty(len(order))
        counts[order] = _count(keys, x, y, self.x[sources], self.y[sources], radius, stride)
        counts[sources] -= 1
        return counts

    def nearest(self, sources: Array, at_most: Array | None = None) -> Array:
        """For each point, the distance to the nearest source, or `at_most` (by default the diagonal) if less."""
        distances = np.full(len(self.x), self.diagonal) if at_most is None else np.array(at_most, dtype=float)
        sources = sources[np.argsort(self.x[sources], kind="stable")]
        _shorten(distances, self._along, self.x, self.y, sources, self.x[sources], self.y[sources])
        return distances


@njit(cache=True, nogil=True, error_model="numpy")
def _count(
    keys: Array, x: Array, y: Array, from_x: Array, from_y: Array, radius: float, stride: float
) -> Array:
    """The points are sorted by band of height `radius` and along it, so a source's circle is three runs."""
    counts = np.zeros(len(x))
    for source in range(len(from_x)):
        for band in range(-1, 2):
            centre = (np.floor(from_y[source] / radius) + band) * stride + from_x[source]
            first, last = np.searchsorted(keys, centre - radius), np.searchsorted(keys, centre + radius)
            for point in range(first, last):
                counts[point] += (x[point] - from_x[source]) ** 2 + (
                    y[point] - from_y[source]
                ) ** 2 <= radius**2
    return counts


@njit(cache=True, nogil=True, error_model="numpy")
def _shorten(
    distances: Array, along: Array, x: Array, y: Array, sources: Array, from_x: Array, from_y: Array
) -> None:
    """From each point, look both ways along x until no source can be nearer."""
    middle = 0
    for point in along:
        while middle < len(sources) and from_x[middle] < x[point]:
            middle += 1
        best = bound = distances[point] ** 2
        for source in range(middle, len(sources)):
            gap = (from_x[source] - x[point]) ** 2
            if gap >= best:
                break
            if sources[source] != point:
                best = min(best, gap + (from_y[source] - y[point]) ** 2)
        for source in range(middle - 1, -1, -1):
            gap = (from_x[source] - x[point]) ** 2
            if gap >= best:
                break
            best = min(best, gap + (from_y[source] - y[point]) ** 2)
        if best < bound:
            distances[point] = np.sqrt(best)
