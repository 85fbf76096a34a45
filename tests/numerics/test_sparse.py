"""The sparse kernel against numpy's dense linear algebra."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from threadpoolctl import threadpool_info, threadpool_limits

from spatialcore.common.errors import LimitError
from spatialcore.numerics.sparse import NotPositiveDefinite, Pattern
from spatialcore.numerics.threads import in_halves, serial_blas
from tests.numerics.graphs import GRAPHS, nearest


def random_values(pattern, block, rng):
    values = rng.normal(size=(len(pattern.indices), block, block))
    values = values + values[pattern.mirror].transpose(0, 2, 1)
    row_sums = np.add.reduceat(np.abs(values).sum(axis=2), pattern.indptr[:-1])
    values[pattern.diagonal] += (row_sums + 0.01)[:, :, None] * np.eye(block)
    return values if block > 1 else values.ravel()


def check_against_dense(structure, block, seed=0):
    rng = np.random.default_rng(seed)
    pattern = Pattern(structure)
    values = random_values(pattern, block, rng)
    dense = pattern.matrix(values).toarray()
    inverse = np.linalg.inv(dense)
    factor = pattern.factor(values)

    assert factor.logdet == pytest.approx(np.linalg.slogdet(dense)[1], abs=1e-9)
    blocks = inverse.reshape(pattern.size, block, pattern.size, block)[pattern.rows, :, pattern.indices, :]
    assert_allclose(factor.inverse(), blocks.reshape(values.shape), atol=1e-11)
    for columns in [(), (0,), (4,), (37,)]:
        b = np.asfortranarray(rng.normal(size=(len(dense), *columns)))
        assert_allclose(factor.solve(b), inverse @ b, atol=1e-10)
    half = factor.whiten(b)
    assert_allclose(half.T @ half, b.T @ inverse @ b, atol=1e-9)
    assert_allclose(factor.finish(half[:, 3]), inverse @ b[:, 3], atol=1e-10)
    root = factor.correlate(np.eye(len(dense)))
    assert_allclose(root @ root.T, inverse, atol=1e-11)


@pytest.mark.parametrize("block", [1, 3])
@pytest.mark.parametrize("name", GRAPHS)
def test_matches_dense(name, block):
    W = GRAPHS[name]()
    check_against_dense(W + W.T @ W, block)


@pytest.mark.parametrize("name", GRAPHS)
def test_matches_dense_without_metis(name, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymetis", None)
    check_against_dense(GRAPHS[name](), 2)


@pytest.mark.parametrize("seed", range(40))
def test_random_structures(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 150))
    structure = sparse.random_array((size, size), density=min(1, rng.uniform(0, 5) / size), rng=rng)
    check_against_dense(structure, int(rng.integers(1, 4)), seed)


@pytest.mark.parametrize("metis", [True, False])
def test_ordering_keeps_the_factor_sparse(metis, monkeypatch):
    if not metis:
        monkeypatch.setitem(sys.modules, "pymetis", None)
    assert Pattern(nearest(4000)).factor_entries < 60 * 4000


def test_entries_are_found_by_row_and_column():
    W = nearest(50)
    pattern = Pattern(W)
    assert_array_equal(pattern.matrix(pattern.values(W)).toarray(), W.toarray())
    assert_array_equal(pattern.positions(pattern.indices, pattern.rows), pattern.mirror)
    assert_array_equal(pattern.positions(np.arange(50), np.arange(50)), pattern.diagonal)
    with pytest.raises(ValueError, match="outside the pattern"):
        pattern.values(sparse.csr_array(np.ones((50, 50))))


@pytest.mark.parametrize("name", ["nearest", "complete", "empty"])
@pytest.mark.parametrize("bad", [-1.0, np.nan, np.inf])
def test_refuses_a_matrix_that_is_not_positive_definite(name, bad):
    pattern = Pattern(GRAPHS[name]())
    values = random_values(pattern, 1, np.random.default_rng(0))
    values[pattern.diagonal[4]] = bad
    with pytest.raises(NotPositiveDefinite):
        pattern.factor(values)


def test_refuses_a_factor_past_the_limit(monkeypatch):
    pattern = Pattern(nearest(200))
    monkeypatch.setenv("SPATIALCORE_MAX_FACTOR_ENTRIES", str(pattern.factor_entries + 1))
    with pytest.raises(LimitError, match="fewer neighbours"):
        pattern.factor(random_values(pattern, 2, np.random.default_rng(0)))
    with pytest.raises(LimitError, match="fewer neighbours"):
        Pattern(nearest(200, 30))


def test_blas_threads_are_restored_by_the_last_to_leave():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before = threads()
        with serial_blas():
            with serial_blas():
                pass
            assert threads() == {1}
        assert threads() == before


@pytest.mark.parametrize("rows", [1, 2, 7])
def test_a_kernel_gives_the_same_rows_in_halves(rows):
    def kernel(left, right, scale):
        return scale * left + right[:, None], np.zeros((0, 2))

    left, right = np.random.default_rng(rows).normal(size=(rows, 3)), np.arange(rows)
    whole, nothing = in_halves(kernel, [left, right], 2.0)
    assert np.array_equal(whole, kernel(left, right, 2.0)[0]) and nothing.shape == (0, 2)
