"""One person's work: a layer, the variables made on it, weights, fits and scenarios."""

from spatialcore.project.project import Project, SavedWeights

__all__ = ["Project", "SavedWeights"]
