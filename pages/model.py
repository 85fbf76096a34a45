"""Choose an outcome, variables and a model; fit it; read the result."""

import streamlit as st

from pages.parts import jobs, model_checks, model_draft, model_form, model_results, navigation, state, text

navigation.guard()
st.title("Model")
project, _ = state.require_weights()

with text.friendly_errors():
    with st.container(border=True):
        request = model_form.ask(project, model_draft.current(project))
    if request is not None:
        model_checks.offer_fit(project, request, model_checks.check(project, request))

with st.container():
    jobs.watch(state.FIT_JOB)
if not jobs.running(state.FIT_JOB):
    model_results.show(project)
