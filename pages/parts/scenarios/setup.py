"""Setting a scenario up: what changes and where, the changes so far, and the regional totals."""

import streamlit as st

from pages.parts.scenarios import actions, library, result
from pages.parts.scenarios import changes as scenarios_changes
from pages.parts.scenarios.area import CLICK, AreaControls, Drawing, marks, overlay
from pages.parts.scenarios.library import Desk, Draft
from pages.parts.widgets import text
from pages.parts.widgets.map import show_map
from spatialcore.analysis.scenarios import Change, Shape
from spatialcore.analysis.scenarios.edits import (
    column_kind,
    forbiddable,
)
from spatialcore.fitting.results import Fit
from spatialcore.project import Project

VARIABLE, FEATURE, BAN = "A variable or zone", "New station or road", "Forbid a use"


def show(project: Project, fit: Fit, desk: Desk) -> None:
    draft, original = desk.draft, desk.draft.original
    distances = actions.model_distances(project, fit)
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
            column, changes, drawing = actions.ask_feature(project, desk, distances)
            missing = None if changes else f"Draw the {drawing} on the map first."
        else:
            column, action = actions.ask_ban(fit, desk) if kind == BAN else actions.ask_variable(fit, desk)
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
                today.caption(text.escape(actions.as_it_is(fit, column, None if empty else inside)))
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
        result.simulated(fit, plan)  # a change that cannot be run is not kept
        library.save(project, desk, plan)
        desk.start(Draft(parts=list(draft.area.parts)))
        desk.view = library.RESULT
        st.rerun()
