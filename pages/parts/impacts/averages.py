"""The Impacts page's choices, and its averages as a chart and a table."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from pages.parts.predictions import views
from pages.parts.widgets import downloads, text
from pages.parts.widgets.glossary import explain
from pages.parts.widgets.interval_chart import interval_chart, number_table
from pages.parts.workspace import jobs, state
from spatialcore.analysis.impacts import Increment, natural_step
from spatialcore.analysis.impacts.average import EFFECTS
from spatialcore.analysis.impacts.contrasts import QUARTER_MORE
from spatialcore.analysis.impacts.summaries import display_scale, subject
from spatialcore.analysis.wording import outcome_name
from spatialcore.fitting.results import Fit

_MEASURES = {
    "step": "Natural steps",
    "percent": "Percent change",
    "elasticity": "Elasticities",
    "unit": "Per unit",
}
_NAMES = {"direct": "Direct (own change)", "indirect": "Spillover (others' change)", "total": "Total"}
_CHARTED_LEVELS = 8


@dataclass(frozen=True)
class Choices:
    outcome: Any
    measure: str
    steps: dict[str, Increment]
    reference: dict[str, Any]

    @property
    def settings(self) -> tuple:
        """What the numbers depend on, as plain values."""
        return (
            self.measure,
            {name: (step.add, step.percent) for name, step in self.steps.items()},
            self.reference,
        )


def choose(fit: Fit) -> Choices:
    problem, outcome = fit.problem, views.first_outcome(fit)
    outcomes = problem.model.outcomes
    row = st.container(horizontal=True, gap="medium", vertical_alignment="bottom")
    if len(outcomes) > 1:
        outcome = row.selectbox(
            "Outcome",
            outcomes,
            outcomes.index(outcome),
            format_func=lambda outcome: outcome_name(problem, outcome),
            key=state.key(f"impacts:outcome:{outcomes}"),
            persist_state="session",
            width=200,
        )
    measure = row.segmented_control(
        "Measure in",
        list(_MEASURES),
        format_func=_MEASURES.__getitem__,
        default="step",
        required=True,
        key="impacts:measure",
        persist_state="session",
        help="**Natural steps**: a round step in each variable, such as 100 m or 25% more.\n\n"
        "**Percent change**: by what percentage the regional total moves when a variable rises by 25%.\n\n"
        f"{explain('elasticity')}\n\n**Per unit**: the derivative, as published papers report it.",
    )
    with row.popover("Adjust steps", icon=":material/tune:"):
        steps, reference = _steps(fit, measure)
    return Choices(outcome, measure, steps, reference)


def _steps(fit: Fit, measure: str) -> tuple[dict[str, Increment], dict[str, Any]]:
    problem, steps, reference = fit.problem, {}, {}
    natural = state.remember(
        "impacts:steps", (fit,), lambda: {name: natural_step(fit, name) for name in problem.variables}
    )
    for name, variable in problem.variables.items():
        if variable.kind == "categorical":
            # Unless the model names a reference, compare with the commonest level, which is the best known.
            first = (
                variable.levels[0]
                if name in fit.specification.reference
                else problem.data[name].value_counts().idxmax()
            )
            reference[name] = st.selectbox(
                text.escape(f"Compare each '{name}' with"),
                variable.levels,
                variable.levels.index(first),
                key=state.key(f"impacts:reference:{name}:{len(variable.levels)}:{first}"),
                persist_state="session",
            )
        elif (usual := natural[name]) is not None and measure in ("step", "percent"):
            step = usual if measure == "step" else QUARTER_MORE
            size = st.number_input(
                text.escape(f"Step in '{name}'" + ", in percent" * bool(step.percent)),
                value=float(step.percent or step.add),
                format="%g",
                key=state.key(f"impacts:step:{name}:{step}"),
                persist_state="session",
            )
            steps[name] = Increment(**{"percent" if step.percent else "add": size}) if size else step
    if not steps and not reference:
        st.caption("There is nothing to adjust for this measure.")
    return steps, reference


def labels(rows: pd.DataFrame) -> list[str]:
    return [
        f"{variable}: {change}" for variable, change in zip(rows["variable"], rows["change"], strict=True)
    ]


def show(fit: Fit, choices: Choices) -> pd.DataFrame | None:
    """Returns the chosen outcome's rows, or None while they are being worked out."""
    options = {"measure": choices.measure, "steps": choices.steps, "reference": choices.reference}
    table = jobs.compute(
        "impacts:averages",
        (fit, choices.settings),
        "Average impacts",
        lambda progress: fit.impacts(progress=progress, **options),
    )
    if table is None:
        return None
    rows = table[table["outcome"] == choices.outcome].reset_index(drop=True)
    factor, unit = display_scale(fit, choices.measure)
    figures = {effect: factor * rows[[effect, f"{effect}_low", f"{effect}_high"]] for effect in EFFECTS}
    axis = f"Change in {subject(fit, choices.outcome)}" + f" ({unit})" * (factor != 1 or unit == "%")
    chart, numbers = st.tabs(["Chart", "Table"])
    with chart:
        shown = _worth_charting(fit, rows)
        interval_chart(
            labels(rows[shown]),
            {_NAMES[effect]: figures[effect][shown] for effect in EFFECTS},
            axis,
            "impacts:chart",
        )
        more = (
            ""
            if shown.all()
            else f" Only the {_CHARTED_LEVELS} commonest levels of a category are drawn; the table has all."
        )
        st.caption(
            "Direct is what a unit feels when it alone changes, and total when every unit does. Lines are 95% "
            f"intervals: one that crosses zero cannot be told from no impact.{more}",
            help=explain("direct", "indirect", "total", "interval"),
        )
    with numbers:
        titles = {"direct": "Direct", "indirect": "Spillover", "total": "Total"}
        parts = [
            figures[effect].set_axis([title, f"{title} low", f"{title} high"], axis=1)
            for effect, title in titles.items()
        ]
        wide = pd.concat([pd.Series(labels(rows), name="Change"), *parts], axis=1)
        st.caption(text.escape(f"{axis}, with 95% intervals."))
        # Derivatives differ by orders of magnitude with each variable's unit, so they keep significant digits.
        number_table(wide, wide.columns[1:], significant=choices.measure == "unit")
        downloads.download_table(table, "average impacts", "impacts:table")
    return rows


def _worth_charting(fit: Fit, rows: pd.DataFrame) -> pd.Series:
    shown = pd.Series(True, rows.index)
    for name, levels in rows.groupby("variable")["level"]:
        if len(levels) > _CHARTED_LEVELS:
            units = levels.map(fit.data[name].value_counts().to_dict()).astype(float)
            shown[levels.index] = levels.index.isin(units.nlargest(_CHARTED_LEVELS).index)
    return shown
