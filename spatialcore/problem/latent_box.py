"""What the outcomes of a model with normal errors say about its latent values: each lies in a box."""

from copy import copy
from typing import Any

import numpy as np

from spatialcore.common.arrays import Array
from spatialcore.models.base import Parameters
from spatialcore.numerics.sparse import Pattern
from spatialcore.problem.definition import Problem


class IndexBox:
    """One latent value a unit, between bounds that its outcome sets."""

    block = 1
    half_logdet = 0.0  # of one unit's error precision

    def __init__(self, problem: Problem, pattern: Pattern) -> None:
        self.problem = problem
        # A place effect's nodes follow the units and have no bounds.
        self.nodes = pattern.size - problem.size

    def bounds(self, extra: Array) -> tuple[Array, Array]:
        lower, upper = self._of_outcomes(extra)
        observed = self.problem.observed
        return self._with_nodes(np.where(observed, lower, -np.inf), np.where(observed, upper, np.inf))

    def _of_outcomes(self, extra: Array) -> tuple[Array, Array]:
        return self.problem.model.bounds(self.problem.y, extra)  # type: ignore[attr-defined]

    def _with_nodes(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        endless = np.full(self.nodes * self.block, np.inf)
        return np.concatenate([lower, -endless]), np.concatenate([upper, endless])

    def centred(self, utilities: Array) -> Array:
        """The part of units by utilities (by anything more) that the outcome depends on."""
        return utilities

    def entries(self, utilities: Array) -> Array:
        """The rows of units by utilities (by anything more) that stand for the box's entries."""
        return utilities[:, 0]

    def values(self, utilities: Array) -> Array:
        """The box's entries for given units by utilities."""
        return self.entries(utilities)

    def utilities(self, entries: Array) -> Array:
        return entries[:, None]

    def precision(self, between_units: Array) -> Array:
        return between_units

    def summed(self, covariance: Array) -> Array:
        """For each pair of units on the pattern, the covariance of their utilities, summed over utilities."""
        return covariance


class ChoiceBox(IndexBox):
    """Each rival's utility less the chosen one's: all below zero, unless the rival is unavailable."""

    def __init__(self, problem: Problem, pattern: Pattern) -> None:
        super().__init__(problem, pattern)
        classes = problem.design.utilities
        self.block = classes - 1
        self.half_logdet = -0.5 * np.log(classes)
        rivals = np.array([np.delete(np.arange(classes), chosen) for chosen in range(classes)])
        base = np.setdiff1d(np.arange(classes), problem.design.free)
        self.chosen = np.concatenate([problem.y, np.repeat(base, self.nodes)])
        self.rivals = rivals[self.chosen]
        self._units = np.arange(pattern.size)[:, None]
        self._rivals_of, self._pattern = rivals, pattern
        self._coupling = self._coupled(np.eye(classes) - 1 / classes)

    def with_errors(self, precision: Array) -> "ChoiceBox":
        """The box for errors that are correlated between classes."""
        box = copy(self)
        box._coupling = self._coupled(precision)
        return box

    def _coupled(self, precision: Array) -> Array:
        """Differences have the precision of the centred utilities, taken at the rivals' rows and columns."""
        couplings = precision[self._rivals_of[:, None, :, None], self._rivals_of[None, :, None, :]]
        return couplings[self.chosen[self._pattern.rows], self.chosen[self._pattern.indices]]

    def bounds(self, extra: Array) -> tuple[Array, Array]:
        beaten = np.repeat(self.problem.observed[:, None], self.block, axis=1)
        if self.problem.design.available is not None:
            beaten &= self.problem.design.available[self._units[: len(beaten)], self.rivals[: len(beaten)]]
        return self._with_nodes(np.full(beaten.size, -np.inf), np.where(beaten, 0.0, np.inf).ravel())

    def centred(self, utilities: Array) -> Array:
        return utilities - utilities.mean(axis=1, keepdims=True)

    def entries(self, utilities: Array) -> Array:
        return utilities[self._units, self.rivals].reshape(self.rivals.size, *utilities.shape[2:])

    def values(self, utilities: Array) -> Array:
        return self.entries(utilities - utilities[self._units, self.chosen[:, None]])

    def utilities(self, entries: Array) -> Array:
        utilities = np.zeros((len(self.rivals), self.block + 1))
        utilities[self._units, self.rivals] = entries.reshape(self.rivals.shape)
        return self.centred(utilities)

    def precision(self, between_units: Array) -> Array:
        return between_units[:, None, None] * self._coupling

    def summed(self, covariance: Array) -> Array:
        return np.einsum("kab,kab->k", covariance, self._coupling)


class MovingBox(IndexBox):
    """The first utility alone has an error. The others set its bounds."""

    def __init__(self, problem: Problem, pattern: Pattern, parameters: Parameters) -> None:
        super().__init__(problem, pattern)
        self._mean = problem.mean(parameters)

    def _of_outcomes(self, extra: Array) -> tuple[Array, Array]:
        return self.problem.model.bounds_at(self.problem.y, self._mean, extra)  # type: ignore[attr-defined]

    def centred(self, utilities: Array) -> Array:
        return self.utilities(utilities[:, 0])

    def utilities(self, entries: Array) -> Array:
        return np.pad(entries[:, None], ((0, 0), (0, self._mean.shape[1] - 1)))


def latent_box(problem: Problem, pattern: Pattern, parameters: Parameters | None = None) -> IndexBox:
    """With `parameters`, also for the models whose box depends on them."""
    model: Any = problem.model
    if model.multinomial:
        box = ChoiceBox(problem, pattern)
        return box if parameters is None else box.with_errors(model.error_precision(parameters.extra))
    return (
        MovingBox(problem, pattern, parameters) if parameters and model.parts else IndexBox(problem, pattern)
    )
