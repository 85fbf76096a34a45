"""The compiled moves of the Gibbs sampler. Each leaves the posterior unchanged.

With r standing for rho or lambda, the errors are e = (I - r W) z - X b under a lag and
e = (I - r W)(z - X b) under spatial errors.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.random import Generator

from spatialcore.common.arrays import Array
from spatialcore.estimators.estimate import RHO_LIMIT
from spatialcore.numerics.blas import at, potrf, trtri
from spatialcore.numerics.truncated_sampler import sweep

_compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc"})


class Rows(NamedTuple):
    """A CSR matrix."""

    indptr: Array
    indices: Array
    values: Array


class Posterior(NamedTuple):
    """What stays fixed while a chain runs."""

    lag: bool
    error: bool
    free_sigma: bool
    columns: Array  # X'
    grams: Array  # the columns' cross-products once filtered, as a quadratic in r
    prior: Array  # the precision of b
    W: Rows
    W_transposed: Rows
    Q: Rows  # its structure only
    Q_terms: Array  # Q's values as a quadratic in r
    logdets: Array  # log|I - r W| at even steps of atanh(r) between the limits
    classes: Array  # each unit's class; -1 where there is none or it is held out
    low: Array  # the limits of the units without a class
    high: Array


class Glides(NamedTuple):
    """Directions in which b can move with the latent values in tow."""

    tuning: bool  # in the pilot only: try all in every round, and adjust the steps
    directions: Array  # a row for each
    period: Array  # each is tried once in this many rounds
    step: Array
    start: Array  # each one's part of the next three
    units: Array  # all whose error it changes
    push: Array  # X times the direction
    speed: Array  # how far their latent values should follow
    margin: Array  # for every unit, the distance from its limit within which it slows down


class Chain(NamedTuple):
    z: Array
    beta: Array
    spatial: Array  # r alone
    sigma: Array  # likewise
    cuts: Array  # from minus to plus infinity


@_compiled
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@_compiled
def _combine(first: Array, weight: float, second: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] = first[i] + weight * second[i]


@_compiled
def _filter(W: Rows, r: float, x: Array, out: Array) -> None:
    """out = x - r W x."""
    columns, entries, source = at(W.indices, 0), at(W.values, 0), at(x, 0)
    for i in range(len(x)):
        total = 0.0
        for k in range(W.indptr[i], W.indptr[i + 1]):
            total += entries[k] * source[columns[k]]
        out[i] = x[i] - r * total


@_compiled
def _fill_index(columns: Array, beta: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] = 0.0
    for j in range(len(beta)):
        _combine(out, beta[j], columns[j], out)


@_compiled
def _fill_root(posterior: Posterior, r: float, variance: float, root: Array) -> None:
    """The upper triangular U for which U U' is the covariance of b given the latent values."""
    size, grams = len(root), posterior.grams
    for j in range(size):
        for k in range(size):
            gram = grams[0, j, k] + r * (grams[1, j, k] + r * grams[2, j, k])
            root[j, k] = gram / variance + posterior.prior[j, k] if k >= j else 0.0
    if size:
        if potrf("L", (size, at(root, 0), size)) != 0:
            root[0, 0] = math.nan
        trtri("LN", (size, at(root, 0), size))


@_compiled
def _project(columns: Array, root: Array, x: Array, variance: float, out: Array) -> None:
    """out = U'X'x / variance."""
    for j in range(len(out)):
        out[j] = 0.0
    for j in range(len(out)):
        _combine(out, _dot(columns[j], x) / variance, root[j], out)


@_compiled
def _log_density(logdets: Array, linear: float, square: float, r: float) -> float:
    position = (math.atanh(r) / math.atanh(RHO_LIMIT) + 1) / 2 * (len(logdets) - 1)
    cell = min(int(position), len(logdets) - 2)
    logdet = logdets[cell] + (position - cell) * (logdets[cell + 1] - logdets[cell])
    return logdet + r * (linear - r * square / 2)


@_compiled
def _draw_spatial(logdets: Array, linear: float, square: float, r: float, rng: Generator) -> float:
    """Slice sampling (Neal 2003) of |I - r W| exp(linear r - square r^2 / 2)."""
    level = _log_density(logdets, linear, square, r) - rng.standard_exponential()
    left, right = -RHO_LIMIT, RHO_LIMIT
    while True:
        trial = left + (right - left) * rng.random()
        if not _log_density(logdets, linear, square, trial) < level:
            return trial
        left, right = (trial, right) if trial < r else (left, trial)


@_compiled
def _draw_regression(posterior: Posterior, chain: Chain, work: Array, small: Array, rng: Generator) -> None:
    """Draw r and b given z. A lag trades off against b, so it is drawn with b integrated out."""
    index, errors, own, lagged = work[0], work[1], work[2], work[3]
    centre, slope, root = small[0], small[1], small[2:]
    variance, r = chain.sigma[0] ** 2, chain.spatial[0]
    _combine(chain.z, -1.0 * posterior.error, index, own)
    _filter(posterior.W, 1.0, own, lagged)
    _combine(own, -1.0, lagged, lagged)
    linear, square = _dot(own, lagged) / variance, _dot(lagged, lagged) / variance
    if posterior.error:
        r = _draw_spatial(posterior.logdets, linear, square, r, rng)
        _fill_root(posterior, r, variance, root)
        _filter(posterior.W, r, chain.z, errors)
        _filter(posterior.W_transposed, r, errors, own)
        _project(posterior.columns, root, own, variance, centre)
    else:
        _fill_root(posterior, 0.0, variance, root)
        _project(posterior.columns, root, own, variance, centre)
        if posterior.lag:
            _project(posterior.columns, root, lagged, variance, slope)
            linear, square = linear - _dot(centre, slope), square - _dot(slope, slope)
            r = _draw_spatial(posterior.logdets, linear, square, r, rng)
            _combine(centre, -r, slope, centre)
    for j in range(len(centre)):
        centre[j] += rng.standard_normal()
    for j in range(len(centre)):
        chain.beta[j] = _dot(root[j], centre)
    chain.spatial[0] = r
    _fill_index(posterior.columns, chain.beta, index)
    _combine(chain.z, -1.0 * posterior.error, index, own)
    _filter(posterior.W, r, own, errors)
    _combine(errors, posterior.error - 1.0, index, errors)


@_compiled
def _glide(
    posterior: Posterior, glides: Glides, d: int, chain: Chain, work: Array, limits: Array, rng: Generator
) -> None:
    """A Metropolis step of b along one direction that carries the latent values with it.

    Given z, the coefficient of a zone where one outcome is rare can hardly move. So shift z too, each value
    along softplus(w + step) from its limit: freely when far from it, never across it.
    """
    errors, moved, change, new_errors = work[1], work[2], work[4], work[3]
    z, direction, r = chain.z, glides.directions[d], chain.spatial[0]
    step = glides.step[d] * rng.standard_normal() * math.exp(0.7 * rng.standard_normal())
    gain, first, last = 0.0, glides.start[d], glides.start[d + 1]
    for k in range(first, last):
        i = glides.units[k]
        moved[i] = z[i]
        if glides.speed[k] != 0:
            limit, unit = limits[0, i], glides.margin[i]
            if limit == -math.inf:
                limit, unit = limits[1, i], -unit
            if math.isinf(limit):
                moved[i] += step * glides.speed[k]
            else:
                slide = step * glides.speed[k] / unit
                rest = math.exp((limit - z[i]) / unit)
                slowed = math.log(1 - rest + rest * math.exp(-slide))
                moved[i] += unit * (slide + slowed)
                gain -= slowed
        change[i] = moved[i] - z[i] - posterior.error * step * glides.push[k]
    W = posterior.W
    for k in range(first, last):
        i = glides.units[k]
        shift = change[i] - (1 - posterior.error) * step * glides.push[k]
        for link in range(W.indptr[i], W.indptr[i + 1]):
            shift -= r * W.values[link] * change[W.indices[link]]
        gain -= shift * (errors[i] + shift / 2) / chain.sigma[0] ** 2
        new_errors[i] = errors[i] + shift
    for j in range(len(direction)):
        if direction[j] != 0:
            row = posterior.prior[j]
            gain -= step * direction[j] * (_dot(row, chain.beta) + step * _dot(row, direction) / 2)
    accept = math.isfinite(gain) and gain > -rng.standard_exponential()
    for k in range(first, last):
        i = glides.units[k]
        change[i] = 0.0
        if accept:
            z[i], errors[i] = moved[i], new_errors[i]
            work[0, i] += step * glides.push[k]
    if accept:
        _combine(chain.beta, step, direction, chain.beta)
    if glides.tuning:
        glides.step[d] *= 1.18 if accept else 0.9  # settles where two steps in five are accepted


@_compiled
def _stretch_class(posterior: Posterior, chain: Chain, k: int, work: Array, rng: Generator) -> None:
    """Draw the width of class k, stretching the latent values in it and shifting all above.

    Drawn given z, a cut point could move only as far as the nearest latent value.
    """
    errors, share, effect = work[1], work[2], work[3]
    floor, width, members = chain.cuts[k], chain.cuts[k + 1] - chain.cuts[k], 0
    for i in range(len(share)):
        share[i] = min(max((chain.z[i] - floor) / width, 0.0), 1.0)
        members += 0 < share[i] < 1
    _filter(posterior.W, chain.spatial[0], share, effect)
    # The width x has density x^members exp(linear x - square x^2 / 2): a normal bounds it, touching at the mode.
    square = _dot(effect, effect)
    linear = square * width - _dot(effect, errors)
    mode = max((linear + math.sqrt(linear**2 + 4 * square * members)) / (2 * square), 1e-300)
    for _ in range(len(share) + 100):
        trial = (linear + members / mode) / square + rng.standard_normal() / math.sqrt(square)
        ratio = trial / mode
        if trial > 0 and members * (ratio - 1 - math.log(ratio)) < rng.standard_exponential():
            _combine(chain.z, trial - width, share, chain.z)
            _combine(errors, trial - width, effect, errors)
            for above in range(k + 1, len(chain.cuts)):
                chain.cuts[above] += trial - width
            return


@_compiled
def _draw_scale(posterior: Posterior, chain: Chain, work: Array, rng: Generator) -> None:
    """Draw sigma; where it is fixed at one, rescale z, b and the cut points together (Liu and Wu 1999)."""
    squares, count = _dot(work[1], work[1]), len(chain.z)
    if not posterior.free_sigma:
        count += len(chain.beta) + len(chain.cuts) - 3
        for j in range(len(chain.beta)):
            squares += chain.beta[j] * _dot(posterior.prior[j], chain.beta)
    factor = math.sqrt(2 * rng.standard_gamma(count / 2) / squares)
    if posterior.free_sigma:
        chain.sigma[0] = 1 / factor
        return
    for values in (chain.z, chain.beta, chain.cuts, work[0]):
        for i in range(len(values)):
            values[i] *= factor


@_compiled
def _draw_latent(
    posterior: Posterior, chain: Chain, work: Array, limits: Array, values: Array, rng: Generator
) -> None:
    r, terms = chain.spatial[0], posterior.Q_terms
    for k in range(len(values)):
        values[k] = terms[0, k] + r * (terms[1, k] + r * terms[2, k])
    for i, k in enumerate(posterior.classes):
        limits[0, i] = posterior.low[i] if k < 0 else chain.cuts[k]
        limits[1, i] = posterior.high[i] if k < 0 else chain.cuts[k + 1]
    if posterior.error:
        _filter(posterior.W, r, work[0], work[2])
    _filter(posterior.W_transposed, r, work[2] if posterior.error else work[0], work[3])
    Q = posterior.Q
    sweep(Q.indptr, Q.indices, values, work[3], chain.sigma[0], limits[0], limits[1], chain.z, rng)


@_compiled
def advance(
    posterior: Posterior,
    glides: Glides,
    first_round: int,
    rounds: int,
    chain: Chain,
    draws: Array,
    rng: Generator,
) -> None:
    """Fill each row of `draws` after `rounds` more rounds of all the moves."""
    size, count = len(chain.z), len(chain.beta)
    work = np.empty((5, size))  # X b, the errors, two spare rows, and a row kept at zero between glides
    limits, small, values = (
        np.empty((2, size)),
        np.empty((count + 2, count)),
        np.empty(len(posterior.Q.indices)),
    )
    for i in range(size):
        work[4, i] = 0.0
    _fill_index(posterior.columns, chain.beta, work[0])
    for row in range(len(draws)):
        for turn in range(first_round + row * rounds, first_round + (row + 1) * rounds):
            _draw_latent(posterior, chain, work, limits, values, rng)
            _draw_regression(posterior, chain, work, small, rng)
            for d in range(len(glides.period)):
                if glides.tuning or (turn + d) % glides.period[d] == 0:
                    _glide(posterior, glides, d, chain, work, limits, rng)
            for k in range(1, len(chain.cuts) - 2):
                _stretch_class(posterior, chain, k, work, rng)
            _draw_scale(posterior, chain, work, rng)
        extra = count + int(posterior.lag or posterior.error)
        for j in range(draws.shape[1]):
            if j < extra:
                draws[row, j] = chain.beta[j] if j < count else chain.spatial[0]
            else:
                draws[row, j] = chain.sigma[0] if posterior.free_sigma else chain.cuts[2 + j - extra]
