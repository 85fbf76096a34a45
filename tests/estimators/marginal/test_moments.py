"""linearized and gmm against R's spldv and against the papers' formulas written densely."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

import spatialcore as sc
from spatialcore.fitting import solve
from tests.estimators.marginal.cases import dense_expected, differences, study
from tests.reference import BALTIMORE, KATRINA, baltimore, katrina

CASES = {
    "y1": (KATRINA, katrina),
    "AC": (BALTIMORE["AC"], baltimore),
    "DWELL": (BALTIMORE["DWELL"], baltimore),
}


def assert_matches(fit, reference, tolerance):
    for ours, theirs in ((fit.params, "coef"), (fit.bse, "se")):
        np.testing.assert_allclose(ours, pd.Series(reference[theirs])[ours.index], rtol=tolerance)
    if not fit.sound:
        return
    impacts = fit.impacts()
    impacts = impacts[impacts["outcome"] == 1].set_index("variable")
    # spldv takes a 0/1 column's derivative where we take its discrete change.
    numeric = [name for name in impacts.index if fit.layer[name].nunique() > 2]
    assert len(numeric) >= 2
    for effect, theirs in reference["impacts"].items():
        np.testing.assert_allclose(impacts.loc[numeric, effect], pd.Series(theirs)[numeric], rtol=tolerance)


@pytest.mark.parametrize("model", ["probit", "logit"])
@pytest.mark.parametrize("outcome", CASES)
def test_linearized_matches_spldv(outcome, model):
    references, load = CASES[outcome]
    reference = references[f"{model}_linearized"]
    fit = sc.fit(reference["formula"], *load(), model, estimator="linearized")
    assert fit.sound == (outcome != "y1")
    # R's glm stops early: its own probit coefficients differ from spreg's by up to 6 in 10,000.
    assert_matches(fit, reference, 2e-4)


@pytest.mark.parametrize(("steps", "name"), [(1, "probit_gmm_onestep"), (2, "probit_gmm_twostep")])
def test_gmm_matches_spldv(steps, name):
    formula = KATRINA["probit_linearized"]["formula"]
    fit = sc.fit(formula, *katrina(), "probit", estimator="gmm", steps=steps, covariance="conventional")
    assert fit.sound
    assert_matches(fit, KATRINA[name], 5e-4)


def test_linearized_outside_the_stable_range_withholds_predictions():
    fit = solve(study("probit", "linearized", rho=0.9).draw(1))
    assert fit.params["rho"] > 1 and "outside the stable range" in fit.warnings[0]
    with pytest.raises(sc.InputError, match="no predictions"):
        fit.predict()


def dense_instruments(problem):
    X, W = problem.design.unit, problem.space.W.toarray()
    lags = [np.linalg.matrix_power(W, k + 1) @ X[:, 1:] for k in range(problem.specification.instruments)]
    return np.linalg.qr(np.hstack([X, *lags])).Q


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize("model", ["multinomial-logit", "ordered-logit"])
def test_linearized_is_gucis_two_stage_regression(model, order):
    problem = study(model, "linearized", instruments=order).draw(1)
    plain = sc.fit(
        "y ~ x1 + x2", problem.layer.assign(y=problem.y), None, model, "none", base=problem.specification.base
    )
    start = np.insert(plain.estimate.values, problem.design.size, 0.0)
    Z, u = dense_instruments(problem), plain.residuals().to_numpy()
    G = differences(lambda v: dense_expected(problem, v), start)
    projected = np.einsum("il,jl,jkc->ikc", Z, Z, G, optimize=True)
    flat = projected.reshape(u.size, -1)
    values = np.linalg.lstsq(flat, (u + G @ start).ravel())[0]
    by_unit = np.einsum("ik,ikc->ic", u - G @ (values - start), projected) @ np.linalg.inv(flat.T @ flat)
    fit = solve(problem)
    np.testing.assert_allclose(fit.params, values, atol=1e-6)
    np.testing.assert_allclose(fit.bse, np.linalg.norm(by_unit, axis=0), rtol=1e-5)


@pytest.mark.parametrize("model", ["multinomial-logit", "ordered-logit"])
def test_gmm_minimises_the_dense_objective_in_each_step(model):
    first, second = (
        solve(study(model, "gmm", steps=steps, covariance="conventional").draw(1)) for steps in (1, 2)
    )
    problem = first.problem
    Z, chosen = dense_instruments(problem), problem.model.indicator(problem.y)

    def moments(values):
        return (chosen - dense_expected(problem, values)).T @ Z

    one = least_squares(lambda v: moments(v).ravel(), first.estimate.values + 0.02, xtol=1e-7)
    np.testing.assert_allclose(first.params, one.x, atol=2e-4)
    P = dense_expected(problem, one.x)[:, 1:]
    variance = np.einsum("iab,il,im->albm", P[:, :, None] * (np.eye(P.shape[1]) - P[:, None]), Z, Z)
    root = np.linalg.inv(np.linalg.cholesky(variance.reshape(P.shape[1] * Z.shape[1], -1)))
    two = least_squares(lambda v: root @ moments(v)[1:].ravel(), one.x, xtol=1e-7)
    np.testing.assert_allclose(second.params, two.x, atol=2e-4)
    test = second.estimate.details["over_identification"]
    assert test["df"] == len(root) - len(two.x)
    assert test["statistic"] == pytest.approx(2 * two.cost, rel=0.1)


@pytest.mark.parametrize("model", ["conditional-logit", "mixed-logit"])
@pytest.mark.parametrize("estimator", ["linearized", "gmm"])
def test_variables_that_differ_by_alternative_are_recovered(model, estimator):
    experiment = study(model, estimator, units=2000, rho=0.25)
    fit = solve(experiment.draw(1))
    assert fit.bse["rho"] < 0.08
    assert ((fit.params - experiment.truth).abs() < 3.5 * fit.bse).all()


def test_spatial_errors_widen_the_linearized_intervals_of_clustered_data():
    usual, spatial = (
        solve(study("logit", "linearized", 600, 0.6, smooth=0.9, covariance=kind).draw(1))
        for kind in (None, "spatial")
    )
    pd.testing.assert_series_equal(usual.params, spatial.params)
    assert spatial.bse["Intercept"] > 1.2 * usual.bse["Intercept"]


def test_weak_instruments_are_reported():
    """Far from zero a steep logit's gradient is nothing like a line, so linear instruments miss it."""
    layer = study("logit").layer(1)
    layer = layer.assign(x=np.exp(2 * layer["x1"]), y=layer["x1"] + 0.5 * layer["x2"] > 0)
    fit = sc.fit("y ~ x", layer, "knn:6", "logit", estimator="linearized", instruments=6)
    assert fit.estimate.details["first_stage_f"] < 10
    assert any("instruments are weak" in warning for warning in fit.warnings)


def test_an_intercept_alone_is_refused():
    with pytest.raises(sc.InputError, match="too few instruments"):
        sc.fit("y ~ 1", study("logit").layer(1), "knn:6", "logit", estimator="gmm")
