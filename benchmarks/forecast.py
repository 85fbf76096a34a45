"""The Model page's time forecasts beside the processor time that the fits really take."""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace

from data import samples
from spatialcore.experiments.synthetic import experiment
from spatialcore.fitting import api
from spatialcore.fitting.cost import cost_of
from spatialcore.numerics.space import Space
from spatialcore.problem import Problem

SYNTHETIC = [
    ("probit", "lag", "ml"),
    ("probit", "sarar", "ml"),
    ("probit", "lag", "pairwise"),
    ("ordered-probit", "error", "mcmc"),
    ("linear", "lag", "ml"),
    ("multinomial-logit", "lag", "gmm"),
    ("multinomial-probit", "lag", "ml"),
]


def problems(units: int) -> Iterator[tuple[str, Problem]]:
    for size, weights in ((units, "knn:6"), (units // 5, "knn:40")):
        for model, structure, estimator in SYNTHETIC:
            made = experiment(model, size, structure=structure, estimator=estimator, weights=weights)
            yield f"{size:,} points, {weights}", made.draw(1)
    county = samples.available()["county"]
    layer, wide = county.load(), f"{county.formula} + township * np.log(acres) + soil + slope_pct"
    for formula in (str(county.formula), wide):
        for estimator in ("pml", "linearized", "gmm"):
            yield (
                "county",
                api.prepare(formula, layer, county.weights, "multinomial-logit", estimator=estimator),
            )
        yield "county", api.prepare(formula, layer, county.weights, "multinomial-probit")
    for name, sample in samples.available().items():
        if sample.model == "shares":
            for estimator in ("ml", "pairwise"):
                options = sample.fit_options | {"estimator": estimator}
                yield (
                    name,
                    api.prepare(str(sample.formula), sample.load(), sample.weights, "shares", **options),
                )


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=5000)
    units = parser.parse_args(argv).units
    print("| Layer | Fit | Coefficients | Forecast, s | Measured, s |\n|---|---|---|---|---|")
    for label, problem in problems(units):
        # A fresh Space, so that no fit gains from the one before.
        problem = replace(problem, space=Space(problem.space.W))
        forecast, start = cost_of(problem).seconds, time.process_time()
        api.solve(problem)
        chosen, seconds = problem.specification, time.process_time() - start
        fit = f"{chosen.model}, {chosen.structure}, {chosen.estimator}"
        print(f"| {label} | {fit} | {problem.design.size} | {forecast:.2f} | {seconds:.2f} |", flush=True)
