"""Interpolation of a costly smooth function of rho between values on a lattice in atanh(rho)."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from spatialcore.common.arrays import Array

STEP = 0.125
REACH = 4  # nodes used on each side


@cache
def _basis() -> Array:
    """Coefficients, in the position u within a cell, of the weights of nodes 1 - REACH to REACH.

    The polynomials centred on the cell's two ends are blended, so that the result has two continuous
    derivatives and a finite difference may straddle a node.
    """
    basis = np.zeros((2 * REACH, 2 * REACH + 2))
    blend = Polynomial([0, 0, 3, -2])
    for centre, share in enumerate([1 - blend, blend]):
        nodes = range(centre + 1 - REACH, centre + REACH)
        for node in nodes:
            lagrange = Polynomial.fromroots([other for other in nodes if other != node])
            basis[node + REACH - 1] += (share * lagrange / lagrange(node)).coef
    return basis


def interpolate(at_node: Callable[[float], Any], rho: float, *, slope: bool = False) -> Any:
    """The function, or its slope in rho, from its values at 2 * REACH nodes. `at_node` should cache."""
    position = math.atanh(rho) / STEP
    if not slope and abs(position - round(position)) < 1e-12:
        return at_node(math.tanh(round(position) * STEP))
    cell = math.floor(position)
    basis = _basis()
    degrees = np.arange(basis.shape[1])
    powers = (position - cell) ** degrees
    weights = basis[:, 1:] @ (degrees[1:] * powers[:-1]) / (STEP * (1 - rho**2)) if slope else basis @ powers
    return sum(w * at_node(math.tanh((cell + 1 - REACH + k) * STEP)) for k, w in enumerate(weights))
