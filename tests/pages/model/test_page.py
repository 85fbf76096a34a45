from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

import spatialcore as sc
from data import samples
from pages.parts.model import checks, run
from pages.parts.model.draft import Picks
from pages.parts.workspace import state
from pages.parts.workspace.holdings import Workspace
from spatialcore.experiments import workers
from spatialcore.fitting import api, catalogue
from spatialcore.layers import FilterRows
from spatialcore.project import Project
from tests.real_data import real_data

APP = str(Path(__file__).parents[3] / "app.py")


class Page:
    def __init__(self, project):
        self.project, self.workspace = project, Workspace(project)
        self.app = AppTest.from_file(APP, default_timeout=180)
        self.app.session_state["workspace"] = self.workspace
        self.app.run().switch_page("pages/model.py").run()

    def widget(self, kind, label):
        return next(widget for widget in self.app.get(kind) if widget.label.startswith(label))

    def set(self, kind, label, value):
        self.widget(kind, label).set_value(value).run()
        return self

    def explain(self, outcome, *variables):
        return self.set("selectbox", "What do you", outcome).set("multiselect", "What might", list(variables))

    def press(self, label):
        self.widget("button", label).click().run()
        return self.settle()

    def settle(self):
        while jobs := [job for job in self.workspace.jobs.values() if not job.cancelled and not job.error]:
            assert all(job.finished.wait(180) for job in jobs)
            self.app.run()
        return self

    def fit(self):
        self.press("Fit the model")
        assert not self.said("error") and not self.app.exception
        return self.project.fits[self.project.active_fit]

    def said(self, kind):
        return (
            " ".join(element.value for element in getattr(self.app, kind))
            .replace("\\", "")
            .replace("\u2060", "")
        )


@pytest.mark.parametrize("name", samples._built_in())
def test_every_sample_fits_with_one_press(name):
    sample, page = samples.available()[name], Page(state.sample_project(name))
    fit = page.fit()
    graph = page.project.weights[sample.weights].graph
    direct = sc.fit(sample.formula, page.project.layer, graph, sample.model, **sample.fit_options)
    assert fit.params.to_numpy() == pytest.approx(direct.params.to_numpy())
    assert page.app.dataframe[-1].value.estimate.tolist() == fit.params.tolist()
    assert f"rho {fit.params.iloc[fit.problem.spatial.start]:.2f}" in page.said("markdown")


@pytest.mark.parametrize(
    ("outcome", "model"),
    [("built", "probit"), ("rank", "ordered-probit"), ("use", "multinomial-logit"), ("floor", "tobit")]
    + [("permits", "poisson"), ("rest", "linear")],
)
def test_the_model_is_suggested_and_only_its_estimators_are_offered(project, outcome, model):
    page = Page(project).explain(outcome, "x")
    assert page.widget("selectbox", "What kind").value == model
    assert len(page.widget("radio", "Estimator").options) == len(catalogue.estimators_for(model, "lag"))
    assert page.fit().specification.model == model


def test_expert_options_reach_the_fit_and_come_back_into_the_form(project):
    page = (
        Page(project).explain("use", "x", "zone", "lot size").set("button_group", "Measure in", ["lot size"])
    )
    page.set("radio", "Estimator", "gmm").set("number_input", "Instrument order", 3).set(
        "selectbox", "GMM steps", 1
    )
    page.set("multiselect", "Let the neighbours", ["x"]).set("selectbox", "Base class", "shop")
    page.set("selectbox", "Reference level", "B").set("selectbox", "Standard errors", "conventional")
    page.press("Fit the model")
    chosen = project.fits[project.active_fit].specification
    assert chosen.model_dump(exclude_defaults=True) == {
        "formula": "use ~ x + zone + log(`lot size`)",
        "model": "multinomial-logit",
        "estimator": "gmm",
        "base": "shop",
        "reference": {"zone": "B"},
        "durbin": ("x",),
        "instruments": 3,
        "steps": 1,
        "covariance": "conventional",
    }
    Page(project).settle().press("Fit the model")
    assert [fit.specification for fit in project.fits.values()] == [chosen]


def test_a_typed_formula_with_two_sets_of_weights(project):
    page = Page(project).set("toggle", "Type a formula", True).set("text_area", "Formula", "rest ~ x * zone")
    fit = (
        page.set("radio", "How do neighbours", "sarar")
        .set("selectbox", "Neighbours that share", "queen")
        .fit()
    )
    assert {"x:zone[T.B]", "rho", "lambda"} <= set(fit.params.index)
    assert project.fit_weights[project.active_fit] == ("knn:4", "queen")
    page.set("text_area", "Formula", "rest ~ zoen")
    assert "Did you mean 'zone'" in page.said("error") and page.app.dataframe and len(project.fits) == 1


def test_mcmc_shows_its_posterior(project):
    page = Page(project).explain("built", "x").set("radio", "Estimator", "mcmc")
    assert page.set("number_input", "Draws a chain", 100).fit().estimate.draws.shape[:2] == (2, 100)
    assert page.app.get("plotly_chart")


def test_classes_in_words_must_be_put_in_order(project):
    page = Page(project).explain("use", "x").set("selectbox", "What kind", "ordered-logit")
    assert "Fit the model" not in [button.label for button in page.app.button]
    fit = page.set("multiselect", "Put the classes", ["shop", "home", "farm"]).fit()
    assert fit.problem.model.outcomes == ("shop", "home", "farm") and fit.params["x"] < 0


def test_land_shares(project):
    page = (
        Page(project)
        .set("toggle", "Type a formula", True)
        .set("text_area", "Formula", "crops + woods + rest ~ x")
    )
    assert "woods:rho" in page.fit().params
    assert Page(project).settle().fit().specification.formula == "crops + woods + rest ~ x"


def test_separation_is_named_and_rare_levels_can_be_merged(project):
    layer = project.layer.copy()
    for level, rows in (("D", layer.index[layer.built][:4]), ("E", layer.index[~layer.built][:3])):
        layer.loc[rows, "zone"] = level
    project.layer = layer
    page = Page(project).explain("built", "x", "zone")
    assert "'D' (4 units) never has" in page.said("info")
    page.press("Merge them")
    assert "penalty" not in page.said("info") and "zone[T.other]" in page.fit().params


def test_is_space_needed(project):
    page = Page(project).explain("built", "x").set("toggle", "Is space needed", True).settle()
    assert "Pinkse" in page.said("markdown") and not project.fits


def test_a_slow_fit_offers_a_quicker_estimator(monkeypatch):
    monkeypatch.setattr(checks, "SLOW_SECONDS", 0)
    page = Page(state.sample_project("county")).set("radio", "Estimator", "gmm")
    assert "slow fit" in page.said("warning")
    assert page.press("Switch to").widget("radio", "Estimator").value in ("pml", "linearized")


def test_fits_are_renamed_chosen_outdated_and_deleted(project):
    page = Page(project).explain("built", "x")
    lag = page.fit()
    page.widget("text_input", "Name of").set_value("*mine*")
    page.press("Save the name").set("radio", "How do neighbours", "none").fit()
    page.set("selectbox", "Saved fits", "*mine*").settle()
    assert len(project.fits) == 2 and project.fits[project.active_fit] is lag
    project.add_step(FilterRows(column="zone", values=("A", "B")))
    page.app.run()
    page.press("Rebuild them")
    assert "out of date" in page.said("warning") and not page.app.dataframe
    page.press("Delete this fit")
    assert list(project.fits) == ["built: probit, none, ml"]


def test_only_a_costly_fit_goes_to_a_worker_and_gives_the_same_numbers(project, monkeypatch):
    problem = api.prepare("built ~ x", project.layer, project.weights["queen"].graph)
    calls, run_apart = [], workers.run_apart
    monkeypatch.setattr(
        workers, "run_apart", lambda *args, **kwargs: calls.append(1) or run_apart(*args, **kwargs)
    )
    here = run.solve(problem, lambda *_: None)
    assert not calls
    monkeypatch.setenv("SPATIALCORE_WORKER_FROM_SECONDS", "0")
    apart = run.solve(problem, lambda *_: None)
    assert calls and apart.weights is here.weights
    assert apart.params.to_numpy() == pytest.approx(here.params.to_numpy(), rel=1e-9)


@pytest.mark.parametrize(
    "formula", ["y ~ a:b", "y ~ a - 1", "y ~ a + log(a)", "y ~ sqrt(a)", "y ~", "y ~ log(a + 2)"]
)
def test_a_formula_that_pickers_cannot_show_stays_typed(formula):
    assert Picks.of(formula) is None


def real_page(name):
    page = Page(Project(sc.read_layer(real_data(name))))
    return page.press("Use the six nearest")


@pytest.mark.parametrize("variables", [["time"], ["time", "wait", "sidewalk_density"]])
def test_mcmaster_conditional_and_mixed(variables):
    fit = real_page("mcmaster_mode_choice.csv").explain("choice", *variables).fit()
    assert fit.sound and fit.specification.available == "available" and fit.params["time"] < 0


def test_vermont_ordered():
    page = real_page("vermont_zoning_districts.gpkg").set("selectbox", "What do you", "four_family")
    page.set("selectbox", "What kind", "ordered-logit").set("multiselect", "What might", ["district_type"])
    order = ("Prohibited", "Public Hearing", "Allowed/Conditional")
    fit = page.set("multiselect", "Put the classes", list(order)).fit()
    assert fit.sound and fit.problem.model.outcomes == order
