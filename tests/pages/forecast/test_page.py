"""The Forecast page, without a browser."""

import pandas as pd

import spatialcore as sc
from spatialcore.common import plain
from spatialcore.report.forecasts import forecasts_section
from tests.pages.neighbours.dashboard import Page
from tests.problem.history.towns import county, town


def test_from_a_year_column_to_homes_a_back_test_and_a_saved_project():
    layer = town().assign(homes=1, bldg_value=town()["x"] ** 2)
    project = sc.Project(layer)
    rules = pd.DataFrame({"zone": ["a", "b"], "lot_per_dwelling_m2": [300, 120]})
    project.zoning = sc.Zoning(rules, existing="homes", lot_area="lot_m2")
    project.scenarios = {"West": sc.Scenario([sc.Change("zone", set="b", where=layer["ward"] == "west")])}
    page = Page("forecast", project).set("number_input", "From", 2000).set("number_input", "To", 2019)
    page.set("multiselect", "What might explain", ["allowed", "x", "bldg_value"])
    assert "perhaps recorded after the event: bldg_value" in page.says("caption")
    assert page.widget("toggle", "Allow for what a place shares").value
    page.set("toggle", "Allow for what a place shares", False).click("Learn from these years")
    fit = project.fits["Change from 2000 to 2019"]
    assert list(fit.variables)[:2] == ["allowed", "x"] and "bldg_value" not in fit.variables

    page.set("selectbox", "Scenario", "West").set("number_input", "By the year", 2040).set(
        "slider", "Build-out", 50
    )
    reopened = sc.Project.open(project.to_bytes())
    saved = reopened.forecasts["West"]
    future = saved.request.run(reopened.fits[saved.fit_name])
    assert (future.until, future.build_out.share) == (2040, 0.5) and future.headline() in page.says(
        "markdown"
    )
    assert page.metric("Added by this proposal") == plain.number(
        future.homes()["added"].iloc[-1], sign=True, least=0.1
    )
    assert "Verdict" in page.says("success") + page.says("warning") + page.says("error")
    assert future.headline() in [getattr(block, "words", "") for block in forecasts_section(reopened)]

    page.set("radio", "The number of", "A total that I give").set("number_input", "Points that change", 100)
    assert project.forecasts["West"].request.demand == 100
    assert "Fitted to 2000-2009 alone" in page.click("Back-test this model").says("markdown")


def test_dated_maps_are_recognised_and_a_stale_model_forecasts_nothing():
    project = sc.Project(county())
    page = Page("forecast", project).set("multiselect", "Count a change to", ["homes"])
    page.set("multiselect", "From", ["farm"]).set("multiselect", "What might explain", ["pull"])
    page.set("toggle", "Allow for what a place shares", False).click("Learn from these years")
    assert project.fits["Change from 1990 to 2008"].history.lengths == (6, 12)
    assert "points becoming 'homes'" in page.says("markdown")
    project.layer = project.layer.assign(pull_1996=0.0)
    assert "out of date" in page.settle().says("warning") and "expect about" not in page.says("markdown")
