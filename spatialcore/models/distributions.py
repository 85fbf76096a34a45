"""Distributions of a latent error, under the method names of scipy.stats, which is slow to import and to call."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from spatialcore.common.arrays import Array


class Distribution(Protocol):
    def cdf(self, x: Array, /) -> Array: ...
    def sf(self, x: Array, /) -> Array: ...
    def pdf(self, x: Array, /) -> Array: ...
    def ppf(self, chance: Array, /) -> Array: ...
    def isf(self, chance: Array, /) -> Array: ...


@dataclass(frozen=True)
class _Symmetric:
    cdf: Callable[[Array], Array]
    pdf: Callable[[Array], Array]
    ppf: Callable[[Array], Array]

    def sf(self, x: Array) -> Array:
        return self.cdf(-x)

    def isf(self, chance: Array) -> Array:
        return -self.ppf(chance)


NORMAL = _Symmetric(special.ndtr, lambda x: np.exp(-0.5 * x**2) / np.sqrt(2 * np.pi), special.ndtri)
LOGISTIC = _Symmetric(special.expit, lambda x: special.expit(x) * special.expit(-x), special.logit)


def draw_between(distribution: Distribution, low: Array, high: Array, rng: np.random.Generator) -> Array:
    """One draw within each interval, taken in the nearer tail, where the chances keep their digits."""
    upper, share = low > 0, rng.random(low.shape)
    start, end = (np.where(upper, distribution.sf(x), distribution.cdf(x)) for x in (low, high))
    chance = start + (end - start) * share
    return np.clip(np.where(upper, distribution.isf(chance), distribution.ppf(chance)), low, high)
