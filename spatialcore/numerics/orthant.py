"""A normal vector seen exactly in some entries and only from above in the rest: an analytic likelihood.

Entries are absorbed one at a time, each by a rank-one update of the mean and covariance. For an exact
entry that is conditioning. For a bounded one it matches the truncated moments (Mendell and Elston 1974),
and each bound's chance is taken given the bound before it, from a bivariate integral:

    P = P(1) * prod_k P(k, k + 1 | earlier ones) / P(k | earlier ones)

So one or two bounds are exact, the result is always a probability, and it is smooth in its inputs.
docs/land-shares.md states the error.
"""

import math

import numpy as np
from numba import njit

from spatialcore.common.arrays import Array
from spatialcore.numerics.bivariate import bivariate_cdf

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_TRUSTED = 1e-10  # a bivariate probability below this has too few correct digits for a logarithm


@njit(cache=True, nogil=True, error_model="numpy")
def _log_cdf(z: float) -> float:
    if z > -30.0:
        return math.log(0.5 * math.erfc(-z / math.sqrt(2.0)))
    u = 1.0 / (z * z)
    return (
        -0.5 * z * z - _LOG_ROOT_TWO_PI - math.log(-z) + math.log1p(u * (-1 + u * (3 + u * (105 * u - 15))))
    )


@njit(cache=True, nogil=True, error_model="numpy")
def _absorb(
    gap: Array, cov: Array, size: int, exact: int, by_gap: Array, by_cov: Array, work: Array
) -> float:
    """The log-likelihood, and its slopes in `gap` (limit less mean) and the lower triangle of `cov`.

    The first `exact` entries are seen exactly. `gap` and `cov` are overwritten; column k of `cov` is
    final once step k is reached, which is all that the backward pass needs.
    """
    total = 0.0
    by_gap[:] = 0.0
    by_cov[:] = 0.0
    work[:] = 0.0
    counted = False  # whether a bivariate term has already covered this entry's bound
    for k in range(size):
        v = cov[k, k]
        sd = math.sqrt(v)
        z = gap[k] / sd
        if k < exact:
            total -= 0.5 * z * z + _LOG_ROOT_TWO_PI + math.log(sd)
            by_cov[k, k] -= 0.5 / v
            by_z, shift, shrink, shift_slope, shrink_slope = -z, z, 1.0, 1.0, 0.0
        else:
            log_chance = _log_cdf(z)
            hazard = math.exp(-0.5 * z * z - _LOG_ROOT_TWO_PI - log_chance)
            shift, shrink = -hazard, min(max(hazard * (hazard + z), 0.0), 1.0)
            shift_slope, shrink_slope = shrink, hazard - shrink * (2 * hazard + z)
            by_z = 0.0
            if not counted:
                total += log_chance
                by_z = hazard
            counted = False
            if k + 1 < size:
                next_v = cov[k + 1, k + 1]
                next_sd = math.sqrt(next_v)
                w, r = gap[k + 1] / next_sd, cov[k + 1, k] / (sd * next_sd)
                both = bivariate_cdf(z, w, r)
                if both > _TRUSTED:
                    counted = True
                    total += math.log(both) - log_chance
                    s = math.sqrt(1 - r * r)
                    at_z = math.exp(-0.5 * z * z - _LOG_ROOT_TWO_PI) / both
                    at_w = math.exp(-0.5 * w * w - _LOG_ROOT_TWO_PI) / both
                    given_z, given_w = (w - r * z) / s, (z - r * w) / s
                    by_z += at_z * 0.5 * math.erfc(-given_z / math.sqrt(2.0)) - hazard
                    by_w = at_w * 0.5 * math.erfc(-given_w / math.sqrt(2.0))
                    by_r = at_z * math.exp(-0.5 * given_z * given_z - _LOG_ROOT_TWO_PI) / s
                    # Entry k + 1 is read before this step updates it, so these wait until that is undone.
                    work[k, 5], work[k, 6] = by_w / next_sd, -0.5 * (by_w * w + by_r * r) / next_v
                    by_cov[k + 1, k] += by_r / (sd * next_sd)
                    by_cov[k, k] -= 0.5 * by_r * r / v
        work[k, 0], work[k, 1], work[k, 2] = by_z, shift / sd, shrink / v
        work[k, 3], work[k, 4] = shift_slope / sd, shrink_slope / v
        for i in range(k + 1, size):
            gap[i] -= cov[i, k] * work[k, 1]
            for j in range(k + 1, i + 1):
                cov[i, j] -= cov[i, k] * cov[j, k] * work[k, 2]

    for k in range(size - 1, -1, -1):
        v, move, squeeze = cov[k, k], work[k, 1], work[k, 2]
        by_move = by_squeeze = 0.0
        for i in range(k + 1, size):
            by_move -= by_gap[i] * cov[i, k]
            by_cov[i, k] -= by_gap[i] * move
            for j in range(k + 1, i + 1):
                by_squeeze -= by_cov[i, j] * cov[i, k] * cov[j, k]
                by_cov[i, k] -= by_cov[i, j] * cov[j, k] * squeeze
                by_cov[j, k] -= by_cov[i, j] * cov[i, k] * squeeze
        by_z = work[k, 0] + by_move * work[k, 3] + by_squeeze * work[k, 4]
        by_gap[k] += by_z / math.sqrt(v)
        by_cov[k, k] -= (0.5 * by_z * gap[k] / math.sqrt(v) + 0.5 * by_move * move + by_squeeze * squeeze) / v
        if k + 1 < size:
            by_gap[k + 1] += work[k, 5]
            by_cov[k + 1, k + 1] += work[k, 6]
    return total


@njit(cache=True, nogil=True, error_model="numpy")
def _absorb_all(
    gap: Array, cov: Array, order: Array, exact: Array, seen: Array
) -> tuple[Array, Array, Array]:
    count, width = gap.shape
    value, by_gap, by_cov = np.empty(count), np.zeros(gap.shape), np.zeros(cov.shape)
    g, c, work = np.empty(width), np.empty((width, width)), np.empty((width, 7))
    by_g, by_c = np.empty(width), np.empty((width, width))
    for p in range(count):
        for i in range(seen[p]):
            g[i] = gap[p, order[p, i]]
            for j in range(i + 1):
                c[i, j] = cov[p, order[p, i], order[p, j]]
        value[p] = _absorb(g, c, seen[p], exact[p], by_g, by_c, work)
        for i in range(seen[p]):
            by_gap[p, order[p, i]] = by_g[i]
            for j in range(i + 1):
                by_cov[p, order[p, i], order[p, j]] += 0.5 * by_c[i, j]
                by_cov[p, order[p, j], order[p, i]] += 0.5 * by_c[i, j]
    return value, by_gap, by_cov


class Orthants:
    """Many small normal vectors; each entry is `exact`, `bounded` above, or (neither) unseen.

    Bounds are absorbed in rising order of `rank`. Tightest first is the most accurate, and a fixed
    order keeps the result smooth while an optimiser moves the limits.
    """

    def __init__(self, exact: Array, bounded: Array, rank: Array) -> None:
        key = np.where(exact, -np.inf, np.where(bounded, rank, np.inf))
        self._order = np.argsort(key, axis=1, kind="stable")
        self._exact, self._seen = exact.sum(axis=1), (exact | bounded).sum(axis=1)

    def loglik(self, gap: Array, covariance: Array) -> tuple[Array, Array, Array]:
        """Each vector's log-likelihood, with its slopes in `gap` (limit less mean) and in `covariance`."""
        gap, covariance = np.ascontiguousarray(gap), np.ascontiguousarray(covariance)
        return _absorb_all(gap, covariance, self._order, self._exact, self._seen)


def normal_cdf(limits: Array, covariance: Array) -> Array:
    """P(z < limits) for each row, z normal with mean zero."""
    bounded = np.ones(limits.shape, dtype=bool)
    rank = limits / np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    return np.exp(Orthants(~bounded, bounded, rank).loglik(limits, covariance)[0])
