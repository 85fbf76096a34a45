"""The land-shares experiment of Bhat, Dubey, Alam and Khushefati, on a regular grid of simulated cells."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialcore.experiments.synthetic import Experiment
from spatialcore.fitting import prepare

USES = ("a", "b", "c", "rest")
FORMULA = "a + b + c + rest ~ 0 + z1 + z2 + z3"
LOW, HIGH = (0.1, 0.2, 0.3), (0.6, 0.7, 0.8)
WIDTH = 402.336  # a quarter of a mile, in metres
AREA = WIDTH**2 / 1e4  # hectares
WEIGHTS = "inverse:600:1"  # the eight cells around


def experiment(rho: tuple[float, ...], cells: int = 2000, area: float = AREA, **options: Any) -> Experiment:
    row, column = np.divmod(np.arange(cells), round(np.sqrt(1.25 * cells)))
    rng = np.random.default_rng(0)
    variables = {f"z{k}.{use}": rng.standard_normal(cells) for k in (1, 2, 3) for use in USES[:-1]}
    shapes = shapely.box(column * WIDTH, row * WIDTH, (column + 1) * WIDTH, (row + 1) * WIDTH)
    # Equal areas stand in for the outcome, which every draw replaces.
    layer = gpd.GeoDataFrame(variables | dict.fromkeys(USES, area / 4), geometry=shapes)
    problem = prepare(FORMULA, layer, WEIGHTS, "shares", random=("z1", "z2"), **options)
    truth = [0.5, -1, 1, *rho, 1, 1, 1, 0.7, 0.9, 0.9, 0.2, 0.8, 0.9, 0.6, 0.8]
    return Experiment(problem, pd.Series(truth, problem.names))


def drawn_layer(study: Experiment, seed: int) -> gpd.GeoDataFrame:
    return study.problem.layer.assign(**dict(zip(USES, study.draw(seed).y.T, strict=True)))
