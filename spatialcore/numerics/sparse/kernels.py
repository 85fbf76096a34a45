"""Compiled supernodal Cholesky factorisation, solves and selected inverse.

With L_JJ a supernode's diagonal block and L_RJ the rows below it, its panel holds

    P = [ inv(L_JJ) ; -L_RJ inv(L_JJ) ]

so that each step of a solve is one matrix product, and Takahashi's recurrence for the inverse Z is two:

    Z_RJ = Z_RR P_R,    Z_JJ = P' [ P_J ; Z_RJ ]

Each unit stands for `block` rows. Every kernel works through supernodes `start` to `stop`. Two threads
can take independent ranges; what they add to the supernodes from `shared` on goes to a `spill` of their own.
"""

import math
from typing import Any

import numpy as np
from numba import njit

from spatialcore.common.arrays import Array
from spatialcore.numerics.blas import at, gemm, gemv, potrf, symm, syrk, trmm, trtri
from spatialcore.numerics.sparse.symbolic import Layout

# Below these sizes the triangular and symmetric routines cost more to call than they save.
_NARROW = 48
_SHALLOW = 64

_compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc"})


@_compiled
def _invert_cholesky(panel: Any, width: int, height: int) -> float:
    """Replace the diagonal block by inv(L_JJ). Returns the block's log-determinant, or NaN."""
    logdet = 0.0
    if width > _NARROW:
        if potrf("L", (width, panel, height)) != 0:
            return math.nan
        for j in range(width):
            logdet += 2 * math.log(panel[j * height + j])
        trtri("LN", (width, panel, height))
        return logdet
    for j in range(width):
        column = at(panel, j * height)
        for k in range(j):
            earlier = at(panel, k * height)
            weight = earlier[j]
            for i in range(j, width):
                column[i] -= weight * earlier[i]
        if not column[j] > 0:
            return math.nan
        logdet += math.log(column[j])
        scale = 1 / math.sqrt(column[j])
        for i in range(j + 1, width):
            column[i] *= scale
        column[j] = scale
    for j in range(width - 2, -1, -1):
        column = at(panel, j * height)
        for k in range(width - 1, j, -1):
            later = at(panel, k * height)
            weight = -column[k] * column[j]
            column[k] = 0.0
            for i in range(k, width):
                column[i] += weight * later[i]
    return logdet


@_compiled
def _exchange(
    layout: Layout,
    block: int,
    s: int,
    square: Any,
    own: Any,
    spill: Any,
    shared: int,
    rows: Any,
    add: np.bool_,
) -> None:
    """Add the lower triangle of `square` (rows R by R of s) to its ancestors' panels, or read it back."""
    below = at(layout.below, layout.below_start[s])
    units = layout.below_start[s + 1] - layout.below_start[s]
    depth = units * block
    links = at(layout.links, layout.link_start[s])
    k = 0
    while k < units:
        ancestor = layout.owner[below[k]]
        for i in range(k, units):
            for a in range(block):
                rows[i * block + a] = links[i - k] * block + a
        links = at(links, units - k)
        end = layout.first[ancestor + 1]
        height = (
            end - layout.first[ancestor] + layout.below_start[ancestor + 1] - layout.below_start[ancestor]
        )
        panel = at(own, layout.panel_start[ancestor] * block * block)
        if ancestor >= shared:
            panel = at(spill, (layout.panel_start[ancestor] - layout.panel_start[shared]) * block * block)
        while k < units and below[k] < end:
            for j in range(k * block, (k + 1) * block):
                theirs, ours = at(panel, rows[j] * height * block), at(square, j * depth)
                if add:
                    for i in range(j, depth):
                        theirs[rows[i]] += ours[i]
                else:
                    for i in range(j, depth):
                        ours[i] = theirs[rows[i]]
            k += 1


@_compiled
def factorise(
    layout: Layout,
    block: int,
    start: int,
    stop: int,
    values: Array,
    panels: Array,
    spill: Array,
    shared: int,
    square: Array,
    strip: Array,
    rows: Array,
) -> float:
    """Fill `panels`, which start as zeros. Returns this range's part of the log-determinant, or NaN."""
    logdet = 0.0
    update, scaled = at(square, 0), at(strip, 0)
    for s in range(start, stop):
        width = (layout.first[s + 1] - layout.first[s]) * block
        depth = (layout.below_start[s + 1] - layout.below_start[s]) * block
        height = width + depth
        panel = at(panels, layout.panel_start[s] * block * block)
        for j in range(layout.first[s + 1] - layout.first[s]):
            unit = layout.order[layout.first[s] + j]
            for k in range(layout.indptr[unit], layout.indptr[unit + 1]):
                i = layout.place[k]
                if i >= 0:
                    for b in range(block):
                        target = at(panel, (j * block + b) * height + i * block)
                        source = at(values, (k * block + b) * block)
                        for a in range(b if i == j else 0, block):
                            target[a] += source[a]
        logdet += _invert_cholesky(panel, width, height)
        if not math.isfinite(logdet):
            return math.nan
        if depth == 0:
            continue
        lower = at(panel, width)
        if width > _NARROW:
            trmm("RLTN", (depth, width, 1.0, panel, height, lower, height))
            syrk("LN", (depth, width, -1.0, lower, height, 0.0, update, depth))
            trmm("RLNN", (depth, width, -1.0, panel, height, lower, height))
        else:
            gemm("NT", (depth, width, width, 1.0, lower, height, panel, height, 0.0, scaled, depth))
            if depth > _SHALLOW:
                syrk("LN", (depth, width, -1.0, scaled, depth, 0.0, update, depth))
            else:
                gemm("NT", (depth, depth, width, -1.0, scaled, depth, scaled, depth, 0.0, update, depth))
            gemm("NN", (depth, width, width, -1.0, scaled, depth, panel, height, 0.0, lower, height))
        _exchange(layout, block, s, update, at(panels, 0), at(spill, 0), shared, at(rows, 0), np.bool_(True))
    return logdet


@_compiled
def invert(
    layout: Layout,
    block: int,
    start: int,
    stop: int,
    panels: Array,
    inverse: Array,
    selected: Array,
    square: Array,
    strip: Array,
    rows: Array,
) -> None:
    """Fill `inverse`, laid out like `panels`, and copy its entries on the pattern to `selected`."""
    known, corner, whole = at(square, 0), at(strip, 0), at(inverse, 0)
    for s in range(stop - 1, start - 1, -1):
        width = (layout.first[s + 1] - layout.first[s]) * block
        depth = (layout.below_start[s + 1] - layout.below_start[s]) * block
        height = width + depth
        panel = at(panels, layout.panel_start[s] * block * block)
        result = at(inverse, layout.panel_start[s] * block * block)
        lower, beside = at(panel, width), at(result, width)
        if depth > 0:
            _exchange(layout, block, s, known, whole, whole, len(layout.first), at(rows, 0), np.bool_(False))
            if depth > _SHALLOW:
                symm("LL", (depth, width, 1.0, known, depth, lower, height, 0.0, beside, height))
            else:
                for j in range(depth):
                    for i in range(j):
                        known[j * depth + i] = known[i * depth + j]
                gemm("NN", (depth, width, depth, 1.0, known, depth, lower, height, 0.0, beside, height))
        # Only the lower triangle of Z_JJ is used, and P_J is triangular: go by bands of columns.
        for j in range(0, width, _NARROW):
            band, rest = min(_NARROW, width - j), width - j
            for b in range(band):
                for i in range(rest):
                    result[(j + b) * height + j + i] = panel[(j + b) * height + j + i]
            left, right = at(panel, j * height + j), at(result, j * height + j)
            gemm("TN", (rest, band, height - j, 1.0, left, height, right, height, 0.0, corner, rest))
            for b in range(band):
                for i in range(rest):
                    right[b * height + i] = corner[b * rest + i]
        for j in range(layout.first[s + 1] - layout.first[s]):
            unit = layout.order[layout.first[s] + j]
            for k in range(layout.indptr[unit], layout.indptr[unit + 1]):
                i = layout.place[k]
                if i >= 0:
                    entry = at(selected, k * block * block)
                    mirrored = at(selected, layout.mirror[k] * block * block)
                    for b in range(block):
                        source = at(result, (j * block + b) * height + i * block)
                        for a in range(b if i == j else 0, block):
                            entry[b * block + a] = mirrored[a * block + b] = source[a]


@_compiled
def forward(
    layout: Layout,
    block: int,
    start: int,
    stop: int,
    panels: Array,
    x: Array,
    spill: Array,
    shared: int,
    strip: Array,
) -> None:
    """x <- inv(L) x, for x of shape (rows, columns) in the order of elimination."""
    count, work = x.shape[1], at(strip, 0)
    stride, boundary = block * count, layout.first[shared]
    for s in range(start, stop):
        width = (layout.first[s + 1] - layout.first[s]) * block
        units = layout.below_start[s + 1] - layout.below_start[s]
        height = width + units * block
        panel, own = at(panels, layout.panel_start[s] * block * block), at(x, layout.first[s] * stride)
        if count == 1:  # gemm would first copy the panel
            gemv("N", (height, width, 1.0, panel, height, own, 1, 0.0, work, 1))
        else:
            gemm("NT", (count, height, width, 1.0, own, count, panel, height, 0.0, work, count))
        for i in range(width * count):
            own[i] = work[i]
        for k in range(units):
            row = layout.below[layout.below_start[s] + k]
            target = at(x, row * stride) if row < boundary else at(spill, (row - boundary) * stride)
            source = at(work, width * count + k * stride)
            for i in range(stride):
                target[i] += source[i]


@_compiled
def backward(
    layout: Layout, block: int, start: int, stop: int, panels: Array, x: Array, strip: Array
) -> None:
    """x <- inv(L') x."""
    count, work = x.shape[1], at(strip, 0)
    stride = block * count
    for s in range(stop - 1, start - 1, -1):
        width = (layout.first[s + 1] - layout.first[s]) * block
        units = layout.below_start[s + 1] - layout.below_start[s]
        height = width + units * block
        panel, own = at(panels, layout.panel_start[s] * block * block), at(x, layout.first[s] * stride)
        for i in range(width * count):
            work[i] = own[i]
        for k in range(units):
            source = at(x, layout.below[layout.below_start[s] + k] * stride)
            target = at(work, width * count + k * stride)
            for i in range(stride):
                target[i] = source[i]
        if count == 1:
            gemv("T", (height, width, 1.0, panel, height, work, 1, 0.0, own, 1))
        else:
            gemm("NN", (count, width, height, 1.0, work, count, panel, height, 0.0, own, count))
