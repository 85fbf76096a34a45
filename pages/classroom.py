"""Simulate, estimate, see the bias."""

import streamlit as st

from pages.parts import classroom_estimators, classroom_lessons, classroom_town, glossary, navigation, text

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
    "Clustering": classroom_town.clustering,
    "The multiplier": classroom_town.multiplier,
    "Test the estimators": classroom_estimators.show,
    "Lessons": classroom_lessons.show,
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
