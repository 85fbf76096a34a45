"""Steps that choose rows, or match them with a table's."""

from typing import Literal

import pandas as pd
from geopandas import GeoDataFrame

from spatialcore.common.errors import InputError
from spatialcore.common.limits import check_limit
from spatialcore.layers.codes import is_among, label, labels, levels
from spatialcore.layers.provenance import add_notes, counted, listed
from spatialcore.layers.steps.base import BaseStep, Sources, Value, column_of, numbers_of, source_table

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


def _loosely(keys: pd.Series) -> pd.Series:
    """Keys without the differences that spreadsheets bring: case, spaces and lost leading zeros."""
    return keys.str.strip().str.lower().str.replace(r"^0+(\d+)$", r"\1", regex=True)


class JoinTable(BaseStep):
    """Add a table's `columns` (by default all) to the units whose `key` equals its `source_key`."""

    kind: Literal["join_table"] = "join_table"
    source: str
    key: str
    source_key: str | None = None
    columns: tuple[str, ...] = ()

    def describe(self) -> str:
        what = listed(self.columns) if self.columns else "the columns"
        return f"Join {what} of '{self.source}' by '{self.key}'"

    def _rows(self, table: pd.DataFrame, key: str) -> pd.DataFrame:
        """The table's wanted columns, by key, without exact repeats."""
        owner = f"'{self.source}'"
        keys = labels(column_of(table, key, owner))
        names = self.columns or [name for name in table if name != key and table[name].dtype != "geometry"]
        if not names:
            raise InputError(f"{owner} has no column to add besides its key.")
        rows = pd.DataFrame({name: column_of(table, name, owner) for name in names}).set_axis(keys)
        rows = rows[rows.index.notna()]
        return rows[
            ~rows.reset_index(allow_duplicates=True)
            .set_axis(range(len(names) + 1), axis=1)
            .duplicated()
            .to_numpy()
        ]

    def apply(self, layer: GeoDataFrame, sources: Sources) -> GeoDataFrame:
        source_key = self.source_key or self.key
        table = source_table(sources, self.source)
        rows, keys = self._rows(table, source_key), labels(column_of(layer, self.key))
        check_limit("columns", layer.shape[1] + rows.shape[1], "columns", "Join fewer of them.")
        remarks = []

        spare = pd.Series(rows.index.difference(keys.dropna()), dtype="str")
        spelling = spare.set_axis(_loosely(spare))
        spelling = spelling[~spelling.index.duplicated(keep=False)]
        near = _loosely(keys).map(spelling).mask(keys.isin(rows.index)).astype("str")
        if loose := int(near.notna().sum()):
            keys = near.fillna(keys)
            remarks.append(f"{counted(loose, 'key')} matched only on ignoring case, spaces or leading zeros.")

        used = rows.index.isin(keys.dropna())
        if not used.any():
            raise InputError(
                f"No '{self.key}' of the layer ({listed(levels(keys), 3)}) matches a '{source_key}' of "
                f"'{self.source}' ({listed(rows.index, 3)}). Pick columns that hold the same ids."
            )
        if len(twice := rows.index[used & rows.index.duplicated()].unique()):
            raise InputError(
                f"'{self.source}' has differing rows for {counted(len(twice), 'key')} ({listed(twice, 5)}), so "
                "those units would have no single value. Keep one row a key, or join only columns that agree."
            )
        matched = keys.isin(rows.index)
        remarks.insert(0, f"'{self.source}' matched {matched.sum():,} of {counted(len(layer), 'unit')}.")
        if not matched.all():
            lacking = listed(keys[~matched].fillna("(blank)").unique(), 5)
            remarks.append(f"Without a match, and so with missing values: {(~matched).sum():,} ({lacking}).")
        if unused := int((~used).sum() + table[source_key].isna().sum()):
            examples = listed(rows.index[~used].unique(), 5) or "blank keys"
            remarks.append(f"Rows of the table that match no unit: {unused:,} ({examples}).")

        joined = rows[used].reindex(keys).set_axis(layer.index)
        for name, values in joined.items():
            free = str(name)
            while free in layer.columns:
                free += "_joined"
            if free != name:
                remarks.append(f"The layer already had '{name}', so the table's is '{free}'.")
            layer[free] = values
        add_notes(layer, [" ".join(remarks)])
        return layer
