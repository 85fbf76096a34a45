"""The gridded county from fit to scenario, in acres, and through the pages."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

import spatialcore as sc
from data import county, gridded
from pages.parts.workspace import state
from pages.parts.workspace.holdings import Workspace
from spatialcore.analysis.scenarios import from_today
from spatialcore.models.shares.areas import guess_uses
from spatialcore.project import Project
from spatialcore.report import html_report

USES = ["residential", "commercial", "industrial", "farm"]


@cache
def project():
    made = state.sample_project("gridded")
    graph = made.weights[gridded.WEIGHTS].graph
    made.add_fit("shares", sc.fit(gridded.FORMULA, made.layer, graph, **gridded.FIT_OPTIONS), gridded.WEIGHTS)
    return made


def west():
    east = project().layer.centroid.x
    return (east < east.quantile(0.3)).to_numpy()


def acres(*changes, **options):
    result = sc.simulate(project().fits["shares"], sc.Scenario(changes, **options))
    return result, result.change.mul(project().layer["area_acres"], axis=0)


def test_the_uses_are_recognised_in_a_grid_and_not_in_parcels():
    assert guess_uses(project().layer) == sorted(USES[:-1]) + ["farm"]
    assert guess_uses(county.load()) == []
    assert guess_uses(county.load().eval("area_m2 = 4047 * acres")) == []
    assert guess_uses(pd.DataFrame(np.eye(3))) == []


def test_rezoning_moves_acres_inside_and_outside_and_loses_none():
    result, change = acres(sc.Change("zone", set="suburban", where=west()))
    totals = result.totals("acres").set_index(["area", "outcome"])
    np.testing.assert_allclose(totals.loc["inside"].loc[USES, "change"], change[west()].sum(), rtol=1e-6)
    assert totals.loc["all", "scenario"].sum() == pytest.approx(project().layer["area_acres"].sum())
    assert (
        totals.loc[("inside", "residential"), "low"] > 0 and totals.loc[("outside", "residential"), "low"] > 0
    )


def test_a_ban_with_totals_held_displaces_the_acres():
    result, change = acres(sc.Change(forbid="commercial", where=west()), hold_totals=True)
    assert not result.scenario.loc[west(), "commercial"].any()
    assert change.loc[~west(), "commercial"].sum() > 10
    np.testing.assert_allclose(change.sum(), 0, atol=1e-3)


def test_from_todays_map_a_ban_takes_the_land_that_is_there():
    table = from_today(acres(sc.Change(forbid="commercial", where=west()))[0], draws=5).table("acres")
    there = project().layer.loc[west(), "commercial"].sum()
    assert table.loc["commercial"].drop("commercial").sum() == pytest.approx(there, rel=1e-3)
    assert not from_today(acres()[0], draws=3).chance.any()


def test_a_saved_fit_reopens_to_the_same_numbers():
    reopened = Project.open(project().to_bytes())
    pd.testing.assert_frame_equal(reopened.fits["shares"].predict(), project().fits["shares"].predict())


def test_parcels_become_a_grid_that_the_model_page_recognises():
    space = Workspace(state.sample_project("county"))
    app = AppTest.from_file(str(Path(__file__).parents[3] / "app.py"), default_timeout=120)
    app.session_state["workspace"] = space
    app.run().switch_page("pages/data.py").run()
    next(button for button in app.button if button.label == "Make the grid").click().run()
    for job in list(space.jobs.values()):
        job.finished.wait()
    app.run()
    assert not app.error and "area_acres" in space.project.layer
    assert [step.name for step in space.project.steps] == ["dist_town_km", "dist_road_km"]
    app.switch_page("pages/model.py").run()
    assert not app.error and set(app.multiselect[0].value) == {*USES[:-1], "other_land"}


def test_the_report_counts_a_scenario_in_acres():
    plan = sc.Scenario([sc.Change(forbid="commercial", where=west())])
    reported = project().copy()
    reported.scenarios = {"No shops in the west": plan}
    page = html_report(reported, "acres")
    lost = -acres(*plan.changes)[1]["commercial"].sum()
    assert "No shops in the west" in page and "residential:gamma" in page and f"{lost:,.0f}" in page
