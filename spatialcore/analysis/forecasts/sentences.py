"""A forecast in plain words."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from spatialcore.common import plain
from spatialcore.common.labels import listing
from spatialcore.layers import nouns

if TYPE_CHECKING:
    from spatialcore.analysis.forecasts.result import Forecast


def counted_things(future: Forecast, measure: str, noun: Any = None) -> str:
    """What a measure counts, like 'parcels built on' or 'net new homes'."""
    if measure in ("dwellings", "floor_m2"):
        return "net new homes" if measure == "dwellings" else "square metres of net new floor area"
    history = future.fit.history
    happening = "built on" if history.year else f"becoming {listing(history.became).replace(' and ', ' or ')}"
    return f"{'square metres of land' if measure == 'land_m2' else noun or nouns.noun(future.fit.layer)} {happening}"


def headline(future: Forecast, noun: Any, measure: str) -> str:
    inside, outside, everywhere = (row for _, row in future.totals(measure).iterrows())
    things, years = counted_things(future, measure, noun), f"From {future.years[0]} to {future.until}"
    if future.scenario is None:
        likely = plain.span(everywhere["scenario_low"], everywhere["scenario_high"], least=1)
        return f"{years}, expect {_about(everywhere['scenario'])} {things} (95% range {likely})."
    later = (future.scenario.start or 0) > future.years[0]
    proposal = f"this proposal (starting in {future.scenario.start})" if later else "this proposal"
    anyway = f"{_about(everywhere['baseline'])} expected without it"
    if not everywhere[["change", "low", "high"]].any():
        if not inside[["change", "low", "high"]].any():
            return f"{years}, {proposal} makes no difference to the {things}: {anyway}."
        way = "into" if inside["change"] > 0 else "out of"
        low, high = sorted(inside[["low", "high"]] * (1 if inside["change"] > 0 else -1))
        return (
            f"{years}, {proposal} moves {_about(abs(inside['change']))} of the {_figure(everywhere['baseline'])} "
            f"{things} {way} its area (95% range {plain.span(low, high, least=1)}). The total is fixed by demand."
        )
    sign = 1 if everywhere["change"] >= 0 else -1
    low, high = sorted(sign * everywhere[["low", "high"]])
    effect = (
        f"adds {_about(everywhere['change'])}" if sign > 0 else f"means {_about(-everywhere['change'])} fewer"
    )
    sentence = (
        f"{years}, {proposal} {effect} {things} (95% range {plain.span(low, high, least=1)}), "
        f"against {anyway}."
    )
    if not outside["units"]:
        return sentence
    parts = (_figure(row["change"], sign=True) for row in (inside, outside))
    return sentence + " That is {} inside its area and {} outside.".format(*parts)


def assumptions(future: Forecast) -> list[str]:
    fit, request, plan = future.fit, future.request, future.scenario
    lines = [f"{fit.history.describe()}: the model learnt from {fit.events:,} events."]
    if request.demand is None:
        lines += [
            f"The average pace of {fit.history.start} to {fit.history.end} continues.",
            future.pace.sentence,
        ]
    elif isinstance(request.demand, tuple):
        counts = ", ".join(f"{count:,.0f} in '{name}'" for name, count in request.demand)
        lines.append(
            f"Demand sets the number of events by '{request.district}': {counts}. Any other keeps its pace."
        )
    else:
        lines.append(
            f"Demand sets the number of events, {request.demand:,.0f} in all, and the model only says where."
        )
    if plan is not None:
        lines.append(f"The proposal holds from {max(plan.start or 0, future.years[0])}.")
        if plan.hold_totals:
            lines.append(
                "The proposal moves building about, and leaves the region's number of events as it is."
            )
        elif request.demand is None:
            lines.append(
                "The proposal's effect is counted as new to the area, though some may move from elsewhere."
            )
    if future.build_out is not None:
        lines.append(future.build_out.sentence)
        if fit.problem.timeline.destinations:
            lines.append("Every kind of change is counted as building homes, where the rules allow them.")
    if fit.history.year:
        lines.append(f"Each unit is built on at most once from {fit.history.start} on.")
    return lines


def _about(value: float) -> str:
    return "almost no" if 0 < abs(value) < 0.05 else f"about {_figure(value)}"


def _figure(value: float, sign: bool = False) -> str:
    return plain.number(float(value), sign=sign, least=0.1)
