"""Values as people type them, so that 101, 101.0 and "101" are the same code."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd


def label(value: Any) -> str:
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def labels(values: pd.Series) -> pd.Series:
    """Each value as text; missing values stay missing."""
    if isinstance(values.dtype, pd.StringDtype):
        return values.astype("str")
    codes, found = pd.factorize(values)
    text = np.array([*(label(level) for level in found), None], dtype=object)
    return pd.Series(text[codes], index=values.index, dtype="str")


def is_among(values: pd.Series, wanted: Iterable[Any]) -> pd.Series:
    return labels(values).isin([label(value) for value in wanted])


def levels(values: pd.Series) -> list[str]:
    """The distinct values as text, in their natural order."""
    found = values.dropna().drop_duplicates()
    if found.dtype == object:
        found = labels(found)
    return list(dict.fromkeys(label(value) for value in found.sort_values()))


def id_columns(frame: pd.DataFrame) -> list[str]:
    """Columns that tell every row from every other, those named like an id first."""
    found = [
        name
        for name, values in frame.items()
        if (pd.api.types.is_integer_dtype(values) or pd.api.types.is_string_dtype(values))
        and values.head(1000).is_unique
        and values.notna().all()
        and values.is_unique
    ]
    return sorted(found, key=lambda name: not str(name).lower().endswith(("id", "key", "pin", "apn")))


def distinct(names: Iterable[str], taken: tuple[str, ...] = (), ignore_case: bool = True) -> list[str]:
    """The names, numbered where they repeat. GIS formats do not tell upper case from lower."""
    same = str.lower if ignore_case else str
    seen, result = set(taken), []
    for name in names:
        free, copy = name, 1
        while same(free) in seen:
            copy += 1
            free = f"{name}_{copy}"
        seen.add(same(free))
        result.append(free)
    return result


def attributes(frame: pd.DataFrame) -> list[str]:
    """The names of all columns but the shapes."""
    return [name for name, kind in frame.dtypes.items() if kind != "geometry"]


def is_quantity(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf"
