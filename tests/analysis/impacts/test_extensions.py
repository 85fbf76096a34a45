"""Splines, thresholds, Durbin weights, the means and the curve, against dense predictions and statsmodels."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import spatialcore as sc
from spatialcore.analysis import impacts
from spatialcore.fitting import prepare
from spatialcore.weights.kept import text_matrix, weights_text
from tests.analysis.impacts.cases import dense_predict, layer, made_up, made_up_fit, numeric_se
from tests.analysis.impacts.test_impacts import EFFECTS, Z, changed, dense_matrix


def fit_of(formula, model="probit", **options):
    return made_up_fit(prepare(formula, layer(), "knn:4", model, **options))


@pytest.mark.parametrize(
    "make",
    [
        lambda: fit_of("two ~ bs(x, df=5) * wet + hinge(x, 0.5)", durbin="bs(x, df=5)"),
        lambda: fit_of("use ~ cr(x, df=4) + bs(cost, df=4)", "multinomial-logit"),
        lambda: fit_of("two ~ x + I(x**2) + zone", durbin_weights="inverse:400"),
        lambda: fit_of("a + b + rest ~ x", "shares", durbin_weights=sc.build_weights(layer(), "knn:9")),
        lambda: fit_of("floor ~ x", "linear", structure="none", durbin_weights="thiessen"),
    ],
    ids=["spline", "spline by alternative", "own weights", "own weights, shares", "own weights, no lag"],
)
def test_derivatives_match_a_dense_calculation(make):
    fit = make()
    outcome, E = fit.outcomes[-1], dense_matrix(fit, "x")[:, :, -1]
    own = np.diag(E)
    expected = np.column_stack([own, E.sum(axis=1) - own, E.sum(axis=0) - own])
    assert_allclose(fit.local_impacts("x", outcome), expected, atol=1e-6)
    assert_allclose(impacts.ripple(fit, "x", layer().index[9], outcome), E[:, 9], atol=1e-6)


def test_durbin_terms_under_their_own_weights_are_those_columns_and_are_saved():
    data, wide = layer(), sc.build_weights(layer(), "band:300")
    by_hand = sc.fit("floor ~ x + near", data.assign(near=wide.sparse @ data["x"]), "knn:4", "linear")
    project = sc.Project(data)
    for name, weights in {"rule": "band:300", "graph": wide, "matrix": wide.sparse}.items():
        project.add_fit(name, sc.fit("floor ~ x", data, "knn:4", "linear", durbin_weights=weights), None)
    for fit in sc.Project.open(project.to_bytes()).fits.values():
        assert_allclose(fit.params, by_hand.params, rtol=1e-6)
        assert_allclose(fit.predict(), by_hand.predict(), rtol=1e-6)
    table = fit.impacts()
    se = numeric_se(fit, lambda moved: moved.impacts()["direct"].to_numpy())
    assert_allclose((table["direct_high"] - table["direct"]) / Z, se, rtol=1e-3)


def test_kept_links_follow_their_units_and_damage_is_refused():
    data, graph = layer(), sc.build_weights(layer(), "knn:9")
    text, some = weights_text(graph, data), data.index[::-2]
    assert_allclose(text_matrix(text, data, some).toarray(), sc.weights.weights_matrix(graph, some).toarray())
    for bad in (text[:200], "links:", "secret.gal"):
        with pytest.raises(sc.InputError, match="damaged|cannot name"):
            text_matrix(bad, data, data.index)


def test_a_threshold_is_measured_by_a_whole_step_and_not_by_its_zero_slope():
    fit, data = fit_of("two ~ I(size > 3) + x"), pd.DataFrame(layer())
    row = fit.impacts(variables="size").iloc[-1]
    step = dense_predict(fit, changed(data, "size", data["size"] + 1)) - dense_predict(fit, data)
    assert row["change"] == "+1" and row["total"] == pytest.approx(step[:, -1].mean()) and row["total"] != 0
    curve = impacts.fitted_curve(fit, "size")
    assert curve["value"][np.abs(curve["expected"].diff()) > 1e-9].tolist() == [pytest.approx(3, abs=1e-4)]


def test_impacts_at_the_means_match_statsmodels():
    formula, data = "two ~ x + size + zone", layer().assign(two=lambda frame: 1 * frame["two"])
    theirs = smf.probit(formula, pd.DataFrame(data)).fit(disp=0)
    fit = sc.fit(formula, data, model="probit", structure="none")
    order = list(fit.params.index)
    fit = type(fit)(
        fit.problem, replace(fit.estimate, covariance=theirs.cov_params().loc[order, order].to_numpy())
    )
    expected = theirs.get_margeff(at="mean").summary_frame().loc[["x", "size"]]
    ours = fit.impacts(variables=["x", "size"], outcome=1, at="means")
    assert_allclose(ours["total"], expected["dy/dx"], rtol=1e-4)
    assert_allclose((ours["total_high"] - ours["total"]) / Z, expected["Std. Err."], rtol=1e-3)


@pytest.mark.parametrize("name", ["probit-sarar-durbin", "poisson", "mixed-logit"])
def test_at_the_means_is_the_average_on_a_map_of_average_units(name):
    # With one level everywhere a category's shares are 0 and 1, so the plain way can make that map.
    fit = made_up(name)
    data = pd.DataFrame(layer()).assign(zone="B", wet=True)
    means = data.assign(**{column: data[column].mean() for column in ("x", "size", "cost.farm", "cost.home")})
    means["cost.shop"] = data["cost.shop"][data["can.shop"]].mean()
    moved = type(fit)(replace(fit.problem, data=data, design=fit.problem.design_for(data)), fit.estimate)
    up, down = (dense_predict(fit, means.assign(x=means["x"] + step)) for step in (1e-6, -1e-6))
    table = moved.impacts(at="means")
    assert_allclose(table["total"][table["variable"] == "x"], (up - down).mean(axis=0) / 2e-6, atol=1e-6)
    assert np.isfinite(table[EFFECTS]).all(axis=None)


@pytest.mark.parametrize(("name", "variable"), [("probit-sarar-durbin", "x"), ("poisson", "size")])
def test_the_curve_is_the_prediction_with_every_unit_at_each_value(name, variable):
    fit, values = made_up(name), [1.0, 1.5]

    def predicted(fit):
        return np.array([dense_predict(fit, layer().assign(**{variable: v}))[:, -1].mean() for v in values])

    curve = impacts.fitted_curve(fit, variable, values=values)
    assert_allclose(curve["expected"], predicted(fit))
    assert_allclose((curve["high"] - curve["expected"]) / Z, numeric_se(fit, predicted), rtol=1e-3)


def test_options_are_named_and_unknown_ones_refused():
    fit = made_up("probit")
    assert fit.local_impacts("zone", category="C").equals(fit.local_impacts("zone", level="C"))
    for call, words in [
        (lambda: fit.impacts(mesure="step"), "Did you mean 'measure'"),
        (lambda: fit.impacts(level=0.9), "'confidence'"),
        (lambda: fit.impacts(at="median"), "'means'"),
        (lambda: fit.local_impacts("x", colour=1), "no option 'colour'"),
        (lambda: fit.local_impacts("x", measure="step", step=2), "Increment"),
        (lambda: impacts.unit_impacts(fit, "x", layer().index[0], level=0.9), "`confidence`"),
        (lambda: impacts.fitted_curve(fit, "zone"), "no curve"),
    ]:
        with pytest.raises(sc.InputError, match=words):
            call()
