"""Carry the estimates' uncertainty into anything computed from them.

A Bayesian fit uses its posterior draws. Any other uses the delta method, which needs no draws and adds no noise.
"""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtri

from spatialcore.common.arrays import Array
from spatialcore.common.errors import FitError, InputError
from spatialcore.common.progress import Progress, silent
from spatialcore.estimators.estimate import RHO_LIMIT
from spatialcore.fitting.results import Fit
from spatialcore.models.base import Parameters, spread_through

WORKING = "Working out the intervals"
# Posterior draws in use: fewer on a large layer, where each costs a factorisation.
_FEWEST_DRAWS, _MOST_DRAWS, _UNITS_TIMES_DRAWS = 200, 1000, 2_000_000
_TANGENT = 1e-6
_FIELD_DRAWS = 64
_DRAWS_AT_ONCE = 16

# Impacts, a unit's intervals and scenarios all ask. They are large, so only one fit's are kept.
_latest_directions: WeakKeyDictionary[Fit, Array] = WeakKeyDictionary()
_lock = threading.Lock()


@dataclass(frozen=True, eq=False)
class Uncertain:
    """An estimate and, along a last axis, how it departs from that value.

    The departures are one for each posterior draw, or else for one standard error of each independent
    combination of the parameters.
    """

    value: Array
    departures: Array
    posterior: bool = False

    def map(self, function: Callable[[Array], Array]) -> "Uncertain":
        """A smooth function of the estimate. It must leave its argument's last axis alone."""
        size = 1.0 if self.posterior else _TANGENT
        centre = self.value[..., None]
        with np.errstate(divide="ignore", invalid="ignore"):
            value = function(centre)
            departures = (function(centre + size * self.departures) - value) / size
        return Uncertain(value[..., 0], departures, self.posterior)

    def bounds(self, confidence: float = 0.95) -> tuple[Array, Array]:
        margin = normal_margin(confidence)
        if self.posterior:
            low, high = np.quantile(self.departures, [(1 - confidence) / 2, (1 + confidence) / 2], axis=-1)
            return self.value + low, self.value + high
        se = np.linalg.norm(self.departures, axis=-1)
        return self.value - margin * se, self.value + margin * se


def normal_margin(confidence: float) -> float:
    """Half an interval's width, in standard errors."""
    if not 0 < confidence < 1:
        raise InputError(f"The confidence of an interval lies between 0 and 1, like 0.95, not {confidence}.")
    return float(ndtri((1 + confidence) / 2))


def covariance_root(fit: Fit) -> Array:
    """L with L L' the covariance: a Jacobian times L gives the departures.

    With a place effect, the Jacobian goes on past the parameters, with a column for each of `place_directions`.
    """
    root = fit.estimate.covariance_root()
    if fit.field is None:
        return root
    count = root.shape[1] + _FIELD_DRAWS
    return np.vstack([np.pad(root, ((0, 0), (0, _FIELD_DRAWS))), np.eye(count)])


def place_directions(fit: Fit) -> Array:
    """Independent ways in which the place effect may be off, each by one standard error: units by utilities by ways.

    The first move with the parameters; the rest are seeded draws of what is unsure even when those are known.
    """
    if fit.field is None:
        return np.zeros((fit.n, fit.problem.design.utilities, 0))
    posterior, rng = fit.field.posterior, np.random.default_rng(fit.specification.seed)
    drawn = [posterior.departures(_DRAWS_AT_ONCE, rng) for _ in range(_FIELD_DRAWS // _DRAWS_AT_ONCE)]
    following = posterior.slopes @ fit.estimate.covariance_root()
    return fit.field.on_units(np.dstack([following, np.dstack(drawn) / np.sqrt(_FIELD_DRAWS)]))


def mean_directions(fit: Fit) -> Array:
    """What `place_directions` do to the latent mean."""
    if fit.field is None:
        return place_directions(fit)
    with _lock:
        if (found := _latest_directions.get(fit)) is not None:
            return found
    found = spread_through(fit.problem.space, fit.parameters.rho, place_directions(fit))
    found.flags.writeable = False
    with _lock:
        _latest_directions.clear()
        _latest_directions[fit] = found
    return found


def parameter_draws(fit: Fit, count: int, rng: np.random.Generator) -> Iterator[Parameters]:
    """Parameters drawn from the estimates' distribution, each with a place effect that goes with it."""
    problem, centre, root = fit.problem, fit.estimate.values, fit.estimate.covariance_root()
    if fit.estimate.draws is not None:
        yield from map(problem.unpack, rng.choice(fit.estimate.draws.reshape(-1, len(centre)), count))
        return
    if not np.isfinite(root).all():
        raise FitError("This fit has no standard errors, so its uncertainty is unknown. Try a simpler model.")
    for done in range(0, count, _DRAWS_AT_ONCE):
        moves = root @ rng.standard_normal((len(root), min(_DRAWS_AT_ONCE, count - done)))
        if fit.field is not None:
            posterior = fit.field.posterior
            fields = fit.field.on_units(posterior.slopes @ moves + posterior.departures(moves.shape[1], rng))
        for k, values in enumerate(centre + moves.T):
            values[problem.spatial] = np.clip(values[problem.spatial], -RHO_LIMIT, RHO_LIMIT)
            drawn = problem.unpack(values)
            yield drawn if fit.field is None else replace(drawn, place=fit.field.mean + fields[:, :, k])


def has_kinks(fit: Fit) -> bool:
    """Simulated shares bend wherever a use enters a cell, so a difference of their slopes must span many bends."""
    return fit.problem.model.kind == "shares"


def nudge_size(fit: Fit) -> float:
    """For differences of impacts, in standard errors."""
    return 0.2 if has_kinks(fit) else 1e-5


def nudges(fit: Fit, first: int = 0, size: float = 1e-5) -> Iterator[tuple[int, float, Parameters]]:
    """Each uncertain parameter from `first` on: its position, a step of `size` standard errors, and the result."""
    problem, values = fit.problem, fit.estimate.values
    # The place effect's own parameters act only through its field.
    last = problem.spatial.stop + len(problem.model.extra_names)
    for position, se in list(enumerate(fit.bse))[first:last]:
        if not se > 0:
            continue
        step = size * se
        if problem.spatial.start <= position < problem.spatial.stop:
            step = -np.copysign(size * min(se, 1 - abs(values[position])), values[position])
        moved = values.copy()
        moved[position] += step
        yield position, moved[position] - values[position], fit.unpack(moved)


def over_posterior(
    fit: Fit, value: Array, function: Callable[[Parameters], Array], progress: Progress, dtype: type = float
) -> Uncertain:
    """`function` at evenly spaced posterior draws."""
    assert fit.estimate.draws is not None
    draws = fit.estimate.draws.reshape(-1, len(fit.estimate.values))
    count = min(len(draws), int(np.clip(_UNITS_TIMES_DRAWS // fit.n, _FEWEST_DRAWS, _MOST_DRAWS)))
    departures: Array = np.empty((*value.shape, count), dtype=dtype)
    for k, row in enumerate(np.linspace(0, len(draws) - 1, count).astype(int)):
        progress(k / count, WORKING)
        departures[..., k] = function(fit.problem.unpack(draws[row])) - value
    return Uncertain(value, departures, posterior=True)


def uncertain(
    fit: Fit, function: Callable[[Parameters, bool], Array], progress: Progress = silent
) -> Uncertain:
    """Any small result, `function(parameters, exact)`, at one evaluation for each parameter or draw."""
    value = function(fit.parameters, True)
    if fit.estimate.draws is not None:
        return over_posterior(fit, value, lambda parameters: function(parameters, False), progress)
    root, directions, parameters = covariance_root(fit), place_directions(fit), fit.parameters
    size, coefficients = nudge_size(fit), fit.problem.design.size
    departures = np.zeros((*value.shape, root.shape[1]))
    if not np.isfinite(root).all():
        return Uncertain(value, departures + np.nan)
    # Coefficients move together, along the root: one of a trend surface's alone would move the index without bound.
    for k, column in enumerate(root.T):
        progress(k / root.shape[1], WORKING)
        place = None if parameters.place is None else parameters.place + size * directions[:, :, k]
        moved = replace(parameters, beta=parameters.beta + size * column[:coefficients], place=place)
        departures[..., k] = (function(moved, True) - value) / size
    for position, step, moved in nudges(fit, coefficients, size):
        departures += (function(moved, True) - value)[..., None] / step * root[position]
    return Uncertain(value, departures)
