"""Guci's (2011) Tables 4-1 and 4-2 for the linearized multinomial logit, with pml beside them."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from spatialcore.common.arrays import Array
from spatialcore.experiments.montecarlo import guci_experiment
from spatialcore.fitting import solve
from spatialcore.problem import Problem

PUBLISHED = Path(__file__).parents[1] / "tests" / "reference" / "guci_tables_4-1_4-2.csv"
HER_RUNS = {1000: 1000, 5000: 500}
# Her variable is one draw that we do not have, so the runs are spread over several.
LAYERS = 10


def refit(problem: Problem, structure: str, estimator: str) -> Array:
    specification = problem.specification.model_copy(update={"structure": structure, "estimator": estimator})
    return solve(replace(problem, specification=specification)).estimate.values


def simulate_errors(units: int, rho: float, runs: int, pml_runs: int) -> tuple[Array, Array]:
    """Runs by the published table's seven columns, and pml's runs by its four parameters."""
    studies = [guci_experiment(units, rho, seed=seed) for seed in range(LAYERS)]
    truth, published, pml = studies[0].truth.to_numpy(), [], []
    for run in range(runs):
        problem = studies[run % LAYERS].draw(LAYERS + run)
        ordinary, linearized = refit(problem, "none", "ml"), refit(problem, "lag", "linearized")
        published.append(np.concatenate([ordinary - truth[:3], linearized - truth]))
        if run < pml_runs:
            pml.append(refit(problem, "lag", "pml") - truth)
    return np.array(published), np.array(pml)


def gaps(errors: Array, bias: Array, rmse: Array, her_runs: int) -> Array:
    """Our bias and RMSE less hers, in standard errors of the two simulations together."""
    ours, both = np.sqrt(np.mean(errors**2, axis=0)), np.sqrt(1 / len(errors) + 1 / her_runs)
    spreads = errors.std(axis=0), (errors**2).std(axis=0) / (2 * ours)
    return np.concatenate([(errors.mean(axis=0) - bias) / spreads[0], (ours - rmse) / spreads[1]]) / both


def cell(errors: Array) -> str:
    return f"{errors.mean():+.3f} / {np.sqrt(np.mean(errors**2)):.3f}"


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks guci", description=__doc__)
    parser.add_argument("--units", nargs="+", type=int, default=[1000, 5000], choices=[1000, 5000])
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--pml-runs", type=int, default=60)
    options = parser.parse_args(argv)
    tables = pd.read_csv(PUBLISHED, index_col=["n", "rho_true", "statistic"]).sort_index()
    print(
        "Bias / RMSE; b pools the three slopes. The gap is the largest of a row's 14 published figures, in "
        "Monte Carlo standard errors.\n\n"
        "| Units | rho | Published rho | linearized rho | pml rho | Published b | linearized b | pml b | Gap |\n"
        "|---|---|---|---|---|---|---|---|---|"
    )
    every_gap = []
    for units in options.units:
        for rho in np.arange(10) / 10:
            bias, rmse = (tables.loc[units, rho, statistic].to_numpy() for statistic in ("bias", "rmse"))
            errors, pml = simulate_errors(units, float(rho), options.runs, options.pml_runs)
            every_gap.append(np.abs(gaps(errors, bias, rmse, HER_RUNS[units])))
            cells = [
                f"{units:,} | {rho} | {bias[6]:+.3f} / {rmse[6]:.3f}",
                cell(errors[:, 6]),
                cell(pml[:, 3]),
                f"{bias[3:6].mean():+.3f} / {rmse[3:6].mean():.3f}",
                cell(errors[:, 3:6]),
                cell(pml[:, :3]),
                f"{every_gap[-1].max():.1f}",
            ]
            print("| " + " | ".join(cells) + " |", flush=True)
    sizes = np.concatenate(every_gap)
    print(
        f"\nOf {len(sizes)} published figures, {np.sum(sizes < 2)} are within 2 standard errors "
        f"and {np.sum(sizes < 3)} within 3."
    )
