"""How much each variable matters: to a unit itself, and to the units around it."""

import streamlit as st

from pages.parts.impacts import averages as impacts_averages
from pages.parts.impacts import local
from pages.parts.widgets import fit_heading, navigation, text
from pages.parts.workspace import state
from spatialcore.analysis.scenarios import CAVEAT

navigation.guard()
st.title("Impacts")
project, fit = state.require_fit()
fit_heading.show(project, fit)

if not fit.variables:
    st.info("This model has no variables, so there are no impacts to measure.")
    navigation.link("model", "Add some")
    st.stop()

choices = impacts_averages.choose(fit)
st.subheader("On average")
averages = impacts_averages.show(fit, choices)
if averages is not None:
    st.subheader("Place by place")
    with text.friendly_errors():
        local.show(fit, choices, averages)
st.caption(CAVEAT)
navigation.link("scenarios", "Next: try a change")
