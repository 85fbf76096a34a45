"""A problem laid out for the compiled sampler: priors, tables, starting points and glides."""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import make_interp_spline
from scipy.special import ndtri

from spatialcore.common.arrays import Array
from spatialcore.common.progress import Progress
from spatialcore.estimators.estimate import RHO_LIMIT
from spatialcore.estimators.mcmc.moves import Chain, Glides, Posterior, Rows
from spatialcore.numerics.dense import solve_positive
from spatialcore.numerics.interpolation import STEP
from spatialcore.problem import Problem
from spatialcore.problem.latent_box import IndexBox

# The prior standard deviation of X b at a typical unit, for each coefficient, on the latent scale.
PRIOR_SD = 100.0
_SLOWEST_FOLLOWED = 0.02  # latent values that would follow a glide less than this, relatively, stay put


def build_posterior(problem: Problem, progress: Progress) -> Posterior:
    lag, error = problem.specification.has_lag, problem.specification.has_error
    space, X, observed = problem.space, problem.design.unit, problem.observed
    W = space.M if error else space.W if lag else sparse.csr_array(space.W.shape)
    filtered = W @ X if error else np.zeros_like(X)
    cross = X.T @ filtered
    grams = np.stack([X.T @ X, -cross - cross.T, filtered.T @ filtered])

    progress(0.0, "Preparing the neighbours")
    pattern = space.pattern(lag, error)
    constant, forwards, backwards = (space.precision(r, r, lag, error) for r in (0.0, 1.0, -1.0))
    terms = np.stack([constant, (forwards - backwards) / 2, (forwards + backwards) / 2 - constant])

    free_sigma = problem.model.has_sigma
    low, high = np.full((2, problem.size), [[-np.inf], [np.inf]])
    classes, scale = np.full(problem.size, -1, np.int64), 1.0
    if free_sigma:
        low, high = IndexBox(problem, pattern).bounds(np.empty(0))
        scale = np.mean(problem.y[observed] ** 2)
    else:
        classes[observed] = problem.y[observed]
    return Posterior(
        lag,
        error,
        free_sigma,
        columns=np.array(X.T, float, order="C"),
        grams=grams,
        prior=grams[0] / (problem.size * scale * PRIOR_SD**2) + problem.penalty,
        W=_rows(W),
        W_transposed=_rows(W.T),
        Q=Rows(pattern.indptr, pattern.indices, constant),
        Q_terms=terms,
        logdets=_logdet_table(problem, progress) if lag or error else np.zeros(2),
        classes=classes,
        low=low,
        high=high,
    )


def _rows(matrix: Any) -> Rows:
    matrix = sparse.csr_array(matrix)
    return Rows(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data.astype(float))


def _logdet_table(problem: Problem, progress: Progress) -> Array:
    """A spline through every other node of the weights' lattice, read off finely enough to join by lines."""
    logdet = problem.space.error_logdet if problem.specification.has_error else problem.space.logdet
    edge = math.atanh(RHO_LIMIT)
    half = math.ceil(edge / (2 * STEP))
    nodes, values = 2 * STEP * np.arange(-half, half + 1), []
    for done, node in enumerate(nodes):
        progress(done / len(nodes), "Preparing the neighbours")
        values.append(logdet(math.tanh(node)))
    return make_interp_spline(nodes, values, k=5)(np.linspace(-edge, edge, 16_001))


def start_chain(problem: Problem, posterior: Posterior, spatial: float, rng: np.random.Generator) -> Chain:
    """A rough start, different for every chain, so that their agreement means something."""
    y = problem.y[problem.observed]
    jitter = math.exp(0.3 * rng.standard_normal())
    if posterior.free_sigma:
        cuts, sigma = np.empty(0), y.std() * jitter
        z = np.clip(np.full(problem.size, y.mean()), posterior.low, posterior.high)
    else:
        counts = np.bincount(y, minlength=len(problem.model.outcomes)) + 0.5
        shares = np.concatenate([[0], np.cumsum(counts)]) / counts.sum()
        edges = ndtri(shares) * jitter
        cuts, sigma = edges - edges[1], 1.0
        middles = ndtri((shares[:-1] + shares[1:]) / 2) * jitter - edges[1]
        z = middles[np.where(problem.observed, problem.y, np.argmax(counts))]
    spatial *= posterior.lag or posterior.error
    target = z - posterior.lag * spatial * (problem.space.W @ z)
    beta = solve_positive(posterior.grams[0] + sigma**2 * posterior.prior, posterior.columns @ target)
    return Chain(z, beta, np.array([spatial]), np.array([sigma]), cuts)


def no_glides() -> Glides:
    whole, real = np.empty(0, np.int64), np.empty(0)
    return Glides(False, np.empty((0, 0)), whole, real, whole, whole, real, real, real)


def build_glides(problem: Problem, posterior: Posterior, pilot: Chain) -> Glides:
    """One glide for each yes-or-no column, the intercept included, and for each reference level.

    A pilot chain says how far a change spreads. Any speeds would be valid; these make long steps acceptable.
    """
    X, r, sigma = problem.design.unit, float(pilot.spatial[0]), float(pilot.sigma[0])
    directions = _directions(problem, posterior)
    if not len(directions):
        return no_glides()
    links = sparse.csr_array(posterior.W[::-1], shape=problem.space.W.shape).astype(bool)
    lag, lam = r * posterior.lag, r * posterior.error
    margin = 0.5 * sigma * np.sqrt(problem.space.variance(lag, lam, exact=True))
    one_sided = np.isinf(posterior.low) | np.isinf(posterior.high)
    one_sided &= (posterior.classes <= 0) | (posterior.classes == len(pilot.cuts) - 2)

    parts = []
    for direction in directions:
        index = X @ direction
        index[np.abs(index) < 1e-7] = 0.0
        speed = problem.space.solve(lag, index)
        speed[(np.abs(speed) < _SLOWEST_FOLLOWED * np.abs(speed).max()) | ~one_sided] = 0.0
        touched = (speed != 0) | (index != 0)
        units = np.flatnonzero(touched | (links @ touched))
        parts.append((units, index[units], speed[units]))
    units, index, speed = (np.concatenate(part) for part in zip(*parts, strict=True))
    sizes = np.array([len(part[0]) for part in parts], np.int64)
    # Small zones every round; wide ones in turn, so that all of them cost about as much as a sweep.
    period = np.ceil(np.sqrt(sizes / problem.size) * np.sqrt(sizes / problem.size).sum() / 2).astype(np.int64)
    start = np.concatenate([[0], np.cumsum(sizes)])
    return Glides(False, directions, period, 5 * sigma / np.sqrt(sizes), start, units, index, speed, margin)


def _directions(problem: Problem, posterior: Posterior) -> Array:
    X = problem.design.unit
    binary = ((X == 0) | (X == 1)).all(axis=0)
    directions = list(np.eye(X.shape[1])[binary])
    by_variable: dict[str, list[int]] = {}
    for position, column in enumerate(problem.terms.unit):
        if binary[position] and len(column.parts) == 1:
            by_variable.setdefault(column.parts[0][0].text, []).append(position)
    for positions in by_variable.values():
        reference = 1 - X[:, positions].sum(axis=1)
        direction = solve_positive(posterior.grams[0], X.T @ reference)
        if reference.any() and np.allclose(X @ direction, reference, atol=1e-6):
            directions.append(direction)
    return np.array(directions).reshape(len(directions), X.shape[1])
