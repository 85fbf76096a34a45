"""Make a scenario's changes to a fit's data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatialcore.analysis.scenarios.plan import Change, Scenario
from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.common.labels import find_label, listing
from spatialcore.common.yes_no import yes_or_no
from spatialcore.formula.parse import unknown_column
from spatialcore.formula.terms import numbers
from spatialcore.layers import distance_to
from spatialcore.problem import Problem
from spatialcore.problem.availability import availability_columns

METRES_IN = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}


@dataclass(frozen=True, eq=False)
class Edited:
    data: pd.DataFrame  # the fit's units after the changes
    areas: tuple[Array, ...]  # for each change, the units that it applies to
    forbidden: Array | None  # units by outcomes


def model_inputs(problem: Problem) -> list[str]:
    """The columns whose change the model can feel."""
    further = [
        problem.specification.exposure,
        *availability_columns(problem.data, problem.terms, problem.specification),
    ]
    return [name for name in dict.fromkeys([*problem.variables, *further]) if name]


def forbiddable(problem: Problem) -> tuple:
    """The outcomes that can be ruled out: not the outside use of land shares, nor an amount without a floor."""
    model = problem.model
    if model.kind == "amount":
        return model.outcomes if np.isfinite(getattr(model, "lower", 0.0)) else ()
    return model.alternatives or model.outcomes


def unit_in_name(variable: str) -> str | None:
    suffix = variable.rpartition("_")[2].lower()
    return suffix if suffix in METRES_IN else None


def edit(problem: Problem, plan: Scenario) -> Edited:
    data, areas = problem.data.copy(deep=False), []
    forbidden = np.zeros((problem.size, len(problem.model.outcomes)), dtype=bool)
    for change in plan.changes:
        rows = np.ones(problem.size, dtype=bool)
        if change.where is not None:
            rows = change.where.select(problem.layer).loc[problem.index].to_numpy()
        if change.variable is None:
            forbidden[rows, _forbidden_position(problem, change)] = True
        elif change.variable not in data:
            raise unknown_column(change.variable, data.columns)
        elif change.new_feature is not None:
            today, distance = _as_numbers(problem, data, change), _new_distance(problem, change)
            rows = rows & (distance < today)
            data[change.variable] = np.where(rows, distance, today)
        else:
            data[change.variable] = _changed_column(problem, data, change, rows)
        areas.append(rows)
    return Edited(data, tuple(areas), forbidden if forbidden.any() else None)


def _forbidden_position(problem: Problem, change: Change) -> int:
    outcomes = problem.model.outcomes
    outcome = find_label(change.forbid, outcomes, "possible outcome")
    if outcome not in forbiddable(problem):
        why = (
            "it takes whatever land is left"
            if problem.model.kind == "shares"
            else "this model gives it no floor"
        )
        raise InputError(f"'{outcome}' cannot be forbidden, because {why}. Change a variable instead.")
    return outcomes.index(outcome)


def column_kind(problem: Problem, column: pd.Series) -> str:
    if column.name in problem.variables:
        return problem.variables[column.name].kind
    if pd.api.types.is_bool_dtype(column):
        return "boolean"
    return "numeric" if pd.api.types.is_numeric_dtype(column) else "categorical"


def _as_numbers(problem: Problem, data: pd.DataFrame, change: Change) -> Array:
    if column_kind(problem, data[change.variable]) != "numeric":
        raise InputError(
            f"'{change.variable}' is a category or a yes/no, not an amount. Set it to a value instead."
        )
    return numbers(data[change.variable])


def _new_distance(problem: Problem, change: Change) -> Array:
    assert change.new_feature is not None and change.variable is not None
    unit = change.metres_per_unit or METRES_IN.get(unit_in_name(change.variable) or "")
    if unit is None:
        raise InputError(
            f"The name '{change.variable}' does not say its unit. Give metres_per_unit: 1 for metres, 1000 for km."
        )
    metres = distance_to(problem.layer, change.new_feature.on(problem.layer))
    return metres.loc[problem.index].to_numpy() / unit


def _changed_column(problem: Problem, data: pd.DataFrame, change: Change, rows: Array) -> pd.Series:
    column = data[change.variable]
    kind, value = column_kind(problem, column), change.set
    if value is None:
        today = _as_numbers(problem, data, change)
        after = today + change.add if change.add is not None else today * change.scale
        return pd.Series(np.where(rows, after, today), data.index)
    if column.name == getattr(data, "active_geometry_name", None):
        raise InputError("A scenario cannot change the units' shapes. Choose a variable.")
    if kind == "numeric":
        if isinstance(value, str):
            raise InputError(f"'{column.name}' holds numbers, so it cannot be set to the text '{value}'.")
        return pd.Series(np.where(rows, value, numbers(column)), data.index)
    if kind == "boolean":
        if (truth := yes_or_no(value)) is None:
            raise InputError(f"'{column.name}' is true or false, so it cannot be set to '{value}'.")
        return column.mask(rows, truth)
    if column.name in problem.variables:
        levels = problem.variables[column.name].levels
        try:
            value = find_label(value, levels, "level")
        except InputError:
            raise InputError(
                f"The fit never saw '{value}' in '{column.name}', so it cannot say what that does. "
                f"It knows {listing(levels, 20)}."
            ) from None
    return column.astype(object).mask(rows, value)
