"""Table 1 of Carrión-Flores, Flores-Lagunes and Guci (2009), with their gradients and with the exact ones.

Their 320 locations come from another study and are not in the paper. A 16 by 20 lattice stands in, under their
rule: inverse squared distance within a band of 7.
"""

import argparse

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.special import softmax

from benchmarks.guci import LAYERS, PUBLISHED, refit
from spatialcore.common.arrays import Array
from spatialcore.experiments.montecarlo import guci_experiment
from spatialcore.experiments.synthetic import Experiment
from spatialcore.fitting import prepare
from spatialcore.problem import Problem
from spatialcore.weights import build_weights

UNITS = 320


def lattice_experiment(rho: float, seed: int) -> Experiment:
    line = guci_experiment(UNITS, rho, seed=seed)
    layer = line.problem.layer.set_geometry(gpd.points_from_xy(*np.divmod(np.arange(UNITS), 16)))
    weights = build_weights(layer, "inverse:7:2")
    problem = prepare("y ~ 0 + x", layer, weights, "multinomial-logit", base=0, instruments=3)
    return type(line)(problem, line.truth)


def as_printed(problem: Problem, ordinary: Array) -> Array:
    """The paper's step, whose gradients P(1 - P) X leave out how each class's slope moves the other classes."""
    powers = [problem.data["x"].to_numpy()]
    for _ in range(3):
        powers.append(problem.space.W @ powers[-1])
    basis = np.linalg.qr(np.column_stack(powers))[0]
    chances = softmax(np.outer(powers[0], [0, *ordinary]), axis=1)[:, 1:]
    residuals, spread = np.eye(4)[problem.y][:, 1:] - chances, chances * (1 - chances)
    by_slope = (spread * powers[0][:, None])[:, :, None] * np.eye(3)
    gradients = np.dstack([by_slope, spread * np.outer(powers[1], ordinary)])
    projected = np.tensordot(basis, gradients, (0, 0)).reshape(-1, 4)
    return np.append(ordinary, 0.0) + np.linalg.lstsq(projected, (basis.T @ residuals).ravel())[0]


def simulate_errors(rho: float, runs: int) -> Array:
    """Runs by the ordinary slopes, the printed step's slopes and rho, and the exact step's rho."""
    studies = [lattice_experiment(rho, seed) for seed in range(LAYERS)]
    found = []
    for run in range(runs):
        problem = studies[run % LAYERS].draw(LAYERS + run)
        ordinary = refit(problem, "none", "ml")
        found.append([*ordinary, *as_printed(problem, ordinary), refit(problem, "lag", "linearized")[-1]])
    return np.array(found) - [*[1.0] * 6, rho, rho]


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks carrion_flores", description=__doc__)
    parser.add_argument("--runs", type=int, default=300)
    runs = parser.parse_args(argv).runs
    table = pd.read_csv(
        PUBLISHED.with_name("carrion_flores_table_1.csv"), index_col=["rho_true", "statistic"]
    )
    print(
        "Bias / mean squared error; the paper's rows headed RMSE are read as that. b pools the three slopes.\n\n"
        "| rho | Published ordinary b | ordinary b | Published rho | rho, printed gradients | rho, `linearized` |\n"
        "|---|---|---|---|---|---|"
    )
    for rho in np.arange(10) / 10:
        bias, square = (table.drop(columns="n").loc[rho, row].to_numpy() for row in ("bias", "rmse"))
        errors = simulate_errors(float(rho), runs)
        slopes, printed, exact = (
            f"{part.mean():+.3f} / {np.mean(part**2):.3f}" for part in (errors[:, :3], *errors[:, 6:].T)
        )
        published = f"{bias[:3].mean():+.3f} / {square[:3].mean():.3f}", f"{bias[6]:+.3f} / {square[6]:.3f}"
        print(f"| {rho} | {published[0]} | {slopes} | {published[1]} | {printed} | {exact} |", flush=True)
