"""Everything that depends on the weights alone, kept so that later fits reuse it.

    A = I - rho W,   S = inv(A),   R = (I - lam M) A,   Q = R'R,   Sigma = inv(Q)

One Cholesky factor of A'A serves for log|A|, for solves (S = Sigma A') and for the diagonals of Sigma and S.
"""

import hashlib
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from spatialcore.common.arrays import Array
from spatialcore.common.errors import FitError
from spatialcore.common.limits import check_limit
from spatialcore.numerics.interpolation import interpolate
from spatialcore.numerics.memo import Memo
from spatialcore.numerics.sparse import Factor, Pattern
from spatialcore.numerics.sparse.symbolic import FEWER_NEIGHBOURS
from spatialcore.numerics.threads import serial_blas

_FACTOR_BYTES = 128e6
_DIAGONAL_BYTES = 400e6
# Past this, squaring A's condition number costs enough digits to be worth a second solve.
_REFINE_BEYOND = 0.98

_spaces = Memo(4)


class _Diagonals(NamedTuple):
    """In the forms that interpolate best."""

    log_variance: Array
    log_own: Array
    lag_ratio: Array  # (S W)_ii / S_ii


class _Precision:
    """Q as a polynomial in rho and lam, for R = sum of rho^a lam^b terms[a, b]."""

    def __init__(self, terms: dict[tuple[int, int], Any]) -> None:
        widest = max(float(np.diff(term.indptr).max()) for term in terms.values())
        check_limit("factor_entries", widest**2, "entries in the factorised weights", FEWER_NEIGHBOURS)
        products = {
            (left, right): (terms[left].T @ terms[right]).tocsr()
            for left, right in itertools.combinations_with_replacement(terms, 2)
        }
        self.pattern = Pattern(sum(product.astype(bool) for product in products.values()))
        self._powers = list(dict.fromkeys((a + c, b + d) for (a, b), (c, d) in products))
        self._coefficients = np.zeros((len(self._powers), len(self.pattern.indices)))
        for (left, right), product in products.items():
            values = self.pattern.values(product if left == right else product + product.T)
            self._coefficients[self._powers.index((left[0] + right[0], left[1] + right[1]))] += values

    def coefficient(self, a: int, b: int) -> Array:
        return self._coefficients[self._powers.index((a, b))]

    def values(self, rho: float, lam: float) -> Array:
        return self._combine(lambda a, b: rho**a * lam**b)

    def slopes(self, rho: float, lam: float) -> tuple[Array, Array]:
        return (
            self._combine(lambda a, b: a * rho ** max(a - 1, 0) * lam**b),
            self._combine(lambda a, b: b * rho**a * lam ** max(b - 1, 0)),
        )

    def _combine(self, weight: Callable[[int, int], float]) -> Array:
        with serial_blas():
            return np.array([weight(*powers) for powers in self._powers], float) @ self._coefficients


class Space:
    """W holds the lag's weights and M the error's; rho and lam lie in (-1, 1).

    Unless `exact`, log-determinants and diagonals are interpolated between cached nodes.
    """

    def __init__(self, W: Any, M: Any = None) -> None:
        self.W = sparse.csr_array(W, dtype=float, copy=True)
        self.W.eliminate_zeros()
        self.size: int = self.W.shape[0]
        self._errors = None if M is None else Space.of(M)
        self.M = self.W if self._errors is None else self._errors.W
        self._parts = Memo(8)
        self._factors = Memo(1)
        self._logdets = Memo(512)
        self._nodes = Memo(int(np.clip(_DIAGONAL_BYTES / (24 * self.size), 12, 64)))
        self._exact = Memo(8)

    @classmethod
    def of(cls, W: Any, M: Any = None) -> "Space":
        """The shared instance for these weights."""
        lag = _fingerprint(W)
        error = lag if M is None or M is W else _fingerprint(M)
        return _spaces.get((lag, error), lambda: cls(W, None if error == lag else M))

    def __reduce__(self) -> tuple[Any, ...]:
        return Space.of, (self.W, self.M)

    @property
    def _error_space(self) -> "Space":
        """The space whose lag is this one's error process."""
        return self._errors or self

    def pattern(self, lag: bool, error: bool) -> Pattern:
        return self._precision(lag, error).pattern

    def precision(self, rho: float, lam: float, lag: bool, error: bool) -> Array:
        """Q's values on `pattern(lag, error)`."""
        if error and not lag:
            return self._precision(lag, error).values(lam, 0.0)
        return self._precision(lag, error).values(rho, lam)

    def precision_slopes(self, rho: float, lam: float, lag: bool, error: bool) -> tuple[Array, Array]:
        """dQ/drho and dQ/dlam on the same pattern."""
        if error and not lag:
            return self._precision(lag, error).slopes(lam, 0.0)[::-1]
        return self._precision(lag, error).slopes(rho, lam)

    def _precision(self, lag: bool, error: bool) -> _Precision:
        if error and not lag:
            return self._error_space._precision(True, False)

        def build() -> _Precision:
            terms = {(0, 0): sparse.eye_array(self.size, format="csr")}
            if lag:
                terms[1, 0] = -self.W
            if error:
                terms[0, 1], terms[1, 1] = -self.M, self.M @ self.W
            return _Precision(terms)

        return self._parts.get((bool(lag), bool(error)), build)

    def _is_identity(self, rho: float) -> bool:
        if not -1 < rho < 1:
            raise FitError(
                f"Neighbour influence of {rho:.3g} is outside the stable range of -1 to 1, so the model "
                "makes no predictions. Try another estimator or other neighbours."
            )
        return rho == 0 or self.W.nnz == 0

    def _factor(self, rho: float) -> Factor:
        return self.pattern(True, False).factor(self.precision(rho, 0.0, True, False))

    def _kept_factor(self, rho: float) -> Factor:
        factor = self._factors.get(rho, lambda: self._factor(rho))
        self._factors.capacity = int(np.clip(_FACTOR_BYTES / factor.nbytes, 1, 16))
        return factor

    def solve(self, rho: float, b: Array, transpose: bool = False) -> Array:
        """S b, or S'b, for `b` with units on its first axis."""
        if self._is_identity(rho):
            return np.array(b, dtype=float)
        factor = self._kept_factor(float(rho))
        W = self.W

        def once(right: Array) -> Array:
            if not transpose:
                return factor.solve(right - rho * (W.T @ right))
            inner = factor.solve(right)
            return inner - rho * (W @ inner)

        columns = np.asarray(b, float).reshape(self.size, np.size(b) // self.size)
        x = once(columns)
        if abs(rho) > _REFINE_BEYOND:
            x += once(columns - x + rho * ((W.T if transpose else W) @ x))
        return x.reshape(np.shape(b))

    def solve_error(self, lam: float, b: Array, transpose: bool = False) -> Array:
        """inv(I - lam M) b."""
        return self._error_space.solve(lam, b, transpose)

    def logdet(self, rho: float, exact: bool = False) -> float:
        """log|I - rho W|."""
        if self._is_identity(rho):
            return 0.0
        if exact:
            return self._kept_factor(float(rho)).logdet / 2
        return float(interpolate(self._logdet_node, rho))

    def logdet_slope(self, rho: float) -> float:
        if self._is_identity(rho):
            return -float(self.W.trace())
        return float(interpolate(self._logdet_node, rho, slope=True))

    def error_logdet(self, lam: float, exact: bool = False) -> float:
        """log|I - lam M|."""
        return self._error_space.logdet(lam, exact)

    def error_logdet_slope(self, lam: float) -> float:
        return self._error_space.logdet_slope(lam)

    def _logdet_node(self, rho: float) -> float:
        return self._logdets.get(rho, lambda: self._factor(rho).logdet / 2 if rho else 0.0)

    def variance(self, rho: float, lam: float = 0.0, exact: bool = False) -> Array:
        """Sigma_ii. With both rho and lam it is always exact: a lattice in two would need 64 nodes."""
        if self._error_space._is_identity(lam):
            return np.exp(self._diagonal("log_variance", rho, exact))
        if self._is_identity(rho):
            return self._error_space.variance(lam, exact=exact)

        def compute() -> Array:
            pattern = self.pattern(True, True)
            return pattern.factor(self.precision(rho, lam, True, True)).inverse()[pattern.diagonal]

        return self._exact.get((float(rho), float(lam)), compute).copy()

    def variance_slope(self, rho: float) -> Array:
        """d Sigma_ii / d rho in the lag model."""
        if self._is_identity(rho):
            return 2 * self.W.diagonal()
        return self.variance(rho) * self._diagonal("log_variance", rho, slope=True)

    def own_effect(self, rho: float, exact: bool = False) -> Array:
        """S_ii."""
        return np.exp(self._diagonal("log_own", rho, exact))

    def own_effect_slope(self, rho: float) -> Array:
        if self._is_identity(rho):
            return self.W.diagonal()
        return self.own_effect(rho) * self._diagonal("log_own", rho, slope=True)

    def own_lag_effect(self, rho: float, exact: bool = False) -> Array:
        """(S W)_ii."""
        return self.own_effect(rho, exact) * self._diagonal("lag_ratio", rho, exact)

    def _diagonal(self, name: str, rho: float, exact: bool = False, slope: bool = False) -> Array:
        if self._is_identity(rho):
            return getattr(self._diagonals(0.0), name)
        if exact:
            return getattr(self._exact.get(float(rho), lambda: self._diagonals(rho)), name)

        def at_node(node: float) -> Array:
            return getattr(self._nodes.get(node, lambda: self._diagonals(node)), name)

        return interpolate(at_node, rho, slope=slope)

    def _diagonals(self, rho: float) -> _Diagonals:
        if rho == 0:
            return _Diagonals(np.zeros(self.size), np.zeros(self.size), self.W.diagonal())
        precision = self._precision(True, False)
        pattern = precision.pattern
        factor = self._kept_factor(float(rho))
        self._logdets.get(rho, lambda: factor.logdet / 2)
        covariance = factor.inverse()
        # S W = Sigma (W - rho W'W), and S = I + rho S W.
        W = self.W.tocoo()
        links = self._parts.get("links", lambda: pattern.positions(W.row, W.col))
        lagged: Array = np.bincount(W.col, W.data * covariance[links], self.size)
        lagged -= rho * np.add.reduceat(covariance * precision.coefficient(2, 0), pattern.indptr[:-1])
        own = 1 + rho * lagged
        return _Diagonals(np.log(covariance[pattern.diagonal]), np.log(own), lagged / own)


def _fingerprint(matrix: Any) -> bytes:
    matrix = sparse.csr_array(matrix)
    digest = hashlib.sha256(f"{matrix.shape} {matrix.dtype} {matrix.indices.dtype}".encode())
    for part in (matrix.indptr, matrix.indices, matrix.data):
        digest.update(np.ascontiguousarray(part).data)
    return digest.digest()
