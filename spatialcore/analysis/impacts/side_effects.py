"""Effects that do not pass through the latent mean: through a count's exposure, or through the spread that
random coefficients give to land shares. They are added at the estimates, and do not widen the intervals.
"""

from dataclasses import replace
from typing import cast

import numpy as np

from spatialcore.analysis.impacts.effects import Effects
from spatialcore.common.arrays import Array
from spatialcore.design import Design
from spatialcore.models.shares.field import Field
from spatialcore.models.shares.model import Shares


def _shares(effects: Effects) -> Shares | None:
    model = effects.start.problem.model
    return cast(Shares, model) if model.kind == "shares" else None


def has_side_effects(effects: Effects) -> bool:
    problem, contrast = effects.start.problem, effects.contrast
    if shares := _shares(effects):
        touched = np.concatenate([contrast.own.positions, contrast.durbin.positions])
        return bool(np.isin(shares.random_positions, touched).any())
    return contrast.variable == problem.specification.exposure


def side_effects(effects: Effects) -> tuple[Array, Array]:
    """To be added to `direct` and to `total`."""
    start, model = effects.start, effects.start.problem.model
    end, fraction = effects.contrast.end()
    own = everyone = start.latent.covariance
    if model.kind == "shares":
        own = own + start.own_effect[:, :, None] * start.own_effect[:, None, :] * _extra_shocks(effects, end)
        everyone = start.problem.latent(start.parameters, end, mean=start.latent.mean).covariance

    def gain(covariance: Array | None, shift: Array) -> Array:
        moved = shift if effects.contrast.finite else 0.0
        latent = replace(start.latent, mean=start.latent.mean + moved, covariance=covariance)
        return (model.expected(latent, start.parameters.extra, end) - start.expected_after(moved)) / fraction

    direct = gain(own, effects.own_shift)
    return direct, gain(everyone, effects.all_shift) if effects.spills else direct


def side_spill_out(effects: Effects, outcome: int) -> Array:
    """What a cell's wider spread does to the other cells, to first order."""
    start, model = effects.start, _shares(effects)
    rho, extra = start.parameters.rho, start.parameters.extra
    if model is None or not rho.any():
        return np.zeros(start.problem.size)
    assert start.latent.covariance is not None
    end, fraction = effects.contrast.end()
    field = Field.of(start.problem.space, True)
    response = model.covariance_slopes(start.latent, extra, start.design)[:, outcome]
    middle = np.zeros((len(field.pattern.indices), *response.shape[1:]))
    middle[field.pattern.diagonal] = response
    inverse = np.linalg.inv(model.shocks(extra, start.design))
    sandwich = field.sandwich(field.precision(rho, inverse), middle, start.latent.covariance)
    back = inverse @ field.pull_back(rho, inverse, sandwich)[0] @ inverse
    back -= start.own_effect[:, :, None] * start.own_effect[:, None, :] * response
    return (back * _extra_shocks(effects, end)).sum(axis=(1, 2)) / fraction


def _extra_shocks(effects: Effects, end: Design) -> Array:
    model, extra = _shares(effects), effects.start.parameters.extra
    assert model is not None
    return model.shocks(extra, end) - model.shocks(extra, effects.start.design)
