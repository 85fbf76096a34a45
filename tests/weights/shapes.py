"""Small layers, and a plain view of weights, for the tests beside this file."""

import geopandas as gpd
import numpy as np
import shapely

from spatialcore.weights import build_weights, weights_matrix

# On this system's central meridian a map metre is a true metre, to 0.04%.
CRS, CORNER = 32619, np.array([500_000.0, 4_690_000.0])


def placed(shapes, crs=CRS, **columns):
    shapes = np.array(shapes, dtype=object)
    return gpd.GeoDataFrame(
        columns, geometry=shapely.transform(shapes, lambda xy: xy + CORNER) if crs else shapes, crs=crs
    )


def points(xy, crs=CRS, **columns):
    return placed(shapely.points(np.asarray(xy, dtype=float)), crs, **columns)


def scatter(size, seed=0, crs=CRS):
    return points(np.random.default_rng(seed).uniform(0, 2_000, (size, 2)), crs)


def squares(side, street=0.0, crs=CRS):
    x, y = (100.0 + street) * np.indices((side, side)).reshape(2, -1)
    return placed(shapely.box(x, y, x + 100, y + 100), crs)


def with_road(count=60):
    """A row of lots along one long polygon, which is the last row."""
    lots = [shapely.box(20 * k, 0, 20 * k + 20, 30) for k in range(count)]
    return placed([*lots, shapely.box(0, -10, 20 * count, 0)])


def dense(layer, spec, **options):
    return weights_matrix(build_weights(layer, spec, **options), layer.index).toarray()


def by_rows(matrix):
    totals = matrix.sum(axis=1, keepdims=True)
    return matrix / np.where(totals > 0, totals, 1)
