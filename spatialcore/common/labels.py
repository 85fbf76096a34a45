"""Class labels and category levels: putting them in order, finding them and listing them in messages."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from spatialcore.common.errors import InputError


def levels_of(values: pd.Series) -> tuple[Any, ...]:
    """The values that occur, as plain Python objects, in an order that the rows' order does not affect."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return tuple(values.cat.remove_unused_categories().cat.categories.tolist())
    found = values.dropna().drop_duplicates().tolist()
    try:
        return tuple(sorted(found))
    except TypeError:
        return tuple(sorted(found, key=str))


def find_label(wanted: Any, labels: Sequence[Any], what: str) -> Any:
    """The label that `wanted` stands for; a command line can only spell it as text."""
    for label in labels:
        if label == wanted:
            return label
    for label in labels:
        spellings = {str(label), f"{label:g}"} if isinstance(label, float) else {str(label)}
        if str(wanted) in spellings:
            return label
    raise InputError(f"'{wanted}' is not a {what}. Choose from {listing(labels, 20)}.")


def listing(items: Iterable[Any], most: int = 6) -> str:
    quoted = [f"'{item}'" for item in items]
    if len(quoted) > most:
        return f"{', '.join(quoted[:most])} and {len(quoted) - most:,} more"
    return " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))
