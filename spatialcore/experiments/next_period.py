"""Score a fit of one period's land change as a forecast of the next.

The forecast map changes as many units as the model expects, the likeliest first. It is judged by the figure of
merit, hits / (hits + misses + false alarms + wrong hits), and by quantity and allocation disagreement
(Pontius and Millones 2011).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from spatialcore.analysis.scores import Scored
from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.common.labels import find_label, listing
from spatialcore.fitting.results import Fit
from spatialcore.layers import Conversion, Step
from spatialcore.layers.codes import label, labels
from spatialcore.layers.steps.base import column_of
from spatialcore.layers.steps.conversion import UNCHANGED

VERDICTS = ("Hit", "Miss", "False alarm", "Wrong class", "Rightly unchanged (pale)")
MOST_CLASSES = 200


@dataclass(frozen=True, eq=False)
class Forecast:
    scored: Scored  # chances for the next period, for the units still at risk
    allocated: pd.DataFrame  # the forecast map; units tied at the margin share what is left
    unchanged: int  # the position of the class that means no change
    notes: tuple[str, ...]

    def scores(self) -> pd.Series:
        """Counts of units; then `merit`, `chance_merit`, `quantity` and `allocation` as fractions."""
        table = self.scored.observed.to_numpy().T @ self.allocated.to_numpy()
        observed, forecast, units = table.sum(axis=1), table.sum(axis=0), table.sum()
        quantity = np.abs(observed - forecast).sum() / 2 / units
        counts = self._counts(table)
        return pd.Series(
            {
                "units": units,
                "changed": units - observed[self.unchanged],
                "forecast": units - forecast[self.unchanged],
            }
            | counts
            | {
                "merit": _merit(counts),
                "chance_merit": _merit(self._counts(np.outer(observed, forecast) / units)),
                "quantity": quantity,
                "allocation": 1 - np.trace(table) / units - quantity,
            }
        )

    def verdicts(self) -> pd.Series:
        """Each unit as a hit, a miss and so on."""
        observed, forecast = (
            frame.to_numpy().argmax(axis=1) for frame in (self.scored.observed, self.allocated)
        )
        did, said = observed != self.unchanged, forecast != self.unchanged
        codes = np.select([did & (observed == forecast), did & ~said, said & ~did, did & said], range(4), 4)
        return pd.Series(pd.Categorical.from_codes(codes, VERDICTS), self.allocated.index, name="forecast")

    def describe(self) -> str:
        found = self.scores()
        return (
            f"Of {found['units']:,.0f} units still at risk, {found['changed']:,.0f} changed. The model forecast "
            f"{found['forecast']:,.0f} changes and placed {found['hits']:,.0f} of them correctly. Its figure of "
            f"merit is {found['merit']:.1%}, against {found['chance_merit']:.1%} for as many changes placed at random."
        )

    def _counts(self, table: Array) -> dict[str, float]:
        change = np.arange(len(table)) != self.unchanged
        hits = np.diag(table)[change].sum()
        return {
            "hits": hits,
            "misses": table[change, self.unchanged].sum(),
            "false_alarms": table[self.unchanged, change].sum(),
            "wrong_hits": table[np.ix_(change, change)].sum() - hits,
        }


def conversion_behind(fit: Fit, steps: Sequence[Step]) -> Conversion | None:
    """The step that made the fit's outcome from two dates, if one did."""
    made = [
        step for step in steps if isinstance(step, Conversion) and step.name == fit.problem.used_columns[0]
    ]
    return made[-1] if made else None


def later_columns(fit: Fit, layer: pd.DataFrame, step: Conversion | None) -> list[str]:
    """Columns that could hold a third date of the conversion or, without one, a later outcome."""
    known = set(map(label, step.at_risk if step else fit.problem.model.outcomes))
    taken = {*fit.problem.used_columns, *((step.before, step.after) if step else ())}
    return [
        str(name)
        for name, values in layer.items()
        if name not in taken
        and str(values.dtype) != "geometry"
        and values.nunique() <= MOST_CLASSES
        and known & set(map(label, values.dropna().unique()))
    ]


def next_period(layer: GeoDataFrame, step: Conversion, third_date: str) -> tuple[pd.Series, Any]:
    """The same conversion from its second date to a third, missing where not at risk; and the no-change class."""
    if third_date in (step.before, step.after):
        raise InputError(
            f"'{third_date}' is one of the dates that the fit saw. Choose a later date's column."
        )
    second = labels(column_of(layer, step.after))
    dates = layer[[layer.geometry.name]].assign(
        **{
            step.after: second.map(step.same).astype("str").fillna(second),
            third_date: column_of(layer, third_date),
        }
    )
    later = step.model_copy(update={"before": step.after, "after": third_date, "keep_others": True})
    return later.apply(dates, {})[step.name], False if step.became else UNCHANGED


def score_forecast(
    fit: Fit, later: pd.Series, unchanged: Any, *, periods: float = 1.0, layer: pd.DataFrame | None = None
) -> Forecast:
    """`later` is the next period's outcome, missing where a unit is no longer at risk.

    `periods` is the next period's length over the fitted one's: each unit keeps its yearly rate of change.
    `layer` holds the variables as they stood when the next period began; by default they are as fitted.
    """
    problem = fit.problem
    if fit.history is not None:
        raise InputError("This fit learnt from a history, so score it with the back-test.")
    if problem.model.kind != "classes":
        raise InputError("A forecast of change is scored on classes. Choose a fit of a conversion outcome.")
    if not 0 < periods < np.inf:
        raise InputError(f"The length of the next period must be above zero, not {periods}.")
    outcomes = problem.model.outcomes
    stay = outcomes.index(find_label(unchanged, outcomes, "class that means no change"))
    later = later.reindex(problem.index).dropna()
    codes = later.astype(object).map({outcome: position for position, outcome in enumerate(outcomes)})
    notes = []
    if codes.isna().all():
        raise InputError(f"The next period's outcome has none of the fit's classes, {listing(outcomes)}.")
    if codes.isna().any():
        notes.append(
            f"{codes.isna().sum():,} units became {listing(later[codes.isna()].unique())}, which the fitted period "
            "never saw. They are left out, which flatters the scores."
        )
    codes = codes.dropna().astype(int)
    predicted = fit.predict(layer).loc[codes.index]
    chances = predicted.to_numpy(copy=True)
    change = np.clip(np.delete(chances, stay, axis=1).sum(axis=1), 1e-300, 1 - 1e-15)
    longer = -np.expm1(periods * np.log1p(-change))
    chances *= (longer / change)[:, None]
    chances[:, stay] = 1 - longer

    def frame(values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, predicted.index, predicted.columns)

    scored = Scored(frame(np.eye(len(outcomes))[codes]), frame(chances), True)
    return Forecast(scored, frame(_allocate(chances, stay)), stay, tuple(notes))


def _allocate(chances: Array, stay: int) -> Array:
    """Each kind of change, the rarest first, takes its expected number from the units that are left."""
    allocated, left = np.zeros_like(chances), np.ones(len(chances))
    quotas = chances.sum(axis=0).round()
    for kind in np.argsort(quotas, kind="stable"):
        if kind != stay:
            allocated[:, kind] = likeliest(chances[:, kind], quotas[kind], left)
            left = left - allocated[:, kind]
    allocated[:, stay] = left
    return allocated


def likeliest(chances: Array, quota: float, left: Array) -> Array:
    """How much of each unit is taken to fill a quota from what is `left`. Units tied at the margin share the rest."""
    _, rank = np.unique(-chances, return_inverse=True)
    room = np.bincount(rank, left)
    taken = np.clip(quota - (room.cumsum() - room), 0, room)
    return left * (taken / np.maximum(room, 1e-300))[rank]


def _merit(counts: dict[str, float]) -> float:
    return counts["hits"] / sum(counts.values()) if any(counts.values()) else np.nan
