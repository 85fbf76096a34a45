"""A simulated square town for teaching: y* = rho W y* + strength * appeal + hidden * factor + chance.

A cell is built on where y* > 0. Appeal, the smooth factor and chance are drawn once, so whatever differs between
two maps is due to the settings.
"""

from dataclasses import dataclass
from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialcore.common.arrays import Array
from spatialcore.estimators.estimate import Estimate
from spatialcore.experiments.hidden_factor import hidden_factor
from spatialcore.fitting import prepare, solve
from spatialcore.fitting.results import Fit
from spatialcore.problem import Problem
from spatialcore.weights import build_weights

CELL_METRES = 100
FACTOR_CELLS = 10  # how far the hidden factor reaches


@cache
def cells(side: int, seed: int = 0) -> gpd.GeoDataFrame:
    column, row = np.divmod(np.arange(side * side), side)
    draws = np.random.default_rng(seed).standard_normal((2, side * side))
    # Centred, because a strong rho multiplies any mean until one outcome floods the map.
    appeal, chance = draws - draws.mean(axis=1, keepdims=True)
    squares = shapely.box(*(CELL_METRES * np.array([column, row, column + 1, row + 1])))
    return gpd.GeoDataFrame(
        {"column": column, "row": row, "appeal": appeal, "chance": chance}, geometry=squares
    )


@cache
def _factor(side: int, seed: int) -> Array:
    places = cells(side, seed)[["column", "row"]].to_numpy(dtype=float)
    field = hidden_factor(places, FACTOR_CELLS, np.random.default_rng([seed, 1]))
    return (field - field.mean()) / field.std()


@cache
def _problem(side: int, seed: int, weights: str, structure: str, place_effect: bool = False) -> Problem:
    layer = cells(side, seed)
    layer = layer.assign(built=layer["chance"] > 0)
    return prepare(
        "built ~ appeal", layer, build_weights(layer, weights), "probit", structure, place_effect=place_effect
    )


@dataclass(frozen=True)
class Town:
    rho: float = 0.5
    weights: str = "queen"
    strength: float = 1.0
    side: int = 40
    seed: int = 0
    hidden: float = 0.0  # the standard deviation of a smooth factor that no fit is told of

    @property
    def layer(self) -> gpd.GeoDataFrame:
        return cells(self.side, self.seed)

    @property
    def centre(self) -> int:
        return (self.side + 1) * (self.side // 2)

    @property
    def _base(self) -> Problem:
        return _problem(self.side, self.seed, self.weights, "lag")

    def factor(self) -> pd.Series:
        """What the hidden factor adds to each cell's own leaning."""
        return pd.Series(
            self.hidden * _factor(self.side, self.seed) if self.hidden else 0.0, self.layer.index
        )

    def leaning(self) -> pd.Series:
        own = self.strength * self.layer["appeal"] + self.factor() + self.layer["chance"]
        return pd.Series(self._base.space.solve(self.rho, own.to_numpy()), own.index)

    def alike(self) -> float:
        """The share of a cell's neighbours that have its outcome, on average."""
        sign = np.where(self.leaning() > 0, 1.0, -1.0)
        return float(1 + (sign * (self._base.space.W @ sign)).mean()) / 2

    def neighbours(self, cell: int) -> pd.Series:
        """One row of W, without its zeros."""
        row = self._base.space.W[[cell]]
        return pd.Series(row.data, row.indices)

    def ripple(self, cell: int, orders: int) -> Array:
        """Row k is what a unit push to `cell` adds to each leaning at step k: rho^k W^k e."""
        terms = np.zeros((orders + 1, len(self.layer)))
        terms[0, cell] = 1.0
        for order in range(orders):
            terms[order + 1] = self.rho * (self._base.space.W @ terms[order])
        return terms

    def whole_ripple(self, cell: int) -> Array:
        """The sum of `ripple` over all orders: one column of inv(I - rho W)."""
        return self._base.space.solve(self.rho, self.ripple(cell, 0)[0])

    def problem(self, structure: str = "lag", place_effect: bool = False) -> Problem:
        """This town's map, ready to be fitted."""
        base = _problem(self.side, self.seed, self.weights, structure, place_effect)
        return base.with_outcome((self.leaning() > 0).to_numpy().astype(base.y.dtype))

    def fitted(self, structure: str = "lag", place_effect: bool = False) -> Fit:
        return solve(self.problem(structure, place_effect))

    def truth(self) -> Fit:
        """The true parameters in the form of a fit, for impacts and scenarios."""
        return Fit(self.problem(), Estimate(np.array([0.0, self.strength, self.rho]), np.zeros((3, 3))))
