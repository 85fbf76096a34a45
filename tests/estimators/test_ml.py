import numpy as np
import pandas as pd
import pytest
import spreg
import statsmodels.api as sm
from scipy import optimize, stats
from statsmodels.miscmodels.ordinal_model import OrderedModel

import spatialcore as sc
from spatialcore.common.errors import Cancelled
from spatialcore.estimators.ml import Likelihood
from spatialcore.experiments.synthetic import experiment
from spatialcore.fitting import solve
from tests.estimators.dense import ghk, observed_box
from tests.reference import KATRINA, katrina

MODELS = ["probit", "ordered-probit", "multinomial-probit", "tobit", "linear"]
STRUCTURES = ["lag", "error", "sarar"]


def test_katrina_matches_the_simulated_likelihood():
    fit = sc.fit(KATRINA["probit_no_space"]["formula"], *katrina())
    assert fit.params["rho"] == pytest.approx(KATRINA["probit_exact_loglik"]["rho"], abs=0.005)
    assert fit.loglik == pytest.approx(KATRINA["probit_exact_loglik"]["loglik"], abs=0.2)
    assert fit.bse["rho"] == pytest.approx(KATRINA["probit_mcmc"]["se"]["rho"], rel=0.15)


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("model", MODELS)
def test_likelihood_agrees_with_ghk(model, structure):
    problem = experiment(model, 40, 0.4, 0.4, structure, weights="knn:4", classes=3).draw(2)
    fit = solve(problem)
    # At the estimate, so the comparison covers the search too. GHK's own error here is about 0.02.
    assert fit.loglik == pytest.approx(ghk(*observed_box(problem, fit.estimate.values)), abs=0.1)


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("model", MODELS)
def test_score_matches_finite_differences(model, structure):
    likelihood = Likelihood(experiment(model, 120, 0.5, 0.3, structure, classes=3).draw(1))
    count = len(likelihood.problem.names) - likelihood.problem.design.size
    theta = np.linspace(0.45, 0.2, count)
    differences = [
        (likelihood.evaluate(theta + step, 1e-9).loglik - likelihood.evaluate(theta - step, 1e-9).loglik)
        / 2e-4
        for step in 1e-4 * np.eye(count)
    ]
    np.testing.assert_allclose(likelihood.evaluate(theta, 1e-9).score, differences, rtol=1e-4, atol=1e-4)


def test_probit_without_space_matches_statsmodels():
    layer = experiment("probit", 400).layer(1)
    fit = sc.fit("y ~ x1 + x2", layer, structure="none")
    reference = sm.Probit(layer["y"], sm.add_constant(layer[["x1", "x2"]])).fit(disp=0)
    np.testing.assert_allclose(fit.params, reference.params, rtol=1e-7)
    np.testing.assert_allclose(fit.bse, reference.bse, rtol=1e-6)
    assert (fit.loglik, fit.aic, fit.bic) == pytest.approx((reference.llf, reference.aic, reference.bic))


def test_ordered_probit_without_space_matches_statsmodels():
    layer = experiment("ordered-probit", 400).layer(1)
    layer["y"] += (layer["y"] == 2) & (layer["x1"] + np.sin(np.arange(400)) > 1)
    fit = sc.fit("y ~ x1 + x2", layer, model="ordered-probit", structure="none")
    model = OrderedModel(layer["y"], layer[["x1", "x2"]], distr="probit")
    reference = model.fit(method="newton", disp=0)
    cuts = model.transform_threshold_params(reference.params)[1:-1]
    expected = [-cuts[0], *reference.params[:2], *(cuts[1:] - cuts[0])]
    np.testing.assert_allclose(fit.params, expected, atol=1e-5)
    np.testing.assert_allclose(fit.bse[["x1", "x2"]], reference.bse[:2], rtol=1e-4)
    np.testing.assert_allclose(fit.predict(), reference.predict(), atol=1e-5)


def test_tobit_without_space_matches_a_direct_maximisation():
    layer = experiment("tobit", 300, upper=4.0).layer(1)
    layer["y"] = layer["y"].clip(upper=1.5)
    fit = sc.fit("y ~ x1 + x2", layer, model="tobit", structure="none", lower=0, upper=1.5)
    columns, y = sm.add_constant(layer[["x1", "x2"]]).to_numpy(), layer["y"].to_numpy()

    def loglik(values):
        normal = stats.norm(columns @ values[:3], abs(values[3]))
        return np.select([y <= 0, y >= 1.5], [normal.logcdf(y), normal.logsf(y)], normal.logpdf(y)).sum()

    best = optimize.minimize(lambda values: -loglik(values), [0, 1, -1, 1], jac="3-point")
    hessian = sm.tools.numdiff.approx_hess(best.x, loglik)
    np.testing.assert_allclose(fit.params, best.x, atol=1e-5)
    np.testing.assert_allclose(fit.bse, np.sqrt(np.diag(np.linalg.inv(-hessian))), rtol=1e-3)
    assert fit.loglik == pytest.approx(-best.fun)


def test_multinomial_probit_without_space_maximises_the_product_of_its_probabilities():
    problem = experiment("multinomial-probit", 300, structure="none", classes=3).draw(1)

    def loglik(values):
        return np.log(problem.expected(problem.unpack(values))[np.arange(300), problem.y]).sum()

    fit = solve(problem)
    best = optimize.minimize(lambda values: -loglik(values), fit.estimate.values)
    # Expectation propagation is not exact within a unit's correlated differences.
    assert (np.abs(fit.params - best.x) < 0.05 * fit.bse).all()
    assert fit.loglik == pytest.approx(-best.fun, rel=2e-3)


@pytest.mark.parametrize(("structure", "peer"), [("lag", spreg.ML_Lag), ("error", spreg.ML_Error)])
def test_linear_matches_spreg(structure, peer):
    study = experiment("linear", 300, 0.6, 0.6, structure)
    layer = study.layer(3)
    fit = sc.fit("y ~ x1 + x2", layer, study.problem.weights, "linear", structure)
    reference = peer(layer[["y"]].to_numpy(), layer[["x1", "x2"]].to_numpy(), study.problem.weights.to_W())
    np.testing.assert_allclose(fit.params[:4], reference.betas[:, 0], atol=2e-5)
    assert fit.loglik == pytest.approx(float(np.ravel(reference.logll)[0]), abs=1e-4)
    # spreg reports the expected information and we the observed, which agree only as units grow.
    np.testing.assert_allclose(fit.bse[:4], reference.std_err, rtol=0.08)


@pytest.mark.parametrize("model", MODELS)
def test_truth_is_recovered(model):
    study = experiment(model, 1500, rho=0.7, classes=3)
    fit = solve(study.draw(5))
    assert fit.sound
    assert (np.abs(fit.params - study.truth) < 3.5 * fit.bse).all()
    assert fit.bse["rho"] < 0.04


def test_many_coefficients_give_the_same_fit_as_direct_solves(monkeypatch):
    layer = experiment("probit", 500).layer(1)
    layer["district"] = (np.arange(500) % 14).astype(str)
    monkeypatch.setattr("spatialcore.numerics.box._FEW_COEFFICIENTS", 12)
    iterative = sc.fit("y ~ x1 + x2 + district", layer)
    monkeypatch.setattr("spatialcore.numerics.box._FEW_COEFFICIENTS", 100)
    direct = sc.fit("y ~ x1 + x2 + district", layer)
    np.testing.assert_allclose(iterative.params, direct.params, atol=2e-4)
    np.testing.assert_allclose(iterative.bse, direct.bse, rtol=5e-3)


@pytest.mark.parametrize("model", ["probit", "tobit"])
def test_scale_and_row_order_do_not_matter(model):
    layer = experiment(model, 300).layer(1)
    factor = 1e4 if model == "tobit" else 1
    changed = layer.assign(x1=layer["x1"] * 1e7, x2=layer["x2"] * 1e-5, y=layer["y"] * factor)
    plain = sc.fit("y ~ x1 + x2", layer, model=model)
    scaled = sc.fit("y ~ x1 + x2", changed.sample(frac=1, random_state=0), model=model)
    units = pd.Series(
        {"Intercept": factor, "x1": factor / 1e7, "x2": factor * 1e5, "rho": 1, "sigma": factor}
    )
    np.testing.assert_allclose(scaled.params / units[plain.params.index], plain.params, atol=1e-4)
    np.testing.assert_allclose(scaled.bse / units[plain.params.index], plain.bse, rtol=5e-3)


def test_held_out_outcomes_are_never_seen():
    problem = experiment("probit", 300).draw(1)
    hidden = np.arange(300) % 4 == 0
    flipped = problem.with_outcome(np.where(hidden, 1 - problem.y, problem.y))
    one, other = solve(problem.holding_out(hidden)), solve(flipped.holding_out(hidden))
    np.testing.assert_array_equal(one.params, other.params)
    assert one.bse["x1"] > solve(problem).bse["x1"]


def test_a_fit_at_the_bound_says_so_first():
    layer = experiment("linear", 300).layer(1)
    layer["y"] = layer.geometry.x**2
    fit = sc.fit("y ~ x1", layer, model="linear")
    assert not fit.sound
    assert "bound" in fit.warnings[0]
    with pytest.warns(UserWarning, match="bound"):
        fit.predict()


def test_progress_rises_and_can_cancel():
    problem = experiment("probit", 300).draw(1)
    seen = []
    solve(problem, lambda fraction, message: seen.append(fraction))
    assert seen == sorted(seen)
    assert 0.5 < seen[-1] <= 1

    def cancel(fraction, message):
        if fraction > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        solve(problem, cancel)
