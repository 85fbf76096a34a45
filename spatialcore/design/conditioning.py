"""Better columns for the same model, where the given ones are badly scaled or nearly collinear.

Powers of uncentred coordinates are the usual case: the square of a longitude differs from a straight line in its
eighth digit, and a Gram matrix squares that loss.
"""

from collections.abc import Collection

import numpy as np

from spatialcore.common.arrays import Array

_LEAST_OWN_SHARE = 1e-3  # of a column's length, once the columns before it have taken theirs
_USUAL_SIZES = 1e-5, 1e5


def conditioned(columns: Array, kept: Collection[int] = ()) -> tuple[Array, Array]:
    """Columns that span the same space, and the triangular T that makes them from those given.

    A poor column becomes what the earlier ones leave of it, at size one. The rest, and those `kept`, stay as they are.
    """
    change = np.eye(columns.shape[1])
    size = np.sqrt(np.mean(columns**2, axis=0))
    if not columns.size or not size.all():
        return columns, change
    scaled = columns / size
    try:
        poor = np.diag(np.linalg.cholesky(scaled.T @ scaled / len(scaled))) < _LEAST_OWN_SHARE
    except np.linalg.LinAlgError:
        poor = np.ones(1, dtype=bool)
    odd_size = (size < _USUAL_SIZES[0]) | (size > _USUAL_SIZES[1])
    if not poor.any() and not odd_size.any():
        return columns, change
    basis, upper = np.linalg.qr(scaled / np.sqrt(len(scaled)))
    own = np.diag(upper)
    if len(own) < len(size) or np.abs(own).min() < 1e-15:  # exactly collinear: there is no better basis
        return columns, change
    poor = (np.abs(own) < _LEAST_OWN_SHARE) | odd_size
    poor[list(kept)] = False
    change[:, poor] = (np.linalg.inv(upper) / size[:, None] * np.sign(own))[:, poor]
    return np.where(poor, basis * np.sign(own) * np.sqrt(len(scaled)), columns), change
