"""Learn from past change, run it forward to a year, and test it on the past."""

import streamlit as st

from pages.parts.forecast import backtest, fits, learn, result
from pages.parts.widgets import navigation, text
from pages.parts.workspace import state

navigation.guard()
st.title("Forecast")
project = state.require_layer()

view, name = fits.choose(project)
with text.friendly_errors():
    if view == fits.LEARN:
        learn.show(project, name)
    elif name is not None and (fit := fits.usable(project, name)):
        if view == fits.FORECAST:
            result.show(project, name, fit)
        else:
            backtest.show(fit)
