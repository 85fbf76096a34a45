"""How sure one unit's impacts are, by the delta method.

Each unit's part in them depends only on its own latent mean and two shifts of it. So a few differences, taken for
all units at once, give the gradient in every coefficient and in the place effect.
"""

from collections.abc import Callable

import numpy as np

from spatialcore.analysis.impacts.effects import Effects
from spatialcore.analysis.uncertainty import (
    WORKING,
    Uncertain,
    covariance_root,
    has_kinks,
    mean_directions,
    nudge_size,
    nudges,
)
from spatialcore.common.arrays import Array
from spatialcore.common.progress import Progress
from spatialcore.fitting.results import Fit
from spatialcore.models.base import Parameters, spread_through

_STEP, _STEP_OVER_KINKS = 1e-6, 0.02  # of the latent values' standard deviation


def linearised(
    fit: Fit, at: Callable[[Parameters], Effects], row: int, outcome: int, progress: Progress
) -> Uncertain:
    """The unit's direct impact, spill-in and spill-out, and the average outcome before the change."""
    effects, coefficients, count = at(fit.parameters), fit.problem.design.size, len(fit.estimate.values)
    value, directions = (
        _parts(effects, effects.shift_from(row), row, outcome).sum(axis=0),
        mean_directions(fit),
    )
    jacobian = np.zeros((len(value), count + directions.shape[2]))
    jacobian[:, np.r_[:coefficients, count : jacobian.shape[1]]] = _gradient(
        effects, row, outcome, directions, _STEP_OVER_KINKS if has_kinks(fit) else _STEP, progress
    )
    for position, step, moved in nudges(fit, coefficients, nudge_size(fit)):
        progress(position / count, WORKING)
        other = at(moved)
        jacobian[:, position] = (
            _parts(other, other.shift_from(row), row, outcome).sum(axis=0) - value
        ) / step
    return Uncertain(value, jacobian @ covariance_root(fit))


def _parts(effects: Effects, caused: Array, row: int, outcome: int) -> Array:
    """Units by the four figures, which are the sums. `caused` is the unit's shift of the others."""
    parts = np.zeros((len(caused), 4))
    parts[:, 2] = (effects.response_to_others(outcome) * caused).sum(axis=1)
    direct = effects.direct[row, outcome]
    parts[row, :3] = direct, effects.total[row, outcome] - direct, 0.0
    parts[:, 3] = effects.start.expected[:, outcome] / len(parts)
    return parts


def _gradient(
    effects: Effects, row: int, outcome: int, directions: Array, size: float, progress: Progress
) -> Array:
    """In the coefficients, and then along `directions` of the latent mean."""
    start, contrast, caused = effects.start, effects.contrast, effects.shift_from(row)
    centre, utilities = _parts(effects, caused, row, outcome), caused.shape[1]
    sigma = start.parameters.extra[0] if start.problem.model.has_sigma else 1.0
    step = size * sigma * float(np.mean(start.latent.scale))
    slopes = {part: np.zeros((*centre.shape, utilities)) for part in ("mean", "own", "all")}
    for k in range(utilities):
        progress(0.9 * k / utilities, WORKING)
        for part in ("mean", "own", "all"):
            moved = effects.nudged(part, step * np.eye(utilities)[k])
            slopes[part][:, :, k] = (_parts(moved, caused, row, outcome) - centre) / step
    gradient = start.gradient(slopes["mean"], directions)
    by_shifts = effects.through_own_shift(slopes["own"]) + effects.through_all_shift(slopes["all"])
    gradient[:, : start.design.size] += by_shifts

    # The spill-out is also linear in the unit's own slopes.
    alone = (np.arange(len(caused)) == row)[:, None]
    others = effects.response_to_others(outcome) * ~alone
    back = spread_through(start.problem.space, start.parameters.rho, others, transpose=True)
    for block, weights in ((contrast.own, back), (contrast.durbin, start.durbin_matrix.T @ back)):
        gradient[2, : start.design.size] += block.gradient((weights * alone)[:, None])[0]
    return gradient
