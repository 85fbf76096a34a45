"""What is done around every estimator."""

import warnings
from collections.abc import Callable
from dataclasses import replace

from spatialcore.common.progress import Progress, silent
from spatialcore.estimators.conditioning import Conditioned
from spatialcore.estimators.estimate import Estimate
from spatialcore.estimators.shares.order import order_warnings
from spatialcore.problem import Problem


class WeightsWarning(UserWarning):
    """The weights will make the fit slow or misleading. Raised before it starts, and repeated in `Fit.warnings`."""


def estimate_by(
    estimator: Callable[[Problem, Progress], Estimate], problem: Problem, progress: Progress = silent
) -> Estimate:
    for warning in problem.weights_warnings:
        warnings.warn(warning, WeightsWarning, stacklevel=4)
    conditioned = Conditioned.of(problem)
    found = conditioned.reported(estimator(conditioned.problem, progress))
    return replace(found, warnings=(*found.warnings, *order_warnings(problem, found.values)))
