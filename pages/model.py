"""Choose an outcome, variables and a model; fit it; read the result."""

import streamlit as st

from pages.parts.model import checks, draft, form, results
from pages.parts.widgets import navigation, text
from pages.parts.workspace import jobs, state

navigation.guard()
st.title("Model")
project, _ = state.require_weights()

with text.friendly_errors():
    with st.container(border=True):
        request = form.ask(project, draft.current(project))
    if request is not None:
        checks.offer_fit(project, request, checks.check(project, request))

with st.container():
    jobs.watch(state.FIT_JOB)
if not jobs.running(state.FIT_JOB):
    results.show(project)
