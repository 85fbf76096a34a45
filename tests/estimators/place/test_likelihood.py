"""The likelihood with a place effect, against dense calculations, finite differences and simulated truth."""

import numpy as np
import pytest
from scipy import special, stats

import spatialcore as sc
from spatialcore.estimators.place.likelihood import PlaceLikelihood
from spatialcore.experiments.hidden_factor import hidden_town
from spatialcore.fitting import prepare
from spatialcore.numerics.matern import Lattice
from tests.estimators.place.towns import OUTCOMES, dense_field, town


@pytest.mark.parametrize("structure", ["lag", "none"])
@pytest.mark.parametrize("model", OUTCOMES)
def test_scores_match_finite_differences(model, structure):
    problem = prepare(f"{OUTCOMES[model]} ~ x1 + zone", *town(200), model, structure, place_effect=True)
    likelihood = PlaceLikelihood(problem)
    theta = np.linspace(0.1, 0.3, len(problem.names) - problem.design.size)

    def loglik(at):
        return likelihood.evaluate(at, 1e-9).loglik

    numeric = [(loglik(theta + step) - loglik(theta - step)) / 2e-4 for step in 1e-4 * np.eye(len(theta))]
    np.testing.assert_allclose(likelihood.evaluate(theta, 1e-9).score, numeric, atol=2e-4, rtol=1e-5)


def test_a_linear_fit_is_a_dense_gaussian_process():
    fit = sc.fit("amount ~ x1 + zone", *town(300), model="linear", place_effect=True)
    problem, sigma = fit.problem, fit.params["sigma"]
    A = np.eye(fit.n) - fit.params["rho"] * fit.neighbours.toarray()
    field = dense_field(fit)
    covariance = field + sigma**2 * np.eye(fit.n)
    left = A @ problem.y - problem.design.unit @ fit.parameters.beta
    loglik = stats.multivariate_normal(cov=covariance).logpdf(left) + np.linalg.slogdet(A)[1]
    assert fit.loglik == pytest.approx(loglik, abs=0.02)
    gain = np.linalg.solve(covariance, field).T
    np.testing.assert_allclose(fit.parameters.place[:, 0], gain @ left, atol=1e-8)
    np.testing.assert_allclose(
        fit.place_effect(sd=True).iloc[:, 0] ** 2, np.diag(field - gain @ field), atol=1e-8
    )
    draws = fit.field.draw(4000, np.random.default_rng(0))[:, 0]
    np.testing.assert_allclose(draws.std(axis=1), fit.place_effect(sd=True).iloc[:, 0], rtol=0.06)
    by_coefficient = fit.field.on_units(fit.field.posterior.slopes)[:, 0, : problem.design.size]
    np.testing.assert_allclose(by_coefficient, -gain @ problem.design.unit, atol=1e-8)


def test_a_probit_likelihood_is_the_normal_integral():
    """Against scipy's integral (Genz's method)."""
    fit = sc.fit("built ~ x1", *town(40), model="probit", place_effect=True)
    S = np.linalg.inv(np.eye(fit.n) - fit.params["rho"] * fit.neighbours.toarray())
    sign = np.where(fit.problem.y, 1.0, -1.0)
    covariance = S @ (dense_field(fit) + np.eye(fit.n)) @ S.T * np.outer(sign, sign)
    mean = sign * (S @ fit.problem.design.unit @ fit.parameters.beta)
    chance = stats.multivariate_normal.cdf(mean, cov=covariance, maxpts=40_000, abseps=0, rng=0)
    assert fit.loglik == pytest.approx(np.log(chance), abs=0.05)


@pytest.mark.parametrize("width", [40.0, 1.0])
def test_the_lattice_field_is_matern_up_to_the_edge(width):
    xy = np.random.default_rng(0).uniform(0, [40, width], (1500, 2))
    lattice = Lattice(xy, 1.0)
    root = lattice.to_sites @ np.linalg.inv(lattice.prior(8.0).root.toarray())
    covariance = root @ root.T
    assert np.diag(covariance).min() > 0.8 and np.diag(covariance).max() < 1.2
    scaled = np.sqrt(8) / 8 * np.linalg.norm(xy[1:] - xy[0], axis=1)
    np.testing.assert_allclose(covariance[0, 1:], scaled * special.k1(scaled), atol=0.15)


@pytest.mark.parametrize(("rho", "sd"), [(0.0, 1.0), (0.4, 1.0), (0.5, 0.0)])
def test_it_recovers_rho_and_the_field(rho, sd):
    made = hidden_town(2500, rho, sd, seed=1)
    fit = sc.fit("built ~ x1 + x2", made.layer, made.weights, place_effect=True)
    assert fit.sound and np.isfinite(fit.bse).all()
    assert abs(fit.params["rho"] - rho) < 2.5 * fit.bse["rho"] < 0.2
    assert fit.params["place:sd"] == pytest.approx(made.factor.std(), abs=0.25)
    if sd:
        assert np.corrcoef(fit.place_effect()["built"], made.factor)[0, 1] > 0.8
        assert fit.params["place:range"] == pytest.approx(1200, rel=0.35)


def test_a_zone_does_not_take_the_credit_for_its_place():
    made = hidden_town(4000, zoning="follows", seed=2)
    plain, placed = (
        sc.fit("amount ~ x1 + x2 + zone", made.layer, made.weights, place_effect=on) for on in (False, True)
    )
    assert plain.conf_int().loc["zone[T.up]", 0] > 0.8
    low, high = placed.conf_int().loc["zone[T.up]"]
    assert low < 0.5 < high < 0.8


def _layouts():
    rng = np.random.default_rng(0)
    along, across = rng.uniform(0, 40_000, 900), rng.uniform(0, 300, 900)
    square = rng.uniform(0, 3800, (900, 2))
    return {
        "diagonal strip": np.column_stack([along + across, along - across]),
        "line": np.column_stack([along, np.zeros(900)]),
        "uneven": np.where(np.arange(900)[:, None] < 700, square / 10, 3 * square),
        "coincident": square[np.arange(900) // 4],
        "two towns and a stray": square / 2 + np.r_[np.zeros(450), np.full(449, 30_000), 60_000][:, None],
    }


@pytest.mark.parametrize("layout", _layouts())
def test_awkward_maps(layout):
    made = hidden_town(rho=0.3, metres=2000, xy=_layouts()[layout])
    fit = sc.fit("built ~ x1 + x2", made.layer, made.weights, place_effect=True)
    assert fit.sound and fit.problem.place.lattice.size <= 2500
    assert abs(fit.params["rho"] - 0.3) < 3 * fit.bse["rho"] < 0.45


def test_islands_and_no_crs():
    layer = town(400)[0].set_crs(None, allow_override=True)
    fit = sc.fit("built ~ x1", layer, "band:120", place_effect=True)
    assert fit.sound and any("no neighbour" in warning for warning in fit.warnings)
    assert np.isfinite(fit.impacts()[["total_low", "total_high"]]).all(axis=None)


def test_it_needs_places():
    layer, weights = town(200)
    with pytest.raises(sc.InputError, match="where every unit is"):
        sc.fit("built ~ x1", layer.drop(columns="geometry"), weights, place_effect=True)
    few = layer.set_geometry(layer.geometry.to_numpy()[np.arange(200) % 5])
    with pytest.raises(sc.InputError, match="only 5 different places"):
        sc.fit("built ~ x1", few, weights, place_effect=True)
