"""Variables taken from a polygon layer laid over the units."""

from typing import Literal

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.layers.codes import is_among, label, labels
from spatialcore.layers.metres import in_metres, interior_points, onto_plane
from spatialcore.layers.provenance import add_notes, counted, listed
from spatialcore.layers.steps.base import BaseStep, Name, Sources, Value, column_of, put, source_layer
from spatialcore.layers.steps.keys import look_up
from spatialcore.layers.steps.measures import note_borrowed_crs


def _valid(shapes: Array) -> Array:
    # Reprojection can fold a sliver over itself, and overlays refuse invalid shapes.
    broken = ~shapely.is_valid(shapes)
    shapes = shapes.copy()
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return shapes


def _polygons(layer: GeoDataFrame, source: GeoDataFrame, name: str) -> Array:
    note_borrowed_crs(layer, source, name)
    shapes = onto_plane(source, layer)
    is_polygon = shapely.get_dimensions(shapes) == 2
    if not is_polygon.any():
        raise InputError(f"'{name}' has no polygons to lay over the units. Measure a distance to it instead.")
    return _valid(np.where(is_polygon, shapes, np.array(None)))


def _meeting(units: Array, polygons: Array, name: str) -> tuple[Array, Array]:
    # Queried this way round, each large polygon is prepared once.
    polygon, unit = shapely.STRtree(units).query(polygons, predicate="intersects")
    if not len(unit):
        raise InputError(
            f"'{name}' does not overlap any of the {counted(len(units), 'unit')}. Check that it covers the "
            "same place, and that both coordinate systems are right."
        )
    return unit, polygon


def _pieces(units: Array, polygons: Array) -> Array:
    """The part of each unit in its polygon, skipping the costly cut for those wholly inside."""
    shapely.prepare(polygons)
    cut = ~shapely.contains_properly(polygons, units)
    pieces = units.copy()
    pieces[cut] = shapely.intersection(units[cut], polygons[cut])
    return pieces


def _extent(shapes: Array, dimensions: Array) -> Array:
    """Area for polygon units, length for lines, and a count for points."""
    sizes = [shapely.get_num_coordinates(shapes), shapely.length(shapes), shapely.area(shapes)]
    return np.choose(np.maximum(dimensions, 0), sizes)


class OverlayAttribute(BaseStep):
    """The value of the polygon at each unit's interior point, or the value that covers most of it."""

    measures = True
    kind: Literal["overlay_attribute"] = "overlay_attribute"
    name: Name
    source: str
    column: str
    rule: Literal["point", "largest"] = "point"
    outside: Value | None = None

    def describe(self) -> str:
        where = "at a point inside each unit" if self.rule == "point" else "that covers most of each unit"
        return f"'{self.name}': the '{self.column}' of '{self.source}' {where}"

    def apply(self, layer: GeoDataFrame, sources: Sources) -> GeoDataFrame:
        source = source_layer(sources, self.source)
        values = column_of(source, self.column, f"'{self.source}'").reset_index(drop=True)
        polygons = np.where(values.notna(), _polygons(layer, source, self.source), np.array(None))
        units = interior_points(layer) if self.rule == "point" else in_metres(layer)
        shapes = _valid(units.to_numpy())
        unit, polygon = _meeting(shapes, polygons, self.source)
        met = pd.DataFrame({"unit": unit, "polygon": polygon, "value": labels(values).to_numpy()[polygon]})
        met["size"] = shapely.area(polygons)[polygon].round(3)
        met["cover"] = 1.0
        if self.rule == "largest":
            pieces = _pieces(shapes[unit], polygons[polygon])
            met["cover"] = _extent(pieces, shapely.get_dimensions(shapes)[unit])
            met["cover"] = met.groupby(["unit", "value"])["cover"].transform("sum").round(3)
            met = met[met["cover"] > 0]
        elif several := int((met.groupby("unit")["value"].nunique() > 1).sum()):
            add_notes(
                layer,
                [
                    f"'{self.name}': overlapping polygons of '{self.source}' disagree at "
                    f"{counted(several, 'unit')}; the smallest polygon was used."
                ],
            )
        # Ties never fall to row order.
        best = met.sort_values(["cover", "size", "value"], ascending=[False, True, True])
        chosen = best.drop_duplicates("unit").set_index("unit")["polygon"].reindex(range(len(layer)))
        taken = look_up(values, chosen.fillna(-1).astype(int)).set_axis(layer.index)
        if self.outside is not None:
            taken = self._fill(taken)
        return put(layer, self.name, taken.infer_objects(), f"no polygon of '{self.source}' gives a value")

    def _fill(self, taken: pd.Series) -> pd.Series:
        number = pd.to_numeric(self.outside, errors="coerce")
        if pd.api.types.is_numeric_dtype(taken) and pd.notna(number):
            return taken.fillna(number)
        return labels(taken).fillna(label(self.outside))


class OverlayShare(BaseStep):
    """The share of each unit, 0 to 1, under the polygons whose `column` is among `values` (or all)."""

    measures = True
    kind: Literal["overlay_share"] = "overlay_share"
    name: Name
    source: str
    column: str | None = None
    values: tuple[Value, ...] = ()

    def describe(self) -> str:
        which = f" where '{self.column}' is {listed(self.values)}" if self.column else ""
        return f"'{self.name}': the share of each unit covered by '{self.source}'{which}"

    def apply(self, layer: GeoDataFrame, sources: Sources) -> GeoDataFrame:
        source = source_layer(sources, self.source)
        if self.column:
            source = source[is_among(column_of(source, self.column, f"'{self.source}'"), self.values)]
            if source.empty:
                raise InputError(
                    f"No polygon of '{self.source}' has that '{self.column}'. Pick other values."
                )
        polygons = _polygons(layer, source, self.source)
        shapes = _valid(in_metres(layer).to_numpy())
        unit, polygon = _meeting(shapes, polygons, self.source)
        pieces = _pieces(shapes[unit], polygons[polygon])
        covered = np.full(len(shapes), shapely.Point())
        covered[unit] = pieces
        for position, rows in pd.Series(unit).groupby(unit).indices.items():
            if len(rows) > 1:  # land under two polygons counts once
                covered[position] = shapely.union_all(pieces[rows])
        dimensions = shapely.get_dimensions(shapes)
        share = pd.Series(_extent(covered, dimensions)) / _extent(shapes, dimensions)
        return put(layer, self.name, share.clip(0, 1).round(9).set_axis(layer.index))
