"""Warnings for a scenario that asks more than the model or the data can tell."""

import numpy as np

from spatialcore.analysis.scenarios.areas import Units
from spatialcore.analysis.scenarios.edits import Edited, model_inputs
from spatialcore.analysis.scenarios.plan import Change, Scenario
from spatialcore.analysis.wording import rounded
from spatialcore.common.arrays import Array
from spatialcore.formula.terms import numbers
from spatialcore.layers.provenance import counted
from spatialcore.problem import Problem

_THIN_LEVEL = 30  # units
_SLACK = 0.02  # of a column's range
_UNLIKE = 0.25  # the share of rezoned units that may lie outside their new zone's range without a warning


class ScenarioWarning(UserWarning):
    """A change did not reach the units or the variable that it names."""


def misses(problem: Problem, plan: Scenario, edited: Edited) -> list[str]:
    """The cautions that point to a slip, such as a mask from another table or a polygon in other coordinates."""
    pairs = zip(plan.changes, edited.areas, strict=True)
    return [miss for change, rows in pairs for miss in _misses(problem, change, rows)]


def cautions(problem: Problem, plan: Scenario, edited: Edited) -> list[str]:
    found = []
    for change, rows in zip(plan.changes, edited.areas, strict=True):
        found += _misses(problem, change, rows) + _left_out(problem, change, rows)
        if change.variable is None or not rows.any():
            continue
        variable = problem.variables.get(change.variable)
        if variable is not None and variable.kind == "numeric":
            found += _beyond_range(problem, edited, change.variable)
        elif variable is not None:
            found += _about_level(problem, edited, change.variable, rows)
    return list(dict.fromkeys(found))


def _misses(problem: Problem, change: Change, rows: Array) -> list[str]:
    found, label = [], f'"{change.describe()}"'
    if not rows.any() and change.new_feature is not None:
        found.append(f"{label} changes nothing: every unit already has one that is nearer.")
    elif not rows.any():
        found.append(f"{label} changes nothing: its area holds none of the fit's units.")
    elif change.variable is not None and change.variable not in model_inputs(problem):
        found.append(
            f"'{change.variable}' is not one of this model's variables, so changing it does nothing. "
            "Change one that is, or fit a model that includes it."
        )
    if change.where is None:
        return found
    named = {
        unit
        for part in change.where.parts
        if isinstance(part, Units) and part.rows is None
        for unit in part.labels
    }
    if gone := len(named) - int(problem.layer.index.isin(named).sum()):
        found.append(f"{label} names {counted(gone, 'unit')} that the layer does not have.")
    return found


def _left_out(problem: Problem, change: Change, rows: Array) -> list[str]:
    if change.where is None or change.new_feature is not None or problem.size == len(problem.layer):
        return []
    if count := int(change.where.select(problem.layer).sum() - rows.sum()):
        return [f"The area has {counted(count, 'unit')} left out of the fit, and so out of these figures."]
    return []


def _beyond_range(problem: Problem, edited: Edited, name: str) -> list[str]:
    today, after = numbers(problem.data[name]), numbers(edited.data[name])
    low, high = np.nanmin(today), np.nanmax(today)
    beyond = after[(after < low) | (after > high)]
    if not beyond.size or _barely_beyond(problem, edited, name):
        return []
    furthest = beyond[np.argmax(np.maximum(low - beyond, beyond - high))]
    return [
        f"This goes beyond the data: for {counted(beyond.size, 'unit')}, '{name}' leaves the range that the model "
        f"has seen ({rounded(low, 3)} to {rounded(high, 3)}), reaching {rounded(furthest, 3)}. The result there is "
        "an extrapolation, less sure than its interval says."
    ]


def _barely_beyond(problem: Problem, edited: Edited, name: str) -> bool:
    """Judged on the model's own columns: 5 m in place of 10 m is nothing in a distance, but much in its log."""
    if problem.variables[name].alternative is not None:
        return False
    positions = [position for position, column in enumerate(problem.terms.unit) if name in column.variables]
    today, after = problem.design.unit[:, positions], problem.columns(edited.data).unit[:, positions]
    slack = _SLACK * np.ptp(today, axis=0)
    return bool(positions) and bool(
        ((after >= today.min(axis=0) - slack) & (after <= today.max(axis=0) + slack)).all()
    )


def _about_level(problem: Problem, edited: Edited, name: str, rows: Array) -> list[str]:
    today, after = (data[name].to_numpy(dtype=object) for data in (problem.data, edited.data))
    found = []
    for level in dict.fromkeys(after[rows]):
        examples, moved = today == level, (after == level) & (today != level)
        if not moved.any():
            continue
        if examples.sum() < _THIN_LEVEL:
            found.append(
                f"Today '{name}' is '{level}' for only {counted(int(examples.sum()), 'unit')}, so the model knows "
                "little about it."
            )
        for cell in problem.separation:
            if cell.variable == name and cell.level == level:
                found.append(
                    f"No unit whose '{name}' is '{level}' has {' or '.join(cell.missing)} today. The model takes "
                    "that to be very unlikely there, but how unlikely is an assumption, not a measurement."
                )
        for other, variable in problem.variables.items():
            if variable.kind != "numeric" or variable.alternative is not None:
                continue
            seen, values = numbers(problem.data[other])[examples], numbers(edited.data[other])[moved]
            unlike = int(((values < seen.min()) | (values > seen.max())).sum())
            if unlike > _UNLIKE * moved.sum():
                found.append(
                    f"This goes beyond the data: {unlike:,} of the {counted(int(moved.sum()), 'unit')} moved to "
                    f"'{level}' differ in '{other}' from every unit that is '{level}' today "
                    f"({rounded(seen.min(), 3)} to {rounded(seen.max(), 3)})."
                )
    return found
