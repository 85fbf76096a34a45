"""A rough forecast of a fit's time and memory, from the size of its factorisation.

The constants are round figures from timed fits; `python -m benchmarks forecast` shows how far off they are.
"""

from dataclasses import dataclass

import numpy as np

from spatialcore.fitting import catalogue
from spatialcore.fitting.api import estimated_from
from spatialcore.problem import Problem

# Past these sizes, analysing the pattern is itself slow, so its size is extrapolated instead.
_MOST_UNITS_ANALYSED = 150_000
_MOST_PRODUCTS_ANALYSED = 2e7

# By estimator: factorisations with their selected inverses, passes over the design, and seconds for each
# utility of each unit.
_WORK = {
    "ml": (25, 30, 1e-5),
    "pml": (22, 25, 1e-5),
    "smirnov": (22, 25, 1e-5),
    "gmm": (30, 400, 3e-5),
    "linearized": (0, 8, 1e-6),
    "pairwise": (65, 40, 1e-4),
    "mcmc": (25, 30, 1e-5),
}
_PLACE_WORK = 5


@dataclass(frozen=True)
class Cost:
    seconds: float
    memory: float  # bytes


@dataclass(frozen=True)
class _Factorisation:
    pattern_entries: float
    entries: float
    flops: float

    def seconds(self, block: int) -> float:
        return (
            3e-8 * self.entries + 2.5e-8 * self.pattern_entries
        ) * block**2 + 1e-10 * self.flops * block**3


def cost_of(problem: Problem) -> Cost:
    return _cost(estimated_from(problem), problem.specification.model, problem.specification.estimator)


def quicker_estimator(problem: Problem) -> tuple[str, str, float] | None:
    """The most recommended model and estimator that takes under half the time, and its seconds.

    A probit model with no quicker estimator of its own falls back on its logit twin.
    """
    problem, specification = estimated_from(problem), problem.specification
    if specification.place_effect:  # only the full likelihood fits one
        return None
    allowed = cost_of(problem).seconds / 2
    for model in filter(None, (specification.model, problem.model.logit_twin)):
        for estimator in catalogue.estimators_for(model, specification.structure):
            if (seconds := _cost(problem, model, estimator).seconds) < allowed:
                return model, estimator, seconds
    return None


def _cost(problem: Problem, model: str, estimator: str) -> Cost:
    specification, units = problem.specification, problem.size
    utilities, coefficients = problem.design.utilities, problem.design.size
    factorisations, passes, per_unit = _WORK[estimator]
    traits = catalogue.model_class(model)
    factorisations, passes = traits.work.get(estimator, (factorisations, passes))
    block = traits.block(utilities)
    if specification.place_effect:
        factorisations, passes = (_PLACE_WORK * count for count in _WORK["ml"][:2])
        per_unit *= _PLACE_WORK
    factor = _factorisation(problem) if factorisations else _Factorisation(0, 0, 0)

    # Likelihood fits carry every coefficient through the factor; the others only each column of the design.
    carried = coefficients if estimator == "ml" else coefficients / utilities
    one_pass = (
        units * block * carried * (1e-8 + 1e-10 * coefficients) + units * utilities * coefficients * 3e-9
    )
    one_pass += 5e-10 * factor.entries * block**2 * carried
    seconds = factorisations * factor.seconds(block) + passes * one_pass + per_unit * units * utilities
    memory = 100 * factor.entries * block**2 + 50 * units * utilities * coefficients
    if estimator == "mcmc":
        sweeps = specification.chains * (specification.draws + specification.burn)
        seconds += sweeps * (1e-4 + units * (4e-7 + 5e-9 * coefficients) + 1.4e-8 * factor.pattern_entries)
        memory += 8 * sweeps * coefficients
    return Cost(seconds, memory)


def _factorisation(problem: Problem) -> _Factorisation:
    specification, space, units = problem.specification, problem.space, problem.size
    # A place effect links each unit to a lattice, which costs about as much as a lag.
    lag, error = specification.has_lag or specification.place_effect, specification.has_error
    reach = 1.0 + lag * np.diff(space.W.indptr) + error * np.diff(space.M.indptr)
    if lag and error:
        reach *= 1.5  # neighbours of neighbours
    if not (lag or error):
        return _Factorisation(units, units, units)
    if units <= _MOST_UNITS_ANALYSED and reach @ reach <= _MOST_PRODUCTS_ANALYSED:
        pattern = space.pattern(lag, error)
        return _Factorisation(len(pattern.indices), pattern.factor_entries, pattern.flops)
    # Nested dissection of a planar layout: n log n entries and n^1.5 operations. A hub adds a dense block.
    width, hub = float(reach.mean()), float(reach.max())
    entries = 0.45 * units * width**1.15 * np.log(units) + hub**2 / 2
    return _Factorisation(3 * units * width, entries, 0.2 * units**1.5 * width**2.5 + hub**3 / 3)
