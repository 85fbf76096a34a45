"""The pairwise likelihood against dense covariances with scipy's bivariate normal, and finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import spatialcore as sc
from spatialcore.estimators.pairwise import PairLikelihood
from spatialcore.experiments.synthetic import experiment
from spatialcore.fitting import solve

CASES = [(model, structure) for model in ("probit", "ordered-probit") for structure in ("lag", "error")]


def awkward(model, structure, units):
    """A problem with islands and held-out outcomes, and its true values."""
    study = experiment(model, units, 0.6, 0.6, structure, "pairwise", weights="band:110")
    assert (study.problem.space.W.sum(axis=1) == 0).any()
    return study.draw(1).holding_out(np.arange(units) % 9 == 0), study.truth.to_numpy()


@pytest.mark.parametrize(("model", "structure"), CASES)
def test_value_matches_dense_and_score_matches_differences(model, structure):
    problem, values = awkward(model, structure, 60)
    W = problem.space.W.toarray()
    S = np.linalg.inv(np.eye(60) - 0.6 * W)
    index = problem.design.unit @ values[:3]
    mean, covariance = S @ index if structure == "lag" else index, S @ S.T
    low, high = problem.model.bounds(problem.y, values[4:])
    low, high = (
        np.where(problem.observed, low, -50).clip(-50),
        np.where(problem.observed, high, 50).clip(max=50),
    )
    expected = 0.0
    for pair in map(list, zip(*np.nonzero(np.triu(W + W.T)), strict=True)):
        normal = stats.multivariate_normal(mean[pair], covariance[np.ix_(pair, pair)], seed=0)
        expected += W[np.ix_(pair, pair)].sum() / 4 * np.log(normal.cdf(high[pair], lower_limit=low[pair]))
    alone = W.sum(axis=1) == 0
    expected += np.log(stats.norm.cdf(high - mean) - stats.norm.cdf(low - mean))[alone].sum()

    likelihood = PairLikelihood(problem)
    loglik, score, _ = likelihood.observed(likelihood.margins(values))
    assert loglik == pytest.approx(expected, abs=1e-6)
    steps = 1e-5 * np.eye(len(values))
    up, down = (
        [likelihood.observed(likelihood.margins(at))[0] for at in values + s] for s in (steps, -steps)
    )
    assert_allclose(score, (np.array(up) - down) / 2e-5, atol=1e-4)


@pytest.mark.parametrize(("model", "structure"), [CASES[0], CASES[3]])
def test_sandwich_matches_scores_of_fresh_maps(model, structure):
    problem, values = awkward(model, structure, 200)
    likelihood = PairLikelihood(problem)
    margins = likelihood.margins(values)
    sensitivity, variability = likelihood.godambe(margins)
    scores, squares = [], []
    for y in problem.simulate(problem.unpack(values), np.random.default_rng(5), 800):
        problem.y[:] = y
        _, score, square = likelihood.observed(margins)
        scores.append(score)
        squares.append(square)
    assert_allclose(np.diag(sensitivity), np.diag(np.mean(squares, axis=0)), rtol=0.05)
    assert_allclose(np.sqrt(np.diag(variability)), np.std(scores, axis=0), rtol=0.12)


@pytest.mark.parametrize(("model", "structure"), CASES)
def test_recovers_the_truth_and_clic_prefers_its_structure(model, structure):
    study = experiment(model, 1500, 0.6, 0.6, structure, "pairwise")
    fit = solve(study.draw(1))
    assert fit.sound
    assert ((fit.params - study.truth).abs() < 3 * fit.bse).all()
    assert fit.bse.max() < 0.1
    assert fit.aic is None
    other = sc.fit(
        "y ~ x1 + x2", study.layer(1), None, model, {"lag": "error", "error": "lag"}[structure], "pairwise"
    )
    assert fit.loglik > fit.estimate.details["clic"] > other.estimate.details["clic"]


def test_a_separated_zone_stays_finite():
    layer = experiment("probit", 400).layer(1)
    layer["zone"] = np.where(layer.geometry.x < 300, "reserve", "open")
    layer.loc[layer["zone"] == "reserve", "y"] = 0
    fit = sc.fit("y ~ x1 + zone", layer, None, "probit", estimator="pairwise")
    assert fit.sound
    assert -10 < fit.params["zone[T.reserve]"] < -1
