"""What the Compare page's views share: choosing an impact, interval charts, and jobs started by a button."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from pages.parts.widgets import charts, glossary
from pages.parts.workspace import jobs, state
from pages.parts.workspace.memo import same
from spatialcore.analysis import comparison
from spatialcore.analysis.impacts.summaries import display_scale
from spatialcore.analysis.wording import outcome_name
from spatialcore.fitting.results import Fit

EFFECTS = {"direct": "Direct", "indirect": "Spillover", "total": "Total"}


def kept(name: str) -> dict[str, Any]:
    return {"key": state.key(f"compare:{name}"), "persist_state": "session"}


def asked_for(name: str, depends_on: tuple, label: str) -> bool:
    """A button that stays pressed while its inputs are the same."""
    slot = state.key(f"compare:asked:{name}")
    if same(st.session_state.get(slot), depends_on):
        return True
    jobs.cancel(f"compare:{name}")
    st.button(label, type="primary", on_click=st.session_state.__setitem__, args=(slot, depends_on))
    return False


def baseline(fit: Fit) -> Fit | None:
    """The fit's twin without space, or None while it is on its way."""
    label = "Fitting the model without space"
    return jobs.compute(
        "compare:baseline", (fit,), label, lambda progress: comparison.baseline(fit, progress)
    )


def pick_variable(fit: Fit, key: str) -> str | None:
    variables = fit.variables
    names = sorted(variables, key=lambda name: variables[name].kind != "numeric")
    return st.selectbox("Impact of", names, **kept(f"{key}:variable")) if names else None


def pick_outcome(fit: Fit, key: str, label: str = "On") -> int:
    """The position of an outcome; by default the commonest that is not the base."""
    problem = fit.problem
    outcomes = problem.model.outcomes
    if len(outcomes) == 1:
        return 0
    sizes = problem.model.indicator(problem.y).sum(axis=0)
    first = (
        max(problem.model.free, key=lambda k: sizes[k]) if problem.model.alternatives else len(outcomes) - 1
    )
    names = [outcome_name(problem, outcome) for outcome in outcomes]
    return names.index(st.selectbox(label, names, first, **kept(f"{key}:outcome:{names}")))


def one_impact(table: pd.DataFrame, fit: Fit, position: int, key: str) -> tuple[pd.DataFrame, str]:
    """The rows for one outcome and one change, scaled for a reader, and their unit."""
    changes = list(dict.fromkeys(table["change"]))
    change = st.selectbox("Change", changes, **kept(f"{key}:change")) if len(changes) > 1 else changes[0]
    rows = table[(table["change"] == change) & (table["outcome"] == fit.outcomes[position])]
    factor, unit = display_scale(fit, "step")
    figures = [effect + end for effect in EFFECTS for end in ("", "_low", "_high")]
    return rows.assign(**{name: factor * rows[name] for name in figures}), unit


def explain_effects() -> str:
    return glossary.explain(*EFFECTS)


def intervals(
    labels: Sequence[Any], series: dict[str, tuple[pd.Series, pd.Series, pd.Series]], axis: str, key: str
) -> None:
    """A row for each label, with a dot and its 95% interval for each series of (value, low, high)."""
    figure = go.Figure()
    for (name, (value, low, high)), symbol in zip(
        series.items(), ("circle", "diamond", "square") * 9, strict=False
    ):
        figure.add_scatter(
            name=charts.label(name),
            x=value,
            y=[charts.label(label) for label in labels],
            mode="markers",
            orientation="h",
            marker={"size": 10, "symbol": symbol},
            error_x={"array": high - value, "arrayminus": value - low, "width": 0, "thickness": 2},
            customdata=list(zip(low, high, strict=True)),
            hovertemplate="%{x:.3g} (%{customdata[0]:.3g} to %{customdata[1]:.3g})<extra></extra>",
        )
    figure.add_vline(0, line={"color": charts.MUTED, "width": 1})
    figure.update_layout(scattermode="group", scattergap=0.5, showlegend=len(series) > 1)
    figure.update_xaxes(title=charts.label(f"{axis}, with 95% intervals"), rangemode="tozero")
    figure.update_yaxes(type="category", autorange="reversed")
    charts.show(figure, f"compare:{key}", height=120 + len(labels) * (16 + 12 * len(series)))
