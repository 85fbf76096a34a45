"""The sampler against R's spatialprobit, posteriors integrated on a grid, and maximum likelihood."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import log_ndtr, ndtr

import spatialcore as sc
from spatialcore.analysis.posterior import chains_of, posterior_table, verdict
from spatialcore.common.errors import Cancelled
from spatialcore.estimators.estimate import RHO_LIMIT
from spatialcore.estimators.mcmc import sampler as mcmc
from spatialcore.estimators.mcmc.setup import no_glides
from spatialcore.experiments.synthetic import experiment, random_points
from spatialcore.fitting import solve
from tests.reference import BALTIMORE, KATRINA, baltimore, katrina


@pytest.mark.parametrize(
    ("data", "reference"),
    [(katrina, KATRINA), (baltimore, BALTIMORE["AC"]), (baltimore, BALTIMORE["DWELL"])],
    ids=["katrina", "baltimore-ac", "baltimore-dwell"],
)
def test_agrees_with_spatialprobit(data, reference):
    reference = reference["probit_mcmc"]
    fit = sc.fit(reference["formula"], *data(), "probit", estimator="mcmc")
    mean, sd = pd.Series(reference["coef"]), pd.Series(reference["se"])
    assert ((fit.params - mean).abs() < 0.25 * sd).all()
    assert ((fit.bse - sd).abs() < 0.25 * sd).all()
    assert fit.sound
    assert not fit.estimate.warnings


def assert_matches_grid(fit, axes, log_density):
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
    log_weights = log_density(grid)
    weights = np.exp(log_weights - log_weights.max())
    mean = np.average(grid, axis=0, weights=weights)
    sd = np.sqrt(np.average((grid - mean) ** 2, axis=0, weights=weights))
    assert_allclose((fit.params - mean) / sd, 0, atol=0.05)
    assert_allclose(fit.bse, sd, rtol=0.04)


def test_small_ordered_posterior_matches_a_grid():
    layer = random_points(14).assign(y=[0, 0, 1, 0, 2, 3, 1, 3, 3, 0, 3, 1, 0, 3])
    fit = sc.fit("y ~ 1", layer, None, "ordered-probit", "none", "mcmc", draws=8000)

    def log_density(grid):
        below = ndtr(np.column_stack([0 * grid[:, 0], grid[:, 1:]]) - grid[:, :1])
        return np.log(np.diff(below, prepend=0, append=1).clip(1e-300)) @ np.bincount(layer["y"])

    assert_matches_grid(fit, [np.linspace(-1.5, 2.5, 60), *[np.linspace(0, 3.5, 90)] * 2], log_density)


def test_separated_zone_follows_its_prior_and_still_mixes():
    y = np.r_[np.arange(100) % 3 == 0, np.zeros(300)].astype(int)
    layer = random_points(400).assign(y=y, zone=["a"] * 100 + ["b"] * 300)
    fit = sc.fit("y ~ zone", layer, None, "probit", "none", "mcmc", draws=5000, reference={"zone": "a"})

    def log_density(grid):
        prior = grid[:, 1] ** 2 * fit.problem.penalty[1, 1] / 2
        return (
            34 * log_ndtr(grid[:, 0]) + 66 * log_ndtr(-grid[:, 0]) + 300 * log_ndtr(-grid.sum(axis=1)) - prior
        )

    assert_matches_grid(fit, [np.linspace(-1.2, 0.4, 80), np.linspace(-20, 0, 400)], log_density)
    assert min(fit.estimate.details["effective_draws"]) > 2000


@pytest.mark.parametrize("structure", ["lag", "error"])
def test_small_spatial_tobit_posterior_matches_a_grid(structure):
    """With one censored unit, the likelihood is a dense normal density times one conditional probability."""
    layer = random_points(25, seed=1)
    layer["y"] = 2 + layer["x1"] + np.sin(layer.geometry.x / 100)
    layer["group"] = (layer["x2"] > -0.8).astype(float)
    y, group, last = layer["y"].to_numpy(), layer["group"].to_numpy(), layer["y"].argmin()
    fit = sc.fit("y ~ 0 + group", layer, "knn:3", "tobit", structure, "mcmc", draws=8000)
    W = fit.problem.space.W.toarray()
    roots = np.linalg.eigvals(W)

    def log_density(grid):
        beta, r, sigma = grid.T[:, :, None]
        errors = y - r * (W @ y) - beta * (group - (structure == "error") * r * (W @ group))
        column = np.eye(25)[last] - r * W[:, last]
        length = np.linalg.norm(column, axis=1)
        gap = (errors * column).sum(axis=1) / length / sigma[:, 0]
        density = np.log(np.abs(1 - r * roots)).sum(axis=1) - (errors**2 / sigma**2).sum(axis=1) / 2
        return density + gap**2 / 2 + log_ndtr(gap) - np.log(length) - 25 * np.log(sigma[:, 0])

    axes = [np.linspace(-3, 4, 50), np.linspace(-0.3, RHO_LIMIT, 121)[1::2], np.linspace(0.5, 3, 40)]
    assert_matches_grid(fit, axes, log_density)


@pytest.mark.parametrize("structure", ["lag", "error"])
@pytest.mark.parametrize("model", ["probit", "ordered-probit", "tobit"])
def test_is_close_to_maximum_likelihood_with_outcomes_held_out(model, structure):
    problem = experiment(model, 600, 0.6, 0.6, structure, "mcmc", draws=500, burn=100).draw(1)
    problem = problem.holding_out(np.arange(600) % 7 == 0)
    fit = solve(problem)
    best = solve(replace(problem, specification=problem.specification.model_copy(update={"estimator": "ml"})))
    assert ((fit.params - best.params).abs() < 0.4 * best.bse).all()
    assert_allclose(fit.bse, best.bse, rtol=0.15)
    assert min(fit.estimate.details["effective_draws"]) > 200


@pytest.mark.parametrize("structure", ["lag", "error"])
def test_glides_leave_a_spatial_posterior_unchanged(structure, monkeypatch):
    layer = experiment("probit", 80, 0.7, 0.7, structure).layer(2)
    layer["east"] = layer.geometry.x > 450

    def run():
        return sc.fit("y ~ x1 + east", layer, None, "probit", structure, "mcmc", draws=10_000).estimate.draws

    gliding = run()
    monkeypatch.setattr(mcmc, "build_glides", lambda *_: no_glides())
    low, middle, high = np.quantile(run(), [0.16, 0.5, 0.84], axis=(0, 1))
    for share, quantile in [(0.16, low), (0.5, middle), (0.84, high)]:
        assert_allclose((gliding < quantile).mean(axis=(0, 1)), share, atol=0.025)


def test_the_units_of_measurement_do_not_matter():
    layer = experiment("tobit", 150).layer(1)
    scaled = layer.assign(y=layer["y"] * 1e6, x1=layer["x1"] * 1e-4)
    fits = [sc.fit("y ~ x1", data, None, "tobit", estimator="mcmc", draws=100) for data in (layer, scaled)]
    assert_allclose(fits[1].params / [1e6, 1e10, 1, 1e6], fits[0].params, rtol=1e-6)


def test_a_seed_repeats_and_a_short_run_warns():
    def run(seed):
        return solve(experiment("probit", 100, estimator="mcmc", draws=50, burn=0, chains=3).draw(seed))

    fit = run(1)
    assert fit.estimate.draws.shape == (3, 50, 4)
    assert_array_equal(fit.estimate.draws, run(1).estimate.draws)
    assert_array_equal(chains_of(fit, "rho")["Chain 2"], fit.estimate.draws[1, :, 3])
    assert any("effective sample size" in warning for warning in fit.warnings)
    assert not verdict(posterior_table(fit))[0]


def test_chains_that_disagree_make_the_fit_unsound(monkeypatch):
    apart = np.random.default_rng(0).normal(scale=0.01, size=(2, 500, 4))
    apart[0, :, 3] += 0.1
    monkeypatch.setattr(mcmc, "_sample", lambda problem, progress: apart)
    fit = solve(experiment("probit", 50, estimator="mcmc").draw(1))
    assert not fit.sound
    assert "disagree about 'rho'" in " ".join(fit.warnings)


def test_draws_against_the_bound_are_reported():
    layer = random_points(200)
    fit = sc.fit("y ~ x1", layer.assign(y=layer.geometry.x), None, "tobit", estimator="mcmc", draws=200)
    assert any("pile up against its bound" in warning for warning in fit.warnings)
    assert not fit.sound


def test_can_be_cancelled_while_sampling():
    def progress(fraction, message):
        if fraction > 0.12:
            raise Cancelled

    with pytest.raises(Cancelled):
        solve(experiment("probit", 300, estimator="mcmc", draws=200_000).draw(1), progress)
