"""Distance and travel time along roads."""

from typing import Any, Literal

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pydantic import NonNegativeFloat, PositiveFloat

from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.layers.metres import interior_points, onto_plane
from spatialcore.layers.provenance import add_notes, counted
from spatialcore.layers.steps.base import BaseStep, Name, Sources, numbers_of, put, source_layer
from spatialcore.layers.steps.measures import METRES_IN, LengthUnit, note_borrowed_crs, note_plain_plane

WALKING_KMH = 5.0
_DRAWN_REACH = 30.0  # metres by which the end of a road drawn by hand may miss another
_OUTLINE_STEP = 20.0  # metres between the places at which a line or polygon can be reached
_FAR_HOP = 1000.0


def _lines(shapes: Array) -> Array:
    """Which shapes are lines of some length."""
    return (shapely.get_dimensions(shapes) == 1) & (shapely.length(shapes) > 0)


class NetworkDistance(BaseStep):
    """The way from each unit to the nearest feature of `source`, along the lines of `network`, both ways.

    It includes the straight hops on to and off the nearest line. A `speed` (a number, or a column of
    `network`) gives minutes; hops go at `hop_speed`, or else at the speed of the line that they join. Line
    ends join any line within `snap` metres. Lines that cross without a common vertex are bridges, unless
    `join_crossings`; by default they join if that is how the layer draws many of its junctions.
    """

    measures = True
    kind: Literal["network_distance"] = "network_distance"
    name: Name
    source: str
    network: str
    unit: LengthUnit | Literal["minutes"] = "m"
    speed: PositiveFloat | str | None = None
    hop_speed: PositiveFloat | None = None
    speed_unit: Literal["km/h", "mph"] = "km/h"
    snap: NonNegativeFloat = 3.0
    join_crossings: bool | None = None

    def __init__(self, *names: str, **fields: Any) -> None:
        if len(names) > 3:
            raise InputError("After the name, the source and the network, give each option by its keyword.")
        if fields.get("speed") is not None:
            fields.setdefault("unit", "minutes")
        super().__init__(**dict(zip(("name", "source", "network"), names, strict=False)) | fields)
        if self.unit != "minutes" and (self.speed or self.hop_speed):
            raise InputError(f"A speed gives a time, not a distance in {self.unit}. Set the unit to minutes.")

    def describe(self) -> str:
        what = "travel time" if self.unit == "minutes" else "distance"
        at = f" at the speeds in '{self.speed}'"
        if not isinstance(self.speed, str):
            at = f" at {self.speed:g} {self.speed_unit}" if self.speed else " on foot" * (what != "distance")
        return (
            f"'{self.name}': {what} along '{self.network}' to the nearest feature of '{self.source}'{at}, "
            f"in {self.unit}"
        )

    def apply(self, layer: GeoDataFrame, sources: Sources) -> GeoDataFrame:
        for name in (self.source, self.network):
            note_borrowed_crs(layer, source_layer(sources, name), name)
        note_plain_plane(layer, self.name)
        remarks: list[str] = []
        values = self._measure(layer, sources, self._targets(layer, sources), remarks=remarks)
        if values.isna().all():
            raise InputError(
                f"No unit can reach '{self.source}' along '{self.network}': its lines do not connect. "
                f"Let their ends join across more than {self.snap:g} m (`snap`), or use a fuller road layer."
            )
        add_notes(layer, [f"'{self.name}': {' '.join(remarks)}"] * bool(remarks))
        why = (
            f"their nearest road does not connect with any feature of '{self.source}'. If the roads should "
            f"meet, let their ends join across more than {self.snap:g} m"
        )
        return put(layer, self.name, values, why)

    def with_feature(self, layer: GeoDataFrame, sources: Sources, shapes: GeoSeries) -> pd.Series:
        """The variable once new lines are roads, and other new shapes are destinations."""
        new = onto_plane(shapes, layer)
        targets = np.r_[self._targets(layer, sources), new[~_lines(new)]]
        return self._measure(layer, sources, targets, new[_lines(new)])

    def metres_to(self, layer: GeoDataFrame, sources: Sources, shapes: GeoSeries) -> pd.Series:
        """Metres along the same roads to these shapes alone, as for a new station's catchment."""
        on_foot = self.model_copy(update={"unit": "m", "speed": None, "hop_speed": None})
        return on_foot._measure(layer, sources, onto_plane(shapes, layer))

    def _targets(self, layer: GeoDataFrame, sources: Sources) -> Array:
        return onto_plane(source_layer(sources, self.source), layer)

    def _pace(self, speed: Any) -> Any:
        return 60 / (speed * METRES_IN["mi" if self.speed_unit == "mph" else "km"])

    def _paces(self, roads: GeoDataFrame, remarks: list[str]) -> Array:
        """The variable's increase for a metre of each road."""
        if self.unit != "minutes":
            return np.full(len(roads), 1 / METRES_IN[self.unit])
        if not isinstance(self.speed, str):
            return np.full(len(roads), self._pace(self.speed) if self.speed else 0.06 / WALKING_KMH)
        speeds = numbers_of(roads, self.speed, f"'{self.network}'")
        speeds = speeds.where(speeds > 0)
        if speeds.isna().all():
            raise InputError(f"'{self.speed}' holds no speed above zero. Pick another column, or one speed.")
        if unknown := int(speeds.isna().sum()):
            remarks.append(
                f"The median speed, {speeds.median():g} {self.speed_unit}, stands in on "
                f"{counted(unknown, 'road')} without one."
            )
        return self._pace(speeds.fillna(speeds.median()).to_numpy())

    def _measure(
        self,
        layer: GeoDataFrame,
        sources: Sources,
        targets: Array,
        new_roads: Array | None = None,
        remarks: list[str] | None = None,
    ) -> pd.Series:
        from spatialcore.layers.roads import Network  # scipy's graphs are slow to import

        remarks = [] if remarks is None else remarks
        roads = source_layer(sources, self.network)
        lines = onto_plane(roads, layer)
        usable = _lines(lines)
        if not usable.any():
            raise InputError(f"'{self.network}' has no lines to travel along. Pick a layer of centre lines.")
        if not usable.all():
            remarks.append(f"Left out {counted(int((~usable).sum()), 'shape')} that had no line to follow.")
        ends = shapely.get_coordinates(shapely.segmentize(targets, _OUTLINE_STEP))
        if not len(ends):
            raise InputError(f"'{self.source}' has no feature to travel to. Check its coordinate system.")
        network, paces = Network(), self._paces(roads[usable], remarks)
        network.add(lines[usable], paces, self.snap)
        if new_roads is not None and len(new_roads):
            network.add(new_roads, np.full(len(new_roads), np.median(paces)), max(self.snap, _DRAWN_REACH))
        points = interior_points(layer).to_numpy()
        hop_pace = self._pace(self.hop_speed) if self.hop_speed else None
        costs = network.costs(shapely.bounds(points)[:, :2], ends, hop_pace, self.join_crossings)
        polygons = targets[shapely.get_dimensions(targets) == 2]
        costs[shapely.STRtree(polygons).query(points, predicate="intersects")[0]] = 0

        if network.gaps_closed:
            remarks.append(
                f"Joined {counted(network.gaps_closed, 'line end')} across gaps of up to {self.snap:g} m."
            )
        if network.crossings:
            taken = "junction" if network.joins_crossings else "bridge or tunnel"
            remarks.append(
                f"Lines cross without a common vertex at {counted(network.crossings, 'place')}, each taken "
                f"as a {taken}."
            )
        if network.stranded and (shapely.get_dimensions(targets) <= 0).all():
            remarks.append(
                f"Few or no units can reach {network.stranded:,} of the features of '{self.source}', whose "
                "nearest road is cut off from the rest."
            )
        if far := int((network.hop_metres > _FAR_HOP).sum()):
            remarks.append(
                f"The nearest road is over 1 km away for {counted(far, 'unit')}, so much of their way is a "
                "straight line. Check that the roads cover the whole area."
            )
        return pd.Series(np.where(np.isfinite(costs), costs, np.nan), index=layer.index)
