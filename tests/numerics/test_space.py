"""Quantities of the weights against dense inverses and finite differences."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from spatialcore.common.errors import FitError
from spatialcore.numerics import space as space_module
from spatialcore.numerics.space import Space
from tests.numerics.graphs import GRAPHS, nearest


@pytest.mark.parametrize("rho", [-0.9, -0.3, 0.0, 0.05, 0.47, 0.8, 0.99])
@pytest.mark.parametrize("name", GRAPHS)
def test_lag_quantities_match_dense(name, rho):
    space = Space.of(GRAPHS[name]())
    W = space.W.toarray()
    S = np.linalg.inv(np.eye(space.size) - rho * W)
    b = np.random.default_rng(0).normal(size=(space.size, 2, 3))
    assert_allclose(space.solve(rho, b), np.tensordot(S, b, 1), atol=1e-9)
    assert_allclose(space.solve(rho, b[:, 0, 0], transpose=True), S.T @ b[:, 0, 0], atol=1e-9)

    variance, own, SW = (S**2).sum(axis=1), np.diag(S), S @ W
    for exact, tolerance in [(True, 1e-9), (False, 5e-5)]:
        assert_allclose(space.variance(rho, exact=exact), variance, rtol=tolerance)
        assert_allclose(space.own_effect(rho, exact), own, rtol=tolerance)
        assert_allclose(space.own_lag_effect(rho, exact), np.diag(SW), rtol=tolerance, atol=tolerance)
        assert_allclose(space.logdet(rho, exact), -np.linalg.slogdet(S)[1], atol=tolerance * space.size / 30)
    slack = 1e-3 / (1 - rho**2)
    assert_allclose(space.logdet_slope(rho), -np.trace(SW), atol=slack * space.size / 30)
    assert_allclose(space.variance_slope(rho) / variance, 2 * np.diag(SW @ S @ S.T) / variance, atol=slack)
    assert_allclose(space.own_effect_slope(rho) / own, np.diag(SW @ S) / own, atol=slack)


@pytest.mark.parametrize("own_errors", [False, True])
@pytest.mark.parametrize(("lag", "error"), [(False, False), (True, False), (False, True), (True, True)])
def test_precision_matches_dense(lag, error, own_errors):
    space = Space.of(nearest(80), nearest(80, 3, seed=1) if own_errors else None)
    identity = np.eye(80)

    def dense(rho, lam):
        R = (identity - error * lam * space.M.toarray()) @ (identity - lag * rho * space.W.toarray())
        return R.T @ R

    matrix = space.pattern(lag, error).matrix
    assert_allclose(matrix(space.precision(0.6, -0.4, lag, error)).toarray(), dense(0.6, -0.4), atol=1e-13)
    by_rho, by_lam = space.precision_slopes(0.6, -0.4, lag, error)
    assert_allclose(matrix(by_rho).toarray(), (dense(0.7, -0.4) - dense(0.5, -0.4)) / 0.2, atol=1e-12)
    assert_allclose(matrix(by_lam).toarray(), (dense(0.6, -0.3) - dense(0.6, -0.5)) / 0.2, atol=1e-12)
    variance = np.diag(np.linalg.inv(dense(0.6, -0.4)))
    assert_allclose(space.variance(0.6 * lag, -0.4 * error), variance, rtol=5e-5)
    B = identity + 0.4 * space.M.toarray()
    assert_allclose(space.solve_error(-0.4, B), identity, atol=1e-12)
    assert space.error_logdet(-0.4) == pytest.approx(np.linalg.slogdet(B)[1], abs=1e-4)


@pytest.mark.parametrize("rho", [0.0, np.tanh(0.5), 0.53])
def test_slopes_are_those_of_the_interpolated_values_even_across_a_node(rho):
    space, step = Space.of(nearest(100)), 1e-5
    for value, slope in [(space.logdet, space.logdet_slope), (space.variance, space.variance_slope)]:
        assert_allclose(slope(rho + step), (value(rho + 2 * step) - value(rho)) / (2 * step), atol=1e-7)
        fine, coarse = ((slope(rho + h) - slope(rho - h)) / (2 * h) for h in (step, 1e-3))
        assert_allclose(fine, coarse, rtol=1e-3)


def test_equal_weights_share_one_space_even_through_pickling():
    space = Space.of(nearest(50))
    assert Space.of(nearest(50), nearest(50)) is space
    assert pickle.loads(pickle.dumps(space)) is space
    assert Space.of(nearest(50, seed=1)) is not space


def test_no_neighbours_need_no_factorisation(monkeypatch):
    monkeypatch.delattr(space_module, "Pattern")
    space = Space(sparse.csr_array((5, 5)))
    assert space.logdet(0.5) == 0
    assert_array_equal(space.variance(0.5, 0.2), np.ones(5))
    assert_array_equal(space.solve(0.5, np.arange(5)), np.arange(5))


def test_threads_get_the_same_answers():
    def work(space, rho):
        return space.variance(rho) + space.solve(rho, np.arange(300)) + space.logdet(rho)

    shared, alone, values = Space(nearest(300)), Space(nearest(300)), np.linspace(-0.8, 0.8, 24)
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(lambda rho: work(shared, rho), values))
    assert_array_equal(together, [work(alone, rho) for rho in values])


@pytest.mark.parametrize("rho", [1.0, -1.5, np.nan])
def test_unstable_rho_is_refused(rho):
    with pytest.raises(FitError, match="stable range"):
        Space.of(nearest(50)).solve(rho, np.ones(50))
