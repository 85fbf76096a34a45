"""Refuse columns whose coefficients the data cannot tell apart."""

from collections.abc import Sequence

import numpy as np

from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.common.labels import listing
from spatialcore.design.layout import Layout
from spatialcore.design.matrix import Design

# The share of a column's variation that must be its own.
_LEAST_UNEXPLAINED = 1e-11


def check_rank(design: Design, layout: Layout) -> None:
    _check(design.unit, layout.unit_names)
    if design.varying.shape[2]:
        rows = design.dense()
        offered = np.ones(rows.shape[:2], dtype=bool) if design.available is None else design.available
        if len(design.free) < design.utilities:
            # Only differences between a unit's alternatives matter.
            rows = rows - rows[np.arange(design.units), offered.argmax(axis=1)][:, None, :]
        _check(rows[offered], layout.names)


def _check(columns: Array, names: Sequence[str]) -> None:
    if not names:
        return
    has_intercept = names[0] == "Intercept"
    if has_intercept:
        columns, names = columns[:, 1:], names[1:]
    size = np.abs(columns).max(axis=0, initial=0.0)
    varied = columns - columns.mean(axis=0) if has_intercept else columns
    constant = np.abs(varied).max(axis=0, initial=0.0) <= 1e-12 * size
    if constant.any():
        raise InputError(
            f"There is no variation in {listing(np.array(names)[constant])}, so no effect can be measured. "
            "Leave it out, or merge rare categories."
        )
    varied = varied / size
    gram = varied.T @ varied
    length = np.sqrt(np.diag(gram))
    correlation = gram / np.outer(length, length)
    remaining = correlation.copy()
    for position, name in enumerate(names):
        if remaining[position, position] < _LEAST_UNEXPLAINED:
            weights = np.linalg.solve(correlation[:position, :position], correlation[:position, position])
            partners = np.array(names[:position])[np.abs(weights) > 1e-4]
            raise InputError(
                f"'{name}' can be worked out exactly from {listing(partners)}, so their effects cannot be told "
                "apart. Leave one of them out."
            )
        pivot = remaining[position:, position] / np.sqrt(remaining[position, position])
        remaining[position:, position:] -= np.outer(pivot, pivot)
