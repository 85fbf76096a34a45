"""The sparse kernel: analyse a pattern once, then factor, solve and invert for each set of values."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from spatialcore.common.arrays import Array
from spatialcore.common.errors import FitError
from spatialcore.common.limits import check_limit
from spatialcore.numerics.sparse import kernels
from spatialcore.numerics.sparse.ordering import fill_reducing_order
from spatialcore.numerics.sparse.symbolic import FEWER_NEIGHBOURS, analyse
from spatialcore.numerics.threads import both, serial_blas

# Less arithmetic than this is done before a second thread has started.
_FLOPS_WORTH_A_THREAD = 1e7


class NotPositiveDefinite(FitError):
    """The matrix has no Cholesky factor."""


class Pattern:
    """The structure of a symmetric matrix, diagonal included, as CSR with sorted indices.

    Entry k lies in row `rows[k]` and column `indices[k]`; `mirror[k]` is its transpose's position and
    `diagonal[i]` that of (i, i). Stored zeros in `structure` count as entries.
    """

    def __init__(self, structure: Any) -> None:
        links = sparse.csr_array(structure)
        self.size: int = links.shape[0]
        links = sparse.csr_array((np.ones(links.nnz, bool), links.indices, links.indptr), shape=links.shape)
        links = (links.T.tocsr() + links + sparse.eye_array(self.size, dtype=bool, format="csr")).tocsr()
        links.sort_indices()
        self.indptr: Array = links.indptr.astype(np.int64)
        self.indices: Array = links.indices.astype(np.int64)
        self.rows: Array = np.repeat(np.arange(self.size), np.diff(self.indptr))
        self.diagonal: Array = np.flatnonzero(self.rows == self.indices)
        self.mirror: Array = self.matrix(np.arange(links.nnz)).tocsc().data
        order = fill_reducing_order(self.indptr, self.indices, self.rows)
        self._plan = analyse(self.indptr, self.indices, self.mirror, order)
        self.flops: float = self._plan.flops
        self.factor_entries = int(self._plan.layout.panel_start[-1])

    @cached_property
    def _keys(self) -> Array:
        return self.rows * self.size + self.indices

    def positions(self, rows: Array, columns: Array) -> Array:
        """Where the entries (rows, columns) lie among the values."""
        wanted = np.asarray(rows, np.int64) * self.size + np.asarray(columns, np.int64)
        found = np.minimum(np.searchsorted(self._keys, wanted), len(self.indices) - 1)
        if (self._keys[found] != wanted).any():
            raise ValueError("Some entries lie outside the pattern.")
        return found

    def values(self, matrix: Any) -> Array:
        """The entries of a sparse matrix, which need not be symmetric, laid on this pattern."""
        entries = sparse.coo_array(matrix)
        kept = entries.data != 0
        places = self.positions(entries.row[kept], entries.col[kept])
        return np.bincount(places, entries.data[kept], len(self.indices)).astype(float, copy=False)

    def matrix(self, values: Array) -> Any:
        """The sparse matrix that holds `values`: CSR, or BSR for blocks."""
        if values.ndim == 1:
            return sparse.csr_array((values, self.indices, self.indptr), shape=(self.size, self.size))
        side = self.size * values.shape[1]
        return sparse.bsr_array((values, self.indices, self.indptr), shape=(side, side))

    def factor(self, values: Array) -> "Factor":
        """Factor the symmetric matrix with these entries: (entries,), or (entries, J, J) for blocks.

        With blocks, row i * J + k of the matrix is unit i's k-th.
        """
        return Factor(self, values)


class Factor:
    """A Cholesky factor. It never changes, so threads may share it."""

    def __init__(self, pattern: Pattern, values: Array) -> None:
        values = np.require(values, float, ["C", "W"])
        block = values.shape[-1] if values.ndim == 3 else 1
        if values.shape not in [pattern.indices.shape, (len(pattern.indices), block, block)]:
            raise ValueError(f"Values of shape {values.shape} do not fit {len(pattern.indices)} entries.")
        entries = pattern.factor_entries * block**2
        check_limit("factor_entries", entries, "entries in the factorised weights", FEWER_NEIGHBOURS)
        self._plan, self._block, self._shape = pattern._plan, block, values.shape
        self._threaded = pattern.flops * block**3 > _FLOPS_WORTH_A_THREAD
        self._panels = np.zeros(entries)
        self.size = pattern.size * block
        self.nbytes = self._panels.nbytes
        self.logdet = self._factorise(values.ravel())
        if not math.isfinite(self.logdet):
            raise NotPositiveDefinite(
                "The model's equations have no stable solution at these values, usually because neighbour "
                "influence is at its limit. Try other neighbours or a simpler model."
            )

    def _scratch(self) -> tuple[Array, Array, Array]:
        depth = self._plan.deepest * self._block
        return np.empty(depth**2), np.empty(self._plan.largest * self._block**2), np.empty(depth, np.int64)

    def _factorise(self, values: Array) -> float:
        layout, (middle, shared) = self._plan.layout, self._plan.halves
        joint = self._panels[layout.panel_start[shared] * self._block**2 :]
        spill = np.zeros_like(joint)

        def run(start: int, stop: int, target: Array) -> float:
            return kernels.factorise(
                layout, self._block, start, stop, values, self._panels, target, shared, *self._scratch()
            )

        with serial_blas():
            parts = both(partial(run, 0, middle, joint), partial(run, middle, shared, spill), self._threaded)
            joint += spill
            return sum(parts) + run(shared, len(layout.first) - 1, joint)

    def _from_the_top(self, run: Any) -> None:
        middle, shared = self._plan.halves
        with serial_blas():
            run(shared, len(self._plan.layout.first) - 1)
            both(partial(run, 0, middle), partial(run, middle, shared), self._threaded)

    def inverse(self) -> Array:
        """The entries of the inverse that lie on the pattern, shaped like the values."""
        inverse, selected = np.empty_like(self._panels), np.empty(math.prod(self._shape))

        def run(start: int, stop: int) -> None:
            kernels.invert(
                self._plan.layout, self._block, start, stop, self._panels, inverse, selected, *self._scratch()
            )

        self._from_the_top(run)
        return selected.reshape(self._shape)

    def solve(self, b: Array) -> Array:
        """The inverse times `b`, whose first axis runs over the matrix's rows."""
        x = self.whiten(b)
        return (self._backward(x) if x.size else x).reshape(np.shape(b))

    def whiten(self, b: Array) -> Array:
        """Half of `solve`, as columns whose products are those of `b` through the inverse."""
        x = self._ordered(b)
        if x.size == 0:
            return x
        layout, (middle, shared) = self._plan.layout, self._plan.halves
        joint = x[layout.first[shared] * self._block :]
        spill = np.zeros_like(joint)

        def run(start: int, stop: int, target: Array) -> None:
            kernels.forward(layout, self._block, start, stop, self._panels, x, target, shared, self._strip(x))

        with serial_blas():
            both(partial(run, 0, middle, joint), partial(run, middle, shared, spill), self._threaded)
            joint += spill
            run(shared, len(layout.first) - 1, joint)
        return x

    def finish(self, whitened: Array) -> Array:
        """The other half of `solve`, for one column."""
        return self._backward(np.array(whitened, float).reshape(self.size, 1)).ravel()

    def correlate(self, noise: Array) -> Array:
        """Turn independent standard normal columns into draws whose covariance is the inverse."""
        x = self._ordered(noise)
        return (self._backward(x) if x.size else x).reshape(np.shape(noise))

    def _strip(self, x: Array) -> Array:
        return np.empty(self._plan.tallest * self._block * x.shape[1])

    def _ordered(self, b: Array) -> Array:
        b = np.asarray(b, float)
        if len(b) != self.size:
            raise ValueError(f"{len(b)} rows do not fit a matrix of {self.size}.")
        order = self._plan.layout.order
        by_unit = b.reshape(len(order), b.size // len(order)).take(order, axis=0)
        return np.ascontiguousarray(by_unit).reshape(self.size, b.size // self.size)

    def _backward(self, x: Array) -> Array:
        layout = self._plan.layout

        def run(start: int, stop: int) -> None:
            kernels.backward(layout, self._block, start, stop, self._panels, x, self._strip(x))

        self._from_the_top(run)
        return x.reshape(len(layout.order), -1).take(self._plan.column, axis=0)
