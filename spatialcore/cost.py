"""A rough forecast of a fit's time and memory, from the size of its factorisation."""

from dataclasses import dataclass

from spatialcore.problem import Problem


@dataclass(frozen=True)
class Cost:
    seconds: float
    memory: float  # bytes


def cost_of(problem: Problem, estimator: str | None = None) -> Cost:
    return Cost(problem.size * 1e-4, problem.size * 1e3)


def quicker_estimator(problem: Problem) -> tuple[str, str, float] | None:
    return None
