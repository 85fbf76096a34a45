"""Binary and ordered outcomes: P(y_i = k) = F((c_k - mu_i) / sigma_i) - F((c_k-1 - mu_i) / sigma_i).

The first cut point is zero, so the intercept keeps its meaning and a binary model is the case of two classes.
"""

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from spatialcore.common import yes_no
from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.common.labels import find_label, listing
from spatialcore.design import Design
from spatialcore.formula import Formula
from spatialcore.models.base import Latent
from spatialcore.models.classes import ClassModel, base_class, classes_of
from spatialcore.models.specification import Specification


class OrderedProbit(ClassModel):
    def __init__(self, outcomes: tuple[Any, ...]) -> None:
        self.outcomes = outcomes
        self.extra_names = tuple(
            f"cut:{low}|{high}" for low, high in zip(outcomes[1:], outcomes[2:], strict=False)
        )

    @classmethod
    def read(
        cls, response: pd.DataFrame, formula: Formula, specification: Specification
    ) -> tuple[Self, Array]:
        values = response.iloc[:, 0]
        model = cls(cls._rank(values, classes_of(values), specification))
        return model, model.codes(values)

    @staticmethod
    def _rank(values: pd.Series, classes: tuple[Any, ...], specification: Specification) -> tuple[Any, ...]:
        if specification.order is not None:
            order = tuple(
                find_label(label, classes, f"class of '{values.name}'") for label in specification.order
            )
            if len(order) != len(classes) or set(order) != set(classes):
                raise InputError(f"The order must name each class once: {listing(classes, 20)}.")
            return order
        ranked = isinstance(values.dtype, pd.CategoricalDtype) and values.dtype.ordered
        if ranked or all(isinstance(label, int | float) for label in classes):
            return classes
        raise InputError(
            f"The classes of '{values.name}' are words, and alphabetical order is rarely their real order. "
            f"Set the order of {listing(classes, 20)}, lowest first."
        )

    def cdf(self, x: Array) -> Array:
        return special.ndtr(x)

    def pdf(self, x: Array) -> Array:
        return np.exp(-0.5 * x**2) / np.sqrt(2 * np.pi)

    def from_normal(self, field: Array) -> Array:
        """Standard normal noise mapped to this model's error distribution."""
        return field

    def cuts(self, extra: Array) -> Array:
        """All the class boundaries, from minus to plus infinity."""
        return np.concatenate([[-np.inf, 0.0], extra, [np.inf]])

    def bounds(self, y: Array, extra: Array) -> tuple[Array, Array]:
        """The interval that holds each unit's latent value."""
        cuts = self.cuts(extra)
        return cuts[y], cuts[y + 1]

    def expected(self, latent: Latent, extra: Array, design: Design) -> Array:
        edges = (self.cuts(extra) - latent.mean) / latent.scale
        low, high = edges[:, :-1], edges[:, 1:]
        # In the upper tail, use the symmetry of F so that small probabilities keep their digits.
        side = np.where(low > 0, -1.0, 1.0)
        return side * (self.cdf(side * high) - self.cdf(side * low))

    def slopes(self, latent: Latent, extra: Array, design: Design) -> Array:
        density = self.pdf((self.cuts(extra) - latent.mean) / latent.scale)
        return (-np.diff(density, axis=1) / latent.scale)[:, :, None]

    def outcome(self, latent: Latent, field: Array, extra: Array, design: Design) -> Array:
        value = latent.mean + latent.scale * self.from_normal(field)
        return np.searchsorted(self.cuts(extra)[1:-1], value[:, 0])

    def support(self, y: Array) -> dict[str, Array]:
        if len(self.outcomes) == 2:
            return super().support(y)
        return {
            f"a class above '{self.outcomes[0]}'": y > 0,
            f"a class below '{self.outcomes[-1]}'": y < len(self.outcomes) - 1,
        }


class OrderedLogit(OrderedProbit):
    normal_errors = False

    def cdf(self, x: Array) -> Array:
        return special.expit(x)

    def pdf(self, x: Array) -> Array:
        return special.expit(x) * special.expit(-x)

    def from_normal(self, field: Array) -> Array:
        return special.log_ndtr(field) - special.log_ndtr(-field)


class Probit(OrderedProbit):
    @staticmethod
    def _rank(values: pd.Series, classes: tuple[Any, ...], specification: Specification) -> tuple[Any, ...]:
        if len(classes) > 2:
            raise InputError(
                f"'{values.name}' has {len(classes)} classes, and the {specification.model} model takes two. "
                "Use a multinomial or ordered model, or group the classes into two."
            )
        # Everyone expects the coefficients of a 0/1 or no/yes outcome to point towards 1 or yes.
        by_word = {str(label).lower(): label for label in classes}
        if specification.base is None and (words := tuple(sorted(by_word))) in yes_no.PAIRS:
            return tuple(by_word[word] for word in words)
        ranked = isinstance(values.dtype, pd.CategoricalDtype) and values.dtype.ordered
        if specification.base is None and (
            ranked or all(isinstance(label, int | float) for label in classes)
        ):
            return classes
        return classes if base_class(values, classes, specification.base) == classes[0] else classes[::-1]


class Logit(Probit, OrderedLogit):
    pass
