"""Effects that are not straight lines: a smooth curve, a jump or a bend."""

import pandas as pd
import streamlit as st

from pages.parts.model.draft import Draft
from pages.parts.widgets import text
from spatialcore.formula import quote

# What each is called, and how it is written from the usual term, the bare column and a value.
_SHAPES = {
    "A smooth curve (spline)": "cr({term}, df=4)",
    "A jump at a value (threshold)": "I({column} > {value:.12g})",
    "A bend at a value (hinge)": "{term} + hinge({column}, {value:.12g})",
}
_FEWEST_VALUES = 6


def ask(layer: pd.DataFrame, terms: dict[str, str], draft: Draft) -> dict[str, str]:
    """The variables given another shape, each with its terms. `terms` holds how each number is written without one."""
    offered = [name for name in terms if layer[name].nunique() >= _FEWEST_VALUES]
    if not offered:
        return {}
    chosen = st.multiselect(
        "Let the effect of these curve, jump or bend",
        offered,
        help="For example, a station may matter within a short walk and not beyond. The Impacts page draws the curve.",
        **draft.widget("shaped"),
    )
    shaped = {}
    for name in chosen:
        left, right = st.columns(2)
        pattern = _SHAPES[
            left.selectbox(text.escape(f"Shape of {name}"), _SHAPES, **draft.widget("shape", name))
        ]
        value = float(f"{layer[name].median():.2g}")
        if "{value" in pattern:
            label = text.escape(f"Where {name} is")
            value = right.number_input(label, value=value, format="%g", **draft.widget("shape at", name))
        shaped[name] = pattern.format(term=terms[name], column=quote(name), value=value)
    return shaped
