"""Truncated normal draws against scipy's distribution and against plain rejection; chain measures against theory."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from spatialcore.numerics.chains import effective_size, split_rhat
from spatialcore.numerics.truncated_sampler import draws_in_box, truncated_normal

INF = np.inf


@pytest.mark.parametrize(
    "limits",
    [
        (-INF, INF),
        (-1, INF),
        (0.3, INF),
        (2, INF),
        (-INF, -40),
        (-0.3, 0.9),
        (-2, 1),
        (1, 3),
        (0.1, 1.7),
        (8, 8.1),
    ],
)
def test_one_draw_has_the_truncated_distribution(limits):
    rng = np.random.default_rng(0)
    draws = [truncated_normal(*map(float, limits), rng) for _ in range(4000)]
    assert stats.kstest(draws, stats.truncnorm(*limits).cdf).pvalue > 0.001


def test_sweeps_match_rejection_sampling():
    rng = np.random.default_rng(1)
    root = np.eye(4) - 0.7 * np.roll(np.eye(4), 1, axis=1)
    mean, low, high = np.array([[0.5, -1, 0, 1], [0, -INF, -1, -INF], [INF, 0, 1, INF]])
    free = mean + np.linalg.solve(root, rng.standard_normal((4, 400_000))).T
    kept = free[((free > low) & (free < high)).all(axis=1)]
    draws = np.array(
        list(itertools.islice(draws_in_box(root.T @ root, mean, low, high, rng, 9, 1), 9, 20_000))
    )
    assert_allclose(draws.mean(axis=0), kept.mean(axis=0), atol=0.03)
    assert_allclose(np.cov(draws.T), np.cov(kept.T), atol=0.04)


@pytest.mark.parametrize("memory", [0.0, 0.5, 0.9])
def test_effective_size_of_an_autoregression(memory):
    draws = signal.lfilter([1], [1, -memory], np.random.default_rng(2).normal(size=(4, 40_000, 2)), axis=1)
    assert_allclose(effective_size(draws), 160_000 * (1 - memory) / (1 + memory), rtol=0.15)
    assert (split_rhat(draws) < 1.01).all()


def test_rhat_sees_a_shift_a_trend_and_a_wider_chain():
    draws = np.random.default_rng(3).normal(size=(2, 1000, 3))
    draws[0, :, 0] += 1.5
    draws[:, :, 1] += np.linspace(0, 3, 1000)
    draws[0, :, 2] *= 4
    assert (split_rhat(draws) > 1.1).all()
