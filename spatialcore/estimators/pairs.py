"""Which units a pairwise likelihood pairs, when a distance band decides and not the weights."""

import numpy as np
from scipy.spatial import KDTree

from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.common.limits import check_limit
from spatialcore.problem import Problem
from spatialcore.weights.build import centres


def pairs_within(problem: Problem, band: float) -> Array:
    """Two rows of units, a column for each pair whose centres are within `band` metres."""
    tree = KDTree(centres(problem.data))
    links = tree.count_neighbors(tree, band) - problem.size
    if not links:
        nearest = np.median(tree.query(tree.data, 2)[0][:, 1])
        raise InputError(f"No two units are within {band:,g} m of each other. Try {1.5 * nearest:,.0f} m.")
    # Each pair holds a covariance matrix, where a link between neighbours holds one number.
    check_limit("links", links * problem.design.utilities**2, "covariances between pairs", "Narrow the band.")
    return tree.query_pairs(band, output_type="ndarray").T
