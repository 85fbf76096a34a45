"""Small simulated problems, and dense calculations written apart from the estimators."""

from functools import cache

import numpy as np
from scipy import special

from spatialcore.experiments.synthetic import experiment

CLASS_MODELS = ["logit", "probit", "ordered-logit", "multinomial-logit", "conditional-logit", "mixed-logit"]
MODELS = [*CLASS_MODELS, "poisson"]


@cache
def study(model, estimator="pml", units=250, rho=0.5, **options):
    return experiment(model, units, rho, estimator=estimator, **options)


def dense_expected(problem, values):
    """Probabilities (or a count's mean) from the dense inverse."""
    size, model = problem.design.size, problem.specification.model
    S = np.linalg.inv(np.eye(problem.size) - values[size] * problem.space.W.toarray())
    mean = S @ (problem.design.dense() @ values[:size])
    if model == "poisson":
        return np.exp(mean)
    scale = np.diag(S) if problem.specification.estimator == "smirnov" else np.sqrt((S**2).sum(axis=1))
    if model == "multinomial-logit":
        return special.softmax(mean / scale[:, None], axis=1)
    cdf = special.ndtr if model == "probit" else special.expit
    return np.diff(cdf((np.r_[-np.inf, 0, values[size + 1 :], np.inf] - mean) / scale[:, None]), axis=1)


def dense_loglik(problem, values):
    expected, y = dense_expected(problem, values), problem.y
    if problem.specification.model == "poisson":
        terms = y * np.log(expected[:, 0]) - expected[:, 0] - special.gammaln(y + 1)
    else:
        terms = np.log(expected[np.arange(len(y)), y])
    return terms[problem.observed].sum()


def differences(function, point, step=1e-5):
    """Central differences, with the point's entries along the last axis."""
    moves = step * np.eye(len(point))
    return np.stack(
        [(function(point + move) - function(point - move)) / (2 * step) for move in moves], axis=-1
    )
