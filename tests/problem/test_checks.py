"""What is checked before a fit, and what a fit promises about itself."""

import json

import numpy as np
import pandas as pd
import pytest

import spatialcore as sc
from spatialcore.estimators.estimate import Estimate
from spatialcore.experiments.synthetic import experiment
from spatialcore.fitting import catalogue, prepare, restore
from spatialcore.models.specification import Specification
from tests.real_data import real_data


@pytest.fixture(scope="module")
def layer():
    layer = experiment("multinomial-logit", 400, classes=3).layer(1)
    use = np.array(["farm", "homes", "shops"])[layer["y"]]
    zone = np.random.default_rng(0).choice(["A", "B", "C"], 400)
    return layer.assign(use=use, built=use != "farm", zone=zone)


def test_missing_values_leave_data_and_weights_together(layer):
    gappy = layer.assign(x1=layer["x1"].mask(layer.index < 7), use=layer["use"].mask(layer.index == 20))
    weights = sc.build_weights(layer)
    problem = prepare("use ~ x1", gappy, weights)
    kept = [unit for unit in range(7, 400) if unit != 20]
    reference = weights.sparse.toarray()[np.ix_(kept, kept)]
    np.testing.assert_allclose(problem.space.W.toarray(), reference / reference.sum(axis=1, keepdims=True))
    assert list(problem.index) == kept
    assert "8 of 400 units" in problem.notes[0]


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("built ~ x1 + flat", {}, "no variation in 'flat'"),
        ("built ~ x1 + x2 + both", {}, "'both' can be worked out exactly from 'x1' and 'x2'"),
        ("flat ~ x1", {}, "'flat' is '3.0' for every unit"),
        ("built ~ name", {}, "'name' has 400 different values"),
        ("built ~ many * zone", {}, "only 400 rows"),
        ("built ~ built + x1", {}, "is the outcome"),
        ("use ~ x1", {"model": "probit"}, "has 3 classes"),
        ("use ~ x1", {"model": "ordered-probit"}, "Set the order"),
        ("use ~ x1", {"order": ["farm", "homes"]}, "each class once"),
        ("use ~ x1", {"base": "mills"}, "'mills' is not a class"),
        ("use ~ x1", {"model": "linear"}, "must hold numbers"),
        ("x1 ~ x2", {"model": "poisson"}, "not a count"),
        ("x1 ~ x2", {"lower": 0}, "beyond the limits"),
        ("x1 ~ x2", {"model": "multinomial-logit"}, "400 classes"),
        ("use ~ x1", {"estimator": "mcmc"}, "Use: pml"),
        ("use ~ x1", {"structure": "error"}, "no 'error' structure"),
        ("use ~ x1", {"model": "magic"}, "no model called"),
        ("use ~ x1", {"colour": "red"}, "no option 'colour'"),
        ("use ~ x1", {"durbin": ["x2"]}, "'x2' is not"),
        ("use ~ x1", {"model": "multinomial-logit", "lower": 1}, "option of 'tobit'"),
        ("built ~ empty", {}, "No unit has all of its values"),
    ],
)
def test_mistakes_are_named(layer, formula, options, message):
    odd = layer.assign(
        flat=3.0,
        both=layer["x1"] - 1e6 * layer["x2"] / 1e5,
        name=[f"p{unit}" for unit in range(400)],
        many=(np.arange(400) % 150).astype(str),
        empty=np.nan,
    )
    with pytest.raises(sc.InputError, match=message):
        prepare(formula, odd, **options)


@pytest.mark.parametrize("model", ["multinomial-logit", "multinomial-probit"])
def test_a_zone_without_some_use_gets_a_declared_penalty(layer, model):
    zoned = layer.assign(use=layer["use"].mask((layer["zone"] == "B") & (layer["use"] == "shops"), "homes"))
    fit = sc.fit("use ~ x1 + zone", zoned, model=model)
    assert fit.sound
    assert fit.bse.max() < 3
    assert any("'B'" in note and "never has 'shops'" in note and "penalty" in note for note in fit.warnings)
    assert fit.predict().loc[zoned["zone"] == "B", "shops"].mean() < 0.05
    # The penalty must not make the answer depend on an arbitrary choice of base or reference.
    other = sc.fit("use ~ x1 + zone", zoned, model=model, base="shops", reference={"zone": "B"})
    np.testing.assert_allclose(other.predict(), fit.predict(), atol=1e-3)


@pytest.mark.parametrize("model", ["probit", "logit", "ordered-probit"])
def test_a_perfect_numeric_predictor_is_named_and_held_finite(layer, model):
    cuts = [-0.5, 0.5] if model.startswith("ordered") else [0.0]
    fit = sc.fit("y ~ x1 + x2", layer.assign(y=np.digitize(layer["x1"], cuts)), model=model, structure="none")
    assert "predicted perfectly by 'x1'" in fit.warnings[0]
    assert fit.converged
    assert 3 < fit.params["x1"] < 30


def test_a_stand_in_for_unknown_is_pointed_out_only_where_the_fit_uses_it(layer):
    coded = layer.assign(x1=layer["x1"].mask(layer.index < 3, -9999))
    assert "'x1' holds -9999 in 3 rows" in prepare("built ~ x1", coded).notes[0]
    assert not prepare("built ~ x2", coded).notes


def test_ordinary_data_get_no_penalty(layer):
    assert not prepare("use ~ x1 + x2 + zone", layer).penalty.any()


def test_cambridge_zones_fit():
    parcels = sc.read_layer(real_data("cambridge/parcels_ready.gpkg"))
    problem = prepare("use4 ~ zone + np.log(lot_sqft)", parcels)
    assert sum(len(cell.missing) for cell in problem.separation) == 65
    assert np.isfinite(problem.penalty).all()


def test_names_and_labels_follow_the_outcome(layer):
    fit = sc.fit("use ~ x1", layer, durbin=True, base="farm")
    terms = ["Intercept", "x1", "W:x1"]
    assert list(fit.params.index) == [f"{use}:{term}" for use in ("homes", "shops") for term in terms] + [
        "rho"
    ]
    assert list(fit.predict().columns) == ["farm", "homes", "shops"]
    assert list(sc.fit("built ~ x1", layer).predict().columns) == [False, True]
    commonest = layer["use"].mode()[0]
    assert f"Base class: {commonest}" in sc.fit("use ~ x1", layer, structure="none").summary()


def test_durbin_terms_equal_lags_made_by_hand(layer):
    weights = sc.build_weights(layer)
    durbin = sc.fit("built ~ x1 + x2", layer, weights, durbin=["x2"])
    by_hand = sc.fit("built ~ x1 + x2 + near", layer.assign(near=weights.lag(layer["x2"])), weights)
    np.testing.assert_allclose(durbin.params, by_hand.params, atol=1e-8)


def test_predicting_a_changed_layer_matches_units_by_index(layer):
    fit = sc.fit("built ~ x1 + zone", layer)
    pd.testing.assert_frame_equal(fit.predict(layer.iloc[::-1]), fit.predict())
    with pytest.raises(sc.InputError, match="10 are absent"):
        fit.predict(layer.iloc[10:])


def test_editing_the_layer_afterwards_leaves_the_fit_alone(layer):
    edited = layer.copy()
    fit = sc.fit("built ~ x1", edited)
    edited.loc[:, "x1"] = 0.0
    assert fit.problem.data["x1"].equals(layer["x1"])


def test_a_fit_is_restored_from_json(layer):
    fit = sc.fit("built ~ x1", layer, base=np.True_)
    specification = Specification.model_validate_json(fit.specification.model_dump_json())
    estimate = Estimate.from_json(json.loads(json.dumps(fit.estimate.to_json(), allow_nan=False)))
    again = restore(specification, layer, fit.weights, estimate)
    pd.testing.assert_frame_equal(again.tidy(), fit.tidy())
    pd.testing.assert_frame_equal(again.predict(), fit.predict())


@pytest.mark.parametrize(
    ("values", "model"),
    [
        ([0, 1, 1], "probit"),
        (["a", "b", "c"], "multinomial-logit"),
        ([101, 104, 340], "multinomial-logit"),
        ([1.0, 2.0, 3.0, np.nan], "ordered-probit"),
        (pd.Categorical(["lo", "mid", "hi"], ["lo", "mid", "hi"], ordered=True), "ordered-probit"),
        ([0, 0, 1, 3, 9, 4], "poisson"),
        ([0.0] * 6 + [1.5, 2.5, 7.1], "tobit"),
        ([1.5, 2.5, 7.1], "linear"),
    ],
)
def test_the_model_is_suggested_from_the_outcome(values, model):
    assert catalogue.suggest_model(pd.Series(values)) == model
