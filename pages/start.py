"""What this is, the ways in, and opening or saving a project."""

import streamlit as st

from pages.parts.start import project
from pages.parts.widgets import navigation, text

navigation.guard()
st.title("Land Use Lab")
st.markdown(
    "**How many more homes would a rezoning bring, by when, where, and how sure is that?** Drop in your county's "
    "files, draw the area, and leave with a two-page brief."
)
with text.friendly_errors():
    project.offer_the_path()

st.subheader("Or build your own analysis")
with text.friendly_errors():
    project.offer_the_county()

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
