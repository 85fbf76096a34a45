"""Which step the visitor is on, and the row of steps that leads back and forth."""

import streamlit as st

from pages.parts.workspace import state
from spatialcore.guided.site import Site, note, recall
from spatialcore.project import Project

FILES, LEAVE_OUT, PROPOSAL, ANSWER = range(4)
_NAMES = ("Your files", "Land to leave out", "The proposal", "The answer")


def current(project: Project | None) -> tuple[int, int]:
    """The step to show, and the furthest that may be gone to."""
    if project is None or Site.of(project) is None:
        return FILES, FILES
    reached = recall(project, "reached", LEAVE_OUT)
    return min(recall(project, "step", LEAVE_OUT), reached), reached


def turn_to(project: Project, step: int) -> None:
    note(project, step=step)
    state.changed()


def advance(project: Project, step: int) -> None:
    """Go on to a step, which makes those after it wait until it is done again."""
    note(project, reached=step)
    turn_to(project, step)


def show(project: Project | None, step: int, reached: int) -> None:
    with st.container(horizontal=True, gap="small"):
        for position, name in enumerate(_NAMES):
            label = f"{position + 1}\\. {name}"
            st.button(
                f"**{label}**" if position == step else label,
                key=f"guide:step:{position}",
                type="secondary" if position == step else "tertiary",
                icon=":material/check:" if position < reached and position != step else None,
                disabled=position > reached,
                on_click=None if project is None or position == step else turn_to,
                args=(project, position),
            )
