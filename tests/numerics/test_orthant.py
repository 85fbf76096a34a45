"""The analytic normal likelihood against scipy's density and its Genz integrator."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from spatialcore.numerics.orthant import Orthants, normal_cdf


def cases(count, size, seed):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(count, size, 2 * size))
    return rng.normal(0.7, 1, (count, size)), root @ root.mT / (2 * size)


@pytest.mark.parametrize(("size", "worst"), [(1, 1e-12), (2, 1e-9), (3, 0.01), (6, 0.01), (10, 0.01)])
def test_probabilities_are_within_the_stated_error(size, worst):
    limits, covariance = cases(12, size, size)
    exact = [
        multivariate_normal.cdf(b, cov=c, abseps=1e-4, rng=0) for b, c in zip(limits, covariance, strict=True)
    ]
    np.testing.assert_allclose(normal_cdf(limits, covariance), exact, atol=worst, rtol=0)


def test_exact_entries_condition_and_unseen_ones_drop_out():
    gap, covariance = cases(1, 5, 0)
    exact, bounded = np.array([[0, 1, 0, 0, 1]], bool), np.array([[1, 0, 0, 1, 0]], bool)
    value = Orthants(exact, bounded, gap).loglik(gap, covariance)[0]
    g, c, e, b = gap[0], covariance[0], exact[0], bounded[0]
    weights = np.linalg.solve(c[e][:, e], c[e][:, b]).T
    density = multivariate_normal.logpdf(g[e], cov=c[e][:, e])
    chance = multivariate_normal.cdf(g[b] - weights @ g[e], cov=c[b][:, b] - weights @ c[e][:, b])
    assert value[0] == pytest.approx(density + np.log(chance))


@pytest.mark.parametrize("centre", [0, -40])
def test_slopes_match_finite_differences_even_far_in_the_tail(centre):
    gap, covariance = cases(200, 6, 1)
    rng = np.random.default_rng(2)
    gap, kind = gap + centre, rng.choice(3, gap.shape, p=[0.3, 0.6, 0.1])
    orthants = Orthants(kind == 0, kind == 1, gap)
    shift, spread = 1e-5 * rng.normal(size=gap.shape), 1e-5 * rng.normal(size=covariance.shape)
    spread = spread + spread.mT
    _, by_gap, by_covariance = orthants.loglik(gap, covariance)
    up, down = (orthants.loglik(gap + s * shift, covariance + s * spread)[0] for s in (1, -1))
    slope = (by_gap * shift).sum(axis=1) + (by_covariance * spread).sum(axis=(1, 2))
    np.testing.assert_allclose(slope, (up - down) / 2, rtol=1e-3, atol=1e-10, equal_nan=False)
