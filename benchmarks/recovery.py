"""Bias, error and interval coverage of any model and estimator on simulated data."""

import argparse
import itertools
from collections.abc import Callable

import numpy as np
import pandas as pd

from spatialcore.common.errors import InputError
from spatialcore.experiments.synthetic import experiment
from spatialcore.fitting import solve
from spatialcore.problem import Problem

HEADER = (
    "| Model | Structure | Estimator | True value | Runs | Failed | Bias | RMSE | Coverage | Coverage of the rest |\n"
    "|---|---|---|---|---|---|---|---|---|---|"
)


def recovery_row(label: str, draw: Callable[[int], Problem], truth: pd.Series, runs: int) -> str:
    """Figures for the spatial parameter, and the mean coverage of the others, over the sound fits."""
    estimates, covered = [], []
    for run in range(runs):
        problem = draw(run + 1)
        try:
            fit = solve(problem)
        except InputError:
            continue
        if fit.sound:
            table = fit.tidy()
            estimates.append(fit.params)
            covered.append((table["low"] <= truth) & (truth <= table["high"]))
    specification, name = problem.specification, problem.spatial_names[0]
    cells = [
        label,
        specification.structure,
        specification.estimator,
        f"{truth[name]:g}",
        runs,
        runs - len(estimates),
    ]
    if estimates:
        error = pd.DataFrame(estimates)[name] - truth[name]
        coverage = pd.DataFrame(covered).mean()
        cells += [f"{error.mean():+.3f}", f"{np.sqrt((error**2).mean()):.3f}"]
        cells += [f"{coverage[name]:.0%}", f"{coverage.drop(name).mean():.0%}"]
    return "| " + " | ".join(map(str, cells)) + " |"


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks recovery", description=__doc__)
    parser.add_argument("--models", nargs="+", default=["probit"])
    parser.add_argument("--structures", nargs="+", default=["lag"], choices=["lag", "error"])
    parser.add_argument("--estimators", nargs="+", default=[None])
    parser.add_argument(
        "--values", nargs="+", type=float, default=[-0.3, 0.0, 0.5, 0.8], help="rho or lambda"
    )
    parser.add_argument("--units", type=int, default=1000)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--smooth", type=float, default=0.0, help="the variables' own rho")
    parser.add_argument("--covariance", choices=["spatial", "conventional"])
    options = parser.parse_args(argv)
    print(HEADER)
    for model, structure, estimator, value in itertools.product(
        options.models, options.structures, options.estimators, options.values
    ):
        study = experiment(
            model,
            options.units,
            value,
            value,
            structure,
            estimator,
            smooth=options.smooth,
            covariance=options.covariance,
        )
        print(recovery_row(model, study.draw, study.truth, options.runs), flush=True)
