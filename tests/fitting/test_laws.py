"""Laws that every model in the catalogue obeys, on seeded data."""

from functools import cache

import numpy as np
import pytest

import spatialcore as sc
from spatialcore.analysis.diagnostics import diagnose
from spatialcore.analysis.impacts import Increment
from spatialcore.analysis.scenarios import from_today
from spatialcore.experiments.synthetic import experiment
from spatialcore.fitting import catalogue
from tests.models.shares import cells

pytestmark = pytest.mark.parametrize("model", catalogue.MODELS)


@cache
def fitted(model):
    if catalogue.model_class(model).kind == "shares":
        layer = cells.grid(12).rename(columns={"x": "x1"})
        return sc.fit("homes + shops + rest ~ x1 + z", layer, "rook")
    study = experiment(model, 400, rho=0.4, classes=3)
    options = study.problem.specification.model_dump(exclude_defaults=True)
    return sc.fit(layer=study.layer(1), weights=study.problem.weights, **options)


def refitted(fit, layer):
    return sc.fit(layer=layer, weights=fit.weights, **fit.specification.model_dump(exclude_defaults=True))


def test_the_order_of_the_rows_changes_nothing(model):
    fit = fitted(model)
    again = refitted(fit, fit.layer.sample(frac=1, random_state=0))
    assert fit.sound and again.warnings == fit.warnings
    assert (abs(again.params - fit.params) < 0.01 * fit.bse).all()
    np.testing.assert_allclose(again.bse, fit.bse, rtol=0.02)


def test_the_units_and_origin_of_a_variable_change_nothing(model):
    fit, origin, unit = fitted(model), 4e10, 1e7
    again = refitted(fit, fit.layer.assign(x1=origin + unit * fit.layer.x1))
    np.testing.assert_allclose(again.predict(), fit.predict(), rtol=5e-3, atol=2e-3)
    ours, theirs = (one.impacts(variables="x1")[["total", "total_high"]] for one in (fit, again))
    np.testing.assert_allclose(theirs * unit, ours, rtol=0.02, atol=2e-3)


def test_chances_and_shares_sum_to_one_and_floors_hold(model):
    fit = fitted(model)
    predicted = fit.predict(fit.layer.assign(x1=5 * fit.layer.x1)).to_numpy()
    assert np.isfinite(predicted).all()
    if fit.model.kind != "amount":
        np.testing.assert_allclose(predicted.sum(axis=1), 1)
    if fit.model.kind != "amount" or fit.model.has_floor:
        assert predicted.min() >= 0


def test_direct_plus_indirect_is_total_which_is_the_change_in_predictions(model):
    fit = fitted(model)
    impacts = fit.impacts(variables="x1", measure="step", steps={"x1": Increment(0.5)})
    np.testing.assert_allclose(impacts["direct"] + impacts["indirect"], impacts["total"], atol=1e-12)
    change = (fit.predict(fit.layer.assign(x1=fit.layer.x1 + 0.5)) - fit.predict()).mean()
    np.testing.assert_allclose(impacts["total"], change[impacts["outcome"]], atol=1e-7)
    assert (impacts["total_low"] < impacts["total"]).all()


def test_an_empty_scenario_changes_nothing(model):
    result = sc.simulate(fitted(model), sc.Scenario([]))
    assert not result.change.to_numpy().any()
    assert not from_today(result, draws=3).chance.any()


def test_it_can_be_diagnosed(model):
    verdicts = diagnose(fitted(model))
    assert verdicts and all(np.isfinite(verdict.statistic) for verdict in verdicts)
