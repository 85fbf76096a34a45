"""Matching the regional totals, on simulated cells whose size bears on their use."""

from functools import cache

import numpy as np
import pytest

import spatialcore as sc
from tests.weights.shapes import squares


@cache
def cells():
    """Crops take much of the few large cells and little of the many small ones."""
    rng, layer = np.random.default_rng(0), squares(14)
    size = np.exp(1.3 * rng.normal(size=len(layer)))
    x, noise, other = rng.normal(size=(3, len(layer)))
    pulls = np.column_stack(
        [np.exp(1.6 * np.log(size) + 0.5 * x + noise - 4.5), np.exp(other - 1), 1 + 0 * x]
    )
    pulls[:, :2] *= pulls[:, :2] > np.quantile(pulls[:, :2], 0.15, axis=0)
    land = size[:, None] * pulls / pulls.sum(axis=1, keepdims=True)
    return layer.assign(x=x, size=size, crops=land[:, 0], woods=land[:, 1], rest=land[:, 2])


@cache
def fitted(variables="x", **options):
    return sc.fit(
        f"crops + woods + rest ~ {variables}", cells(), "rook", total="size", free_scale=True, **options
    )


def totals(table):
    return cells()["size"] @ table / cells()["size"].sum()


def test_a_miss_is_named_with_its_cause_and_that_variable_mends_it():
    (warning,) = fitted().estimate.warnings
    assert "log of the cells' area" in warning and "'crops'" in warning and "match_totals" in warning
    assert not fitted("x + log(size)").estimate.warnings


@pytest.mark.parametrize("estimator", ["ml", "pairwise"])
def test_matched_totals_equal_the_observed_and_only_intercepts_move(estimator):
    plain, matched = fitted(estimator=estimator), fitted(estimator=estimator, match_totals=True)
    np.testing.assert_allclose(totals(matched.predict()), totals(matched.observed()), rtol=1e-4)
    assert list(plain.params.index[plain.params != matched.params]) == ["crops:Intercept", "woods:Intercept"]
    (warning,) = matched.estimate.warnings
    assert "only because" in warning and "match_totals" not in warning


def test_a_saved_fit_keeps_its_shift_and_a_model_without_intercepts_is_refused():
    project = sc.Project(cells())
    project.add_fit("matched", fitted(estimator="ml", match_totals=True), None)
    reopened = sc.Project.open(project.to_bytes()).fits["matched"]
    np.testing.assert_allclose(totals(reopened.predict()), totals(reopened.observed()), rtol=1e-4)
    with pytest.raises(sc.InputError, match="intercept"):
        fitted("0 + x", match_totals=True)
