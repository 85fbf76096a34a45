import numpy as np
import pytest
from scipy import integrate, special, stats

from spatialcore.analysis import leave_one_out
from spatialcore.estimators.estimate import Estimate
from spatialcore.experiments.synthetic import experiment
from spatialcore.fitting import catalogue
from spatialcore.fitting.results import Fit
from spatialcore.models.base import Latent
from spatialcore.numerics.largest_normal import largest_normal
from spatialcore.numerics.truncated import truncate
from tests.estimators.dense import ghk, latent_normal, observed_box

MODELS = [model for model in catalogue.MODELS if model != "shares"]


def at_truth(study):
    return Fit(study.draw(1), Estimate(study.truth.to_numpy(), np.eye(len(study.truth))))


@pytest.mark.parametrize("model", MODELS)
def test_slopes_match_finite_differences(model):
    fit = at_truth(experiment(model, 60))
    problem, extra, latent = fit.problem, fit.parameters.extra, fit.latent
    slopes = problem.model.slopes(latent, extra, problem.design)
    for utility, step in enumerate(1e-5 * np.eye(latent.mean.shape[1])):
        up, down = (
            problem.model.expected(Latent(latent.mean + sign * step, latent.scale), extra, problem.design)
            for sign in (1, -1)
        )
        np.testing.assert_allclose(slopes[:, :, utility], (up - down) / 2e-5, atol=1e-7)


@pytest.mark.parametrize("model", MODELS)
def test_simulated_maps_average_to_the_predictions_and_cluster(model):
    fit = at_truth(experiment(model, 60, rho=0.7))
    problem = fit.problem
    maps = problem.model.indicator(problem.simulate(fit.parameters, np.random.default_rng(0), 1500))
    noise = np.maximum(maps.std(axis=0), 0.05) / np.sqrt(1500)
    assert (np.abs(maps.mean(axis=0) - fit.predict().to_numpy()) < 4.5 * noise).all()
    surprise = (maps - maps.mean(axis=0))[:, :, 0].T
    assert np.vdot(surprise, problem.space.W @ surprise) > 0.1 * np.vdot(surprise, surprise)


@pytest.mark.parametrize(
    ("model", "structure"),
    [("probit", "lag"), ("probit", "error"), ("probit", "sarar"), ("multinomial-logit", "lag")],
)
def test_probabilities_match_a_dense_calculation(model, structure):
    fit = at_truth(experiment(model, 80, 0.6, 0.4, structure))
    mean, covariance = latent_normal(fit.problem, fit.estimate.values)
    scaled = mean / np.sqrt(np.diag(covariance))[:, None]
    expected = (
        stats.norm.cdf(np.hstack([-scaled, scaled])) if model == "probit" else special.softmax(scaled, axis=1)
    )
    np.testing.assert_allclose(fit.predict(), expected, atol=1e-10)


def test_largest_normal_matches_adaptive_quadrature():
    means = np.random.default_rng(0).normal(0, 2, (6, 5))
    means[0, 1] = -np.inf
    chances = largest_normal(means, False)[0]
    for (row, k), chance in np.ndenumerate(chances):

        def integrand(x, row=row, k=k):
            return np.exp(-0.5 * (x - means[row, k]) ** 2) * special.ndtr(x - np.delete(means[row], k)).prod()

        assert chance == pytest.approx(integrate.quad(integrand, -15, 15)[0] / np.sqrt(2 * np.pi), abs=1e-9)


@pytest.mark.parametrize(
    "bounds", [(-np.inf, 0.3), (0.5, np.inf), (-1, 2), (20, 21), (-np.inf, -30), (-np.inf, np.inf)]
)
def test_truncated_moments_match_scipy(bounds):
    moments = truncate(np.array([1.0]), np.array([2.0]), *(np.array([1 + 2.0 * bound]) for bound in bounds))
    reference = stats.truncnorm(*bounds, loc=1, scale=2)
    assert moments.mean[0] == pytest.approx(reference.mean(), rel=1e-9)
    assert moments.variance[0] == pytest.approx(reference.var(), rel=1e-5)


@pytest.mark.parametrize("model", ["probit", "ordered-probit", "multinomial-probit"])
def test_chances_given_the_neighbours_match_ratios_of_ghk_likelihoods(model):
    fit = at_truth(experiment(model, 24, rho=0.6, weights="knn:4", classes=3))
    problem, given = fit.problem, leave_one_out.given_neighbours(fit)
    unit = int(np.abs(given - fit.predict()).max(axis=1).argmax())
    logs = []
    for label in range(given.shape[1]):
        y = np.where(np.arange(24) == unit, label, problem.y)
        logs.append(ghk(*observed_box(problem.with_outcome(y), fit.estimate.values)))
    np.testing.assert_allclose(given.iloc[unit], special.softmax(logs), atol=0.02)
    assert np.abs(given - fit.predict()).iloc[unit].max() > 0.1
    assert leave_one_out.out_of_place(fit).iloc[unit] == given.iloc[unit, problem.y[unit]]


def test_linear_means_given_the_neighbours_match_the_dense_conditional():
    fit = at_truth(experiment("linear", 50, structure="sarar"))
    mean, covariance = latent_normal(fit.problem, fit.estimate.values)
    precision, y = np.linalg.inv(covariance), fit.problem.y
    surprise = precision @ (y - mean[:, 0]) / np.diag(precision)
    np.testing.assert_allclose(leave_one_out.given_neighbours(fit)["y"], y - surprise, atol=1e-4)
    tails = 2 * stats.norm.sf(np.abs(surprise) * np.sqrt(np.diag(precision)))
    np.testing.assert_allclose(leave_one_out.out_of_place(fit), tails, atol=1e-4)
