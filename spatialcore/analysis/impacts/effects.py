"""One contrast's effects on every unit at one set of parameters, and their derivatives in the coefficients."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np

from spatialcore.analysis.column_blocks import Block, spread
from spatialcore.analysis.impacts.contrasts import Contrast
from spatialcore.analysis.impacts.durbin import own_durbin_effect
from spatialcore.common.arrays import Array
from spatialcore.design import Design
from spatialcore.models.base import Latent, Parameters, spread_through
from spatialcore.problem import Problem

_BATCH = 32


class Start:
    """The map that a change starts from. Contrasts with the same start share this work."""

    def __init__(self, problem: Problem, parameters: Parameters, design: Design, exact: bool = True) -> None:
        self.problem, self.parameters, self.design, self.exact = problem, parameters, design, exact
        self.latent = problem.latent(parameters, design, exact=exact)
        self.durbin_matrix = problem.layout.durbin_matrix(problem.space.W)
        self._expected_gradient: Array | None = None

    def _after(self, shift: Array | float) -> Latent:
        # Column by column in memory, sums over a few classes are several times quicker.
        return replace(self.latent, mean=np.add(self.latent.mean, shift, order="F"))

    def moved(self, shift: Array) -> "Start":
        """The same map with its latent mean shifted, for the expected values and their slopes."""
        twin = copy(self)
        twin.latent, twin._expected_gradient = self._after(shift), None
        for kept in ("expected", "slopes"):
            vars(twin).pop(kept, None)
        return twin

    def expected_after(self, shift: Array | float) -> Array:
        return self.problem.model.expected(self._after(shift), self.parameters.extra, self.design)

    def slopes_after(self, shift: Array | float) -> Array:
        return self.problem.model.slopes(self._after(shift), self.parameters.extra, self.design)

    @cached_property
    def expected(self) -> Array:
        return self.expected_after(0.0)

    @cached_property
    def slopes(self) -> Array:
        return self.slopes_after(0.0)

    @cached_property
    def own_effect(self) -> Array:
        """S_ii, a column for each rho."""
        return np.column_stack(
            [self.problem.space.own_effect(rho, self.exact) for rho in self.parameters.rho]
        )

    @cached_property
    def own_lag_effect(self) -> Array:
        """(S W)_ii, likewise, with the Durbin terms' own weights for W if they have any."""
        space, own = self.problem.space, self.problem.layout.durbin_weights
        return np.column_stack(
            [own_durbin_effect(space, own, rho, self.exact) for rho in self.parameters.rho]
        )

    @cached_property
    def reach(self) -> Block:
        """S X: the latent mean's derivative in the coefficients."""
        return spread([Block.whole(self.design)], self.problem.space, self.parameters.rho)[0]

    def gradient(self, slopes: Array, directions: Array) -> Array:
        """Of a sum over units with these slopes in the mean: outcomes by coefficients, then by `directions`."""
        return np.hstack([self.reach.gradient(slopes), np.tensordot(slopes, directions, ([0, 2], [0, 1]))])

    def expected_gradient(self, directions: Array) -> Array:
        if self._expected_gradient is None:
            self._expected_gradient = self.gradient(self.slopes, directions)
        return self._expected_gradient

    def bend(self, direction: Array, coarse: bool) -> Array:
        """The derivative of `slopes` along a shift of the mean, which stands in for a Hessian of every unit."""
        sigma = self.parameters.extra[0] if self.problem.model.has_sigma else 1.0
        length = np.linalg.norm(direction / (self.latent.scale * sigma), axis=1, keepdims=True)
        step = (0.05 if coarse else 1e-6) / np.where(length > 0, length, 1.0)
        if coarse:
            return (self.slopes_after(step * direction) - self.slopes_after(-step * direction)) / (
                2 * step[:, None]
            )
        return (self.slopes_after(step * direction) - self.slopes) / step[:, None]


class Effects:
    """`direct` is what a unit feels when it alone changes, and `total` when every unit does: units by outcomes."""

    def __init__(self, start: Start, contrast: Contrast, reach: list[Block]) -> None:
        self.start, self.contrast, self._reach = start, contrast, reach
        parameters = start.parameters
        self.own_slope, self.durbin_slope = (
            block.index(parameters.beta) for block in (contrast.own, contrast.durbin)
        )
        self.own_shift = start.own_effect * self.own_slope
        if contrast.durbin.design.size:
            self.own_shift = self.own_shift + start.own_lag_effect * self.durbin_slope
        self.all_shift = reach[0].index(parameters.beta) + reach[1].index(parameters.beta)
        self.spills = bool(parameters.rho.any() or contrast.durbin.design.size)

    @cached_property
    def direct(self) -> Array:
        return self._response(self.own_shift)

    @cached_property
    def total(self) -> Array:
        return self._response(self.all_shift) if self.spills else self.direct

    def nudged(self, part: Literal["mean", "own", "all"], shift: Array) -> "Effects":
        """With one of the three things moved that set each unit's effects: its latent mean, or either shift of it."""
        twin = copy(self)
        if part == "mean":
            twin.start = self.start.moved(shift)
        elif part == "own":
            twin.own_shift = self.own_shift + shift
        else:
            twin.all_shift = self.all_shift + shift
        if part != "all":
            vars(twin).pop("direct", None)
        if part != "own" or not self.spills:
            vars(twin).pop("total", None)
        return twin

    def _response(self, shift: Array) -> Array:
        if self.contrast.finite:
            return self.start.expected_after(shift) - self.start.expected
        return np.einsum("iok,ik->io", self.start.slopes, shift)

    def gradients(self, coarse: bool, directions: Array) -> tuple[Array, Array]:
        """Of the sums of `direct` and of `total`: outcomes by coefficients, then by `directions` of the mean."""
        start, contrast, size = self.start, self.contrast, self.start.design.size

        def through_mean(shift: Array) -> tuple[Array, Array]:
            if not contrast.finite:
                return start.slopes, start.gradient(start.bend(shift, coarse), directions)
            slopes = start.slopes_after(shift)
            return slopes, start.gradient(slopes - start.slopes, directions)

        slopes, direct = through_mean(self.own_shift)
        direct[:, :size] += self.through_own_shift(slopes)
        if not self.spills:
            return direct, direct
        slopes, total = through_mean(self.all_shift)
        total[:, :size] += self.through_all_shift(slopes)
        return direct, total

    def through_own_shift(self, slopes: Array) -> Array:
        """The gradient in the coefficients of sums with these slopes in `own_shift`."""
        gradient = self.contrast.own.gradient(slopes * self.start.own_effect[:, None])
        if self.contrast.durbin.design.size:
            gradient += self.contrast.durbin.gradient(slopes * self.start.own_lag_effect[:, None])
        return gradient

    def through_all_shift(self, slopes: Array) -> Array:
        return self._reach[0].gradient(slopes) + self._reach[1].gradient(slopes)

    def response_to_others(self, outcome: int) -> Array:
        """g for one outcome, units by utilities.

        For a finite change it is the secant slope across the others' shift, which shares out each unit's
        spill-in exactly among those who cause it.
        """
        if not self.contrast.finite or not self.spills:
            return self.start.slopes[:, outcome]
        shift = self.all_shift - self.own_shift
        slopes = self.start.slopes_after(self.own_shift + shift / 2)[:, outcome]
        missing = (self.total - self.direct)[:, outcome] - (slopes * shift).sum(axis=1)
        length = (shift**2).sum(axis=1)
        measurable = length > 1e-16 * (self.own_shift**2).sum(axis=1).mean()
        return (
            slopes + shift * np.divide(missing, length, out=np.zeros_like(length), where=measurable)[:, None]
        )

    def spill_out(self, outcome: int) -> Array:
        """Each column's sum, less its diagonal entry."""
        start, response = self.start, self.response_to_others(outcome)
        space = start.problem.space
        back = spread_through(space, start.parameters.rho, response, transpose=True)
        caused = (back - response * start.own_effect) * self.own_slope
        if self.contrast.durbin.design.size:
            caused += (start.durbin_matrix.T @ back - response * start.own_lag_effect) * self.durbin_slope
        return caused.sum(axis=1)

    def shift_from(self, unit: int) -> Array:
        """What one unit's change does to every unit's latent mean."""
        space = self.start.problem.space
        alone = (np.arange(space.size) == unit)[:, None]
        source = alone * self.own_slope + self.start.durbin_matrix @ (alone * self.durbin_slope)
        return spread_through(space, self.start.parameters.rho, source)

    def column(self, unit: int, outcome: int) -> Array:
        """What one unit's change does to every unit."""
        felt = (self.response_to_others(outcome) * self.shift_from(unit)).sum(axis=1)
        felt[unit] = self.direct[unit, outcome]
        return felt


def effects_of(
    problem: Problem, parameters: Parameters, contrasts: Sequence[Contrast], exact: bool = True
) -> Iterator[Effects]:
    """Each contrast's effects in turn, sharing solves and starting maps."""
    space, lag = problem.space, problem.layout.durbin_matrix(problem.space.W)
    starts: dict[int, Start] = {}
    for first in range(0, len(contrasts), _BATCH):
        batch = contrasts[first : first + _BATCH]
        reach = spread(
            [part for one in batch for part in (one.own, one.durbin.lagged(lag))], space, parameters.rho
        )
        for k, contrast in enumerate(batch):
            if id(contrast.start) not in starts:
                # Today's map comes up again and again; a category's reference map only for its own levels.
                starts = {key: start for key, start in starts.items() if start.design is problem.design}
                starts[id(contrast.start)] = Start(problem, parameters, contrast.start, exact)
            yield Effects(starts[id(contrast.start)], contrast, reach[2 * k : 2 * k + 2])
