"""An unsound fit's advice never recommends what was chosen already."""

import numpy as np
import pytest

import spatialcore as sc
from spatialcore.estimators.estimate import Estimate
from spatialcore.experiments.synthetic import experiment


@pytest.mark.parametrize("rho", [0.995, 1.5])
@pytest.mark.parametrize(
    ("model", "estimator", "offered"),
    [
        ("probit", "ml", {"place effect"}),
        ("probit", "linearized", {"recommended estimator"}),
        ("logit", "pml", {"probit"}),
        ("logit", "linearized", {"probit", "recommended estimator"}),
        ("poisson", "pml", set()),
    ],
)
def test_advice_on_a_runaway_rho(model, estimator, offered, rho):
    study = experiment(model, 60, rho, estimator=estimator)
    fit = sc.Fit(study.problem, Estimate(study.truth.to_numpy(), np.eye(4)))
    assert not fit.sound and "other neighbours" in fit.warnings[0]
    assert {
        idea for idea in ("probit", "recommended estimator", "place effect") if idea in fit.warnings[0]
    } == offered
