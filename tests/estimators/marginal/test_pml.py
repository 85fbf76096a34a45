from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.discrete.conditional_models import ConditionalLogit
from statsmodels.miscmodels.ordinal_model import OrderedModel

import spatialcore as sc
from spatialcore.common.errors import Cancelled
from spatialcore.estimators.marginal import search
from spatialcore.fitting import solve
from tests.estimators.marginal.cases import MODELS, dense_expected, dense_loglik, differences, study


def same_fit(fit, params, bse, loglik, tolerance=1e-6):
    np.testing.assert_allclose(fit.params, params, rtol=tolerance, atol=tolerance)
    np.testing.assert_allclose(fit.bse, bse, rtol=tolerance)
    assert fit.loglik == pytest.approx(loglik, abs=1e-6)
    assert fit.estimate.likelihood == "full"


@pytest.mark.parametrize("model", ["logit", "multinomial-logit", "poisson"])
def test_without_space_matches_statsmodels(model):
    layer = study(model).layer(1).assign(area=np.linspace(0.5, 3, 250))
    options = {"poisson": {"exposure": "area"}, "multinomial-logit": {"base": 0}}.get(model, {})
    fit = sc.fit("y ~ x1 + x2", layer, None, model, "none", **options)
    oracle = {"logit": sm.Logit, "multinomial-logit": sm.MNLogit, "poisson": sm.Poisson}[model]
    extra = {"exposure": layer["area"]} if model == "poisson" else {}
    theirs = oracle(layer["y"], sm.add_constant(layer[["x1", "x2"]]), **extra).fit(disp=0, tol=1e-12)
    same_fit(fit, np.ravel(theirs.params.T), np.ravel(theirs.bse.T), theirs.llf)


def test_ordered_logit_without_space_matches_statsmodels():
    layer = study("ordered-logit").layer(1)
    fit = sc.fit("y ~ x1 + x2", layer, None, "ordered-logit", "none")
    model = OrderedModel(layer["y"], layer[["x1", "x2"]], distr="logit")
    theirs = model.fit(method="newton", disp=0)
    first, second = model.transform_threshold_params(theirs.params)[1:3]
    np.testing.assert_allclose(fit.params, [-first, *theirs.params[:2], second - first], atol=1e-5)
    np.testing.assert_allclose(fit.bse[:3], theirs.bse.iloc[[2, 0, 1]], rtol=1e-4)
    assert fit.loglik == pytest.approx(theirs.llf)


def with_gaps(layer):
    """Class 3 is closed to a third of those who did not choose it."""
    return layer.assign(**{"open.3": (layer["y"] == 3) | (np.arange(len(layer)) % 3 > 0)})


def test_mixed_logit_with_availability_matches_statsmodels():
    layer = with_gaps(study("mixed-logit", units=120).layer(1))
    fit = sc.fit("y ~ x1 + x2", layer, None, "mixed-logit", "none", base=0, available="open")
    unit, choice = np.nonzero(np.column_stack([np.ones((120, 3)), layer["open.3"]]))
    x1, x2 = layer["x1"].to_numpy()[unit], layer.filter(like="x2.").to_numpy()[unit, choice]
    columns = np.column_stack([*((choice == k) * x for k in (1, 2, 3) for x in (1, x1)), x2])
    theirs = ConditionalLogit(layer["y"].to_numpy()[unit] == choice, columns, groups=unit).fit(
        method="newton", disp=0
    )
    same_fit(fit, theirs.params, theirs.bse, theirs.llf, 1e-4)


@pytest.mark.parametrize(
    ("model", "estimator"),
    [*((model, "pml") for model in MODELS), ("logit", "smirnov"), ("mixed-logit", "smirnov")],
)
def test_estimate_maximises_the_dense_pseudo_likelihood_of_the_known_outcomes(model, estimator):
    problem = study(model, estimator).draw(1).holding_out(np.arange(250) % 7 == 0)
    fit = solve(problem)
    values = fit.estimate.values
    assert fit.sound and fit.estimate.likelihood == "pseudo"
    assert fit.loglik == pytest.approx(dense_loglik(problem, values), abs=1e-4)
    np.testing.assert_allclose(differences(lambda v: dense_loglik(problem, v), values), 0, atol=2e-3)
    np.testing.assert_allclose(fit.predict(), dense_expected(problem, values), atol=1e-8)


@pytest.mark.parametrize("estimator", ["pml", "gmm", "linearized"])
def test_held_out_outcomes_are_never_read(estimator):
    hidden = np.arange(250) % 4 == 0
    problem = study("multinomial-logit", estimator).draw(1).holding_out(hidden)
    one, other = solve(problem), solve(replace(problem, y=np.where(hidden, (problem.y + 1) % 4, problem.y)))
    pd.testing.assert_frame_equal(one.tidy(), other.tidy())


@pytest.mark.parametrize("model", ["logit", "ordered-logit", "multinomial-logit"])
def test_sandwich_matches_the_spread_of_scores_over_simulated_maps(model):
    experiment = study(model, units=600, rho=0.7, smooth=0.9)
    fits = [solve(experiment.draw(seed)) for seed in range(1, 9)]
    problem, truth = experiment.problem, experiment.truth.to_numpy()
    scores = differences(lambda v: np.log(problem.expected(problem.unpack(v))), truth)
    bread = np.linalg.inv(
        np.einsum("ik,ika,ikb->ab", problem.expected(problem.unpack(truth)), scores, scores)
    )
    maps = problem.simulate(problem.unpack(truth), np.random.default_rng(0), 800)
    spread = (scores[np.arange(600), maps].sum(axis=1) @ bread).std(axis=0)
    assert (spread / np.sqrt(np.diag(bread))).max() > 1.4, "ignoring the correlation must fail this test"
    np.testing.assert_allclose(np.median([fit.bse for fit in fits], axis=0), spread, rtol=0.25)


def test_conventional_errors_are_the_inverse_information():
    problem = study("logit", covariance="conventional").draw(1)
    fit = solve(problem)
    slopes = differences(lambda v: dense_expected(problem, v), fit.estimate.values)
    information = np.einsum("ika,ikb,ik->ab", slopes, slopes, 1 / fit.predict().to_numpy())
    np.testing.assert_allclose(fit.estimate.covariance, np.linalg.inv(information), rtol=1e-3)


@pytest.mark.parametrize("estimator", ["pml", "smirnov", "gmm", "linearized"])
def test_row_order_units_origin_and_base_do_not_matter(estimator):
    layer = with_gaps(study("mixed-logit").layer(2))
    other = layer.sample(frac=1, random_state=0).assign(x1=lambda frame: 1e6 * frame["x1"])
    other[[f"x2.{k}" for k in range(4)]] += 50
    one, two = (
        sc.fit("y ~ x1 + x2", frame, "knn:6", "mixed-logit", estimator=estimator, base=base, available="open")
        for frame, base in ((layer, 0), (other, 2))
    )
    pd.testing.assert_frame_equal(
        one.tidy().loc[["x2", "rho"]], two.tidy().loc[["x2", "rho"]], rtol=1e-4, atol=1e-6
    )
    pd.testing.assert_frame_equal(one.predict(), two.predict().loc[layer.index], atol=1e-5)


def test_the_quick_scan_for_wide_neighbourhoods_ends_at_the_same_estimate(monkeypatch):
    problem = study("multinomial-logit", rho=0.8).draw(1)
    thorough = solve(problem)
    monkeypatch.setattr(search, "_COSTLY_FLOPS", 0)
    np.testing.assert_allclose(solve(problem).params, thorough.params, atol=1e-4)


@pytest.mark.parametrize("seed", range(1, 7))
def test_no_rho_beats_the_estimate_on_a_flat_profile(seed):
    layer = study("logit").layer(seed)
    layer = layer.assign(east=layer.geometry.x, y=np.random.default_rng(seed).random(250) < 0.4)
    fit = sc.fit("y ~ east", layer, "knn:6", "logit")
    W, X, profile = fit.problem.space.W.toarray(), fit.problem.design.unit, []
    for rho in np.linspace(-0.95, 0.95, 11):
        S = np.linalg.inv(np.eye(250) - rho * W)
        profile.append(sm.Logit(fit.problem.y, S @ X / np.linalg.norm(S, axis=1)[:, None]).fit(disp=0).llf)
    tied_with_the_bound = any("0.99 fits about as well" in warning for warning in fit.warnings)
    assert fit.converged and fit.loglik > max(profile) - (search.NEAR_TIE if tied_with_the_bound else 0.01)
    assert any("smooth in space" in warning for warning in fit.warnings)


def test_a_well_identified_fit_has_no_warning():
    assert solve(study("multinomial-logit").draw(1)).warnings == []


def test_clustering_that_the_variables_do_not_carry_is_pointed_out():
    experiment = study("logit", units=600)
    noise = experiment.problem.space.solve(0.9, np.random.default_rng(1).standard_normal(600))
    layer = experiment.problem.layer
    fit = sc.fit("y ~ x1", layer.assign(y=5 * layer["x1"] + noise > 0), "knn:6", "logit")
    assert any("much more alike" in warning for warning in fit.warnings)


@pytest.mark.parametrize("estimator", ["pml", "gmm", "linearized"])
def test_a_zone_without_some_class_gives_a_finite_labelled_fit(estimator):
    layer = study("multinomial-logit").layer(1)
    layer["zone"] = np.where(layer.geometry.x < layer.geometry.x.quantile(0.3), "west", "east")
    layer.loc[(layer["zone"] == "west") & (layer["y"] == 2), "y"] = 0
    fit = sc.fit("y ~ x1 + x2 + zone", layer, "knn:6", "multinomial-logit", estimator=estimator, base=0)
    assert fit.sound and any("Weak penalty" in warning for warning in fit.warnings)
    assert -8 < fit.params["2:zone[T.west]"] < -0.5 and 0.3 < fit.bse["2:zone[T.west]"] < 5
    if estimator == "pml":
        problem, beta = fit.problem, fit.estimate.values[:-1]
        gradient = differences(lambda v: dense_loglik(problem, v), fit.estimate.values)
        np.testing.assert_allclose(gradient[:-1], problem.penalty @ beta, atol=1e-3)


def test_counts_in_the_millions_converge():
    layer = study("poisson").layer(1)
    layer["y"] = np.random.default_rng(0).poisson(np.exp(12 + 2 * layer["x1"]))
    fit = sc.fit("y ~ x1", layer, "knn:6", "poisson")
    assert fit.sound
    np.testing.assert_allclose(fit.params, [12, 2, 0], atol=2e-3)


def test_overdispersed_counts_get_a_warning_or_wider_errors():
    layer, rng = study("poisson", units=600).layer(1), np.random.default_rng(0)
    layer["y"] = rng.poisson(np.exp(2 + 0.4 * layer["x1"]) * rng.gamma(2, 0.5, 600))
    plain = sc.fit("y ~ x1", layer, "knn:6", "poisson", "none")
    assert "times as much as Poisson" in plain.warnings[0]
    robust = sm.Poisson(layer["y"], sm.add_constant(layer["x1"])).fit(disp=0, cov_type="HC1")
    spatial = sc.fit("y ~ x1", layer, "knn:6", "poisson", "none", covariance="spatial")
    np.testing.assert_allclose(spatial.bse, robust.bse, rtol=0.25)


@pytest.mark.parametrize("estimator", ["pml", "gmm", "linearized"])
def test_progress_rises_and_can_cancel(estimator):
    problem, seen = study("logit", estimator).draw(1), []
    solve(problem, lambda fraction, message: seen.append(fraction))
    assert seen == sorted(seen) and seen[-1] <= 1

    def cancel(fraction, message):
        if fraction > 0.3:
            raise Cancelled

    with pytest.raises(Cancelled):
        solve(problem, cancel)
