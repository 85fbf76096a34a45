"""How far a number can be trusted, shown beside it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import streamlit as st

from pages.parts.widgets import measures, text
from pages.parts.widgets.wording import own_words

if TYPE_CHECKING:
    from pandas import DataFrame

    from spatialcore.analysis.assessment import Assessment

# Each grade has its own words and icon, so that colour is never the only sign.
_LOOKS = {
    "solid": ("Solid", st.success, "verified"),
    "caution": ("Use with caution", st.warning, "warning"),
    "unreliable": ("Unreliable", st.error, "dangerous"),
}


def told(sentence: str, layer: DataFrame | None = None) -> str:
    """A message of the core's as Markdown, in the visitor's measures and with `layer`'s rows called by name."""
    return text.escape(measures.current().retell(sentence) if layer is None else own_words(sentence, layer))


def show(assessment: Assessment, layer: DataFrame | None = None) -> None:
    """The grade, the gravest reason and what to try next; other reasons are folded. `layer` names the rows."""
    name, box, icon = _LOOKS[assessment.grade]
    first, *others = [told(reason, layer) for reason in assessment.reasons] or [""]
    advice = f"  \n**Try next:** {told(assessment.next_step, layer)}" if assessment.next_step else ""
    box(f"**Verdict: {name.lower()}.** {first}{advice}", icon=f":material/{icon}:")
    if others:
        with st.expander(f"{len(others)} more reason{'s' * (len(others) > 1)} for this verdict"):
            st.markdown("\n".join(f"- {reason}" for reason in others))
