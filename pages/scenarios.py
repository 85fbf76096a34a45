"""Pick an area, change something in it, and see what moves inside and outside."""

import streamlit as st

from pages.parts.scenarios import compare, library, result, setup
from pages.parts.widgets import fit_heading, navigation, text
from pages.parts.workspace import state
from pages.parts.workspace.report_buttons import report_buttons

navigation.guard()
st.title("Scenarios")
project, fit = state.require_fit()
fit_heading.show(project, fit)

desk = library.open_desk(project)
library.toolbar(project, desk)
plan = library.current(project, desk)

row = st.container(horizontal=True, vertical_alignment="center", gap="medium")
desk.view = row.segmented_control(
    "Step",
    [library.SET_UP, library.RESULT, library.COMPARE],
    default=desk.view,
    required=True,
    key=desk.key("view"),
    label_visibility="collapsed",
)
with text.friendly_errors():
    if desk.view == library.SET_UP:
        setup.show(project, fit, desk)
    elif desk.view == library.RESULT:
        row.markdown("  \n".join(text.escape(f"{line}.") for line in plan.describe()), width="stretch")
        result.show(fit, desk.name, plan)
    else:
        compare.show(project, fit)

if desk.view != library.SET_UP:
    st.subheader("Take it to a meeting")
    with text.friendly_errors():
        report_buttons(project)

with st.container(horizontal=True):
    navigation.link("compare", "Does it hold with other neighbours?")
    navigation.link("impacts", "What drives it")
