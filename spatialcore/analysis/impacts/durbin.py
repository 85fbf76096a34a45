"""What comes back to a unit from its own Durbin terms, when those have weights V of their own."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from spatialcore.common.arrays import Array
from spatialcore.numerics.interpolation import interpolate
from spatialcore.numerics.memo import Memo
from spatialcore.numerics.space import Space
from spatialcore.numerics.sparse import Pattern

_kept = Memo(2)


def own_durbin_effect(space: Space, V: Any, rho: float, exact: bool) -> Array:
    """(S V)_ii. Unless `exact`, it is interpolated in rho between cached nodes."""
    if V is None:
        return space.own_lag_effect(rho, exact)
    if rho == 0 or not space.W.nnz:
        return np.zeros(space.size)
    # The entry holds both objects, so that their ids cannot pass to others while it is kept.
    at = _kept.get((id(space), id(V)), lambda: (space, V, _diagonal_by_rho(space.W, V)))[2]
    return at(float(rho)) if exact else interpolate(at, rho)


def _diagonal_by_rho(W: Any, V: Any) -> Callable[[float], Array]:
    """S V = inv(A'A) A'V, whose diagonal needs that inverse only on the pattern of A'V."""
    eye, WW, WV = sparse.eye_array(W.shape[0], format="csr"), W.T @ W, W.T @ V
    pattern = Pattern(W + WW + V + WV)
    one, first, second, own, passed = map(pattern.values, (eye, W + W.T, WW, V, WV))
    known = Memo(24)

    def compute(rho: float) -> Array:
        inverse = pattern.factor(one - rho * first + rho**2 * second).inverse()
        return np.bincount(pattern.indices, inverse * (own - rho * passed), pattern.size)

    return lambda rho: known.get(rho, lambda: compute(rho))
