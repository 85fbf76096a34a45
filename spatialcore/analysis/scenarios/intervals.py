"""How sure a scenario's change is. Both sides always share the same parameters."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spatialcore.analysis.blocks import Block, spread
from spatialcore.analysis.scenarios.totals import Target
from spatialcore.analysis.scenarios.worlds import World
from spatialcore.analysis.uncertainty import WORKING, Uncertain, covariance_root, nudges
from spatialcore.arrays import Array
from spatialcore.models.base import Parameters
from spatialcore.progress import Progress, silent
from spatialcore.results import Fit

_CHUNK_ENTRIES = 1_000_000


class Drawn:
    """The change at every unit for each posterior draw."""

    def __init__(self, change: Uncertain) -> None:
        self.change = change

    def summed(self, rows: Array, weights: Array) -> Array:
        return np.tensordot(weights[rows], self.change.departures[rows], 1)

    def bounds(self, confidence: float, progress: Progress) -> tuple[Array, Array]:
        return self.change.bounds(confidence)


class _Side:
    """One world's derivative in the parameters, kept in factors: in full it is units by outcomes by parameters."""

    def __init__(self, world: World, count: int) -> None:
        self.world = world
        self.reach = spread([Block.whole(world.setting.design)], world.problem.space, world.parameters.rho)[0]
        self.others = np.zeros(
            (*world.expected.shape, count - self.reach.size)
        )  # rho, lambda and the model's own
        self.levers: Array | None = None  # how they must move with each parameter for the totals to stay held

    def summed(self, rows: Array, weights: Array) -> Array:
        weights = weights[rows]
        reach = replace(self.reach, design=self.reach.design.take(rows))
        by_coefficient = reach.gradient(self.world.slopes[rows] * weights[:, None, None])
        jacobian = np.hstack([by_coefficient, np.tensordot(weights, self.others[rows], 1)])
        if self.levers is not None:
            jacobian += np.tensordot(weights, self.world.lever_slopes[rows], 1) @ self.levers
        return jacobian

    def by_unit(self, rows: slice) -> Array:
        jacobian = np.concatenate([self.reach.jacobian(self.world.slopes, rows), self.others[rows]], axis=2)
        return jacobian if self.levers is None else jacobian + self.world.lever_slopes[rows] @ self.levers


class Linearised:
    """The delta method. `worlds` are today, the baseline and the scenario; `at_rest` makes them anew."""

    def __init__(
        self,
        fit: Fit,
        worlds: tuple[World, World, World],
        at_rest: Callable[[Parameters], tuple[World, World]],
        target: Target | None,
        progress: Progress = silent,
    ) -> None:
        count, first = len(fit.estimate.values), fit.problem.design.size
        sides = {world: _Side(world, count) for world in dict.fromkeys(worlds)}
        today, self.baseline, self.scenario = (sides[world] for world in worlds)
        for position, step, parameters in nudges(fit, first):
            progress((position - first) / (count - first), WORKING)
            unchanged, changed = at_rest(parameters)
            for side in sides.values():
                moved = (changed if side is self.scenario else unchanged).moved(side.world.levers)
                side.others[:, :, position - first] = (moved.expected - side.world.expected) / step
        if target is not None:
            everyone = np.arange(fit.n)
            wanted = target.slopes(target.weights @ today.world.expected) @ today.summed(
                everyone, target.weights
            )
            for side in sides.values():
                if side is not today:
                    side.levers = target.response(side.world, wanted - side.summed(everyone, target.weights))
        self.root = covariance_root(fit)

    def summed(self, rows: Array, weights: Array) -> Array:
        """The departures of the change, summed over some units: outcomes by departures."""
        return (self.scenario.summed(rows, weights) - self.baseline.summed(rows, weights)) @ self.root

    def bounds(self, confidence: float, progress: Progress) -> tuple[Array, Array]:
        change = self.scenario.world.expected - self.baseline.world.expected
        low, high = np.empty_like(change), np.empty_like(change)
        length = max(1, _CHUNK_ENTRIES // (change.shape[1] * len(self.root)))
        for start in range(0, len(change), length):
            progress(start / len(change), WORKING)
            rows = slice(start, start + length)
            jacobian = self.scenario.by_unit(rows) - self.baseline.by_unit(rows)
            departures = np.tensordot(jacobian, self.root, 1)
            low[rows], high[rows] = Uncertain(change[rows], departures).bounds(confidence)
        return low, high
