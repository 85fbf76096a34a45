"""Values such as -9999 that probably stand for "unknown". They are pointed out, never changed unasked."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from spatialcore.layers.codes import label
from spatialcore.layers.provenance import counted

_NINES = [10.0**digits - 1 for digits in range(2, 11)]
_NEGATIVE = [-nines for nines in _NINES] + [-999.9, -9999.9, -999.99, -9998, -8888, -32767, -32768]
_NEGATIVE += [-(2**31), 1 - 2**31, -666666666, -888888888]
_POSITIVE = [*_NINES, 999.9, 9999.9, 999.99, 32767, 65535, 2**31 - 1, 1e5, 1e6]
_WORDS = ("na", "n/a", "nan", "null", "<na>")


class Sentinel(NamedTuple):
    column: str
    value: float | str
    units: int

    def sentence(self) -> str:
        return f"'{self.column}' holds {label(self.value)} in {counted(self.units, 'row')}, which may mean 'unknown'."


def _suspects(numbers: pd.Series) -> list[float]:
    """Conventional stand-ins that lie well clear of the column's other values."""
    usual = numbers.isin(_NEGATIVE + _POSITIVE) | (numbers.abs() > 1e30)
    if not usual.any():
        return []
    rest = numbers[~usual].dropna()
    low, high = (rest.min(), rest.max()) if len(rest) else (0, 0)
    return [
        float(value)
        for value in np.unique(numbers[usual])
        if (value < low and (low >= 0 or value < 2 * low))
        or (len(rest) and value > max(high, 1) * (20 if value in (1e5, 1e6) else 3))
    ]


def find_sentinels(frame: pd.DataFrame) -> list[Sentinel]:
    found = []
    for name, values in frame.items():
        if isinstance(values.dtype, pd.StringDtype):
            suspects = values[values.str.lower().isin((*_WORDS, "-9999", "-999"))].unique().tolist()
        elif values.dtype.kind in "if":
            suspects = _suspects(values)
        else:
            continue
        found += [Sentinel(str(name), value, int((values == value).sum())) for value in suspects]
    return found
