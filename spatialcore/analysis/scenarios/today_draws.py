"""Latent values that agree with the outcomes on today's map."""

from collections.abc import Iterator

import numpy as np

from spatialcore.analysis.latent_draws import latent_draws
from spatialcore.analysis.scenarios.sides import World
from spatialcore.common.arrays import Array
from spatialcore.common.progress import Progress


def agreeing_draws(today: World, count: int, rng: np.random.Generator, progress: Progress) -> Iterator[Array]:
    """Units by utilities. Normal errors are drawn jointly, by a Gibbs sweep; logit errors unit by unit."""
    model = today.problem.model
    if model.normal_errors:
        yield from latent_draws(today.problem, today.parameters, count, rng, progress)
        return
    for done in range(count):
        progress(done / count, "Drawing maps that agree with today's")
        yield model.draw_given(today.problem.y, today.latent, today.extra, today.problem.design, rng)
