"""Ranked classes whose widths vary with the variables: the generalised ordered probit.

    y* = rho W y* + X b + e,    y_i = k  where  c_i,k-1 < y*_i <= c_ik,    c_i0 = 0,  c_ik = c_i,k-1 + h(x_i' g_k)

h is the identity, bent just above zero so that no class has a negative chance. Only y* has a lag: a class's width
depends on the unit's own variables.
"""

from typing import Any

import numpy as np

from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.design import Design
from spatialcore.models.base import Latent
from spatialcore.models.classes import ClassModel
from spatialcore.models.distributions import NORMAL
from spatialcore.models.ordered import Ordered
from spatialcore.models.traits import BY_LIKELIHOOD

_NARROW = 0.05


def widths(index: Array) -> tuple[Array, Array]:
    """h and its derivative."""
    shrunk = _NARROW / (2 * _NARROW - np.minimum(index, _NARROW))
    return np.where(index < _NARROW, _NARROW * shrunk, index), shrunk**2


def cut_points(index: Array) -> Array:
    """Units by boundaries, from the index of each inner class's width."""
    return np.pad(widths(index)[0].cumsum(axis=1), ((0, 0), (1, 0)))


def class_bounds(y: Array, index: Array) -> tuple[Array, Array]:
    cuts = np.pad(cut_points(index), ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    return cuts[np.arange(len(y)), y], cuts[np.arange(len(y)), y + 1]


class GeneralisedOrderedProbit(Ordered):
    name = "generalised-ordered-probit"
    aliases = ("generalized-ordered-probit",)
    title = "Ranked classes, each step with its own effects (generalised ordered probit)"
    when = "Classes with an order, where a variable matters more at some steps than at others."
    link = "probit"
    distribution = NORMAL
    estimators = BY_LIKELIHOOD
    modules = {"ml": "generalised"}
    work = {"ml": (90, 100)}
    family = assumes = relaxed = None
    has_cuts = False
    normal_errors = True

    def __init__(self, outcomes: tuple[Any, ...]) -> None:
        if len(outcomes) < 3:
            raise InputError(
                "With two classes there is only one step, so nothing to generalise. Use the probit model."
            )
        self.outcomes = outcomes
        self.parts = ("", *(f"width:{label}" for label in outcomes[1:-1]))
        self.free = tuple(range(len(self.parts)))

    def rho_by_utility(self, rho: Array) -> Array:
        return np.pad(rho, (0, len(self.parts) - 1))

    def edges(self, latent: Latent, extra: Array) -> Array:
        return (cut_points(latent.mean[:, 1:]) - latent.mean[:, :1]) / latent.scale

    def slopes(self, latent: Latent, extra: Array, design: Design) -> Array:
        steps = len(self.parts)
        by_utility = np.column_stack([np.full(len(latent.mean), -1.0), widths(latent.mean[:, 1:])[1]])
        density = self.pdf(self.edges(latent, extra)) / latent.scale
        below = density[:, :, None] * np.tri(steps) * by_utility[:, None, :]
        return np.diff(below, axis=1, prepend=0.0, append=0.0)

    def outcome(self, latent: Latent, field: Array, extra: Array, design: Design) -> Array:
        return (field[:, :1] > self.edges(latent, extra)).sum(axis=1)

    def bounds_at(self, y: Array, mean: Array, extra: Array) -> tuple[Array, Array]:
        return class_bounds(y, mean[:, 1:])

    def support(self, y: Array) -> dict[str, Array]:
        return ClassModel.support(self, y)
