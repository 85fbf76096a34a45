"""An order of elimination that keeps a sparse Cholesky factor small."""

import numpy as np
from scipy import sparse

from spatialcore.common.arrays import Array


def fill_reducing_order(indptr: Array, indices: Array, rows: Array) -> Array:
    """Units in the order to eliminate them, for a symmetric pattern that holds its diagonal."""
    size = len(indptr) - 1
    if len(indices) in (size, size * size):
        return np.arange(size)
    try:
        return _nested_dissection(indptr - np.arange(size + 1), indices[indices != rows])
    except ImportError:  # pymetis has no wheel for Windows
        return _minimum_degree(indptr, indices, rows)


def _nested_dissection(starts: Array, adjacent: Array) -> Array:
    import pymetis

    graph = pymetis.CSRAdjacency(starts, adjacent)
    order, _ = pymetis.nested_dissection(graph, options=pymetis.Options(seed=1))
    return np.asarray(order, dtype=np.int64)


def _minimum_degree(indptr: Array, indices: Array, rows: Array) -> Array:
    """scipy offers SuperLU's ordering only with a factorisation, so ask for one that drops everything."""
    from scipy.sparse.linalg import spilu

    values = np.where(indices == rows, 1.0, 1e-9)
    matrix = sparse.csc_array((values, indices.astype(np.int32), indptr.astype(np.int32)))
    sketch = spilu(
        matrix,
        drop_tol=0.5,
        fill_factor=1,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    return np.argsort(sketch.perm_c)
