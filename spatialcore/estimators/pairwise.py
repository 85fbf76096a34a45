"""Pairwise likelihood for binary and ordered probit (Bhat 2011; Bille and Leorato 2017).

    maximise  sum over linked pairs of  w_ij log P(y_i, y_j),    w_ij = (W_ij + W_ji) / 4

P is a bivariate normal integral with the model's exact means, variances and covariance. The weights make each
unit count about once. Pairs overlap, so the covariance is inv(H) J inv(H), and CLIC = loglik - tr(J inv(H)).
With a `band`, the units within it take the place of W in the pairs and their weights, so that CLIC can compare
one W with another.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag
from scipy.optimize import minimize

from spatialcore.common.arrays import Array
from spatialcore.common.errors import FitError
from spatialcore.common.progress import Progress, portion, silent
from spatialcore.estimators import ml
from spatialcore.estimators.estimate import RHO_LIMIT, Estimate
from spatialcore.estimators.pairs import pairs_within
from spatialcore.numerics.bivariate import rectangles
from spatialcore.numerics.dense import invert_positive
from spatialcore.numerics.sparse import Pattern
from spatialcore.problem import Problem

MAPS = 1000  # simulated for J, which puts about 2% of noise in a standard error
_MAPS_AT_ONCE = 50
_PAIRS_AT_ONCE = 4096
_FLOOR = 1e-12  # added to each probability, below which the integral has too few digits
_FAR = 1e3  # stands in for an infinite edge


def estimate(problem: Problem, progress: Progress = silent) -> Estimate:
    progress(0.0, "Preparing the neighbours")
    likelihood = PairLikelihood(problem)
    values = _maximise(likelihood, portion(progress, 0.05, 0.6))
    margins = likelihood.margins(values)
    loglik, score, _ = likelihood.observed(margins)
    sensitivity, variability = likelihood.godambe(margins, portion(progress, 0.6, 1.0))
    # The penalty enters both, so that a coefficient it alone holds keeps the prior's spread.
    bread = invert_positive(sensitivity + likelihood.penalty)
    covariance = bread @ (variability + likelihood.penalty) @ bread
    score -= likelihood.penalty @ values
    at_bound = abs(values[problem.design.size]) > RHO_LIMIT - 1e-6
    return Estimate(
        values,
        (covariance + covariance.T) / 2,
        converged=bool(at_bound or score @ bread @ score < 1e-3),
        loglik=loglik,
        likelihood="composite",
        details={"clic": loglik - float(np.vdot(variability, bread)), "pairs": int(likelihood.linked.sum())},
    )


@dataclass(frozen=True, eq=False)
class Margins:
    """The distribution of each pair's latent values. Slopes are in rho or lambda unless they say otherwise."""

    values: Array
    mean: Array
    mean_slopes: Array  # units by coefficients, then rho or lambda
    scale: Array
    scale_slope: Array
    correlation: Array
    correlation_slope: Array


class PairLikelihood:
    """A unit without neighbours is paired with nothing, and a held-out outcome may be anything."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.lag = problem, problem.specification.has_lag
        band = problem.specification.band
        W = _partners(problem, band) if band else problem.space.W if self.lag else problem.space.M
        links = sparse.triu(W + W.T, 1, format="coo")
        if not (problem.observed[links.row] & problem.observed[links.col]).any():
            raise FitError(
                "No two neighbours both have an outcome, so there are no pairs. Use more neighbours."
            )
        alone = np.setdiff1d(np.arange(problem.size), np.concatenate([links.row, links.col]))
        self.pairs = np.column_stack([np.concatenate([ends, alone]) for ends in (links.row, links.col)])
        self.linked = np.arange(len(self.pairs)) < links.nnz
        self.weights = np.concatenate([links.data / 4, np.ones(len(alone))])
        self.seen = problem.observed[self.pairs]
        self.seen[:, 1] &= self.linked
        self.pattern = own = problem.space.pattern(self.lag, not self.lag)
        if band:
            self.pattern = Pattern(own.matrix(np.ones(len(own.rows))) + W)
        self._own = self.pattern.positions(own.rows, own.indices)
        self._positions = self.pattern.positions(*self.pairs.T)
        self.penalty = block_diag(problem.penalty, np.zeros((1 + len(problem.model.extra_names),) * 2))

    def margins(self, values: Array) -> Margins:
        space, X = self.problem.space, self.problem.design.unit
        beta, r = values[: X.shape[1]], float(values[X.shape[1]])
        columns = space.solve(r, X) if self.lag else X
        mean = columns @ beta
        by_spatial = space.solve(r, space.W @ mean) if self.lag else np.zeros(len(mean))
        step = 1e-6 * (1 - abs(r))
        (scale, correlation), (next_scale, next_correlation) = self._spread(r), self._spread(r + step)
        return Margins(
            values,
            mean,
            np.column_stack([columns, by_spatial]),
            scale,
            (next_scale - scale) / step,
            correlation,
            (next_correlation - correlation) / step,
        )

    def _spread(self, r: float) -> tuple[Array, Array]:
        precision = np.zeros(len(self.pattern.rows))
        precision[self._own] = self.problem.space.precision(r, r, self.lag, not self.lag)
        covariance = self.pattern.factor(precision).inverse()
        scale = np.sqrt(covariance[self.pattern.diagonal])
        return scale, self.linked * covariance[self._positions] / scale[self.pairs].prod(axis=1)

    def _batches(self) -> Iterator[slice]:
        return (slice(start, start + _PAIRS_AT_ONCE) for start in range(0, len(self.pairs), _PAIRS_AT_ONCE))

    def _terms(self, margins: Margins, batch: slice, classes: Array) -> tuple[Array, Array]:
        """The probability of these classes for each pair in the batch, and the score of its logarithm."""
        model: Any = self.problem.model
        units, seen, spatial = self.pairs[batch], self.seen[batch], self.problem.design.size
        cuts = model.cuts(margins.values[spatial + 1 :])
        # Arrays of pairs by the two units by the lower and upper edge.
        which = np.where(seen[:, :, None], classes[..., None] + [0, 1], [0, len(cuts) - 1])
        scale = margins.scale[units][:, :, None]
        edges = np.clip((cuts[which] - margins.mean[units][:, :, None]) / scale, -_FAR, _FAR)
        mass, by_edge, by_correlation = rectangles(edges.reshape(-1, 4), margins.correlation[batch])
        by_cut = by_edge.reshape(edges.shape) / scale

        by_index = -np.einsum("pu,puk->pk", by_cut.sum(axis=2), margins.mean_slopes[units])
        by_index[:, spatial] += by_correlation * margins.correlation_slope[batch]
        by_index[:, spatial] -= np.einsum("pue,pue,pu->p", by_cut, edges, margins.scale_slope[units])
        by_cuts = [(by_cut * (which == k)).sum(axis=(1, 2)) for k in range(2, len(cuts) - 1)]
        return mass, np.column_stack([by_index, *by_cuts]) / (mass + _FLOOR)[:, None]

    def observed(self, margins: Margins) -> tuple[float, Array, Array]:
        """The log-likelihood, its score, and the sum of the pairs' squared scores."""
        size = len(margins.values)
        loglik, score, squares = 0.0, np.zeros(size), np.zeros((size, size))
        for batch in self._batches():
            mass, scores = self._terms(margins, batch, self.problem.y[self.pairs[batch]])
            weights = self.weights[batch]
            loglik += float(weights @ np.log(mass + _FLOOR))
            score += weights @ scores
            squares += (scores.T * weights) @ scores
        return loglik, score, squares

    def godambe(self, margins: Margins, progress: Progress = silent) -> tuple[Array, Array]:
        """H exactly, by summing over each pair's possible outcomes; J from maps simulated from the fit."""
        problem, size = self.problem, len(margins.values)
        parameters, rng = problem.unpack(margins.values), np.random.default_rng(problem.specification.seed)
        maps = np.empty((problem.size, MAPS), np.uint8)
        for start in range(0, MAPS, _MAPS_AT_ONCE):
            progress(0.5 * start / MAPS, "Measuring the uncertainty")
            maps[:, start : start + _MAPS_AT_ONCE] = problem.simulate(parameters, rng, _MAPS_AT_ONCE).T
        sensitivity, totals = np.zeros((size, size)), np.zeros((size, MAPS))
        for batch in self._batches():
            seen = self.seen[batch]
            first, second = (maps[self.pairs[batch, end]] * seen[:, end, None] for end in (0, 1))
            for classes in itertools.product(range(len(problem.model.outcomes)), repeat=2):
                progress(0.5 + 0.5 * batch.start / len(self.pairs), "Measuring the uncertainty")
                mass, scores = self._terms(margins, batch, np.array(classes))
                # An outcome that is not seen has one possibility, filed under class zero.
                weighted = scores.T * self.weights[batch] * (seen | (np.array(classes) == 0)).all(axis=1)
                sensitivity += (weighted * mass) @ scores
                totals += weighted @ ((first == classes[0]) & (second == classes[1])).astype(float)
        return sensitivity, totals @ totals.T / MAPS


def _partners(problem: Problem, band: float) -> sparse.csr_array:
    """For each unit, equal weights on the others within the band."""
    pairs = pairs_within(problem, band)
    rows, columns = pairs.ravel(), pairs[::-1].ravel()
    return sparse.csr_array((1 / np.bincount(rows)[rows], (rows, columns)), shape=(problem.size,) * 2)


def _maximise(likelihood: PairLikelihood, progress: Progress) -> Array:
    """BFGS from the fit without space, in coordinates that have no bounds and about unit curvature."""
    problem, spatial = likelihood.problem, likelihood.problem.design.size
    plain = replace(problem, specification=problem.specification.model_copy(update={"structure": "none"}))
    first = ml.estimate(plain, portion(progress, 0.0, 0.1)).values
    start = np.concatenate([first[:spatial], [0.0], np.log(np.diff(first[spatial:], prepend=0))])

    def natural(theta: Array) -> tuple[Array, Array]:
        angle, gaps = theta[spatial], np.exp(theta[spatial + 1 :])
        values = np.concatenate([theta[:spatial], [RHO_LIMIT * np.sin(angle)], np.cumsum(gaps)])
        return values, block_diag(np.eye(spatial), RHO_LIMIT * np.cos(angle), np.tri(len(gaps)) * gaps)

    values, jacobian = natural(start)
    curvature = (
        jacobian.T @ (likelihood.observed(likelihood.margins(values))[2] + likelihood.penalty) @ jacobian
    )
    # Where the data say little about the angle, a first step must still not leap round the circle.
    curvature[spatial, spatial] += 0.1 * problem.size
    root = np.linalg.cholesky(invert_positive(curvature / problem.size))
    calls = itertools.count()

    def objective(step: Array) -> tuple[float, Array]:
        progress(1 - 0.9 * 0.92 ** next(calls), "Searching for the best fit")
        values, jacobian = natural(start + root @ step)
        loglik, score, _ = likelihood.observed(likelihood.margins(values))
        pull = likelihood.penalty @ values
        return (values @ pull / 2 - loglik) / problem.size, (pull - score) @ jacobian @ root / problem.size

    options = {"gtol": 1e-3 / np.sqrt(problem.size), "norm": 2, "maxiter": 200}
    found = minimize(objective, np.zeros(len(start)), jac=True, method="BFGS", options=options)
    return natural(start + root @ found.x)[0]
