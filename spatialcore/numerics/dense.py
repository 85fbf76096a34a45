"""Small dense systems, solved so that the units of a variable do not matter."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from spatialcore.common.arrays import Array


def solve_positive(matrix: Array, right: Array) -> Array:
    """Solve a positive definite system; raises LinAlgError if it is not one."""
    if not matrix.size:
        return np.zeros_like(right)
    if not (np.isfinite(matrix).all() and np.isfinite(right).all()):
        raise np.linalg.LinAlgError("the system is not finite")
    return cho_solve(cho_factor(matrix, check_finite=False), right, check_finite=False)


def invert_positive(matrix: Array) -> Array:
    return solve_positive(matrix, np.eye(len(matrix)))
