"""Capacity added up by zone or district."""

import pandas as pd

from spatialcore.layers.codes import labels, levels
from spatialcore.zoning.capacity import EXCLUDED

_SUMMED = ("existing", "allowed", "net_capacity", "allowed_floor_m2", "net_floor_m2")
_NONE = "(none given)"


def summarise(capacity: pd.DataFrame, by: pd.Series | None = None) -> pd.DataFrame:
    """A row for each value of `by`, or one for all. Parcels of unknown capacity are counted, and in no sum."""
    groups = pd.Series("All", capacity.index) if by is None else labels(by).fillna(_NONE)
    known, excluded = capacity["net_capacity"].notna(), capacity["binding"] == EXCLUDED
    parts = pd.DataFrame(
        {
            "parcels": 1,
            "unknown": ~known,
            "excluded": excluded,
            "with_room": capacity["net_capacity"] > 0,
            "exceeds": capacity["exceeds"],
            **{name: capacity[name].where(known) for name in _SUMMED},
        }
    )
    keys = groups.to_numpy()
    table = parts.groupby(keys).sum(min_count=1)
    # A zone with no rule still has its parks at zero, which must not read as the zone's capacity.
    table.loc[
        (table["unknown"] > 0) & (table["unknown"] + table["excluded"] == table["parcels"]), list(_SUMMED)
    ] = None
    ruled = (capacity["allowed"].notna() & ~excluded).to_numpy()
    counts = capacity["binding"][ruled].groupby(keys[ruled]).value_counts().sort_index()
    table["binding"] = counts.groupby(level=0).idxmax().map(lambda pair: pair[1]) if len(counts) else None
    if by is None:
        return table
    return table.reindex(
        [name for name in dict.fromkeys([*levels(by), _NONE]) if name in table.index]
    ).rename_axis(by.name)
