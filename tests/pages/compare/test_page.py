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
    assert first.startswith(f"Of {(town()['lu2'] == 'forest').sum()} units still at risk")
    assert page.set("selectbox", "x", "noise").says("info") != first


def test_land_shares_are_compared_too():
    problem = shares_design.experiment(shares_design.HIGH, cells=150).draw(1)
    fit = sc.fitting.solve(problem)
    layer = fit.layer.copy()
    page = Page("compare", holding(layer, shares=fit))
    assert "likelihood ratio" in page.says("markdown")
    assert "explained" in view(page, "How well it predicts").test.dataframe[0].value
