"""The joint distribution of every cell's log psi, one spatial lag a use.

With D = diag(rho) and V_q the covariance of cell q's own shocks, e_q = z_q - D sum_s W_qs z_s - X_q b, so

    Q = At' blockdiag(inv(V_q)) At,     At = I - W (x) D

is sparse, with a uses-by-uses block for each pair of cells within two links.
"""

import hashlib

import numpy as np
from scipy import sparse

from spatialcore.common.arrays import Array
from spatialcore.numerics.memo import Memo
from spatialcore.numerics.space import Space
from spatialcore.numerics.sparse import Pattern

# Small enough for a central difference, large enough to stay clear of rounding.
_STEP = 1e-4

_fields = Memo(3)
_covariances = Memo(12)


class Field:
    """Q on a pattern that holds at least the cells within two links of W."""

    def __init__(self, W: sparse.csr_array, pattern: Pattern) -> None:
        self.W, self.pattern = W, pattern
        shape = (len(pattern.indices), W.shape[0])
        counts = np.diff(W.indptr)
        cell = np.repeat(np.arange(W.shape[0]), counts)
        # Column q lays cell q's inv(V_q) on the pattern, with weights W_qs at (q, s) and W_qr W_qs at (r, s).
        self._once = sparse.csc_array((W.data, pattern.positions(cell, W.indices), W.indptr), shape)
        partners = counts[cell]
        first = np.repeat(np.arange(W.nnz), partners)
        second = np.arange(len(first)) + np.repeat(W.indptr[cell] - np.cumsum(partners) + partners, partners)
        places = pattern.positions(W.indices[first], W.indices[second])
        starts = np.concatenate([[0], np.cumsum(counts.astype(np.int64) ** 2)])
        self._twice = sparse.csc_array((W.data[first] * W.data[second], places, starts), shape)

    @classmethod
    def of(cls, space: Space, lag: bool) -> "Field":
        W = space.W if lag else sparse.csr_array(space.W.shape)
        return _fields.get((space, lag), lambda: cls(W, space.pattern(lag, False)))

    def precision(self, rho: Array, own: Array) -> Array:
        """Q's blocks, given each cell's inv(V_q) in `own`."""
        across = _through(self._once, own * rho)
        blocks = _through(self._twice, own * np.outer(rho, rho))
        blocks -= across
        blocks -= across[self.pattern.mirror].mT
        blocks[self.pattern.diagonal] += own
        return blocks

    def filtered(self, rho: Array, values: Array, transpose: bool = False) -> Array:
        """At, or its transpose, times cells by uses (by anything more)."""
        lagged = _through(self.W.T if transpose else self.W, values)
        return values - rho.reshape(-1, *[1] * (values.ndim - 2)) * lagged

    def pull_back(self, rho: Array, own: Array, blocks: Array) -> tuple[Array, Array]:
        """The slopes of tr(Q C) in each inv(V_q) and in rho, for a symmetric C given on the pattern.

        The first is also each cell's block of At C At'.
        """
        once, twice = _through(self._once.T, blocks), _through(self._twice.T, blocks)
        with_lag = once - rho[:, None] * twice
        by_own = blocks[self.pattern.diagonal] - with_lag * rho - (once * rho).mT
        return by_own, -2 * np.einsum("qkl,qlk->k", own, with_lag)

    def sandwich(self, precision: Array, middle: Array, covariance: Array) -> Array:
        """Sigma G Sigma on the pattern: minus the selected inverse's derivative along G.

        `covariance`, each cell's own block of Sigma, only sets the size of the step.
        """
        spread = np.sqrt(np.trace(covariance, axis1=1, axis2=2))
        size = np.abs(middle).max(axis=(1, 2)) * spread[self.pattern.rows] * spread[self.pattern.indices]
        largest = np.add.reduceat(size, self.pattern.indptr[:-1]).max()
        if largest == 0:
            return np.zeros_like(middle)
        step = _STEP / largest
        down, up = (self.pattern.factor(precision + s * middle).inverse() for s in (-step, step))
        return (down - up) / (2 * step)


def _through(matrix: sparse.sparray, values: Array) -> Array:
    return (matrix @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])


def cell_covariance(space: Space, rho: Array, shocks: Array) -> Array:
    """Each cell's own block of Sigma. `shocks` is V_q for every cell, or the one V that they share."""
    uses = shocks.shape[-1]
    if not rho.any():
        return np.broadcast_to(shocks, (space.size, uses, uses))
    if shocks.ndim == 2:
        # Entry (k, l) is V_kl (S_k S_l')_qq, so one factorisation serves every V.
        stand_in = np.eye(uses) + 1
        return shocks / stand_in * cell_covariance(space, rho, np.tile(stand_in, (space.size, 1, 1)))

    def compute() -> Array:
        field = Field.of(space, True)
        precision = field.precision(rho, np.linalg.inv(shocks))
        return field.pattern.factor(precision).inverse()[field.pattern.diagonal]

    return _covariances.get((space, rho.tobytes(), hashlib.sha256(shocks.tobytes()).digest()), compute)
