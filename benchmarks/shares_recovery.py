"""Bhat's land-shares experiment: bias, standard errors, and the cost of ignoring space or heterogeneity."""

import argparse
import sys

import numpy as np
import pandas as pd

from benchmarks.shares_design import FORMULA, HIGH, LOW, drawn_layer, experiment
from spatialcore.analysis.shares_restrictions import ratio_test, restricted_problems
from spatialcore.estimators.estimate import Estimate
from spatialcore.experiments.synthetic import Experiment
from spatialcore.fitting import fit, solve
from spatialcore.fitting.results import Fit

LEVELS = {"low": LOW, "high": HIGH}
PUBLISHED = {"low": "1.9, 0.92", "high": "3.4, 1.03"}


def _percentage_bias(estimates: pd.DataFrame, truth: pd.Series) -> pd.Series:
    return 100 * (estimates.mean() / truth[estimates.columns] - 1).abs()


def _effect(fitted: Fit) -> float:
    """The change in the third use's mean share when its third variable rises by 1 everywhere."""
    changed = fitted.layer.assign(**{"z3.c": fitted.layer["z3.c"] + 1})
    return float((fitted.predict(changed) - fitted.predict())["c"].mean())


def _recovery(label: str, fits: list[Fit], truth: pd.Series, published: str) -> str:
    sound = [fitted for fitted in fits if fitted.sound]
    estimates, errors = pd.DataFrame([f.params for f in sound]), pd.DataFrame([f.bse for f in sound])
    table = pd.DataFrame(
        {"true": truth, "mean": estimates.mean(), "bias %": _percentage_bias(estimates, truth)}
    )
    table = table.assign(sd=estimates.std(), se=errors.mean(), ratio=errors.mean() / estimates.std())
    print(f"\n{label}\n{table.round(3).to_string()}\n", file=sys.stderr)
    error = estimates - truth
    return (
        f"| {label} | {len(fits)} | {len(fits) - len(sound)} | {table['bias %'].mean():.2f} | "
        f"{table['ratio'].mean():.2f} | {(error.abs() <= 1.96 * errors.to_numpy()).mean(axis=None):.1%} | "
        f"{np.sqrt((error**2).mean()).mean():.3f} | {published} |"
    )


def _restrictions(study: Experiment, fits: list[Fit]) -> None:
    true_effect = _effect(Fit(study.problem, Estimate(study.truth.to_numpy(), np.zeros((17, 17)))))
    forms = {"The full model": fits}
    for full in fits:
        for name, problem in restricted_problems(full.problem).items():
            forms.setdefault(name, []).append(solve(problem))
    print(
        "\n| Form (high dependence) | Data sets | Mean absolute % bias | Error in a policy's effect | Rejected at 5% |"
    )
    print("|---|---|---|---|---|")
    for name, found in forms.items():
        bias = _percentage_bias(pd.DataFrame([f.params for f in found]), study.truth).mean()
        miss = np.mean([_effect(f) for f in found]) / true_effect - 1
        pairs = [] if found is fits else zip(fits, found, strict=True)
        rejected = sum(ratio_test(full, simpler)[2] < 0.05 for full, simpler in pairs) if pairs else "-"
        print(f"| {name} | {len(found)} | {bias:.1f} | {miss:+.1%} | {rejected} |", flush=True)


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks shares_recovery", description=__doc__)
    parser.add_argument("--estimator", default="ml", choices=["ml", "pairwise"])
    parser.add_argument("--runs", type=int, default=30)
    parser.add_argument("--restricted-runs", type=int, default=10, help="data sets for the restricted forms")
    parser.add_argument("--cells", type=int, default=2000)
    options = parser.parse_args(argv)
    print(
        "| Estimator, dependence | Data sets | Failed | Mean absolute % bias | Reported over true standard error "
        "| Coverage | Mean RMSE | The paper's bias and ratio |\n|---|---|---|---|---|---|---|---|"
    )
    for position, (level, rho) in enumerate(LEVELS.items()):
        study = experiment(rho, options.cells)
        fits = [
            fit(
                FORMULA,
                drawn_layer(study, 1000 * position + run),
                study.problem.weights,
                estimator=options.estimator,
                random=("z1", "z2"),
            )
            for run in range(1, options.runs + 1)
        ]
        print(_recovery(f"{options.estimator}, {level}", fits, study.truth, PUBLISHED[level]), flush=True)
    if options.restricted_runs:
        _restrictions(study, fits[: options.restricted_runs])
