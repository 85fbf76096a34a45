"""Scenarios against a dense calculation, simulated maps and the delta method by brute force."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import spatialcore as sc
from spatialcore import Change, Scenario, simulate
from spatialcore.analysis.scenarios import from_today, side_by_side
from spatialcore.analysis.scenarios.edits import forbiddable
from spatialcore.estimators.estimate import Estimate
from tests.analysis.impacts.cases import CASES, dense_predict, layer, made_up, numeric_se, with_values

Z = 1.959963984540054
WEST = layer()["ward"] == "west"
REZONE = [Change("zone", set="C", where=WEST), Change("x", add=0.8, where=WEST)]
FIGURES = ["change", "low", "high"]


def rezoned():
    return layer().assign(zone=layer()["zone"].mask(WEST, "C"), x=layer()["x"] + 0.8 * WEST)


@pytest.mark.parametrize("name", CASES)
def test_an_empty_scenario_changes_nothing_and_nobody_switches(name):
    result = simulate(made_up(name), Scenario([]))
    assert (result.change == 0).all(axis=None)
    assert (result.totals()[FIGURES] == 0).all(axis=None)
    switches = from_today(result, draws=5)
    assert (switches.chance == 0).all()
    pd.testing.assert_frame_equal(switches.map(2), switches.before)
    assert (simulate(made_up(name), Scenario(hold_totals=True)).change == 0).all(axis=None)


@pytest.mark.parametrize("name", CASES)
def test_the_change_matches_a_dense_calculation(name):
    fit = made_up(name)
    result = simulate(fit, Scenario(REZONE))
    np.testing.assert_allclose(
        result.change, dense_predict(fit, rezoned()) - dense_predict(fit, layer()), atol=1e-9
    )
    assert result.inside.equals(WEST.rename(None))
    if fit.problem.model.kind != "amount":
        np.testing.assert_allclose(result.change.sum(axis=1), 0, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "rho"),
    [("probit", 0.0), ("multinomial-probit", 0.0), ("probit-error", 0.5), ("logit-none", 0.5)],
)
def test_without_a_lag_nothing_spills_over(name, rho):
    result = simulate(made_up(name, rho), REZONE)
    assert (result.change[~WEST] == 0).all(axis=None)
    assert (result.change[WEST] != 0).all(axis=None)


@pytest.mark.parametrize("name", CASES)
def test_a_tiny_change_equals_the_local_impacts(name):
    fit, unit = made_up(name), layer().index[20]
    outcome = fit.problem.model.outcomes[-1]
    local = fit.local_impacts("x", outcome)
    alone = simulate(fit, Change("x", add=1e-6, where=[unit])).change[outcome] / 1e-6
    np.testing.assert_allclose(
        [alone[unit], alone.drop(unit).sum()], local.loc[unit, ["direct", "spill_out"]], atol=1e-5
    )
    others = simulate(fit, Change("x", add=1e-6, where=layer().index.drop(unit))).change[outcome] / 1e-6
    assert others[unit] == pytest.approx(local.loc[unit, "spill_in"], abs=1e-5)


@pytest.mark.parametrize(
    "name",
    [
        "probit-sarar-durbin",
        "ordered-logit",
        "mixed-logit",
        "multinomial-probit",
        "tobit",
        "poisson",
        "shares",
    ],
)
def test_maps_simulated_from_today_average_to_the_expected_change(name):
    """Over today's maps drawn from the model, conditioning on them must leave no trace."""
    fit, maps = made_up(name), 60
    plan = Scenario([*REZONE, Change(forbid=forbiddable(fit.problem)[0], where=layer().index[:6])])
    expected = simulate(fit, plan).change
    gains = []
    for seed, y in enumerate(fit.problem.simulate(fit.parameters, np.random.default_rng(0), maps)):
        switches = from_today(
            simulate(sc.Fit(replace(fit.problem, y=y), fit.estimate), plan), draws=8, seed=seed
        )
        gains.append((switches.after - switches.before).groupby(WEST).sum().to_numpy())
    error = np.std(gains, axis=0) / np.sqrt(maps)
    target = expected.groupby(WEST).sum().to_numpy()
    assert (np.abs(np.mean(gains, axis=0) - target) < 4 * error + 0.02).all()
    assert (np.abs(target) > 8 * error).any(), "the check must be able to fail"


@pytest.mark.parametrize("name", ["probit", "multinomial-logit"])
def test_the_expected_change_is_the_mean_of_many_simulated_maps(name):
    fit = made_up(name)
    problem = fit.problem
    before, after = (
        problem.model.indicator(problem.simulate(fit.parameters, np.random.default_rng(3), 4000, design))
        for design in (problem.design, problem.design_for(rezoned()))
    )
    np.testing.assert_allclose((after - before).mean(axis=0), simulate(fit, REZONE).change, atol=0.03)


def test_a_logit_units_chance_of_switching_has_its_closed_form():
    fit = made_up("logit-smirnov")
    result = simulate(fit, Change("x", add=-4.0, where=WEST))
    before, after, yes = result.baseline[True], result.scenario[True], layer()["two"]
    exact = np.where(yes, (before - after) / before, (after - before) / (1 - before)).clip(0)
    switches = from_today(result, draws=3000)
    np.testing.assert_allclose(switches.chance, exact, atol=0.04)
    assert exact.max() > 0.3
    assert switches.table().sum(axis=1).tolist() == pytest.approx([(~yes).sum(), yes.sum()])


def test_the_land_that_shares_trade_adds_up():
    switches = from_today(simulate(made_up("shares"), REZONE), draws=20)
    table, weights = switches.table("acres"), switches.result.weights("acres")
    np.testing.assert_allclose(table.sum(axis=1), weights @ switches.before)
    np.testing.assert_allclose(table.sum(axis=0), weights @ switches.after)
    assert table.sum(axis=None) - np.trace(table) == pytest.approx(weights @ switches.chance)


@pytest.mark.parametrize("name", CASES)
def test_held_totals_hold(name):
    fit = made_up(name)
    unit = "hectares" if name.startswith("shares") else "units"
    outcome = fit.problem.model.outcomes[0]
    bans = [Change(forbid=use, where=layer().index[:6]) for use in forbiddable(fit.problem)[:1]]
    held = simulate(fit, Scenario(REZONE + bans, hold_totals=True))
    weights = held.weights(unit)
    np.testing.assert_allclose(weights @ held.scenario, weights @ fit.predict(), rtol=1e-7)
    assert (held.totals(unit).query("area == 'all'")[FIGURES] == 0).all(axis=None)
    assert held.change.abs().max(axis=None) > 1e-3
    grown = simulate(fit, Scenario(REZONE + bans, growth={outcome: 0.1}))
    assert weights @ grown.scenario[outcome] == pytest.approx(1.1 * weights @ fit.predict()[outcome])


def test_land_can_be_held_and_growth_compared_with_itself():
    fit = made_up("multinomial-logit")
    plan = Scenario(REZONE, growth={"home": 0.2, "shop": 0.0}, by_land=True, growth_in_baseline=True)
    result = simulate(fit, plan)
    acres = result.weights("acres")
    today = acres @ fit.predict()
    wanted = [today["farm"] - 0.2 * today["home"], 1.2 * today["home"], today["shop"]]
    np.testing.assert_allclose([acres @ result.baseline, acres @ result.scenario], [wanted, wanted])


@pytest.mark.parametrize(
    "name", ["probit", "ordered-probit", "mixed-logit", "multinomial-probit", "tobit", "shares"]
)
def test_a_ban_acts_only_inside_until_totals_are_held(name):
    fit = made_up(name)
    use, few = forbiddable(fit.problem)[-1], layer().index.isin(layer().index[:10])
    ban = simulate(fit, Change(forbid=use, where=few))
    assert (ban.scenario.loc[few, use] == 0).all() and (ban.change[~few] == 0).all(axis=None)
    assert (from_today(ban, draws=5).after.loc[few, use].abs() < 1e-12).all()
    if name != "tobit":
        np.testing.assert_allclose(ban.scenario.sum(axis=1), 1)
    displaced = simulate(fit, ban.plan.but(hold_totals=True))
    assert displaced.change.loc[~few, use].sum() == pytest.approx(ban.baseline.loc[few, use].sum(), rel=1e-3)


def test_a_forbidden_rank_gives_way_to_the_next_below():
    result = simulate(made_up("ordered-probit"), Change(forbid=4))
    np.testing.assert_allclose(result.change, np.outer(result.baseline[4], [0, 0, 1, -1]), atol=1e-15)


@pytest.mark.parametrize(
    ("name", "options"),
    [(name, {}) for name in ("probit-sarar-durbin", "logit-smirnov", "linear", "poisson", "shares-random")]
    + [
        ("mixed-logit", {"hold_totals": True}),
        ("ordered-probit", {"growth": {4: 0.2}}),
        ("multinomial-probit", {"growth": {"home": 0.2}, "growth_in_baseline": True, "by_land": True}),
        ("tobit", {"hold_totals": True}),
    ],
)
def test_narrow_intervals_match_the_delta_method_by_brute_force(name, options):
    fit = made_up(name)
    fit = sc.Fit(fit.problem, replace(fit.estimate, covariance=fit.estimate.covariance / 100))
    bans = [Change(forbid=use, where=layer().index[:6]) for use in forbiddable(fit.problem)[:1]]
    plan = Scenario(REZONE + bans, **options)
    result = simulate(fit, plan)
    weights = result.weights(None)

    def figures(other):
        change = simulate(other, plan).change
        return np.vstack([change, change.mul(weights, axis=0).groupby(layer()["ward"]).sum()])

    se = numeric_se(
        fit, figures, step=1e-7 if name == "shares-random" else 1e-5
    )  # clear of the bends in shares
    low, high = result.intervals()
    np.testing.assert_allclose((high - low) / (2 * Z), se[:-2], rtol=2e-3, atol=1e-7)
    wards = result.by_district("ward")
    np.testing.assert_allclose((wards["high"] - wards["low"]) / (2 * Z), se[-2:].ravel(), rtol=2e-3)
    np.testing.assert_array_equal(result.unclear(), low * high <= 0)


def test_wide_intervals_are_lopsided_like_the_quantiles_of_parameter_draws():
    """A rare class and a barely known zone, as under separation. A symmetric interval would pass zero."""
    problem = made_up("logit-none").problem
    values, spread = np.array([-3.0, 0.0, 0.0, -1.0]), np.array([0.05, 0.0, 0.0, 1.5])
    fit, from_a = sc.Fit(problem, Estimate(values, np.diag(spread**2))), layer()["zone"] == "A"
    row = simulate(fit, Change("zone", set="C", where=from_a)).totals().iloc[1]
    draws = np.random.default_rng(0).normal(values, spread, (200_000, 4))
    changes = from_a.sum() * (expit(draws[:, 0] + draws[:, 3]) - expit(draws[:, 0]))
    np.testing.assert_allclose([row["low"], row["high"]], np.quantile(changes, [0.025, 0.975]), rtol=0.06)


def test_a_bayesian_fit_gives_quantiles_over_its_draws():
    plain = made_up("tobit")
    values = plain.estimate.values
    draws = values + 0.04 * (np.random.default_rng(0).exponential(size=(2, 20, len(values))) - 1)
    row = simulate(sc.Fit(plain.problem, replace(plain.estimate, draws=draws)), REZONE).totals().iloc[1]
    outside = [
        simulate(with_values(plain, draw), REZONE).change[~WEST].sum(axis=None) for draw in np.vstack(draws)
    ]
    np.testing.assert_allclose([row["low"], row["high"]], np.quantile(outside, [0.025, 0.975]), rtol=1e-4)


def test_the_tables_agree_with_each_other():
    result = simulate(made_up("multinomial-logit"), REZONE)
    totals = result.totals("hectares").set_index(["area", "outcome"])
    # Each plot is one hectare on the map's plane, and 0.08% more on the ground.
    assert totals.loc["inside", "baseline"].sum() == pytest.approx(WEST.sum() * 1.0008, rel=1e-4)
    assert result.totals("acres")["change"].to_numpy() == pytest.approx(
        totals["change"].to_numpy() * 2.4710538
    )
    rings = result.by_distance("hectares")
    assert list(rings["distance"].unique()) == ["inside", "0 to 200 m", "200 m to 500 m", "beyond 500 m"]
    for table in (rings, result.by_district("zone", "hectares")):
        np.testing.assert_allclose(table.groupby("outcome")["change"].sum(), totals.loc["all", "change"])
    both = side_by_side({"none": simulate(result.fit, []), "west": result}, "hectares")
    np.testing.assert_allclose(both.query("name == 'west'")[FIGURES], totals[FIGURES])
