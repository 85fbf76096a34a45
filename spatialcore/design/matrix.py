"""The design: how coefficients and columns make each unit's utilities, before neighbours act."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from spatialcore.common.arrays import Array


@dataclass(frozen=True, eq=False)
class Design:
    """Utility k of unit i is unit[i] @ b_k + varying[i, k] @ g.

    The coefficient vector is b_k for each k in `free`, one after another, then g.
    """

    unit: Array  # units by columns, Durbin columns last
    varying: Array  # units by utilities by columns, Durbin columns last
    free: tuple[int, ...]  # the utilities with their own b_k; the base class has none
    available: Array | None = None  # units by utilities; None if all are
    exposure: Array | None = None  # a count's exposure, or a cell's area

    @property
    def units(self) -> int:
        return self.varying.shape[0]

    @property
    def utilities(self) -> int:
        return self.varying.shape[1]

    @property
    def size(self) -> int:
        return len(self.free) * self.unit.shape[1] + self.varying.shape[2]

    def split(self, beta: Array) -> tuple[Array, Array]:
        """The b_k as columns of a matrix, with zeros for the base, and g."""
        width = self.unit.shape[1]
        by_utility = np.zeros((width, self.utilities))
        by_utility[:, self.free] = beta[: width * len(self.free)].reshape(len(self.free), width).T
        return by_utility, beta[width * len(self.free) :]

    def index(self, beta: Array) -> Array:
        """Units by utilities."""
        by_utility, shared = self.split(beta)
        index = self.unit @ by_utility
        return index + self.varying @ shared if shared.size else index

    def gradient(self, weights: Array) -> Array:
        """The derivative of sum(weights * index) in the coefficients."""
        own = (self.unit.T @ weights)[:, self.free].T.ravel()
        return np.concatenate([own, np.tensordot(weights, self.varying, 2)])

    def dense(self) -> Array:
        """Units by utilities by coefficients."""
        width = self.unit.shape[1]
        rows = np.zeros((self.units, self.utilities, self.size))
        for block, utility in enumerate(self.free):
            rows[:, utility, block * width : (block + 1) * width] = self.unit
        rows[:, :, width * len(self.free) :] = self.varying
        return rows

    def mapped(self, operator: Callable[[Array], Array]) -> "Design":
        """The design after a linear operator over units, such as W or inv(I - rho W), acts on every column."""

        def through(columns: Array) -> Array:
            flat = columns.reshape(self.units, -1)
            return operator(flat).reshape(columns.shape) if flat.size else columns

        return replace(self, unit=through(self.unit), varying=through(self.varying))

    def take(self, rows: Array) -> "Design":
        available, exposure = (
            None if part is None else part[rows] for part in (self.available, self.exposure)
        )
        return Design(self.unit[rows], self.varying[rows], self.free, available, exposure)
