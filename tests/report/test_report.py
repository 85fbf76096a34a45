import base64
import io
import runpy
import sys
import zipfile
from html.parser import HTMLParser

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image

import spatialcore as sc
from spatialcore import layers
from spatialcore.analysis.wording import rounded
from spatialcore.report import html_report, script_bundle

# Text that would be markup in the report, or code in the script, were it not kept as text.
AWKWARD = "<script>alert(1)</script> {{ 7 }} ''' \"\"\" \\"


class Report(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.words = set(), [], []
        self.feed(html)
        self.text = " ".join(" ".join(self.words).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.words.append(data)


def make_project(formula="use ~ road + zone", model="multinomial-logit", uploaded=False, **options):
    generator = np.random.default_rng(1)
    x, y = (100.0 * axis.ravel() for axis in np.mgrid[:15, :15])
    zone = generator.choice(["open", AWKWARD], 225)
    index = 1 - y / 700 + (zone == "open") + generator.normal(size=225)
    layer = gpd.GeoDataFrame(
        {
            "use": np.array(["farm", "home", AWKWARD])[np.digitize(index, [0, 1])],
            "built": index > 0,
            "price": index,
            "permits": generator.poisson(np.exp(index / 2)),
            "zone": zone,
            "north": y,
        },
        geometry=shapely.box(230_000 + x, 900_000 + y, 230_100 + x, 900_100 + y),
        crs=26986,
    )
    project = sc.Project(layer, name=AWKWARD)
    road = gpd.GeoDataFrame(
        geometry=[shapely.LineString([(230_000, 900_000), (231_500, 900_200)])], crs=26986
    )
    project.add_source(AWKWARD, road.to_crs(4326))
    project.add_step(layers.DistanceToLayer(name="road", source=AWKWARD, unit="km"))
    project.add_step(layers.FilterRows(column="north", rule="at most", values=[1300]))
    graph = sc.build_weights(project.layer, "rook", link_islands=True)
    saved = ("mine.gal", {"uploaded": True}) if uploaded else ("rook", {"link_islands": True})
    project.set_weights(AWKWARD, *saved, graph)
    project.add_fit(AWKWARD, sc.fit(formula, project.layer, graph, model, **options), AWKWARD)
    area = shapely.box(230_000, 900_000, 230_600, 900_600)
    project.scenarios[f"{AWKWARD}\nraise SystemExit"] = sc.Scenario(
        [sc.Change("zone", set=AWKWARD, where=area)], note=AWKWARD
    )
    project.scenarios["Nearer"] = sc.Scenario([sc.Change("road", scale=0.5, where=area)])
    project.scenarios["Broken"] = sc.Scenario([sc.Change("gone", add=1, where=area)])
    return project


@pytest.fixture(scope="module")
def project():
    return make_project()


@pytest.fixture(scope="module")
def report(project):
    return Report(html_report(project, "acres", about="Simulated."))


def test_the_report_is_self_contained_and_user_text_stays_text(report):
    assert not report.tags & {"script", "link", "iframe", "a"} and AWKWARD in report.text
    assert len(report.addresses) == 4 + 2 + 2 * 3  # outcomes, local impacts, scenarios
    for address in report.addresses:
        kind, _, content = address.partition(",")
        picture = Image.open(io.BytesIO(base64.b64decode(content))).convert("RGB")
        assert kind == "data:image/png;base64" and len(np.unique(np.asarray(picture)[::9, ::9])) > 5


def test_the_report_gives_the_fits_own_numbers(project, report):
    fit = project.fits[AWKWARD]
    for term, row in fit.tidy().iterrows():
        assert f"{term} {row.estimate:.4g} {row.se:.3g}" in report.text
    impacts = fit.impacts(measure="step")[["total", "total_low", "total_high"]]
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
        assert "Inside the area of 36 units" in Report(html_report(project)).text


def test_a_stale_fit_is_not_reported(project):
    stale = project.copy()
    stale.add_step(layers.FilterRows(column="north", rule="at least", values=[100]))
    for write in (html_report, script_bundle):
        with pytest.raises(sc.InputError, match="out of date"):
            write(stale)
