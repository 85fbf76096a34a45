"""Which column is which, judged by its name and by what it holds."""

import re

import pandas as pd

from spatialcore.guided import uses
from spatialcore.layers.codes import attributes, is_quantity, labels

_ZONE = re.compile(r"zon(?!al)|^zn|^z_?(code|dist|class)|district|^dist$", re.IGNORECASE)
_NOT_THE_ZONE = re.compile(
    r"flood|fema|time|school|fire|overlay|tax|vot|council|area|len|date|url", re.IGNORECASE
)
_USE = re.compile(r"(?<!ho)(?<!ho_)use(?!r)|^lu|class|prop.?type", re.IGNORECASE)
_HOMES = re.compile(
    r"(num|no|n|nbr|total|tot|res|liv|living|housing|existing|dwell(ing)?)*(of)?"
    r"(units?|dwellings?|homes|dus?)(res|total|tot|count|cnt)?"
)
_OCCUPANTS = re.compile(r"occup|units|famil|apts", re.IGNORECASE)
_MOST_CLASSES = 600
_LOOKED_AT = 5000


def _sample(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.iloc[:: 1 + len(frame) // _LOOKED_AT]


def class_columns(frame: pd.DataFrame) -> list[str]:
    """Those that sort the rows into classes, as against measuring or numbering them."""
    return [
        name
        for name, values in _sample(frame)[attributes(frame)].items()
        if isinstance(name, str)
        and 1 < values.nunique() <= _MOST_CLASSES
        and not (values.dtype.kind == "f" and (values.dropna() % 1).any())
    ]


def zone_column(frame: pd.DataFrame, is_zoning_map: bool = False) -> str | None:
    """On a zoning map some column must be the zone, so one that only looks like it will do."""
    merits = {}
    for name in class_columns(frame):
        values = labels(_sample(frame)[name]).dropna()
        named = bool(_ZONE.search(name)) and not _NOT_THE_ZONE.search(name)
        lettered = values.str.contains(r"[^\W\d_]").mean() > 0.5
        short = values.str.len().median() <= 24
        if named and (is_zoning_map or "zon" in name.lower()) or is_zoning_map and lettered and short:
            filled = round(len(values) / len(_sample(frame)), 1)
            merits[name] = (named, lettered, filled, short, "zon" in name.lower(), -values.str.len().mean())
    return max(merits, key=merits.__getitem__, default=None)


def use_column(frame: pd.DataFrame) -> str | None:
    """Words are preferred to codes, since only words say what a use is."""
    merits = {}
    for name in class_columns(frame):
        shares = labels(_sample(frame)[name]).value_counts() / len(_sample(frame))
        understood = sum(share for words, share in shares.items() if uses.kind_of(str(words)))
        named = bool(_USE.search(name))
        if named or understood > 0.6 and not re.search(r"zon|street|addr|owner|style", name, re.IGNORECASE):
            merits[name] = (named + 1.5 * round(understood, 1), len(shares))
    return max(merits, key=merits.__getitem__, default=None)


def homes_column(frame: pd.DataFrame) -> str | None:
    for name in attributes(frame):
        values = frame[name].dropna()
        counts = _HOMES.fullmatch(re.sub(r"[\W_\d]", "", name.lower())) and is_quantity(values)
        if counts and values.any() and values.median() <= 50 and not (values % 1).any():
            return name
    return None


def homes_by_use(frame: pd.DataFrame, use: str, row_is_a_flat: bool) -> dict[str, tuple[int | str, bool]]:
    """For each use, its homes or the column that counts them, and whether that is more than a lower bound."""
    described = labels(frame[use])
    found: dict[str, tuple[int | str, bool]] = {
        words: uses.homes_of(words, row_is_a_flat) for words in described.dropna().unique()
    }
    counts = {
        name: pd.to_numeric(frame[name], errors="coerce")
        for name in attributes(frame)
        if _OCCUPANTS.search(name)
    }
    for words, (least, exact) in found.items():
        for name, values in counts.items() if least and not exact else ():
            given = values[described == words]
            if given.notna().mean() > 0.8 and given.median() >= least:
                found[words] = (name, True)
    return found


def shared_key(parcels: pd.DataFrame, table: pd.DataFrame) -> tuple[str, str] | None:
    """The columns that hold the same parcel ids in both."""
    ours, theirs = _ids(parcels), _ids(table)
    merits = {}
    for mine, (my_ids, my_count) in ours.items():
        for other, (other_ids, other_count) in theirs.items():
            found = len(my_ids & other_ids) / min(len(my_ids), len(other_ids))
            alike = mine.lower() == other.lower()
            # Any two columns that count from 1 match, and mean nothing by it.
            by_chance = my_count or other_count
            named_as_id = alike or all(
                re.search(r"parcel|pin|apn|lot", name.lower()) for name in (mine, other)
            )
            is_row_number = re.fullmatch(r"(object|o|f)_?id\w*|index|row", mine.lower())
            if found > 0.3 and not (by_chance and (is_row_number or not named_as_id)):
                merits[mine, other] = found + 0.2 * alike - 0.4 * by_chance
    return max(merits, key=merits.__getitem__, default=None)


def _ids(frame: pd.DataFrame) -> dict[str, tuple[set[str], bool]]:
    """For each column that could hold ids: their loose spellings, and whether they are a run of whole numbers."""
    found = {}
    for name in attributes(frame):
        values = frame[name].dropna().drop_duplicates()
        if len(values) < max(2, 0.1 * len(frame)) or values.dtype.kind == "f" and (values % 1).any():
            continue
        counts_up = is_quantity(values) and values.min() < 10 and values.max() < 3 * len(values)
        found[name] = (set(labels(values).str.strip().str.lower().str.lstrip("0")), bool(counts_up))
    return found
