"""The generalised ordered probit and the multinomial probit with correlated errors, against plain calculations."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import spatialcore as sc
from spatialcore.analysis import comparison, leave_one_out
from spatialcore.analysis.diagnostics import diagnose
from spatialcore.estimators.correlated import CorrelatedLikelihood
from spatialcore.estimators.estimate import Estimate
from spatialcore.estimators.generalised import GeneralisedLikelihood
from spatialcore.estimators.ml import Reporter
from spatialcore.experiments.synthetic import experiment
from spatialcore.fitting import solve
from spatialcore.fitting.results import Fit
from tests.estimators.dense import ghk, latent_normal

GENERALISED, CORRELATED = "generalised-ordered-probit", "correlated-multinomial-probit"
QUIET = Reporter(lambda *_: None)


def likelihood_of(problem):
    if problem.model.ordered:
        return GeneralisedLikelihood(problem, QUIET)
    return CorrelatedLikelihood(problem, QUIET, held=False)


def dense_loglik(problem, values):
    """By the GHK simulator, from the dense covariance."""
    mean, covariance = latent_normal(problem, values)
    parameters, units = problem.unpack(values), np.arange(problem.size)
    if problem.model.ordered:
        width = problem.design.unit @ parameters.beta[3:]
        assert width.min() > 0.05
        cuts = np.column_stack(np.broadcast_arrays(-np.inf, 0.0, width, np.inf))
        return ghk(mean[:, 0], covariance, cuts[units, problem.y], cuts[units, problem.y + 1])
    sd, correlation = parameters.extra
    between = np.sqrt(2) * sd * correlation
    errors = np.array([[0, 0, 0], [0, 2, between], [0, between, sd**2]])
    identity = np.eye(mean.size)
    contrast = np.array(
        [
            identity[3 * i + k] - identity[3 * i + y]
            for i, y in enumerate(problem.y)
            for k in range(3)
            if k != y
        ]
    )
    joint = contrast @ np.kron(covariance, errors) @ contrast.T
    return ghk(contrast @ mean.ravel(), joint, np.full(len(joint), -np.inf), np.zeros(len(joint)))


@pytest.mark.parametrize("model", [GENERALISED, CORRELATED])
def test_the_likelihood_matches_ghk_and_its_score_finite_differences(model):
    problem = experiment(model, 40, structure="sarar", classes=3, weights="knn:4").draw(3)
    problem = problem.with_outcome(np.random.default_rng(0).integers(0, 3, 40))
    likelihood = likelihood_of(problem)
    theta = np.array([0.3, 0.2, 0.3, -0.4])
    if model == GENERALISED:
        theta = np.append(np.linalg.solve(likelihood.to_widths, [1.0, 0.2, -0.1]), theta[:2])
    point = likelihood.evaluate(theta, 1e-9)
    values = np.append(point.solution.beta, likelihood.natural(theta)[0])
    assert point.loglik == pytest.approx(dense_loglik(problem, values), abs=0.15)
    for slope, step in zip(point.score, 1e-4 * np.eye(len(theta)), strict=True):
        up, down = (likelihood.evaluate(theta + sign * step, 1e-9).loglik for sign in (1, -1))
        assert slope == pytest.approx((up - down) / 2e-4, abs=5e-3)


@pytest.mark.parametrize("model", [GENERALISED, CORRELATED])
def test_chances_given_the_neighbours_match_ratios_of_ghk_likelihoods(model):
    study = experiment(model, 24, rho=0.6, weights="knn:4", classes=3)
    fit = Fit(study.draw(1), Estimate(study.truth.to_numpy(), np.eye(len(study.truth))))
    given = leave_one_out.given_neighbours(fit)
    unit = int(np.abs(given - fit.predict()).max(axis=1).argmax())
    maps = (np.where(np.arange(24) == unit, label, fit.problem.y) for label in range(3))
    logs = [dense_loglik(fit.problem.with_outcome(y), fit.estimate.values) for y in maps]
    np.testing.assert_allclose(given.iloc[unit], special.softmax(logs), atol=0.03)


def test_without_space_the_generalised_probit_maximises_the_textbook_likelihood():
    layer = experiment(GENERALISED, 800, structure="none").layer(1)
    fit = sc.fit("y ~ x1 + x2", layer, model="generalized-ordered-probit", structure="none")
    X = np.column_stack([np.ones(800), layer.x1, layer.x2])

    def loss(theta):
        above = stats.norm.cdf(X @ theta.reshape(2, 3).T)  # a coefficient vector for each step
        return -np.log(-np.diff(above, prepend=1.0, append=0.0)[np.arange(800), layer.y]).sum()

    with np.errstate(all="ignore"):
        theirs = optimize.minimize(loss, [0, 1, -1, -1, 1, -1], method="SLSQP", tol=1e-11)
    assert fit.loglik == pytest.approx(-theirs.fun, abs=1e-5)
    np.testing.assert_allclose(fit.params, np.append(theirs.x[:3], theirs.x[:3] - theirs.x[3:]), atol=1e-3)


def test_a_zone_without_the_middle_class_gets_a_small_chance_of_it():
    layer = experiment(GENERALISED, 600).layer(1)
    layer["zone"] = np.where((layer.x2 > 0.5) & (layer.y != 1), "split", "open")
    fit = sc.fit("y ~ x1 + zone", layer, model=GENERALISED)
    chances = fit.predict()
    assert fit.sound and fit.separation and chances.min().min() >= 0
    assert chances[1][layer.zone == "split"].mean() < 0.01


@pytest.mark.parametrize("classes", [3, 5])
def test_correlated_chances_match_scipy(classes):
    study = experiment(CORRELATED, 60, structure="none", classes=classes)
    problem, parameters = study.problem, study.problem.unpack(study.truth.to_numpy())
    errors = np.eye(classes)
    errors[1, 2] = errors[2, 1] = 0.6
    means, chances = problem.mean(parameters)[:4], problem.expected(parameters)[:4]
    for winner in range(classes):
        less = np.delete(np.eye(classes), winner, axis=0) - np.eye(classes)[winner]
        theirs = stats.multivariate_normal(cov=less @ errors @ less.T, abseps=1e-4, seed=0).cdf(
            -means @ less.T
        )
        np.testing.assert_allclose(chances[:, winner], theirs, atol=2e-4 if classes == 3 else 6e-3)


@pytest.mark.parametrize(
    ("model", "simpler", "test"),
    [(GENERALISED, "ordered-probit", "Parallel"), (CORRELATED, "multinomial-logit", "Independent")],
)
def test_it_is_offered_when_its_test_rejects_and_recovers_the_truth(model, simpler, test):
    study = experiment(model, 2500, classes=3)
    fit = solve(study.draw(1))
    assert fit.sound and fit.warnings == []
    assert (abs(fit.params - study.truth) < 3.5 * fit.bse).all()
    (verdict,) = [
        verdict
        for verdict in diagnose(sc.fit("y ~ x1 + x2", study.layer(1), fit.weights, simpler))
        if verdict.name.startswith(test)
    ]
    assert verdict.offer == model and model in verdict.sentence


def test_correlations_without_variables_by_class_are_called_weak_and_do_not_depend_on_the_base():
    layer = experiment("multinomial-probit", 400, structure="none", classes=3).layer(1)
    one, other, independent = (
        sc.fit("y ~ x1 + x2", layer, None, model, "none", base=base)
        for model, base in ((CORRELATED, 0), (CORRELATED, 2), ("multinomial-probit", 0))
    )
    assert one.sound and "weakly identified" in one.warnings[0]
    np.testing.assert_allclose(one.predict(), other.predict(), atol=5e-3)
    test = comparison.nested_tests({"correlated": one, "independent": independent}).iloc[0]
    assert test["df"] == 2 and test["p"] > 0.05
