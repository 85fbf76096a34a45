"""From a county's files to an answer and a brief, in four steps."""

import streamlit as st

from pages.parts.guide import progress
from pages.parts.widgets import navigation, text
from pages.parts.workspace import state
from spatialcore.guided import Site

navigation.guard()
project = state.project()
step, _ = progress.current(project)
st.title("Test a rezoning")
steps = st.container()

with text.friendly_errors():
    site = project and Site.of(project)
    if project is None or site is None or step == progress.FILES:
        from pages.parts.guide import files

        files.show(project)
    else:
        from pages.parts.guide import answer, leave_out, proposal

        {progress.LEAVE_OUT: leave_out, progress.PROPOSAL: proposal, progress.ANSWER: answer}[step].show(
            project, site
        )
# Drawn last, since a change to the form puts the later steps out of reach.
with steps:
    progress.show(project, *progress.current(project))
