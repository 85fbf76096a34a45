"""The bivariate normal integral against Owen's T function from scipy, and finite differences."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.special import ndtr, owens_t

from spatialcore.numerics.bivariate import (
    bivariate_cdf,
    bivariate_cdfs,
    bivariate_pdf,
    bivariate_slope,
    rectangles,
)


def test_matches_owens_formula():
    rng = np.random.default_rng(0)
    a, b = rng.normal(scale=2.5, size=(2, 20_000))
    b[:5000] = a[:5000] * rng.choice([-1, 1], 5000) + rng.normal(scale=0.1, size=5000)
    r = np.tanh(rng.uniform(-4, 4, len(a)))
    root = np.sqrt((1 - r) * (1 + r))
    owen = owens_t(a, (b - r * a) / (a * root)) + owens_t(b, (a - r * b) / (b * root))
    assert_allclose(bivariate_cdfs(a, b, r), (ndtr(a) + ndtr(b) - (a * b < 0)) / 2 - owen, atol=1e-14, rtol=0)


def test_limits():
    assert_allclose(bivariate_cdfs([np.inf, -np.inf, np.inf], [0.3, 0.3, np.inf], 0.5), [ndtr(0.3), 0, 1])
    assert_allclose(bivariate_cdfs(0.5, 0.2, [1, -1]), [ndtr(0.2), ndtr(0.5) - ndtr(-0.2)])
    assert bivariate_slope(np.inf, np.inf, 0.3) == bivariate_pdf(np.inf, 0.0, 0.3) == 0
    assert np.isnan(bivariate_cdf(np.nan, 0.0, 0.95))


def test_slopes_match_finite_differences():
    step = np.array([1e-6, -1e-6])
    for a, b, r in np.random.default_rng(1).uniform(-0.98, 0.98, (50, 3)) * [3, 3, 1]:
        assert_allclose(bivariate_slope(a, b, r), bivariate_cdfs(a + step, b, r) @ step / 2e-12, atol=1e-8)
        assert_allclose(bivariate_pdf(a, b, r), bivariate_cdfs(a, b, r + step) @ step / 2e-12, atol=1e-8)


def test_rectangles_match_their_corners():
    rng = np.random.default_rng(2)
    edges, r = np.sort(rng.normal(scale=2, size=(500, 2, 2))).reshape(500, 4), rng.uniform(-0.98, 0.98, 500)
    edges[:100, 0], edges[50:200, 3] = -np.inf, np.inf

    def by_corners(edges, r):
        return np.diff(
            np.diff(bivariate_cdfs(edges[:, :2, None], edges[:, None, 2:], r[:, None, None]), axis=1)
        ).ravel()

    mass, by_edge, by_r = rectangles(edges, r)
    assert_allclose(mass, by_corners(edges, r), atol=1e-14)
    assert_allclose(by_r, (by_corners(edges, r + 1e-6) - by_corners(edges, r - 1e-6)) / 2e-6, atol=1e-7)
    for k, step in enumerate(1e-6 * np.eye(4)):
        assert_allclose(
            by_edge[:, k], (by_corners(edges + step, r) - by_corners(edges - step, r)) / 2e-6, atol=1e-7
        )
