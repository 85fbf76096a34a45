"""A reloaded page takes over the half-filled forms of the tab that the visitor last used."""

import copy
import dataclasses
from typing import Any

import streamlit as st

from pages.parts.workspace import internals
from pages.parts.workspace.holdings import Workspace

_TAKEN_OVER = "forms:taken over"
# These describe what one page in the browser has drawn or been sent.
_OF_ONE_TAB = ("workspace", "forms:", "navigation:", "map:")


def carry_over(mine: Workspace) -> None:
    """Call on every run, before any widget is drawn."""
    if _TAKEN_OVER not in st.session_state:
        st.session_state[_TAKEN_OVER] = True
        earlier = {} if mine.last_tab is None else internals.settable_values(mine.last_tab)
        for key, value in earlier.items():
            if not key.startswith(_OF_ONE_TAB) and key not in st.session_state:
                st.session_state[key] = _own_copy(value)
    mine.last_tab = internals.tab_state()


def _own_copy(value: Any) -> Any:
    """Drafts are copied, in case the other tab is still open; layers and results keep their identity."""
    if type(value) in (list, set, tuple):
        return type(value)(map(_own_copy, value))
    if type(value) is dict:
        return {key: _own_copy(item) for key, item in value.items()}
    if dataclasses.is_dataclass(value) and not getattr(value, "__dataclass_params__").frozen:  # noqa: B009
        twin = copy.copy(value)
        for field in dataclasses.fields(value):
            setattr(twin, field.name, _own_copy(getattr(value, field.name)))
        return twin
    return value
