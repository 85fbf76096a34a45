"""Neighbours that touch, judged on the shapes themselves rather than on shared vertices."""

import numpy as np
import shapely
from scipy import sparse

from spatialcore.arrays import Array
from spatialcore.errors import InputError
from spatialcore.limits import check_limit
from spatialcore.progress import Progress, silent
from spatialcore.weights.matrix import from_pairs

CHUNK = 2_000
HAIRLINE = 5e-4  # of a typical unit's width: cracks this thin come from rounding and reprojection
WIDEST_HAIRLINE = 0.05  # metres
CORNER = 6  # hairlines of common boundary that two shapes meeting at a sharp corner can show


def hairline(shapes: Array, in_metres: bool) -> float:
    """The widest crack between polygons that still counts as touching."""
    others = np.count_nonzero(shapely.get_dimensions(shapes) != 2)
    if others:
        raise InputError(
            f"{others:,} of {len(shapes):,} units are points or lines, and only polygons can touch. "
            "Use the nearest neighbours (knn:6) or a distance band instead."
        )
    width = HAIRLINE * float(np.sqrt(np.median(shapely.area(shapes))))
    return min(width, WIDEST_HAIRLINE) if in_metres else width


def touching(shapes: Array, reach: float, progress: Progress = silent) -> sparse.csr_array:
    """Ones between shapes that overlap or come within `reach` of each other."""
    tree, found, links = shapely.STRtree(shapes), [], 0
    start, step = 0, 50
    while start < len(shapes):
        progress(start / len(shapes), "Finding which units touch")
        first, second = tree.query(shapes[start : start + step], predicate="dwithin", distance=reach)
        first += start
        found.append(np.stack([first, second])[:, first != second])
        links += found[-1].shape[1]
        check_limit("links", links, "links", "Allow a smaller gap.")
        start, step = start + step, int(np.clip(20_000 * step / max(len(first), 1), 1, CHUNK))
    first, second = np.concatenate(found, axis=1)
    return sparse.csr_array(from_pairs(first, second, np.ones(len(first)), len(shapes)) > 0, dtype=float)


def shared_lengths(
    shapes: Array, links: sparse.csr_array, crack: float, gap: float, progress: Progress = silent
) -> sparse.csr_array:
    """The length of boundary that linked shapes share or face across the gap; none at a mere corner."""
    first, second = sparse.triu(links, 1).nonzero()
    lengths = np.zeros(len(first))
    outlines = shapely.boundary(shapes)
    widened = {reach: np.full(len(shapes), None, dtype=object) for reach in (crack, gap + crack)}
    for start in range(0, len(first), CHUNK):
        progress(start / len(first), "Measuring shared boundaries")
        part = np.arange(start, min(start + CHUNK, len(first)))
        apart = shapely.distance(shapes[first[part]], shapes[second[part]]) if gap else np.zeros(len(part))
        for reach, chosen in [(crack, apart <= crack), (gap + crack, apart > crack)]:
            one, other, grown = first[part[chosen]], second[part[chosen]], widened[reach]
            new = np.union1d(one, other)
            new = new[shapely.is_missing(grown[new])]
            grown[new] = shapely.buffer(shapes[new], reach, quad_segs=4)
            seen = shapely.length(shapely.intersection(outlines[one], grown[other]))
            seen += shapely.length(shapely.intersection(outlines[other], grown[one]))
            # A widened shape also catches a little of the outline past each end of the common stretch.
            lengths[part[chosen]] = seen / 2 - 2 * (reach - apart[chosen])
    kept = lengths > CORNER * crack
    return from_pairs(first[kept], second[kept], lengths[kept], len(shapes))


def up_to_order(links: sparse.csr_array, order: int) -> sparse.csr_array:
    """Ones between units at most `order` steps apart."""
    size = links.shape[0]
    step = sparse.csr_array(links + sparse.eye_array(size) > 0)
    reached = step
    for _ in range(order - 1):
        # In slices, so that a hub is refused before its neighbours' links fill the memory.
        most = np.cumsum(np.minimum(step @ np.diff(reached.indptr).astype(float), size))
        cuts = np.unique(np.r_[0, np.searchsorted(most, np.arange(5e6, most[-1], 5e6)), size])
        slices, count = [], -size
        for start, end in zip(cuts[:-1], cuts[1:], strict=True):
            slices.append(step[start:end] @ reached)
            count += slices[-1].nnz
            check_limit("links", count, "links", "Use a lower order, or leave out the hubs.")
        reached = sparse.vstack(slices, format="csr")
    return sparse.csr_array(reached.astype(float) - sparse.eye_array(size))
