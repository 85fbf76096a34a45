"""The streets, lots and zones of the simulated town of Riverton.

It is drawn on a plain grid, in metres, and then bent a little so that its streets follow the river.
"""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from spatialcore.common.arrays import Array

CRS = "EPSG:32618"
_CORNER = (702_000.0, 4_742_000.0)
_BLOCK = np.array([124.0, 78.0])
_STREET = 15.0

_STREETS = (
    *("Orchard", "Meadow", "Willow", "River", None, "Mill", "Canal", "Water", "Depot"),
    *("Main", "Church", "School", "Elm", "Maple", "Oak", "Cedar", "Birch", "Summit", "Ridge"),
)
_AVENUES = (
    *("First", "Second", "Third", "Fourth", "Fifth", "Sixth", "Seventh", "Eighth", "Ninth", "Tenth"),
    *(
        "Eleventh",
        "Twelfth",
        "Thirteenth",
        "Fourteenth",
        "Fifteenth",
        "Sixteenth",
        "Seventeenth",
        "Eighteenth",
    ),
)
_RIVER_ROW, _MAIN_ROW = 4, 9
_MIDDLE, _REACH = np.array([8.5, 9.0]), np.array([9.3, 9.9])
# In blocks from the south-west corner.
STATIONS = {"West End": (3.0, 8.0), "Central": (9.0, 8.0), "Elm Park": (13.0, 13.0)}
PLANNED_STATION = (5.0, 15.0)
_PARKS = ((6, 12), (7, 12), (11, 5), (14, 14), (8, 2), (3, 13))


def placed(shapes: object) -> Array:
    """From blocks to the layer's coordinates."""

    def bend(blocks: Array) -> Array:
        x, y = (blocks * _BLOCK).T
        x, y = x + 45 * np.sin(y / 420), y + 70 * np.sin(x / 380 + 0.6) * np.exp(-(((y - 320) / 900) ** 2))
        return (np.column_stack([0.985 * x - 0.174 * y, 0.174 * x + 0.985 * y]) + _CORNER).round(2)

    return shapely.transform(shapes, bend)


def lots(rng: np.random.Generator) -> GeoDataFrame:
    rows = []
    for column, row in _blocks():
        zone = _zone(column, row, rng)
        west, south = np.array([column, row]) + _STREET / 2 / _BLOCK
        east, north = np.array([column, row]) + 1 - _STREET / 2 / _BLOCK
        ward = ("West", "Centre", "East")[min(column // 6, 2)] if row > _RIVER_ROW else "Southbank"
        halves = [(south, north)] if zone == "OS" else [(south, row + 0.5), (row + 0.5, north)]
        for side, (low, high) in enumerate(halves):
            count = (
                1
                if zone == "OS"
                else rng.integers(*{"R-1": (4, 7), "R-2": (5, 9), "I": (2, 5)}.get(zone, (3, 8)))
            )
            edges = west + (east - west) * np.r_[0, rng.dirichlet(np.full(count, 14.0)).cumsum()]
            for lot in range(count):
                street = _STREETS[row + side] or "River"
                address = f"{100 * (column + 1) + 2 * lot + side} {street} Street"
                rows.append((address, ward, zone, shapely.box(edges[lot], low, edges[lot + 1], high)))
    table = pd.DataFrame(rows, columns=["address", "ward", "zone", "geometry"])
    return GeoDataFrame(
        table.drop(columns="geometry"), geometry=placed(table["geometry"].to_numpy()), crs=CRS
    )


def streets() -> GeoDataFrame:
    blocks, lines = np.array(_blocks()), {}
    for axis, names, kind in ((1, _STREETS, "Street"), (0, _AVENUES, "Avenue")):
        for position, name in enumerate(names):
            along = blocks[np.isin(blocks[:, axis], (position - 1, position)), 1 - axis]
            if name and len(along):
                steps = np.arange(along.min(), along.max() + 1.01, 0.5)
                points = np.column_stack([steps, np.full(len(steps), position)])
                lines[f"{name} {kind}"] = shapely.LineString(points if axis else points[:, ::-1])
    return GeoDataFrame({"name": list(lines)}, geometry=placed(list(lines.values())), crs=CRS)


def stations() -> GeoDataFrame:
    return GeoDataFrame(
        {"name": list(STATIONS)}, geometry=placed(shapely.points(list(STATIONS.values()))), crs=CRS
    )


def _blocks() -> list[tuple[int, int]]:
    return [
        (column, row)
        for row in range(len(_STREETS) - 1)
        for column in range(len(_AVENUES) - 1)
        if row not in (_RIVER_ROW - 1, _RIVER_ROW)
        and (np.abs((np.array([column, row]) + 0.5 - _MIDDLE) / _REACH) ** 2.6).sum() < 1
    ]


def _zone(column: int, row: int, rng: np.random.Generator) -> str:
    if (column, row) in _PARKS:
        return "OS"
    if row in (_RIVER_ROW + 1, _RIVER_ROW + 2) and 3 <= column <= 8:
        return "I"
    if row in (_MAIN_ROW - 1, _MAIN_ROW) and 6 <= column <= 11:
        return "MX"
    away = np.hypot(
        *((np.array([column, row]) + 0.5 - STATIONS["Central"]) * _BLOCK * (0.75, 1))
    ) + rng.normal(0, 70)
    return "R-3" if away < 300 else "R-2" if away < 600 else "R-1"
