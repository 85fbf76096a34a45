"""Compile every numba kernel into the cache on disk, so that no user waits for the compiler."""

import numpy as np
from scipy import sparse

from spatialcore.experiments.synthetic import experiment
from spatialcore.fitting import solve
from spatialcore.models.shares import allocation
from spatialcore.numerics import bivariate, largest_normal, orthant
from spatialcore.numerics.proximity import Proximity
from spatialcore.numerics.relaxation import relax


def warm() -> None:
    for estimator in ("ml", "pairwise", "mcmc"):
        solve(experiment("probit", 100, estimator=estimator).draw(1))
    bivariate.bivariate_cdfs(0.0, 0.0, 0.0)
    mean, covariance = np.zeros((1, 2)), np.eye(2)[None]
    largest_normal.largest_normal(mean, True)
    orthant.normal_cdf(mean, covariance)
    area_and_profile = np.ones(1), np.ones(2), np.ones(3)
    allocation.allocate(mean, *area_and_profile)
    allocation.expected_shares(mean, covariance, *area_and_profile)
    allocation.presence(mean, covariance, *area_and_profile)
    proximity = Proximity(np.eye(2))
    proximity.count(np.arange(2), 1.0)
    proximity.nearest(np.arange(2))
    relax(sparse.csr_array(np.eye(2)[::-1]), np.array([0.5]), np.ones((2, 1)), 1e-3)


if __name__ == "__main__":
    warm()
