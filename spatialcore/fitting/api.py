"""From a formula, a layer and weights to a fit."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spatialcore.common.errors import FitError, InputError
from spatialcore.common.progress import Progress, silent
from spatialcore.estimators.estimate import Estimate
from spatialcore.fitting import catalogue
from spatialcore.fitting.results import Fit
from spatialcore.formula import parse_formula
from spatialcore.models.specification import Specification
from spatialcore.numerics.threads import serial_blas
from spatialcore.problem import Problem
from spatialcore.problem.columns import require_columns
from spatialcore.problem.preparation import build_problem
from spatialcore.weights import build_weights


def fit(
    formula: str,
    layer: pd.DataFrame,
    weights: Any = None,
    model: str | None = None,
    structure: str = "lag",
    estimator: str | None = None,
    base: Any = None,
    *,
    error_weights: Any = None,
    progress: Progress = silent,
    **options: Any,
) -> Fit:
    """Fit a spatial model.

    `weights` is a libpysal Graph on the layer's index, or a rule such as "queen"; the default is six nearest
    neighbours. Without a `model` one is suggested from the outcome, and without an `estimator` the recommended
    one is used. `options` are the further fields of `Specification`.
    """
    problem = prepare(
        formula, layer, weights, model, structure, estimator, base, error_weights=error_weights, **options
    )
    return solve(problem, progress)


def prepare(
    formula: str,
    layer: pd.DataFrame,
    weights: Any = None,
    model: str | None = None,
    structure: str = "lag",
    estimator: str | None = None,
    base: Any = None,
    *,
    error_weights: Any = None,
    **options: Any,
) -> Problem:
    """Everything `fit` does short of estimating."""
    model, estimator = catalogue.resolve(
        model or _suggest(formula, layer, base, options), structure, estimator
    )
    if isinstance(options.get("durbin"), str):
        options["durbin"] = (options["durbin"],)
    specification = Specification.checked(
        formula=formula, model=model, structure=structure, estimator=estimator, base=base, **options
    )
    if weights is None and (structure != "none" or specification.durbin):
        weights = "knn:6"
    return build_problem(specification, layer, _graph(weights, layer), _graph(error_weights, layer))


def solve(problem: Problem, progress: Progress = silent) -> Fit:
    specification = problem.specification
    estimate = catalogue.estimator_function(
        specification.model, specification.estimator, specification.place_effect
    )
    try:
        with serial_blas():
            return Fit(problem, estimate(problem, progress))
    except np.linalg.LinAlgError as error:
        raise FitError(
            "The fit broke down because the data cannot tell some parameters apart. "
            "Use fewer or less similar variables, merge rare classes, or try another estimator."
        ) from error


def restore(
    specification: Specification,
    layer: pd.DataFrame,
    weights: Any,
    estimate: Estimate,
    error_weights: Any = None,
) -> Fit:
    """A saved fit, without estimating again."""
    catalogue.resolve(specification.model, specification.structure, specification.estimator)
    problem = build_problem(specification, layer, weights, error_weights)
    count = len(problem.names)
    if estimate.values.shape != (count,) or estimate.covariance.shape != (count, count):
        raise InputError(f"The saved fit of '{specification.formula}' does not match its data.")
    return Fit(problem, estimate)


def _suggest(formula: str, layer: pd.DataFrame, base: Any, options: dict[str, Any]) -> str:
    outcomes = parse_formula(formula).outcomes
    require_columns(layer, [name for outcome in outcomes for name in outcome.names])
    if len(outcomes) > 1:
        return "shares"
    for option, model in (
        ("order", "ordered-probit"),
        ("exposure", "poisson"),
        ("lower", "tobit"),
        ("upper", "tobit"),
    ):
        if options.get(option) is not None:
            return model
    # Only unordered classes have a base, so naming one says that codes such as 1, 2, 3 are not a ranking.
    if outcomes[0].as_category or (base is not None and outcomes[0].column):
        return catalogue.suggest_model(layer[outcomes[0].column].astype(str))
    return catalogue.suggest_model(layer[outcomes[0].column]) if outcomes[0].column else "linear"


def _graph(weights: Any, layer: pd.DataFrame) -> Any:
    return build_weights(layer, str(weights)) if isinstance(weights, str | Path) else weights
