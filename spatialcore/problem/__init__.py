"""A specification bound to data and weights, with every check that can be made before a fit."""

from spatialcore.problem.definition import Problem
from spatialcore.problem.separation import Separation

__all__ = ["Problem", "Separation"]
