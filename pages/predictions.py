"""What the fitted model expects at each unit, beside what is there."""

import streamlit as st

from pages.parts.predictions import unit as predictions_unit
from pages.parts.predictions import views as predictions_views
from pages.parts.widgets import downloads, fit_heading, navigation, text
from pages.parts.widgets.glossary import explain
from pages.parts.widgets.map import show_map
from pages.parts.workspace import state

navigation.guard()
st.title("Predictions")
project, fit = state.require_fit()
fit_heading.show(project, fit)

results = predictions_views.results(fit)
views = predictions_views.available(fit)
outcomes = list(results.expected.columns)
choices = st.container(horizontal=True, gap="medium")
name = choices.segmented_control(
    "Show",
    list(views),
    default=next(iter(views)),
    required=True,
    key=f"predictions:view:{'|'.join(views)}",
    persist_state="session",
    help=explain("probability", "residual", "conditional") + " It needs a probit, tobit or linear model.",
)
view = views[name]
outcome = predictions_views.first_outcome(fit)
if predictions_views.needs_outcome(fit, view):
    outcome = choices.selectbox(
        "Outcome",
        outcomes,
        outcomes.index(outcome),
        format_func=str,
        key=f"predictions:outcome:{outcomes}",
        persist_state="session",
        width=220,
    )

picture = view(fit, outcome)
if picture is not None:
    map_column, side = st.columns([5, 2], gap="medium")
    with side:
        unit = predictions_unit.choose(fit, results)
    with map_column:
        show_map(
            fit.layer,
            picture.values,
            key="predictions",
            title=picture.title,
            scale=picture.scale,
            unit=picture.unit,
            value_range=picture.value_range,
            hover=results.hover,
            highlight=predictions_unit.outline(fit, unit, picture.listed),
        )
        st.caption(text.escape(picture.caption))
    with side:
        predictions_unit.describe(fit, results, unit)
    if picture.listed is not None:
        predictions_unit.list_units(fit, results, picture)

    st.subheader("How close is it?")
    st.markdown(text.escape(results.verdict))
    if results.totals is not None:
        st.table(results.totals.rename(index=text.escape).map("{:,}".format), width="content")

    st.subheader("Download")
    st.caption("Each unit's observed and predicted values and residuals, and what the map above shows.")
    downloads.download_layer(fit.layer, results.table(picture), "predictions", "predictions")

with st.container(horizontal=True):
    navigation.link("impacts", "Next: what drives it")
    navigation.link("scenarios", "Try a change")
    navigation.link("compare", "Test it on places it has not seen")
