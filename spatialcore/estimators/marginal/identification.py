"""Say so when the variables alone cannot pin rho down."""

import numpy as np

from spatialcore.common.arrays import Array
from spatialcore.estimators.marginal.sandwich import Clustering
from spatialcore.estimators.marginal.search import NEAR_TIE, Point
from spatialcore.problem import Problem

_WIDE_ERROR = 0.2
_UNEXPLAINED_REACH = 0.3
# Correlations of the variables' joint effect with its mean over neighbours.
_SMOOTH, _VERY_SMOOTH = 0.8, 0.97


def weak_rho_warnings(problem: Problem, beta: Array, se: float) -> list[str]:
    smoothness = _smoothness(problem, beta)
    better = _from_clustering(problem)
    remedy = "Add variables that differ between neighbours" + (f", or use {better}." if better else ".")
    if smoothness > _VERY_SMOOTH or (smoothness > _SMOOTH and not se < _WIDE_ERROR / 2):
        return [
            "Neighbour influence (rho) is weakly identified, and so are the spillovers. This estimator learns it "
            "from differences between a unit's variables and its neighbours', and these variables are smooth in "
            f"space (correlation with neighbours {smoothness:.2f}). {remedy}"
        ]
    if se > _WIDE_ERROR:
        return [
            f"Neighbour influence (rho) is weakly identified (standard error {se:.2f}), and so are the "
            f"spillovers: the variables explain too little for this estimator to learn it. {remedy}"
        ]
    return []


def clustering_warnings(problem: Problem, rho: float, se: float, between: Clustering) -> list[str]:
    if between.reach - max(rho, 0.0) < max(_UNEXPLAINED_REACH, 3 * se):
        return []
    better = _from_clustering(problem)
    other = f" {better.capitalize()} would put it higher." if better else ""
    return [
        f"Neighbours are much more alike than an influence of {rho:.2f} explains. This estimator counts only the "
        f"influence that passes through the variables, and its errors allow for the rest.{other}"
    ]


def rival_warnings(peaks: list[Point]) -> list[str]:
    best = peaks[0]
    return [
        f"A neighbour influence of {rival.rho:.2f} fits "
        f"{'better than' if rival.value - best.value > NEAR_TIE else 'about as well as'} the {best.rho:.2f} reported, "
        "so its interval understates the doubt."
        for rival in peaks[1:]
        if best.value - rival.value < NEAR_TIE and abs(best.rho - rival.rho) > 0.05
    ][:1]


def _from_clustering(problem: Problem) -> str:
    """What would learn rho from how the outcomes cluster, naming only what has not been chosen."""
    if "ml" in problem.model.estimators["lag"]:
        return "the full likelihood (estimator 'ml')"
    return "a probit model by maximum likelihood" if problem.model.has_classes else ""


def _smoothness(problem: Problem, beta: Array) -> float:
    effect, W = problem.design.index(beta), problem.space.W
    if problem.model.multinomial:
        effect = effect - effect.mean(axis=1, keepdims=True)
    effect = effect - effect.mean(axis=0)
    lagged = W @ effect
    size = np.sqrt(np.sum(effect[np.diff(W.indptr) > 0] ** 2) * np.sum(lagged**2))
    return float(np.sum(effect * lagged) / size) if size > 0 else 1.0
