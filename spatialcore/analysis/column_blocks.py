"""Some of a design's columns, kept apart so that a change in one variable costs only the columns it touches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from spatialcore.common.arrays import Array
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

    def lagged(self, weights: csr_array) -> "Block":
        return replace(self, design=self.design.mapped(weights.dot))

    def gradient(self, slopes: Array) -> Array:
        """Outcomes by coefficients, summed over units, from slopes of units by outcomes by utilities."""
        design = self.design
        units, outcomes, utilities = slopes.shape
        own = (
            (slopes.T.reshape(utilities * outcomes, units) @ design.unit)
            .reshape(utilities, outcomes, design.unit.shape[1])
            .swapaxes(0, 1)
        )
        shared = (
            np.tensordot(slopes, design.varying, ([0, 2], [0, 1]))
            if design.varying.shape[2]
            else own[:, 0, :0]
        )
        gradient = np.zeros((outcomes, self.size))
        gradient[:, self.positions] = np.hstack(
            [own[:, design.free].reshape(outcomes, len(design.free) * own.shape[2]), shared]
        )
        return gradient

    def jacobian(self, slopes: Array, rows: slice) -> Array:
        """The same, for each of some units: units by outcomes by this block's own coefficients."""
        design, slopes = self.design, slopes[rows]
        own = slopes[:, :, design.free, None] * design.unit[rows, None, None, :]
        return np.concatenate([own.reshape(*slopes.shape[:2], -1), slopes @ design.varying[rows]], axis=2)


def spread(blocks: Sequence[Block], space: Space, rho: Array) -> list[Block]:
    """The blocks after neighbours have acted, so that their index is a latent mean. One solve serves them all."""
    if not rho.any() or not any(block.design.size for block in blocks):
        return list(blocks)
    designs = [block.design for block in blocks]
    if rho.size > 1:
        designs = [Design(np.empty((design.units, 0)), design.dense(), design.free) for design in designs]
    unit, varying = [design.unit for design in designs], [design.varying for design in designs]
    joined = Design(np.hstack(unit), np.concatenate(varying, axis=2), designs[0].free)
    if rho.size > 1:
        joined = replace(joined, varying=spread_through(space, rho, joined.varying))
    else:
        joined = joined.mapped(lambda columns: spread_through(space, rho, columns))

    def parted(whole: Array, parts: list[Array]) -> list[Array]:
        ends = np.cumsum([part.shape[-1] for part in parts])
        return [np.ascontiguousarray(part) for part in np.split(whole, ends[:-1], axis=-1)]

    return [
        replace(block, design=Design(own, shared, joined.free))
        for block, own, shared in zip(
            blocks, parted(joined.unit, unit), parted(joined.varying, varying), strict=True
        )
    ]
