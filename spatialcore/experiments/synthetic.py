"""Simulated layers whose true parameters are known, for Monte Carlo studies and tests."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialcore.fitting import catalogue, prepare
from spatialcore.numerics.space import Space
from spatialcore.problem import Problem
from spatialcore.weights import build_weights, weights_matrix

_TRUE_EXTRAS = {"sigma": 1.0, "cut:1|2": 1.0}


@dataclass(frozen=True, eq=False)
class Experiment:
    """Variables and weights held fixed, with outcomes drawn afresh from the truth."""

    problem: Problem
    truth: pd.Series

    def draw(self, seed: int) -> Problem:
        parameters = self.problem.unpack(self.truth.to_numpy())
        return self.problem.with_outcome(self.problem.simulate(parameters, np.random.default_rng(seed), 1)[0])

    def layer(self, seed: int) -> gpd.GeoDataFrame:
        """One draw as a layer, with the outcome in column y."""
        return self.problem.layer.assign(y=self.draw(seed).y)


def random_points(units: int, seed: int = 0) -> gpd.GeoDataFrame:
    """Uniform points, one a hectare on a plain plane, with standard normal variables x1 and x2."""
    rng = np.random.default_rng(seed)
    east, north = rng.uniform(0, 100 * np.sqrt(units), (2, units))
    x1, x2 = rng.standard_normal((2, units))
    return gpd.GeoDataFrame({"x1": x1, "x2": x2}, geometry=gpd.points_from_xy(east, north))


def experiment(
    model: str = "probit",
    units: int = 1000,
    rho: float = 0.5,
    lam: float = 0.5,
    structure: str = "lag",
    estimator: str | None = None,
    weights: str = "knn:6",
    seed: int = 0,
    classes: int = 4,
    smooth: float = 0.0,
    **options: Any,
) -> Experiment:
    """y ~ x1 + x2 on `random_points`, with intercept 0 and coefficients 1 and -1.

    In a multinomial model each class after the base turns that pair by a further share of a circle.
    Poisson coefficients are 0.3 times these, which keeps the counts moderate. In "conditional-logit" both
    variables differ by alternative, and in "mixed-logit" x2 does. `smooth` is the variables' own rho.
    """
    wide = {"conditional-logit": ["x1", "x2"], "mixed-logit": ["x2"]}.get(model, [])
    model, estimator = catalogue.resolve(model, structure, estimator)
    layer = random_points(units, seed)
    graph, rng = build_weights(layer, weights), np.random.default_rng([seed, 1])
    layer = layer.drop(columns=wide).assign(
        **{f"{stem}.{label}": rng.standard_normal(units) for stem in wide for label in range(classes)}
    )
    if smooth:
        variables = layer.columns.drop("geometry")
        spread = Space.of(weights_matrix(graph, layer.index)).solve(smooth, layer[variables].to_numpy())
        layer[variables] = (spread - spread.mean(axis=0)) / spread.std(axis=0)
    traits = catalogue.model_class(model)
    multinomial = traits.multinomial
    # A stand-in outcome with the right classes, replaced by every draw.
    layer["y"] = np.arange(units) % (
        classes if multinomial else 2 if traits.binary else 3 if traits.ordered else 5
    )
    if "lower" in traits.options:
        options = {"lower": 0.0} | options
    base = 0 if multinomial else None
    problem = prepare("y ~ x1 + x2", layer, graph, model, structure, estimator, base, **options)
    truth = pd.Series(0.0, problem.names)
    size = np.sqrt(2) * (0.3 if traits.is_count else 1.0)
    prefixes = [f"{label}:" for label in problem.model.outcomes[1:]] if multinomial else [""]
    for turn, prefix in enumerate(prefixes):
        angle = 2 * np.pi * turn / len(prefixes) - np.pi / 4
        for name, value in (("x1", np.cos(angle)), ("x2", np.sin(angle))):
            if name not in wide:
                truth[prefix + name] = size * value
    truth[wide] = [{"x1": 1.0, "x2": -1.0}[name] for name in wide]
    for name, value in (_TRUE_EXTRAS | {"rho": rho, "lambda": lam}).items():
        if name in truth:
            truth[name] = value
    return Experiment(problem, truth)
