"""The maps that the Predictions page offers for each kind of model."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pages.parts.workspace import jobs, state
from spatialcore.analysis import leave_one_out
from spatialcore.fitting.results import Fit
from spatialcore.layers.codes import id_columns
from spatialcore.models.shares.model import Shares
from spatialcore.pictures.colours import Scale, number

LISTED_UNITS = 15


@dataclass(frozen=True)
class Picture:
    values: pd.Series
    title: str
    scale: Scale
    caption: str
    unit: str = ""
    value_range: tuple[float, float] | None = None
    listed: pd.Index | None = None  # units to outline and tabulate
    columns: pd.DataFrame = field(default_factory=pd.DataFrame)  # added to the download


@dataclass(frozen=True)
class Results:
    kind: str
    expected: pd.DataFrame  # units by outcomes
    observed: pd.DataFrame  # in the same form
    ids: pd.Series
    hover: pd.DataFrame
    verdict: str
    totals: pd.DataFrame | None

    def table(self, picture: Picture) -> pd.DataFrame:
        prefix = {"classes": "probability", "shares": "expected_share", "amount": "expected"}[self.kind]
        parts = [
            self.expected.add_prefix(f"{prefix}_"),
            (self.observed - self.expected).add_prefix("residual_"),
        ]
        if self.kind == "classes":
            parts.insert(
                0, pd.DataFrame({"observed": largest(self.observed), "most_likely": largest(self.expected)})
            )
        else:
            parts.insert(0, self.observed.add_prefix("observed_"))
        return pd.concat([*parts, picture.columns.reindex(self.expected.index)], axis=1)


def largest(table: pd.DataFrame, ordered: bool = False) -> pd.Series:
    """Each row's largest column, as a category."""
    return pd.Series(
        pd.Categorical.from_codes(table.to_numpy().argmax(axis=1), table.columns, ordered), table.index
    )


def results(fit: Fit) -> Results:
    return state.remember("predictions", (fit,), lambda: _results(fit))


def _results(fit: Fit) -> Results:
    problem, expected = fit.problem, fit.predict()
    kind = problem.model.kind
    observed = pd.DataFrame(problem.model.indicator(problem.y), expected.index, expected.columns)
    named = [name for name in id_columns(problem.data) if name not in problem.used_columns]
    ids = problem.data[named[0]] if named else problem.index.to_series(name=problem.index.name or "Row")
    hover = ids.to_frame()
    totals = None
    if kind == "classes":
        hover["Observed"] = largest(observed)
        right = (largest(expected) == largest(observed)).mean()
        verdict = (
            f"The most likely class is the observed one at {right:.0%} of the {fit.n:,} units; always guessing the "
            f"commonest would be right at {observed.mean().max():.0%}."
        )
        columns = {"Observed": observed.sum(), "Expected": expected.sum()}
        columns["Most likely"] = largest(expected).value_counts()
        totals = pd.DataFrame(columns).reindex(expected.columns).round().astype(int).rename(index=str)
        totals.index.name = "Units"
    elif kind == "shares":
        gap = (observed - expected).abs().sum(axis=1).mean() / 2
        verdict = f"In the average cell, {1 - gap:.0%} of the land is in the use that the model expects."
        columns = {"Observed": observed, "Expected": expected}
        area = problem.design.exposure
        shares = {name: 100 * np.average(table, axis=0, weights=area) for name, table in columns.items()}
        totals = pd.DataFrame(shares, expected.columns.rename("% of all land")).round(1)
    else:
        hover["Observed"] = actual = observed.iloc[:, 0]
        verdict = (
            f"The prediction misses by {number((actual - expected.iloc[:, 0]).abs().mean())} on average; always "
            f"guessing the mean would miss by {number((actual - actual.mean()).abs().mean())}."
        )
    verdict += " These are the units it was fitted on, so expect it to do worse elsewhere."
    return Results(kind, expected, observed, ids, hover, verdict, totals)


def first_outcome(fit: Fit) -> Any:
    """The outcome that a visitor most likely came for: the commonest besides the background one."""
    model, amounts = fit.model, results(fit).observed.sum().to_numpy(copy=True)
    if len(amounts) > 1:
        amounts[-1 if model.kind == "shares" else 0 if len(amounts) == 2 else getattr(model, "base", 0)] = -1
    return results(fit).expected.columns.tolist()[amounts.argmax()]


def _named(fit: Fit, outcome: Any) -> str:
    """A class such as True or 2 means little without its column's name."""
    column = fit.specification.formula.partition("~")[0].strip().strip("`")
    return outcome if isinstance(outcome, str) else f"{column} = {outcome}"


def _column(table: pd.DataFrame, outcome: Any) -> pd.Series:
    return table.iloc[:, table.columns.tolist().index(outcome)]


def _shared_range(fit: Fit, outcome: Any) -> tuple[float, float] | None:
    """One scale for the expected and the observed, so that the two maps can be compared."""
    found = results(fit)
    if found.kind != "amount":
        return 0.0, 1.0
    low, high = np.quantile(
        [_column(found.observed, outcome), _column(found.expected, outcome)], [0.01, 0.99]
    )
    return (low, high) if low < high else None


def expected(fit: Fit, outcome: Any) -> Picture:
    found = results(fit)
    values = _column(found.expected, outcome)
    source = "from each unit's variables"
    source += " and those of the units around it" * bool(
        fit.specification.has_lag or fit.specification.durbin
    )
    if found.kind == "classes":
        name = _named(fit, outcome)
        return Picture(values, f"Probability of {name}", "probability", f"The chance of {name}, {source}.")
    if found.kind == "shares":
        caption = f"The share of each cell's land expected in {outcome}, {source}."
        return Picture(values, f"Expected share of {outcome}", "probability", caption)
    caption = f"The average {outcome} to expect, {source}."
    return Picture(
        values, f"Expected {outcome}", "sequential", caption, value_range=_shared_range(fit, outcome)
    )


def most_likely(fit: Fit, outcome: Any) -> Picture:
    found = results(fit)
    values = largest(found.expected, fit.specification.model.startswith("ordered"))
    if found.kind == "shares":
        return Picture(values, "Largest expected use", "classes", "The use with the largest expected share.")
    caption = "The class with the highest chance. Rare classes seldom win, so this map shows too few of them."
    return Picture(values, "Most likely", "classes", caption)


def observed(fit: Fit, outcome: Any) -> Picture:
    found, caption = results(fit), "What the data record."
    if found.kind == "classes":
        values = largest(found.observed, fit.specification.model.startswith("ordered"))
        return Picture(values, "Observed", "classes", caption)
    values = _column(found.observed, outcome)
    if found.kind == "shares":
        return Picture(values, f"Observed share of {outcome}", "probability", caption)
    return Picture(
        values, f"Observed {outcome}", "sequential", caption, value_range=_shared_range(fit, outcome)
    )


def residual(fit: Fit, outcome: Any) -> Picture:
    found = results(fit)
    values = _column(found.observed, outcome) - _column(found.expected, outcome)
    title = f"Observed less expected, {_named(fit, outcome)}"
    caption = (
        "Red: more than the model expects. Blue: less. Patches of one colour are clustering that the variables "
        "do not explain."
    )
    if found.kind == "amount":
        return Picture(values, title, "diverging", caption)
    return Picture(100 * values, title, "diverging", caption, "percentage points")


def presence(fit: Fit, outcome: Any) -> Picture:
    model, problem = fit.model, fit.problem
    assert isinstance(model, Shares)
    chances = state.remember(
        "presence", (fit,), lambda: model.presence(fit.latent, fit.parameters.extra, problem.design)
    )
    table = pd.DataFrame(chances, problem.index, pd.Index(model.alternatives))
    caption = f"The chance that {outcome} takes any land at all in a cell."
    table[model.outcomes[-1]] = 1.0
    if outcome == model.outcomes[-1]:
        caption = f"The model leaves some {outcome}, the outside use, in every cell. Choose another use."
    title = f"Chance of any {outcome}"
    return Picture(table[outcome], title, "probability", caption, columns=table.add_prefix("presence_"))


def given_neighbours(fit: Fit, outcome: Any) -> Picture | None:
    label = "Looking at each unit's neighbours"
    table = jobs.compute(
        "given neighbours", (fit,), label, lambda progress: leave_one_out.given_neighbours(fit, progress)
    )
    if table is None:
        return None
    values, columns = _column(table, outcome), table.add_prefix("given_neighbours_")
    caption = "What to expect at each unit once the outcome of every other unit is known, but not its own."
    if results(fit).kind == "amount":
        title, span = f"Expected {outcome}, given the neighbours", _shared_range(fit, outcome)
        return Picture(values, title, "sequential", caption, value_range=span, columns=columns)
    title = f"Probability of {_named(fit, outcome)}, given the neighbours"
    return Picture(values, title, "probability", caption, columns=columns)


def out_of_place(fit: Fit, outcome: Any) -> Picture | None:
    label = "Looking at each unit's neighbours"
    chance = jobs.compute(
        "out of place", (fit,), label, lambda progress: leave_one_out.out_of_place(fit, progress)
    )
    if chance is None:
        return None
    bands = ["over 20%", "5 to 20%", "1 to 5%", "under 1%"]
    codes = np.digitize(chance, [0.2, 0.05, 0.01])
    values = pd.Series(pd.Categorical.from_codes(codes, bands, ordered=True), chance.index)
    what = "what is there" if results(fit).kind == "classes" else "a value this far out"
    caption = (
        f"The chance of {what}, given the unit's variables and every other unit's outcome. The most out of place are "
        "outlined: they may be old exceptions, errors in the data, or ripe for change. Some are only chance."
    )
    listed = chance.nsmallest(LISTED_UNITS).index
    return Picture(
        values, f"Chance of {what}", "classes", caption, listed=listed, columns=chance.to_frame("chance")
    )


View = Callable[[Fit, Any], Picture | None]


def available(fit: Fit) -> dict[str, View]:
    by_kind: dict[str, dict[str, View]] = {
        "classes": {"Probability": expected, "Most likely": most_likely},
        "shares": {"Expected share": expected, "Chance of presence": presence, "Largest use": most_likely},
        "amount": {"Expected": expected},
    }
    views = by_kind[fit.model.kind] | {"Observed": observed, "Residual": residual}
    if leave_one_out.supports(fit):
        views |= {"Given the neighbours": given_neighbours, "Out of place": out_of_place}
    return views


def needs_outcome(fit: Fit, view: View) -> bool:
    kind = fit.model.kind
    return (
        kind != "amount" and view not in (most_likely, out_of_place) and (view, kind) != (observed, "classes")
    )
