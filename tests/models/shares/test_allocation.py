"""The allocation against scipy's optimiser, and its averages against plain simulation."""

import numpy as np
import pytest
from scipy.optimize import minimize

from spatialcore.models.shares import allocation

GAMMA_PROFILE = (np.array([0.5, 1.0, 3.0]), np.ones(4))
ALPHA_PROFILE = (np.ones(3), np.array([0.4, 1.0, 1.7, 0.8]))
profiles = pytest.mark.parametrize(("gamma", "curvature"), [GAMMA_PROFILE, ALPHA_PROFILE])


def utility(land, psi, gamma, curvature):
    alpha = 1 - curvature
    logs = np.log(np.append(land[:-1] / gamma + 1, land[-1]))
    terms = [log if a == 0 else np.expm1(a * log) / a for a, log in zip(alpha, logs, strict=True)]
    return np.append(gamma * psi, 1.0) @ terms


def moments(cells=4):
    rng = np.random.default_rng(1)
    root = np.tril(rng.normal(0, 0.4, (cells, 3, 3)), -1) + np.eye(3)
    return rng.normal(-1.5, 1, (cells, 3)), root @ root.mT, rng.uniform(2, 10, cells)


@profiles
def test_allocation_is_what_an_optimiser_finds(gamma, curvature):
    rng = np.random.default_rng(0)
    log_psi, area = rng.normal(-1, 1.2, (15, 3)), rng.uniform(1, 8, 15)
    land = allocation.allocate(log_psi, area, gamma, curvature)
    assert 0.2 < (land[:, :3] == 0).mean() < 0.8
    for ours, psi, total in zip(land, np.exp(log_psi), area, strict=True):
        best = minimize(
            lambda x, psi=psi: -utility(x, psi, gamma, curvature),
            np.full(4, total / 4),
            method="SLSQP",
            bounds=[(0, None)] * 3 + [(1e-9, None)],
            constraints={"type": "eq", "fun": lambda x, total=total: x.sum() - total},
            options={"ftol": 1e-14, "maxiter": 500},
        )
        np.testing.assert_allclose(ours, best.x, atol=1e-4)


@profiles
def test_extreme_cells_add_up_and_meet_the_optimality_conditions(gamma, curvature):
    rng = np.random.default_rng(2)
    log_psi, area = rng.normal(0, 15, (5000, 3)), 10 ** rng.uniform(-3, 7, 5000)
    log_psi[::7, 1] = -np.inf
    land = allocation.allocate(log_psi, area, gamma, curvature)
    np.testing.assert_allclose(land.sum(axis=1), area, rtol=1e-14)
    assert (land >= 0).all() and (land[:, -1] > 0).all() and not land[::7, 1].any()
    limit = curvature[:3] * np.log1p(land[:, :3] / gamma) - curvature[3] * np.log(land[:, 3:])
    used = land[:, :3] > 0
    np.testing.assert_allclose(limit[used], log_psi[used], atol=1e-9)
    assert (log_psi[~used] <= limit[~used] + 1e-9).all()


@profiles
def test_expected_shares_and_presence_match_simulation(gamma, curvature):
    mean, covariance, area = moments()
    shares = allocation.expected_shares(mean, covariance, area, gamma, curvature)
    chance = allocation.presence(mean, covariance, area, gamma, curvature)
    rng = np.random.default_rng(3)
    for q in range(len(area)):
        draws = rng.multivariate_normal(mean[q], covariance[q], 200_000)
        land = allocation.allocate(draws, np.full(len(draws), area[q]), gamma, curvature)
        np.testing.assert_allclose(shares[q], land.mean(axis=0) / area[q], atol=0.005)
        np.testing.assert_allclose(chance[q], (land[:, :3] > 0).mean(axis=0), atol=0.005)


@profiles
def test_slopes_match_finite_differences(gamma, curvature):
    mean, covariance, area = moments()
    rest = (area, gamma, curvature)
    rng = np.random.default_rng(4)
    shift, spread = 1e-7 * rng.normal(size=mean.shape), 1e-7 * rng.normal(size=covariance.shape)
    spread = spread + spread.mT
    base = allocation.expected_shares(mean, covariance, *rest)
    np.testing.assert_allclose(
        np.einsum("qkj,qj->qk", allocation.share_slopes(mean, covariance, *rest), shift),
        allocation.expected_shares(mean + shift, covariance, *rest) - base,
        atol=1e-13,
    )
    np.testing.assert_allclose(
        np.einsum("qkij,qij->qk", allocation.share_covariance_slopes(mean, covariance, *rest), spread),
        allocation.expected_shares(mean, covariance + spread, *rest) - base,
        atol=1e-13,
    )
