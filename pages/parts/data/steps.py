"""Choosing a tool, adding its step, and undoing steps."""

import streamlit as st

from pages.parts.data import view
from pages.parts.data.forms import TOOLS
from pages.parts.data.widgets import Form, Unready
from pages.parts.widgets import text
from pages.parts.workspace import state
from spatialcore.common.errors import InputError
from spatialcore.layers import (
    Area,
    DistanceToLayer,
    DistanceToPoint,
    OverlayAttribute,
    OverlayShare,
    SetCrs,
    Step,
    WithinRadius,
    notes,
)
from spatialcore.layers.provenance import listed
from spatialcore.project import Project


def _refuse_if_measured(project: Project) -> None:
    measuring = Area | DistanceToLayer | DistanceToPoint | OverlayAttribute | OverlayShare | WithinRadius
    if measured := [step.name for step in project.steps if isinstance(step, measuring)]:
        raise InputError(
            f"{listed(measured)} would keep values measured in the old coordinate system. Undo that on the "
            "Steps tab first, and make it again afterwards."
        )


def add(project: Project, *steps: Step) -> None:
    before = notes(project.layer)
    for step in steps:
        if isinstance(step, SetCrs):
            _refuse_if_measured(project)
        if taken := [name for name in step.made_from() if name in project.layer.columns]:
            raise InputError(f"There is already a column '{taken[0]}'. Give the new variable another name.")
        with st.spinner("Working it out"):
            project.add_step(step)
        state.changed()
    remarks = [note for note in notes(project.layer) if note not in before]
    column = getattr(steps[-1], "name", None) or getattr(steps[-1], "column", None)
    view.announce(" ".join([f"Done. {steps[-1].describe()}.", *remarks]), column)
    st.rerun()


def offer_tools(project: Project) -> None:
    title = st.selectbox("What to make or change", TOOLS, key=state.key("data:tool"))
    try:
        step = TOOLS[title](Form(project, title))
    except Unready as reason:
        st.info(str(reason))
        return
    if st.button("Add this step", type="primary"):
        add(project, step)


def show_history(project: Project) -> None:
    for step in project.prior_steps:
        st.caption(f"Came with the data: {text.escape(step.describe())}")
    if not project.steps:
        st.caption("Each change that you make is listed here, saved with the project, and can be undone.")
    for position, step in enumerate(project.steps):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(text.escape(f"{position + 1}. {step.describe()}"), width="stretch")
            pressed = st.button("Undo", key=f"data:undo:{position}")
        if pressed:
            with text.friendly_errors(), st.spinner("Doing the other steps again"):
                project.remove_step(position)
                state.changed()
                view.announce(f"Undone. {step.describe()}.")
                st.rerun()
