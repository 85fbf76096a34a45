"""inv(I - rho W) b for many columns, each with a rho of its own, without a factorisation for each.

Gauss-Seidel sweeps converge because W's rows sum to at most one and |rho| < 1.
"""

import numpy as np
from numba import njit
from scipy import sparse

from spatialcore.common.arrays import Array


def relax(W: sparse.csr_array, rho: Array, b: Array, tolerance: float) -> Array:
    """The solution for rows by columns `b`, to about `tolerance`."""
    b = np.ascontiguousarray(b, dtype=float)
    x = b.copy()
    largest = float(np.abs(rho).max())
    if largest and W.nnz:
        indptr, indices = W.indptr.astype(np.int64), W.indices.astype(np.int32, copy=False)
        # What is left after a sweep is about its change times r / (1 - r), with r = rho squared.
        enough = tolerance * (1 - largest**2) / largest**2
        while _sweep(indptr, indices, W.data, np.array(rho, dtype=float), b, x) > enough:
            pass
    return x


@njit(cache=True, nogil=True, error_model="numpy", fastmath=True)
def _sweep(indptr: Array, indices: Array, weights: Array, rho: Array, b: Array, x: Array) -> float:
    lag, change = np.empty(len(rho)), np.zeros(len(rho))
    for row in range(len(x)):
        lag[:] = 0.0
        for link in range(indptr[row], indptr[row + 1]):
            weight, other = weights[link], x[indices[link]]
            for column in range(len(rho)):
                lag[column] += weight * other[column]
        own, given = x[row], b[row]
        for column in range(len(rho)):
            value = given[column] + rho[column] * lag[column]
            change[column] = max(change[column], abs(value - own[column]))
            own[column] = value
    return change.max()
