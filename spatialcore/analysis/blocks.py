"""Some of a design's columns, kept apart so that a change in one variable costs only the columns it touches."""

from dataclasses import dataclass, replace

import numpy as np

from spatialcore.arrays import Array
from spatialcore.design import Design
from spatialcore.models.base import spread_through
from spatialcore.numerics.space import Space


@dataclass(frozen=True, eq=False)
class Block:
    design: Design
    positions: Array  # of its coefficients among all `size` of them
    size: int

    @classmethod
    def whole(cls, design: Design) -> "Block":
        return cls(design, np.arange(design.size), design.size)

    @classmethod
    def within(cls, full: Design, unit: Array, varying: Array, unit_at: Array, varying_at: Array) -> "Block":
        """The columns that are not all zero, given where each stands in the full design."""
        in_unit, in_varying = unit.any(axis=0), varying.any(axis=(0, 1))
        width, utilities = full.unit.shape[1], len(full.free)
        own = width * np.arange(utilities)[:, None] + unit_at[in_unit]
        positions = np.concatenate([own.ravel(), width * utilities + varying_at[in_varying]])
        return cls(Design(unit[:, in_unit], varying[:, :, in_varying], full.free), positions, full.size)

    def index(self, beta: Array) -> Array:
        return self.design.index(beta[self.positions])

    def lagged(self, space: Space) -> "Block":
        return replace(self, design=self.design.mapped(space.W.dot))

    def spread(self, space: Space, rho: Array) -> "Block":
        """The columns after neighbours have acted: their index is a latent mean."""
        design = self.design
        if not rho.any() or not design.size:
            return self
        if rho.size == 1:
            return replace(self, design=design.mapped(lambda columns: spread_through(space, rho, columns)))
        by_utility = spread_through(space, rho, design.dense())
        return replace(self, design=Design(np.empty((design.units, 0)), by_utility, design.free))

    def gradient(self, slopes: Array) -> Array:
        """Outcomes by coefficients, summed over units, from slopes of units by outcomes by utilities."""
        design = self.design
        units, outcomes, utilities = slopes.shape
        own = (slopes.reshape(units, -1).T @ design.unit).reshape(outcomes, utilities, design.unit.shape[1])
        shared = (
            np.tensordot(slopes, design.varying, ([0, 2], [0, 1])) if design.varying.size else own[:, 0, :0]
        )
        gradient = np.zeros((outcomes, self.size))
        gradient[:, self.positions] = np.hstack([own[:, design.free].reshape(outcomes, -1), shared])
        return gradient

    def jacobian(self, slopes: Array, rows: slice) -> Array:
        """The same, for each of some units: units by outcomes by this block's own coefficients."""
        design, slopes = self.design, slopes[rows]
        own = slopes[:, :, design.free, None] * design.unit[rows, None, None, :]
        return np.concatenate([own.reshape(*slopes.shape[:2], -1), slopes @ design.varying[rows]], axis=2)
