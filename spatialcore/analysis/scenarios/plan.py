"""A scenario as data: what changes, where, and whether regional totals are held."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, model_validator

from spatialcore.analysis.scenarios.areas import Area, Shape
from spatialcore.analysis.scenarios.records import Record
from spatialcore.common.errors import InputError
from spatialcore.models.specification import Label

_ACTIONS = ("set", "add", "scale", "new_feature", "forbid")


class Change(Record):
    """One action in one area; without `where`, everywhere.

    `set`, `add` or `scale` alters `variable`. `new_feature`, a station or road, shortens the distance
    `variable` wherever it is nearer; `metres_per_unit` is that variable's unit, if its name does not end in
    _m, _km, _ft or _mi. `forbid` rules out a class of the outcome, and takes no variable.
    """

    variable: str | None = None
    set: Label | None = None
    add: float | None = None
    scale: float | None = None
    new_feature: Shape | None = None
    metres_per_unit: float | None = Field(None, gt=0)
    forbid: Label | None = None
    where: Area | None = None

    def __init__(
        self, variable: Any = None, *, where: Any = None, new_feature: Any = None, **fields: Any
    ) -> None:
        if not (new_feature is None or isinstance(new_feature, Shape | dict)):
            new_feature = Shape.of(new_feature)
        area = None if where is None else Area.of(where)
        super().__init__(variable=variable, where=area, new_feature=new_feature, **fields)

    @model_validator(mode="after")
    def _has_one_action(self) -> Self:
        if sum(getattr(self, action) is not None for action in _ACTIONS) != 1:
            raise InputError(f"A change does exactly one of: {', '.join(_ACTIONS)}.")
        if (self.variable is None) != (self.action == "forbid"):
            raise InputError("Name the variable to change, or else a use to forbid, but not both.")
        return self

    @property
    def action(self) -> str:
        return next(action for action in _ACTIONS if getattr(self, action) is not None)

    def describe(self) -> str:
        place = " everywhere" if self.where is None else f" {self.where.describe()}"
        if self.new_feature is not None:
            return (
                f"Measure '{self.variable}' to {self.new_feature.name or 'a new feature'} too"
                + place * bool(self.where)
            )
        if self.add is not None:
            return f"{'Lower' if self.add < 0 else 'Raise'} '{self.variable}' by {abs(self.add):,.10g}{place}"
        if self.scale is not None:
            return f"Multiply '{self.variable}' by {self.scale:,.10g}{place}"
        if self.forbid is not None:
            return f"Forbid '{self.forbid}'{place}"
        value = f"{self.set:,.10g}" if isinstance(self.set, float) else f"'{self.set}'"
        return f"Set '{self.variable}' to {value}{place}"


class Scenario(Record):
    """Changes, applied in order.

    `hold_totals` keeps the region's expected total of each outcome at today's, so that what one place loses
    another gains. `growth` holds them at a target instead: {"residential": 0.1} is 10% more, and the classes
    not named make room in proportion. `by_land` holds classes' land, not their numbers of units.
    `growth_in_baseline` compares with the same growth without the changes, not with today.
    """

    changes: tuple[Change, ...] = ()
    hold_totals: bool = False
    growth: tuple[tuple[Label, float], ...] = ()
    by_land: bool = False
    growth_in_baseline: bool = False
    note: str = ""

    def __init__(self, changes: Any = (), *, growth: Any = None, **fields: Any) -> None:
        growth = tuple(growth.items()) if isinstance(growth, Mapping) else growth or ()
        super().__init__(
            changes=[changes] if isinstance(changes, Change) else changes, growth=growth, **fields
        )

    @property
    def held(self) -> bool:
        return self.hold_totals or bool(self.growth)

    def describe(self) -> list[str]:
        lines = [change.describe() for change in self.changes]
        totals = "Hold the region's land in each use" if self.by_land else "Hold the region's totals"
        if self.growth:
            targets = ", ".join(f"'{outcome}' {100 * rate:+.4g}%" for outcome, rate in self.growth)
            against = "the same growth without the changes" if self.growth_in_baseline else "today"
            lines.append(f"{totals} at {targets}, and compare with {against}")
        elif self.hold_totals:
            lines.append(f"{totals} at today's")
        return lines

    def to_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Scenario":
        try:
            return cls(**saved)
        except TypeError as error:
            raise InputError("This is not a saved scenario.") from error
