"""Bayesian estimation by Gibbs sampling."""

from spatialcore.estimators.mcmc.sampler import estimate

__all__ = ["estimate"]
