"""Guci's (2011) Tables 4-3 and 4-4: the linearized multinomial logit when the classes differ in size."""

import argparse

import numpy as np
import pandas as pd

from benchmarks.guci import HER_RUNS, LAYERS, PUBLISHED, cell, gaps, refit
from spatialcore.common.arrays import Array
from spatialcore.experiments.montecarlo import guci_experiment
from spatialcore.experiments.synthetic import Experiment
from spatialcore.fitting import prepare

CLASS_SHARES = np.array([0.10, 0.50, 0.25, 0.15])


def unequal_experiment(units: int, rho: float, seed: int) -> Experiment:
    """Her line of units with a U(0.5, 1.5) variable, and slopes that give the class shares at its mean."""
    equal = guci_experiment(units, rho, seed=seed)
    layer = equal.problem.layer.assign(x=1 + equal.problem.layer["x"] / 2)
    problem = prepare("y ~ 0 + x", layer, equal.problem.weights, "multinomial-logit", base=0, instruments=3)
    spread = problem.latent(problem.unpack(equal.truth.to_numpy()))
    slopes = np.log(CLASS_SHARES[1:] / CLASS_SHARES[0]) / np.mean(spread.mean[:, 1] / spread.scale[:, 0])
    return type(equal)(problem, pd.Series([*slopes, rho], problem.names))


def simulate_errors(units: int, rho: float, runs: int) -> Array:
    """Runs by the published table's seven columns."""
    studies = [unequal_experiment(units, rho, seed) for seed in range(LAYERS)]
    errors = []
    for run in range(runs):
        study = studies[run % LAYERS]
        problem, truth = study.draw(LAYERS + run), study.truth.to_numpy()
        ordinary, linearized = refit(problem, "none", "ml"), refit(problem, "lag", "linearized")
        errors.append(np.concatenate([ordinary - truth[:3], linearized - truth]))
    return np.array(errors)


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks guci_unequal", description=__doc__)
    parser.add_argument("--units", nargs="+", type=int, default=[1000, 5000], choices=[1000, 5000])
    parser.add_argument("--runs", type=int, default=100)
    options = parser.parse_args(argv)
    path = PUBLISHED.with_name("guci_tables_4-3_4-4.csv")
    tables = pd.read_csv(path, index_col=["n", "rho_true", "statistic"]).sort_index()
    print(
        "Bias / RMSE; b1 is the largest class's slope.\n\n"
        "| Units | rho | Published ordinary b1 | ordinary b1 | Published linearized b1 | linearized b1 "
        "| Published rho | linearized rho |\n|---|---|---|---|---|---|---|---|"
    )
    every_gap = []
    for units in options.units:
        for rho in np.arange(10) / 10:
            bias, rmse = (tables.loc[units, rho, statistic].to_numpy() for statistic in ("bias", "rmse"))
            errors = simulate_errors(units, float(rho), options.runs)
            every_gap.append(np.abs(gaps(errors, bias, rmse, HER_RUNS[units])).reshape(2, -1))
            cells = [f"{bias[k]:+.3f} / {rmse[k]:.3f} | {cell(errors[:, k])}" for k in (0, 3, 6)]
            print(f"| {units:,} | {rho} | " + " | ".join(cells) + " |", flush=True)
    print()
    for name, columns in (("ordinary slopes", [0, 1, 2]), ("linearized slopes", [3, 4, 5]), ("rho", [6])):
        sizes = np.vstack(every_gap)[:, columns]
        print(f"{name}: {np.sum(sizes < 3)} of {sizes.size} published figures are within 3 standard errors.")
