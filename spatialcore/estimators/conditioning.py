"""Estimate on well-conditioned columns, and report the coefficients of the columns that the user wrote."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from spatialcore.common.arrays import Array
from spatialcore.design.conditioning import conditioned
from spatialcore.estimators.estimate import Estimate
from spatialcore.problem import Problem


@dataclass(frozen=True, eq=False)
class Conditioned:
    problem: Problem
    change: Array | None  # takes its coefficients to the user's; None if they are the same

    @classmethod
    def of(cls, problem: Problem) -> "Conditioned":
        design = problem.design
        width, own = design.unit.shape[1], design.unit.shape[1] * len(design.free)
        # A random coefficient belongs to its column as it stands.
        random = getattr(problem.model, "random_positions", ())
        unit, on_unit = conditioned(design.unit, [k % width for k in random if k < own])
        flat = design.varying.reshape(design.units * design.utilities, design.varying.shape[2])
        varying, on_varying = conditioned(flat, [k - own for k in random if k >= own])
        if unit is design.unit and varying is flat:
            return cls(problem, None)
        change = block_diag(*[on_unit] * len(design.free), on_varying)
        better = replace(design, unit=unit, varying=varying.reshape(design.varying.shape))
        return cls(replace(problem, design=better, penalty=change.T @ problem.penalty @ change), change)

    def coefficients(self, beta: Array) -> Array:
        """From the user's to this problem's."""
        return beta if self.change is None else solve_triangular(self.change, beta)

    def reported(self, estimate: Estimate) -> Estimate:
        if self.change is None:
            return estimate
        change = block_diag(self.change, np.eye(len(estimate.values) - len(self.change)))
        details = dict(estimate.details)
        if "inverse_hessian" in details:
            details["inverse_hessian"] = (change @ details["inverse_hessian"] @ change.T).tolist()
        # The covariance of such coefficients is too near singular to be factorised afterwards.
        if np.isfinite(root := estimate.covariance_root()).all():
            details["covariance_root"] = (change @ root).tolist()
        return replace(
            estimate,
            values=change @ estimate.values,
            covariance=change @ estimate.covariance @ change.T,
            draws=None if estimate.draws is None else estimate.draws @ change.T,
            details=details,
        )
