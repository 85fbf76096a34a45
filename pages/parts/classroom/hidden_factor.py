"""The lesson in which a hidden factor sends the plain estimate of rho astray, and the place effect holds it."""

import pandas as pd
import streamlit as st

from pages.parts.classroom.town import show_built
from pages.parts.widgets import charts
from pages.parts.widgets.map import show_map
from spatialcore.analysis.figures.intervals import interval_figure
from spatialcore.experiments.teaching_town import Town

TRUE_RHO = 0.2
STRONGEST = 1.5
PLAIN, CORRECTED = "Plain model", "With a place effect"


# A class shares each pair of fits: one visitor works them out while the others wait.
@st.cache_data(show_spinner="Fitting both models", max_entries=16)
def estimates(hidden: float) -> pd.DataFrame:
    town = Town(TRUE_RHO, hidden=hidden)
    fits = {PLAIN: town.fitted(), CORRECTED: town.fitted(place_effect=True)}
    return pd.DataFrame(
        {name: fit.tidy().loc["rho", ["estimate", "low", "high"]] for name, fit in fits.items()}
    ).T


def show() -> None:
    left, right = st.columns([2, 3], gap="large")
    with right:
        hidden = st.slider(
            "Strength of the hidden factor",
            0.0,
            STRONGEST,
            0.0,
            0.25,
            key="classroom:hidden",
            persist_state="session",
        )
        found = estimates(hidden)
        figure = interval_figure(
            list(found.index), {"rho": found}, "Neighbour influence (rho), with 95% interval"
        )
        figure.add_vline(TRUE_RHO, line_dash="dash", line_color=charts.ACCENT, annotation_text="truth")
        charts.show(figure.update_xaxes(range=[-0.2, 1]), "classroom:hidden chart", 190)
        st.markdown(
            f"The true rho is **{TRUE_RHO}**. The plain model says **{found.loc[PLAIN, 'estimate']:.2f}**, and the one "
            f"with a place effect **{found.loc[CORRECTED, 'estimate']:.2f}**. **Try** the slider, a step at a time."
        )
    town = Town(TRUE_RHO, hidden=hidden)
    with left:
        if st.session_state.get("classroom:reveal"):
            span = (-2 * STRONGEST, 2 * STRONGEST)

            show_map(
                town.layer,
                town.factor(),
                key="classroom-hidden",
                title="The hidden factor",
                scale="diverging",
                value_range=span,
                height=380,
            )
        else:
            show_built(town, "classroom-hidden", 380)
    right.toggle("Reveal the hidden factor on the map", key="classroom:reveal", persist_state="session")
