"""Step 4: fit and check in the background, then one sentence, one map, the verdict and the brief."""

from functools import partial

import streamlit as st

from data import samples
from pages.parts.forecast import result as forecast
from pages.parts.guide import progress, proposal
from pages.parts.model import run
from pages.parts.widgets import navigation, text, verdict
from pages.parts.widgets.downloads import download_button
from pages.parts.widgets.map import show_map
from pages.parts.workspace import jobs, state
from spatialcore.analysis.forecasts import Forecast
from spatialcore.guided import Proposal, Site, study
from spatialcore.guided.site import note, recall
from spatialcore.project import Project
from spatialcore.report.answer import Answer, tell
from spatialcore.report.brief import brief_page
from spatialcore.report.finding import Finding, find, forecast_request
from spatialcore.report.subject import Reading

FINDING, TOLD = "guide:finding", "guide:answer"


def finding_inputs(project: Project, name: str) -> tuple:
    fit = project.fits.get(project.active_fit or "")
    return project.layer, project.zoning, fit, project.scenarios[name], forecast_request(project, name)


def told_inputs(project: Project, name: str, finding: Finding) -> tuple:
    return finding, name, repr(Reading.of(project))


def show(project: Project, site: Site) -> None:
    name, fit = recall(project, "scenario"), project.active_fit
    is_stale = name not in project.scenarios or (fit is not None and not project.fit_is_current(fit))
    if (recall(project, "asked") or is_stale) and not _studied(project, site):
        return
    name, snapshot = recall(project, "scenario"), project.copy()
    finding = jobs.compute(
        FINDING, finding_inputs(project, name), "Working out the answer", partial(find, snapshot, name)
    )
    if finding is not None:
        if isinstance(finding.result, Forecast):
            forecast.hand_over(project, finding.result)
        told = state.remember(
            TOLD,
            told_inputs(project, name, finding),
            lambda: tell(snapshot, name, finding, Reading.of(snapshot)),
        )
        _present(snapshot, site, told)


def _studied(project: Project, site: Site) -> bool:
    asked, snapshot = Proposal.of(project), project.copy()
    plan = asked.scenario(project, site)
    made = jobs.compute(
        "guide:study",
        (project.layer, project.zoning, site, plan, asked.until, asked.use),
        "Building the model",
        lambda report: study(snapshot, site, plan, asked.until, asked.use, report, run.solve),
    )
    if made is None:
        if not jobs.running("guide:study"):
            st.button("Back to the proposal", on_click=progress.turn_to, args=(project, progress.PROPOSAL))
        return False
    made.keep_in(project, asked.title)
    note(project, asked=False)
    state.changed()
    return True


def _present(project: Project, site: Site, told: Answer) -> None:
    sample = samples.available().get(project.sample or "")
    simulated = sample is not None and sample.simulated
    about = sample.description if sample and simulated else ""
    st.subheader(text.escape(told.sentence), anchor=False)
    words, picture = st.columns([5, 6], gap="medium")
    with words:
        st.caption(text.escape(f"{told.title}: {told.area}." + " Simulated data." * simulated))
        for figure in told.figures:
            label, value, remark = map(text.escape, (figure.label, figure.value, figure.note))
            st.markdown(f"{label}: **{value}** :small[({remark})]")
        with st.container(horizontal=True):
            download_button(
                "Two-page brief",
                lambda: brief_page(project, told, about).encode(),
                f"{told.title} brief",
                "html",
                "text/html",
                "guide:brief",
            )
            st.button(
                "Change the proposal", on_click=progress.turn_to, args=(state.project(), progress.PROPOSAL)
            )
        verdict.show(told.assessment)
        if project.zoning is None:
            st.caption("For an answer in homes, change the proposal and enter today's rules below its form.")
    with picture:
        show_map(
            project.layer,
            told.values,
            key="guide-answer",
            title=told.map_title,
            unit=told.map_unit,
            scale="diverging",
            faded=told.faded,
            outline=told.outline,
            zoom_to=told.outline,
            overlays=proposal.stations(project),
            hover=project.layer[[name for name in (site.zone, site.use, site.homes) if name]],
            height=440,
        )
        if told.faded is not None:
            st.caption("The map is pale where the change cannot be told from none.")
    with st.expander("The proposal, assumptions and caveats"):
        for heading, lines in (
            ("Proposal", told.proposal),
            ("Assumptions", told.assumptions),
            ("Caveats", told.caveats),
        ):
            st.markdown(f"**{heading}**\n" + "".join(f"\n- {text.escape(line)}" for line in lines))
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("Go further:", width="content")
        fit = project.fits.get(project.active_fit or "")
        if fit is not None and fit.history is not None:
            navigation.link("forecast", "Year by year")
        navigation.link("scenarios", "Other changes, and the full report")
        navigation.link("start", "Save the project")
