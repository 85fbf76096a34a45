"""Latent values that agree with the observed outcomes, for the models with normal errors."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.common.progress import Progress, portion, silent
from spatialcore.models.base import Parameters
from spatialcore.numerics.truncated_sampler import draws_in_box
from spatialcore.problem import Problem
from spatialcore.problem.latent_box import latent_box

_FIELDS = 16
_Box = tuple[Any, Array, Array, Array, Callable[[Array], Array]]


def latent_draws(
    problem: Problem,
    parameters: Parameters,
    count: int,
    rng: np.random.Generator,
    progress: Progress = silent,
) -> Iterator[Array]:
    """`count` draws of units by utilities from one Markov chain, or from one for each draw of a place effect.

    A choice reveals only differences of utility, so a multinomial model's are centred on its mean utility.
    """
    if parameters.place_doubt is not None:
        fields = parameters.place_doubt.draw(min(count, _FIELDS), rng)
        for k, share in enumerate(np.array_split(np.arange(count), fields.shape[2])):
            known = replace(parameters, place=fields[:, :, k], place_doubt=None)
            report = portion(progress, k / fields.shape[2], (k + 1) / fields.shape[2])
            yield from latent_draws(problem, known, len(share), rng, report)
        return
    if not problem.observed.any():
        raise InputError("This model learnt from past change, so it has no single map to condition on.")
    box = _shares if problem.model.kind == "shares" else _classes_or_amounts
    precision, mean, low, high, as_utilities = box(problem, parameters)
    # Broad patterns take about 1 / (1 - rho) sweeps to change, when each sweep begins with a reflection.
    memory = 1 / max((1 - np.abs(parameters.rho).max()) * (1 - abs(parameters.lam)), 0.02)
    burn, thin = int(30 + 10 * memory), int(np.ceil(memory / 2)) + (problem.design.utilities > 1)
    sweeps = burn + (count - 1) * thin + 1
    for done, draw in zip(
        range(sweeps), draws_in_box(precision, mean, low, high, rng, burn, thin), strict=False
    ):
        progress(done / sweeps, "Drawing maps that agree with today's")
        if draw is not None:
            yield as_utilities(draw)


def _classes_or_amounts(problem: Problem, parameters: Parameters) -> _Box:
    lag, error = problem.specification.has_lag, problem.specification.has_error
    pattern, mean = problem.space.pattern(lag, error), problem.mean(parameters)
    box = latent_box(problem, pattern, parameters)
    values = problem.space.precision(float(parameters.rho[0]), parameters.lam, lag, error)
    if problem.model.has_sigma:
        values /= parameters.extra[0] ** 2
    level = mean - box.centred(mean)
    precision = pattern.matrix(box.precision(values))
    return precision, box.values(mean), *box.bounds(parameters.extra), lambda z: box.utilities(z) + level


def _shares(problem: Problem, parameters: Parameters) -> _Box:
    from spatialcore.estimators.shares.cells import Cells
    from spatialcore.models.shares.field import Field

    model: Any = problem.model
    cells, field = Cells(problem), Field.of(problem.space, problem.specification.has_lag)
    mean, (limits, _) = problem.mean(parameters), cells.limits(parameters.extra)
    units, uses = mean.shape
    own = np.broadcast_to(np.linalg.inv(model.shocks(parameters.extra, problem.design)), (units, uses, uses))
    precision = field.pattern.matrix(field.precision(np.broadcast_to(parameters.rho, uses), own))
    low, high = np.where(cells.exact, limits, -np.inf), np.where(cells.exact | cells.bounded, limits, np.inf)
    return precision, mean.ravel(), low.ravel(), high.ravel(), lambda z: z.reshape(mean.shape)
