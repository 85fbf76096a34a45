"""Simulate, estimate, see the bias."""

import streamlit as st

from pages.parts.classroom import estimators, lessons, town
from pages.parts.widgets import glossary, navigation, text

navigation.guard()
st.title("Classroom")
st.caption(
    "Everything here is simulated, so the truth is known. It needs no data and leaves your project alone."
)


def show_glossary() -> None:
    keys = sorted(glossary.TERMS, key=lambda key: glossary.TERMS[key][0].lower())
    half = (len(keys) + 1) // 2
    for column, part in zip(st.columns(2, gap="large"), (keys[:half], keys[half:]), strict=True):
        column.markdown(glossary.explain(*part))


ACTIVITIES = {
    "Clustering": town.clustering,
    "The multiplier": town.multiplier,
    "Test the estimators": estimators.show,
    "Lessons": lessons.show,
    "Glossary": show_glossary,
}
activity = st.segmented_control(
    "Activity",
    list(ACTIVITIES),
    default="Clustering",
    required=True,
    key="classroom:activity",
    persist_state="session",
    label_visibility="collapsed",
)
with text.friendly_errors():
    ACTIVITIES[activity]()
