"""From the columns a user brings to the areas the shares model needs."""

import numpy as np
import pandas as pd

from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.common.limits import limit
from spatialcore.layers.grid import unit_of

NOISE = 1e-7  # of a cell: smaller amounts are left over from arithmetic, not land
OUTSIDE_FLOOR = 1e-3  # of a cell: given to cells with no outside land, since the model takes its logarithm
ROUNDING = 0.02  # how far a cell's sum may miss its whole and still be put down to rounding


def clean_shares(amounts: pd.DataFrame, total: pd.Series | None = None) -> tuple[pd.DataFrame, list[str]]:
    """Areas by use (the outside use last) for the cells that can be used, and what was done to them.

    `amounts` holds areas, fractions or percentages. With `total`, every cell's uses add up to it.
    Without, areas keep their own sum and each cell of fractions or percentages has area 1. Cells with a
    missing value are left out without a note, since every fit reports those.
    """
    if amounts.shape[1] < 2:
        raise InputError(
            "Land shares need at least two uses, written `a + b + rest ~ x`, the outside use last."
        )
    values = np.column_stack([_numbers(amounts.iloc[:, k]) for k in range(amounts.shape[1])])
    size = np.ones(len(values)) if total is None else _numbers(total.loc[amounts.index])
    notes: list[str] = []

    known = np.isfinite(values).all(axis=1) & np.isfinite(size)
    values = np.where(known[:, None], values, 0.0)
    _refuse_negatives(amounts.columns, values, size[known], total)
    usable = known & (size > 0) & (np.maximum(values, 0).sum(axis=1) > 0)
    _note(notes, known & ~usable, "no area", "They were left out.")
    if not usable.any():
        raise InputError(f"None of the {len(values):,} cells has any land in these uses. Check the columns.")
    values, size = values[usable], size[usable]

    sums = np.maximum(values, 0).sum(axis=1)
    whole, size = _wholes(sums, None if total is None else size, notes)
    shares = values / whole[:, None]
    noise = (shares != 0) & (shares < NOISE)
    _note(notes, noise.any(axis=1), "a trace of a use, or a slightly negative one", "It was read as zero.")
    shares[noise] = 0.0
    shares = _add_up(shares, str(amounts.columns[-1]), notes)
    shares = _keep_outside(shares, str(amounts.columns[-1]), notes)

    absent = [f"'{name}'" for name in amounts.columns[~shares.any(axis=0)]]
    if absent:
        raise InputError(f"No cell has any land in {', '.join(absent)}. Leave it out of the uses.")
    return pd.DataFrame(shares * size[:, None], amounts.index[usable], amounts.columns), notes


def own_total(layer: pd.DataFrame, uses: list[str]) -> str | None:
    """A column such as area_acres that these uses add up to, as in a grid made from parcels."""
    numbers = layer.select_dtypes("number")
    if not set(uses) <= set(numbers.columns):
        return None
    sums = numbers[uses].sum(axis=1, skipna=False).astype(float)
    matches = (
        name
        for name in numbers
        if unit_of(name) and np.isclose(sums, numbers[name].astype(float)).mean() > 0.9
    )
    return next(matches, None)


def guess_uses(layer: pd.DataFrame) -> list[str]:
    """Neighbouring columns that add up to 1, 100 or an area column, the most widespread last; or none."""
    numbers = layer.iloc[:: max(len(layer) // 300, 1)].select_dtypes("number").astype(float)
    wholes = [1.0, 100.0, *(numbers[name].to_numpy() for name in numbers if unit_of(name))]
    values = numbers.to_numpy()
    for whole in (np.reshape(whole, (-1, 1)) for whole in wholes):
        is_whole = np.isclose(values, whole, rtol=ROUNDING).mean(axis=0) > 0.9
        for first in range(values.shape[1]):
            run = slice(first, first + limit("classes"))
            sums = np.cumsum(values[:, run], axis=1)
            adds_up = np.isclose(sums, whole, rtol=ROUNDING).mean(axis=0) > 0.9
            adds_up &= ~np.logical_or.accumulate(is_whole[run])  # a total is not one of its own parts
            if not adds_up.any():
                continue
            # A use too small to spoil the sum still belongs: take the run that comes closest.
            misses = np.where(adds_up, np.nansum(np.abs(sums - whole), axis=0), np.inf)
            part = numbers.iloc[:, first : first + 1 + int(np.argmin(misses))]
            if (part % 1 > 0).any(axis=None) or part.max(axis=None) > 1:  # not the dummies of one category
                outside = max(part, key=lambda name: ((part[name] > 0).sum(), part[name].sum()))
                return [*part.columns.drop(outside), outside]
    return []


def _numbers(column: pd.Series) -> Array:
    if not pd.api.types.is_numeric_dtype(column):
        raise InputError(
            f"'{column.name}' does not hold numbers. Land shares need a column of areas or shares for each "
            "use; a parcel layer can be turned into a grid of them on the Data page."
        )
    return column.to_numpy(dtype=float, na_value=np.nan)


def _note(notes: list[str], cells: Array, fault: str, remedy: str) -> None:
    if cells.any():
        verb = "has" if cells.sum() == 1 else "have"
        notes.append(f"{cells.sum():,} of {len(cells):,} cells {verb} {fault}. {remedy}")


def _refuse_negatives(names: pd.Index, values: Array, size: Array, total: pd.Series | None) -> None:
    # An outside use found by subtraction may dip a little below zero.
    negative = values < -ROUNDING * np.maximum(values, 0).sum(axis=1, keepdims=True)
    counts = dict(zip(names, negative.sum(axis=0), strict=True))
    if total is not None:
        counts[total.name] = (size < 0).sum()
    for name, count in counts.items():
        if count:
            raise InputError(
                f"'{name}' is negative in {count:,} cells, and land cannot be. If that is a code for "
                "'unknown', make it missing on the Data page."
            )


def _wholes(sums: Array, total: Array | None, notes: list[str]) -> tuple[Array, Array]:
    """What each cell's amounts should add up to, and the cell's area."""
    if total is None:
        for whole in (1.0, 100.0):
            if np.mean(np.abs(sums / whole - 1) <= ROUNDING) > 0.5:
                notes.append(
                    f"The uses add up to {whole:g} in most cells and no column of areas was named, so every "
                    "cell counts as one unit of land."
                )
                return np.full(len(sums), whole), np.ones(len(sums))
        return sums, sums
    readings = [total, np.ones(len(sums)), np.full(len(sums), 100.0)]
    misses = [np.median(np.abs(np.log(sums / whole))) for whole in readings]
    best = readings[int(np.argmin(misses))]
    if not 0.5 <= np.median(sums / best) <= 1.1:
        raise InputError(
            f"In a typical cell the uses add up to {np.median(sums):,.4g}, which is neither 1, 100 nor the "
            f"cell's area ({np.median(total):,.4g}). Include every use, and give areas in the total's unit."
        )
    return best, total


def _add_up(shares: Array, outside: str, notes: list[str]) -> Array:
    gap = 1 - shares.sum(axis=1)
    short, over = gap > ROUNDING, gap < -ROUNDING
    _note(notes, short, "uses that fall short of the whole", f"The rest was counted as '{outside}'.")
    _note(notes, over, "uses that add up to more than the whole", "They were scaled down to fit.")
    rounded = (np.abs(gap) > 1e-5) & ~short & ~over
    _note(notes, rounded, f"uses that miss the whole by under {ROUNDING:.0%}", "They were scaled to fit.")
    shares[short, -1] += gap[short]
    return shares / shares.sum(axis=1, keepdims=True)


def _keep_outside(shares: Array, outside: str, notes: list[str]) -> Array:
    full = shares[:, -1] == 0
    if full.mean() > 0.5:
        raise InputError(
            f"{full.sum():,} of {len(full):,} cells have no '{outside}', but the outside use must be "
            "found nearly everywhere. Put the most widespread use last, or use larger cells."
        )
    remedy = f"The model needs some in every cell, so they were given {OUTSIDE_FLOOR:.1%}."
    if full.mean() > 0.05:
        remedy += (
            " With so many, the estimates depend on that figure: try larger cells or another outside use."
        )
    _note(notes, full, f"no '{outside}'", remedy)
    shares[full, :-1] *= 1 - OUTSIDE_FLOOR
    shares[full, -1] = OUTSIDE_FLOOR
    return shares
