"""Everything that is asked of a fit carries its place effect."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import spatialcore as sc
from spatialcore.analysis.impacts import unit_impacts
from spatialcore.analysis.impacts.local import _Question
from spatialcore.analysis.leave_one_out import given_neighbours
from spatialcore.analysis.place import clustering
from spatialcore.analysis.scenarios import from_today
from spatialcore.analysis.uncertainty import parameter_draws, uncertain
from spatialcore.experiments.hidden_factor import hidden_town
from spatialcore.fitting import solve
from tests.estimators.place.towns import OUTCOMES, dense_field, town


@cache
def fitted(model):
    return sc.fit(f"{OUTCOMES[model]} ~ x1 + x2 + zone", *town(600), model=model, place_effect=True)


def rezone(layer):
    return sc.Change("zone", set="up", where=layer.geometry.x < layer.geometry.x.median())


@pytest.mark.parametrize("model", OUTCOMES)
def test_predictions_average_over_the_field(model):
    fit = fitted(model)
    fields = np.moveaxis(fit.field.draw(200, np.random.default_rng(0)), 2, 0)
    drawn = [fit.problem.expected(replace(fit.parameters, place=field, place_doubt=None)) for field in fields]
    size = 1.0 if fit.model.has_classes else fit.observed().std().iloc[0]
    assert np.abs(fit.predict().to_numpy() - np.mean(drawn, axis=0)).mean() < 0.015 * size
    assert fit.residuals().mean().abs().max() < 0.02 * size


@pytest.mark.parametrize("model", ["probit", "tobit", "multinomial-probit"])
def test_intervals_agree_with_draws_of_the_parameters_and_the_field(model):
    fit = fitted(model)
    result = sc.simulate(fit, rezone(fit.layer))
    problem, changed = fit.problem, fit.problem.design_for(result.edited.data)
    stepped = problem.design_for(fit.layer.assign(x1=fit.layer["x1"] + 1e-4))
    changes, slopes = [], []
    for drawn in parameter_draws(fit, 300, np.random.default_rng(1)):
        today = problem.expected(drawn)[:, -1]
        changes.append((problem.expected(drawn, changed)[:, -1] - today).sum())
        slopes.append((problem.expected(drawn, stepped)[:, -1] - today).mean() / 1e-4)
    assert np.linalg.norm(result.uncertain_totals().departures[2, -1]) == pytest.approx(
        np.std(changes), rel=0.25
    )
    impact = fit.impacts(variables="x1").iloc[-1]
    assert (impact["total_high"] - impact["total_low"]) / 3.92 == pytest.approx(np.std(slopes), rel=0.25)


@pytest.mark.parametrize("model", ["probit", "multinomial-probit"])
def test_the_whole_interval_lies_within_the_sum_of_its_parts(model):
    fit = fitted(model)
    area = (fit.layer["zone"] == "base") & (fit.predict().iloc[:, -1] < 0.1)
    totals = sc.simulate(fit, sc.Change("zone", set="up", where=area)).totals()
    inside, outside, whole = totals[["low", "high"]].to_numpy().reshape(3, -1, 2)
    assert (whole[:, 0] >= (inside + outside)[:, 0] - 1e-9).all()
    assert (whole[:, 1] <= (inside + outside)[:, 1] + 1e-9).all()


def test_a_scenario_leaves_the_place_as_it_is():
    fit = fitted("linear")
    result = sc.simulate(fit, rezone(fit.layer))
    switched = result.inside & (fit.layer["zone"] == "base")
    A = np.eye(fit.n) - fit.params["rho"] * fit.neighbours.toarray()
    np.testing.assert_allclose(
        result.change["amount"], np.linalg.solve(A, fit.params["zone[T.up]"] * switched), atol=1e-9
    )


@pytest.mark.parametrize("model", ["probit", "multinomial-probit"])
def test_from_today_agrees_with_the_expected_change(model):
    fit = fitted(model)
    assert not from_today(sc.simulate(fit, sc.Scenario([])), 20).chance.any()
    result = sc.simulate(fit, sc.Change("x1", add=0.5))
    switches = from_today(result, 160)
    np.testing.assert_allclose(
        (switches.after - switches.before).sum(), result.change.sum(), atol=0.015 * fit.n
    )


@pytest.mark.parametrize("model", ["probit", "tobit", "multinomial-probit"])
@pytest.mark.parametrize("variable", ["x1", "zone"])
def test_one_units_intervals_match_a_difference_along_every_direction(model, variable):
    fit = fitted(model)
    question = _Question(fit, variable, fit.outcomes[-1])
    brute = uncertain(fit, lambda *at: question.local(question.effects(*at))[7])
    one = unit_impacts(fit, variable, fit.index[7], fit.outcomes[-1])
    np.testing.assert_allclose(one["high"] - one["low"], np.diff(brute.bounds(), axis=0)[0], rtol=1e-3)


def test_predictions_from_the_others_match_a_dense_calculation():
    fit = fitted("linear")
    A = np.eye(fit.n) - fit.params["rho"] * fit.neighbours.toarray()
    precision = A.T @ np.linalg.solve(dense_field(fit) + fit.params["sigma"] ** 2 * np.eye(fit.n), A)
    y, mean = fit.problem.y, np.linalg.solve(A, fit.problem.design.unit @ fit.parameters.beta)
    np.testing.assert_allclose(
        given_neighbours(fit)["amount"], y - precision @ (y - mean) / np.diag(precision), atol=1e-3
    )


def test_the_field_never_sees_hidden_outcomes():
    problem = fitted("probit").problem
    hidden = np.arange(problem.size) % 3 == 0
    first, second = (
        solve(problem.with_outcome(y).holding_out(hidden)) for y in (problem.y, problem.y ^ hidden)
    )
    np.testing.assert_array_equal(first.predict(), second.predict())


def test_row_order_units_and_the_reference_level_change_nothing():
    fit = fitted("tobit")
    layer = fit.layer.sample(frac=1, random_state=0).assign(floor=lambda rows: 100 * rows["floor"])
    other = sc.fit(
        fit.specification.formula, layer, fit.weights, "tobit", place_effect=True, reference={"zone": "up"}
    )
    np.testing.assert_allclose(
        other.params[["rho", "place:range"]], fit.params[["rho", "place:range"]], rtol=2e-3
    )
    np.testing.assert_allclose(other.place_effect().loc[fit.index] / 100, fit.place_effect(), atol=5e-3)
    ends = ["total_low", "total_high"]
    np.testing.assert_allclose(
        other.impacts(variables="x1")[ends] / 100, fit.impacts(variables="x1")[ends], rtol=5e-3
    )


def test_a_project_keeps_it():
    fit = fitted("multinomial-probit")
    project = sc.Project(fit.layer)
    project.add_fit("with place", fit, None)
    opened = sc.Project.open(project.to_bytes()).fits["with place"]
    assert all(f"{use}:place:range" in opened.params for use in fit.place_effect())
    assert opened.place_effect().equals(fit.place_effect()) and opened.impacts().equals(fit.impacts())


@pytest.mark.parametrize(("rho", "sd", "source"), [(0.0, 1.0, "place"), (0.5, 0.0, "neighbours")])
def test_the_clustering_is_put_down_to_its_source(rho, sd, source):
    made = hidden_town(2000, rho, sd)
    shares = clustering(sc.fit("amount ~ x1 + x2", made.layer, made.weights, place_effect=True)).iloc[0]
    assert shares.sum() == pytest.approx(1) and shares[source] > 0.8


def test_a_fit_without_one_says_so():
    with pytest.raises(sc.InputError, match="place_effect=True"):
        sc.fit("built ~ x1", *town(200)).place_effect()
