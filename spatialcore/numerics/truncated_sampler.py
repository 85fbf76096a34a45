"""Gibbs sampling of a normal vector with sparse precision that is known to lie in a box."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numba import njit
from scipy import sparse

from spatialcore.common.arrays import Array
from spatialcore.numerics.blas import at


@njit(cache=True, nogil=True, error_model="numpy")
def truncated_normal(low: float, high: float, rng: np.random.Generator) -> float:
    """A standard normal draw between the limits, by rejection from whichever proposal suits (Robert 1995).

    Every loop is written so that a NaN ends it.
    """
    side = 1.0
    if high < -low:
        side, low, high = -1.0, -high, -low
    if (high - low) * max(low, 1.0) < 1.5:
        peak = max(low, 0.0)
        while True:
            x = low + (high - low) * rng.random()
            if not (x - peak) * (x + peak) > 2 * rng.standard_exponential():
                return side * x
    if low > 0.6:
        rate = (low + math.hypot(low, 2.0)) / 2
        while True:
            x = low + rng.standard_exponential() / rate
            if not (x > high or (x - rate) ** 2 > 2 * rng.standard_exponential()):
                return side * x
    while True:
        x = abs(rng.standard_normal()) if low >= 0 else rng.standard_normal()
        if not (x < low or x > high):
            return side * x


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc"})
def sweep(
    indptr: Array,
    indices: Array,
    values: Array,
    shift: Array,
    scale: float,
    low: Array,
    high: Array,
    z: Array,
    rng: np.random.Generator,
) -> None:
    """Redraw each z_i given the others, for the density exp((shift'z - z'Qz / 2) / scale^2) in the box.

    First mirror each z_i about its conditional mean where the box allows.
    That needs no random numbers and carries broad patterns much further than a redraw does.
    """
    current, columns, entries = at(z, 0), at(indices, 0), at(values, 0)
    for redraw in range(2):
        for i in range(len(z)):
            if low[i] == high[i]:
                continue
            pull, own = shift[i], 0.0
            for k in range(indptr[i], indptr[i + 1]):
                pull -= entries[k] * current[columns[k]]
                own += entries[k] if columns[k] == i else 0.0
            mean = z[i] + pull / own
            if not redraw:
                mirrored = 2 * mean - z[i]
                z[i] = mirrored if low[i] < mirrored < high[i] else z[i]
            else:
                spread = scale / math.sqrt(own)
                draw = truncated_normal((low[i] - mean) / spread, (high[i] - mean) / spread, rng)
                z[i] = min(max(mean + spread * draw, low[i]), high[i])


def draws_in_box(
    precision: Any, mean: Array, low: Array, high: Array, rng: np.random.Generator, burn: int, thin: int
) -> Iterator[Array | None]:
    """Endless draws of N(mean, inv(precision)) given low <= z <= high, for any sparse `precision`.

    Equal limits fix an entry and infinite ones free it. Yields after every sweep, so that the caller can
    report progress: None during the first `burn`, and then a draw once in `thin`.
    """
    matrix = sparse.csr_array(precision, dtype=float)
    indptr, indices = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    low, high = np.array(low, float), np.array(high, float)
    if not (low <= high).all():
        raise ValueError("Each lower limit must be at most its upper limit.")
    shift, z = matrix @ mean, np.clip(mean, low, high)
    for step in itertools.count(-burn):
        sweep(indptr, indices, matrix.data, shift, 1.0, low, high, z, rng)
        yield z.copy() if step >= 0 and step % thin == 0 else None
