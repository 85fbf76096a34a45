import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spatialcore as sc
from spatialcore.experiments import sensitivity
from spatialcore.experiments.hidden_factor import hidden_town
from spatialcore.experiments.sensitivity import Candidate
from tests.experiments.towns import fitted, town

CANDIDATES = [
    Candidate("three", "knn:3"),
    Candidate("nobody", "band:1"),
    Candidate("rook", "rook"),
    Candidate("same", "knn:6"),
]


def test_a_sweep_equals_separate_fits_and_survives_a_failure():
    fit, plan = fitted("built ~ x + z"), sc.Scenario([sc.Change("x", add=1, where=town()["z"] > 1)])
    result = sensitivity.sweep(fit, CANDIDATES, variable="x", scenario=plan, workers=1)
    assert "None of the 324 units" in result.overview().loc["nobody", "faults"]
    assert list(result.table("spatial")["weights"]) == ["As fitted", "three", "rook"]
    alone, refit = fitted("built ~ x + z", "rook"), result.refits["rook"]
    assert refit.spatial["estimate"].item() == pytest.approx(alone.params["rho"])
    assert_allclose(refit.impacts["total"], alone.impacts(variables="x", measure="step")["total"])
    assert_allclose(refit.scenario["change"], sc.simulate(alone, plan).totals()["change"])

    again = sensitivity.sweep(fit, CANDIDATES, variable="z", earlier=result, workers=1)
    assert again.refits["rook"].estimate is refit.estimate and set(again.table("impacts")["variable"]) == {
        "z"
    }


def test_the_refits_own_warnings_are_passed_on():
    weak = fitted("use ~ noise")
    result = sensitivity.sweep(weak, [], workers=1)
    assert weak.sound and weak.estimate.warnings
    assert result.cautions() == dict.fromkeys(weak.estimate.warnings, ["As fitted"])


def test_workers_give_the_same_numbers():
    here, there = (sensitivity.sweep(fitted("amount ~ x + z"), CANDIDATES[:1], workers=n) for n in (1, 2))
    pd.testing.assert_frame_equal(here.table("spatial"), there.table("spatial"))


def test_the_grid_suits_the_layer():
    specs = [candidate.spec for candidate in sensitivity.weights_grid(town())]
    assert specs[:4] == ["knn:3", "knn:6", "knn:8", "knn:10"] and specs[-2:] == ["queen", "rook"]
    assert [spec.split(":")[2] for spec in specs[4:-2]] == ["1", "2", "1", "2"]
    points = sensitivity.weights_grid(town().set_geometry(town().centroid))
    assert [candidate.spec for candidate in points] == [*specs[:-2], "thiessen"]


@pytest.mark.parametrize(
    "values, margin, opening",
    [
        ([1, 1.2], 0.1, "The conclusion holds:"),
        ([-1, -3], 0.1, "The direction holds"),
        ([1, -0.1], 0.5, "The conclusion holds only in part"),
        ([1, -1], 0.1, "The conclusion does not hold"),
        ([1, -1], 2, "No conclusion either way"),
        ([0, 0], 0, "Under every choice"),
        ([1], 0.1, "Too few"),
    ],
)
def test_verdicts(values, margin, opening):
    values = pd.Series(values, dtype=float)
    assert sensitivity.verdict(values, values - margin, values + margin, "it").startswith(opening)


@pytest.mark.parametrize(
    ("estimates", "margin", "grade", "words"),
    [
        ([0.4, 0.45, 0.5], 0.02, "solid", "hold under 3"),
        ([0.2, 0.3, 0.35], 0.18, "solid", "hold under 3"),
        ([0.2, 0.3, 0.6], 0.05, "caution", "3.0 times as large"),
        ([0.3, 0.2, -0.01], 0.05, "caution", "vanishes"),
        ([0.3, 0.2, -0.2], 0.05, "unreliable", "changes sign"),
        ([0.3], 0.05, "caution", "No other choice"),
    ],
)
def test_a_sweep_raises_the_concerns_that_its_figures_call_for(estimates, margin, grade, words):
    def refit(rho):
        row = {"term": "rho", "estimate": rho, "low": rho - margin, "high": rho + margin}
        return sensitivity.Refit(spatial=pd.DataFrame([row]))

    (concern,) = sensitivity.Sweep({str(k): refit(rho) for k, rho in enumerate(estimates)}).concerns()
    assert concern.grade == grade and words in concern.reason


def test_a_scenario_that_depends_on_the_neighbours_reaches_the_verdict():
    fit, plan = fitted("amount ~ x + z"), sc.Scenario([sc.Change("x", add=1, where=town()["z"] > 1)])
    swept = sensitivity.sweep(fit, [sensitivity.Candidate("one", "knn:1")], scenario=plan, workers=1)
    verdict = sc.assess(sc.simulate(fit, plan), sensitivity=swept)
    assert verdict.grade != "solid" and any(
        "'amount' outside the area" in reason for reason in verdict.reasons
    )


def test_each_refit_keeps_the_place_effect():
    layer = hidden_town(400, sd=1.5, metres=800).layer
    fit = sc.fit("built ~ x1 + x2", layer, "knn:6", place_effect=True)
    swept = sensitivity.sweep(fit, [Candidate("three", "knn:3")], variable="x1", workers=1)
    direct = sc.fit("built ~ x1 + x2", layer, "knn:3", place_effect=True)
    assert_allclose(swept.refits["three"].estimate.values, direct.params)
    assert_allclose(
        swept.refits["three"].impacts["total"], direct.impacts(variables="x1", measure="step")["total"]
    )
