import numpy as np
import pytest

import spatialcore as sc
from benchmarks import shares_design
from spatialcore.layers import Conversion
from spatialcore.project import Project
from tests.experiments.towns import fitted, town
from tests.pages.neighbours.dashboard import Page


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr("spatialcore.experiments.sensitivity.WORTH_WORKERS", 1e9)


def holding(layer=None, **fits):
    project = Project(town() if layer is None else layer)
    for name, fit in fits.items():
        project.add_fit(name, fit, None)
    return project


def view(page, name):
    return page.set("segmented_control", "Show", name)


def test_without_a_fit_the_page_says_so():
    assert "No model has been fitted" in Page("compare", holding()).says("info")


def test_fits_stand_beside_the_baseline_and_stale_ones_are_left_out():
    project = holding(old=fitted("built ~ noise"), small=fitted("built ~ x"), large=fitted("built ~ x + z"))
    project.layer = project.layer.assign(noise=0.0)
    page = Page("compare", project)
    assert "left out: old" in page.says("warning")
    overview = page.test.dataframe[0].value
    assert list(overview) == ["large", "small", "Baseline without space"]
    assert overview.loc["AIC", "large"] == f"{project.fits['large'].aic:,.1f}"
    assert "By AIC, 'large' fits best" in page.says("markdown") and "the data need 'z'" in page.says(
        "markdown"
    )
    assert "or variable: 'small'" in page.set("selectbox", "Impact of", "z").says("caption")


def test_one_click_tries_other_neighbours():
    project = holding(lag=fitted("amount ~ x + z"))
    project.scenarios["More x"] = sc.Scenario([sc.Change("x", add=1, where=town()["z"] > 1)])
    said = view(Page("compare", project), "Other neighbours").click("Try other neighbours").says("info")
    assert "neighbour influence (rho) is clearly above zero" in said
    assert "total impact of x" in said and "outside the area under 'More x'" in said


@pytest.mark.parametrize("formula", ["use ~ x + z", "floor ~ x"])
def test_cross_validation_on_request(formula):
    page = view(Page("compare", holding(lag=fitted(formula))), "How well it predicts")
    assert len(page.test.dataframe[0].value) == 1
    assert "of 5 folds" in page.click("Test on hidden areas").says("info")
    assert len(page.test.dataframe[0].value) == 4


def test_a_conversion_is_scored_on_a_third_date():
    project = holding()
    project.add_step(
        Conversion(name="changed", before="lu1", after="lu2", at_risk=("forest",), became=("built",))
    )
    project.add_fit("lag", sc.fit("changed ~ x", project.layer), None)
    page = view(Page("compare", project), "Next period").set("selectbox", "Land use at the third", "lu3")
    first = page.says("info")
    assert first.startswith(f"Of {(town()['lu2'] == 'forest').sum()} cells still at risk")
    assert page.set("selectbox", "x", "noise").says("info") != first


def test_land_shares_are_compared_too():
    problem = shares_design.experiment(shares_design.HIGH, cells=150).draw(1)
    fit = sc.fitting.solve(problem)
    layer = fit.layer.copy()
    page = Page("compare", holding(layer, shares=fit))
    assert "likelihood ratio" in page.says("markdown")
    assert "explained" in view(page, "How well it predicts").test.dataframe[0].value


def test_a_handover_opens_the_sweep_on_its_scenario_and_outcome_and_the_verdict_follows():
    project = holding(lag=fitted("built ~ x + z"))
    for name in ("First", "Second"):
        project.scenarios[name] = sc.Scenario([sc.Change("x", add=1, where=town()["z"] > 1)])
    project.preferences["outcome"] = False
    page = Page("compare", project)
    page.test.session_state[f"compare:handed over:{page.workspace.edition}"] = "Second"
    assert page.settle().widget("segmented_control", "Show").value == "Other neighbours"
    assert "'not built' outside the area under 'Second'" in page.click("Try other neighbours").says("info")
    page.test.switch_page("pages/impacts.py")
    page.settle()
    assert page.widget("selectbox", "Outcome").value is False
    assert "choice" in " ".join(page.says(kind) for kind in ("success", "warning", "markdown"))


def test_a_pairwise_fit_can_choose_its_band_and_rank_weights():
    project = holding(paired=fitted("built ~ x + z", estimator="pairwise"))
    page = view(Page("compare", project), "Pairs and weights").click("Try four bands")
    assert "least total variance" in page.says("info") and len(page.test.dataframe[0].value) == 4
    assert "By CLIC, over the same pairs" in page.click("Rank other neighbours").says("info")
    page.click("Use that band")
    assert project.fits["paired"].specification.band > 0


def test_a_fit_of_past_change_is_shown_over_ten_years_on_every_page():
    rng = np.random.default_rng(0)
    years = np.where(town()["amount"] > 0.5, rng.integers(2001, 2021, len(town())), 1950)
    layer = town().assign(year=years)
    history = sc.History.from_year("year", start=2001, end=2020)
    fit = sc.fit("change ~ x + z", layer, history=history, place_effect=True)
    project = holding(layer, past=fit)
    project.set_weights("near", "knn:6", {}, fit.weights)
    for name in ("model", "predictions", "impacts", "compare"):
        page = Page(name, project)
        assert "ten years" in page.says("caption") and all(
            "Verdict" in error.value for error in page.test.error
        )
    assert "forecast years" in view(page, "How well it predicts").says("info")
    assert "total impact of x" in view(page, "Other neighbours").click("Try other neighbours").says("info")


def test_the_reference_on_the_impacts_page_is_kept_for_the_report():
    project = holding(lag=fitted("built ~ x + use"))
    page = Page("impacts", project)
    assert project.preferences["reference"] == {"use": town()["use"].mode()[0]}
    page.set("selectbox", "Compare each", "farm")
    assert project.preferences["reference"] == {"use": "farm"} and "very long run" in page.says("caption")
