"""What a class costs: the next visitor's page repeats none of the slow work behind the first one's."""

from pathlib import Path

import plotly.graph_objects as go
import pyproj
import pytest
from streamlit.testing.v1 import AppTest

from pages.parts.widgets import map_files
from pages.parts.workspace import sharing
from pages.parts.workspace.holdings import QUEUE, Workspace
from pages.parts.workspace.samples import sample_project
from spatialcore.analysis.forecasts import ForecastRequest
from spatialcore.fitting import api

APP = str(Path(__file__).parents[3] / "app.py")


@pytest.fixture(scope="module")
def county():
    project = sample_project("county")
    graph = project.weights[project.active_weights].graph
    fit = api.fit("use ~ zone + dist_town_km", project.layer, graph, "multinomial-logit")
    project.add_fit("fit", fit, project.active_weights)
    return project


def visit(project, page):
    app = AppTest.from_file(APP, default_timeout=180)
    app.session_state["workspace"] = mine = Workspace(project)
    app.run().switch_page(f"pages/{page}.py").run()
    while mine.jobs:
        assert all(job.finished.wait(180) and job.succeeded for job in list(mine.jobs.values()))
        app.run()
    assert not app.exception and not [error for error in app.error if "Verdict" not in error.value]
    return app


def counted(monkeypatch, calls, owner, name):
    original = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given, **more: calls.append(name) or original(*given, **more))


@pytest.mark.parametrize("page", ["predictions", "impacts", "scenarios"])
def test_the_second_visitor_needs_no_projection_outline_or_chart(county, page, monkeypatch):
    monkeypatch.setattr(QUEUE, "results", sharing.SharedResults())
    monkeypatch.setattr(sharing, "WORTH_SHARING_SECONDS", -1)
    first, calls = visit(county.copy(), page), []
    # pyproj makes these anew for each thread that uses a coordinate system, and each run is a thread.
    counted(monkeypatch, calls, pyproj.crs.crs, "_CRS")
    counted(monkeypatch, calls, pyproj.transformer.TransformerFromCRS, "__call__")
    counted(monkeypatch, calls, map_files, "shapes")
    counted(monkeypatch, calls, go.Figure, "update_layout")
    second = visit(county.copy(), page)
    assert calls == [] and [one.value for one in second.markdown] == [one.value for one in first.markdown]


def test_the_forecast_page_opens_on_the_examples_own_forecast(monkeypatch):
    app = AppTest.from_file(APP, default_timeout=180).run()
    next(button for button in app.button if button.label == "Show me an example").click().run()
    counted(monkeypatch, calls := [], ForecastRequest, "run")
    app.switch_page("pages/forecast.py").run()
    assert calls == [] and any(metric.label.startswith("Likely by") for metric in app.metric)
