"""A scenario as data: what changes, where, and whether regional totals are held."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, model_validator

from spatialcore.analysis.scenarios.areas import ScenarioArea, Shape
from spatialcore.common.errors import InputError
from spatialcore.common.labels import listing
from spatialcore.common.records import Record
from spatialcore.models.specification import Label
from spatialcore.zoning import Rules, Zoning, read_rules
from spatialcore.zoning.polygons import Polygons
from spatialcore.zoning.rules import EVERY_ZONE

_ACTIONS = ("set", "add", "scale", "new_feature", "from_map", "forbid", "rules")
_OPTIONS = {"walk_m": "new_feature", "keep_existing": "forbid", "amend": "rules"}
_ZONES_DESCRIBED = 3


class Change(Record):
    """One action in one area; without `where`, everywhere.

    `set`, `add` or `scale` alters `variable`. `from_map`, a polygon layer such as a proposed zoning map, sets it
    to the map's `column`.

    `new_feature`, a station or road, shortens the distance `variable` wherever it is nearer; `metres_per_unit` is
    that variable's unit, if its name does not end in _m, _km, _ft or _mi. With `walk_m`, the area is what lies
    within that many metres of it.

    `forbid` rules out a class of the outcome. With `keep_existing` it stops new building and leaves what stands.

    `rules`, a table as for `Zoning`, replaces the rows of the zones that it lists, and may add zones. With `amend`,
    only the rules that it names change: {"zone": "B", "storeys": 4, "min_lot_sqft": None}. A dict without a zone
    holds for every zone.
    """

    variable: str | None = None
    set: Label | None = None
    add: float | None = None
    scale: float | None = None
    new_feature: Shape | None = None
    metres_per_unit: float | None = Field(None, gt=0)
    forbid: Label | None = None
    where: ScenarioArea | None = None
    walk_m: float | None = Field(None, gt=0)
    from_map: Polygons | None = None
    keep_existing: bool = False
    rules: Rules | None = None
    amend: bool = False

    def __init__(
        self,
        variable: Any = None,
        *,
        where: Any = None,
        new_feature: Any = None,
        from_map: Any = None,
        column: str | None = None,
        rules: Any = None,
        **fields: Any,
    ) -> None:
        if not (new_feature is None or isinstance(new_feature, Shape | dict)):
            new_feature = Shape.of(new_feature)
        if not (from_map is None or isinstance(from_map, Polygons | dict)):
            from_map = Polygons.of(from_map, column or variable)
        elif column is not None:
            raise InputError("`column` names the column of a map, so give that map as `from_map` too.")
        super().__init__(
            variable=variable,
            where=None if where is None else ScenarioArea.of(where),
            new_feature=new_feature,
            from_map=from_map,
            rules=None if rules is None else read_rules(rules.rules if isinstance(rules, Zoning) else rules),
            **fields,
        )

    @model_validator(mode="after")
    def _has_one_action(self) -> Self:
        if sum(getattr(self, action) is not None for action in _ACTIONS) != 1:
            raise InputError(f"A change does exactly one of: {', '.join(_ACTIONS)}.")
        if self.rules is not None and self.variable is not None:
            raise InputError("A change of rules takes no variable. To rezone as well, add a second change.")
        if (self.variable is None) != (self.action in ("forbid", "rules")):
            raise InputError("Name the variable to change, or else a use to forbid, but not both.")
        for option, action in _OPTIONS.items():
            if getattr(self, option) and action != self.action:
                raise InputError(f"`{option}` goes with `{action}`, and does nothing here. Leave it out.")
        if self.from_map is not None and not self.from_map.labels:
            raise InputError("Say which `column` of the proposed map holds the zones.")
        return self

    @property
    def action(self) -> str:
        return next(action for action in _ACTIONS if getattr(self, action) is not None)

    def describe(self) -> str:
        area = "" if self.where is None else f" {self.where.describe()}"
        place = area or " everywhere"
        if self.new_feature is not None:
            walk = f"; the area is within {self.walk_m:,.0f} m of it" if self.walk_m else ""
            return f"Measure '{self.variable}' to {self.new_feature.name or 'a new feature'} too{area}{walk}"
        if self.from_map is not None:
            return f"Take '{self.variable}' from {self.from_map.name or 'a proposed map'}{area}"
        if self.rules is not None:
            return self._describe_rules(self.rules, area)
        if self.add is not None:
            return f"{'Lower' if self.add < 0 else 'Raise'} '{self.variable}' by {abs(self.add):,.10g}{place}"
        if self.scale is not None:
            return f"Multiply '{self.variable}' by {self.scale:,.10g}{place}"
        if self.keep_existing:
            return f"Allow no new '{self.forbid}'{place}, leaving what stands"
        if self.forbid is not None:
            return f"Forbid '{self.forbid}'{place}"
        value = f"{self.set:,.10g}" if isinstance(self.set, float) else f"'{self.set}'"
        return f"Set '{self.variable}' to {value}{place}"

    def _describe_rules(self, rules: Rules, area: str) -> str:
        opening = "Change the rules" if self.amend else "New rules"
        words = {zone: rules.in_words(zone, self.amend) for zone in rules.zones}
        zones = "every zone" if EVERY_ZONE in words else listing(words)
        if len(set(words.values())) == 1:
            return f"{opening} for {zones}{area}: {words[rules.zones[0]]}"
        each = "; ".join(f"'{zone}' has {text}" for zone, text in words.items())
        return f"{opening} for {zones}{area}" + f": {each}" * (len(words) <= _ZONES_DESCRIBED)


class Scenario(Record):
    """Changes, applied in order.

    `hold_totals` keeps the region's expected total of each outcome at today's, so that what one place loses
    another gains. `growth` holds them at a target instead: {"residential": 0.1} is 10% more, and the classes
    not named make room in proportion. `by_land` holds classes' land, not their numbers of units.
    `growth_in_baseline` compares with the same growth without the changes, not with today.

    `start` is the first year in which the changes hold, for a forecast. `recompute` brings up to date the columns
    that steps made from a changed one, such as groupings and radius variables; capacity always is.
    """

    changes: tuple[Change, ...] = ()
    hold_totals: bool = False
    growth: tuple[tuple[Label, float], ...] = ()
    by_land: bool = False
    growth_in_baseline: bool = False
    note: str = ""
    start: int | None = Field(None, ge=1, le=9999)
    recompute: bool | None = None  # None: off, until a page turns it on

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
        return lines + [f"Start in {self.start}"] * (self.start is not None)
