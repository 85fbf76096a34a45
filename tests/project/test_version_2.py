import io
import json
import runpy
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from geopandas.testing import assert_geodataframe_equal

import spatialcore as sc
from spatialcore.analysis.forecasts import ForecastRequest
from spatialcore.analysis.scenarios import capacity_change
from spatialcore.fitting import catalogue
from spatialcore.layers import DistanceToLayer, FilterRows, SetCrs
from spatialcore.project import Project
from spatialcore.project.manifest import VERSION, Manifest
from spatialcore.project.migration import upgrade
from spatialcore.report import script_bundle
from tests.project.planned import RULES, planned_project

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def made():
    return planned_project()


@pytest.fixture
def planned(made):
    return made.copy()


def future(project, name="To 2035"):
    saved = project.forecasts[name]
    return saved.request.run(project.fits[saved.fit_name], sources=project.sources)


def test_rules_histories_place_effects_and_forecasts_reopen_without_refitting(planned, monkeypatch):
    monkeypatch.setattr(catalogue, "estimator_function", None)
    opened = Project.open(planned.to_bytes())
    assert (opened.zoning, opened.preferences) == (planned.zoning, planned.preferences)
    for name, fit in planned.fits.items():
        again = opened.fits[name]
        assert opened.fit_is_current(name) and type(again) is type(fit)
        assert (again.history, again.zoning, again.warnings) == (fit.history, fit.zoning, fit.warnings)
        pd.testing.assert_frame_equal(again.predict(), fit.predict(), check_exact=True)
    pd.testing.assert_frame_equal(opened.fits["place"].place_effect(), planned.fits["place"].place_effect())
    assert opened.active_forecast == "To 2035" and opened.forecast_is_current("To 2035")
    assert future(planned).change.sum() != 0
    pd.testing.assert_frame_equal(future(opened).homes(), future(planned).homes(), check_exact=True)


CHANGES = {
    "zoning rules": lambda p: setattr(
        p, "zoning", sc.Zoning(RULES.assign(storeys=2, coverage=0.3), zone="zone")
    ),
    "scenario 'Upzone'": lambda p: p.scenarios.update(Upzone=sc.Scenario()),
    "was deleted": lambda p: p.remove_fit("history"),
    "was replaced": lambda p: p.add_fit("history", p.fits["capacity"], "near"),
    "year changed": lambda p: setattr(p, "layer", p.layer.assign(year=p.layer.year - 1)),
    "homes changed": lambda p: setattr(p, "layer", p.layer.assign(homes=0)),
    "distance changed": lambda p: p.replace_step(
        0, DistanceToLayer(name="distance", source="stations", unit="m")
    ),
}


@pytest.mark.parametrize("reason", CHANGES)
def test_a_forecast_goes_out_of_date_and_reopens_so(planned, reason):
    CHANGES[reason](planned)
    for project in (planned, Project.open(planned.to_bytes())):
        assert reason in project.why_forecast_stale("To 2035") and project.fit_is_current("place")


def test_a_forecast_follows_its_fit_to_a_new_name(planned):
    planned.rename_fit("history", "past")
    assert planned.forecast_is_current("To 2035")
    with pytest.raises(sc.InputError, match="no fit called 'history'"):
        planned.add_forecast("other", ForecastRequest(2030), "history")
    planned.remove_forecast("To 2035")
    assert planned.active_forecast is None and not planned.forecast_is_current("To 2035")


def test_a_place_effect_depends_on_the_shapes_even_without_named_weights(planned):
    fit = planned.fits["place"]
    planned.add_fit("place", fit, None)
    planned.add_step(SetCrs(crs="EPSG:2249"))
    assert "coordinate system" in planned.why_stale("place")
    assert Project.open(planned.to_bytes()).fits["place"].predict().equals(fit.predict())


def test_editing_a_step_redoes_the_later_ones_or_changes_nothing(planned):
    planned.add_step(FilterRows(column="distance", rule="at most", values=[0.5]))
    layer, steps = planned.layer, planned.steps
    with pytest.raises(sc.InputError, match="later step"):
        planned.replace_step(0, DistanceToLayer(name="far", source="stations"))
    with pytest.raises(sc.InputError, match="^There is no further layer"):
        planned.replace_step(0, DistanceToLayer(name="distance", source="absent"))
    assert planned.layer is layer and planned.steps is steps
    planned.replace_step(-2, FilterRows(column="slope", rule="at least", values=[0]))
    assert planned.layer.index.equals(layer.index[layer.slope >= 0])


@pytest.mark.parametrize("form", ["sparse", "W"])
def test_weights_made_elsewhere_reopen(project, form):
    graph = project.weights["queen"].graph
    weights = graph.sparse if form == "sparse" else graph.to_W()
    project.set_weights("mine", "from my own file", {}, weights)
    fit = sc.fit("floor ~ x", project.layer, weights, "linear")
    project.add_fit("first", fit, "mine")
    opened = Project.open(project.to_bytes())
    assert opened.fit_is_current("first") and opened.fits["first"].predict().equals(fit.predict())
    np.testing.assert_allclose(fit.params, sc.fit("floor ~ x", project.layer, graph, "linear").params)


def test_no_column_shape_or_link_is_stored_twice(planned):
    planned.set_weights("again", "knn:4", {}, sc.build_weights(planned.layer, "knn:4"))
    planned.add_step(FilterRows(column="zone", values=("R1", "MX")))  # the fits keep the earlier layer
    archive = zipfile.ZipFile(io.BytesIO(planned.to_bytes()))
    tables = [pq.read_schema(archive.open(name)).names for name in archive.namelist() if "tables/" in name]
    assert sum("homes" in columns for columns in tables) == 1
    assert sum("geometry" in columns for columns in tables) == 2  # the lots and the stations
    assert sum("links/" in name for name in archive.namelist()) == 1


def test_a_project_reopens_under_the_limits_that_its_upload_met(monkeypatch):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(0, 9, (9_000, 38))).add_prefix("c")
    upload = table.assign(x=rng.integers(1000, 9999, 9_000), y=np.arange(1000, 10_000)).to_csv(index=False)
    for setting, value in (("UNPACKED_MB", 1), ("COLUMNS", 40), ("UNITS", 9_000)):
        monkeypatch.setenv(f"SPATIALCORE_MAX_{setting}", str(value))
    project = Project(sc.read_layer({"lots.csv": upload.encode()}, crs=26986))
    project.add_source("stations", project.layer.iloc[:3])
    for name in ("first", "second"):
        project.add_step(DistanceToLayer(name=name, source="stations"))
    project.set_weights("near", "knn:6", {}, sc.build_weights(project.layer, "knn:6"))
    assert_geodataframe_equal(Project.open(project.to_bytes()).layer, project.layer)


def test_preferences_must_be_plain(project):
    project.preferences = {"outcome": np.int64(3), "levels": ("a", "b")}
    assert Project.open(project.to_bytes()).preferences == {"outcome": 3, "levels": ["a", "b"]}
    project.preferences = {"area": project.layer}
    with pytest.raises(sc.InputError, match="preferences"):
        project.to_bytes()


def test_version_1_is_brought_up_to_date_whole():
    old = json.loads(zipfile.ZipFile(HERE / "version_1.landuse").read("project.json"))
    new = upgrade(old)
    assert (old["version"], Manifest.model_validate(new).version) == (1, VERSION)
    assert all(new[key] == old[key] for key in old.keys() - {"version", "fits"})
    assert all(fit.items() <= new["fits"][name].items() for name, fit in old["fits"].items())
    opened = Project.open(HERE / "version_1.landuse")
    assert (opened.zoning, opened.forecasts, opened.preferences) == (None, {}, {})
    again = Project.open(opened.to_bytes())
    assert_geodataframe_equal(again.layer, opened.layer)
    assert (again.steps, again.scenarios, list(again.weights)) == (
        opened.steps,
        opened.scenarios,
        list(opened.weights),
    )
    assert all(again.fits[name].predict().equals(fit.predict()) for name, fit in opened.fits.items())


def test_a_version_2_file_still_opens_to_the_numbers_it_was_saved_with():
    """The figures (a coefficient and a prediction for each fit) were taken from the project before it was saved."""
    opened = Project.open(HERE / "version_2.landuse")
    saved = {
        "place": (0.02710457, 0.78638155),
        "capacity": (0.28664922, 0.31660297),
        "history": (0.23882142, 0.75732981),
    }
    for name, figures in saved.items():
        fit = opened.fits[name]
        assert opened.fit_is_current(name)
        assert (fit.params.iloc[1], fit.predict().iloc[0, -1]) == pytest.approx(figures, abs=1e-6)
    assert opened.zoning.capacity(opened.layer).allowed.sum() == 1976
    assert opened.forecast_is_current("To 2035") and opened.preferences["measures"] == "feet"
    request = opened.forecasts["To 2035"].request
    assert (request.until, request.seed, request.scenario) == (2035, 3, opened.scenarios["Upzone"])


@pytest.fixture
def run_script(tmp_path, monkeypatch):
    def run(project):
        zipfile.ZipFile(io.BytesIO(script_bundle(project))).extractall(tmp_path)
        monkeypatch.setattr(sys, "argv", ["repeat_analysis.py"])
        return runpy.run_path(str(tmp_path / "repeat_analysis.py"))

    return run


@pytest.mark.parametrize("active", ["history", "place"])
def test_the_script_repeats_capacity_fits_forecasts_and_verdicts(planned, run_script, active, capsys):
    planned.active_fit = active
    planned.scenarios["gone '''\n"] = planned.scenarios["Upzone"]
    planned.add_forecast('old """\n', ForecastRequest(2030), "history", "gone '''\n")
    del planned.scenarios["gone '''\n"]
    demand = {"R1": 5, "R2": 5, "MX": 9}
    planned.add_forecast(
        "By zone", ForecastRequest(2030, demand=demand, district="zone", draws=20), "history"
    )
    ran = run_script(planned)
    assert ran["gap"] < 1e-6 and ran["verdict"] == sc.assess(planned.fits[active])
    pd.testing.assert_frame_equal(ran["capacity"], planned.zoning.capacity(planned.layer))
    proposed = capacity_change(planned.scenarios["Upzone"], planned.layer, planned.zoning).totals()
    pd.testing.assert_frame_equal(ran["proposed_capacity"]["Upzone"], proposed)
    assert list(ran["forecasts"]) == ["To 2035", "By zone"] and "is left out" in capsys.readouterr().out
    for name, found in ran["forecasts"].items():
        expected = future(planned, name)
        pd.testing.assert_frame_equal(found.homes(), expected.homes(), rtol=1e-6)
        assert ran["forecast_verdicts"][name] == sc.assess(expected)


def test_the_script_needs_no_model_for_capacity(planned, run_script):
    for name in list(planned.fits):
        planned.remove_fit(name)
    assert run_script(planned)["capacity"].equals(planned.zoning.capacity(planned.layer))
