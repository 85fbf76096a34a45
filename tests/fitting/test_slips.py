"""Slips that must not pass for an answer."""

import warnings

import numpy as np
import pandas as pd
import pytest
import shapely

import spatialcore as sc
from spatialcore.analysis.headline import which_way
from spatialcore.experiments.synthetic import experiment
from spatialcore.fitting import prepare
from spatialcore.formula import parse_formula, quote


@pytest.fixture(scope="module")
def layer():
    layer = experiment("multinomial-logit", 200, classes=3).layer(1)
    return layer.assign(built=layer["y"] > 0)


@pytest.fixture(scope="module")
def fit(layer):
    return sc.fit("built ~ x1", layer.iloc[20:], structure="none")


@pytest.mark.parametrize(
    "formula",
    [
        "after - before ~ x",
        "y ** 2 ~ x",
        "y + 1 ~ x",
        "a:b ~ x",
        "y ~ x + x^2",
        "y ~ x + (x) ** 2",
        "y ~ log(x) ** 2",
        "y ~ x * x",
        "y ~ `a b`:`a b`",
        "y ~ people / acres",
    ],
)
def test_arithmetic_that_term_algebra_would_swallow_is_refused(formula):
    with pytest.raises(sc.InputError, match=r"I\(\.\.\.\)"):
        parse_formula(formula)


@pytest.mark.parametrize(
    ("formula", "terms"),
    [
        ("I(after - before) ~ I((a + b) / 2) + I(a^2) - 1", 2),
        ("`a-b` + `1` ~ `a/b` * `a^2`", 4),
        ("y ~ (a + b) ** 2", 4),
        ("y ~ (a + b) * (c + d)", 9),
    ],
)
def test_arithmetic_in_calls_and_term_algebra_still_read(formula, terms):
    assert len(parse_formula(formula).terms) == terms


def test_a_name_that_python_would_respell_works_in_a_call():
    assert parse_formula(f"y ~ log({quote('nº')})").variables == ("nº",)


def test_a_base_class_is_never_ignored(layer):
    problem = prepare("y ~ x1", layer, base=2)
    assert (problem.specification.model, problem.model.base) == ("multinomial-logit", 2)
    with pytest.raises(sc.InputError, match="'base' is an option"):
        prepare("y ~ x1", layer, model="ordered-probit", base=2)


@pytest.mark.parametrize(("no", "yes"), [("no", "Yes"), ("F", "T")])
def test_coefficients_point_towards_yes_and_say_so(layer, fit, no, yes):
    data = layer.iloc[20:]
    assert data["built"].mean() > 0.5  # or the commonest class would give the same answer
    worded = sc.fit("built ~ x1", data.assign(built=np.where(data["built"], yes, no)), structure="none")
    np.testing.assert_allclose(worded.params, fit.params)
    assert f"favours '{yes}' over '{no}'" in which_way(worded)


def test_a_change_that_misses_warns(layer, fit):
    for change, message in [
        (sc.Change("x1", add=1, where=pd.Series(np.ones(fit.n, dtype=bool))), "names 20 units"),
        (sc.Change("x1", add=1, where=shapely.box(-9e8, -9e8, -8e8, -8e8)), "changes nothing"),
        (sc.Change("x2", add=1), "not one of this model's variables"),
    ]:
        with pytest.warns(UserWarning, match=message):
            sc.simulate(fit, change)
    with warnings.catch_warnings(action="error"):
        sc.simulate(fit, sc.Change("x1", add=1, where=fit.layer["x2"] > fit.layer["x2"].median()))


def test_wrong_kinds_of_argument_are_named(layer, fit):
    dated = layer.assign(x1=pd.date_range("2020", periods=len(layer)))
    for call, message in [
        (lambda: sc.build_weights("parcels.zip"), "read_layer"),
        (lambda: sc.fit("y ~ x1", "parcels.zip", model="probit"), "read_layer"),
        (lambda: fit.predict(layer["x1"]), "must be a table"),
        (lambda: fit.predict(pd.concat([layer, layer["x1"]], axis=1)), "several columns"),
        (lambda: fit.predict(dated), "dates"),
        (lambda: sc.fit("x1 ~ x2", dated, model="linear"), "dates"),
        (lambda: sc.fit("y ~ `2020`", layer.rename(columns={"x1": 2020})), "not text"),
    ]:
        with pytest.raises(sc.InputError, match=message):
            call()


def test_few_units_and_islands_among_amounts_are_noted(layer):
    assert "only 10 units for 4 parameters" in prepare("x2 ~ x1", layer.iloc[:10]).notes[0]
    assert not prepare("x2 ~ x1", layer).notes
    blocks = layer.assign(block=np.r_[-1, np.arange(len(layer) - 1) // 10])
    assert "distort rho" in prepare("x2 ~ x1", blocks, "block:block").notes[-1]
