"""Unordered classes: each unit takes the class with the largest utility among those available to it."""

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from spatialcore.common.arrays import Array
from spatialcore.design import Design
from spatialcore.formula import Formula
from spatialcore.models.base import Latent
from spatialcore.models.classes import ClassModel, base_class, classes_of
from spatialcore.models.specification import Specification
from spatialcore.models.traits import BY_LIKELIHOOD, MARGINAL, ML_BY_PML
from spatialcore.numerics.largest_normal import largest_normal


class Multinomial(ClassModel):
    multinomial = True
    options = ("base",)

    def __init__(self, outcomes: tuple[Any, ...], base: int) -> None:
        self.outcomes = self.alternatives = outcomes
        self.base = base
        self.free = tuple(position for position in range(len(outcomes)) if position != base)

    @classmethod
    def read(
        cls, response: pd.DataFrame, formula: Formula, specification: Specification
    ) -> tuple[Self, Array]:
        values = response.iloc[:, 0]
        classes = classes_of(values)
        model = cls(classes, classes.index(base_class(values, classes, specification.base)))
        return model, model.codes(values)

    def from_normal(self, field: Array) -> Array:
        """Standard normal noise mapped to this model's error distribution."""
        return field

    def utility(self, latent: Latent, design: Design) -> Array:
        """Mean utilities in units of each unit's error; minus infinity where unavailable."""
        scaled = latent.mean / latent.scale
        return scaled if design.available is None else np.where(design.available, scaled, -np.inf)

    def outcome(self, latent: Latent, field: Array, extra: Array, design: Design) -> Array:
        return np.argmax(self.utility(latent, design) + self.from_normal(field), axis=1)


class MultinomialLogit(Multinomial):
    """P_ik is the softmax over k of mu_ik / sigma_i. Conditional and mixed logit differ only in their design."""

    name = "multinomial-logit"
    aliases = ("conditional-logit", "mixed-logit")
    title = "Several classes (multinomial logit)"
    when = "Three or more unranked classes, such as land uses. Variables may differ by alternative."
    link = "logit"
    family = "multinomial logit"
    estimators = {"lag": (*MARGINAL, "smirnov"), "none": ("ml",)}
    modules = ML_BY_PML
    assumes = "independent alternatives"
    relaxed = "correlated-multinomial-probit"
    normal_errors = False

    def from_normal(self, field: Array) -> Array:
        return -np.log(-special.log_ndtr(field))

    def draw_given(
        self, y: Array, latent: Latent, extra: Array, design: Design, rng: np.random.Generator
    ) -> Array:
        """The winner's utility is a Gumbel at the log-sum, and each rival's a Gumbel cut off there."""
        scaled, open_to = latent.mean / latent.scale, self.utility(latent, design)
        top = open_to.max(axis=1, keepdims=True)
        # exp(-utility) is exponential, so a rival's is the winner's plus an exponential of its own.
        waits = rng.standard_exponential(scaled.shape) * np.exp(np.minimum(top - scaled, 700))
        winner = rng.standard_exponential(top.shape) / np.exp(open_to - top).sum(axis=1, keepdims=True)
        waits[np.arange(len(y)), y] = 0.0
        return latent.scale * (top - np.log(waits + winner * np.isfinite(open_to)))

    def expected(self, latent: Latent, extra: Array, design: Design) -> Array:
        return special.softmax(self.utility(latent, design), axis=1)

    def slopes(self, latent: Latent, extra: Array, design: Design) -> Array:
        chance = self.expected(latent, extra, design)
        return (chance / latent.scale)[:, :, None] * (np.eye(len(self.outcomes)) - chance[:, None, :])


class MultinomialProbit(Multinomial):
    """Independent standard normal errors, one for each class, the base included."""

    name = "multinomial-probit"
    title = "Several classes (multinomial probit)"
    when = "Unranked classes. Slower than logit, but learns neighbour influence from how the classes cluster."
    link = "probit"
    estimators = BY_LIKELIHOOD
    logit_twin = "multinomial-logit"
    takes_place_effect = True

    @classmethod
    def block(cls, utilities: int) -> int:
        return utilities - 1

    def error_precision(self, extra: Array) -> Array:
        """Of one unit's errors, as far as their differences tell it."""
        return np.eye(len(self.outcomes)) - 1 / len(self.outcomes)

    def expected(self, latent: Latent, extra: Array, design: Design) -> Array:
        return largest_normal(self.utility(latent, design), False)[0]

    def slopes(self, latent: Latent, extra: Array, design: Design) -> Array:
        return largest_normal(self.utility(latent, design), True)[1] / latent.scale[:, None, :]
