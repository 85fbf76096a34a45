"""Hold the region's totals: one constant a class, added everywhere, until they meet a target."""

from dataclasses import dataclass

import numpy as np

from spatialcore.analysis.scenarios.plan import Scenario
from spatialcore.analysis.scenarios.sides import World
from spatialcore.analysis.wording import rounded
from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.common.labels import find_label
from spatialcore.common.progress import Progress
from spatialcore.problem import Problem

_TOLERANCE, _GOOD_ENOUGH = 1e-12, 1e-8
_STEPS, _HALVINGS = 60, 30
_LONGEST_STEP = 2.0  # latent standard deviations; further, a class may saturate and lose its slope


@dataclass(frozen=True, eq=False)
class Target:
    weights: Array  # what each unit counts for
    growth: Array  # for each outcome; NaN for those that make room
    adds_up: bool

    @classmethod
    def of(cls, problem: Problem, plan: Scenario, weights: Array) -> "Target":
        outcomes = problem.model.outcomes
        growth = np.full(len(outcomes), np.nan)
        for label, rate in plan.growth:
            growth[outcomes.index(find_label(label, outcomes, "possible outcome"))] = rate
        adds_up = problem.model.kind != "amount"
        if (growth <= -1).any():
            raise InputError("A growth target must be above -100%. To remove a use, forbid it.")
        if adds_up and not np.isnan(growth).any():
            raise InputError(
                "The land is fixed, so leave at least one use without a growth target, to make room."
            )
        return cls(weights, growth, adds_up)

    def totals(self, today: Array) -> Array:
        """The target, from today's expected totals."""
        change = today * np.nan_to_num(self.growth)
        if self.adds_up:
            room = np.where(np.isnan(self.growth), today, 0.0)
            if change.sum() >= room.sum():
                raise InputError("That growth needs more than all the other uses hold. Lower the target.")
            change -= change.sum() * room / room.sum()
        return today + change

    def slopes(self, today: Array) -> Array:
        """d target / d today."""
        sizes = 1e-6 * np.where(today != 0, np.abs(today), 1.0)
        moves = [self.totals(today + step) - self.totals(today - step) for step in np.diag(sizes)]
        return np.column_stack(moves) / (2 * sizes)

    def response(self, world: World, gaps: Array) -> Array:
        """The move of the levers that closes these gaps in the totals, to first order."""
        slopes = np.tensordot(self.weights, world.lever_slopes, 1)
        return np.linalg.lstsq(slopes, gaps, rcond=1e-9)[0]

    def reach(self, world: World, today: World, progress: Progress) -> World:
        """Newton's method, with steps halved until the gap narrows."""
        wanted = self.totals(self.weights @ today.expected)
        size = (self.weights @ np.abs(today.expected)).sum() or 1.0

        def gap(candidate: World) -> float:
            with np.errstate(all="ignore"):
                if self.adds_up and candidate.expected.min() < -1e-12:  # cut points out of order
                    return np.inf
                return float(np.linalg.norm(wanted - self.weights @ candidate.expected)) / size

        for _ in range(_STEPS):
            if (before := gap(world)) < _TOLERANCE:
                break
            progress(0.5, "Holding the totals")
            step = self.response(world, wanted - self.weights @ world.expected)
            if self.adds_up:
                step /= max(1.0, np.abs(step).max() / (_LONGEST_STEP * world.latent.scale.mean()))
            tries = (world.moved(step / 2**halvings) for halvings in range(_HALVINGS))
            better = next((candidate for candidate in tries if gap(candidate) < before), None)
            if better is None:
                break
            world = better
        if not gap(world) < _GOOD_ENOUGH:
            reached = self.weights @ world.expected
            worst = int(np.argmax((wanted - reached) / np.maximum(np.abs(wanted), 1e-300)))
            raise InputError(
                f"The totals cannot be held: '{world.problem.model.outcomes[worst]}' reaches only "
                f"{rounded(100 * reached[worst] / wanted[worst])}% of its target, because too little is left open "
                "to it. Make the area smaller, change the target, or let the totals move."
            )
        return world
