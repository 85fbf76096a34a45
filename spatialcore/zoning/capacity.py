"""From limits and lots to dwellings and floor area.

On the buildable area a,

    floor area = min(a * floor_area_ratio, a * coverage * storeys)
    allowed    = floor(min(a / lot_per_dwelling, a * density, max_dwellings, floor area / dwelling size))
    net        = max(allowed - existing, 0)
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatialcore.common.arrays import Array
from spatialcore.zoning.columns import DEFAULT_DWELLING_M2
from spatialcore.zoning.limits import NAMES, Limits

UNKNOWN, EXCLUDED = "unknown", "excluded"
VARIABLES = ("allowed", "net_capacity", "allowed_floor_m2", "net_floor_m2")  # what a formula may use
_BINDINGS = pd.array([*NAMES, UNKNOWN, EXCLUDED], dtype="str")
# A lot of exactly two dwellings' worth must stay two after a change of units.
_SLACK = 1 + 1e-8
_SLIVER = 1e-6  # of a lot


@dataclass(frozen=True, eq=False)
class Lots:
    """What is on the ground, which no rule changes."""

    index: pd.Index
    area: Array  # square metres
    open_share: Array  # of it, not excluded
    existing: Array  # dwellings
    floor_area: Array | None  # square metres


def capacity(lots: Lots, limits: Limits, today: Limits | None = None) -> pd.DataFrame:
    """`today` is for a proposal, whose size of home must not alter the floor area taken to stand."""
    excluded = lots.open_share < _SLIVER
    land = np.where(excluded, 0.0, lots.area * lots.open_share)
    size = np.nan_to_num(limits["dwelling"], nan=DEFAULT_DWELLING_M2)
    # With no limit on coverage a building may fill its lot; with none on storeys, coverage limits nothing.
    storeys = np.where(limits["coverage"] == 0, 0.0, limits["storeys"])
    floors = {
        "floor_area_ratio": land * limits["floor_area_ratio"],
        "storeys": land * np.nan_to_num(limits["coverage"], nan=1.0) * storeys,
    }
    counts = {
        "max_dwellings": limits["max_dwellings"],
        "lot_per_dwelling": land / limits["lot_per_dwelling"],
        "density": land * limits["density"],
        **{rule: floor / size for rule, floor in floors.items()},
    }
    least, binding = np.full(len(land), np.inf), np.full(len(land), len(NAMES))
    for rule, count in counts.items():
        tighter = count * _SLACK < least
        name = NAMES.index("storeys") if rule == "storeys" else limits.name_of(rule)
        least, binding = np.where(tighter, count, least), np.where(tighter, name, binding)
    binding = np.where(
        (binding == NAMES.index("storeys")) & (limits["coverage"] == 0), NAMES.index("coverage"), binding
    )
    no_housing = limits["max_dwellings"] == 0
    unknown = np.isinf(least) | np.isnan(land) & ~no_housing
    allowed = np.where(unknown, np.nan, np.floor(least * _SLACK))
    binding[unknown] = len(NAMES)

    floor_limit = np.fmin(*floors.values())
    small = lots.area * _SLACK < limits["min_lot"]
    binding = np.where(small & ~no_housing, limits.name_of("min_lot"), binding)
    binding[excluded] = len(NAMES) + 1
    allowed[small | excluded] = 0.0
    floor = np.where(small | excluded, 0.0, np.where(np.isnan(floor_limit), allowed * size, floor_limit))

    standing_size = np.nan_to_num((today or limits)["dwelling"], nan=DEFAULT_DWELLING_M2)
    standing = lots.existing * standing_size if lots.floor_area is None else lots.floor_area
    exceeds = lots.existing > allowed
    if lots.floor_area is not None:
        exceeds |= lots.floor_area > floor_limit * _SLACK
    return pd.DataFrame(
        {
            "allowed": allowed,
            "net_capacity": _net(allowed, lots.existing),
            "binding": _BINDINGS.take(binding),
            "existing": lots.existing,
            "exceeds": exceeds & ~excluded,
            "allowed_floor_m2": floor,
            "net_floor_m2": _net(floor, standing),
            "dwelling_m2": size,
            "lot_m2": lots.area,
            "buildable_m2": land,
        },
        index=lots.index,
    )


def _net(allowed: Array, existing: Array) -> Array:
    return np.where(allowed == 0, 0.0, np.maximum(allowed - existing, 0.0))
