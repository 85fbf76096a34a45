"""A model's columns: products of a formula's factors, and their derivatives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.common.labels import listing
from spatialcore.formula.expression import Expression


@dataclass(frozen=True)
class Column:
    name: str
    parts: tuple[
        tuple[Expression, int | None], ...
    ]  # factors to multiply; a category's has its level's position

    @property
    def variables(self) -> set[str]:
        return {name for factor, _ in self.parts for name in factor.names}

    @property
    def is_product(self) -> bool:
        """Whether it is a power or a product of numbers, and so nearly a line in each when they lie far from 0."""
        numbers = [factor for factor, level in self.parts if level is None]
        return len(numbers) > 1 or any(factor.is_product for factor in numbers)


@dataclass(frozen=True, eq=False)
class Columns:
    unit: Array  # units by columns
    varying: Array  # units by alternatives by columns

    def __sub__(self, other: "Columns") -> "Columns":
        return Columns(self.unit - other.unit, self.varying - other.varying)


def numbers(column: pd.Series) -> Array:
    if column.dtype.kind in "mM":
        raise InputError(
            f"'{column.name}' holds dates or times. Make a number from it first, such as a year."
        )
    try:
        return column.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"'{column.name}' must hold numbers, but holds text such as {listing(column, 2)}."
        ) from None


def finite(factor: Expression, values: Array, rows: Array | bool = True) -> Array:
    """The values, refused if any that matter are missing or infinite."""
    bad = int((~np.isfinite(values) & rows).sum())
    if bad:
        remedy = (
            "A logarithm needs values above zero: write log(x + 1), or filter those rows out."
            if "log" in factor.text
            else "Fill those values in, or filter the rows out."
        )
        raise InputError(
            f"'{factor.text}' is missing or infinite for {bad:,} of {len(values):,} units. {remedy}"
        )
    return values


def multiply(columns: Sequence[Column], values: Mapping[str, Array], rows: Array, by: str | None) -> Array:
    """The columns or, with `by`, their derivatives; zero outside `rows`."""
    result = np.zeros((len(rows), len(columns)), order="F")
    evaluated: dict[str, tuple[Array, Array | None]] = {}
    for position, column in enumerate(columns):
        if by is not None and by not in column.variables:
            continue
        product: Any = 1.0
        derivative: Any = 0.0
        for factor, level in column.parts:
            if level is not None and (shares := values[str(factor.column)]).ndim == 2:
                product, derivative = product * shares[:, level], derivative * shares[:, level]
                continue
            if factor.text not in evaluated:
                value, slope = factor.evaluate(values, by)
                # An infinite slope, as of a square root at zero, has no local impact to report.
                slope = None if slope is None else np.where(np.isfinite(slope), slope, 0.0)
                evaluated[factor.text] = np.where(rows, finite(factor, value, rows), 0), slope
            value, slope = evaluated[factor.text]
            value = value if level is None else value == level
            if by is not None:
                derivative = derivative * value + (0.0 if slope is None else product * slope)
            product = product * value
        result[:, position] = (product if by is None else derivative) * rows
    return result
