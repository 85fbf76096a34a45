"""A finding as a planner would give it: one sentence, a few figures, a map and a table, in the project's measures."""

import re
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from geopandas import GeoSeries

from spatialcore.analysis.assessment import Assessment
from spatialcore.analysis.forecasts import Forecast
from spatialcore.analysis.impacts.summaries import display_scale, subject
from spatialcore.analysis.scenarios import CAVEAT, Simulation
from spatialcore.analysis.scenarios.room import CapacityChange
from spatialcore.analysis.scenarios.sentences import main_outcome, why_nothing_moves
from spatialcore.analysis.wording import outcome_name
from spatialcore.common import plain
from spatialcore.common.plain import HOMES, Noun
from spatialcore.layers import area_m2
from spatialcore.layers.nouns import noun
from spatialcore.project import Project
from spatialcore.report.blocks import Figure, Rows, Table
from spatialcore.report.finding import Finding
from spatialcore.report.outline import area_outline
from spatialcore.report.subject import Reading

ASSUMPTIONS = "assumptions"  # in a project's preferences: {"fit": its name, "notes": sentences}
AREAS = {"inside": "In the area", "outside": "Outside it", "all": "In all"}
_ZONE_PHRASES = (
    (r"^Set 'zon(e|ing)' to", "Rezone to"),
    (r"^Take 'zon(e|ing)' from", "Rezone as on"),
    (r"where 'zon(e|ing)' is one of", "in zones"),
    (r"where 'zon(e|ing)' is(?= ')", "in zone"),
    (r"^Change the rules for every zone", "Change the rules"),
    (r"^Start in", "It takes effect in"),
)
_SLIGHT = 0.1  # of a range, lying beyond zero
_CAPACITY = "Capacity is not production: most lots with room to spare are not built on for decades."


@dataclass(frozen=True)
class KeyFigure:
    label: str
    value: str
    note: str


@dataclass(frozen=True, eq=False)
class Answer:
    """`values` are what the map shows, as a change."""

    sentence: str
    figures: tuple[KeyFigure, ...]
    table: Table
    values: pd.Series
    map_title: str
    map_unit: str
    inside: pd.Series
    assumptions: tuple[str, ...]
    caveats: tuple[str, ...]
    faded: pd.Series | None = None
    title: str = ""
    proposal: tuple[str, ...] = ()
    area: str = ""  # its size, in words
    outline: GeoSeries | None = None
    assessment: Assessment = Assessment("solid", [])


def tell(project: Project, name: str, finding: Finding, reading: Reading) -> Answer:
    result, layer = finding.result, project.layer
    if isinstance(result, Forecast):
        told = _in_homes(result, reading) if result.dwellings is not None else _in_land(result, reading)
    elif isinstance(result, Simulation):
        told = _long_run(result, reading)
    else:
        told = _capacity(project, result)
    inside, verdict = told.inside.reindex(layer.index, fill_value=False), finding.assessment
    area = noun(layer).count(int(inside.sum()))
    if land_m2 := area_m2(layer)[inside].sum():
        area += f", {reading.measures.land(land_m2)}"
    caveats = [*finding.remarks, *told.caveats]
    if len(layer) < len(project.original):
        caveats = [line.replace("No parcel is zoned", "No parcel that was kept is zoned") for line in caveats]

    def said(sentences: Any) -> tuple[str, ...]:
        return tuple(dict.fromkeys(reading.say(sentence) for sentence in sentences if sentence))

    return replace(
        told,
        sentence=reading.say(told.sentence),
        title=name,
        proposal=(
            *filter(None, [finding.plan.note]),
            *(reading.say(_as_planners_say(line)) for line in finding.plan.describe()),
        ),
        area=area,
        inside=inside,
        outline=_outline(project, finding, inside),
        assessment=Assessment(
            verdict.grade, list(said(_most_telling_first(verdict))), reading.say(verdict.next_step)
        ),
        assumptions=said([*told.assumptions, *_assumed(project)]),
        caveats=said(line for line in caveats if line not in verdict.reasons),
    )


def _most_telling_first(verdict: Assessment) -> list[str]:
    """Of the checks that were passed, a test on past years says the most, and convergence the least."""
    if verdict.grade != "solid":
        return verdict.reasons
    return sorted(verdict.reasons, key=lambda reason: ("back-test" not in reason, "converged" in reason))


def _as_planners_say(line: str) -> str:
    for pattern, words in _ZONE_PHRASES:
        line = re.sub(pattern, words, line, flags=re.IGNORECASE)
    return line


def _assumed(project: Project) -> list[str]:
    """What the guided path assumed holds only for the fit that it made."""
    kept = project.preferences.get(ASSUMPTIONS)
    return kept.get("notes", []) if isinstance(kept, dict) and kept.get("fit") == project.active_fit else []


def _outline(project: Project, finding: Finding, inside: pd.Series) -> GeoSeries | None:
    layer = project.layer
    shapes = [change.new_feature.on(layer) for change in finding.plan.changes if change.new_feature]
    if inside.any() and not inside.all():
        shapes.insert(0, area_outline(layer, inside))
    return pd.concat(shapes, ignore_index=True) if shapes else None


def _signed(value: float) -> str:
    return plain.number(value, sign=True, least=0.1)


def _figure(value: float, low: float | None = None, high: float | None = None, sign: bool = True) -> Figure:
    shown = plain.number(value, sign=sign, least=0.1)
    if low is None or high is None or low == high:
        return Figure(shown)
    return Figure(shown, plain.span(low, high, sign=sign), sign and (low > 0 or high < 0))


def _is_unclear(low: float, high: float) -> bool:
    return bool(min(-low, high) > _SLIGHT * (high - low))


def _all_if_unclear(future: Forecast, low: float, high: float) -> pd.Series | None:
    """A map in full colour would lend conviction to a change whose very direction is unknown."""
    return pd.Series(True, future.inside.index) if _is_unclear(low, high) else None


def _difference(counted_in: Noun, value: float, low: float, high: float) -> str:
    """As in 'about 240 more homes (95% range 120 to 410)'. A change of either sign is not given a direction."""
    size, least, most = (
        plain.number(abs(figure), least=0.1).removeprefix("about ") for figure in (value, low, high)
    )
    if least == most == "0":
        return f"no change in {counted_in}"
    if _is_unclear(low, high):
        return f"no clear change in {counted_in}: from {least} fewer to {most} more (95% range)"
    way, opposite = ("more", "fewer") if value >= 0 else ("fewer", "more")
    near, far = (least, most) if value >= 0 else (most, least)
    span = f"{near} {opposite} to {far} {way}" if low < 0 < high and near != "0" else f"{near} to {far}"
    return (
        f"about {size} {way} {counted_in.one if size == '1' else counted_in}"
        + f" (95% range {span})" * bool(low != high)
    )


def _range(low: float, high: float, sign: bool = True) -> str:
    return f"95% range {plain.span(low, high, sign=sign)}"


def _forecast_caveats(future: Forecast) -> tuple[str, ...]:
    lasting = (
        "The forecast carries past building forward. Prices, interest rates and other policies may differ."
    )
    grey = "Grey on the map is land with no forecast: already built on in the years studied, or lacking a record."
    return (*future.warnings, *future.fit.warnings, lasting, *[grey] * bool(future.chance.isna().any()))


def _in_homes(future: Forecast, reading: Reading) -> Answer:
    table, year = future.homes().set_index("area"), future.until
    inside, whole = table.loc["inside"], table.loc["all"]
    figures = (
        KeyFigure(
            "Allowed in the area",
            HOMES.count(round(inside["allowed"])),
            f"net new; {inside['allowed_today']:,.0f} today",
        ),
        KeyFigure(
            f"Likely there by {year}",
            HOMES.count(float(inside["likely"])),
            _range(inside["likely_low"], inside["likely_high"], sign=False),
        ),
        KeyFigure(
            f"Added by {year}, in all",
            HOMES.count(float(whole["added"]), sign=True),
            _range(whole["added_low"], whole["added_high"]),
        ),
    )
    rows: Rows = [
        [
            AREAS[str(area)],
            *(Figure(f"{row[column]:,.0f}") for column in ("allowed_today", "allowed")),
            _figure(row["likely_today"], sign=False),
            _figure(row["likely"], row["likely_low"], row["likely_high"], sign=False),
            _figure(row["added"], row["added_low"], row["added_high"]),
        ]
        for area, row in table.iterrows()
    ]
    header = ["", "Allowed today", "Allowed, with it", "Likely anyway", "Likely, with it", "Added"]
    caption = (
        f"Net new homes, without and with the proposal, from {future.years[0]} to {year}. Ranges are 95%."
    )
    added = _difference(HOMES, whole["added"], whole["added_low"], whole["added_high"])
    return Answer(
        f"By {year} this proposal is likely to bring {added}.",
        figures,
        Table(header, rows, caption),
        future.by_unit("dwellings") - future.baseline.by_unit("dwellings"),
        f"Homes added by {year}",
        f"expected on each {reading.rows.one}",
        future.inside,
        tuple(future.assumptions()),
        (*_forecast_caveats(future), _CAPACITY),
        faded=_all_if_unclear(future, inside["added_low"], inside["added_high"]),
    )


def _changes(
    table: pd.DataFrame, counted_in: Noun, when: str, caption: str
) -> tuple[tuple[KeyFigure, ...], Table]:
    """Key figures and a table from totals inside the area, outside it and in all."""
    figures = tuple(
        KeyFigure(
            f"{AREAS[str(area)]}, {when}",
            counted_in.count(float(row["change"]), True),
            _range(row["low"], row["high"]),
        )
        for area, row in table.iterrows()
    )
    rows: Rows = [
        [
            AREAS[str(area)],
            *(_figure(row[side], sign=False) for side in ("baseline", "scenario")),
            _figure(*row[["change", "low", "high"]]),
        ]
        for area, row in table.iterrows()
    ]
    return figures, Table(
        ["", "Without the proposal", "With it", "Difference"], rows, f"{caption} Ranges are 95%."
    )


def _in_land(future: Forecast, reading: Reading) -> Answer:
    """Without rules, what is forecast is which land is built on."""
    year, counted_in = future.until, reading.rows
    in_land = "land_m2" in future.measures and reading.unit != "units"
    table = future.totals("land_m2" if in_land else "events").set_index("area")[
        ["baseline", "scenario", "change", "low", "high"]
    ]
    if in_land:
        counted_in, table = reading.land, table / reading.land_m2
    whole, event = table.loc["all"], "built or rebuilt on" if future.fit.history.year else "converted"
    built_on = Noun(f"{counted_in.one} {event}", f"{counted_in} {event}")
    caption = f"{counted_in.many.capitalize()} {event} from {future.fit.history.end + 1} to {year}."
    return Answer(
        f"By {year} this proposal is likely to mean {_difference(built_on, *whole[['change', 'low', 'high']])}.",
        *_changes(table, counted_in, f"by {year}", caption),
        100 * future.change,
        f"Change in the chance of being {event} by {year}",
        "percentage points",
        future.inside,
        tuple(future.assumptions()),
        _forecast_caveats(future),
        faded=_all_if_unclear(future, *table.loc["inside", ["low", "high"]]),
    )


def _long_run(result: Simulation, reading: Reading) -> Answer:
    fit = result.fit
    unit = reading.unit_for(fit)
    outcome = reading.outcome_of(fit, default=main_outcome(result, unit))
    name, totals = outcome_name(fit.problem, outcome), result.totals(unit)
    table = totals[totals["outcome"] == outcome].set_index("area")
    change, low, high = table.loc["all", ["change", "low", "high"]]
    if fit.model.kind == "amount":
        counted_in = Noun("", "")
        difference = f"changes the sum of '{name}' by {_signed(change)} ({_range(low, high)})"
    else:
        counted_in = reading.rows if unit == "units" else Noun(unit.removesuffix("s"), unit)
        words = _difference(
            Noun(f"{counted_in.one} of '{name}'", f"{counted_in} of '{name}'"), change, low, high
        )
        difference = f"goes with {words}"
    sentence = f"In the very long run this proposal {difference}; one map of today cannot say by when."
    factor, map_unit = display_scale(fit, "step")
    position = list(fit.outcomes).index(outcome)
    no_when = (
        "This is how such places differ today, after all the years it took to build them. It is not a forecast: "
        "in any one decade, only a small part of it would come about."
    )
    caption = (
        f"Expected '{name}' in the very long run, {f'in {counted_in}' if counted_in.many else 'summed'}."
    )
    return Answer(
        why_nothing_moves(result) or sentence,
        *_changes(table, counted_in, "in the very long run", caption),
        factor * result.change.iloc[:, position],
        f"Long-run change in {subject(fit, outcome)}",
        map_unit,
        result.inside,
        (f"The model learns from one map of {fit.n:,} units, and takes everything else to stay as it is.",),
        (no_when, *result.warnings, *fit.warnings, CAVEAT),
        faded=result.unclear().iloc[:, position],
    )


def _capacity(project: Project, capacity: CapacityChange) -> Answer:
    zoning, change = project.zoning, capacity.change
    assert zoning is not None
    sides = {"today": capacity.before["net_capacity"], "after": capacity.after["net_capacity"]}
    room = pd.DataFrame(sides | {"standing": capacity.before["existing"], "change": change})[change.notna()]
    inside = capacity.inside[room.index]
    sums = {
        area: room[rows].sum().round().astype(int)
        for area, rows in zip(AREAS, (inside, ~inside, inside | True), strict=True)
    }
    added, here = int(sums["all"]["change"]), sums["inside"]
    allows = (
        f"{abs(added):,} {'more' if added > 0 else 'fewer'} home{'s' * (abs(added) != 1)} than"
        if added
        else "as many homes as"
    )
    sentence = f"This proposal allows {allows} today's rules do; how many would be built, and by when, is not forecast."
    if not inside.any():
        sentence = "What this proposal allows cannot be worked out: the area has no unit with known rules."
    figures = (
        KeyFigure("Room in the area today", HOMES.count(int(here["today"])), "beyond those standing"),
        KeyFigure("Room with the proposal", HOMES.count(int(here["after"])), "beyond those standing"),
        KeyFigure("Added room, in all", HOMES.count(added, sign=True), "allowed, with no date"),
    )
    rows: Rows = [
        [
            AREAS[area],
            *(Figure(f"{row[column]:,}") for column in ("standing", "today", "after")),
            Figure(f"{row['change']:+,}" if row["change"] else "0"),
        ]
        for area, row in sums.items()
    ]
    header = ["", "Homes standing", "Room today", "Room with the proposal", "Difference"]
    limits = "Setbacks, parking, lot shape and the merging of lots are not counted."
    return Answer(
        sentence,
        figures if inside.any() else (),
        Table(header, rows, "Homes that the rules allow beyond those standing, where the rules are known."),
        capacity.mapped,
        "Change in room for homes",
        f"on each {noun(project.layer).one}",
        capacity.inside,
        tuple(f"{line}." for line in zoning.describe()),
        (*capacity.notes, _CAPACITY, limits, *zoning.notes(project.layer)),
    )
