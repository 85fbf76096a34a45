"""The index t = (S X b - c) / s, which at a given rho is linear in theta = (b, cut points)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.linalg import block_diag

from spatialcore.common.arrays import Array
from spatialcore.design import Design
from spatialcore.problem import Problem


@dataclass(frozen=True, eq=False)
class Index:
    problem: Problem
    scale: Literal["sigma", "own effect", "one"]  # s_i: sigma_i, S_ii or 1
    lam: float = 0.0  # a spatial error's part in sigma_i; `slope` needs it to be zero

    @property
    def cuts(self) -> int:
        return len(self.problem.model.extra_names)

    @property
    def penalty(self) -> Array:
        return block_diag(self.problem.penalty, np.zeros((self.cuts, self.cuts)))

    def neutral(self) -> Array:
        """A theta at which every outcome is possible."""
        return np.concatenate([np.zeros(self.problem.design.size), 1.0 + np.arange(self.cuts)])

    def design(self, rho: float) -> Design:
        """The design whose `index(theta)` is t."""
        design, scale = self.problem.design, self._scale(rho)
        if rho or self.lam:
            design = design.mapped(lambda columns: self.problem.space.solve(rho, columns) / scale)
        if not self.cuts:
            return design
        boundaries = self.cuts + 1
        at_cuts = -np.eye(boundaries)[:, 1:] / scale[:, :, None]
        columns = np.concatenate([np.repeat(design.unit[:, None], boundaries, axis=1), at_cuts], axis=2)
        return Design(np.zeros((design.units, 0)), columns, ())

    def slope(self, rho: float, t: Array) -> Array:
        """dt / drho, which is (S W mu - t ds/drho) / s."""
        space, scale = self.problem.space, self._scale(rho)
        mean = t[:, : self.problem.design.utilities] * scale
        if self.scale == "one" or not rho:
            scale_slope = np.zeros(space.size)
        elif self.scale == "sigma":
            scale_slope = space.variance_slope(rho) / (2 * scale[:, 0])
        else:
            scale_slope = space.own_effect_slope(rho)
        return (space.solve(rho, space.W @ mean) - t * scale_slope[:, None]) / scale

    def in_order(self, values: Array, covariance: Array) -> tuple[Array, Array]:
        """From (b, cut points, rho) to the problem's (b, rho, cut points)."""
        order = np.insert(np.arange(len(values) - 1), self.problem.design.size, len(values) - 1)
        return values[order], ((covariance + covariance.T) / 2)[np.ix_(order, order)]

    def _scale(self, rho: float) -> Array:
        space = self.problem.space
        if self.scale == "one" or not (rho or self.lam):
            return np.ones((space.size, 1))
        return (np.sqrt(space.variance(rho, self.lam)) if self.scale == "sigma" else space.own_effect(rho))[
            :, None
        ]


def with_column(design: Design, column: Array) -> Design:
    """The design with one more coefficient, the last, whose column is units by entries."""
    return replace(design, varying=np.concatenate([design.varying, column[:, :, None]], axis=2))


def unit_rows(design: Design, weights: Array) -> Array:
    """Each unit's term of `design.gradient(weights)`: units by coefficients."""
    own = [design.unit * weights[:, [utility]] for utility in design.free]
    return np.hstack([*own, np.einsum("ik,ikc->ic", weights, design.varying)])


def gram(design: Design, curvature: Array) -> Array:
    """The sum over units of D_i' C_i D_i, using the blocks of zeros in D_i."""
    unit, width, shared = design.unit, design.unit.shape[1], design.varying.shape[2]
    own = width * len(design.free)
    total = np.empty((design.size, design.size))
    weighted = (
        curvature @ design.varying if shared > 1 else np.einsum("ikl,ilc->ikc", curvature, design.varying)
    )
    for block, utility in enumerate(design.free):
        rows = slice(block * width, (block + 1) * width)
        for other in range(block + 1):
            columns = slice(other * width, (other + 1) * width)
            total[rows, columns] = unit.T @ (unit * curvature[:, utility, design.free[other], None])
            total[columns, rows] = total[rows, columns].T
        total[rows, own:] = unit.T @ weighted[:, utility]
    total[own:, :own] = total[:own, own:].T
    total[own:, own:] = np.tensordot(design.varying, weighted, axes=([0, 1], [0, 1]))
    return total


def masked(values: Array, keep: Array) -> Array:
    """`values` with zeros for the units not kept."""
    return values if keep.all() else np.where(keep.reshape(-1, *[1] * (values.ndim - 1)), values, 0.0)
