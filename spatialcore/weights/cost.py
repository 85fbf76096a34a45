"""How many links a rule will make, worked out from a sample before any are built."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely
from scipy import sparse

from spatialcore.common.progress import Progress, silent
from spatialcore.layers import is_on_earth
from spatialcore.weights import contiguity
from spatialcore.weights.build import block_codes, without_hubs
from spatialcore.weights.distance import count_within
from spatialcore.weights.positions import centres, plane_shapes
from spatialcore.weights.recipe import parse

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

SAMPLE = 200


def estimate_links(
    layer: GeoDataFrame, spec: str, gap: float = 0, drop_hubs: bool = False, progress: Progress = silent
) -> float:
    recipe, size = parse(spec), len(layer)
    if recipe.kind == "knn":
        return float(size * recipe.count)
    if recipe.kind == "thiessen":
        return 6.0 * size
    if recipe.kind == "block":
        codes = block_codes(layer, recipe.column)
        sizes = np.bincount(codes[codes >= 0]).astype(float)
        return float(sizes @ (sizes - 1))
    if recipe.distance:
        return count_within(centres(layer), recipe.distance)

    shapes = plane_shapes(layer)
    reach = gap + contiguity.hairline(shapes, is_on_earth(layer))
    sample = np.random.default_rng(0).permutation(size)[:SAMPLE]
    found = shapely.STRtree(shapes).query(shapes[sample], predicate="dwithin", distance=reach)
    per_unit = found.shape[1] / len(sample) - 1
    if recipe.count == 1:
        return per_unit * size
    if gap:  # links that reach n times as far cover n squared times the area
        return min(per_unit * recipe.count**2, size - 1) * size
    # Higher orders are followed link by link, because one hub can multiply them a thousandfold.
    links = contiguity.touching(shapes, reach, progress)
    step = sparse.csr_array((without_hubs(links)[0] if drop_hubs else links) + sparse.eye_array(size) > 0)
    reached = step[sample]
    for _ in range(recipe.count - 1):
        reached = reached @ step
    return (reached.nnz / len(sample) - 1) * size
