"""A simulated town whose building follows views that nobody measured, and whose zoning follows them too."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from spatialcore.analysis.scenarios import Change, Scenario
from spatialcore.common.arrays import Array
from spatialcore.experiments.hidden_factor import hidden_factor, spread
from spatialcore.weights import build_weights, weights_matrix

RHO, WEIGHTS = 0.2, "knn:6"
FORMULA = "built ~ zone + slope_pct + log(acres)"
COEFFICIENTS = {"Intercept": 0.2, "zone[T.village]": 0.5, "slope_pct": -0.12, "log(acres)": 0.8}
PLACE_SD, PLACE_RANGE = 1.0, 650.0
_SIDE, _LOT, _LOTS_A_BLOCK = 60, 60.0, 3
_CORNER = np.array([140_000.0, 900_000.0])


def simulate() -> tuple[GeoDataFrame, Array]:
    """The lots, and the true place effect at each."""
    rng = np.random.default_rng(2)
    cells = np.indices((_SIDE, _SIDE)).reshape(2, -1).T
    centres = (cells + rng.uniform(0.1, 0.9, cells.shape)) * _LOT
    edge = shapely.box(*_CORNER, *(_CORNER + _SIDE * _LOT))
    lots = shapely.voronoi_polygons(shapely.multipoints(centres + _CORNER), extend_to=edge, ordered=True)
    shapes = shapely.intersection(shapely.get_parts(lots), edge)

    views = PLACE_SD * hidden_factor(centres, PLACE_RANGE, rng)
    block = np.unique(cells // _LOTS_A_BLOCK, axis=0, return_inverse=True)[1]
    appeal = np.bincount(block, views) / np.bincount(block)
    village = (appeal + 0.6 * rng.standard_normal(len(appeal)) > 0.4)[block]
    layer = GeoDataFrame(
        {
            "lot": [f"H-{number:04d}" for number in range(1, len(shapes) + 1)],
            "zone": np.where(village, "village", "rural"),
            "slope_pct": rng.uniform(0, 14, len(shapes)).round(1),
            "acres": (shapely.area(shapes) / 4046.8564224).round(3),
            "ward": np.array(["South-west", "North-west", "South-east", "North-east"])[
                (cells >= _SIDE // 2) @ [2, 1]
            ],
        },
        geometry=shapes,
        crs=26986,
    )
    columns = np.column_stack([np.ones(len(layer)), village, layer["slope_pct"], np.log(layer["acres"])])
    index = columns @ list(COEFFICIENTS.values()) + views + rng.standard_normal(len(layer))
    W = weights_matrix(build_weights(layer, WEIGHTS), layer.index)
    layer.insert(1, "built", spread(W, RHO, index) > 0)
    return layer, views


def load() -> GeoDataFrame:
    return simulate()[0]


def scenarios(layer: GeoDataFrame) -> dict[str, Scenario]:
    return {
        "Village zoning for the north-east": Scenario(
            [Change("zone", set="village", where=layer["ward"] == "North-east")]
        )
    }
