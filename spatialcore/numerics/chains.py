"""Whether Markov chains agree, and what their draws are worth (Vehtari and others 2021).

Draws are chains by draws by parameters. Both measures use normal scores of the ranks, on half-chains.
"""

import numpy as np
from scipy.special import ndtri

from spatialcore.common.arrays import Array

RHAT_GOOD, RHAT_USABLE = 1.05, 1.1
ENOUGH_DRAWS = 200


def split_rhat(draws: Array) -> Array:
    """Near one when the half-chains agree in both location and spread."""
    folded = np.abs(draws - np.median(draws, axis=(0, 1)))
    ratios = [np.divide(*_variances(_scored_halves(values))) for values in (draws, folded)]
    return np.sqrt(np.maximum(*ratios))


def effective_size(draws: Array) -> Array:
    """The number of independent draws that would be as informative, by Geyer's initial monotone sequence."""
    halves = _scored_halves(draws)
    chains, length, _ = halves.shape
    spectrum = np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length, axis=1)
    covariance = np.fft.irfft((np.abs(spectrum) ** 2).mean(axis=0), axis=0)[:length] / (length - 1)
    overall, within = _variances(halves)
    correlation = 1 - (within - covariance) / overall
    pairs = correlation[0 : length - 1 : 2] + correlation[1:length:2]
    time = 2 * np.minimum.accumulate(pairs).clip(0).sum(axis=0) - 1
    return chains * length / np.maximum(time, 1 / np.log10(chains * length))


def _scored_halves(draws: Array) -> Array:
    length = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :length], draws[:, -length:]])
    ranks = halves.reshape(-1, draws.shape[2]).argsort(axis=0, kind="stable").argsort(axis=0)
    return ndtri((ranks + 5 / 8) / (len(ranks) + 1 / 4)).reshape(halves.shape)


def _variances(chains: Array) -> tuple[Array, Array]:
    """The variance over all chains, and the mean of those within each."""
    return (
        chains.var(axis=1).mean(axis=0) + chains.mean(axis=1).var(axis=0, ddof=1),
        chains.var(axis=1, ddof=1).mean(axis=0),
    )
