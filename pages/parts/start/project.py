"""The Start page's ways into a project and out of it."""

import re
import threading
from functools import cache

import streamlit as st

from pages.parts.widgets import navigation, text
from pages.parts.workspace import autosave, state
from pages.parts.workspace.visitors import workspace
from spatialcore.common.limits import check_limit
from spatialcore.project import Project

EXAMPLE = "county"
SUFFIX = "landuse"


@cache
def _warm_up() -> None:
    """Make the example while the first visitor reads the page."""
    threading.Thread(target=state.sample_project, args=(EXAMPLE,), name="warm-up", daemon=True).start()


def offer_example() -> None:
    _warm_up()
    with st.container(horizontal=True, vertical_alignment="center"):
        pressed = st.button("Show me an example", type="primary", icon=":material/play_arrow:")
        st.caption("Fits a model to a simulated county and maps the result.")
    if not pressed:
        return
    with st.spinner("Opening the county"):
        project = state.load_sample(EXAMPLE)
        from pages.parts.model import draft, run
        from spatialcore.fitting import api

    choices, weights = draft.sample_choices(project), str(project.active_weights)
    layer, graph = project.layer, project.weights[weights].graph
    run.start(project, "County example", lambda: api.prepare(layer=layer, weights=graph, **choices), weights)
    navigation.go("predictions")


def offer_opening() -> None:
    st.subheader("Open a project")
    # The key changes with the project, which empties the uploader once its file is open.
    upload = st.file_uploader(f"A .{SUFFIX} file saved earlier", key=state.key("project_file"))
    if upload is not None:
        check_limit("upload_mb", upload.size / 1e6, "MB in the project file")
        with st.spinner("Opening the project"):
            state.start_project(Project.open(upload.getvalue()))
        st.rerun()


def offer_saving() -> None:
    st.subheader("Your work")
    project, previous = state.project(), workspace().previous
    if project is None:
        st.caption("Nothing is open yet.")
    else:
        name = st.text_input(
            "Project name", project.name, max_chars=120, key=state.key("project_name")
        ).strip()
        if name and name != project.name:
            project.name = name
            state.changed()
        counts = {"unit": len(project.layer), "fit": len(project.fits), "scenario": len(project.scenarios)}
        st.caption(", ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items()))
        with st.container(horizontal=True):
            stem = re.sub(r"\W+", "-", project.name).strip("-") or "project"
            st.download_button(
                "Save the project",
                lambda: project.copy().to_bytes(),
                f"{stem}.{SUFFIX}",
                "application/octet-stream",
                on_click="ignore",
                icon=":material/download:",
            )
            with st.popover("Forget my work"):
                st.markdown("This deletes your work from the server, for good.")
                st.button("Delete it", on_click=state.start_project, args=(None,), key=state.key("forget"))
    if previous is not None:
        st.button(
            f"Go back to '{text.escape(previous.name)}'",
            on_click=state.start_project,
            args=(previous,),
            icon=":material/undo:",
        )
    hours = autosave.keep_hours()
    kept = f"{hours} hour{'s' * (hours != 1)}" if hours else "a few minutes"
    st.caption(
        f"Reloading the page does not lose the project: the server keeps it for this browser only, for {kept} "
        "after your last visit. Closing the browser gives up the way back to it, so save the project first."
    )
