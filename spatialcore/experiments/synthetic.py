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

_BY_ALTERNATIVE = {
    "conditional-logit": ["x1", "x2"],
    "mixed-logit": ["x2"],
    "correlated-multinomial-probit": ["x2"],
}
_TRUE_VALUES = {
    "sigma": 1.0,
    "cut:1|2": 1.0,
    "alpha": 0.5,
    "width:1:Intercept": 1.2,
    "width:1:x1": 0.25,
    "count:Intercept": 0.3,
    "zero:Intercept": -0.3,
    "zero:x1": -0.5,
    "any:Intercept": -0.3,
    "any:x1": 0.5,
}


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
    variables differ by alternative, and in "mixed-logit" and with correlated errors x2 does.
    `smooth` is the variables' own rho.
    """
    wide = _BY_ALTERNATIVE.get(model, [])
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
    first = "count:" if traits.zeros else ""
    prefixes = [f"{label}:" for label in problem.model.outcomes[1:]] if multinomial else [first]
    for turn, prefix in enumerate(prefixes):
        angle = 2 * np.pi * turn / len(prefixes) - np.pi / 4
        for name, value in (("x1", np.cos(angle)), ("x2", np.sin(angle))):
            if name not in wide:
                truth[prefix + name] = size * value
    truth[wide] = [{"x1": 1.0, "x2": -1.0}[name] for name in wide]
    for name, value in (_TRUE_VALUES | _correlations(problem) | {"rho": rho, "lambda": lam}).items():
        if name in truth:
            truth[name] = value
    return Experiment(problem, truth)


def _correlations(problem: Problem) -> dict[str, float]:
    """The errors of classes 1 and 2 have a correlation of 0.6; the parameters describe them less the base's."""
    names = problem.model.extra_names
    independent = {
        name: np.sqrt(2) if name.startswith("sd:") else 0.5
        for name in names
        if name.startswith(("sd:", "corr:"))
    }
    return independent | {"corr:1|2": 0.8}
