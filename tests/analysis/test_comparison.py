"""Criteria and tests between fits, against statsmodels and spreg."""

import numpy as np
import pytest
import spreg
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import spatialcore as sc
from spatialcore.analysis import comparison
from tests.experiments.towns import fitted, town


def test_the_baseline_is_the_ordinary_model_without_durbin_terms():
    plain = comparison.baseline(fitted("built ~ x + z", durbin=True))
    theirs = smf.probit("built ~ x + z", town().astype({"built": int})).fit(disp=0)
    assert_allclose(plain.params, theirs.params, atol=1e-4)


def test_likelihood_ratio_matches_statsmodels():
    fits = {name: fitted(f"built ~ {name}", structure="none") for name in ("1", "x + z")}
    theirs = smf.probit("built ~ x + z", town().astype({"built": int})).fit(disp=0)
    (test,) = comparison.nested_tests(fits).itertuples()
    assert (test.fuller, test.simpler, test.dropped, test.test) == (
        "x + z",
        "1",
        ("x", "z"),
        "likelihood ratio",
    )
    assert_allclose([test.statistic, test.df, test.p], [theirs.llr, 2, theirs.llr_pvalue], rtol=1e-4)
    assert comparison.criteria(fits).loc["x + z", "aic"] == pytest.approx(theirs.aic)


def test_likelihood_ratio_for_the_lag_matches_spreg():
    fit, layer = fitted("amount ~ x + z"), town()
    y, X = layer[["amount"]].to_numpy(), layer[["x", "z"]].to_numpy()
    expected = 2 * (spreg.ML_Lag(y, X, fit.weights.to_W()).logll - spreg.OLS(y, X).logll)
    tests = comparison.nested_tests({"lag": fit, "plain": comparison.baseline(fit)})
    assert tests["statistic"].item() == pytest.approx(float(np.squeeze(expected)), rel=1e-5)


def test_a_pseudo_likelihood_gets_a_wald_test_and_no_criteria():
    fit = fitted("use ~ x + z")
    fits = {"lag": fit, "plain": comparison.baseline(fit)}
    (test,) = comparison.nested_tests(fits).itertuples()
    assert test.test == "Wald" and test.statistic == pytest.approx((fit.params["rho"] / fit.bse["rho"]) ** 2)
    table = comparison.criteria(fits)
    assert table[["loglik", "aic", "bic"]].isna().all(axis=None) and "pseudo" in table.loc["lag", "why_not"]


def test_only_likelihoods_of_the_same_data_are_ranked_together():
    shuffled = town().sample(frac=1, random_state=0)
    fits = {
        "probit": fitted("built ~ x + z"),
        "queen, shuffled": sc.fit("built ~ x + z", shuffled, "queen"),
        "logit": fitted("built ~ x", model="logit", structure="none"),
        "fewer units": sc.fit("built ~ x + z", town().iloc[5:]),
        "pairwise": fitted("built ~ x + z", estimator="pairwise"),
        "pairwise, x": fitted("built ~ x", estimator="pairwise"),
        "other pairs": fitted("built ~ x + z", "queen", estimator="pairwise"),
        "tobit": fitted("floor ~ x", model="tobit"),
        "not censored": fitted("floor ~ x", model="linear"),
        "count": fitted("permits ~ x", model="poisson", structure="none"),
        "count as amount": fitted("permits ~ x", model="linear", structure="none"),
    }
    table = comparison.criteria(fits)
    assert list(table["group"].fillna(0)) == [1, 1, 1, 0, 2, 2, 0, 0, 0, 0, 0]
    assert table.loc["pairwise", "behind"] == 0 < table.loc["pairwise, x", "behind"]


def test_only_nested_fits_are_tested():
    fits = {
        "lag": fitted("amount ~ x"),
        "error": fitted("amount ~ x", structure="error"),
        "sarar": fitted("amount ~ x", structure="sarar"),
        "durbin": fitted("amount ~ x", durbin=True),
        "other weights": fitted("amount ~ x + z", "queen"),
        "other values of x": sc.fit("amount ~ x + z", town().assign(x=town()["noise"])),
        "shuffled": sc.fit("amount ~ x + z", town().sample(frac=1, random_state=0)),
    }
    tests = comparison.nested_tests(fits)
    assert set(zip(tests["fuller"], tests["simpler"], strict=True)) == {
        ("sarar", "lag"),
        ("sarar", "error"),
        ("durbin", "lag"),
        ("shuffled", "lag"),
    }


def test_impacts_are_of_one_change_and_one_outcome():
    layer = town().assign(size=np.exp(town()["x"]))
    fits = {
        name: sc.fit(name, layer)
        for name in ("built ~ np.log(size)", "built ~ size", "built ~ z", "amount ~ size")
    }
    table = comparison.impacts(fits, "size")
    assert set(table["fit"]) == {"built ~ np.log(size)", "built ~ size"} and set(table["change"]) == {"+25%"}
