"""Where a history model, or a forecast from it, asks more than the past can tell."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from spatialcore.analysis.assessment.checks import history_concerns
from spatialcore.analysis.assessment.records import Concern
from spatialcore.analysis.wording import rounded
from spatialcore.common.labels import listing
from spatialcore.formula.terms import numbers
from spatialcore.layers.provenance import counted
from spatialcore.zoning import VARIABLES

if TYPE_CHECKING:
    from spatialcore.analysis.forecasts.result import Forecast

_FURTHEST = 3  # times the history's length
_BEYOND = 0.1  # of the changed units, or of the added homes
_BOTH_WAYS = 0.15  # of a range, on each side of zero
_SLACK = 0.05  # of a column's range
_THIN_LEVEL = 5  # events


def concerns(future: Forecast) -> list[Concern]:
    fit, history = future.fit, future.fit.history
    found = history_concerns(fit)
    found += [
        Concern("caution", miss, "Check the scenario's area and what it changes.") for miss in misses(future)
    ]
    if len(future.years) > _FURTHEST * sum(history.lengths):
        found.append(
            Concern(
                "caution",
                f"The forecast looks {len(future.years)} years ahead from a history of only {sum(history.lengths)}.",
                "Choose an earlier year, or use a longer history.",
            )
        )
    if future.applied is None:
        return found
    for name in future.applied.changed:
        if name in fit.variables and name not in VARIABLES:
            found += (_beyond_range if fit.variables[name].kind == "numeric" else _thin_levels)(future, name)
    return (
        found + _unclear(future) + (_by_name_alone(future) if fit.zoning is None else _about_capacity(future))
    )


def _unclear(future: Forecast) -> list[Concern]:
    _, low, high = future.totals(future.leading_measure).iloc[-1][["change", "low", "high"]]
    if not (low < 0 < high and min(-low, high) > _BOTH_WAYS * (high - low)):
        return []
    reason = "The history cannot tell whether this proposal would bring more building or less."
    return [Concern("caution", reason, "Use a longer history or a larger area, or fewer variables.")]


def _by_name_alone(future: Forecast) -> list[Concern]:
    assert future.applied is not None
    variables, changed = future.fit.variables, future.applied.changed
    is_category = any(name in variables and variables[name].kind == "categorical" for name in changed)
    if not is_category or not any("zon" in name.lower() for name in changed):
        return []
    reason = (
        "A zone stands here for how often its units were built on in the past, not for what its rules allow, so "
        "looser rules in a zone that was already full are not seen."
    )
    return [Concern("caution", reason, "Enter the zones' rules, and fit with the capacity that they give.")]


def misses(future: Forecast) -> list[str]:
    """The cautions that point to a slip in the scenario."""
    fit, plan, applied = future.fit, future.scenario, future.applied
    if plan is None or applied is None:
        return []
    at_risk = fit.problem.rows[fit.problem.at_risk]
    found = [
        f'"{change.describe()}" changes nothing: it reaches no unit that is in the fit and still at risk.'
        for change, rows in zip(plan.changes, applied.reached, strict=True)
        if not rows[at_risk].any()
    ]
    felt = {*fit.variables, *(() if fit.zoning is None else (*VARIABLES, *fit.zoning.columns))}
    named = [change.variable for change in plan.changes if change.variable in applied.changed]
    if named and not felt & set(applied.changed):
        found.append(
            f"{listing(dict.fromkeys(named))} is not one of this model's variables, so changing it does nothing. "
            "Change one that is, or fit a model that includes it."
        )
    return found


def remarks(future: Forecast) -> list[str]:
    """What was left out or set aside, which needs saying but lowers no verdict."""
    found = [] if future.applied is None else list(future.applied.notes)
    if future.scenario is not None and (start := future.scenario.start or future.years[0]) < future.years[0]:
        found.append(
            f"The scenario starts in {start}, within the history, so it holds from {future.years[0]}."
        )
    left_out = future.fit.problem.timeline.at_risk[-1] & future.chance.isna().to_numpy()
    if count := int((left_out & future.inside.to_numpy()).sum()):
        found.append(
            f"The area has {counted(count, 'unit')} left out of the fit, and so out of these figures."
        )
    if future.dwellings is not None and (
        count := int((future.dwellings.isna() & future.chance.notna()).sum())
    ):
        found.append(
            f"The homes leave out {counted(count, 'unit')} whose capacity is unknown, today or under the scenario."
        )
    return found


def _before_and_after(future: Forecast, name: str) -> tuple[np.ndarray, np.ndarray]:
    assert future.applied is not None
    problem = future.fit.problem
    return problem.data[name].to_numpy(), future.applied.layer[name].to_numpy()[problem.rows]


def _beyond_range(future: Forecast, name: str) -> list[Concern]:
    problem = future.fit.problem
    seen = numbers(problem.panel.data[name])[problem.panel.observed]
    before, after = (values.astype(float) for values in _before_and_after(future, name))
    moved, slack = after[(before != after) & problem.at_risk], _SLACK * np.ptp(seen)
    beyond = int(((moved < seen.min() - slack) | (moved > seen.max() + slack)).sum())
    if beyond <= _BEYOND * len(moved):
        return []
    reason = (
        f"This goes beyond the data: for {counted(beyond, 'unit')}, '{name}' leaves the range that the history has "
        f"seen ({rounded(seen.min(), 3)} to {rounded(seen.max(), 3)}). The result is less sure than its range says."
    )
    return [Concern("caution", reason, "Try a smaller change as well, and compare.")]


def _thin_levels(future: Forecast, name: str) -> list[Concern]:
    panel = future.fit.problem.panel
    before, after = _before_and_after(future, name)
    with_event = panel.data[name].to_numpy()[panel.observed & (panel.y != future.fit.yearly.unchanged)]
    counts = {level: int((with_event == level).sum()) for level in dict.fromkeys(after[before != after])}
    return [
        Concern(
            "caution",
            f"The history has only {counted(count, 'event')} where '{name}' is '{level}', so the model knows little "
            "about it.",
            "Merge it with a similar level, or use zoning rules and their capacity.",
        )
        for level, count in counts.items()
        if count < _THIN_LEVEL
    ]


def _about_capacity(future: Forecast) -> list[Concern]:
    fit = future.fit
    assert fit.zoning is not None and future.applied is not None
    before, after = _before_and_after(future, "allowed")
    changed = fit.problem.at_risk & np.isfinite(before + after) & (before != after)
    if not changed.any():
        return []
    found = []
    if not set(fit.variables) & {*VARIABLES, *future.applied.changed}:
        found.append(
            Concern(
                "caution",
                "Capacity is not one of this model's variables, so new rules change how many homes a project builds "
                "but not how many projects there are.",
                "Fit the model with log1p(allowed).",
            )
        )
    # Judged by the lot and by the hectare, since either can leave what has been built before.
    hectares = fit.zoning.lots(fit.data).area / 10_000
    then = fit.problem.panel.data["allowed"].to_numpy().reshape(-1, fit.n)
    seen = fit.problem.panel.observed.reshape(-1, fit.n)
    most = np.nanmax(then[seen])
    densest = np.nanquantile((then / hectares)[seen], 0.999)
    gain = np.where(changed, np.maximum(after - before, 0), 0)
    beyond = changed & (after > before) & ((after > 1.5 * most) | (after / hectares > 1.5 * densest))
    if gain[beyond].sum() > _BEYOND * gain.sum():
        far = np.nanmedian(np.maximum(after / max(most, 1), after / hectares / max(densest, 1e-9))[beyond])
        found.append(
            Concern(
                "unreliable" if far > 4 and gain[beyond].sum() > gain.sum() / 2 else "caution",
                f"The proposal goes far beyond any capacity that the history has seen: "
                f"{counted(int(beyond.sum()), 'unit')} would be allowed about {far:.1f} times as many homes, on a lot "
                "or for its size, as any was then. "
                "The result is an extrapolation, less sure than its range says.",
                "Give a regional demand, or try a smaller change as well.",
            )
        )
    return found
