"""The report and its script. The report is written on request, in the background."""

import streamlit as st

from data import samples
from pages.parts.widgets.downloads import download_button
from pages.parts.workspace import jobs, state
from spatialcore.analysis.scenarios.land import units_offered
from spatialcore.project import Project
from spatialcore.report import html_report, script_bundle


def report_buttons(project: Project) -> None:
    """For a page that has already required a fit."""
    fit, snapshot = project.fits[str(project.active_fit)], project.copy()
    sample = samples.available().get(project.sample or "")
    about = sample.description if sample and not str(project.sample).startswith("file:") else ""
    st.caption(
        "One file with the data, model, maps, impacts, every scenario and the caveats. It opens without the "
        "internet and prints well. The script repeats the analysis in Python, and comes with your data."
    )
    row = st.container(horizontal=True, vertical_alignment="bottom")
    offered = units_offered(fit.problem)
    unit = row.selectbox("Count the report in", offered, key=state.key("report:unit"), width=170)
    inputs = (fit, project.active_fit, project.name, project.layer, snapshot.scenarios, unit)
    # Forgotten when anything in the report changes, so that an old one is never offered.
    request = state.remember("report:request", inputs, lambda: {"made": False})
    if not request["made"]:
        jobs.cancel("report")
        row.button(
            "Write the report", on_click=request.update, kwargs={"made": True}, icon=":material/description:"
        )
    elif html := jobs.compute(
        "report", inputs, "Writing the report", lambda progress: html_report(snapshot, unit, about, progress)
    ):
        with row:
            download_button(
                "Report (HTML)", html.encode, f"{project.name} report", "html", "text/html", "report:html"
            )
    with row:
        download_button(
            "Script and data (zip)",
            lambda: script_bundle(snapshot, unit),
            f"{project.name} script",
            "zip",
            "application/zip",
            "report:script",
        )
