"""The field at a problem's units, and how unsure it is."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spatialcore.common.arrays import Array
from spatialcore.estimators.place.posterior import FieldPosterior
from spatialcore.models.base import Parameters, spread_through
from spatialcore.problem import Problem


@dataclass(frozen=True, eq=False)
class FieldAtUnits:
    """The problem may hold other rows than those fitted, such as one period's, on the same lattice."""

    posterior: FieldPosterior
    problem: Problem
    rho: Array

    def on_units(self, nodes: Array) -> Array:
        """Nodes by fields (by anything more) as units by utilities; the base class has no field."""
        assert self.problem.place is not None
        flat = self.problem.place.to_units @ nodes.reshape(len(nodes), -1)
        return self._by_utility(flat.reshape(-1, *nodes.shape[1:]))

    def _by_utility(self, values: Array) -> Array:
        design = self.problem.design
        whole = np.zeros((len(values), design.utilities, *values.shape[2:]))
        whole[:, design.free] = values
        return whole

    @cached_property
    def mean(self) -> Array:
        return self.on_units(self.posterior.mean)

    @cached_property
    def sd(self) -> Array:
        assert self.problem.place is not None
        return self._by_utility(self.posterior.sd_at_sites[self.problem.place.site])

    @cached_property
    def variance(self) -> Array:
        """Of the latent mean. The field's error is smooth, so neighbours pass it on as if they shared it whole."""
        return spread_through(self.problem.space, self.rho, self.sd) ** 2

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return self.mean[..., None] + self.on_units(self.posterior.departures(count, rng))

    def added_to(self, parameters: Parameters) -> Parameters:
        return replace(parameters, place=self.mean, place_doubt=self)
