"""One person's work: a layer, the variables made on it, weights, rules, fits, scenarios and forecasts."""

from spatialcore.project.contents import SavedForecast, SavedWeights
from spatialcore.project.project import Project

__all__ = ["Project", "SavedForecast", "SavedWeights"]
