"""Steps that choose rows."""

from typing import Literal

import pandas as pd
from geopandas import GeoDataFrame

from spatialcore.common.errors import InputError
from spatialcore.layers.codes import is_among, label
from spatialcore.layers.provenance import add_notes, counted, listed
from spatialcore.layers.steps.base import BaseStep, Sources, Value, column_of, numbers_of
from spatialcore.layers.steps.join import JoinTable as JoinTable

Rule = Literal["is", "is not", "at least", "at most", "between", "is known"]


def keep_rows(layer: GeoDataFrame, kept: pd.Series, which: str) -> GeoDataFrame:
    if not kept.any():
        raise InputError(f"There are no units {which}, so nothing would be left. Loosen the rule.")
    smaller = layer[kept.to_numpy()]
    for name in smaller.select_dtypes("category"):
        smaller[name] = smaller[name].cat.remove_unused_categories()
    add_notes(smaller, [f"Kept the {len(smaller):,} of {counted(len(layer), 'unit')} {which}."])
    return smaller


class FilterRows(BaseStep):
    """Keep the units whose `column` meets the rule. A missing value meets only "is not"."""

    kind: Literal["filter_rows"] = "filter_rows"
    column: str
    rule: Rule = "is"
    values: tuple[Value, ...] = ()

    def _which(self) -> str:
        words = self.rule if self.rule.startswith("is") else f"is {self.rule}"
        shown = " and ".join(map(label, self.values)) if words != self.rule else listed(self.values)
        return f"whose '{self.column}' {words} {shown}".rstrip()

    def describe(self) -> str:
        return f"Keep the units {self._which()}"

    def _kept(self, layer: GeoDataFrame) -> pd.Series:
        if self.rule == "is known":
            return column_of(layer, self.column).notna()
        if self.rule in ("is", "is not"):
            if not self.values:
                raise InputError(f"Pick at least one value of '{self.column}'.")
            return is_among(column_of(layer, self.column), self.values) == (self.rule == "is")
        bounds = [value for value in self.values if not isinstance(value, str)]
        needed = 2 if self.rule == "between" else 1
        if len(bounds) != needed or len(self.values) != needed:
            raise InputError(f"The rule '{self.rule}' needs {counted(needed, 'number')}.")
        low = float("-inf") if self.rule == "at most" else bounds[0]
        high = float("inf") if self.rule == "at least" else bounds[-1]
        return numbers_of(layer, self.column).between(low, high)

    def apply(self, layer: GeoDataFrame, sources: Sources) -> GeoDataFrame:
        return keep_rows(layer, self._kept(layer), self._which())
