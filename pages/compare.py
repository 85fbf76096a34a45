"""Fits side by side, their sensitivity to the neighbours, and how well they predict."""

import streamlit as st

from pages.parts.compare import fits as compare_fits
from pages.parts.compare import forecast, sensitivity, validation
from pages.parts.widgets import navigation, text
from pages.parts.workspace import state

navigation.guard()
st.title("Compare")
project = state.require_layer()
fits = {name: fit for name, fit in project.fits.items() if project.fit_is_current(name)}
sound = [name for name, fit in fits.items() if fit.sound]
if not sound:
    state.require_fit()
if stale := [name for name in project.fits if name not in fits]:
    st.warning(text.escape(f"Out of date, and so left out: {'; '.join(stale)}. Fit again on the Model page."))

VIEWS = {
    "Side by side": None,
    "Other neighbours": sensitivity.show,
    "How well it predicts": validation.show,
    "Next period": forecast.show,
}
view = st.segmented_control(
    "Show",
    list(VIEWS),
    default="Side by side",
    required=True,
    label_visibility="collapsed",
    key=state.key("compare:view"),
    persist_state="session",
)
first = project.active_fit if project.active_fit in sound else sound[-1]
with text.friendly_errors():
    if show := VIEWS[view]:
        name = st.selectbox("Fit", sound, sound.index(first), width=520) if len(sound) > 1 else first
        st.caption(text.escape(f"{name}. {fits[name].specification.formula}"))
        show(project, fits[name])
    else:
        compare_fits.show(fits, first)
