"""Each unit's outcome as predicted from its variables and every other unit's outcome.

Expectation propagation gives this for all units at once: a unit's "cavity" is the distribution of its
latent value with its own outcome left out.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.common.progress import Progress, silent
from spatialcore.estimators.place.joint import Joint
from spatialcore.fitting.results import Fit
from spatialcore.models.base import Latent
from spatialcore.numerics.box import Box, BoxIntegral
from spatialcore.numerics.orthant import normal_cdf
from spatialcore.problem.latent_box import ChoiceBox, IndexBox, latent_box

# An exactly observed value becomes a site this many times more precise than its prior.
_PINNED = 1e6


def supports(fit: Fit) -> bool:
    return fit.history is None and fit.model.normal_errors and fit.model.kind != "shares"


def given_neighbours(fit: Fit, progress: Progress = silent) -> pd.DataFrame:
    """Units by outcomes, like `Fit.predict`."""
    problem = fit.problem
    geometry, mean, covariance = _cavities(fit, progress)
    if isinstance(geometry, ChoiceBox):
        expected = _choice_chances(geometry, mean, covariance)
    else:
        means = np.hstack([mean, fit.latent.mean[:, 1:]])  # only the first utility has an error
        latent = Latent(means, np.sqrt(covariance[:, 0]) / _sigma(fit))
        expected = problem.model.expected(latent, fit.parameters.extra, problem.design)
    return pd.DataFrame(expected, problem.index, pd.Index(problem.model.outcomes))


def out_of_place(fit: Fit, progress: Progress = silent) -> pd.Series:
    """The chance of each unit's own class given all the others; for an amount, of one at least as extreme."""
    problem = fit.problem
    if problem.model.kind == "classes":
        chance = given_neighbours(fit, progress).to_numpy()[np.arange(problem.size), problem.y]
    else:
        geometry, mean, covariance = _cavities(fit, progress)
        lower, upper = (np.array(geometry.bounds(fit.parameters.extra)) - mean[:, 0]) / np.sqrt(
            covariance[:, 0, 0]
        )
        chance = np.minimum(2 * np.minimum(ndtr(upper), ndtr(-lower)), 1.0)
    return pd.Series(np.where(problem.observed, chance, np.nan), problem.index, name="chance")


def _sigma(fit: Fit) -> float:
    return float(fit.params["sigma"]) if fit.model.has_sigma else 1.0


def _cavities(fit: Fit, progress: Progress) -> tuple[IndexBox, Array, Array]:
    """The mean (units by J) and covariance (units by J by J) of each unit's entries given the other units'."""
    if fit.history:
        raise InputError("This model learnt from past change, so it has no single map to condition on.")
    if not supports(fit):
        raise InputError("Predictions given the neighbours need a probit, tobit or linear model.")
    problem, parameters = fit.problem, fit.parameters
    structure = problem.specification.has_lag, problem.specification.has_error
    pattern = problem.space.pattern(*structure)
    geometry = of_units = latent_box(problem, pattern, parameters)
    block = geometry.block
    if problem.place is None:
        between = problem.space.precision(float(parameters.rho[0]), parameters.lam, *structure)
        precision = geometry.precision(between / _sigma(fit) ** 2)
    else:
        # The field is integrated out afresh, so that it does not remember a unit's own outcome.
        joint = Joint(problem)
        pattern, geometry, precision = (
            joint.pattern,
            joint.geometry,
            joint.precision(joint.setting_of(fit.estimate.values)),
        )
    mean = problem.mean(replace(parameters, place=None))
    prior_mean = geometry.values(np.pad(mean, ((0, geometry.nodes), (0, 0))))
    lower, upper = np.array(geometry.bounds(parameters.extra)) - prior_mean
    integral = BoxIntegral(pattern, block, lambda: progress(0.5, "Reading the neighbours' outcomes"))
    nothing = np.zeros((0, 0))
    integral.solve(Box(precision, 0.0, np.zeros((len(lower), 0)), nothing, lower, upper, nothing), 1e-6)

    tau, nu = integral.sites
    exact = lower == upper
    tau[exact] = _PINNED * precision[pattern.diagonal].reshape(-1, block, block)[:, 0, 0].repeat(block)[exact]
    nu[exact] = tau[exact] * lower[exact]
    sites = tau.reshape(-1, block, 1) * np.eye(block)
    combined = precision.reshape(-1, block, block).copy()
    combined[pattern.diagonal] += sites
    factor = pattern.factor(combined.reshape(precision.shape))
    own = np.linalg.inv(factor.inverse()[pattern.diagonal].reshape(-1, block, block))
    covariance = np.linalg.inv(own - sites)
    shift = own @ factor.solve(nu).reshape(-1, block, 1) - nu.reshape(-1, block, 1)
    mean = (covariance @ shift)[:, :, 0] + prior_mean.reshape(-1, block)
    return of_units, mean[: problem.size], covariance[: problem.size]


def _choice_chances(geometry: ChoiceBox, mean: Array, covariance: Array) -> Array:
    classes = geometry.block + 1
    available = geometry.problem.design.available
    to_utilities = np.eye(classes)[geometry.rivals].transpose(0, 2, 1)
    chances = np.empty((len(mean), classes))
    for winner in range(classes):
        rivals = np.delete(np.arange(classes), winner)
        contrast = to_utilities[:, rivals] - to_utilities[:, [winner]]
        spread = contrast @ covariance @ contrast.transpose(0, 2, 1)
        limits = -(contrast @ mean[:, :, None])[:, :, 0]
        if available is not None:
            limits = np.where(available[:, rivals], limits, 10 * np.sqrt(np.einsum("ikk->ik", spread)))
        chances[:, winner] = normal_cdf(limits, spread) * (1 if available is None else available[:, winner])
    return chances / chances.sum(axis=1, keepdims=True)
