"""Smirnov's (2010) pseudo likelihood: `pml` with the own effect S_ii in place of sigma_i.

It keeps the part of each unit's error that comes from its own shock and drops the part from its neighbours'.
"""

from spatialcore.common.progress import Progress, silent
from spatialcore.estimators.estimate import Estimate
from spatialcore.estimators.marginal.index import Index
from spatialcore.estimators.pml import maximise
from spatialcore.problem import Problem


def estimate(problem: Problem, progress: Progress = silent) -> Estimate:
    return maximise(Index(problem, "own effect"), progress)
