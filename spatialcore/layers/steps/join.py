"""Columns from a table, matched by a key."""

from typing import Literal

import pandas as pd
from geopandas import GeoDataFrame

from spatialcore.common.errors import InputError
from spatialcore.common.limits import check_limit
from spatialcore.layers.codes import attributes, levels
from spatialcore.layers.metres import area_m2
from spatialcore.layers.provenance import add_notes, counted, listed
from spatialcore.layers.steps.base import BaseStep, Sources, column_of, source_table
from spatialcore.layers.steps.keys import look_up, match_keys
from spatialcore.layers.steps.summaries import Summary


class JoinTable(BaseStep):
    """Add a table's `columns` to the units whose `key` equals its `source_key`.

    Where a unit has many rows, `summaries` count, sum or pick among them. With neither, all columns are
    added. If several units share a key, a count or sum goes to the largest and the others get 0, so that
    totals hold; `repeat_totals` gives it to each instead.
    """

    kind: Literal["join_table"] = "join_table"
    source: str
    key: str
    source_key: str | None = None
    columns: tuple[str, ...] = ()
    summaries: tuple[Summary, ...] = ()
    repeat_totals: bool = False

    def describe(self) -> str:
        parts = [listed(self.columns)] * bool(self.columns) + [one.describe() for one in self.summaries]
        return f"Join {', '.join(parts) or 'the columns'} of '{self.source}' by '{self.key}'"

    def reads(self) -> tuple[str, ...]:
        return (self.key,)

    def _single_rows(self, table: pd.DataFrame, keys: pd.Series) -> pd.DataFrame:
        """The wanted columns by key, without exact repeats."""
        owner, names = f"'{self.source}'", list(self.columns)
        if not names and not self.summaries:
            names = [name for name in attributes(table) if name != (self.source_key or self.key)]
            if not names:
                raise InputError(f"{owner} has no column to add besides its key.")
        rows = pd.DataFrame({name: column_of(table, name, owner) for name in names}, index=table.index)
        rows = rows.set_axis(keys)[
            ~pd.concat([keys, rows], axis=1, ignore_index=True).duplicated().to_numpy()
        ]
        if len(twice := rows.index[rows.index.duplicated()].unique()):
            raise InputError(
                f"{owner} has differing rows for {counted(len(twice), 'key')} ({listed(twice, 5)}), so those "
                "units would have no single value. Sum them, count them or take the latest (`summaries`), "
                "or join only columns that agree."
            )
        return rows

    def _smaller_shapes(self, layer: GeoDataFrame, keys: pd.Series, remarks: list[str]) -> pd.Series:
        """The units whose totals stand with a larger unit of the same key."""
        smaller = keys.duplicated() & keys.notna()
        if not smaller.any() or not any(summary.is_total for summary in self.summaries):
            return smaller & False
        shared = keys[smaller].unique()
        outcome = "Each has the whole count or sum, so do not add them up."
        if not self.repeat_totals:
            outcome = "Counts and sums go to the largest and the others get 0, so nothing is counted twice."
        remarks.append(f"Keys on several shapes: {len(shared):,} ({listed(shared, 3)}). {outcome}")
        by_size = area_m2(layer).round(3).reset_index(drop=True).sort_values(ascending=False, kind="stable")
        return keys[by_size.index].duplicated().sort_index() & keys.notna() & (not self.repeat_totals)

    def apply(self, layer: GeoDataFrame, sources: Sources) -> GeoDataFrame:
        source_key, owner = self.source_key or self.key, f"'{self.source}'"
        table = source_table(sources, self.source).reset_index(drop=True)
        keys, theirs, remarks = match_keys(
            column_of(layer, self.key).reset_index(drop=True), column_of(table, source_key, owner)
        )
        used, matched = theirs.isin(keys.dropna()), keys.isin(theirs.dropna())
        if not used.any():
            raise InputError(
                f"No '{self.key}' of the layer ({listed(levels(keys), 3)}) matches a '{source_key}' of "
                f"{owner} ({listed(theirs.dropna().unique(), 3)}). "
                f"{' '.join(remarks) or 'Pick columns that hold the same ids.'}"
            )
        remarks.insert(0, f"{owner} matched {matched.sum():,} of {counted(len(layer), 'unit')}.")
        if not matched.all():
            lacking = listed(keys[~matched].fillna("(blank)").unique(), 5)
            remarks.append(f"Without a match, and so with missing values: {(~matched).sum():,} ({lacking}).")
        if unused := int((~used).sum()):
            examples = listed(theirs[~used].dropna().unique(), 5) or "blank keys"
            remarks.append(f"Rows of the table that match no unit: {unused:,} ({examples}).")

        table, theirs = table[used], theirs[used]
        rows = self._single_rows(table, theirs)
        added = rows.shape[1] + len(self.summaries)
        check_limit("columns", layer.shape[1] + added, "columns", "Join fewer of them.")
        joined = [(str(name), look_up(values, keys)) for name, values in rows.items()]
        smaller = self._smaller_shapes(layer, keys.where(matched), remarks).to_numpy()
        for summary in self.summaries:
            values = look_up(summary.of(table, theirs, owner, remarks).rename(summary.name), keys)
            joined.append((summary.name, values.mask(smaller, 0) if summary.is_total else values))
        for name, values in joined:
            free = name
            while free in layer.columns:
                free += "_joined"
            if free != name:
                remarks.append(f"The layer already had '{name}', so the table's is '{free}'.")
            layer[free] = values.set_axis(layer.index)
        add_notes(layer, [" ".join(remarks)])
        return layer
