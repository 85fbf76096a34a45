"""Run a fit in the background, and keep it in the project under a name."""

from collections.abc import Callable
from dataclasses import replace

from pages.parts.workspace import jobs, state
from spatialcore.analysis.headline import fit_name
from spatialcore.common.errors import LimitError
from spatialcore.common.progress import Progress, portion
from spatialcore.common.settings import whole_number
from spatialcore.fitting import api
from spatialcore.fitting.cost import cost_of
from spatialcore.fitting.results import Fit
from spatialcore.models.specification import Specification
from spatialcore.problem import Problem
from spatialcore.project import Project

# A worker takes a few seconds to start, which only a fit this slow or this large is worth.
WORKER_SECONDS = 8
WORKER_BYTES = 300e6


def solve(problem: Problem, progress: Progress) -> Fit:
    """Fit in this process if that is cheap; otherwise in a worker, which can be killed or run out of memory."""
    cost = cost_of(problem)
    stage = portion(progress, 0, 0.97)
    if (
        cost.seconds < whole_number("SPATIALCORE_WORKER_FROM_SECONDS", WORKER_SECONDS)
        and cost.memory < WORKER_BYTES
    ):
        fit = api.solve(problem, stage)
    else:
        from spatialcore.experiments.workers import run_apart

        # Only the numbers come back, and the graphs need not travel: the problem holds them as matrices.
        def estimate(light: Problem, report: Progress) -> object:
            return api.solve(light, report).estimate

        fit = api.finished(
            problem, run_apart(estimate, replace(problem, weights=None, error_weights=None), progress=stage)
        )
    progress(0.97, "working out the predictions")
    if fit.sound:
        # Both are kept by the fit, so that the first page to show it is quick.
        _ = fit.predict(), fit.warnings
    return fit


def start(
    project: Project,
    name: str,
    problem: Callable[[], Problem],
    weights: str,
    error_weights: str | None = None,
    depends_on: tuple = (),
) -> None:
    """Visitors whose `depends_on` is the same share one fit."""
    most = whole_number("SPATIALCORE_MAX_FITS", 20)
    if name not in project.fits and len(project.fits) >= most:
        raise LimitError(
            f"A project holds at most {most} fits. Delete one, or give this fit the name of one."
        )

    def keep(fit: Fit) -> None:
        project.add_fit(name, fit, None if fit.weights is None else weights, error_weights)

    jobs.start(
        state.FIT_JOB,
        "Fitting the model",
        lambda progress: solve(problem(), progress),
        then=keep,
        depends_on=depends_on,
    )


def default_name(project: Project, specification: Specification, weights: str) -> str:
    """A name that says what the fit is. It repeats an earlier fit's only if that was the same model."""
    stem = fit_name(specification)
    name, number = stem, 1
    while name in project.fits and not (
        project.fits[name].specification == specification and project.fit_weights[name][0] in (None, weights)
    ):
        number += 1
        name = f"{stem} ({number})"
    return name
