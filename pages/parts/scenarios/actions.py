"""Asking what a change does: alter a variable, add a station or road, or forbid a use."""

from typing import Any, TypeVar

import pandas as pd
import streamlit as st

from pages.parts.scenarios.area import Drawing
from pages.parts.scenarios.library import Desk
from pages.parts.widgets import text
from spatialcore.analysis.impacts import natural_step
from spatialcore.analysis.scenarios import Change
from spatialcore.analysis.scenarios.edits import (
    METRES_IN,
    column_kind,
    forbiddable,
    model_inputs,
    unit_in_name,
)
from spatialcore.analysis.wording import outcome_name, rounded
from spatialcore.common.labels import levels_of
from spatialcore.fitting.results import Fit
from spatialcore.layers import DistanceToLayer, DistanceToPoint
from spatialcore.project import Project

T = TypeVar("T")

_HOW = {"scale": "Multiply by", "add": "Add", "set": "Set to"}
_MOST_LEVELS = 500


def _position(options: list | tuple, value: Any, otherwise: T) -> int | T:
    return options.index(value) if value is not None and value in options else otherwise


def ask_variable(fit: Fit, desk: Desk) -> tuple[str, dict[str, Any] | None]:
    problem, original = fit.problem, desk.draft.original
    inputs = model_inputs(problem)
    others = [
        name
        for name, column in problem.data.items()
        if name not in problem.used_columns and _settable(column)
    ]
    names: list[str] = sorted(inputs, key=lambda name: "zon" not in name.lower()) + others
    if not names:
        st.info("This model has no variables, and the layer has no other columns.")
        st.stop()
    row = st.container(horizontal=True)
    name = row.selectbox(
        "Variable",
        names,
        _position(names, original and original.variable, 0),
        format_func=lambda name: name if name in inputs else f"{name} (not in the model)",
        key=desk.key(f"variable:{inputs}"),
        persist_state="session",
    )
    original = original if original and original.variable == name else None
    if name not in inputs:
        st.warning(
            text.escape(
                f"'{name}' is not in the model, so changing it does nothing. Add it on the Model page."
            )
        )
    column = problem.data[name]
    kind = column_kind(problem, column)
    if kind != "numeric":
        levels = (False, True) if kind == "boolean" else levels_of(column)
        value = row.selectbox(
            "Becomes",
            levels,
            _position(levels, original and original.set, None),
            format_func=lambda level: ("no", "yes")[level] if kind == "boolean" else str(level),
            key=desk.key(f"level:{name}"),
            persist_state="session",
        )
        return name, None if value is None else {"variable": name, "set": value}
    ways = list(_HOW)
    first = _position(ways, original and original.action, 2 if column.isin((0, 1)).all() else 0)
    how = row.selectbox(
        "How",
        ways,
        first,
        format_func=_HOW.__getitem__,
        key=desk.key(f"how:{name}"),
        width=135,
        persist_state="session",
    )
    step = natural_step(fit, name) if name in problem.variables else None
    usual: dict[str, Any] = {
        "scale": 0.5 if "dist" in name.lower() else 1.25,
        "add": (step and step.add) or 1,
        "set": f"{column.median():.3g}",
    }
    start = getattr(original, how) if original and original.action == how else usual[how]
    value = row.number_input(
        _HOW[how],
        value=float(start),
        step=0.25 if how == "scale" else float(usual["add"]),
        format="%g",
        key=desk.key(f"amount:{name}:{how}"),
        width=100,
        persist_state="session",
    )
    return name, {"variable": name, how: value}


def _settable(column: pd.Series) -> bool:
    if str(column.dtype) == "geometry" or column.isna().all() or pd.api.types.is_datetime64_any_dtype(column):
        return False
    return pd.api.types.is_numeric_dtype(column) or column.head(5 * _MOST_LEVELS).nunique() <= _MOST_LEVELS


def as_it_is(fit: Fit, name: str, inside: pd.Series | None) -> str:
    values = (fit.layer[name] if inside is None else fit.layer[name][inside]).dropna()
    opening = "Today" if inside is None else "In the area today"
    if values.empty:
        return f"{opening} it is missing."
    if column_kind(fit.problem, values) == "numeric":
        low, middle, high = (rounded(float(value), 3) for value in values.astype(float).quantile([0, 0.5, 1]))
        return f"{opening}: from {low} to {high}, typically {middle}."
    shares = values.value_counts(normalize=True).loc[lambda share: share > 0]
    return (
        f"{opening}: "
        + ", ".join(f"{share:.0%} {level}" for level, share in shares.head(4).items())
        + ("." if len(shares) < 5 else ", and others.")
    )


def ask_ban(fit: Fit, desk: Desk) -> tuple[str | None, dict[str, Any] | None]:
    problem, original = fit.problem, desk.draft.original
    uses = forbiddable(problem)
    use = st.selectbox(
        "Use to forbid",
        uses,
        _position(uses, original and original.forbid, None),
        format_func=lambda use: outcome_name(problem, use),
        key=desk.key(f"forbid:{uses}"),
        persist_state="session",
        help="The long-run effect: what is there today goes too. Hold the totals to see where it moves to.",
    )
    column = use if problem.model.kind == "shares" else problem.used_columns[0]
    return column, None if use is None else {"forbid": use}


def model_distances(project: Project, fit: Fit) -> dict[str, DistanceToLayer | DistanceToPoint | None]:
    """The model's distances, each with the step that measured it if it was made here."""
    steps = {
        step.name: step for step in project.all_steps if isinstance(step, DistanceToLayer | DistanceToPoint)
    }
    return {
        name: steps.get(name)
        for name, variable in fit.problem.variables.items()
        if variable.kind == "numeric" and (name in steps or "dist" in name.lower() or unit_in_name(name))
    }


def ask_feature(project: Project, desk: Desk, distances: dict[str, Any]) -> tuple[str, list[Change], Drawing]:
    draft, names = desk.draft, list(distances)
    left, right = st.columns(2)
    first = _position(names, draft.original and draft.original.variable, 0)
    name = left.selectbox(
        "Distance that it shortens", names, first, key=desk.key(f"distance:{names}"), persist_state="session"
    )
    step = distances[name]
    source = project.sources.get(getattr(step, "source", ""))
    lines = "road" in name.lower() if source is None else source.geom_type.str.contains("Line").any()
    kind = right.segmented_control(
        "Draw a",
        ["Point", "Line"],
        default="Line" if lines else "Point",
        required=True,
        key=desk.key(f"shape:{name}"),
    )
    if step is None:
        units = list(METRES_IN)
        unit = st.selectbox(
            "That distance is in",
            units,
            _position(units, unit_in_name(name), 0),
            key=desk.key(f"unit:{name}"),
        )
        measured = {name: unit}
    else:
        # Every distance taken from the same layer gains the feature, unless one of them is being edited.
        measured = {name: step.unit} | {
            other: twin.unit
            for other, twin in distances.items()
            if source is not None and draft.editing is None and getattr(twin, "source", None) == step.source
        }
    st.caption(
        "Units that are nearer to it than to any existing one get the shorter distance, and count as inside."
    )
    changes = [
        Change(variable, new_feature=draft.feature, metres_per_unit=METRES_IN[unit])
        for variable, unit in (measured.items() if draft.feature else ())
    ]
    return name, changes, "line" if kind == "Line" else "point"
