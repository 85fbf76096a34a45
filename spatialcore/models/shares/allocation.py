"""How a cell divides its land, given each inside use's attraction psi.

The cell maximises  sum_k (gamma_k / alpha_k) psi_k ((x_k / gamma_k + 1)^alpha_k - 1) + x_K^alpha_K / alpha_K
subject to sum x = area (Bhat, Dubey, Alam and Khushefati, equation 1; alpha = 0 is the logarithmic limit).
With L the marginal value of land and curvature a = 1 - alpha,

    x_k = gamma_k max((psi_k / L)^(1 / a_k) - 1, 0),      x_K = L^(-1 / a_K).

Arrays of `curvature` hold the outside use last; a log psi of minus infinity bars a use.
"""

import math
from functools import lru_cache

import numpy as np
from numba import njit
from scipy.special import ndtri

from spatialcore.common.arrays import Array
from spatialcore.numerics.threads import in_halves

DRAWS = 512
_DRAWS_WORTH_A_THREAD = 100_000
_LARGEST_LOG = 300.0  # keeps psi times gamma finite


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _divide_logarithmic(log_psi: Array, area: float, gamma: Array, land: Array) -> None:
    inside = log_psi.size
    for k in range(inside):
        land[k] = math.exp(min(log_psi[k], _LARGEST_LOG))
    # L only rises as the uses worth less than it leave, so this ends within one pass a use.
    value = 1.0 / area
    for _ in range(inside):
        worth, room = 1.0, area
        for k in range(inside):
            if land[k] > value:
                worth += gamma[k] * land[k]
                room += gamma[k]
        if worth <= value * room:
            break
        value = worth / room
    land[inside] = 1.0 / value
    for k in range(inside):
        land[k] = gamma[k] * max(land[k] * land[inside] - 1.0, 0.0)


@njit(cache=True, nogil=True, error_model="numpy")
def _divide_curved(log_psi: Array, area: float, gamma: Array, curvature: Array, land: Array) -> None:
    inside = log_psi.size
    # Demand is convex and falling in log L, so Newton's method climbs safely from the value at
    # which the keenest use alone would fill the cell.
    log_value = -curvature[inside] * math.log(area)
    for k in range(inside):
        log_value = max(log_value, log_psi[k] - curvature[k] * math.log1p(area / gamma[k]))
    for _ in range(100):
        land[inside] = math.exp(-log_value / curvature[inside])
        demand, slope = land[inside], land[inside] / curvature[inside]
        for k in range(inside):
            land[k] = 0.0
            if log_psi[k] > log_value:
                land[k] = gamma[k] * math.expm1((log_psi[k] - log_value) / curvature[k])
                demand += land[k]
                slope += (land[k] + gamma[k]) / curvature[k]
        if demand - area <= 1e-13 * area:
            break
        log_value += (demand - area) / slope


@njit(cache=True, nogil=True, error_model="numpy")
def _allocate(log_psi: Array, area: Array, gamma: Array, curvature: Array) -> Array:
    cells, inside = log_psi.shape
    land = np.empty((cells, inside + 1))
    logarithmic = bool((curvature == 1.0).all())
    for q in range(cells):
        if logarithmic:
            _divide_logarithmic(log_psi[q], area[q], gamma, land[q])
        else:
            _divide_curved(log_psi[q], area[q], gamma, curvature, land[q])
        land[q] *= area[q] / land[q].sum()
    return land


@njit(cache=True, nogil=True, error_model="numpy")
def _average(
    mean: Array, root: Array, area: Array, gamma: Array, curvature: Array, noise: Array, order: int
) -> tuple[Array, Array, Array]:
    cells, inside = mean.shape
    shares = np.zeros((cells, inside + 1))
    by_mean = np.zeros((cells if order > 0 else 0, inside + 1, inside))
    by_root = np.zeros((cells if order > 1 else 0, inside + 1, inside, inside))
    log_psi, land, give = np.empty(inside), np.empty(inside + 1), np.empty(inside + 1)
    logarithmic = bool((curvature == 1.0).all())
    for q in range(cells):
        weight = 1.0 / (area[q] * len(noise))
        for r in range(len(noise)):
            for k in range(inside):
                log_psi[k] = mean[q, k]
                for m in range(k + 1):
                    log_psi[k] += root[q, k, m] * noise[r, m]
            if logarithmic:
                _divide_logarithmic(log_psi, area[q], gamma, land)
            else:
                _divide_curved(log_psi, area[q], gamma, curvature, land)
            for k in range(inside + 1):
                shares[q, k] += weight * land[k]
            if order == 0:
                continue
            # dx_k / dlog psi_j = give_j ([k = j] - give_k / sum(give)), over the uses in use.
            total = give[inside] = land[inside] / curvature[inside]
            for k in range(inside):
                give[k] = (land[k] + gamma[k]) / curvature[k] if land[k] > 0.0 else 0.0
                total += give[k]
            for j in range(inside):
                if give[j] == 0.0:
                    continue
                part = weight * give[j] / total
                for k in range(inside + 1):
                    slope = part * ((total if k == j else 0.0) - give[k])
                    by_mean[q, k, j] += slope
                    if order > 1:
                        for m in range(j + 1):
                            by_root[q, k, j, m] += slope * noise[r, m]
    return shares, by_mean, by_root


@njit(cache=True, nogil=True, error_model="numpy")
def _presence(mean: Array, root: Array, area: Array, gamma: Array, curvature: Array, noise: Array) -> Array:
    """The chance that the last inside use is present: its psi beats L as set by the other uses."""
    cells, inside = mean.shape
    last = inside - 1
    chance = np.zeros(cells)
    log_psi, land = np.empty(inside), np.empty(inside + 1)
    logarithmic = bool((curvature == 1.0).all())
    for q in range(cells):
        for r in range(len(noise)):
            for k in range(inside):
                log_psi[k] = mean[q, k]
                for m in range(min(k + 1, last)):
                    log_psi[k] += root[q, k, m] * noise[r, m]
            centre, log_psi[last] = log_psi[last], -np.inf
            if logarithmic:
                _divide_logarithmic(log_psi, area[q], gamma, land)
            else:
                _divide_curved(log_psi, area[q], gamma, curvature, land)
            margin = (centre + curvature[inside] * math.log(land[inside])) / root[q, last, last]
            chance[q] += 0.5 * math.erfc(-margin / math.sqrt(2.0))
    return chance / len(noise)


@lru_cache(maxsize=32)
def _noise(dimensions: int, draws: int) -> Array:
    """Fixed quasi-random normal draws with exactly zero mean and unit covariance."""
    from scipy.stats import qmc

    points = qmc.Sobol(dimensions, rng=7).random(draws)
    noise = ndtri((np.floor(points * draws) + 0.5) / draws)
    spread, axes = np.linalg.eigh(noise.T @ noise / draws)
    return np.ascontiguousarray(noise @ (axes / np.sqrt(spread)) @ axes.T)


def _plain(*arrays: Array) -> list[Array]:
    # One layout and type, so that each kernel is compiled once.
    return [np.array(array, dtype=float, order="C") for array in arrays]


def allocate(log_psi: Array, area: Array, gamma: Array, curvature: Array) -> Array:
    """Land in each use, cells by uses with the outside use last."""
    return _allocate(*_plain(log_psi, area, gamma, curvature))


def _averages(
    mean: Array, root: Array, area: Array, gamma: Array, curvature: Array, draws: int, order: int
) -> tuple[Array, Array, Array]:
    mean, root, area, gamma, curvature = _plain(mean, root, area, gamma, curvature)
    rest = gamma, curvature, _noise(mean.shape[1], draws), order
    if len(mean) * draws < _DRAWS_WORTH_A_THREAD:
        return _average(mean, root, area, *rest)
    shares, by_mean, by_root = in_halves(_average, (mean, root, area), *rest)
    return shares, by_mean, by_root


def expected_shares(
    mean: Array, covariance: Array, area: Array, gamma: Array, curvature: Array, draws: int = DRAWS
) -> Array:
    """Each use's mean share of its cell, when log psi is normal with these moments."""
    return _averages(mean, np.linalg.cholesky(covariance), area, gamma, curvature, draws, 0)[0]


def share_slopes(mean: Array, covariance: Array, area: Array, gamma: Array, curvature: Array) -> Array:
    """The exact derivative of `expected_shares` in the mean: cells by uses by inside uses."""
    return _averages(mean, np.linalg.cholesky(covariance), area, gamma, curvature, DRAWS, 1)[1]


def share_covariance_slopes(
    mean: Array, covariance: Array, area: Array, gamma: Array, curvature: Array
) -> Array:
    """The derivative of `expected_shares` in the covariance: a symmetric matrix for each cell and use."""
    root = np.linalg.cholesky(covariance)
    by_root = _averages(mean, root, area, gamma, curvature, DRAWS, 2)[2]
    # Back through the Cholesky factorisation (Murray 2016, "Differentiation of the Cholesky decomposition").
    size = mean.shape[1]
    lower = (root.mT[:, None] @ by_root) * (np.tri(size) - np.eye(size) / 2)
    inverse = np.linalg.inv(root)[:, None]
    slopes = inverse.mT @ lower @ inverse
    return (slopes + slopes.mT) / 2


def presence(mean: Array, covariance: Array, area: Array, gamma: Array, curvature: Array) -> Array:
    """The chance that each inside use takes any land: cells by inside uses."""
    inside = mean.shape[1]
    chance = np.empty(mean.shape)
    for use in range(inside):
        order = [k for k in range(inside) if k != use] + [use]
        root = np.linalg.cholesky(covariance[:, order][:, :, order])
        arrays = _plain(mean[:, order], root, area, gamma[order], curvature[[*order, inside]])
        arrays.append(_noise(inside, DRAWS))
        chance[:, use] = _presence(*arrays)
    return chance
