"""Dense, slow and plain versions of the model, written apart from the product as its reference."""

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri


def latent_normal(problem, values):
    """The mean (units by utilities) and the covariance between units of the latent values."""
    parameters = problem.unpack(values)
    identity = np.eye(problem.size)
    spread = np.linalg.inv(identity - parameters.rho[0] * problem.space.W.toarray())
    root = spread @ np.linalg.inv(identity - parameters.lam * problem.space.M.toarray())
    sigma = parameters.extra[0] if "sigma" in problem.names else 1.0
    return spread @ (problem.design.dense() @ parameters.beta), sigma**2 * root @ root.T


def observed_box(problem, values):
    """Mean, covariance and bounds of a normal vector whose box probability is the likelihood."""
    mean, covariance = latent_normal(problem, values)
    y, model = problem.y, problem.specification.model
    if model == "multinomial-probit":
        classes = mean.shape[1]
        rows = []
        for unit, chosen in enumerate(y):
            for rival in set(range(classes)) - {chosen}:
                rows.append(np.zeros(mean.size))
                rows[-1][[unit * classes + rival, unit * classes + chosen]] = 1, -1
        contrast = np.array(rows)
        joint = contrast @ np.kron(covariance, np.eye(classes)) @ contrast.T
        return contrast @ mean.ravel(), joint, np.full(len(rows), -np.inf), np.zeros(len(rows))
    if model in ("tobit", "linear"):
        lower = np.where(y <= problem.model.lower, -np.inf, y)
        return mean[:, 0], covariance, lower, np.where(y >= problem.model.upper, np.inf, y)
    cuts = np.r_[-np.inf, 0, problem.unpack(values).extra, np.inf]
    return mean[:, 0], covariance, cuts[y], cuts[y + 1]


def ghk(mean, covariance, lower, upper, draws=40_000, seed=0):
    """Log probability by the Geweke-Hajivassiliou-Keane simulator; exact entries give their density."""
    order = np.argsort(lower != upper, kind="stable")
    lower, upper = (lower - mean)[order], (upper - mean)[order]
    root = np.linalg.cholesky(covariance[np.ix_(order, order)])
    rng = np.random.default_rng(seed)
    noise, weight = np.zeros((len(mean), draws)), np.zeros(draws)
    for k in range(len(mean)):
        centre = root[k, :k] @ noise[:k]
        low, high = (lower[k] - centre) / root[k, k], (upper[k] - centre) / root[k, k]
        if lower[k] == upper[k]:
            noise[k] = low
            weight += -0.5 * low**2 - np.log(root[k, k] * np.sqrt(2 * np.pi))
            continue
        side = -1.0 if np.isinf(upper[k]) else 1.0
        low, high = (low, high) if side > 0 else (-high, -low)
        weight += log_ndtr(high) + np.log1p(-np.exp(log_ndtr(low) - log_ndtr(high)))
        noise[k] = side * ndtri(ndtr(low) + rng.uniform(size=draws) * (ndtr(high) - ndtr(low)))
    return logsumexp(weight) - np.log(draws)
