"""Latent values drawn given the outcomes must reproduce them, and over many outcome maps follow the model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from spatialcore.analysis.latent_draws import latent_draws
from spatialcore.experiments.synthetic import experiment


@pytest.mark.parametrize(
    ("model", "structure"),
    [("probit", "lag"), ("ordered-probit", "sarar"), ("tobit", "error"), ("multinomial-probit", "lag")],
)
def test_draws_agree_with_the_outcomes_and_the_model(model, structure):
    study = experiment(model, 1500, 0.7, 0.4, structure)
    truth = study.truth.mask(study.truth.index == "sigma", 2.0).to_numpy()
    parameters, rng = study.problem.unpack(truth), np.random.default_rng(0)
    problem = study.problem.with_outcome(study.problem.simulate(parameters, rng, 1)[0])
    latent, space = problem.latent(parameters), problem.space
    sigma, utilities = 2.0 if model == "tobit" else 1.0, problem.design.utilities

    draws = list(latent_draws(problem, parameters, 5, rng))
    assert len(draws) == 5
    assert not np.array_equal(draws[0], draws[1])
    for draw in draws:
        noise = (draw - latent.mean) / sigma
        outcome = problem.model.outcome(latent, noise / latent.scale, parameters.extra, problem.design)
        assert_allclose(outcome, problem.y, atol=1e-9)
        noise -= parameters.rho[0] * (space.W @ noise)
        noise -= parameters.lam * (space.M @ noise)
        assert (noise**2).sum() / (1500 * max(utilities - 1, 1)) == pytest.approx(1, abs=0.12)
