"""TopoJSON's shapes. Decoded here, since GDAL guesses the types of its attributes and cannot be told not to."""

from typing import Any

import numpy as np
import shapely

from spatialcore.common.arrays import Array
from spatialcore.common.errors import LimitError
from spatialcore.common.limits import check_limit


class Topology:
    def __init__(self, outer: dict[str, Any]) -> None:
        transform = outer.get("transform")
        self.scale = np.array(transform["scale"] if transform else (1, 1), float)
        self.shift = np.array(transform["translate"] if transform else (0, 0), float)
        steps = [
            np.array([point[:2] for point in arc], float).reshape(-1, 2) for arc in outer.get("arcs", [])
        ]
        self.arcs = [(arc.cumsum(axis=0) if transform else arc) * self.scale + self.shift for arc in steps]
        self.vertices = 0

    def _line(self, arcs: list[int]) -> Array:
        pieces = [self.arcs[arc] if arc >= 0 else self.arcs[~arc][::-1] for arc in arcs]
        self.vertices += sum(map(len, pieces))  # a small file can use one long arc a million times
        if self.vertices > 1e6:
            check_limit("unpacked_mb", self.vertices * 48 / 2**20, "MB of unpacked data")
        return np.concatenate([pieces[0], *(piece[1:] for piece in pieces[1:])])

    def _polygon(self, rings: list[list[int]]) -> shapely.Polygon:
        # Rounding to the file's grid can shrink a ring to a line.
        shell, *holes = map(self._line, rings)
        return shapely.Polygon(
            shell if len(shell) > 3 else None, [hole for hole in holes if len(hole) > 3] or None
        )

    def _shape(self, record: dict[str, Any]) -> shapely.Geometry | None:
        kind = record.get("type")
        if kind in ("Point", "MultiPoint"):
            places = np.array(record["coordinates"], float)[..., :2] * self.scale + self.shift
            return shapely.Point(places) if kind == "Point" else shapely.MultiPoint(places)
        if kind == "LineString":
            return shapely.LineString(self._line(record["arcs"]))
        if kind == "MultiLineString":
            return shapely.MultiLineString(list(map(self._line, record["arcs"])))
        if kind == "Polygon":
            return self._polygon(record["arcs"])
        if kind == "MultiPolygon":
            return shapely.MultiPolygon(list(map(self._polygon, record["arcs"])))
        return shapely.GeometryCollection([self._shape(part) for part in record["geometries"]])

    def shape(self, record: dict[str, Any]) -> shapely.Geometry | None:
        """None for a record that has no shape, or a faulty one."""
        try:
            return self._shape(record)
        except LimitError:
            raise
        except (LookupError, TypeError, ValueError, shapely.errors.GEOSException):
            return None
