"""Simulated towns with a smooth factor that nobody measured, and zoning that may follow it.

The factor is drawn on a fine grid by Fourier transform, so it owes nothing to the place effect's own lattice.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np
from geopandas import GeoDataFrame, points_from_xy
from scipy import fft, special

from spatialcore.common.arrays import Array
from spatialcore.weights import build_weights, weights_matrix

Smoothness = Literal["matern", "smooth", "rough"]
ZONE_EFFECT, SLOPES = 0.5, (1.0, -0.5)
_PIXELS = 640  # across twice the map, so that opposite edges are unrelated
_SPACING = 8000 / np.sqrt(4000)


@cache
def _spectrum(smoothness: Smoothness, pixels_in_range: float) -> Array:
    """Each correlation falls to about 0.13 at the range."""
    along = np.minimum(np.arange(_PIXELS), _PIXELS - np.arange(_PIXELS))
    distance = np.maximum(np.hypot(along[:, None], along) / pixels_in_range, 1e-9)
    if smoothness == "matern":
        correlation = np.sqrt(8) * distance * special.k1(np.sqrt(8) * distance)
    else:
        correlation = np.exp(-2 * distance ** (2 if smoothness == "smooth" else 1))
    return np.sqrt(np.maximum(fft.rfft2(correlation).real, 0))


def hidden_factor(
    xy: Array, metres: float, rng: np.random.Generator, smoothness: Smoothness = "matern"
) -> Array:
    """A normal field of standard deviation 1 and this range, at some points."""
    pixel = 2 * np.ptp(xy, axis=0).max() / _PIXELS
    noise = fft.rfft2(rng.standard_normal((_PIXELS, _PIXELS)))
    field = fft.irfft2(noise * _spectrum(smoothness, round(metres / pixel)))
    cells = np.rint((xy - xy.min(axis=0)) / pixel).astype(int)
    return field[cells[:, 0], cells[:, 1]]


def spread(W: Any, rho: float, values: Array) -> Array:
    """inv(I - rho W) times `values`, by its series."""
    total = values
    for _ in range(int(np.log(1e-9) / np.log(abs(rho))) if rho else 0):
        total = values + rho * (W @ total)
    return total


@dataclass(frozen=True, eq=False)
class HiddenTown:
    layer: GeoDataFrame  # x1, x2, zone, the latent value `amount`, and `built` where that is above zero
    weights: Any
    factor: Array
    index: Array  # X b and the factor, before neighbours act


def hidden_town(
    units: int = 4000,
    rho: float = 0.0,
    sd: float = 1.0,
    *,
    metres: float = 1200.0,
    smoothness: Smoothness = "matern",
    zoning: Literal["none", "random", "follows"] = "none",
    xy: Array | None = None,
    seed: int = 0,
) -> HiddenTown:
    """Uniform points, 4,000 of them to a square of 8 km, with six neighbours each. Zones are blocks of 200 m."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, _SPACING * np.sqrt(units), (units, 2)) if xy is None else xy
    blocks, block = np.unique(xy // 200, axis=0, return_inverse=True)
    field = hidden_factor(np.vstack([xy, 200 * (blocks + 0.5)]), metres, rng, smoothness)
    factor, at_blocks = sd * field[: len(xy)], field[len(xy) :]
    zone = (at_blocks * (zoning == "follows") + 0.5 * rng.standard_normal(len(blocks)) > 0.3)[block]
    x = rng.standard_normal((len(xy), 2))
    layer = GeoDataFrame(
        {"x1": x[:, 0], "x2": x[:, 1], "zone": np.where(zone, "up", "base")},
        geometry=points_from_xy(*(xy + [200_000, 880_000]).T),
        crs=26986,
    )
    weights = build_weights(layer, "knn:6")
    index = x @ SLOPES + ZONE_EFFECT * zone * (zoning != "none") + factor - 0.3 * (1 - rho)
    layer["amount"] = spread(weights_matrix(weights, layer.index), rho, index + rng.standard_normal(len(xy)))
    layer["built"] = layer["amount"] > 0
    return HiddenTown(layer, weights, factor, index)
