"""What the outcomes say about the field, given the estimates.

An estimate keeps the sites that expectation propagation ended with. One factorisation turns them back into the
field's normal distribution, so a reopened fit gives the same answers as a fresh one.
"""

import base64
import binascii
from functools import cached_property
from typing import Any

import numpy as np

from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.estimators.estimate import Estimate
from spatialcore.estimators.place.joint import Joint
from spatialcore.numerics.box import Box, TunedNormal
from spatialcore.numerics.threads import serial_blas
from spatialcore.problem import Problem

_NUDGE = 1e-4  # standard errors


def packed_sites(sites: Array) -> dict[str, Any]:
    return {"sites": base64.b64encode(sites.astype("<f4").tobytes()).decode()}


def unpacked_sites(problem: Problem, estimate: Estimate) -> Array:
    try:
        sites = np.frombuffer(base64.b64decode(estimate.details["place"]["sites"]), "<f4")
        sites = sites.reshape(2, problem.size * len(problem.model.free)).astype(float)
    except (KeyError, TypeError, ValueError, binascii.Error):
        sites = np.full((2, 1), np.nan)
    if not np.isfinite(sites).all() or (sites[0] < 0).any():
        raise InputError("The saved place effect does not match its data. Fit the model again.")
    return sites


class FieldPosterior:
    """Arrays have the lattice's nodes (or the distinct points) on their first axis, then the fields."""

    def __init__(self, problem: Problem, estimate: Estimate) -> None:
        self._problem, self._estimate = problem, estimate
        self._sites = unpacked_sites(problem, estimate)
        with serial_blas():
            joint, given = self._given
            self.mean = joint.fields(given.mean)
            self.sd_at_sites = self._sd_at_sites(joint, given.covariance())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).copy().items() if name != "_given"}

    @cached_property
    def _given(self) -> tuple[Joint, TunedNormal]:
        joint, values = Joint(self._problem), self._estimate.values
        sites = np.pad(self._sites, ((0, 0), (0, joint.lattice.size * joint.block)))
        return joint, TunedNormal(joint.pattern, self._box(joint, values), sites)

    def _box(self, joint: Joint, values: Array) -> Box:
        return joint.box(joint.setting_of(values), values[: self._problem.design.size])

    @staticmethod
    def _sd_at_sites(joint: Joint, covariance: Array) -> Array:
        to_sites = joint.lattice.to_sites
        corners, shares = to_sites.indices.reshape(-1, 4) + joint.units, to_sites.data.reshape(-1, 4)
        variances = np.einsum("ikk->ik", covariance.reshape(-1, joint.block, joint.block))
        between = variances[joint.pattern.positions(corners[:, :, None], corners[:, None, :])]
        return np.sqrt(np.maximum(np.einsum("ia,ib,iabk->ik", shares, shares, between), 0.0))

    @cached_property
    def slopes(self) -> Array:
        """The mean's derivative in every parameter, along a last axis. The field gives way when the variables gain."""
        problem, values = self._problem, self._estimate.values
        joint, given = self._given
        size, se = problem.design.size, np.sqrt(np.abs(np.diag(self._estimate.covariance)))
        with serial_blas():
            parts = [joint.fields(given.solve(joint.linear(joint.setting_of(values))))]
            for position in range(size, len(values)):
                moved = values.copy()
                step = -np.copysign(
                    _NUDGE * np.fmin(se[position], abs(values[position]) + 0.01), values[position]
                )
                moved[position] += step
                parts.append(joint.fields(given.shift(self._box(joint, moved)))[..., None] / (step or 1.0))
        return np.concatenate(parts, axis=2)

    def departures(self, count: int, rng: np.random.Generator) -> Array:
        """Draws of the field less its mean, given the parameters, along a last axis."""
        joint, given = self._given
        noise = joint.noise(joint.setting_of(self._estimate.values), self._sites[0], count, rng)
        return joint.fields(given.solve(noise))
