import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from geopandas.testing import assert_geodataframe_equal

import spatialcore as sc
from spatialcore.common.errors import LimitError
from spatialcore.fitting import catalogue
from spatialcore.layers import FilterRows, notes
from spatialcore.layers.provenance import add_notes
from spatialcore.project import Project
from spatialcore.project.manifest import VERSION

FITS = {
    "probit": ("built ~ x + distance", {"estimator": "mcmc", "draws": 400, "burn": 100}),
    "logit": ("built ~ x + zone", {"reference": {"zone": "B"}}),
    "ordered-probit": ("rank ~ x", {"structure": "error"}),
    "ordered-logit": ("use ~ x", {"order": ["farm", "home", "shop"]}),
    "multinomial-logit": ("use ~ x + log(`lot size`)", {"base": "home", "durbin": ["x"]}),
    "multinomial-probit": ("use ~ x", {}),
    "tobit": ("floor ~ x", {"lower": 0}),
    "linear": ("floor ~ x", {"structure": "sarar"}),
    "shares": ("crops + woods + rest ~ x", {}),
    "generalised-ordered-probit": ("rank ~ x", {}),
    "correlated-multinomial-probit": ("use ~ x", {}),
} | {
    f"{kind}{count}": ("permits ~ x", {"exposure": "rest"})
    for kind in ("", "zero-inflated-", "hurdle-")
    for count in ("poisson", "negative-binomial")
}


def add_fit(project, model):
    formula, options = FITS[model]
    second = "queen" if options.get("structure") == "sarar" else None
    error_weights = project.weights[second].graph if second else None
    fit = sc.fit(
        formula, project.layer, project.weights["knn:4"].graph, model, error_weights=error_weights, **options
    )
    project.add_fit(model, fit, "knn:4", second)
    return fit


def edited(content, change=lambda manifest: None, leave_out=None):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(buffer, "w") as target:
        manifest = json.loads(source.read("project.json"))
        change(manifest)
        target.writestr("project.json", json.dumps(manifest))
        for name in set(source.namelist()) - {"project.json", leave_out}:
            target.writestr(name, source.read(name))
    return buffer.getvalue()


@pytest.mark.parametrize("model", catalogue.MODELS)
def test_every_model_reopens_to_the_same_numbers_without_refitting(project, model, monkeypatch):
    fit = add_fit(project, model)
    project.scenarios["more"] = sc.Scenario([sc.Change("x", add=1.0, where=project.layer.zone == "A")])
    monkeypatch.setattr(catalogue, "estimator_function", None)
    opened = Project.open(project.to_bytes())
    again = opened.fits[model]
    assert opened.fit_is_current(model) and opened.active_fit == model
    assert (again.specification, again.warnings, again.loglik) == (
        fit.specification,
        fit.warnings,
        fit.loglik,
    )
    assert again.estimate.details == json.loads(json.dumps(fit.estimate.details))
    pd.testing.assert_frame_equal(again.tidy(), fit.tidy(), check_exact=True)
    pd.testing.assert_frame_equal(again.predict(), fit.predict(), check_exact=True)
    before, after = sc.simulate(fit, project.scenarios["more"]), sc.simulate(again, opened.scenarios["more"])
    assert before.change.abs().to_numpy().max() > 0.01
    pd.testing.assert_frame_equal(after.change, before.change, check_exact=True)


def test_layers_steps_and_weights_come_back_as_they_were(project, tmp_path):
    project.layer = project.layer.assign(
        sold=pd.Timestamp("2020-02-03"), code="007", floors=pd.array([None, 2] * 72, dtype="Int64")
    )
    add_notes(project.layer, ["Two shapes were repaired."])
    project.add_source("table", pd.DataFrame({"key": [1, 2], "mixed": [3, "three"]}))
    project.save(tmp_path / "lots.landuse")
    opened = Project.open(tmp_path / "lots.landuse")
    assert_geodataframe_equal(opened.layer, project.layer)
    assert_geodataframe_equal(opened.original, project.original)
    assert opened.layer["rank"].dtype == project.layer["rank"].dtype
    assert notes(opened.layer) == notes(project.layer) != []
    assert (opened.name, opened.steps, opened.active_weights) == ("Lots", project.steps, "knn:4")
    assert opened.sources["table"].mixed.tolist() == ["3", "three"]
    assert opened.weights_are_current("queen")
    assert (opened.weights["queen"].graph.sparse != project.weights["queen"].graph.sparse).nnz == 0
    assert [path.name for path in tmp_path.iterdir()] == ["lots.landuse"]


def test_a_stale_fit_reopens_stale_and_recovers_when_the_change_is_undone(project):
    fit = add_fit(project, "linear")
    project.add_step(FilterRows(column="zone", values=("A", "B")))
    opened = Project.open(project.to_bytes())
    assert not opened.fit_is_current("linear") and not opened.weights_are_current("knn:4")
    opened.remove_step(-1)
    assert opened.fit_is_current("linear")
    pd.testing.assert_frame_equal(opened.fits["linear"].predict(), fit.predict())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda saved: saved.update(version=VERSION + 1, novelty=1), "newer Land Use Lab"),
        (lambda saved: saved.update(version="1"), "damaged"),
        (lambda saved: saved.pop("format"), "not a Land Use Lab project"),
        (lambda saved: saved.update(active_fit="other"), "damaged"),
        (lambda saved: saved.update(layer="tables/9.parquet"), "damaged"),
        (lambda saved: saved["steps"][0].update(kind="unknown"), "damaged"),
        (lambda saved: saved["fits"]["linear"]["estimate"]["values"].pop(), "does not match"),
        (
            lambda saved: saved["fits"]["linear"]["specification"].update(formula="floor ~ rest"),
            "do not match",
        ),
        (
            lambda saved: saved["fits"]["linear"]["specification"].update(formula="floor ~ print(x)"),
            "not allowed",
        ),
    ],
)
def test_altered_and_newer_files_are_refused(project, change, message):
    add_fit(project, "linear")
    with pytest.raises(sc.InputError, match=message):
        Project.open(edited(project.to_bytes(), change))


def test_damage_is_refused_or_harmless(project, tmp_path):
    fit = add_fit(project, "linear")
    content = project.to_bytes()
    for broken in (b"", content[:-40], edited(content, leave_out="links/1.parquet"), tmp_path / "absent"):
        with pytest.raises(sc.InputError, match="project file"):
            Project.open(broken)
    refused = 0
    for position in np.random.default_rng(0).integers(len(content), size=25):
        flipped = bytearray(content)
        flipped[position] ^= 0x55
        try:
            assert Project.open(bytes(flipped)).fits["linear"].predict().equals(fit.predict())
        except sc.InputError:
            refused += 1
    assert refused > 20


def test_limits_apply_to_project_files(project, monkeypatch):
    content = project.to_bytes()
    for setting, value in (("UNITS", "100"), ("LINKS", "100"), ("UNPACKED_MB", "0")):
        with monkeypatch.context() as patch, pytest.raises(LimitError, match=setting):
            patch.setenv(f"SPATIALCORE_MAX_{setting}", value)
            Project.open(content)


def test_a_version_1_file_still_opens_to_the_numbers_it_was_saved_with():
    """The figures (a coefficient and a prediction for each fit) were taken from the project before it was saved."""
    opened = Project.open(Path(__file__).with_name("version_1.landuse"))
    saved = {
        "shares": (0.71265419, 0.46023816),
        "linear": (0.48789035, 1.54131872),
        "ordered-logit": (1.19552554, 0.03470428),
        "multinomial-logit": (-0.46690273, 0.02284185),
    }
    for name, figures in saved.items():
        fit = opened.fits[name]
        assert opened.fit_is_current(name)
        assert (fit.params.iloc[1], fit.predict().iloc[0, 0]) == pytest.approx(figures, abs=1e-6)
    change = sc.simulate(opened.fits[opened.active_fit], opened.scenarios["more"]).change
    assert change["shop"].sum() == pytest.approx(14.64147269, abs=1e-6)
    assert [step.name for step in opened.steps] == ["distance", "area"]
