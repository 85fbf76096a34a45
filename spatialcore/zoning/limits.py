"""The limits that hold on each parcel, in square metres."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatialcore.common.arrays import Array
from spatialcore.layers.codes import label
from spatialcore.zoning.columns import COLUMNS, RULES
from spatialcore.zoning.rules import Rules

NAMES = tuple(COLUMNS)


def rows_of(rules: Rules, zones: pd.Series) -> Array:
    """Each parcel's row of the rules; -1 for none."""
    codes, found = pd.factorize(zones)
    return np.array(rules.rows_for([*map(label, found), ""]))[codes]


@dataclass(frozen=True, eq=False)
class Limits:
    values: Array  # parcels by RULES; NaN is no limit
    names: Array  # the same shape: where in NAMES the column that gave each value stands

    @classmethod
    def of(cls, rules: Rules, zones: pd.Series) -> "Limits":
        shape = (len(rules.zones) + 1, len(RULES))  # the last row serves parcels that have none
        values, names = np.full(shape, np.nan), np.zeros(shape, dtype=np.int8)
        for row, limits in enumerate(rules.by_zone().values()):
            for name, value in limits.items():
                at = RULES.index(COLUMNS[name].rule)
                values[row, at], names[row, at] = value * COLUMNS[name].factor, NAMES.index(name)
        rows = rows_of(rules, zones)
        return cls(values[rows], names[rows])

    def __getitem__(self, rule: str) -> Array:
        return self.values[:, RULES.index(rule)]

    def name_of(self, rule: str) -> Array:
        return self.names[:, RULES.index(rule)]

    def changed(self, rules: Rules, zones: pd.Series, where: Array, amend: bool) -> "Limits":
        """With these zones' rows replaced on the parcels in `where`; if `amend`, only the columns that `rules` has."""
        new, named = Limits.of(rules, zones), {COLUMNS[name].rule for name in rules.columns}
        cells = np.outer(where & (rows_of(rules, zones) >= 0), [not amend or rule in named for rule in RULES])
        return Limits(np.where(cells, new.values, self.values), np.where(cells, new.names, self.names))

    def differ_from(self, other: "Limits") -> Array:
        alike = np.isclose(self.values, other.values, rtol=1e-9, atol=0, equal_nan=True)
        return np.logical_not(alike.all(axis=1))
