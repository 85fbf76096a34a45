"""The odd rows that lie far from all the others. They have no say in how the others are measured."""

import numpy as np

from spatialcore.common.arrays import Array

_EARTH_KM, _NEAR_KM = 6371.0, 10.0


def _past_a_gap(reach: Array, times: float, least: float = 0.0) -> Array:
    """The few rows that are many `times` as far from the middle as the farthest of the rest."""
    few = min(max(3, len(reach) // 20), len(reach) // 4)
    if not few:
        return np.zeros(len(reach), bool)
    top = np.sort(np.partition(reach, -few - 1)[-few - 1 :])
    gaps = np.flatnonzero((top[1:] / times > top[:-1]) & (top[1:] > least) & (top[:-1] > 0))
    return reach > top[gaps[0]] if len(gaps) else np.zeros(len(reach), bool)


def far_on_plane(bounds: Array) -> Array:
    """From each row's box, in whatever units."""
    if not len(bounds):
        return np.zeros(0, bool)
    middle = np.tile(np.median(bounds[:, :2], axis=0), 2)
    return _past_a_gap(np.abs(bounds - middle).max(axis=1), 10)


def kilometres(degrees: Array, centre: Array) -> Array:
    (lon, lat), (lon0, lat0) = np.radians(degrees.T), np.radians(centre)
    half = np.sin((lat - lat0) / 2) ** 2 + np.cos(lat) * np.cos(lat0) * np.sin((lon - lon0) / 2) ** 2
    return 2 * _EARTH_KM * np.arcsin(np.sqrt(np.clip(half, 0, 1)))


def middle_of(degrees: Array) -> Array:
    lon = np.radians(degrees[:, 0])
    return np.array(
        [np.degrees(np.arctan2(np.median(np.sin(lon)), np.median(np.cos(lon)))), np.median(degrees[:, 1])]
    )


def far_on_earth(degrees: Array, owner: Array, rows: int) -> Array:
    """From every vertex, with the row that it belongs to: one mistyped corner is enough."""
    far = np.zeros(rows, bool)
    if len(degrees):
        starts = np.flatnonzero(np.diff(owner, prepend=-1))
        reach = np.maximum.reduceat(kilometres(degrees, middle_of(degrees[starts])), starts)
        far[owner[starts]] = _past_a_gap(reach, 3, _NEAR_KM)
    return far
