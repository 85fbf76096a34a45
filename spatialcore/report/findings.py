"""The report's impacts and scenarios."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoSeries

from spatialcore.analysis import scenarios
from spatialcore.analysis.impacts import describe_impact
from spatialcore.analysis.impacts.summaries import display_scale, subject
from spatialcore.analysis.scenarios.sentences import main_outcome, why_nothing_moves
from spatialcore.analysis.wording import outcome_name, rounded
from spatialcore.common.errors import InputError
from spatialcore.common.progress import Progress, portion
from spatialcore.fitting.results import Fit
from spatialcore.layers import from_metres, in_metres
from spatialcore.report.blocks import Block, Figure, Items, Maps, Picture, Rows, Table, Text
from spatialcore.report.sections import outcomes_of_interest

MEASURE = "step"
_STREET_M = 15
_AREAS = {"inside": "Inside the area", "outside": "Outside it", "all": "In all"}


def _figure(value: float, low: float, high: float) -> Figure:
    interval = "" if low == high else f"{rounded(low, sign=True)} to {rounded(high, sign=True)}"
    return Figure(rounded(value, sign=True), interval, low > 0 or high < 0)


def _local_maps(fit: Fit, row: pd.Series) -> Maps:
    factor, unit = display_scale(fit, MEASURE)
    local = factor * fit.local_impacts(row["variable"], row["outcome"], level=row["level"], measure=MEASURE)
    titles = {"direct": "On the unit itself", "spill_out": "On all other units together"}
    pictures = [
        Picture.of(fit.layer, local[effect], "diverging", title, unit=unit)
        for effect, title in titles.items()
        if effect == "direct" or local[effect].any()
    ]
    change = f"'{row['variable']}', {row['change']}"
    return Maps(pictures, f"What a change at one unit ({change}) does to {subject(fit, row['outcome'])}.")


def impacts_section(fit: Fit, progress: Progress) -> list[Block]:
    if not fit.problem.variables:
        return [Text("The model has no variables to change.")]
    table, shown = fit.impacts(measure=MEASURE, progress=progress), outcomes_of_interest(fit)
    table = table[table["outcome"].isin(shown)]
    factor, unit = display_scale(fit, MEASURE)
    blocks: list[Block] = [
        Text(
            "The direct impact is what a change does at the unit where it is made. The indirect impact is what "
            "reaches a unit when all the others change (the spillover). Both are averages over the units."
        )
    ]
    for outcome, rows in table.groupby("outcome", sort=False):
        cells = [
            [row["variable"], row["change"]]
            + [
                _figure(*(factor * row[effect + end] for end in ("", "_low", "_high")))
                for effect in ("direct", "indirect", "total")
            ]
            for _, row in rows.iterrows()
        ]
        blocks.append(Text(f"Impacts on {subject(fit, outcome)}", "heading"))
        caption = f"In {unit}, with 95% intervals; bold where the interval leaves out zero."
        blocks.append(Table(["Variable", "Change", "Direct", "Indirect", "Total"], cells, caption))
    width = (table["total_high"] - table["total_low"]).replace(0, np.nan)
    clearest = table.iloc[int((table["total"].abs() / width).fillna(0).to_numpy().argmax())]
    blocks += [
        Text("The clearest impact, place by place", "heading"),
        Text(describe_impact(fit, clearest, MEASURE)),
    ]
    return [*blocks, _local_maps(fit, clearest)]


@dataclass(frozen=True)
class ScenarioAccount:
    brief: str
    blocks: list[Block]
    totals: pd.DataFrame | None = None


def _marks(result: scenarios.Simulation) -> dict[str, Any]:
    """The area's outline and any new feature. Points have no outline, so they are highlighted."""
    layer, inside = result.fit.layer, result.inside
    drawn = [change.new_feature.on(layer) for change in result.plan.changes if change.new_feature]
    if inside.all() or not inside.any():
        return {"overlays": drawn}
    units = in_metres(layer).loc[inside.index[inside]]
    if not units.area.any():
        return {"overlays": drawn, "highlight": inside}
    # Grown and shrunk again, so that the streets between parcels do not become part of the outline.
    area = units.buffer(_STREET_M, quad_segs=2).union_all().buffer(-_STREET_M, quad_segs=2)
    return {"overlays": [*drawn, GeoSeries([from_metres(area.boundary, layer)], crs=layer.crs)]}


def _scenario_maps(result: scenarios.Simulation, unit: str) -> Maps:
    fit, outcome = result.fit, main_outcome(result, unit)
    position = fit.problem.model.outcomes.index(outcome)
    before, after, change, unclear = (
        table.iloc[:, position]
        for table in (result.baseline, result.scenario, result.change, result.unclear())
    )
    factor, measured_in = display_scale(fit, MEASURE)
    marks = _marks(result)
    options = {**marks, "size": 450}
    what = subject(fit, outcome)
    if amount := fit.problem.model.kind == "amount":
        low, high = np.quantile([before, after], [0.01, 0.99])
        options["value_range"] = (low, high) if low < high else None
    else:  # one scale for both maps, or they could not be compared
        options["value_range"] = (0.0, min(1.0, np.ceil(5 * max(before.max(), after.max(), 1e-9)) / 5))
    pictures = [
        Picture.of(fit.layer, values, "sequential" if amount else "probability", title, **options)
        for title, values in (("Baseline", before), ("Scenario", after))
    ]
    difference = Picture.of(
        fit.layer, factor * change, "diverging", "Difference", unit=measured_in, faded=unclear, **marks
    )
    return Maps(
        [difference, *pictures],
        f"Maps of {what}. The area is outlined. Differences that cannot be told from zero are faded.",
        first_is_large=True,
    )


def _totals(fit: Fit, totals: pd.DataFrame, unit: str) -> Table:
    rows: Rows = []
    for outcome in outcomes_of_interest(fit):
        areas = totals[totals["outcome"] == outcome].set_index("area")
        changes = [_figure(*areas.loc[area, ["change", "low", "high"]]) for area in _AREAS]
        rows.append(
            [outcome_name(fit.problem, outcome), Figure(rounded(areas.loc["all", "baseline"], 4)), *changes]
        )
    counted_in = "summed over the units" if fit.problem.model.kind == "amount" else f"in {unit}"
    caption = f"Expected change, {counted_in}, with 95% intervals; bold where the interval leaves out zero."
    return Table(["Outcome", "Baseline in all", *_AREAS.values()], rows, caption)


def scenario_account(fit: Fit, plan: scenarios.Scenario, unit: str, progress: Progress) -> ScenarioAccount:
    blocks: list[Block] = [Text(plan.note), Items(plan.describe())]
    try:
        result = scenarios.simulate(fit, plan, portion(progress, 0, 0.2))
        result.intervals(progress=portion(progress, 0.2, 0.9))
    except InputError as error:
        brief = f"This scenario cannot be run with this model. {error}"
        return ScenarioAccount(brief, [*blocks, Text(brief, "warning")])
    brief = " ".join(scenarios.describe(result, unit=unit))
    blocks += [Text(brief), *(Text(warning, "warning") for warning in result.warnings)]
    if why_nothing_moves(result):
        return ScenarioAccount(brief, blocks)
    totals = result.totals(unit)
    brief += " Mind the warnings beside its results." * bool(result.warnings)
    return ScenarioAccount(brief, [*blocks, _totals(fit, totals, unit), _scenario_maps(result, unit)], totals)


def side_by_side(fit: Fit, accounts: dict[str, ScenarioAccount], unit: str) -> list[Block]:
    tables = {name: account.totals for name, account in accounts.items() if account.totals is not None}
    if len(tables) < 2:
        return []
    rows: Rows = []
    for outcome in outcomes_of_interest(fit):
        for name, totals in tables.items():
            changes = totals.loc[totals["outcome"] == outcome, ["change", "low", "high"]].to_numpy()
            rows.append([outcome_name(fit.problem, outcome), name, *(_figure(*change) for change in changes)])
    caption = f"Expected change ({unit}), with 95% intervals. Each scenario has its own area."
    return [Text("Side by side", "page"), Table(["Outcome", "Scenario", *_AREAS.values()], rows, caption)]
