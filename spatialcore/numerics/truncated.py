"""Moments of a normal variable confined to an interval, accurate far into the tails."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from spatialcore.common.arrays import Array

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
_FAR = 1e5  # stands in for infinity, so that a bound times its density is zero


@dataclass(frozen=True, eq=False)
class Truncated:
    log_mass: Array
    mean: Array
    variance: Array
    lower_slope: Array  # the derivatives of log_mass in the bounds
    upper_slope: Array


def truncate(mean: Array, sd: Array, lower: Array, upper: Array) -> Truncated:
    low = np.clip((lower - mean) / sd, -_FAR, _FAR)
    high = np.clip((upper - mean) / sd, -_FAR, _FAR)
    # Mirror intervals into the lower tail, where log_ndtr keeps its digits.
    mirrored = low + high > 0
    near, far = np.where(mirrored, -low, high), np.where(mirrored, -high, low)
    log_mass = log_ndtr(near)
    closed = far > -_FAR
    log_mass[closed] += np.log(-np.expm1(log_ndtr(far[closed]) - log_mass[closed]))
    at_low = np.exp(-0.5 * low**2 - _LOG_ROOT_TWO_PI - log_mass)
    at_high = np.exp(-0.5 * high**2 - _LOG_ROOT_TWO_PI - log_mass)
    shift = at_low - at_high
    shrinkage = np.clip(1 + low * at_low - high * at_high - shift**2, 1e-8, 1.0)
    return Truncated(log_mass, mean + sd * shift, sd**2 * shrinkage, -at_low / sd, at_high / sd)
