"""A border around any set of rows: parcels, cells or points, few or very many."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from scipy.spatial import KDTree

from spatialcore.analysis.scenarios import land
from spatialcore.layers import from_metres, interior_points

_MOST_SQUARES = 120  # along the area's longer side


def area_outline(layer: GeoDataFrame, inside: pd.Series) -> GeoSeries:
    """Along the parcels' own edges where that is quick, and otherwise around the squares that they fall in."""
    if (exact := land.outline(layer, inside)) is not None:
        return GeoSeries([_without_pinholes(exact.iloc[0])], crs=layer.crs)
    everywhere = shapely.get_coordinates(interior_points(layer).to_numpy())
    points = shapely.get_coordinates(interior_points(layer)[inside].to_numpy())
    gaps = KDTree(everywhere).query(points[:: 1 + len(points) // 500], [min(5, len(everywhere))])[0]
    side = max(float(np.median(gaps)), np.ptp(points, axis=0).max() / _MOST_SQUARES) or 1.0
    x, y = (np.unique(np.floor(points / side), axis=0) * side).T
    border = shapely.union_all(shapely.box(x, y, x + side, y + side)).buffer(1.5 * side).buffer(-1.3 * side)
    return GeoSeries([from_metres(_without_pinholes(border.simplify(side / 5)), layer)], crs=layer.crs)


def _without_pinholes(area: shapely.Geometry) -> shapely.Geometry:
    """A crossroads or a pocket park within the area would only clutter its outline."""
    least = area.area / 200
    return shapely.MultiPolygon(
        [
            shapely.Polygon(
                part.exterior, [ring for ring in part.interiors if shapely.Polygon(ring).area > least]
            )
            for part in shapely.get_parts(area)
            if not part.is_empty
        ]
    )
