"""A model from outside the package: one class and one call."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import spatialcore as sc
from spatialcore.common.errors import InputError
from spatialcore.experiments.synthetic import experiment
from spatialcore.fitting import catalogue, solve
from spatialcore.models import registry
from spatialcore.models.amounts import Linear
from spatialcore.models.ordered import Binary, Probit


class ComplementaryLogLog(Binary):
    name = "cloglog"
    title = "Yes or no (complementary log-log)"
    distribution = stats.gumbel_r


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr(registry, "MODELS", dict(registry.MODELS))
    registry.register_model(ComplementaryLogLog)


def test_without_space_it_agrees_with_statsmodels():
    layer = experiment("cloglog", 600, structure="none").layer(1)
    fit = sc.fit("y ~ x1 + x2", layer, model="cloglog", structure="none")
    link = sm.families.links.CLogLog()
    theirs = sm.GLM(layer.y, sm.add_constant(layer[["x1", "x2"]]), sm.families.Binomial(link)).fit(tol=1e-12)
    np.testing.assert_allclose(fit.params, theirs.params, atol=1e-5)
    np.testing.assert_allclose(fit.bse, theirs.bse, rtol=1e-4)
    np.testing.assert_allclose(fit.predict()[1], theirs.predict(), atol=1e-5)
    assert fit.loglik == pytest.approx(theirs.llf)
    impacts = fit.impacts()
    slope = np.mean(link.inverse_deriv(theirs.predict(which="linear"))) * theirs.params["x1"]
    assert impacts.query("variable == 'x1' and outcome == 1")["total"].item() == pytest.approx(
        slope, rel=1e-4
    )


@pytest.mark.parametrize("estimator", ComplementaryLogLog.estimators["lag"])
def test_with_the_lag_it_recovers_the_truth(estimator):
    study = experiment("cloglog", 2000, rho=0.3, estimator=estimator)
    fit = solve(study.draw(2))
    assert fit.sound
    assert (abs(fit.params - study.truth) < 3.5 * fit.bse).all()


def test_it_has_scenarios_and_a_saved_project(tmp_path):
    layer = experiment("cloglog", 400).layer(3)
    project = sc.Project(layer, "Points")
    project.set_weights("near", "knn:6", {}, sc.build_weights(layer, "knn:6"))
    fit = sc.fit("y ~ x1 + x2", project.layer, project.weights["near"].graph, model="cloglog")
    changed = sc.simulate(fit, sc.Scenario([sc.Change("x1", add=1.0)])).change
    np.testing.assert_allclose(changed, fit.predict(layer.assign(x1=layer.x1 + 1)) - fit.predict(), atol=1e-9)
    project.add_fit("Fit", fit, "near")
    project.save(tmp_path / "points.landuse")
    opened = sc.Project.open(tmp_path / "points.landuse").fits["Fit"]
    assert isinstance(opened.model, ComplementaryLogLog)
    np.testing.assert_allclose(opened.predict(), fit.predict())


def test_a_subclass_cannot_keep_a_link_that_is_not_its_own():
    class Mislabelled(Probit):
        name, title, distribution = "mislabelled", "Mislabelled", stats.gumbel_r

    with pytest.raises(InputError, match="Derive it from Binary"):
        registry.register_model(Mislabelled)


def test_pml_refuses_a_likelihood_that_it_does_not_know():
    @registry.register_model
    class Stranger(Linear):
        name, title, estimators = "stranger", "Stranger", {"lag": ("pml",)}

    with pytest.raises(InputError, match="does not know the likelihood of the stranger model"):
        solve(experiment("stranger", 100).draw(1))


def test_names_are_unique_and_traits_complete():
    with pytest.raises(InputError, match="already a model called 'probit'"):
        registry.register_model(type("Twin", (Probit,), {"name": "probit", "title": "Twin"}))
    with pytest.raises(InputError, match="must define name, title"):
        registry.register_model(type("Nameless", (Probit,), {}))
    assert catalogue.MODELS["cloglog"].title == ComplementaryLogLog.title
