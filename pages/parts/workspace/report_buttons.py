"""The brief, the report and the script. The first two are written on request, in the background."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from data import samples
from pages.parts.widgets.downloads import download_button
from pages.parts.workspace import jobs, state
from spatialcore import report
from spatialcore.project import Project


def report_buttons(project: Project) -> None:
    """For a project with a current fit, or with zoning rules. All three follow the choices on screen."""
    snapshot = project.copy()
    sample = samples.available().get(project.sample or "")
    about = sample.description if sample and not str(project.sample).startswith("file:") else ""
    st.caption(
        "The brief is two pages on this proposal. The report adds the data, model, maps, impacts, every scenario "
        "and the caveats. Both open without the internet and print well. The script repeats the analysis in "
        "Python, and comes with your data."
    )
    row = st.container(horizontal=True, vertical_alignment="bottom")
    if project.scenarios:
        _offer(
            row,
            snapshot,
            "brief",
            "Two-page brief",
            lambda **more: report.html_brief(snapshot, about=about, **more),
        )
    _offer(
        row, snapshot, "report", "Report", lambda **more: report.html_report(snapshot, about=about, **more)
    )
    with row:
        download_button(
            "Script and data (zip)",
            lambda: report.script_bundle(snapshot),
            f"{project.name} script",
            "zip",
            "application/zip",
            "report:script",
        )


def _offer(row: Any, project: Project, kind: str, title: str, write: Callable[..., str]) -> None:
    # Forgotten when anything in the project changes, so that an old document is never offered.
    inputs = tuple(vars(project).values())
    request = state.remember(f"{kind}:request", inputs, lambda: {"made": False})
    if not request["made"]:
        jobs.cancel(kind)
        row.button(
            f"Write the {kind}", on_click=request.update, kwargs={"made": True}, icon=":material/description:"
        )
    elif html := jobs.compute(kind, inputs, f"Writing the {kind}", lambda progress: write(progress=progress)):
        with row:
            download_button(
                f"{title} (HTML)", html.encode, f"{project.name} {kind}", "html", "text/html", f"{kind}:html"
            )
