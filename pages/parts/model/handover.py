"""Set the Compare page up for a visitor who comes to it from another page."""

from typing import Any

import streamlit as st

from pages.parts.workspace import state

SWEEP_VIEW = "Other neighbours"
_SLOT = "compare:handed over"


def compare_neighbours(scenario: str | None, outcome: Any = None) -> None:
    """Call before going to Compare: it then opens on other neighbours, for this saved scenario and outcome."""
    st.session_state[state.key(_SLOT)] = scenario
    if outcome is not None:
        state.prefer("outcome", outcome)


def receive(active_fit: str) -> None:
    """Called by Compare before it draws its widgets."""
    if state.key(_SLOT) in st.session_state:
        chosen = {"view": SWEEP_VIEW, "scenario": st.session_state.pop(state.key(_SLOT))}
        for name, value in (chosen | {f"fit:{active_fit}": active_fit}).items():
            st.session_state[state.key(f"compare:{name}")] = value
