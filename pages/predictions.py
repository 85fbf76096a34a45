"""What the fitted model expects at each unit, beside what is there."""

import streamlit as st

from pages.parts.model import trust
from pages.parts.predictions import outcome as shown_outcome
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
view_key = f"predictions:view:{'|'.join(views)}"
if (asked := st.session_state.pop(state.key("predictions:open"), None)) in views:
    st.session_state[view_key] = asked
choices = st.container(horizontal=True, gap="medium")
name = choices.segmented_control(
    "Show",
    list(views),
    default=None if asked else next(iter(views)),
    required=True,
    key=view_key,
    persist_state="session",
    help=explain("probability", "residual", "conditional") + " It needs a probit, tobit or linear model.",
)
view = views[str(name)]
outcome = shown_outcome.current(fit)
if predictions_views.needs_outcome(fit, view):
    outcome = shown_outcome.pick(fit, "predictions", place=choices, width=220)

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
            height=450,
            highlight=predictions_unit.outline(fit, unit, picture.listed),
        )
        st.caption(text.escape(picture.caption))
    with side:
        predictions_unit.describe(fit, results, unit)
        trust.show(fit)
    if picture.listed is not None:
        predictions_unit.list_units(fit, results, picture)

    st.subheader("How close is it?")
    st.markdown(text.escape(results.verdict))
    if results.totals is not None:
        st.table(results.totals.rename(index=text.escape).map("{:,}".format), width="content")

    st.subheader("Download")
    st.caption(f"Each {results.called.one}'s predicted values, and what the map above shows.")
    downloads.download_layer(fit.layer, results.table(picture), "predictions", "predictions")

with st.container(horizontal=True):
    navigation.link("impacts", "Next: what drives it")
    if fit.history is None:
        navigation.link("scenarios", "Try a change")
        navigation.link("compare", "Test it on places it has not seen")
    else:
        navigation.link("forecast", "Forecast to a year, and back-test it")
