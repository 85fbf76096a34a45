"""Every view of every kind of model, with the map replaced by a record of what it was given."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

import spatialcore as sc
from benchmarks import shares_design
from pages.parts.workspace.holdings import Workspace
from spatialcore.analysis import leave_one_out
from spatialcore.estimators.estimate import Estimate
from spatialcore.experiments.hidden_factor import hidden_town
from spatialcore.experiments.synthetic import experiment

MODELS = [
    "probit",
    "ordered-logit",
    "multinomial-logit",
    "multinomial-probit",
    "tobit",
    "linear",
    "poisson",
    "shares",
]


def known_fit(study):
    return sc.Fit(study.draw(1), Estimate(study.truth.to_numpy(), 0.01 * np.eye(len(study.truth))))


@pytest.fixture
def shown(monkeypatch):
    record = {}
    monkeypatch.setattr(
        "pages.parts.widgets.map.show_map",
        lambda layer, values, **options: record.update(options, values=values),
    )
    monkeypatch.setattr(
        "pages.parts.widgets.downloads.download_layer", lambda layer, table, *_: record.update(table=table)
    )
    return record


def settle(page):
    page.run()
    for job in list(page.session_state["workspace"].jobs.values()):
        job.finished.wait()
        page.run()
    assert not [error for error in page.error if "Verdict" not in error.value] and not page.exception
    return page


def open_page(fit):
    project = sc.Project(fit.layer)
    project.set_weights("near", "knn:6", {}, fit.weights)
    project.add_fit("known", fit, "near")
    page = AppTest.from_file(str(Path(__file__).parents[3] / "app.py"), default_timeout=120)
    page.session_state["workspace"] = Workspace(project)
    return settle(page.switch_page("pages/predictions.py"))


@pytest.mark.parametrize("model", MODELS)
def test_every_view_maps_the_fits_own_numbers(model, shown):
    fit = known_fit(
        shares_design.experiment(shares_design.HIGH, cells=80)
        if model == "shares"
        else experiment(model, 120)
    )
    page = open_page(fit)
    if page.main.selectbox:
        page.main.selectbox[0].set_value(fit.problem.model.outcomes[1])
    position = 1 if page.main.selectbox else 0
    maps = {}
    for view in page.segmented_control[0].options:
        page.segmented_control[0].set_value(view)
        settle(page)
        maps[view] = shown.pop("values")
        assert shown["table"].columns.is_unique and shown["table"].notna().all(axis=None)

    predicted = fit.predict()
    np.testing.assert_allclose(next(iter(maps.values())), predicted.iloc[:, position])
    np.testing.assert_allclose(maps["Residual"], fit.residuals().iloc[:, position] * (100 if position else 1))
    if fit.problem.model.kind == "classes":
        assert maps["Most likely"].tolist() == predicted.idxmax(axis=1).tolist()
        assert maps["Observed"].tolist() == [fit.problem.model.outcomes[code] for code in fit.problem.y]
    if model == "shares":
        assert (maps["Chance of presence"] > maps["Expected share"]).all()
    if model in ("probit", "multinomial-probit", "tobit", "linear"):
        np.testing.assert_allclose(
            maps["Given the neighbours"], leave_one_out.given_neighbours(fit).iloc[:, position]
        )
        assert leave_one_out.out_of_place(fit).idxmin() == shown["highlight"].index[0]
        assert (maps["Out of place"] == "under 1%").tolist() == (
            leave_one_out.out_of_place(fit) < 0.01
        ).tolist()


def test_a_unit_is_found_by_its_id_and_one_left_out_is_not_predicted(shown):
    layer = experiment("probit", 120).layer(1).assign(parcel_id=[f"*{k}*" for k in range(120)])
    layer = layer.assign(y=layer["y"] == 1, x1=layer["x1"].mask(layer.index == 3)).sample(
        frac=1, random_state=0
    )
    fit = sc.fit("y ~ x1 + x2", layer, sc.build_weights(layer))
    page = open_page(fit)
    assert shown["title"] == "Probability of y = True" and 3 not in shown["values"].index
    page.text_input[0].set_value("*7*")
    settle(page)
    assert shown["highlight"].equals(pd.Series(True, [7]))
    assert f"{fit.predict().loc[7].iloc[1]:.1%}" in page.get("progress")[1].proto.text
    page.text_input[0].set_value("*3*")
    assert any("No point in this fit" in warning.value for warning in settle(page).warning)


def test_the_place_effect_is_mapped_towards_the_outcome_which_the_project_keeps(shown):
    town = hidden_town(400, sd=1.5, metres=800)
    fit = sc.fit("built ~ x1 + x2", town.layer, town.weights, place_effect=True)
    page = open_page(fit)
    page.segmented_control[0].set_value("Place effect")
    settle(page)
    assert shown["title"] == "What the model cannot explain here"
    assert np.corrcoef(shown["values"], town.factor)[0, 1] > 0.7
    assert any("Verdict" in box.value for box in [*page.success, *page.warning, *page.error])
    page.main.selectbox[0].set_value(False)
    settle(page)
    np.testing.assert_allclose(shown["values"], -fit.place_effect().iloc[:, 0])
    assert page.session_state["workspace"].project.preferences["outcome"] is False
