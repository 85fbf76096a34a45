"""Whole fits, against the simulated truth."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import spatialcore as sc
from spatialcore.analysis.shares_restrictions import restriction_tests
from spatialcore.common.errors import Cancelled
from spatialcore.estimators.shares.cells import misfit_warnings
from spatialcore.models.shares.allocation import allocate
from tests.models.shares.cells import FORMULA, TRUTH, dense_moments, grid

estimators = pytest.mark.parametrize("estimator", ["ml", "pairwise"])


@cache
def fitted(estimator="ml"):
    return sc.fit(FORMULA, grid(), "rook", estimator=estimator, random=("z",))


@estimators
def test_the_truth_is_recovered(estimator):
    fit = fitted(estimator)
    assert fit.sound and list(fit.params.index) == list(TRUTH)
    assert ((fit.params - pd.Series(TRUTH)) / fit.bse).abs().max() < 3
    assert (fit.bse / fitted().bse).between(0.8, 1.7).all()


def test_without_space_or_pairs_the_two_estimators_are_one_likelihood():
    full, analytic = (
        sc.fit(FORMULA, grid(), None, structure="none", estimator=e) for e in ("ml", "pairwise")
    )
    assert analytic.loglik == pytest.approx(full.loglik, abs=0.1)
    assert ((full.params - analytic.params) / full.bse).abs().max() < 0.05
    # J equals H for a true likelihood, so CLIC's penalty is the number of parameters.
    assert analytic.loglik - analytic.estimate.details["clic"] == pytest.approx(len(full.params), rel=0.15)


def test_predictions_average_maps_drawn_densely():
    fit, rng = fitted(), np.random.default_rng(0)
    mean, covariance = dense_moments(fit.layer, fit.problem.space.W, fit.params)
    draws = (mean[:, None] + np.linalg.cholesky(covariance) @ rng.standard_normal((len(mean), 2000))).T
    area = np.tile(fit.layer["size"], 2000)
    land = allocate(draws.reshape(-1, 2), area, fit.params.filter(like="gamma"), np.ones(3))
    ours = fit.problem.model.indicator(fit.problem.simulate(fit.parameters, rng, 2000))
    for maps in ((land / area[:, None]).reshape(2000, -1, 3), ours):
        np.testing.assert_allclose(fit.predict(), maps.mean(axis=0), atol=0.035)
        np.testing.assert_allclose(fit.predict().mean(), maps.mean(axis=(0, 1)), atol=0.002)


def test_a_fit_that_misses_a_regional_total_says_so():
    fit = fitted()
    assert fit.warnings == []
    (warning,) = misfit_warnings(
        fit.problem, (fit.params - 2.0 * (fit.params.index == "homes:Intercept")).to_numpy()
    )
    assert f"'homes' where the data have {fit.layer['homes'].sum() / fit.layer['size'].sum():.1%}" in warning


def test_row_order_unit_of_area_and_shares_change_nothing():
    layer = grid().sample(frac=1, random_state=0)
    uses = ["homes", "shops", "rest"]
    layer[uses] = 100 * layer[uses].div(layer["size"], axis=0)
    other = sc.fit(
        FORMULA, layer.assign(m2=1e4 * layer["size"]), "rook", total="m2", area_unit="m2", random=("z",)
    )
    np.testing.assert_allclose(other.predict().sort_index(), fitted().predict(), atol=1e-3)
    np.testing.assert_allclose(other.problem.model.square_metres(other.problem.data), 1e4 * layer["size"])


def test_with_a_free_scale_the_order_of_the_inside_uses_changes_nothing():
    one, other = (
        sc.fit(f"{u} + rest ~ x + z", grid(), "rook", free_scale=True)
        for u in ("homes + shops", "shops + homes")
    )
    assert one.loglik == pytest.approx(other.loglik, abs=0.01)


def test_features_that_are_there_are_found():
    tests = restriction_tests(fitted())
    assert tests["df"].to_dict() == {
        "No neighbour influence": 2,
        "No random coefficients": 1,
        "Independent errors": 2,
    }
    assert (tests["p"] < 0.001).all()


def test_the_adjusted_composite_ratio_undoes_the_counting_of_each_cell_in_four_pairs():
    layer = grid(
        14, **{"homes:rho": 0, "shops:rho": 0, "chol_random[z,z]": 0, "chol_error[shops,homes]": 0.1}
    )
    full, paired = (sc.fit(FORMULA, layer, "rook", structure="none", estimator=e) for e in ("ml", "pairwise"))
    exact, adjusted = (restriction_tests(fit).loc["Independent errors"] for fit in (full, paired))
    assert 2 * (paired.loglik - adjusted["loglik"]) > 3 * exact["statistic"] > 15
    assert adjusted["statistic"] == pytest.approx(exact["statistic"], rel=0.3)


def test_features_that_are_not_there_are_not():
    plain = {"homes:rho": 0, "shops:rho": 0, "chol_random[z,z]": 0}
    errors = {"chol_error[shops,homes]": 0.5, "chol_error[shops,shops]": 0.75**0.5}
    fit = sc.fit(FORMULA, grid(16, **plain | errors), "rook", random=("z",), free_scale=True)
    tests = restriction_tests(fit)
    assert len(tests) == 4 and (tests["p"] > 0.01).all()


def test_a_use_that_is_unavailable_gets_no_land_and_one_never_seen_in_a_zone_stays_finite():
    layer = grid()
    layer["allowed.shops"] = (layer["shops"] > 0) | (layer.index % 2 == 0)
    layer["zone"] = np.where((layer["homes"] == 0) & (layer.index < 100), "park", "town")
    fit = sc.fit(FORMULA + " + zone", layer, "rook", available="allowed")
    assert fit.sound and "'park'" in " ".join(fit.warnings)
    assert (fit.predict()["shops"] > 0).equals(layer["allowed.shops"].rename("shops"))
    np.testing.assert_allclose(fit.predict().sum(axis=1), 1)


def test_one_inside_use_and_the_alpha_profile():
    layer = grid().eval("other = shops + rest")
    assert sc.fit("homes + other ~ x + z", layer, "rook", profile="alpha").sound


@estimators
def test_a_fit_can_be_cancelled(estimator):
    def stop(fraction, message):
        if fraction > 0.3:
            raise Cancelled

    with pytest.raises(Cancelled):
        sc.fit(FORMULA, grid(10), "rook", estimator=estimator, progress=stop)


@pytest.mark.parametrize(
    ("formula", "options", "said"),
    [
        (FORMULA, {"random": ("height",)}, "Choose from 'x' and 'z'"),
        (FORMULA, {"profile": "alpha", "free_scale": True}, "set the scale"),
        (FORMULA, {"estimator": "pairwise", "band": 10}, "Try 450 m"),
        (FORMULA, {"area_unit": "roods"}, "'acres'"),
        ("homes + rare + rest ~ x", {}, "'rare' is present in only 2"),
        ("homes ~ x", {"model": "shares"}, "at least two uses"),
    ],
)
def test_refusals(formula, options, said):
    layer = grid(8)
    with pytest.raises(sc.InputError, match=said):
        sc.fit(formula, layer.assign(rare=1.0 * (layer.index < 2)), "rook", **options)
