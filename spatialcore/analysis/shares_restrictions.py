"""Does a land-shares fit need its neighbour influence, random coefficients and linked errors?"""

import numpy as np
import pandas as pd
from scipy.linalg import null_space
from scipy.special import chdtrc

from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.common.progress import Progress, portion, silent
from spatialcore.fitting import solve
from spatialcore.fitting.results import Fit
from spatialcore.models.shares.model import Shares
from spatialcore.problem import Problem
from spatialcore.problem.preparation import build_problem

RESTRICTIONS: dict[str, dict] = {
    "No neighbour influence": {"structure": "none"},
    "No random coefficients": {"random": ()},
    "Independent errors": {"errors": "independent"},
    "Error scale fixed at 1": {"free_scale": False},
}


def restricted_problems(problem: Problem) -> dict[str, Problem]:
    """Each simpler form that this one holds, on the same cells."""
    found = {}
    for name, change in RESTRICTIONS.items():
        specification = problem.specification.model_copy(update=change)
        if specification != problem.specification:
            simpler = build_problem(specification, problem.layer, problem.weights, None)
            if len(simpler.names) < len(problem.names):
                found[name] = simpler.with_outcome(problem.y, problem.observed)
    return found


def restriction_tests(fit: Fit, progress: Progress = silent) -> pd.DataFrame:
    """A row for each simpler form, refitted: `loglik`, `criterion`, `statistic`, `df` and `p`.

    A small `p` says that the data reject it. `criterion` is AIC (lower is better) after `ml`, and CLIC
    (higher is better) after `pairwise`. A form whose own fit is unsound has no test.
    """
    if not isinstance(fit.problem.model, Shares) or not fit.sound:
        raise InputError("These tests need a sound fit of the shares model.")
    problems, rows = restricted_problems(fit.problem), {}
    for position, (name, problem) in enumerate(problems.items()):
        simpler = solve(problem, portion(progress, position / len(problems), (position + 1) / len(problems)))
        test = (
            ratio_test(fit, simpler)
            if simpler.sound
            else (np.nan, fit.params.size - simpler.params.size, np.nan)
        )
        rows[name] = (simpler.loglik, criterion(simpler), *test)
    return pd.DataFrame(list(rows.values()), list(rows), ["loglik", "criterion", "statistic", "df", "p"])


def criterion(fit: Fit) -> float | None:
    return fit.estimate.details.get("clic", fit.aic)


def ratio_test(full: Fit, simpler: Fit) -> tuple[float, int, float]:
    """The likelihood ratio statistic of a restricted form, its degrees of freedom, and its p-value.

    A composite ratio is rescaled by the ratio of two Wald statistics, under the Godambe covariance and
    under inv(H), so that it too is chi-squared (Chandler and Bate 2007). Variances cannot be negative, so
    the test of random coefficients errs on the side of keeping the simpler form.
    """
    assert full.loglik is not None and simpler.loglik is not None
    statistic = max(2 * (full.loglik - simpler.loglik), 0.0)
    freedom = full.params.size - simpler.params.size
    if full.estimate.likelihood == "composite":
        origin = _embedded(full, simpler, simpler.estimate.values)
        free = [
            _embedded(full, simpler, simpler.estimate.values + step) - origin
            for step in np.eye(simpler.params.size)
        ]
        contrasts = null_space(np.array(free)).T
        gap = contrasts @ (full.estimate.values - origin)
        robust, naive = (
            gap @ np.linalg.solve(contrasts @ np.array(covariance) @ contrasts.T, gap)
            for covariance in (full.estimate.covariance, full.estimate.details["inverse_hessian"])
        )
        statistic *= float(robust / naive) if naive else 0.0
    return statistic, freedom, float(chdtrc(freedom, statistic))


def _embedded(full: Fit, simpler: Fit, values: Array) -> Array:
    """The full form's parameters that describe the same model as these values of the simpler form."""
    wide, narrow = full.problem.model, simpler.problem.model
    assert isinstance(wide, Shares) and isinstance(narrow, Shares)
    embedded = (
        pd.Series(values, simpler.problem.names)
        .reindex(full.problem.names, fill_value=0.0)
        .to_numpy(copy=True)
    )
    root = narrow.error_root(simpler.problem.unpack(values).extra)
    embedded[full.problem.spatial.stop :][wide.errors] = wide.error_parameters(root)
    return embedded
