"""Statistics against spreg and direct calculation. `python -m benchmarks diagnostics` measures size and power."""

from functools import cache

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special, stats
from spreg.diagnostics_probit import sp_tests

import spatialcore as sc
from benchmarks import diagnostics as designs
from spatialcore.analysis.diagnostics import diagnose
from spatialcore.experiments.synthetic import experiment
from spatialcore.fitting import solve
from tests.estimators.marginal.cases import differences, study
from tests.reference import BALTIMORE, KATRINA, baltimore, katrina


def verdicts(fit):
    return {verdict.name: verdict for verdict in diagnose(fit)}


@pytest.mark.parametrize(
    ("references", "load"),
    [(KATRINA, katrina), (BALTIMORE["AC"], baltimore), (BALTIMORE["DWELL"], baltimore)],
)
def test_tests_for_space_match_the_reference(references, load):
    ours = verdicts(sc.fit(references["probit_no_space"]["formula"], *load(), "probit", "none"))
    for name, theirs in references["probit_dependence_tests"]["tests"].items():
        verdict = ours[name.replace("_", "-")]
        assert (verdict.statistic, verdict.p_value) == pytest.approx((theirs["stat"], theirs["p"]), rel=1e-4)
        assert verdict.sentence.startswith("Space is needed") == (theirs["p"] < 0.05)


def test_tests_for_space_match_spreg_on_simulated_data():
    layer = study("probit").layer(1)
    weights = sc.build_weights(layer, "knn:6")
    probit = sm.Probit(layer["y"], sm.add_constant(layer[["x1", "x2"]])).fit(disp=0)
    theirs = sp_tests(
        obj_list=[weights.to_W(), probit.fittedvalues, probit.resid_response, probit.resid_generalized]
    )
    ours = diagnose(sc.fit("y ~ x1 + x2", layer, weights, "probit", "none"))
    np.testing.assert_allclose([(v.statistic, v.p_value) for v in ours], theirs, rtol=1e-4)


def test_parallel_slopes_is_the_score_test_of_the_wider_model():
    layer = study("ordered-logit").layer(1)
    fit = sc.fit("y ~ x1 + x2", layer, None, "ordered-logit", "none")
    X = fit.problem.design.unit

    def chances(v):
        above = special.expit([X @ v[:3], X @ v[:3] - v[3] + X[:, 1:] @ v[4:]])
        return np.column_stack([1 - above[0], above[0] - above[1], above[1]])

    point = np.append(fit.estimate.values, [0, 0])
    scores = differences(lambda v: np.log(chances(v)), point)
    score = scores[np.arange(250), fit.problem.y].sum(axis=0)
    statistic = score @ np.linalg.solve(np.einsum("ik,ika,ikb->ab", chances(point), scores, scores), score)
    verdict = verdicts(fit)["Parallel slopes"]
    assert (verdict.statistic, verdict.p_value) == pytest.approx(
        (statistic, stats.chi2.sf(statistic, 2)), rel=1e-4
    )


def test_the_score_form_agrees_with_hausman_and_mcfaddens_contrast_in_a_large_sample():
    layer = study("conditional-logit", units=20_000, rho=0.0).layer(1)
    full = sc.fit("y ~ 0 + x1 + x2", layer, None, "conditional-logit", "none")
    contrasts = []
    for dropped in range(4):
        part = sc.fit("y ~ 0 + x1 + x2", layer[layer["y"] != dropped], None, "conditional-logit", "none")
        gap = part.estimate.values - full.estimate.values
        contrasts.append(gap @ np.linalg.solve(part.estimate.covariance - full.estimate.covariance, gap))
    assert diagnose(full)[0].statistic == pytest.approx(max(contrasts), rel=0.15)


@cache
def cases():
    return {label: (right, wrong) for label, right, wrong, _ in designs.cases(1000)}


@pytest.mark.parametrize(
    ("label", "test"),
    [
        ("ordered-logit, none", "Kelejian-Prucha"),
        ("multinomial-logit, none", "Kelejian-Prucha"),
        ("tobit, none", "Kelejian-Prucha"),
        ("poisson, none", "Kelejian-Prucha"),
        ("linear, lag", "Left-over dependence"),
        ("logit, lag", "Left-over dependence"),
        ("conditional-logit, lag", "Independent alternatives (Hausman-McFadden)"),
        ("ordered-probit, lag", "Parallel slopes"),
        ("logit, lag, gmm", "Over-identification"),
    ],
)
def test_a_wrong_model_is_rejected_and_a_right_one_mostly_is_not(label, test):
    right, wrong = cases()[label]
    assert designs.rejections(right, 4)[test] <= 0.25
    assert designs.rejections(wrong, 2)[test] >= 0.5


@pytest.mark.parametrize(
    ("model", "structure"), [("multinomial-probit", "error"), ("ordered-probit", "sarar"), ("tobit", "lag")]
)
def test_fits_by_likelihood_are_tested_repeatably(model, structure):
    fit = solve(experiment(model, 250, 0.3, 0.3, structure).draw(1))
    first = diagnose(fit)
    assert first[0].name == "Left-over dependence" and first[0].p_value > 0.01
    assert first == diagnose(fit)


def test_an_unsound_fit_is_judged_only_on_its_instruments():
    assert list(verdicts(solve(study("probit", "linearized", rho=0.9).draw(1)))) == ["Instrument strength"]


def test_without_neighbours_there_is_no_test_for_space():
    assert diagnose(sc.fit("y ~ x1", study("logit").layer(1), None, "logit", "none")) == []
