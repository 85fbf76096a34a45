"""A quick first fit of land shares, which tells the real estimators where to start and how far to step.

The neighbours' log psi are filled in and treated as data, so the likelihood is a product over cells and
needs no factorisation. It is biased where uses are absent, and never reported.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import minimize

from spatialcore.common.arrays import Array
from spatialcore.common.progress import Progress
from spatialcore.estimators.shares.cells import Cells, Coordinates
from spatialcore.numerics.dense import solve_positive
from spatialcore.numerics.orthant import Orthants
from spatialcore.numerics.sparse import NotPositiveDefinite
from spatialcore.problem import Problem

# Takes beta followed by theta; gives the log-likelihood and its gradient.
Objective = Callable[[Array], tuple[float, Array]]


@dataclass(frozen=True, eq=False)
class Pilot:
    point: Array  # beta, then theta
    curvature: Array  # minus the Hessian there, made positive definite
    rank: Array  # how tight each cell's limits are, in standard deviations


def pilot(problem: Problem, coordinates: Coordinates, progress: Progress) -> Pilot:
    cells, design, space = Cells(problem), problem.design, problem.space
    size, lags = design.size, coordinates.lags
    rows = design.dense().reshape(-1, size)
    gram = rows.T @ rows + problem.penalty
    depth = 1.0 * ~cells.exact  # how far below its limit each unseen log psi is taken to lie
    guess = cells.limits(coordinates.natural(coordinates.start)[1])[0] - depth
    point = np.append(solve_positive(gram, design.gradient(guess)), coordinates.start)
    curvature = block_diag(gram, problem.size * np.eye(len(coordinates.start)))
    orthants = Orthants(cells.exact, cells.bounded, depth)

    def gaps(point: Array) -> tuple[Array, Array, Array, Array]:
        rho, extra, _ = coordinates.natural(point[size:])
        limits, slopes = cells.limits(extra)
        lagged = space.W @ (limits - depth)
        return limits - rho * lagged - design.index(point[:size]), coordinates.shocks(extra), lagged, slopes

    def objective(point: Array) -> tuple[float, Array]:
        progress(0.0, "Finding a starting point")
        beta, (rho, extra, slopes) = point[:size], coordinates.natural(point[size:])
        gap, shocks, lagged, limit_slopes = gaps(point)
        value, by_gap, by_shocks = orthants.loglik(gap, shocks)
        jacobian, by_jacobian = cells.jacobian(extra)
        by_limit = by_gap - rho * (space.W.T @ by_gap)
        by_rho = np.array([space.logdet_slope(r) for r in rho]) - (by_gap * lagged).sum(axis=0)
        by_satiation = np.tensordot(by_limit, limit_slopes, 2) + by_jacobian.sum(axis=0)
        score = coordinates.score(extra, by_rho, by_satiation, by_shocks) * slopes
        total = value.sum() + jacobian.sum() + sum(map(space.logdet, rho)) - beta @ problem.penalty @ beta / 2
        # A pull towards the middle keeps this rough fit away from the edges of the range.
        pulled = total - point[size:] @ point[size:] / 2
        return pulled, np.append(-design.gradient(by_gap) - problem.penalty @ beta, score - point[size:])

    for turn in range(3 if lags else 2):
        point = climb(objective, point, curvature, tolerance=0.3)[0]
        gap, shocks = gaps(point)[:2]
        rank = gap / np.sqrt(np.diagonal(shocks, axis1=1, axis2=2))
        orthants = Orthants(cells.exact, cells.bounded, rank)
        if turn != 1 or not lags:
            curvature = _curvature(objective, point, curvature)
        depth = gap + np.matvec(shocks, orthants.loglik(gap, shocks)[1])
    return Pilot(point, curvature, rank)


def climb(
    objective: Objective, start: Array, curvature: Array, tolerance: float
) -> tuple[Array, float, bool]:
    """BFGS in coordinates that `curvature` makes round: the peak, its height, and whether it was reached."""
    axes = np.linalg.inv(np.linalg.cholesky(curvature)).T

    def downhill(step: Array) -> tuple[float, Array]:
        try:
            with np.errstate(all="ignore"):
                value, gradient = objective(start + axes @ step)
        except (np.linalg.LinAlgError, NotPositiveDefinite):
            return np.inf, np.zeros_like(step)
        return (-value, -gradient @ axes) if np.isfinite(value + gradient.sum()) else (np.inf, 0 * step)

    found = minimize(downhill, np.zeros(len(start)), jac=True, options={"gtol": tolerance, "maxiter": 300})
    reached = bool(np.isfinite(found.fun) and np.abs(found.jac).max() < 10 * tolerance)
    return start + axes @ found.x, -float(found.fun), reached


def _curvature(objective: Objective, point: Array, rough: Array) -> Array:
    root = np.linalg.cholesky(rough)
    axes, here = np.linalg.inv(root).T, objective(point)[1]
    bends = np.array([(here - objective(point + 0.05 * axis)[1]) @ axes / 0.05 for axis in axes.T])
    values, vectors = np.linalg.eigh((bends + bends.T) / 2)
    return root @ (vectors * np.maximum(np.abs(values), 1e-3)) @ vectors.T @ root.T
