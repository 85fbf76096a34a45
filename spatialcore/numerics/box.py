"""The probability that a normal vector with sparse precision lies in a box, by expectation propagation.

z has precision Q and mean D beta. Each entry is known to lie between two bounds, or exactly where they
are equal. EP stands a normal "site" (precision tau, shift nu) in for each pair of bounds and tunes the
sites until every marginal has the moments of its truncated counterpart (Cunningham, Hennig and
Lacoste-Julien 2011). Given the sites, the best beta solves a linear system, so it is found on the way.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import bsr_array, csr_array

from spatialcore.common.arrays import Array
from spatialcore.numerics.dense import invert_positive, solve_positive
from spatialcore.numerics.sparse import Factor, Pattern
from spatialcore.numerics.truncated import Truncated, truncate

_MOST_SWEEPS = 150
_REMEMBERED_SWEEPS = 4
# With more coefficients than this, a few conjugate-gradient steps beat one solve for each.
_FEW_COEFFICIENTS = 60


@dataclass(frozen=True, eq=False)
class Box:
    """With J entries a unit, vectors have N = units * J rows, and entry k of unit i is row i * J + k."""

    precision: Array  # Q on the pattern: (nnz,) or (nnz, J, J)
    half_logdet: float  # log|Q| / 2
    linear: Array  # Q D: N by coefficients
    gram: Array  # D' Q D
    lower: Array
    upper: Array
    penalty: Array  # beta' penalty beta / 2 is taken off the log-likelihood


@dataclass(frozen=True, eq=False)
class BoxSolution:
    """Any parameter's score is the expected score of the latent normal under `mean` and `covariance`."""

    loglik: float  # less the penalty
    beta: Array
    mean: Array  # of z given the box
    covariance: Array  # of z given the box, shaped like Box.precision; zero for exact entries
    lower_slope: Array  # the derivative of loglik in each bound; zero for exact entries
    upper_slope: Array
    converged: bool
    information: Callable[[], Array]  # minus the Hessian in beta, penalty included


class BoxIntegral:
    """Keeps its sites from one call to the next, so a nearby box takes only a few sweeps."""

    def __init__(self, pattern: Pattern, block: int = 1, on_sweep: Callable[[], None] = lambda: None) -> None:
        self.pattern = pattern
        self.sites = np.zeros((2, pattern.size * block))
        self.sweeps = 0
        self._on_sweep = on_sweep
        self._beta: Array | None = None
        self._preconditioner: Array | None = None

    def solve(self, box: Box, tolerance: float = 1e-5) -> BoxSolution:
        """`tolerance` bounds the root mean square mismatch of the marginals, in standard deviations."""
        system = _System(self.pattern, box)
        free = system.free
        self.sites[:, ~free] = 0.0
        if not self.sites.any():
            self.sites[:, free] = system.first_sites()
        mixer = _Mixer()
        for _ in range(_MOST_SWEEPS):
            self._on_sweep()
            self.sweeps += 1
            sites = self.sites.copy()
            factor = system.factor(sites[0])
            beta, mean = self._coefficients(system, factor, sites[1] + system.pull)
            covariance = system.covariance(factor)
            m, v = mean[free], system.diagonal(covariance)[free]
            cavity_precision = np.maximum(1 / v - sites[0, free], 1e-12 / v)
            cavity_shift = m / v - sites[1, free]
            tilted = truncate(
                cavity_shift / cavity_precision, cavity_precision**-0.5, box.lower[free], box.upper[free]
            )
            mismatch = np.concatenate([(tilted.mean - m) / np.sqrt(v), 0.5 * np.log(tilted.variance / v)])
            error = float(np.sqrt(np.mean(mismatch**2))) if mismatch.size else 0.0
            if not np.isfinite(error):
                self.sites[:] = 0.0
                raise np.linalg.LinAlgError("expectation propagation broke down")
            target = _sites(tilted, cavity_precision, cavity_shift)
            self.sites[:, free] = mixer.next(sites[:, free], target, mismatch, error)
            if error < tolerance:
                break
        site_terms = _site_terms(tilted, m, v, cavity_precision, cavity_shift)
        return BoxSolution(
            loglik=system.loglik(factor, beta, mean, sites[1]) + site_terms,
            beta=beta,
            mean=mean + system.known,
            covariance=covariance,
            lower_slope=system.scatter(tilted.lower_slope),
            upper_slope=system.scatter(tilted.upper_slope),
            converged=error < tolerance,
            information=lambda: system.information(factor),
        )

    def _coefficients(self, system: "_System", factor: Factor | None, pull: Array) -> tuple[Array, Array]:
        """The best beta for these sites, and the mean of the entries that are not exact."""
        found = None
        if (
            self._beta is not None
            and self._preconditioner is not None
            and len(self._beta) > _FEW_COEFFICIENTS
        ):
            found = _refine(system, factor, pull, self._beta, self._preconditioner)
        if found is None:
            half = system.whiten(factor, np.column_stack([pull, system.linear]))
            products = half.T @ half
            information = system.gram - products[1:, 1:]
            beta = solve_positive(information, system.known_score + products[0, 1:])
            self._preconditioner = invert_positive(information) if len(beta) > _FEW_COEFFICIENTS else None
            mean = half @ np.r_[1.0, beta]
            found = beta, mean if factor is None else factor.finish(mean)
        self._beta = found[0]
        return found


class TunedNormal:
    """The normal that stands in for a box with no free coefficients, under sites that are already tuned."""

    def __init__(self, pattern: Pattern, box: Box, sites: Array) -> None:
        self._system = _System(pattern, box)
        self._factor = self._system.factor(sites[0])
        self.mean = self.solve(box.linear[:, 0] + self._system.pull + sites[1]) + self._system.known

    def covariance(self) -> Array:
        return self._system.covariance(self._factor)

    def solve(self, right: Array) -> Array:
        """The covariance times `right`. Exact entries have none."""
        return self._system.solve(self._factor, (right.T * self._system.free).T)

    def shift(self, other: Box) -> Array:
        """How the mean moves under a slightly different prior, with the sites held."""
        box = self._system.box
        changed = self._system.pattern.matrix(other.precision - box.precision)
        return self.solve(other.linear[:, 0] - box.linear[:, 0] - changed @ self.mean)


class _System:
    """The normal over the entries that are not exact, given those that are. Exact ones become identity rows."""

    def __init__(self, pattern: Pattern, box: Box) -> None:
        self.pattern, self.box = pattern, box
        self.free = box.lower != box.upper
        self.known = np.where(self.free, 0.0, box.lower)
        self.gram = box.gram + box.penalty
        self.pull = np.zeros(len(self.free))  # what the exact entries add to Q times the mean
        self.linear, self.precision = box.linear, box.precision
        self.known_score, self.known_energy = np.zeros(len(box.gram)), 0.0
        if not self.free.all():
            sparse = csr_array if box.precision.ndim == 1 else bsr_array
            pushed = (
                sparse((box.precision, pattern.indices, pattern.indptr), shape=(len(self.free),) * 2)
                @ self.known
            )
            self.pull = -pushed * self.free
            self.known_score, self.known_energy = box.linear.T @ self.known, float(self.known @ pushed)
            self.linear, self.precision = box.linear * self.free[:, None], box.precision * self._both_free

    @cached_property
    def _both_free(self) -> Array:
        free = self.free.reshape(self.pattern.size, -1)
        both = free[self.pattern.rows][:, :, None] & free[self.pattern.indices][:, None, :]
        return both.reshape(self.box.precision.shape)

    @cached_property
    def _diagonal(self) -> Array:
        block = len(self.free) // self.pattern.size
        return (
            self.pattern.diagonal[:, None].astype(np.int64) * block**2 + np.arange(block) * (block + 1)
        ).ravel()

    def diagonal(self, values: Array) -> Array:
        return values.reshape(-1)[self._diagonal]

    def scatter(self, values: Array) -> Array:
        whole = np.zeros(len(self.free))
        whole[self.free] = values
        return whole

    def first_sites(self) -> Array:
        """Sites for entries taken one at a time, each centred as near zero as its bounds allow."""
        lower, upper = self.box.lower[self.free], self.box.upper[self.free]
        centre, precision = np.clip(0.0, lower, upper), self.diagonal(self.precision)[self.free]
        return _sites(truncate(centre, precision**-0.5, lower, upper), precision, precision * centre)

    def factor(self, tau: Array) -> Factor | None:
        if not self.free.any():
            return None
        values = self.precision.copy(order="C")
        values.reshape(-1)[self._diagonal] += np.where(self.free, tau, 1.0)
        return self.pattern.factor(values)

    def solve(self, factor: Factor | None, right: Array) -> Array:
        return right if factor is None else factor.solve(right)

    def whiten(self, factor: Factor | None, right: Array) -> Array:
        return right if factor is None else factor.whiten(right)

    def covariance(self, factor: Factor | None) -> Array:
        if factor is None:
            return np.zeros_like(self.precision)
        return factor.inverse() if self.free.all() else factor.inverse() * self._both_free

    def information(self, factor: Factor | None) -> Array:
        half = self.whiten(factor, self.linear)
        information = self.gram - half.T @ half
        return (information + information.T) / 2

    def loglik(self, factor: Factor | None, beta: Array, mean: Array, nu: Array) -> float:
        exact = (
            -0.5 * (~self.free).sum() * np.log(2 * np.pi) - 0.5 * self.known_energy + self.known_score @ beta
        )
        free = 0.5 * (self.linear @ beta + self.pull + nu) @ mean - (0.5 * factor.logdet if factor else 0.0)
        return float(self.box.half_logdet - 0.5 * beta @ self.gram @ beta + exact + free)


def _sites(tilted: Truncated, cavity_precision: Array, cavity_shift: Array) -> Array:
    return np.stack([1 / tilted.variance - cavity_precision, tilted.mean / tilted.variance - cavity_shift])


def _site_terms(tilted: Truncated, m: Array, v: Array, precision: Array, shift: Array) -> float:
    return float(np.sum(tilted.log_mass + 0.5 * (shift**2 / precision - m**2 / v - np.log(v * precision))))


def _refine(
    system: _System, factor: Factor | None, pull: Array, beta: Array, preconditioner: Array
) -> tuple[Array, Array] | None:
    """Conjugate gradients from the last beta; None if the old information no longer guides them well."""
    mean = system.solve(factor, system.linear @ beta + pull)
    residual = system.known_score + system.linear.T @ mean - system.gram @ beta
    direction = preconditioner @ residual
    size = residual @ direction
    enough = max(1e-5 * size, 1e-18)
    for _ in range(8):
        if size <= enough:
            return beta, mean
        moved = system.solve(factor, system.linear @ direction)
        curved = system.gram @ direction - system.linear.T @ moved
        step = size / (direction @ curved)
        beta, mean, residual = beta + step * direction, mean + step * moved, residual - step * curved
        guided = preconditioner @ residual
        size, previous = residual @ guided, size
        direction = guided + size / previous * direction
    return None


class _Mixer:
    """Anderson acceleration of the sites, falling back on ever shorter plain steps when the mismatch grows."""

    def __init__(self) -> None:
        self._damping = 0.9
        self._error = np.inf
        self._steps: list[Array] = []
        self._mismatches: list[Array] = []

    def next(self, sites: Array, target: Array, mismatch: Array, error: float) -> Array:
        if error > self._error:
            self._damping = max(0.7 * self._damping, 0.3)
            self._steps, self._mismatches = [], []
        self._error = error
        plain = sites + self._damping * (target - sites)
        plain[0] = np.maximum(plain[0], 0.0)
        if not 0 < error < 0.1:
            return plain
        self._steps = [*self._steps, plain][-_REMEMBERED_SWEEPS:]
        self._mismatches = [*self._mismatches, mismatch][-_REMEMBERED_SWEEPS:]
        history = np.array(self._mismatches)
        products = history @ history.T
        weights = np.linalg.solve(products + 1e-6 * np.diag(np.diag(products)), np.ones(len(history)))
        return blend(weights / weights.sum(), self._steps, plain)


def blend(weights: Array, history: list[Array], fallback: Array) -> Array:
    """A weighted sum of earlier sites, keeping `fallback` wherever that would give a negative precision."""
    mixed = np.tensordot(weights, np.array(history), 1)
    return np.where(mixed[0] >= 0, mixed, fallback)
