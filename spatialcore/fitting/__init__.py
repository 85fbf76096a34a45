"""From a formula, a layer and weights to a `Fit`; the catalogue of what can be fitted, and its cost."""

from spatialcore.fitting.api import fit, prepare, restore, solve

__all__ = ["fit", "prepare", "restore", "solve"]
