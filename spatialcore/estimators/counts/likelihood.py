"""Each unit's log-likelihood in its index t: the count part, any zero part, and log alpha if there is one."""

from typing import NamedTuple, cast

import numpy as np
from scipy import special

from spatialcore.common.arrays import Array
from spatialcore.estimators.marginal.families import Family
from spatialcore.models.counts import Count, log_chance_of_none, rate

_LONGEST_SUM = 4096


class Taylor(NamedTuple):
    value: Array
    score: Array  # units by entries
    curvature: Array  # minus the second derivatives


def count_part(y: Array, mean: Array, alpha: float) -> Taylor:
    """The negative binomial's log chance, in the log mean and log alpha. It keeps its digits as alpha nears zero."""
    q = alpha * mean
    log_none, damped = log_chance_of_none(mean, alpha), mean / (1 + q)
    rising, slope, bend = _rising_sums(y, alpha)
    value = rising + special.xlogy(y, damped) + log_none - special.gammaln(y + 1)
    by_mean, pushed = (y - mean) / (1 + q), (1 + alpha * y) * damped
    score = np.column_stack([by_mean, slope - log_none - pushed])
    curvature = np.empty((len(y), 2, 2))
    curvature[:, 0, 0] = pushed / (1 + q)
    curvature[:, 0, 1] = curvature[:, 1, 0] = by_mean * alpha * damped
    curvature[:, 1, 1] = -bend - log_none - damped * (1 - alpha * y + alpha * pushed)
    return Taylor(value, score, curvature)


def _rising_sums(y: Array, alpha: float) -> Array:
    """The sum over j < y of log(1 + j alpha), and its two derivatives in log alpha."""
    if not alpha:
        return np.zeros((3, len(y)))
    summed = np.minimum(y, _LONGEST_SUM).astype(int)
    x = alpha * np.arange(summed.max())
    terms = np.stack([np.log1p(x), x / (1 + x), x / (1 + x) ** 2])
    sums = np.pad(terms.cumsum(axis=1), ((0, 0), (1, 0)))[:, summed]
    if (large := y > summed).any():
        size, more = 1 / alpha, y[large] - _LONGEST_SUM
        start, end = size + _LONGEST_SUM, size + y[large]
        first = size * (special.digamma(end) - special.digamma(start))
        second = size**2 * (special.polygamma(1, start) - special.polygamma(1, end))
        log_rise = special.gammaln(more) - special.betaln(start, more) + more * np.log(alpha)
        sums[:, large] += [log_rise, more - first, first - second]
    return sums


def _outer(score: Array) -> Array:
    return score[:, :, None] * score[:, None, :]


class Counts(Family):
    @property
    def entries(self) -> int:
        return self.design.utilities + self.model.overdispersed

    def alpha(self, t: Array) -> float:
        return float(np.exp(t[0, -1])) if self.model.overdispersed else 0.0

    def derivatives(self, t: Array, y: Array | None = None) -> Taylor:
        y = self.y if y is None else y
        mean, alpha = rate(t[:, 0], self.design), self.alpha(t)
        part = self._placed(count_part(y, mean, alpha))
        if self.model.zeros == "inflated":
            return self._inflated(part, t[:, 1], y == 0)
        if self.model.zeros == "hurdle":
            none = self._placed(count_part(np.zeros(len(y)), mean, alpha))
            return self._hurdle(part, none, rate(t[:, 1], self.design), y > 0)
        return part

    def information(self, t: Array) -> Array:
        """Every count above zero has the count part's score, moved by the slope of the log lift."""
        mean, alpha, zeros = rate(t[:, 0], self.design), self.alpha(t), np.zeros(len(t))
        own = np.zeros((len(t), 2, 2))
        own[:, 0, 0] = mean / (1 + alpha * mean)
        if alpha:
            own[:, 1, 1] = _alpha_information(mean, alpha)
        none = count_part(zeros, mean, alpha)
        none = self._placed(none._replace(curvature=own))
        at_zero = self.derivatives(t, zeros)
        lift, moved = self.lift(t)
        chance = np.exp(none.value)[:, None, None]
        crossed = none.score[:, :, None] * moved[:, None, :]
        above = none.curvature - chance * (_outer(none.score) + crossed + crossed.mT)
        above -= np.expm1(none.value)[:, None, None] * _outer(moved)
        return lift[:, None, None] * above + np.exp(at_zero.value)[:, None, None] * _outer(at_zero.score)

    def lift(self, t: Array) -> tuple[Array, Array]:
        """The model's lift, and its log's derivatives in every entry."""
        ones = np.ones(len(t))
        plain = self._placed(count_part(ones, rate(t[:, 0], self.design), self.alpha(t)))
        lift, _ = cast(Count, self.model).lift(t[:, : self.design.utilities], self.alpha(t), self.design)
        return lift, self.derivatives(t, ones).score - plain.score

    def moments(self, t: Array) -> tuple[Array, Array, Array]:
        """Each count's mean and variance, and the mean's derivatives in t."""
        mean, (lift, by_entry) = rate(t[:, 0], self.design), self.lift(t)
        by_entry[:, 0] += 1
        expected = lift * mean
        variance = expected * (1 + (1 + self.alpha(t) - lift) * mean)
        return expected, np.maximum(variance, 1e-12 * expected), expected[:, None] * by_entry

    def _placed(self, part: Taylor) -> Taylor:
        """From the count part's two entries to the model's."""
        to_entries = np.eye(self.entries)[[0, -1]] * [[1], [self.model.overdispersed]]
        curvature = part.curvature.reshape(-1, 4) @ np.kron(to_entries, to_entries)
        return Taylor(part.value, part.score @ to_entries, curvature.reshape(-1, self.entries, self.entries))

    def _inflated(self, part: Taylor, odds: Array, zero: Array) -> Taylor:
        barred = np.where(zero, special.expit(odds - part.value), 0.0)  # the chance, given the count
        prior = special.expit(odds)
        value = np.where(zero, np.logaddexp(odds, part.value), part.value) + special.log_expit(-odds)
        score, contrast = (1 - barred)[:, None] * part.score, -part.score
        score[:, 1], contrast[:, 1] = barred - prior, 1.0
        curvature = (1 - barred)[:, None, None] * (part.curvature - barred[:, None, None] * _outer(contrast))
        curvature[:, 1, 1] += prior * (1 - prior)
        return Taylor(value, score, curvature)

    def _hurdle(self, part: Taylor, none: Taylor, first: Array, some: Array) -> Taylor:
        chance = -np.expm1(none.value)
        odds = np.exp(none.value) / chance
        score = (part.score + odds[:, None] * none.score) * some[:, None]
        curvature = part.curvature + odds[:, None, None] * (
            none.curvature - _outer(none.score) / chance[:, None, None]
        )
        curvature *= some[:, None, None]
        passes = -np.expm1(-first)
        pull = first * np.exp(-first) / passes
        score[:, 1] = np.where(some, pull, -first)
        curvature[:, 1, 1] = np.where(some, pull * (first + pull - 1), first)
        return Taylor(np.where(some, part.value - np.log(chance) + np.log(passes), -first), score, curvature)


def _alpha_information(mean: Array, alpha: float) -> Array:
    """The variance of log alpha's score. It has no closed form, so it is summed on a grid of means."""
    logs = np.log(np.clip(mean, 1e-6, 1e12))
    grid, found = np.linspace(logs.min(), logs.max() + 1e-6, 40), []
    for m in np.exp(grid):
        spread = np.sqrt(m + alpha * m**2)
        far = np.geomspace(max(m - 8 * spread, 1.0), m + 10 * spread + 20 * alpha * m + 10, 400)
        counts = np.union1d(np.arange(40), far.round())
        part = count_part(counts, np.full(len(counts), m), alpha)
        weights = np.exp(part.value) * np.gradient(counts)
        found.append(max(weights @ part.score[:, 1] ** 2, 1e-300))
    return np.exp(np.interp(logs, grid, np.log(found)))
