"""A small simulated layer with outcomes of several kinds, each with a spatial lag of 0.5."""

from functools import cache

import numpy as np

import spatialcore as sc
from data.simulation import Lag
from tests.weights.shapes import squares


@cache
def town():
    rng = np.random.default_rng(5)
    layer = squares(18)
    x, z, noise = rng.normal(size=(3, len(layer)))
    lag = Lag(layer, "knn:6", 0.5)
    amount = lag.latent(x - 0.7 * z, rng)
    use = lag.choices(np.c_[0 * x, 1.5 * x, 1.5 * z - x], rng)
    layer = layer.assign(x=x, z=z, noise=noise, amount=amount, built=amount > 0, floor=np.maximum(amount, 0))
    layer["use"] = np.array(["farm", "homes", "shops"])[use]
    layer["permits"] = rng.poisson(np.exp(0.5 * x))
    layer["lu1"] = np.where(rng.random(len(layer)) < 0.9, "forest", "built")
    for before, after in (("lu1", "lu2"), ("lu2", "lu3")):
        layer[after] = np.where(lag.latent(x - 0.8, rng) > 0, "built", layer[before])
    return layer


@cache
def fitted(formula, weights="knn:6", **options):
    return sc.fit(formula, town(), weights, **options)
