"""Each source of doubt reaches the verdict, on simulated towns."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import spatialcore as sc
from spatialcore.analysis.assessment import Assessment, Concern
from spatialcore.analysis.diagnostics import Verdict
from spatialcore.experiments.hidden_factor import hidden_town


@cache
def town(sd=0.0):
    made = hidden_town(2000, 0.3, sd, zoning="random", seed=6)
    return made.layer, made.weights


@cache
def clean():
    return sc.fit("built ~ x1 + x2 + zone", *town())


def test_a_true_model_is_solid():
    verdict = sc.assess(clean())
    assert (verdict.grade, verdict.next_step) == ("solid", "") and len(verdict.reasons) == 3


def test_a_shared_place_makes_a_plain_lag_and_its_scenarios_unreliable():
    plain = sc.fit("built ~ x1 + x2", *town(1.0))
    for result in (plain, sc.simulate(plain, sc.Change("x1", add=0.1))):
        verdict = sc.assess(result)
        assert (verdict.grade, verdict.next_step) == ("unreliable", "Add a place effect.")
    mended = sc.assess(sc.fit("built ~ x1 + x2", *town(1.0), place_effect=True))
    assert mended.grade == "solid"


def test_no_convergence():
    verdict = sc.assess(sc.Fit(clean().problem, replace(clean().estimate, converged=False)))
    assert verdict.grade == "unreliable" and "did not converge" in verdict.reasons[0] and verdict.next_step


def test_a_skewed_variable_wants_a_log_until_it_has_one():
    layer, weights = town()
    layer = layer.assign(acres=np.exp(layer["x1"]))
    verdict = sc.assess(sc.fit("built ~ acres + x2", layer, weights))
    assert verdict.grade == "caution" and verdict.next_step == "Use log(acres) in place of acres."
    assert "skewed" not in str(sc.assess(sc.fit("built ~ log(acres) + x2", layer, weights)))


def test_a_failed_diagnostic_reaches_a_scenario():
    fit = sc.fit("built ~ x1 + x2", *town(), structure="none")
    verdict = sc.assess(sc.simulate(fit, sc.Change("x1", add=0.1)))
    assert verdict.grade == "caution" and [reason[:15] for reason in verdict.reasons] == ["Space is needed"]
    given = [Verdict("Parallel slopes", 9.0, 0.01, "The slopes differ.")]
    assert sc.assess(clean(), diagnostics=given).reasons == ["The slopes differ."]


def test_extrapolation_thin_zones_and_codes_for_missing():
    assert sc.assess(sc.simulate(clean(), sc.Change("x1", add=20))).grade != "solid"
    layer, weights = town()
    thin = layer.assign(zone=layer["zone"].mask(layer.index < 8, "tiny"))
    assert "'tiny'" in sc.assess(sc.fit("built ~ x1 + x2 + zone", thin, weights)).reasons[0]
    coded = layer.assign(x2=layer["x2"].mask(layer.index < 30, -9999))
    assert "9999" in str(sc.assess(sc.fit("built ~ x1 + x2", coded, weights))).replace(",", "")


def test_sensitivity_counts_once_it_is_passed():
    class Sweep:
        def concerns(self):
            return [
                Concern("unreliable", "The sign depends on the neighbours.", "Choose them on other grounds.")
            ]

    verdict = sc.assess(clean(), sensitivity=Sweep())
    assert verdict == Assessment(
        "unreliable", ["The sign depends on the neighbours."], "Choose them on other grounds."
    )
    for wrong in ({"result": town()[0]}, {"result": clean(), "sensitivity": True}):
        with pytest.raises(sc.InputError):
            sc.assess(**wrong)
