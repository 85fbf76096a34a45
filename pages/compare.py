"""Fits side by side, their sensitivity to the neighbours, and how well they predict."""

import streamlit as st

from pages.parts.compare import common, forecast, pairing, sensitivity, validation
from pages.parts.compare import fits as compare_fits
from pages.parts.model import handover
from pages.parts.widgets import navigation, text
from pages.parts.workspace import state
from spatialcore.experiments.pairing import is_pairwise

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
    handover.SWEEP_VIEW: sensitivity.show,
    "How well it predicts": validation.show,
    "Next period": forecast.show,
}
if any(is_pairwise(fits[name]) for name in sound):
    VIEWS["Pairs and weights"] = pairing.show
first = project.active_fit if project.active_fit in sound else sound[-1]
handover.receive(first)
view = st.segmented_control(
    "Show",
    list(VIEWS),
    default="Side by side",
    required=True,
    label_visibility="collapsed",
    **common.kept("view"),
)
with text.friendly_errors():
    if show := VIEWS[view]:
        name = first
        if len(sound) > 1:
            name = st.selectbox("Fit", sound, sound.index(first), width=520, **common.kept(f"fit:{first}"))
        st.caption(text.escape(f"{name}. {fits[name].specification.formula}"))
        if fits[name].history is None or view == handover.SWEEP_VIEW:
            show(project, fits[name])
        else:
            st.info("This fit learnt from past change. Its test is to forecast years that it has not seen.")
            navigation.link("forecast", "Back-test it on the Forecast page")
    else:
        compare_fits.show(fits, first)
