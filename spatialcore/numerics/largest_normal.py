"""The chance that each of several independent normal variables is the largest."""

import math

import numpy as np
from numba import njit

from spatialcore.common.arrays import Array
from spatialcore.numerics.threads import in_halves

# The trapezoid rule converges geometrically on these smooth integrands; nodes are offsets from the top mean.
_STEP = 0.4
_FIRST, _NODES = -7.2, 36
_ROWS_WORTH_A_THREAD = 1000


def largest_normal(means: Array, with_slopes: bool) -> tuple[Array, Array]:
    """For rows of means with unit variance: the chances and, if asked, d chance[i, k] / d means[i, l]."""
    means = np.ascontiguousarray(means, dtype=float)
    if len(means) < _ROWS_WORTH_A_THREAD:
        return _integrate(means, with_slopes)
    chance, slopes = in_halves(_integrate, [means], with_slopes)
    return chance, slopes


@njit(cache=True, nogil=True)
def _integrate(means: Array, with_slopes: bool) -> tuple[Array, Array]:
    rows, classes = means.shape
    chance = np.zeros((rows, classes))
    slopes = np.zeros((rows if with_slopes else 0, classes, classes))
    hazard = np.empty(classes)
    for i in range(rows):
        top = means[i].max()
        for node in range(_NODES):
            all_below = _STEP
            for k in range(classes):
                gap = top + _FIRST + node * _STEP - means[i, k]
                below = 0.5 * math.erfc(-gap / math.sqrt(2.0)) if gap < 8.5 else 1.0
                hazard[k] = math.exp(-0.5 * gap * gap) / (math.sqrt(2.0 * math.pi) * below)
                all_below *= below
            for k in range(classes):
                chance[i, k] += all_below * hazard[k]
                for other in range(k if with_slopes else 0):
                    tie = all_below * hazard[k] * hazard[other]
                    slopes[i, k, other] -= tie
                    slopes[i, other, k] -= tie
                    slopes[i, k, k] += tie
                    slopes[i, other, other] += tie
        total = chance[i].sum()
        for k in range(classes):
            chance[i, k] /= total
    return chance, slopes
