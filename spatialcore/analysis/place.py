"""Why neighbours look alike: their variables, the place that they share, or each other's influence."""

import numpy as np
import pandas as pd

from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.fitting.results import Fit

SOURCES = ("variables", "place", "neighbours")


def clustering(fit: Fit) -> pd.DataFrame:
    """For each latent value, the shares of the covariance between neighbours that come from each source.

    `variables` and `place` (the field with its controls) each keep the likeness that they have of themselves, at the
    size to which rho magnifies them, and split what they have in common. `neighbours` is the rest: likeness that
    influence makes out of differences. A source that makes neighbours differ counts as none.
    """
    problem, parameters, field = fit.problem, fit.parameters, fit.field
    if problem.place is None or field is None:
        raise InputError(
            "Only a fit with a place effect can tell place from neighbours. Fit with place_effect=True."
        )
    space, design, free, rho = (
        problem.space,
        problem.design,
        list(problem.model.free),
        float(parameters.rho[0]),
    )
    if not space.W.nnz:
        raise InputError("Clustering is measured between neighbours, and this fit has none. Give it weights.")

    def against_base(utilities: Array) -> Array:
        base = np.delete(utilities, free, axis=1).sum(axis=1, keepdims=True)
        return utilities[:, free] - base - (utilities[:, free] - base).mean(axis=0)

    def between_neighbours(first: Array, second: Array) -> Array:
        return np.mean(first * (space.W @ second) + second * (space.W @ first), axis=0) / 2

    by_controls = problem.of_controls(parameters.beta)
    variables = against_base(design.index(parameters.beta) - by_controls)
    place = against_base(field.mean + by_controls)
    unseen = between_neighbours(field.sd[:, free], field.sd[:, free])
    alone = [
        (between_neighbours(source, variables + place) + more)
        * (space.solve(rho, source).var(axis=0) / np.maximum(source.var(axis=0), 1e-300))
        for source, more in ((variables, 0.0), (place, unseen))
    ]

    spread = against_base(problem.mean(parameters))
    errors = parameters.extra[0] ** 2 if problem.model.has_sigma else 1.0 + problem.model.multinomial
    doubt = np.sqrt(field.variance[:, free])
    total = between_neighbours(spread, spread) + between_neighbours(doubt, doubt)
    if rho:
        pattern = space.pattern(True, False)
        covariance = pattern.factor(space.precision(rho, 0.0, True, False)).inverse()
        total += errors * (pattern.values(space.W) @ covariance) / problem.size
    parts = np.maximum(np.column_stack([*alone, (total - sum(alone)) * (rho > 0)]), 0.0)
    shares = parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)
    return pd.DataFrame(shares, fit.place_effect().columns, list(SOURCES))
