"""Against statsmodels without space, and against finite differences, plain sums and simulated truth."""

import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.discrete.truncated_model import HurdleCountModel

import spatialcore as sc
from spatialcore.analysis.diagnostics.assumptions import functional_form
from spatialcore.common.progress import silent
from spatialcore.estimators.counts.likelihood import Counts, count_part
from spatialcore.experiments.synthetic import experiment
from spatialcore.fitting import catalogue, solve

MODELS = [name for name in catalogue.MODELS if catalogue.model_class(name).family == "count"]


def statsmodels_twin(name, y, X, exposure):
    """Its model, and the positions among its parameters of ours."""
    zeros_first = [3, 4, 5, 0, 1, 2, 6]
    if name == "negative-binomial":
        return sm.NegativeBinomial(y, X, exposure=exposure), [0, 1, 2, 3]
    if name == "zero-inflated-poisson":
        return sm.ZeroInflatedPoisson(y, X, X, exposure=exposure), zeros_first[:6]
    if name == "zero-inflated-negative-binomial":
        return sm.ZeroInflatedNegativeBinomialP(y, X, X, exposure=exposure), zeros_first
    if name == "hurdle-poisson":
        return HurdleCountModel(y, X), zeros_first[:6]
    return HurdleCountModel(y, X, dist="negbin"), zeros_first


@pytest.mark.parametrize("name", MODELS)
def test_without_space_it_agrees_with_statsmodels(name):
    layer = experiment(name, 1500, structure="none").layer(1)
    layer["size"] = np.random.default_rng(0).uniform(0.8, 1.25, len(layer))
    options = {} if "hurdle" in name else {"exposure": "size"}  # its hurdle takes no exposure
    fit = sc.fit("y ~ x1 + x2", layer, model=name, structure="none", **options)
    X, size = sm.add_constant(layer[["x1", "x2"]]).to_numpy(), layer["size"].to_numpy()
    twin, order = statsmodels_twin(name, layer.y.to_numpy(), X, size)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = twin.fit(method="bfgs", maxiter=500, gtol=1e-8, disp=0)
    assert fit.sound and fit.warnings == []
    assert fit.loglik == pytest.approx(theirs.llf, abs=1e-4)
    np.testing.assert_allclose(fit.params, theirs.params[order], atol=1e-3)
    np.testing.assert_allclose(fit.predict()["y"], theirs.predict(), rtol=1e-3)
    # Its analytic Hessian of a zero-inflated Poisson leaves out the terms between the parts.
    curvature = -sm.tools.numdiff.approx_hess(theirs.params, twin.loglike)
    np.testing.assert_allclose(fit.bse, np.sqrt(np.diag(np.linalg.inv(curvature)))[order], rtol=5e-3)


def family_and_index(name):
    family = Counts(experiment(name, 40).draw(1))
    t = np.random.default_rng(0).normal(0, 1, (40, family.entries))
    if family.model.overdispersed:
        t[:, -1] = -0.4
    return family, t


@pytest.mark.parametrize("name", MODELS)
def test_derivatives_match_finite_differences(name):
    family, t = family_and_index(name)
    _, score, curvature = family.derivatives(t)
    for entry, step in enumerate(1e-5 * np.eye(family.entries)):
        up, down = family.derivatives(t + step), family.derivatives(t - step)
        np.testing.assert_allclose(score[:, entry], (up.value - down.value) / 2e-5, atol=1e-7)
        np.testing.assert_allclose(curvature[:, entry], (down.score - up.score) / 2e-5, atol=1e-7)


@pytest.mark.parametrize("name", MODELS)
def test_moments_and_information_match_sums_over_every_count(name):
    family, t = family_and_index(name)
    counts = np.arange(200.0)
    parts = [family.derivatives(t, np.full(40, count)) for count in counts]
    chances, scores = np.exp([part.value for part in parts]), np.array([part.score for part in parts])
    mean, variance, slopes = family.moments(t)
    np.testing.assert_allclose(chances.sum(axis=0), 1)
    np.testing.assert_allclose(mean, counts @ chances)
    np.testing.assert_allclose(variance, counts**2 @ chances - mean**2)
    np.testing.assert_allclose(slopes, np.einsum("y,yi,yik->ik", counts, chances, scores), atol=1e-8)
    summed = np.einsum("yi,yik,yil->ikl", chances, scores, scores)
    np.testing.assert_allclose(family.information(t), summed, rtol=0.01, atol=2e-3)


@pytest.mark.parametrize("alpha", [1e-4, 0.3, 20.0])
def test_large_counts_match_scipy(alpha):
    y, mean = np.array([0.0, 3, 4096, 4097, 250_000]), np.array([2.0, 2, 4000, 4000, 260_000])
    part, up, down = (count_part(y, mean, alpha * np.exp(step)) for step in (0, 1e-3, -1e-3))
    np.testing.assert_allclose(
        part.value, stats.nbinom.logpmf(y, 1 / alpha, 1 / (1 + alpha * mean)), rtol=1e-7
    )
    np.testing.assert_allclose(part.score[:, 1], (up.value - down.value) / 2e-3, atol=1e-4)
    np.testing.assert_allclose(part.curvature[:, 1, 1], (down.score - up.score)[:, 1] / 2e-3, atol=1e-4)


@pytest.mark.parametrize("name", MODELS)
def test_with_the_lag_it_recovers_the_truth(name):
    study = experiment(name, 3000)
    fit = solve(study.draw(2))
    assert fit.sound and fit.bse["rho"] < 0.12
    assert (abs(fit.params - study.truth) < 3.5 * fit.bse).all()


@pytest.mark.parametrize("name", MODELS)
def test_on_poisson_counts_it_gives_the_poisson_predictions_or_says_why_not(name):
    layer = experiment("poisson", 800, structure="none").layer(4)
    plain, fit = (sc.fit("y ~ x1 + x2", layer, model=one, structure="none") for one in ("poisson", name))
    assert fit.sound and (fit.loglik > plain.loglik - 1e-3 or "weak prior" in fit.warnings[0])
    np.testing.assert_allclose(fit.predict().mean(), plain.predict().mean(), rtol=0.01)
    assert np.abs(fit.predict() / plain.predict() - 1).mean().item() < 0.03


@pytest.mark.parametrize("structure", ["none", "lag"])
@pytest.mark.parametrize(
    ("chosen", "truth"),
    [
        ("poisson", "poisson"),
        ("poisson", "negative-binomial"),
        ("poisson", "zero-inflated-poisson"),
        ("zero-inflated-poisson", "zero-inflated-negative-binomial"),
        ("negative-binomial", "negative-binomial"),
    ],
)
def test_a_fit_says_when_the_counts_need_another_model(chosen, truth, structure):
    study = experiment(truth, 2000, structure=structure)
    values = study.truth.mask(study.truth.index.str.startswith("zero:x"), 0.0)
    y = study.problem.simulate(study.problem.unpack(values.to_numpy()), np.random.default_rng(1), 1)[0]
    fit = sc.fit("y ~ x1 + x2", study.problem.layer.assign(y=y), study.problem.weights, chosen, structure)
    advice = [warning for warning in fit.warnings if "Use the" in warning]
    offers = [verdict.offer for verdict in functional_form(fit, silent)]
    if chosen == truth:
        assert not advice and not offers
    else:
        assert f"Use the {truth} " in advice[0] and offers == [truth]


@pytest.mark.parametrize("name", MODELS)
def test_counts_from_today_average_to_the_expected_change(name):
    study, rng = experiment(name, 4000), np.random.default_rng(0)
    problem, parameters = study.draw(1), study.problem.unpack(study.truth.to_numpy())
    designs = problem.design, problem.design_for(problem.data.assign(x1=problem.data.x1 + 0.5))
    before, after = ((problem.latent(parameters, design), design) for design in designs)
    assert (problem.model.recount(problem.y, before, before, parameters.extra, rng) == problem.y).all()
    gained = problem.model.recount(problem.y, before, after, parameters.extra, rng) - problem.y
    expected = problem.expected(parameters, designs[1]) - problem.expected(parameters)
    assert gained.min() >= 0 and gained.mean() == pytest.approx(expected.mean(), rel=0.1)
