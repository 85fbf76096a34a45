"""A smooth random field under scattered points, with a sparse precision (Lindgren, Rue and Lindstrom 2011).

    f ~ N(0, inv(Q)),   Q = s K^2,   K = kappa^2 I + G + kappa E

G is the graph Laplacian of a square lattice, so f is a Matern field of smoothness 1 and range sqrt(8) / kappa
steps, and s sets its standard deviation. The lattice covers only the land near the points, whatever its shape. E
counts each node's missing neighbours: this Robin boundary (Daon and Stadler 2018) keeps the variance nearly level up
to the edge, even on a narrow strip or a small island.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import ellipe, ellipk

from spatialcore.common.arrays import Array
from spatialcore.numerics.sparse import Pattern

_PADDING = 2  # steps of lattice beyond the cells that hold points
_ROBIN = 1 / 1.42
_COARSER = 2 ** (1 / 8)
# Keeps the points of a regular grid off the lattice's lines, where rounding would decide their cell.
_OFFSET = 0.381966
_ROW = 1 << 31


def cell_keys(xy: Array, step: float) -> tuple[Array, Array]:
    """A number for each point's square cell, and where in the cell the point lies."""
    scaled = (xy - xy.min(axis=0)) / step + _OFFSET
    cells = np.floor(scaled).astype(np.int64)
    return (cells[:, 0] + _PADDING + 1) * _ROW + cells[:, 1] + _PADDING + 1, scaled - cells


def step_holding(sites: Array, per_cell: float) -> float:
    """The side of the square cells that hold about `per_cell` of these distinct points each, empty ones aside."""
    coarse = 2 * float(np.ptp(sites, axis=0).max())
    fine = coarse * 1e-8
    while coarse > 1.02 * fine:
        step = np.sqrt(fine * coarse)
        if len(np.unique(cell_keys(sites, step)[0])) * per_cell > len(sites):
            fine = step
        else:
            coarse = step
    return coarse


def adjacent_cells(keys: Array) -> tuple[Array, Array]:
    """The pairs of positions, among sorted keys, whose cells share a side."""
    firsts, seconds = [], []
    for shift in (1, _ROW):
        found = np.minimum(np.searchsorted(keys, keys + shift), len(keys) - 1)
        present = keys[found] == keys + shift
        firsts.append(np.flatnonzero(present))
        seconds.append(found[present])
    return np.concatenate(firsts), np.concatenate(seconds)


@dataclass(frozen=True, eq=False)
class FieldPrior:
    """Q on the lattice's pattern for a standard deviation of one, and derivatives in the log of the range."""

    root: sparse.csr_array  # symmetric, and its square is Q
    precision: Array
    precision_slope: Array
    half_logdet: float
    half_logdet_slope: float


class Lattice:
    def __init__(self, sites: Array, step: float, most_nodes: float = np.inf) -> None:
        """Under distinct points, with this step or the finest coarser one that needs no more than `most_nodes`."""
        while True:
            keys, within = cell_keys(sites, step)
            nodes = np.unique(keys)
            for shift in (1, _ROW):
                nodes = np.unique(nodes[:, None] + shift * np.arange(-_PADDING, _PADDING + 2))
            if len(nodes) <= most_nodes:
                break
            step *= _COARSER
        self.step, self.size = float(step), len(nodes)
        corners = np.searchsorted(nodes, keys[:, None] + np.array([0, 1, _ROW, _ROW + 1]))
        east, north = within.T
        shares = np.column_stack(
            [(1 - east) * (1 - north), (1 - east) * north, east * (1 - north), east * north]
        )
        # Phi: bilinear interpolation from the nodes to the points.
        self.to_sites = sparse.csr_array(
            (shares.ravel(), corners.ravel(), 4 * np.arange(len(sites) + 1)), shape=(len(sites), self.size)
        )
        first, second = adjacent_cells(nodes)
        links = sparse.csr_array((np.ones(len(first)), (first, second)), shape=(self.size, self.size))
        links = links + links.T
        degree = links.sum(axis=1)
        self.laplacian = (sparse.diags_array(degree) - links).tocsr()
        self._edges = _ROBIN * (4 - degree)

    @cached_property
    def reach(self) -> sparse.coo_array:
        """Where Q has entries."""
        return sparse.coo_array(abs(self.laplacian) @ abs(self.laplacian))

    @cached_property
    def _stencil(self) -> tuple[Pattern, Array, Array, Array]:
        """K's pattern, G on it, and G and G^2 where Q has entries."""
        pattern, at = Pattern(self.laplacian), (self.reach.row, self.reach.col)
        return (
            pattern,
            pattern.values(self.laplacian),
            self.laplacian[at],
            (self.laplacian @ self.laplacian)[at],
        )

    def prior(self, steps: float) -> FieldPrior:
        """For a range of this many steps. Values follow the entries of `reach`."""
        pattern, laplacian, once, twice = self._stencil
        kappa = np.sqrt(8) / steps
        diagonal, slope = kappa**2 + kappa * self._edges, -(2 * kappa**2 + kappa * self._edges)
        values = laplacian.copy()
        values[pattern.diagonal] += diagonal
        factor = pattern.factor(values)
        row, column = self.reach.row, self.reach.col
        same = row == column
        squared = twice + once * (diagonal[row] + diagonal[column]) + same * diagonal[row] ** 2
        squared_slope = once * (slope[row] + slope[column]) + same * 2 * diagonal[row] * slope[row]
        scale, log_slope = _unit_variance(kappa)
        return FieldPrior(
            pattern.matrix(np.sqrt(scale) * values),
            scale * squared,
            scale * (squared_slope + log_slope * squared),
            0.5 * self.size * np.log(scale) + factor.logdet,
            0.5 * self.size * log_slope + float(factor.inverse()[pattern.diagonal] @ slope),
        )

    def blur(self, values: Array, steps: float) -> Array:
        """Columns at the points, summed with nearly Gaussian weights whose standard deviation is `steps`."""
        on_nodes = self.to_sites.T @ values
        # Going on to the nodes and back spreads them by a third of a squared step.
        spread = max(steps**2 - 1 / 3, 0.0)
        passes = int(np.ceil(3 * spread))
        for _ in range(passes):
            on_nodes = on_nodes - spread / (2 * passes) * (self.laplacian @ on_nodes)
        return self.to_sites @ on_nodes


def _unit_variance(kappa: float) -> tuple[float, float]:
    """The variance of inv(K)^2 on an endless lattice, and its log's derivative in the log of the range."""
    centre = 4 + kappa**2
    modulus, gap = 16 / centre**2, kappa**2 * (8 + kappa**2)
    by_centre = (ellipk(modulus) / ellipe(modulus) - 1) / centre - 2 * centre / gap
    return float(2 * ellipe(modulus) / (np.pi * gap)), float(-2 * kappa**2 * by_centre)
