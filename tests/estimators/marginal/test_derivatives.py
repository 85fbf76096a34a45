"""Every analytic derivative against central differences."""

import numpy as np
import pytest

from spatialcore.estimators import gmm
from spatialcore.estimators.marginal.families import family_of
from spatialcore.estimators.marginal.index import Index, gram, unit_rows, with_column
from spatialcore.estimators.marginal.moments import Moments
from spatialcore.estimators.marginal.search import likelihood
from tests.estimators.marginal.cases import CLASS_MODELS, MODELS, differences, study


def at_truth(model, scale="sigma"):
    experiment = study(model, "ml" if model == "ordered-probit" else "pml")
    problem = experiment.draw(1)
    index, theta = Index(problem, scale), experiment.truth.drop("rho").to_numpy()
    return problem, index, family_of(problem), theta, index.design(0.4).index(theta)


def in_entries(function, t):
    return differences(lambda shift: function(t + shift), np.zeros(t.shape[1]))


@pytest.mark.parametrize("model", [*MODELS, "ordered-probit"])
def test_score_and_curvature(model):
    _, _, family, _, t = at_truth(model)
    _, score, curvature = family.derivatives(t)
    np.testing.assert_allclose(score, in_entries(lambda t: family.derivatives(t)[0], t), atol=1e-6)
    if model != "ordered-probit":  # which offers only the expected curvature
        np.testing.assert_allclose(-curvature, in_entries(lambda t: family.derivatives(t)[1], t), atol=1e-5)
    np.testing.assert_allclose(
        -family.residuals(t)[1], in_entries(lambda t: family.residuals(t)[0], t), atol=1e-5
    )


@pytest.mark.parametrize("model", [*CLASS_MODELS, "ordered-probit"])
def test_variances_are_averages_over_the_outcomes(model):
    problem, _, family, _, t = at_truth(model)
    scores = residuals = 0.0
    for outcome in range(len(problem.model.outcomes)):
        family.y = np.full(problem.size, outcome)
        log_chance, score, _ = family.derivatives(t)
        residual, chance = family.residuals(t)[0], np.exp(log_chance)
        scores = scores + np.einsum("i,ia,ib->iab", chance, score, score)
        residuals = residuals + np.einsum("i,ia,ib->iab", chance, residual, residual)
    np.testing.assert_allclose(family.score_spread(t)[0], scores, atol=1e-10)
    np.testing.assert_allclose(family.residual_spread(t)[0], residuals, atol=1e-10)


@pytest.mark.parametrize("scale", ["sigma", "own effect", "one"])
@pytest.mark.parametrize("model", ["ordered-logit", "mixed-logit"])
@pytest.mark.parametrize("rho", [-0.6, 0.0, 0.85])
def test_slope_of_the_index_in_rho(model, scale, rho):
    _, index, _, theta, _ = at_truth(model, scale)
    numeric = differences(lambda r: index.design(r[0]).index(theta), np.array([rho]))[..., 0]
    np.testing.assert_allclose(
        index.slope(rho, index.design(rho).index(theta)), numeric, rtol=1e-4, atol=1e-4
    )


@pytest.mark.parametrize("model", CLASS_MODELS)
def test_gradients_of_both_criteria(model):
    problem, index, family, theta, t = at_truth(model)
    moments, design = Moments.of(problem), with_column(index.design(0.4), index.slope(0.4, t))
    root, point = np.random.default_rng(0).standard_normal((moments.size,) * 2), np.append(theta, 0.4)

    def index_at(values):
        return index.design(values[-1]).index(values[:-1])

    for criterion in (likelihood(family), gmm.criterion(family, moments, root)):
        numeric = differences(lambda values, criterion=criterion: criterion(index_at(values)).value, point)
        np.testing.assert_allclose(design.gradient(criterion(t).gradient), numeric, rtol=1e-5, atol=1e-5)
    numeric = differences(lambda values: moments.sum(family.residuals(index_at(values))[0]), point)
    np.testing.assert_allclose(-moments.jacobian(design, family.residuals(t)[1]), numeric, atol=1e-6)


@pytest.mark.parametrize("model", ["logit", "ordered-logit", "multinomial-logit", "mixed-logit"])
def test_block_sums_equal_dense_ones(model):
    _, index, family, _, t = at_truth(model)
    design, (_, score, curvature) = with_column(index.design(0.4), t), family.derivatives(t)
    rows = design.dense()
    np.testing.assert_allclose(
        gram(design, curvature), np.einsum("ika,ikl,ilb->ab", rows, curvature, rows), atol=1e-9
    )
    np.testing.assert_allclose(unit_rows(design, score), np.einsum("ik,ika->ia", score, rows), atol=1e-12)
