"""The count models and the relaxed probits, from the Model page to the pages that use a fit."""

import numpy as np
import pytest

import spatialcore as sc
from spatialcore.experiments.synthetic import experiment
from spatialcore.report import html_report
from tests.pages.model.test_page import Page


@pytest.mark.parametrize(
    "model", ["hurdle-negative-binomial", "generalised-ordered-probit", "correlated-multinomial-probit"]
)
def test_it_is_fitted_mapped_and_reported(model):
    study = experiment(model, 300, classes=3)
    project = sc.Project(study.layer(1))
    project.set_weights("near", "knn:6", {}, study.problem.weights)
    page = Page(project).explain("y", "x1").set("selectbox", "What kind", model)
    fit = page.fit()
    assert fit.specification.model == model and fit.sound

    project.scenarios["More"] = held = sc.Scenario(
        [sc.Change("x1", add=0.5, where=project.layer.x1 > 0)], hold_totals=True
    )
    change = sc.simulate(fit, held).change
    np.testing.assert_allclose(change.sum(), 0, atol=1e-5)
    assert change.abs().max().max() > 0.01
    for route in ("predictions", "impacts"):
        page.app.switch_page(f"pages/{route}.py").run()
        assert not page.settle().app.exception
        assert not [error for error in page.app.error if "Verdict" not in error.value]
    assert model in html_report(project)
