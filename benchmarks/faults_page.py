"""The dashboard's workspace and jobs under the plainest page, so that a round of faults costs little."""

import streamlit as st

from pages.parts.workspace import jobs, state
from spatialcore.analysis.scenarios import Change, Scenario
from spatialcore.common.progress import Progress
from spatialcore.experiments.workers import run_apart
from spatialcore.fitting import api
from spatialcore.fitting.results import Fit
from spatialcore.layers import DistanceToPoint
from spatialcore.project import Project

st.navigation([st.Page(lambda: None, title="Start")])
state.begin_run()
project = state.project()


def fit_in_background(project: Project, name: str, apart: bool) -> None:
    layer, weights = project.layer, str(project.active_weights)
    problem = api.prepare("PRICE ~ SQFT + AGE", layer, project.weights[weights].graph, "linear")

    def work(progress: Progress) -> Fit:
        if apart:
            return Fit(
                problem, run_apart(lambda report: api.solve(problem, report).estimate, progress=progress)
            )
        return api.solve(problem, progress)

    jobs.start(state.FIT_JOB, "Fitting", work, then=lambda fit: project.add_fit(name, fit, weights))


name = st.text_input("Name", key="name")
if project is None:
    if st.button("Begin"):
        state.load_sample("baltimore")
        st.rerun()
else:
    if st.button("Add a scenario"):
        project.scenarios[name] = Scenario(Change("AGE", add=len(project.scenarios) + 1))
    if st.button("Add a variable"):
        project.add_step(DistanceToPoint(name=name, x=900 + len(project.steps), y=550))
    for label, apart in (("Fit here", False), ("Fit in a worker", True)):
        if st.button(label):
            fit_in_background(project, name, apart)
    if st.button("Fit and look away"):
        fit_in_background(project, name, False)
        state.workspace().jobs[state.FIT_JOB].finished.wait()
        st.stop()
    jobs.watch(state.FIT_JOB)
    if (job := state.workspace().jobs.get(state.FIT_JOB)) and job.error and st.button("Dismiss"):
        jobs.cancel(state.FIT_JOB)
    st.markdown(" ".join(["Holding:", *project.scenarios, *project.fits, *map(str, project.layer.columns)]))
state.end_run()
