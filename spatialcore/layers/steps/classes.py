"""Steps that make, merge and order classes."""

import re
from typing import Literal

import pandas as pd
from geopandas import GeoDataFrame
from pydantic import Field, PositiveInt

from spatialcore.common.errors import InputError
from spatialcore.layers.codes import is_among, label, labels, levels
from spatialcore.layers.provenance import add_notes, counted, listed
from spatialcore.layers.steps.base import BaseStep, Name, Sources, Value, column_of, put

_RANGE = re.compile(r"(-?\d+(?:\.\d+)?)\s*(?:\.\.|-|–|to)\s*(-?\d+(?:\.\d+)?)")


class GroupCodes(BaseStep):
    """Classes from codes. Each class lists codes, ranges such as "300-399" or beginnings such as "9*".

    A code listed by name wins over a range or beginning; otherwise the first class that fits does.
    """

    kind: Literal["group_codes"] = "group_codes"
    name: Name
    column: str
    groups: dict[str, tuple[Value, ...]] = Field(min_length=1)
    other: str | None = None

    def describe(self) -> str:
        classes = [*self.groups, *([self.other] if self.other else [])]
        return f"'{self.name}': the codes of '{self.column}' grouped into {listed(dict.fromkeys(classes))}"

    def made_from(self) -> dict[str, str | None]:
        return {self.name: self.column}

    def _lookup(self, codes: pd.Series) -> tuple[dict[str, str], list[str]]:
        """The class of each distinct code, and the entries that matched none."""
        present, numbers = set(codes), pd.to_numeric(codes, errors="coerce")
        named: dict[str, str] = {}
        fitted: dict[str, str] = {}
        unused = []
        for group, entries in self.groups.items():
            for entry in map(label, entries):
                if entry in present:
                    if named.setdefault(entry, group) != group:
                        raise InputError(
                            f"The code '{entry}' is in '{named[entry]}' and '{group}'. Keep one."
                        )
                    continue
                if span := _RANGE.fullmatch(entry):
                    found = codes[numbers.between(float(span[1]), float(span[2]))]
                elif entry.endswith("*"):
                    found = codes[codes.str.startswith(entry[:-1])]
                else:
                    found = codes[:0]
                fitted = dict.fromkeys(found, group) | fitted
                if found.empty:
                    unused.append(entry)
        return fitted | named, unused

    def apply(self, layer: GeoDataFrame, sources: Sources) -> GeoDataFrame:
        codes = labels(column_of(layer, self.column))
        lookup, unused = self._lookup(codes.dropna().drop_duplicates())
        if not lookup:
            raise InputError(
                f"None of those codes occurs in '{self.column}', which has {listed(levels(codes))}."
            )
        classes = codes.map(lookup).astype("str")
        left = codes.notna() & classes.isna()
        if unused:
            add_notes(layer, [f"'{self.name}': no unit has the code {listed(unused)}."])
        if self.other:
            return put(layer, self.name, classes.mask(left, self.other))
        why = f"no class takes {listed(levels(codes[left]))}" if left.any() else ""
        return put(layer, self.name, classes, why)


class MergeRare(BaseStep):
    """Merge the named `levels` of a column, or else those with fewer than `minimum` units."""

    kind: Literal["merge_rare"] = "merge_rare"
    column: str
    minimum: PositiveInt = 30
    levels: tuple[Value, ...] = ()
    into: Name = "other"

    def describe(self) -> str:
        which = listed(self.levels) if self.levels else f"classes with under {self.minimum:,} units"
        return f"'{self.column}': {which} merged into '{self.into}'"

    def apply(self, layer: GeoDataFrame, sources: Sources) -> GeoDataFrame:
        values = column_of(layer, self.column)
        text = labels(values)
        rare = is_among(text, self.levels) if self.levels else text.map(text.value_counts()) < self.minimum
        if not rare.any():
            raise InputError(f"No class of '{self.column}' fits that rule, so there is nothing to merge.")
        merged = text.mask(rare, self.into)
        if merged.nunique() < 2:
            raise InputError(f"That would leave '{self.column}' with one class. Merge fewer.")
        if isinstance(values.dtype, pd.CategoricalDtype) and values.cat.ordered:
            gone = set(text[rare])
            order = dict.fromkeys(self.into if level in gone else level for level in levels(values))
            merged = merged.astype(pd.CategoricalDtype(list(order), ordered=True))
        moved = f"{listed(levels(text[rare]))} ({counted(int(rare.sum()), 'unit')})"
        add_notes(layer, [f"In '{self.column}', {moved} became '{self.into}'."])
        return put(layer, self.column, merged)


class SetOrder(BaseStep):
    """Rank a column's classes from lowest to highest, for an ordered model."""

    kind: Literal["set_order"] = "set_order"
    column: str
    order: tuple[Value, ...] = Field(min_length=2)

    def describe(self) -> str:
        return f"'{self.column}' ordered: {' < '.join(map(label, self.order))}"

    def apply(self, layer: GeoDataFrame, sources: Sources) -> GeoDataFrame:
        values = column_of(layer, self.column)
        order, present = [label(level) for level in self.order], levels(values)
        if len(set(order)) < len(order):
            raise InputError(f"The order of '{self.column}' names a class twice. Name each once.")
        if left := [level for level in present if level not in order]:
            raise InputError(f"The order of '{self.column}' leaves out {listed(left)}. Place every class.")
        ranked = pd.CategoricalDtype([level for level in order if level in present], ordered=True)
        return put(layer, self.column, labels(values).astype(ranked))
