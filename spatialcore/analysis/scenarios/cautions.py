"""Warnings for a scenario that asks more than the model or the data can tell."""

import numpy as np

from spatialcore.analysis.assessment.records import Concern
from spatialcore.analysis.scenarios.areas import Units
from spatialcore.analysis.scenarios.edits import Edited
from spatialcore.analysis.scenarios.plan import Change, Scenario
from spatialcore.analysis.wording import rounded
from spatialcore.common.arrays import Array
from spatialcore.formula.terms import numbers
from spatialcore.layers.provenance import counted
from spatialcore.problem import Problem

NO_CAPACITY = (
    "This model has no capacity among its variables, so new rules move nothing in it. "
    "Fit one with the zoning, and with log1p(allowed) or log1p(net_capacity) as a variable."
)
_THIN_LEVEL = 30  # units
_PARTIAL = ("new_feature", "from_map", "rules")  # these act on only some of their area
_FEW = 10  # units; a level with fewer tells next to nothing
_FAR = 1.0  # of the range of the model's own column
_SLACK = 0.02  # of a column's range
_UNLIKE = 0.25  # the share of rezoned units that may lie outside their new zone's range without a warning


class ScenarioWarning(UserWarning):
    """A change did not reach the units or the variable that it names."""


def misses(problem: Problem, plan: Scenario, edited: Edited) -> list[str]:
    """The cautions that point to a slip, such as a mask from another table or a polygon in other coordinates."""
    changes = zip(plan.changes, edited.reached, edited.felt, strict=True)
    found = [miss for change in changes for miss in _misses(problem, *change)]
    if plan.start is not None:
        found.append(
            f"A model of one map has no dates, so the start in {plan.start} is not used. Forecast instead."
        )
    return found


def cautions(problem: Problem, plan: Scenario, edited: Edited) -> list[str]:
    found = misses(problem, plan, edited)
    for change, rows in zip(plan.changes, edited.areas, strict=True):
        found += _left_out(problem, change, rows)
    found += [concern.reason for concern in stretches(problem, edited)]
    return list(dict.fromkeys([*found, *edited.applied.notes]))


def stretches(problem: Problem, edited: Edited) -> list[Concern]:
    """Where the changed values are unlike any that the model has learnt from."""
    found = []
    for name in edited.applied.changed:
        if name in problem.variables:
            check = _beyond_range if problem.variables[name].kind == "numeric" else _about_level
            found += check(problem, edited, name)
    return found


def _misses(problem: Problem, change: Change, rows: Array, is_felt: bool) -> list[str]:
    found, label = [], f'"{change.describe()}"'
    if change.rules is not None and not is_felt:
        found.append(NO_CAPACITY)
    elif not rows.any() and change.new_feature is not None:
        found.append(f"{label} changes nothing: every unit already has one that is nearer.")
    elif not rows.any() and change.action in _PARTIAL:
        found.append(f"{label} changes nothing for any of the fit's units.")
    elif not rows.any():
        found.append(f"{label} changes nothing: its area holds none of the fit's units.")
    elif not is_felt:
        found.append(
            f"'{change.variable}' is not one of this model's variables, so changing it does nothing. "
            "Change one that is, or fit a model that includes it."
        )
    if change.where is None:
        return found
    parts = [part for part in change.where.parts if isinstance(part, Units)]
    if gone := len({unit for part in parts for unit in part.absent_from(problem.layer)}):
        found.append(f"{label} names {counted(gone, 'unit')} that the layer does not have.")
    return found


def _left_out(problem: Problem, change: Change, rows: Array) -> list[str]:
    if change.where is None or change.action in _PARTIAL or problem.size == len(problem.layer):
        return []
    if count := int(change.where.select(problem.layer).sum() - rows.sum()):
        return [f"The area has {counted(count, 'unit')} left out of the fit, and so out of these figures."]
    return []


def _beyond_range(problem: Problem, edited: Edited, name: str) -> list[Concern]:
    today, after = numbers(problem.data[name]), numbers(edited.data[name])
    low, high = np.nanmin(today), np.nanmax(today)
    beyond = after[(after < low) | (after > high)]
    if not beyond.size:
        return []
    overshoot = _overshoot(problem, edited, name)
    if overshoot is not None and overshoot.max() <= _SLACK:
        return []
    # A handful of outliers among many changed units does not sink the whole result.
    far = overshoot is not None and (overshoot > _FAR).sum() > _UNLIKE * (after != today).sum()
    furthest = beyond[np.argmax(np.maximum(low - beyond, beyond - high))]
    reason = (
        f"This goes beyond the data: for {counted(beyond.size, 'unit')}, '{name}' leaves the range that the model "
        f"has seen ({rounded(low, 3)} to {rounded(high, 3)}), reaching {rounded(furthest, 3)}. The result there is "
        "an extrapolation, less sure than its interval says."
    )
    return [
        Concern(
            "unreliable" if far else "caution",
            reason,
            f"Try a smaller change, one that keeps '{name}' in that range.",
        )
    ]


def _overshoot(problem: Problem, edited: Edited, name: str) -> Array | None:
    """How far each unit leaves the range of the model's own columns, as a share of that range.

    5 m in place of 10 m is nothing in a distance, but much in its log.
    """
    positions = [position for position, column in enumerate(problem.terms.unit) if name in column.variables]
    if problem.variables[name].alternative is not None or not positions:
        return None
    today, after = problem.design.unit[:, positions], problem.columns(edited.data).unit[:, positions]
    past = np.maximum(today.min(axis=0) - after, after - today.max(axis=0))
    return (past / np.maximum(np.ptp(today, axis=0), 1e-300)).max(axis=1)


def _about_level(problem: Problem, edited: Edited, name: str) -> list[Concern]:
    today, after = (data[name].to_numpy(dtype=object) for data in (problem.data, edited.data))
    found = []
    for level in dict.fromkeys(after[after != today]):
        examples, moved = today == level, (after == level) & (today != level)
        commoner = f"Try a commoner '{name}' that is like '{level}', or merge the two and fit again."
        if (count := int(examples.sum())) < _THIN_LEVEL:
            few = counted(count, "unit")
            reason = f"Today '{name}' is '{level}' for only {few}, so the model knows little about it."
            found.append(Concern("unreliable" if count < _FEW else "caution", reason, commoner))
        for cell in problem.separation:
            if cell.variable == name and cell.level == level:
                reason = (
                    f"No unit whose '{name}' is '{level}' has {' or '.join(cell.missing)} today. The model takes "
                    "that to be very unlikely there, but how unlikely is an assumption, not a measurement."
                )
                found.append(Concern("caution", reason, commoner))
        for other, variable in problem.variables.items():
            if variable.kind != "numeric" or variable.alternative is not None or not count:
                continue
            seen, values = numbers(problem.data[other])[examples], numbers(edited.data[other])[moved]
            unlike = int(((values < seen.min()) | (values > seen.max())).sum())
            if unlike > _UNLIKE * moved.sum():
                reason = (
                    f"This goes beyond the data: {unlike:,} of the {counted(int(moved.sum()), 'unit')} moved to "
                    f"'{level}' differ in '{other}' from every unit that is '{level}' today "
                    f"({rounded(seen.min(), 3)} to {rounded(seen.max(), 3)})."
                )
                found.append(
                    Concern("caution", reason, f"Narrow the area to places more like today's '{level}'.")
                )
    return found
