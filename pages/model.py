"""Choose an outcome, variables and a model; fit it; read the result."""

import streamlit as st

from pages.parts.model import checks, draft, form, results
from pages.parts.widgets import navigation, text
from pages.parts.workspace import jobs, state

navigation.guard()
st.title("Model")
project, _ = state.require_weights()

if "history" in draft.sample_choices(project):
    st.info(
        "This page explains one map. This sample also has a history, from which a model can learn how fast it changes."
    )
    navigation.link("forecast", "Learn from past change")

with text.friendly_errors():
    with st.container(border=True):
        request = form.ask(project, draft.current(project))
    if request is not None:
        checks.offer_fit(project, request, checks.check(project, request))

with st.container():
    jobs.watch(state.FIT_JOB)
if not jobs.running(state.FIT_JOB):
    results.show(project)
