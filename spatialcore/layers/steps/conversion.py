"""Change of land use between two dates."""

from collections.abc import Mapping
from typing import Literal

import pandas as pd
from geopandas import GeoDataFrame
from pydantic import Field

from spatialcore.common.errors import InputError
from spatialcore.layers.codes import is_among, label, labels, levels
from spatialcore.layers.provenance import add_notes, listed
from spatialcore.layers.steps.base import BaseStep, Name, Sources, Value, column_of, put
from spatialcore.layers.steps.rows import keep_rows

UNCHANGED = "unchanged"


def _dates(
    layer: pd.DataFrame, before: str, after: str, same: Mapping[str, str]
) -> tuple[pd.Series, pd.Series]:
    if before == after:
        raise InputError(f"Both dates are '{before}'. Pick one column for each date.")
    later = labels(column_of(layer, after))
    return labels(column_of(layer, before)), later.map(dict(same)).astype("str").fillna(later)


def transition_table(
    layer: pd.DataFrame, before: str, after: str, same: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """Units by class at the first date (rows) and at the second (columns)."""
    first, second = _dates(layer, before, after, same or {})
    return pd.crosstab(first.fillna("(missing)").rename(before), second.fillna("(missing)").rename(after))


class Conversion(BaseStep):
    """What became of the units whose class at the first date is among `at_risk`.

    With `became`, the outcome is whether a unit changed to one of those classes; without, it is the
    new class or "unchanged". `same` renames classes of the second date that the first calls otherwise.
    """

    kind: Literal["conversion"] = "conversion"
    name: Name
    before: str
    after: str
    at_risk: tuple[Value, ...] = Field(min_length=1)
    became: tuple[Value, ...] = ()
    same: dict[str, str] = {}
    keep_others: bool = False

    def describe(self) -> str:
        units = f"units that were {listed(self.at_risk)} in '{self.before}'"
        what = f"whether {units} became {listed(self.became)}" if self.became else f"what {units} became"
        return f"'{self.name}': {what} in '{self.after}'"

    def made_from(self) -> dict[str, str | None]:
        return {self.name: self.after}

    def apply(self, layer: GeoDataFrame, sources: Sources) -> GeoDataFrame:
        first, second = _dates(layer, self.before, self.after, self.same)
        for wanted, found, column in ((self.at_risk, first, self.before), (self.became, second, self.after)):
            present = levels(found)
            if absent := [value for value in wanted if label(value) not in present]:
                raise InputError(f"'{column}' has no class {listed(absent)}. It has {listed(present)}.")
        at_risk = is_among(first, self.at_risk) & second.notna()
        changed = at_risk & (first != second)
        if self.became:
            changed &= is_among(second, self.became)
        if not changed.any():
            raise InputError(
                f"None of the {at_risk.sum():,} units at risk made that change. Pick other classes."
            )
        remarks = [f"'{self.name}': {changed.sum():,} of the {at_risk.sum():,} units at risk changed."]
        if unknown := int((is_among(first, self.at_risk) & second.isna()).sum()):
            remarks.append(
                f"'{self.name}' leaves out {unknown:,} more, which have no class in '{self.after}'."
            )
        if new := sorted(set(levels(second[changed])) - set(levels(first))):
            remarks.append(
                f"'{self.name}' counts {listed(new)} as a change, as '{self.before}' has no such class. "
                "If it is only a new name for an old class, say which."
            )
        add_notes(layer, remarks)
        outcome = changed if self.became else second.where(changed, UNCHANGED)
        if not self.keep_others:
            return keep_rows(put(layer, self.name, outcome), at_risk, "that were at risk")
        outcome = outcome.astype(float) if self.became else outcome
        return put(layer, self.name, outcome.where(at_risk), "they were not at risk")
