"""Latent values that agree with the outcomes on today's map."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from spatialcore.analysis.latent_draws import latent_draws
from spatialcore.analysis.scenarios.sides import World
from spatialcore.common.arrays import Array
from spatialcore.common.progress import Progress
from spatialcore.models.multinomial import Multinomial
from spatialcore.models.ordered import OrderedLogit


def agreeing_draws(today: World, count: int, rng: np.random.Generator, progress: Progress) -> Iterator[Array]:
    """Units by utilities. Normal errors are drawn jointly, by a Gibbs sweep; logit errors unit by unit."""
    model = today.problem.model
    if model.normal_errors:
        yield from latent_draws(today.problem, today.parameters, count, rng, progress)
        return
    for done in range(count):
        progress(done / count, "Drawing maps that agree with today's")
        yield _logistic(today, rng) if isinstance(model, OrderedLogit) else _gumbel(today, rng)


def _logistic(today: World, rng: np.random.Generator) -> Array:
    problem, latent = today.problem, today.latent
    assert isinstance(problem.model, OrderedLogit)
    low, high = (
        (end[:, None] - latent.mean) / latent.scale for end in problem.model.bounds(problem.y, today.extra)
    )
    # Mirrored into the lower tail, where the distribution function keeps its digits.
    side = np.where(low > 0, -1.0, 1.0)
    start, end = special.expit(side * low), special.expit(side * high)
    error = side * special.logit(start + (end - start) * rng.random(low.shape))
    return latent.mean + latent.scale * np.clip(error, low, high)


def _gumbel(today: World, rng: np.random.Generator) -> Array:
    """The winner's utility is a Gumbel at the log-sum, and each rival's a Gumbel cut off there."""
    problem, latent = today.problem, today.latent
    assert isinstance(problem.model, Multinomial)
    scaled, units = latent.mean / latent.scale, np.arange(problem.size)
    open_to = problem.model.utility(latent, problem.design)
    top = open_to.max(axis=1, keepdims=True)
    # exp(-utility) is exponential, so a rival's is the winner's plus an exponential of its own.
    waits = rng.standard_exponential(scaled.shape) * np.exp(np.minimum(top - scaled, 700))
    winner = rng.standard_exponential(top.shape) / np.exp(open_to - top).sum(axis=1, keepdims=True)
    waits[units, problem.y] = 0.0
    return latent.scale * (top - np.log(waits + winner * np.isfinite(open_to)))
