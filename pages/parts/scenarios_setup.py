"""Setting a scenario up: what changes and where, the changes so far, and the regional totals."""

from typing import Any

import pandas as pd
import streamlit as st

from pages.parts import scenarios_changes, scenarios_result, text
from pages.parts import scenarios_library as library
from pages.parts.map import show_map
from pages.parts.scenarios_area import CLICK, AreaControls, Drawing, marks, overlay
from pages.parts.scenarios_library import Desk, Draft
from spatialcore.analysis.impacts import natural_step
from spatialcore.analysis.scenarios import Change, Shape
from spatialcore.analysis.scenarios.edits import (
    METRES_IN,
    column_kind,
    forbiddable,
    model_inputs,
    unit_in_name,
)
from spatialcore.analysis.wording import outcome_name, rounded
from spatialcore.labels import levels_of
from spatialcore.layers import DistanceToLayer, DistanceToPoint
from spatialcore.project import Project
from spatialcore.results import Fit

VARIABLE, FEATURE, BAN = "A variable or zone", "New station or road", "Forbid a use"
_HOW = {"scale": "Multiply by", "add": "Add", "set": "Set to"}
_MOST_LEVELS = 500


def show(project: Project, fit: Fit, desk: Desk) -> None:
    draft, original = desk.draft, desk.draft.original
    distances = _distances(project, fit)
    kinds = [VARIABLE, *[FEATURE] * bool(distances), *[BAN] * bool(forbiddable(fit.problem))]
    first = {"new_feature": FEATURE, "forbid": BAN}.get(original.action if original else "", VARIABLE)
    map_column, side = st.columns([6, 5], gap="medium")
    controls, inside = None, None
    column: str | None
    drawing: Drawing
    with side:
        kind = st.pills(
            "What changes",
            kinds,
            default=first if first in kinds else VARIABLE,
            required=True,
            key=desk.key(f"kind:{len(kinds)}"),
            wrap=True,
            persist_state="session",
        )
        if kind == FEATURE:
            column, changes, drawing = _new_feature(project, desk, distances)
            missing = None if changes else f"Draw the {drawing} on the map first."
        else:
            column, action = _ban(fit, desk) if kind == BAN else _variable(fit, desk)
            today = st.empty()
            controls = AreaControls(project, fit, desk)
            inside, drawing = controls.summarise(), controls.drawing
            empty = controls.area is not None and (inside is None or not inside.any())
            missing = (
                "Choose the new value first."
                if action is None
                else "Choose an area first."
                if empty
                else None
            )
            changes = [] if missing else [Change(where=controls.area, **(action or {}))]
            if column is not None and kind == VARIABLE:
                today.caption(text.escape(_as_it_is(fit, column, None if empty else inside)))
        _apply_button(project, fit, desk, changes, missing)
    with map_column:
        drawn = draft.feature if kind == FEATURE else draft.centre
        # Once there is an area, the rest fades, unless more units are to be picked out of it.
        fade = controls is not None and controls.method != CLICK and inside is not None and inside.any()
        values = None if column is None else fit.layer[column]
        event = show_map(
            fit.layer,
            values,
            key="scenarios",
            title="" if column is None else f"{column} today",
            scale="sequential"
            if values is None or column_kind(fit.problem, values) == "numeric"
            else "classes",
            faded=~inside if fade and inside is not None else None,
            **marks(fit, inside, overlay(fit, [drawn] if drawn else [], "Drawn")),
            draw=drawing,
            height=540,
        )
    if event.is_new and controls is not None and controls.take(event, inside):
        st.rerun()
    if event.is_new and kind == FEATURE and event.shape is not None:
        draft.feature = Shape.of(
            event.shape, fit.layer.crs, name=f"a new {'road' if drawing == 'line' else 'station'}"
        )
        st.rerun()
    left, right = st.columns([6, 5], gap="medium")
    with left:
        scenarios_changes.list_changes(project, desk)
    with right:
        scenarios_changes.totals(project, fit, desk)


def _position(options: list | tuple, value: Any, otherwise: int | None = 0) -> Any:
    return options.index(value) if value is not None and value in options else otherwise


def _variable(fit: Fit, desk: Desk) -> tuple[str, dict[str, Any] | None]:
    problem, original = fit.problem, desk.draft.original
    inputs = model_inputs(problem)
    others = [
        name
        for name, column in problem.data.items()
        if name not in problem.used_columns and _settable(column)
    ]
    names = sorted(inputs, key=lambda name: "zon" not in name.lower()) + others
    if not names:
        st.info("This model has no variables, and the layer has no other columns.")
        st.stop()
    row = st.container(horizontal=True)
    name: Any = row.selectbox(
        "Variable",
        names,
        _position(names, original and original.variable),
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
    how: Any = row.selectbox(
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


def _as_it_is(fit: Fit, name: str, inside: pd.Series | None) -> str:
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


def _ban(fit: Fit, desk: Desk) -> tuple[str | None, dict[str, Any] | None]:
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


def _distances(project: Project, fit: Fit) -> dict[str, DistanceToLayer | DistanceToPoint | None]:
    """The model's distances, each with the step that measured it if it was made here."""
    steps = {
        step.name: step for step in project.all_steps if isinstance(step, DistanceToLayer | DistanceToPoint)
    }
    return {
        name: steps.get(name)
        for name, variable in fit.problem.variables.items()
        if variable.kind == "numeric" and (name in steps or "dist" in name.lower() or unit_in_name(name))
    }


def _new_feature(
    project: Project, desk: Desk, distances: dict[str, Any]
) -> tuple[str, list[Change], Drawing]:
    draft, names = desk.draft, list(distances)
    left, right = st.columns(2)
    first = _position(names, draft.original and draft.original.variable)
    name: Any = left.selectbox(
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
        unit: Any = st.selectbox(
            "That distance is in", units, _position(units, unit_in_name(name)), key=desk.key(f"unit:{name}")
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


def _apply_button(project: Project, fit: Fit, desk: Desk, changes: list[Change], missing: str | None) -> None:
    draft = desk.draft
    row = st.container(horizontal=True, vertical_alignment="center")
    pressed = row.button(
        "Apply this change" if draft.editing is None else "Update this change",
        type="primary",
        disabled=bool(missing),
    )
    if draft.editing is not None:
        row.button("Leave it as it was", on_click=desk.start, args=(Draft(),))
    if missing:
        row.caption(missing)
    if not pressed or missing:
        return
    plan = library.current(project, desk)
    kept = list(plan.changes)
    kept[slice(len(kept), None) if draft.editing is None else slice(draft.editing, draft.editing + 1)] = (
        changes
    )
    with text.friendly_errors():
        plan = plan.but(changes=kept)
        scenarios_result.simulated(fit, plan)  # a change that cannot be run is not kept
        library.save(project, desk, plan)
        desk.start(Draft(parts=list(draft.area.parts)))
        desk.view = library.RESULT
        st.rerun()
