"""What this is, one click to a fitted map, and opening or saving a project."""

import streamlit as st

from pages.parts.start import project
from pages.parts.widgets import navigation, text

navigation.guard()
st.title("Land Use Lab")
st.markdown(
    "Find out what shapes land use in a place, how much neighbours influence each other, and what a rezoning "
    "or a new road would change: **inside the area, and around it**."
)

with text.friendly_errors():
    project.offer_example()

steps = (
    ("data", "1. Bring your data", "A shapefile, GeoPackage or table of parcels, cells or districts."),
    ("model", "2. Fit a model", "Say what to explain and what might explain it. The defaults do the rest."),
    (
        "scenarios",
        "3. Try a change",
        "Draw an area, rezone it, and see what spills over and how sure that is.",
    ),
    ("classroom", "Or learn the ideas", "Short lessons with sliders and simulated maps. No data needed."),
)
# Two rows: four cards in one would cut their labels off on a projector.
cards = [*st.columns(2, border=True), *st.columns(2, border=True)]
for column, (page, label, words) in zip(cards, steps, strict=True):
    with column:
        navigation.link(page, f"**{label}**")
        st.caption(words)

saving, opening = st.columns(2, gap="large")
with opening, text.friendly_errors():
    project.offer_opening()
with saving, text.friendly_errors():
    project.offer_saving()
