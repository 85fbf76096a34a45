"""A Bayesian fit's draws, and whether they can be trusted."""

import numpy as np
import pandas as pd

from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.fitting.results import Fit
from spatialcore.numerics.chains import ENOUGH_DRAWS, RHAT_GOOD, effective_size, split_rhat


def posterior_table(fit: Fit) -> pd.DataFrame:
    """For each parameter: mean, sd, 95% interval, chance of being positive, R-hat and effective draws."""
    draws = _draws(fit)
    table = fit.tidy()[["estimate", "se", "low", "high"]].rename(columns={"estimate": "mean", "se": "sd"})
    return table.assign(
        above_zero=(draws > 0).mean(axis=(0, 1)),
        rhat=split_rhat(draws),
        effective_draws=effective_size(draws),
    )


def chains_of(fit: Fit, name: str) -> pd.DataFrame:
    """One parameter's draws, with a column for each chain."""
    draws = _draws(fit)
    if name not in fit.problem.names:
        raise InputError(f"The fit has no parameter '{name}'. It has: {', '.join(fit.problem.names)}.")
    chains, length, _ = draws.shape
    labels = [f"Chain {k + 1}" for k in range(chains)]
    return pd.DataFrame(draws[:, :, fit.problem.names.index(name)].T, np.arange(1, length + 1), labels)


def verdict(table: pd.DataFrame) -> tuple[bool, str]:
    """Whether the draws behind a `posterior_table` are good enough, and a sentence that says why."""
    rhat, fewest = table["rhat"].max(skipna=False), table["effective_draws"].min(skipna=False)
    if not rhat < RHAT_GOOD:
        return False, f"The chains disagree (R-hat up to {rhat:.2f}). Fit again with more draws."
    if not fewest >= ENOUGH_DRAWS:
        return False, (
            f"The chains agree, but some estimates rest on only about {fewest:,.0f} independent draws. "
            "Fit again with more draws."
        )
    return (
        True,
        f"The chains agree, and every estimate rests on about {fewest:,.0f} independent draws or more.",
    )


def _draws(fit: Fit) -> Array:
    if fit.estimate.draws is None:
        raise InputError("Only a Bayesian fit has draws. Fit the model with the 'mcmc' estimator.")
    return fit.estimate.draws
