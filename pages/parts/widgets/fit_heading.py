"""Which fit a page of results comes from, and what its reader should know about that fit."""

import streamlit as st

from pages.parts.widgets import text, verdict
from spatialcore.fitting.results import Fit
from spatialcore.project import Project


def show(project: Project, fit: Fit) -> None:
    st.caption(text.escape(f"{project.name} · {project.active_fit} · {fit.specification.formula}"))
    if fit.warnings:
        # The estimator's own warnings bear on the numbers below; notes on the data can stay folded.
        label, grave = f"Keep in mind about this fit ({len(fit.warnings)})", bool(fit.estimate.warnings)
        with st.expander(label, expanded=grave, icon=":material/warning:" if grave else ":material/info:"):
            for warning in fit.warnings:
                st.markdown(verdict.told(warning, fit.layer))
