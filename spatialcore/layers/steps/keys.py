"""Matching ids that two files spell differently, without ever merging two that differ."""

import pandas as pd

from spatialcore.layers.codes import labels
from spatialcore.layers.identifiers import names_id, whole_ids

# As in 1400000US25017352101: the summary level and its variants, then the GEOID.
_CENSUS_PREFIX = r"^\d{3}[0-9a-z]{2,4}us(\d)"
_EXACT_FLOATS = 2.0**53


def _loosely(keys: pd.Series, were_numbers: bool) -> pd.Series:
    text = keys.str.replace(r"\s+", "", regex=True).str.lower().str.replace(_CENSUS_PREFIX, r"\1", regex=True)
    if were_numbers:  # 12.10 and 12.1 differ, unless one file could not have told them apart
        text = text.str.replace(r"^(\d+\.\d+?)0+$", r"\1", regex=True)
    return text.str.replace(r"^0*(\d+)(?:\.0+)?$", r"\1", regex=True).str.replace(
        r"^0+(\d+\.\d+)$", r"\1", regex=True
    )


def _unambiguous(keys: pd.Index, were_numbers: bool) -> pd.Series:
    """The keys by their loose spelling, less those that share one."""
    exact = pd.Series(keys, dtype="str")
    by_spelling = exact.set_axis(_loosely(exact, were_numbers))
    return by_spelling[~by_spelling.index.duplicated(keep=False)]


def match_keys(ours: pd.Series, theirs: pd.Series) -> tuple[pd.Series, pd.Series, list[str]]:
    """Both columns as text, `ours` respelt as `theirs` where that is the only reading; and remarks."""
    remarks = []
    were_numbers = False
    texts = []
    for column in (ours, theirs):
        if column.dtype.kind == "f":
            were_numbers = True
            if (rounded := column.abs() >= _EXACT_FLOATS).any():
                remarks.append(
                    f"{rounded.sum():,} ids in '{column.name}' were stored as numbers too long to keep every "
                    "digit, so they are matched with nothing. Export them as text."
                )
                column = column.mask(rounded)
        texts.append(labels(column))
    left, right = texts
    mine, other = pd.Index(left.dropna().unique()), pd.Index(right.dropna().unique())
    lone = _unambiguous(mine.difference(other), were_numbers)
    spare = _unambiguous(other.difference(mine), were_numbers)
    shared = lone.index.intersection(spare.index)
    if len(shared):
        near = left.map(dict(zip(lone[shared], spare[shared], strict=True))).astype("str")
        count = int(near.notna().sum())
        remarks.append(
            f"{count:,} key{'s' * (count != 1)} matched only on ignoring case, spaces, leading zeros or a "
            f"census prefix, as '{lone[shared[0]]}' with '{spare[shared[0]]}'."
        )
        left = near.fillna(left)
    return left, right, remarks


def look_up(values: pd.Series, keys: pd.Series) -> pd.Series:
    """`values.reindex(keys)`, except that ids beside a gap become text: a float would round a long one."""
    found = values.reindex(keys)
    if values.dtype.kind != "i" or found.dtype.kind == "i":
        return found
    if not (names_id(values.name) or values.abs().max() >= 1e10):
        return found
    ids = whole_ids(values.astype("Int64").reindex(keys).reset_index(drop=True))
    return found if ids is None else ids.set_axis(found.index)
