"""Draws from the spatial lag model y* = rho W y* + X b + e, for the simulated samples.

Written on scipy alone, so that the samples are an independent check on the estimators.
"""

import numpy as np
from geopandas import GeoDataFrame
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.special import log_ndtr

from spatialcore.common.arrays import Array
from spatialcore.weights import build_weights, weights_matrix


class Lag:
    def __init__(self, layer: GeoDataFrame, weights: str, rho: float) -> None:
        matrix = weights_matrix(build_weights(layer, weights), layer.index)
        identity = sparse.eye_array(len(layer), format="csc")
        self.spread = splu(sparse.csc_array(identity - rho * matrix)).solve
        blocks = (identity[:, start : start + 200].toarray() for start in range(0, len(layer), 200))
        self.sigma = np.sqrt(sum((self.spread(block) ** 2).sum(axis=1) for block in blocks))[:, None]

    def latent(self, index: Array, rng: np.random.Generator) -> Array:
        return self.spread(index + rng.standard_normal(index.shape))

    def choices(self, index: Array, rng: np.random.Generator, available: Array | None = None) -> Array:
        """Multinomial logit: clustered Gumbel errors, with chances softmax(S X b / sigma_i)."""
        field = self.spread(rng.standard_normal(index.shape)) / self.sigma
        utility = self.spread(index) / self.sigma - np.log(-log_ndtr(field))
        return np.argmax(utility if available is None else np.where(available, utility, -np.inf), axis=1)
