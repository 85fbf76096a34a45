import base64
import io
import runpy
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import spatialcore as sc
from spatialcore import layers
from spatialcore.analysis.wording import rounded
from spatialcore.report import html_report, script_bundle
from tests.report.projects import AWKWARD, Report, make_project


@pytest.fixture(scope="module")
def project():
    return make_project()


@pytest.fixture(scope="module")
def report(project):
    return Report(html_report(project, "acres", about="Simulated."))


def test_the_report_is_self_contained_and_user_text_stays_text(report):
    assert not report.tags & {"script", "link", "iframe", "a"} and AWKWARD in report.text
    assert len(report.addresses) == 1 + 4 + 2 + 2 * 3  # the brief, outcomes, local impacts, scenarios
    for address in report.addresses:
        kind, _, content = address.partition(",")
        picture = Image.open(io.BytesIO(base64.b64decode(content))).convert("RGB")
        assert kind == "data:image/png;base64" and len(np.unique(np.asarray(picture)[::9, ::9])) > 5


def test_the_report_gives_the_fits_own_numbers(project, report):
    fit = project.fits[AWKWARD]
    for term, row in fit.tidy().iterrows():
        assert f"{term} {row.estimate:.4g} {row.se:.3g}" in report.text
    impacts = fit.impacts(measure="step", reference={"zone": fit.data["zone"].mode()[0]})[
        ["total", "total_low", "total_high"]
    ]
    totals = sc.simulate(fit, project.scenarios["Nearer"]).totals("acres")[["change", "low", "high"]]
    for figures in [*(100 * impacts.to_numpy()), *totals.to_numpy()]:
        assert "{} {} to {}".format(*(rounded(figure, sign=True) for figure in figures)) in report.text
    for words in (
        "Simulated.",
        "distance to the nearest",
        "cannot be run",
        "Side by side",
        "not proof of cause",
    ):
        assert words in report.text


@pytest.mark.parametrize(
    ("formula", "model", "options"),
    [
        ("built ~ road + zone", "probit", {"structure": "error"}),
        ("price ~ road + zone", "linear", {"durbin": ("road",), "uploaded": True}),
        ("use ~ road + zone", "ordered-probit", {"order": ("farm", "home", AWKWARD), "structure": "none"}),
        ("permits ~ road + zone", "poisson", {}),
        ("use ~ road + zone", "multinomial-logit", {"base": AWKWARD, "reference": {"zone": "open"}}),
    ],
)
def test_the_script_repeats_the_numbers(formula, model, options, tmp_path, monkeypatch):
    project = make_project(formula, model, **options)
    fit = project.fits[AWKWARD]
    zipfile.ZipFile(io.BytesIO(script_bundle(project))).extractall(tmp_path)
    monkeypatch.setattr(sys, "argv", ["repeat_analysis.py"])
    made = runpy.run_path(str(tmp_path / "repeat_analysis.py"))
    assert made["fit"].specification == fit.specification and made["gap"] < 1e-6
    pd.testing.assert_frame_equal(made["fit"].tidy(), fit.tidy(), rtol=1e-6)
    pd.testing.assert_frame_equal(made["impacts"], fit.impacts(measure="step"), rtol=1e-6)
    assert list(made["totals"]) == list(project.scenarios)[:2]
    for name, totals in made["totals"].items():
        pd.testing.assert_frame_equal(totals, sc.simulate(fit, project.scenarios[name]).totals(), rtol=1e-6)
    if model != "multinomial-logit":
        assert "Inside the area of 36 cells" in Report(html_report(project)).text


def test_a_stale_fit_is_not_reported(project):
    stale = project.copy()
    stale.add_step(layers.FilterRows(column="north", rule="at least", values=[100]))
    for write in (html_report, script_bundle):
        with pytest.raises(sc.InputError, match="out of date"):
            write(stale)
