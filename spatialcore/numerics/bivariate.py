"""The standard normal distribution in one and two dimensions, callable from compiled code.

The bivariate integral follows Drezner and Wesolowsky's method as refined by Genz. Its absolute error is
about 1e-15, so a probability near or below that has few correct digits.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from spatialcore.common.arrays import Array

_RULES = [np.polynomial.legendre.leggauss(count) for count in (6, 12, 20)]
# Three Gauss-Legendre rules on (0, 1), end to end.
_NODES = np.concatenate([(nodes + 1) / 2 for nodes, _ in _RULES])
_WEIGHTS = np.concatenate([weights / 2 for _, weights in _RULES])
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_FAR = 38.0  # the normal tail underflows here


@njit(cache=True, nogil=True)
def normal_cdf(x: float) -> float:
    return 0.5 * math.erfc(-x / math.sqrt(2.0))


@njit(cache=True, nogil=True)
def normal_pdf(x: float) -> float:
    return math.exp(-0.5 * x * x) / _ROOT_TWO_PI


@njit(cache=True, nogil=True, error_model="numpy")
def bivariate_pdf(a: float, b: float, r: float) -> float:
    """The density, which is also the slope of `bivariate_cdf` in r."""
    if abs(a) > _FAR or abs(b) > _FAR:
        return 0.0
    rest = (1 - r) * (1 + r)
    return math.exp((r * a * b - (a * a + b * b) / 2) / rest) / (2 * math.pi * math.sqrt(rest))


@njit(cache=True, nogil=True, error_model="numpy")
def bivariate_slope(a: float, b: float, r: float) -> float:
    """The slope of `bivariate_cdf` in a."""
    if abs(a) > _FAR:
        return 0.0
    return normal_pdf(a) * normal_cdf((b - r * a) / math.sqrt((1 - r) * (1 + r)))


@njit(cache=True, nogil=True, error_model="numpy")
def bivariate_cdf(a: float, b: float, r: float) -> float:
    """P(X < a, Y < b) for standard normal X and Y with correlation r. The limits may be infinite."""
    if math.isnan(a) or math.isnan(b) or math.isnan(r):
        return math.nan
    if a < -_FAR or b < -_FAR:
        return 0.0
    if a > _FAR or b > _FAR:
        return normal_cdf(min(a, b))
    if abs(r) < 0.925:
        start, stop = (0, 6) if abs(r) < 0.3 else (6, 18) if abs(r) < 0.75 else (18, 38)
        angle, total = math.asin(r), 0.0
        for k in range(start, stop):
            sine = math.sin(angle * _NODES[k])
            total += _WEIGHTS[k] * math.exp((sine * a * b - (a * a + b * b) / 2) / (1 - sine * sine))
        return max(normal_cdf(a) * normal_cdf(b) + total * angle / (2 * math.pi), 0.0)
    if r > 0:
        return max(normal_cdf(min(a, b)) - _short_of_perfect(a, b, r), 0.0)
    overlap = normal_cdf(min(a, b)) - normal_cdf(-max(a, b))
    return max(overlap, 0.0) + max(_short_of_perfect(a, -b, -r), 0.0)


@njit(cache=True, nogil=True, error_model="numpy")
def _short_of_perfect(a: float, b: float, r: float) -> float:
    """The density integrated over correlations from r to 1: a series exactly, its remainder by quadrature."""
    if r >= 1:
        return 0.0
    rest, product, gap = (1 - r) * (1 + r), a * b, (a - b) ** 2
    root, c, d = math.sqrt(rest), (4 - product) / 8, (12 - product) / 16
    series = 1 - c * (gap - rest) * (1 - d * gap / 5) / 3 + c * d * rest * rest / 5
    total = root * math.exp(-(gap / rest + product) / 2) * series
    if product > -100:
        tail = _ROOT_TWO_PI * normal_cdf(-abs(a - b) / root) * abs(a - b)
        total -= math.exp(-product / 2) * tail * (1 - c * gap * (1 - d * gap / 5) / 3)
    for k in range(18, 38):
        x = rest * _NODES[k] ** 2
        s, exponent = math.sqrt(1 - x), -(gap / x + product) / 2
        if exponent > -100:
            remainder = math.exp(-product * x / (2 * (1 + s) ** 2)) / s - (1 + c * x * (1 + d * x))
            total += root * _WEIGHTS[k] * math.exp(exponent) * remainder
    return total / (2 * math.pi)


@njit(cache=True, nogil=True, error_model="numpy")
def _fill_rectangles(edges: Array, r: Array, mass: Array, by_edge: Array, by_r: Array) -> None:
    for i in range(len(r)):
        # Mirror each side into the lower tail, where the corners' probabilities do not cancel.
        flip_x, flip_y = int(edges[i, 1] > -edges[i, 0]), int(edges[i, 3] > -edges[i, 2])
        side_x, side_y = 1 - 2 * flip_x, 1 - 2 * flip_y
        mirrored = side_x * side_y * r[i]
        for x in range(2):
            for y in range(2):
                a, b = side_x * edges[i, x], side_y * edges[i, 2 + y]
                if a < -_FAR or b < -_FAR:
                    continue
                sign = 1 if (x == flip_x) == (y == flip_y) else -1
                mass[i] += sign * bivariate_cdf(a, b, mirrored)
                by_edge[i, x] += sign * side_x * bivariate_slope(a, b, mirrored)
                by_edge[i, 2 + y] += sign * side_y * bivariate_slope(b, a, mirrored)
                by_r[i] += sign * side_x * side_y * bivariate_pdf(a, b, mirrored)


def rectangles(edges: Array, r: Array) -> tuple[Array, Array, Array]:
    """Each row's probability, and its slopes in the edges and in r. Rows are X's two limits, then Y's."""
    mass, by_edge, by_r = np.zeros(len(r)), np.zeros((len(r), 4)), np.zeros(len(r))
    _fill_rectangles(np.array(edges, float, order="C"), np.array(r, float), mass, by_edge, by_r)
    return mass.clip(0), by_edge, by_r


@njit(cache=True, nogil=True)
def _fill_cdf(a: Array, b: Array, r: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] = bivariate_cdf(a[i], b[i], r[i])


def bivariate_cdfs(a: ArrayLike, b: ArrayLike, r: ArrayLike) -> Array:
    """`bivariate_cdf` for arrays that broadcast together."""
    a, b, r = np.broadcast_arrays(a, b, r)
    out = np.empty(a.size)
    _fill_cdf(a.astype(float).ravel(), b.astype(float).ravel(), r.astype(float).ravel(), out)
    return out.reshape(a.shape)
