"""Effective posterior draws a second, with the default chains."""

import argparse
import time

import numpy as np

import spatialcore as sc
from benchmarks.speed import points
from spatialcore.experiments.synthetic import experiment
from spatialcore.fitting import solve


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks mcmc_speed", description=__doc__)
    parser.add_argument("--units", type=int, default=10_000)
    parser.add_argument("--models", nargs="+", default=["probit", "ordered-probit", "tobit"])
    options = parser.parse_args(argv)
    solve(experiment("probit", 100, estimator="mcmc").draw(1))  # loads the compiled code
    print(
        "| Model | Seconds | CPU seconds | rho | Effective draws of rho | A second | Fewest of any parameter | "
        "Largest R-hat |\n|---|---|---|---|---|---|---|---|"
    )
    for model in options.models:
        case = points(model, options.units)
        wall, cpu = time.perf_counter(), time.process_time()
        fit = sc.fit(case.formula, case.layer, case.weights, model, estimator="mcmc")
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        effective = np.array(fit.estimate.details["effective_draws"])
        of_rho = effective[fit.problem.names.index("rho")]
        print(
            f"| {model} | {wall:.1f} | {cpu:.1f} | {fit.params['rho']:.3f} | {of_rho:.0f} | {of_rho / wall:.0f} | "
            f"{effective.min():.0f} | {max(fit.estimate.details['rhat']):.3f} |",
            flush=True,
        )
