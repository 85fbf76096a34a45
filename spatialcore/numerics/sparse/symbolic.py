"""Where the entries of a sparse Cholesky factor lie, found once for a pattern.

Columns with nearly the same rows are grouped into supernodes, each stored as one dense panel.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from spatialcore.common.arrays import Array
from spatialcore.common.limits import check_limit

FEWER_NEIGHBOURS = (
    "Use fewer neighbours or a shorter distance, or leave out units that touch very many others."
)


class Layout(NamedTuple):
    """Columns are numbered in the order of elimination; `s` is a supernode."""

    order: Array  # the unit in each column
    owner: Array  # the supernode of each column
    first: Array  # s holds columns first[s] to first[s + 1]
    below_start: Array  # its further rows are below[below_start[s] : below_start[s + 1]]
    below: Array
    panel_start: Array  # where its column-major panel starts in the factor
    link_start: Array  # where its part of `links` starts
    links: Array  # for each ancestor that s touches, the rows of that panel that match s's rows from there on
    indptr: Array
    mirror: Array
    place: Array  # each pattern entry's row in the panel of its unit; -1 above the diagonal


class Plan(NamedTuple):
    layout: Layout
    column: Array  # the column of each unit
    halves: tuple[int, int]  # supernodes [0, a) and [a, b) are independent; the rest depend on both
    flops: float
    tallest: int  # the most rows that a panel has
    deepest: int  # the most rows below a diagonal block
    largest: int  # the most entries in a panel


def analyse(indptr: Array, indices: Array, mirror: Array, order: Array) -> Plan:
    size = len(order)
    parent = _elimination_tree(indptr, indices, order, _inverse(order))
    visit = _postorder(parent)
    order = order[visit]
    parent = np.append(_inverse(visit), size)[parent[visit]]
    depth = _column_depths(indptr, indices, order, _inverse(order), parent)

    tops, owner = np.unique(_amalgamate(parent, depth), return_inverse=True)
    width, depth = np.bincount(owner), depth[tops]
    entries = width * (width + depth)
    check_limit("factor_entries", entries.sum(), "entries in the factorised weights", FEWER_NEIGHBOURS)
    parent = np.append(owner, len(tops))[parent[tops]]

    part = _split(parent, _cost.py_func(width, depth))
    visit = np.argsort(part, kind="stable")
    renumber = np.append(_inverse(visit), len(tops))
    width, depth, entries, parent = width[visit], depth[visit], entries[visit], renumber[parent[visit]]
    columns = np.argsort(renumber[owner], kind="stable")
    order, owner = order[columns], renumber[owner][columns]

    first, below_start = _starts(width), _starts(depth)
    below, place = np.empty(depth.sum(), np.int64), np.full(len(indices), -1, np.int32)
    _fill_rows(
        indptr, indices, mirror, order, _inverse(order), owner, first, parent, below_start, below, place
    )
    link_start = _starts(_count_links(owner, below_start, below))
    links = np.empty(link_start[-1], np.int32)
    _fill_links(owner, first, below_start, below, links)
    layout = Layout(
        order, owner, first, below_start, below, _starts(entries), link_start, links, indptr, mirror, place
    )
    return Plan(
        layout,
        column=_inverse(order),
        halves=(int((part == 0).sum()), int((part < 2).sum())),
        flops=float((entries * depth.astype(float) + width**3.0 / 3).sum()),
        tallest=int((width + depth).max()),
        deepest=int(depth.max()),
        largest=int(entries.max()),
    )


def _inverse(permutation: Array) -> Array:
    inverse = np.empty_like(permutation)
    inverse[permutation] = np.arange(len(permutation))
    return inverse


def _starts(counts: Array) -> Array:
    return np.concatenate([[0], np.cumsum(counts)])


def _split(parent: Array, cost: Array) -> Array:
    """Label a postordered forest 0 and 1 for two independent halves and 2 for what joins them."""
    nodes = np.arange(len(parent))
    earliest = nodes + 1 - _subtree_sizes(parent)[:-1]
    # Cutting before node k leaves node s joining the halves if earliest[s] < k <= s.
    before = _starts(cost)
    joining = _starts(np.bincount(earliest, cost, len(nodes))) - before
    cut = np.argmin(np.maximum(before, before[-1] - before - joining) + joining)
    return np.where(nodes < cut, 0, np.where(earliest < cut, 2, 1))


@njit(cache=True, nogil=True)
def _elimination_tree(indptr: Array, indices: Array, order: Array, column: Array) -> Array:
    """Liu's algorithm. A root's parent is the number of columns."""
    size = len(order)
    parent, shortcut = np.empty_like(order), np.empty_like(order)
    for i in range(size):
        parent[i] = shortcut[i] = size
        for k in range(indptr[order[i]], indptr[order[i] + 1]):
            j = column[indices[k]]
            while j < i:
                following = shortcut[j]
                shortcut[j] = i
                if following == size:
                    parent[j] = i
                j = following
    return parent


@njit(cache=True, nogil=True)
def _subtree_sizes(parent: Array) -> Array:
    sizes = np.empty(len(parent) + 1, np.int64)
    for j in range(len(sizes)):
        sizes[j] = 1
    for j in range(len(parent)):
        sizes[parent[j]] += sizes[j]
    return sizes


@njit(cache=True, nogil=True)
def _postorder(parent: Array) -> Array:
    sizes = _subtree_sizes(parent)
    free_end, visit = np.empty_like(sizes), np.empty_like(parent)
    free_end[len(parent)] = len(parent)
    for j in range(len(parent) - 1, -1, -1):
        free_end[j] = free_end[parent[j]] - 1
        visit[free_end[j]] = j
        free_end[parent[j]] -= sizes[j]
    return visit


@njit(cache=True, nogil=True)
def _column_depths(indptr: Array, indices: Array, order: Array, column: Array, parent: Array) -> Array:
    """Entries below the diagonal in each column of the factor (Gilbert, Ng and Peyton).

    Row i of the factor is a union of paths up the tree to i. Add 1 where a path starts and take 1 off
    where it meets the previous one, or reaches i; a column's count is then the sum over its subtree.
    """
    size = len(order)
    count, previous, merged = np.empty_like(order), np.empty_like(order), np.empty_like(order)
    for j in range(size):
        count[j], previous[j], merged[j] = 0, j, j
    for j in range(size):
        for k in range(indptr[order[j]], indptr[order[j] + 1]):
            i = column[indices[k]]
            if i > j:
                meeting = previous[i]
                while merged[meeting] != meeting:
                    merged[meeting] = merged[merged[meeting]]
                    meeting = merged[meeting]
                count[j] += 1
                count[meeting] -= 1
                previous[i] = j
        if parent[j] < size:
            merged[j] = parent[j]
            count[parent[j]] += count[j]
    return count


@njit(cache=True, nogil=True)
def _cost(width: Array, depth: Array) -> Array:
    """Rough nanoseconds to factor, invert and solve with one supernode."""
    height = 1.0 * (width + depth)
    return 300.0 + 0.5 * depth * depth + 6.0 * width * height + 0.1 * width * height * height


@njit(cache=True, nogil=True)
def _amalgamate(parent: Array, depth: Array) -> Array:
    """The last column of each column's supernode. Zeros are stored wherever that saves time."""
    size = len(parent)
    top, width = np.empty_like(parent), np.empty_like(parent)
    for j in range(size):
        top[j], width[j] = j, 1
    for relaxed in range(2):
        for j in range(size):
            if top[j] != j or parent[j] == size:
                continue
            above = top[parent[j]]
            if relaxed:
                apart = _cost(width[j], depth[j]) + _cost(width[above], depth[above])
                merge = _cost(width[j] + width[above], depth[above]) < apart
            else:
                merge = depth[j] == depth[above] + width[above]
            if merge:
                top[j] = above
                width[above] += width[j]
        for j in range(size - 1, -1, -1):
            top[j] = top[top[j]]
    return top


@njit(cache=True, nogil=True)
def _fill_rows(
    indptr: Array,
    indices: Array,
    mirror: Array,
    order: Array,
    column: Array,
    owner: Array,
    first: Array,
    parent: Array,
    below_start: Array,
    below: Array,
    place: Array,
) -> None:
    end = np.empty_like(parent)
    for s in range(len(parent)):
        end[s] = below_start[s]
    for i in range(len(order)):
        for k in range(indptr[order[i]], indptr[order[i] + 1]):
            j = column[indices[k]]
            if j > i:
                continue
            s = owner[j]
            while s != owner[i] and (end[s] == below_start[s] or below[end[s] - 1] != i):
                below[end[s]] = i
                end[s] += 1
                s = parent[s]
            s = owner[j]
            row = i if s == owner[i] else first[s + 1] + end[s] - 1 - below_start[s]
            place[mirror[k]] = row - first[s]


@njit(cache=True, nogil=True)
def _count_links(owner: Array, below_start: Array, below: Array) -> Array:
    count = np.empty(len(below_start) - 1, np.int64)
    for s in range(len(count)):
        count[s] = 0
        for k in range(below_start[s], below_start[s + 1]):
            if k == below_start[s] or owner[below[k]] != owner[below[k - 1]]:
                count[s] += below_start[s + 1] - k
    return count


@njit(cache=True, nogil=True)
def _fill_links(owner: Array, first: Array, below_start: Array, below: Array, links: Array) -> None:
    filled = 0
    for s in range(len(first) - 1):
        for k in range(below_start[s], below_start[s + 1]):
            ancestor = owner[below[k]]
            if k > below_start[s] and ancestor == owner[below[k - 1]]:
                continue
            match = below_start[ancestor]
            for later in range(k, below_start[s + 1]):
                row = below[later]
                if owner[row] != ancestor:
                    while below[match] != row:
                        match += 1
                    row = first[ancestor + 1] + match - below_start[ancestor]
                links[filled] = row - first[ancestor]
                filled += 1
