"""The variance of a sum of scores that are correlated between neighbours.

Unit i's term has variance V_i and loadings L_i on fields that it shares with its neighbours:

    J = sum_i V_i + share * sum_(i != j) r_ij L_i L_j'

r is the correlation of a lag process, so the double sum is one solve with I - reach W'. The reach is the fitted
rho, or more if the residuals cluster more than that explains, and `share` reproduces the correlation of
neighbours' residuals. Unlike a kernel estimate this does not collapse for the dummy of one compact zone, whose
residuals add to zero; unlike simulation it has no noise and does not depend on the order of the rows.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from spatialcore.common.arrays import Array
from spatialcore.common.progress import Progress
from spatialcore.estimators.estimate import RHO_LIMIT
from spatialcore.estimators.marginal.families import Family
from spatialcore.estimators.marginal.index import masked
from spatialcore.numerics.interpolation import STEP
from spatialcore.numerics.space import Space

# Turning a latent value into a class or a count always adds some noise of the unit's own.
_LARGEST_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class Clustering:
    space: Space
    reach: float
    share: float

    def between_units(self, loadings: Iterable[Array], progress: Progress) -> Array | float:
        """J's terms for i != j, from each field's loadings as units by parameters."""
        if not self.share:
            return 0.0
        sigma = np.sqrt(self.space.variance(self.reach))[:, None]
        total: Array | float = 0.0
        for field in loadings:
            progress(0.95, "Working out standard errors")
            spread = self.space.solve(self.reach, field / sigma, transpose=True)
            total = total + spread.T @ spread - field.T @ field
        return self.share * total


def clustering(space: Space, family: Family, t: Array, rho: float, progress: Progress) -> Clustering:
    """The reach and share that the residuals at the index t call for."""
    score, loadings = family.derivatives(t)[1], family.score_spread(t)[1]
    if t.shape[1] != family.design.utilities:  # ordered classes: one latent value moves every entry
        score, loadings = score.sum(axis=1, keepdims=True), loadings.sum(axis=1)
    return clustering_of(
        space, masked(score, family.observed), masked(loadings, family.observed), rho, progress
    )


def clustering_of(space: Space, score: Array, loadings: Array, rho: float, progress: Progress) -> Clustering:
    score, loadings = (part.reshape(space.size, -1) for part in (score, loadings))
    possible = np.sum(loadings * (space.W @ loadings), axis=1)
    if not possible.sum() > 0:
        return Clustering(space, 0.0, 0.0)
    seen = float(np.sum(score * (space.W @ score)) / possible.sum())
    side = 1 if seen >= 0 else -1
    reach = rho if 0.01 < side * rho <= RHO_LIMIT else side * float(np.tanh(STEP))
    node = int(np.arctanh(abs(reach)) / STEP + 1e-6)
    while True:
        progress(0.9, "Working out standard errors")
        # (W Sigma)_ii = (Sigma_ii - S_ii) / rho, so this is a unit's mean correlation with its neighbours.
        implied = (1 - space.own_effect(reach) / space.variance(reach)) / reach
        share = seen / np.average(implied, weights=possible)
        node += 1
        if 0 <= share <= _LARGEST_SHARE or np.tanh(node * STEP) > RHO_LIMIT:
            return Clustering(space, reach, float(np.clip(share, 0.0, 1.0)))
        reach = side * float(np.tanh(node * STEP))
