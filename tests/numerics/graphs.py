"""Small weights matrices of awkward kinds."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree


def standardised(links):
    links = sparse.csr_array(links, dtype=float)
    sums = links.sum(axis=1)
    return sparse.csr_array(sparse.diags_array(1 / np.where(sums > 0, sums, 1)) @ links)


def nearest(size, count=6, seed=0):
    points = np.random.default_rng(seed).random((size, 2))
    neighbours = KDTree(points).query(points, count + 1)[1][:, 1:]
    rows = np.repeat(np.arange(size), count)
    return standardised(sparse.coo_array((np.ones(size * count), (rows, neighbours.ravel())), (size, size)))


def line(size):
    return standardised(sparse.eye_array(size, k=1) + sparse.eye_array(size, k=-1))


def star(size):
    links = np.zeros((size, size))
    links[0, 1:] = links[1:, 0] = 1
    return standardised(links)


GRAPHS = {
    "nearest": lambda: nearest(250),
    "wide": lambda: nearest(400, 45),
    "line": lambda: line(60),
    "star": lambda: star(40),
    "complete": lambda: standardised(1 - np.eye(70)),
    "islands": lambda: standardised(
        sparse.block_diag([nearest(60), sparse.csr_array((5, 5)), line(2), nearest(80, 3), line(3)])
    ),
    "empty": lambda: sparse.csr_array((9, 9)),
    "one unit": lambda: sparse.csr_array((1, 1)),
}
