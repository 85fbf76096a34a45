"""Between the form and the fit: what the checks found, whether space is needed, how long it will take."""

from typing import Any

import pandas as pd
import streamlit as st

from pages.parts.model import draft, merge, run
from pages.parts.model.form import Request
from pages.parts.model.results import show_verdicts
from pages.parts.widgets import text
from pages.parts.workspace import jobs, state
from spatialcore.common.progress import Progress, portion
from spatialcore.fitting import api, catalogue
from spatialcore.fitting.cost import cost_of, quicker_estimator
from spatialcore.problem import Problem
from spatialcore.project import Project

SLOW_SECONDS = 10


def check(project: Project, request: Request) -> Problem:
    """The problem, ready to solve. Raises whatever the checks before a fit find."""
    weights = project.weights[request.weights].graph
    error_weights = project.weights[request.error_weights].graph if request.error_weights else None
    layer = project.layer
    with st.spinner("Checking the data"):
        problem = state.remember(
            "model problem",
            (layer, weights, error_weights, request.choices),
            lambda: api.prepare(layer=layer, weights=weights, error_weights=error_weights, **request.choices),
        )
    shown = project.fits.get(project.active_fit or "")
    if shown is None or shown.problem is not problem:  # or else the result below repeats them
        for note in problem.notes:
            st.info(text.escape(note), icon=":material/info:")
    merge.offer(project, problem)
    return problem


def _as_draft(request: Request) -> dict[str, Any]:
    return request.choices | {"error_weights": request.error_weights}


def offer_fit(project: Project, request: Request, problem: Problem) -> None:
    with st.spinner("Estimating the time"):
        seconds = cost_of(problem).seconds
    suggested = run.default_name(project, problem, request.weights)
    with st.container(horizontal=True, vertical_alignment="center"):
        pressed = st.button("Fit the model", type="primary", icon=":material/play_arrow:")
        st.caption(
            text.escape(f"{problem.size:,} units, neighbours '{request.weights}'. Takes {duration(seconds)}.")
        )
        testing = problem.specification.model != "shares" and st.toggle(
            "Is space needed?",
            help="Fits the model without neighbours and tests whether its mistakes cluster.",
        )
    if seconds > SLOW_SECONDS and (quicker := quicker_estimator(problem)):
        model, estimator, quick_seconds = quicker
        title = catalogue.ESTIMATORS[estimator].title
        if model != problem.specification.model:
            title = f"{catalogue.MODELS[model].title} by {title.lower()}"
        st.warning(
            f"This is a slow fit. {title} would take {duration(quick_seconds)}. {catalogue.ESTIMATORS[estimator].when}"
        )
        values = _as_draft(request) | {"model": model, "estimator": estimator}
        st.button("Switch to the quicker estimator", on_click=draft.restart, args=(values,))
    if pressed:
        jobs.cancel("diagnostics")  # of the fit that this one replaces on the page
        run.start(project, suggested, lambda: problem, request.weights, request.error_weights)
    if testing:
        _test_for_space(problem, request)
    else:
        jobs.cancel("space tests")


def _test_for_space(problem: Problem, request: Request) -> None:
    choices = request.choices | {"structure": "none", "estimator": None}
    layer: pd.DataFrame = problem.layer

    def work(progress: Progress) -> list:
        from spatialcore.analysis.diagnostics import diagnose

        plain = api.prepare(layer=layer, weights=problem.weights, **choices)
        return diagnose(run.solve(plain, portion(progress, 0, 0.6)), portion(progress, 0.6, 1))

    verdicts = jobs.compute("space tests", (problem,), "Testing for neighbour effects", work)
    if verdicts is not None:
        with st.container(border=True):
            st.markdown("**Tests on the model without neighbour effects**")
            show_verdicts(verdicts)


def duration(seconds: float) -> str:
    if seconds < 4:
        return "a few seconds at most"
    if seconds < 90:
        return f"roughly {5 * round(seconds / 5)} seconds"
    return f"roughly {seconds / 60:.0f} minutes" if seconds < 5400 else f"roughly {seconds / 3600:.0f} hours"
