"""Impacts as tables and sentences for a reader."""

import pandas as pd

from spatialcore.analysis.districts import districts_of
from spatialcore.analysis.impacts.contrasts import IN_PERCENT
from spatialcore.analysis.wording import outcome_name, rounded
from spatialcore.fitting.results import Fit


def most_influential(local: pd.DataFrame, count: int = 10) -> pd.DataFrame:
    """The rows of `local_impacts` with the largest spill-out, of either sign."""
    return local.loc[local["spill_out"].abs().nlargest(count).index]


def district_impacts(fit: Fit, local: pd.DataFrame, column: str) -> pd.DataFrame:
    """The averages of `local_impacts` within each value of one of the layer's columns."""
    grouped = local.groupby(districts_of(fit, column), observed=True)
    return pd.concat([grouped.size().rename("units"), grouped.mean()], axis=1)


def display_scale(fit: Fit, measure: str) -> tuple[float, str]:
    """What to multiply impacts by for a reader, and the unit that they are then in."""
    if measure in IN_PERCENT:
        return 1.0, "%"
    if fit.problem.model.kind == "amount":
        return 1.0, str(fit.problem.model.outcomes[0])
    return 100.0, "percentage points"


def subject(fit: Fit, outcome: object) -> str:
    opening = {"classes": "the chance of", "shares": "the share of", "amount": "the expected"}
    horizon = " over ten years" * (fit.history is not None)
    return f"{opening[fit.model.kind]} '{outcome_name(fit.problem, outcome)}'{horizon}"


def describe_impact(fit: Fit, row: pd.Series, measure: str = "unit") -> str:
    """One row of `average_impacts`, with 95% intervals, in plain words."""
    factor, unit = display_scale(fit, measure)
    unit = {"%": "%", "percentage points": " percentage points"}.get(unit, "")

    def figure(effect: str) -> str:
        value, low, high = (rounded(factor * row[effect + end], sign=True) for end in ("", "_low", "_high"))
        return f"{value}{unit} (95% interval {low} to {high})"

    if row["level"] is not None:
        change = f"If '{row['variable']}' is {row['change']}"
    elif row["change"] == "per unit":
        change = f"For each unit more of '{row['variable']}'"
    else:
        change = f"With {row['change']} in '{row['variable']}'"
    words = f"{change} everywhere, {subject(fit, row['outcome'])} changes on average by {figure('total')}."
    if row["total_low"] <= 0 <= row["total_high"]:
        words += " That cannot be told from no change."
    if row["indirect_low"] == row["indirect_high"] == 0:
        return f"{words} In this model all of it comes from a place's own change: nothing spills over."
    doubt = ", which cannot be told from zero" * bool(row["indirect_low"] <= 0 <= row["indirect_high"])
    own = rounded(factor * row["direct"], sign=True)
    others = figure("indirect") + doubt
    return f"{words} A place's own change accounts for {own}{unit}, and the other places' for {others}."
