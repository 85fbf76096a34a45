"""The saved fits, and the chosen one: warnings first, then what it found and how well it holds up."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from pages.parts.model import draft, shares_options
from pages.parts.widgets import navigation, text
from pages.parts.widgets.downloads import download_table
from pages.parts.workspace import jobs, state
from spatialcore.analysis.headline import headline, which_way
from spatialcore.fitting import catalogue
from spatialcore.fitting.results import Fit
from spatialcore.project import Project

# Beyond this the diagnostics, which simulate from the fit, wait to be asked for.
UNASKED_UNITS = 20_000
_LIKELIHOODS = {
    "full": "Log-likelihood",
    "pseudo": "Pseudo log-likelihood",
    "composite": "Composite log-likelihood",
}


def show(project: Project) -> None:
    if project.active_fit is None:
        return
    st.subheader("Result")
    name = _pick_fit(project)
    fit = project.fits[name]
    if reason := project.why_stale(name):
        st.warning(text.escape(f"This fit is out of date: {reason}. Fit it again to see results."))
        return
    _show_warnings(fit)
    specification = fit.specification
    titles = (
        catalogue.MODELS[specification.model].title,
        catalogue.STRUCTURES[specification.structure].title,
        catalogue.ESTIMATORS[specification.estimator].title,
    )
    neighbours = " and ".join(filter(None, project.fit_weights[name])) or "none"
    st.caption(text.escape(f"{specification.formula} · {' · '.join(titles)} · Neighbours: {neighbours}"))
    if fit.sound:
        st.markdown(text.escape(headline(fit)))
        with st.container(horizontal=True):
            navigation.link("predictions", "See the map")
            navigation.link("impacts", "What matters most")
            navigation.link("scenarios", "Try a change")
            navigation.link("compare", "Compare fits")
    _show_criteria(fit)
    _show_coefficients(fit)
    if fit.estimate.draws is not None:
        from pages.parts.model.posterior import show_posterior

        with text.friendly_errors():
            show_posterior(fit)
    if fit.sound:
        with text.friendly_errors():
            _show_diagnostics(project, fit)


def _pick_fit(project: Project) -> str:
    name = str(project.active_fit)
    # The keys follow the active fit, so that a new fit replaces what the widgets last held.
    pick, rename = (state.key(f"{role}:{name}:{len(project.fits)}") for role in ("fit", "rename"))

    def activate() -> None:
        chosen = st.session_state.pop(pick)
        if chosen in project.fits:
            project.active_fit = chosen
            state.changed()

    def edit() -> None:
        draft.restart(draft.fit_choices(project, name))

    with st.container(horizontal=True, vertical_alignment="bottom"):
        names = list(project.fits)
        st.selectbox(
            "Saved fits (the other pages use this one)",
            names,
            names.index(name),
            key=pick,
            on_change=activate,
        )
        st.button("Edit", on_click=edit, help="Fill the form above with this fit's choices.")
        with st.popover("Rename"), st.form(rename, border=False):
            new_name = st.text_input("Name of the fit", name, max_chars=80)
            renaming = st.form_submit_button("Save the name")
        with st.popover("Delete"):
            deleting = st.button("Delete this fit", key=f"{pick}:delete")
    if renaming or deleting:
        with text.friendly_errors():
            if renaming:
                project.rename_fit(name, new_name)
            else:
                project.remove_fit(name)
            state.changed()
            st.rerun()
    return name


def _show_warnings(fit: Fit) -> None:
    if not fit.sound:
        st.error(f"**Do not rely on this fit.** {text.escape(fit.warnings[0])}")
    for warning in fit.warnings[not fit.sound :]:
        (st.info if warning in fit.notes else st.warning)(text.escape(warning))


def _show_criteria(fit: Fit) -> None:
    figures = {
        _LIKELIHOODS.get(str(fit.estimate.likelihood), ""): fit.loglik,
        "AIC": fit.aic,
        "BIC": fit.bic,
        "CLIC": fit.estimate.details.get("clic"),
    }
    shown = [f"{label} **{value:,.1f}**" for label, value in figures.items() if value is not None]
    st.markdown(
        " · ".join([f"**{fit.n:,}** units", *shown]),
        help="These only mean something beside another fit of the same outcome on the same units, as on the "
        "Compare page. Lower is better for AIC and BIC; higher for likelihoods and CLIC.",
    )


def _show_coefficients(fit: Fit) -> None:
    table = fit.tidy()
    direction = np.select([table.low > 0, table.high < 0], ["▲ above zero", "▼ below zero"], "unclear")
    shown = table.assign(reading=direction if fit.sound else "").reset_index()
    number = {"estimate": "Estimate", "se": "Standard error", "low": "95% from", "high": "95% to"}
    configuration: dict[str, Any] = {
        name: st.column_config.NumberColumn(label, format="%.4g") for name, label in number.items()
    }
    configuration |= {
        "term": "Term",
        "reading": "Reading",
        "p": st.column_config.NumberColumn("p", format="%.3f"),
    }
    order = ["term", "reading", *number] + ["p"] * (fit.estimate.draws is None)
    st.markdown("**Coefficients**")
    st.caption(
        text.escape(
            f"{which_way(fit)}Read a coefficient for its direction; the Impacts page gives effects their size."
        )
    )
    st.dataframe(shown, hide_index=True, column_order=order, column_config=configuration)
    download_table(table.reset_index(), "coefficients", "coefficients")


def _show_diagnostics(project: Project, fit: Fit) -> None:
    if fit.specification.model == "shares":
        shares_options.show_tests(project, fit)
        return
    from spatialcore.analysis.diagnostics import diagnose

    st.markdown("**Does the model hold up?**")
    if not st.toggle("Run the diagnostic tests", fit.n <= UNASKED_UNITS):
        jobs.cancel("diagnostics")
        return
    verdicts = jobs.compute(
        "diagnostics", (fit,), "Testing the fit", lambda progress: diagnose(fit, progress)
    )
    if verdicts is not None:
        show_verdicts(verdicts)


def show_verdicts(verdicts: Sequence[Any]) -> None:
    lines = []
    for verdict in verdicts:
        figures = [verdict.name]
        if pd.notna(verdict.statistic):
            figures.append(f"statistic {verdict.statistic:.4g}")
        if pd.notna(verdict.p_value):
            figures.append("p < 0.001" if verdict.p_value < 0.001 else f"p = {verdict.p_value:.3f}")
        lines.append(f"- {text.escape(verdict.sentence)} :gray[({text.escape(', '.join(figures))})]")
    st.markdown("\n".join(lines) or "No test applies to this model.")
