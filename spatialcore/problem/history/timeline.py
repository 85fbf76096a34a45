"""A history read from a layer: who was at risk at each date, and what happened next."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.common.labels import listing
from spatialcore.common.limits import check_limit
from spatialcore.layers.codes import labels, levels
from spatialcore.layers.provenance import counted
from spatialcore.problem.columns import require_columns
from spatialcore.problem.history.record import History
from spatialcore.problem.history.years import read_years

MEMORY = 10  # years for which an event from a year column counts in nearby() and nearest()
_HEAPED = 5  # times the usual count of the years around it


@dataclass(frozen=True, eq=False)
class Timeline:
    """Arrays have a column for each row of the layer."""

    history: History
    at_risk: Array  # a row for each date
    watched: Array  # a row for each period: at risk when it began, and its outcome known
    events: Array  # likewise: 0 for none, else the destination's position from 1
    destinations: tuple[str, ...]  # empty if there is just one
    notes: tuple[str, ...]
    years: Array | None = None  # each unit's event, up to the history's end; NaN without one
    became: Array | None = None  # from maps: a row for each date

    def changed(self, date: int) -> Array:
        """The units that nearby() and nearest() look for, as far as the history knows them by `date`."""
        if self.became is not None:
            return self.became[np.searchsorted(self.history.dates, date, side="right") - 1]
        assert self.years is not None
        return (self.years > date - MEMORY) & (self.years <= date)


def read_timeline(history: History, layer: pd.DataFrame, pooled: bool = False) -> Timeline:
    """`pooled` counts every destination as one."""
    require_columns(layer, history.columns)
    read = _from_maps if history.maps else _from_year
    return read(history, layer, pooled or history.pooled)


def _from_year(history: History, layer: pd.DataFrame, pooled: bool) -> Timeline:
    found, notes = read_years(layer[history.year], history.as_of)
    years = found.to_numpy()
    if np.isnan(years).all():
        raise InputError(
            f"'{history.year}' holds no years. Choose the column with the year built or permitted."
        )
    notes += _about_years(history, years[np.isfinite(years)].astype(int))
    at_risk = np.array([~((years >= history.start) & (years <= date)) for date in history.dates])
    happened = at_risk[:-1] & ~at_risk[1:]
    watched, codes, destinations = at_risk[:-1], np.ones(len(layer), dtype=int), []
    if history.destination is not None and not pooled:
        kinds = labels(layer[history.destination])
        destinations = levels(kinds[happened.any(axis=0)])
        check_limit("classes", len(destinations) + 1, f"classes in '{history.destination}'", "Group them.")
        codes = pd.Index(destinations).get_indexer(kinds) + 1
        if unknown := int((happened & (codes == 0)).sum()):
            watched = watched & ~(happened & (codes == 0))
            notes.append(f"The fit leaves out {counted(unknown, 'event')} with no '{history.destination}'.")
    known = np.where(years <= history.end, years, np.nan)
    return Timeline(history, at_risk, watched, happened * codes, _several(destinations), tuple(notes), known)


def _about_years(history: History, years: Array) -> list[str]:
    notes, name = [], history.year
    if years.max() < history.end and years.max() >= history.start:
        notes.append(
            f"'{name}' records nothing after {years.max()}, but the history runs to {history.end}. Those years count "
            f"as years without change, which lowers the pace. If the file stops there, end in {years.max()}."
        )
    if history.start < years.min() <= history.end:
        notes.append(
            f"'{name}' records nothing before {years.min()}, but the history starts in {history.start}. Those years "
            f"count as years without change, which lowers the pace. If the records begin there, start in {years.min()}."
        )
    counts = np.bincount(years[(years >= history.start) & (years <= history.end)] - history.start)
    if len(counts) >= 5 and counts.max() > max(_HEAPED * np.sort(counts)[-2], 20):
        notes.append(
            f"{counts.max():,} of the {counts.sum():,} events are dated {history.start + counts.argmax()}. If that "
            "year stands for 'unknown', or for when the records began, make it missing or start later."
        )
    return notes


def _from_maps(history: History, layer: pd.DataFrame, pooled: bool) -> Timeline:
    maps = [labels(layer[column]) for _, column in history.maps]
    for wanted, where, which in (
        (history.at_risk, maps[:-1], "earlier"),
        (history.became, maps[1:], "later"),
    ):
        present = list(dict.fromkeys(level for classes in where for level in levels(classes)))
        if absent := [name for name in wanted if name not in present]:
            raise InputError(
                f"No {which} map has the class {listing(absent)}. They have {listing(present, 12)}."
            )
    at_risk = np.array([classes.isin(history.at_risk) for classes in maps])
    codes = np.array([pd.Index(history.became).get_indexer(classes) + 1 for classes in maps])
    watched = at_risk[:-1] & np.array([classes.notna() for classes in maps[1:]])
    events = watched * (np.minimum(codes[1:], 1) if pooled else codes[1:])
    notes = []
    for period, ((_, before), (_, after)) in enumerate(pairwise(history.maps)):
        if unknown := int((at_risk[period] & ~watched[period]).sum()):
            notes.append(
                f"{counted(unknown, 'unit')} at risk in '{before}' had no class in '{after}', and went uncounted."
            )
        if others := int((watched[period] & ~at_risk[period + 1] & (events[period] == 0)).sum()):
            notes.append(
                f"{counted(others, 'unit')} at risk in '{before}' took some other class in '{after}'. That is no "
                "event, and ends the risk; a forecast leaves such changes out."
            )
    destinations = () if pooled else _several(list(history.became))
    return Timeline(history, at_risk, watched, events, destinations, tuple(notes), became=codes > 0)


def _several(destinations: list[str]) -> tuple[str, ...]:
    return tuple(destinations) if len(destinations) > 1 else ()
