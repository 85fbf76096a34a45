"""How much each variable matters: to a unit itself, and to the units around it."""

import streamlit as st

from pages.parts.impacts import averages as impacts_averages
from pages.parts.impacts import curve, local
from pages.parts.model import trust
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
st.caption(
    "From one map, so these are differences in the very long run, not changes by any year."
    if fit.history is None
    else "Changes in the chance over the next ten years, at the pace of the past."
)
trust.show(fit)
averages = impacts_averages.show(fit, choices)
if averages is not None:
    st.subheader("Place by place")
    with text.friendly_errors():
        local.show(fit, choices, averages)
    with text.friendly_errors():
        curve.show(fit, choices.outcome)
st.caption(CAVEAT)
navigation.link("scenarios" if fit.history is None else "forecast", "Next: try a change")
