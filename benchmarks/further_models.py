"""Recovery at 2,000 units, or time at 10,000, of the count models and the two relaxed probits."""

import argparse
import time

from benchmarks.recovery import HEADER, recovery_row
from spatialcore.experiments.synthetic import experiment
from spatialcore.fitting import solve

MODELS = [
    "negative-binomial",
    "zero-inflated-poisson",
    "zero-inflated-negative-binomial",
    "hurdle-poisson",
    "hurdle-negative-binomial",
    "generalised-ordered-probit",
    "correlated-multinomial-probit",
]


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks further_models", description=__doc__)
    parser.add_argument("what", choices=["recovery", "speed"])
    parser.add_argument("--models", nargs="+", default=MODELS)
    parser.add_argument("--rho", type=float, default=0.5)
    parser.add_argument("--classes", type=int, default=3, help="of the multinomial probit")
    parser.add_argument("--runs", type=int, default=150)
    options = parser.parse_args(argv)
    print(HEADER if options.what == "recovery" else "| Model | Seconds | Sound |\n|---|---|---|")
    for model in options.models:
        if options.what == "recovery":
            study = experiment(model, 2000, options.rho, classes=options.classes)
            print(recovery_row(model, study.draw, study.truth, options.runs), flush=True)
            continue
        solve(experiment(model, 200, classes=options.classes).draw(1))  # loads the compiled kernels
        problem = experiment(model, 10_000, options.rho, classes=options.classes).draw(1)
        start = time.perf_counter()
        fit = solve(problem)
        print(f"| {model} | {time.perf_counter() - start:.1f} | {fit.sound} |", flush=True)
