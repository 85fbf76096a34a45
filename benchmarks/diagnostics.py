"""How often each diagnostic rejects at 5% when the model is right (size) and when it is wrong (power)."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from spatialcore.analysis.diagnostics import diagnose
from spatialcore.common.arrays import Array
from spatialcore.experiments.synthetic import Experiment, experiment
from spatialcore.fitting import solve
from spatialcore.numerics.space import Space
from spatialcore.problem import Problem
from spatialcore.weights import build_weights, weights_matrix

Draw = Callable[[int], Problem]


def outcomes_of(source: Experiment, fitted: Experiment) -> Draw:
    return lambda seed: fitted.problem.with_outcome(source.draw(seed).y)


def with_term(study: Experiment, term: Callable[[Problem, np.random.Generator], Array]) -> Draw:
    """Outcomes whose mean utilities hold a term that the model lacks."""
    problem = study.problem
    parameters = problem.unpack(study.truth.to_numpy())

    def draw(seed: int) -> Problem:
        rng = np.random.default_rng(seed)
        latent = problem.latent(parameters, mean=problem.mean(parameters) + term(problem, rng))
        return problem.with_outcome(
            problem.model.simulate(latent, problem.space, parameters, problem.design, rng, 1)[0]
        )

    return draw


def local_factor(study: Experiment, size: float) -> Draw:
    layer = study.problem.layer
    wide = Space.of(weights_matrix(build_weights(layer, "knn:20"), layer.index))

    def term(problem: Problem, rng: np.random.Generator) -> Array:
        field = wide.solve(0.98, rng.standard_normal((problem.size, problem.design.utilities)))
        return size * (field - field.mean(axis=0)) / field.std(axis=0)

    return with_term(study, term)


def shared_taste(problem: Problem, rng: np.random.Generator) -> Array:
    return 4 * rng.standard_normal((problem.size, 1)) * [0, 0, 1, 1]


def neighbours_variable(problem: Problem, rng: np.random.Generator) -> Array:
    return 1.5 * (problem.space.W @ problem.design.unit[:, [1]])


def second_boundary_moves(study: Experiment) -> Draw:
    """x1 acts more strongly at the second boundary than at the first."""

    def draw(seed: int) -> Problem:
        problem = study.draw(seed)
        x1 = problem.design.unit[:, 1]
        demoted = (problem.y == 2) & (np.random.default_rng([seed, 1]).random(len(x1)) < 0.5) & (x1 < 0)
        return problem.with_outcome(problem.y - demoted)

    return draw


def cases(units: int) -> Iterator[tuple[str, Draw, Draw, str]]:
    """The fit, draws under which it is right, draws under which it is wrong, and how it is wrong."""
    study = partial(experiment, units=units)
    for model in ("probit", "logit", "ordered-logit", "multinomial-logit", "tobit", "linear", "poisson"):
        plain = study(model, structure="none")
        yield f"{model}, none", plain.draw, outcomes_of(study(model, rho=0.4), plain), "rho 0.4"
    for model, size in (("probit", 1.0), ("linear", 1.0), ("logit", 1.0), ("poisson", 0.4)):
        lag = study(model)
        yield f"{model}, lag", lag.draw, local_factor(lag, size), "a missing local factor"
    lag = study("conditional-logit")
    yield "conditional-logit, lag", lag.draw, with_term(lag, shared_taste), "two close substitutes"
    lag = study("multinomial-logit")
    yield "multinomial-logit, lag", lag.draw, with_term(lag, shared_taste), "two close substitutes"
    for model in ("ordered-logit", "ordered-probit"):
        lag = study(model)
        yield f"{model}, lag", lag.draw, second_boundary_moves(lag), "unequal slopes"
    lag = study("logit", estimator="gmm")
    yield "logit, lag, gmm", lag.draw, with_term(lag, neighbours_variable), "a missing Durbin term"


def rejections(draw: Draw, runs: int) -> pd.Series:
    """By test; the classes of a class-by-class test are pooled."""
    rows = [
        (verdict.name.split(":")[0], verdict.p_value < 0.05)
        for run in range(runs)
        for verdict in diagnose(solve(draw(run + 1)))
        if verdict.p_value is not None
    ]
    return pd.DataFrame(rows).groupby(0, sort=False)[1].mean()


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks diagnostics", description=__doc__)
    parser.add_argument("--units", type=int, default=1000)
    parser.add_argument("--runs", type=int, default=150, help="for size; a fifth as many for power")
    options = parser.parse_args(argv)
    print("| Fit | Test | Size | Power | Against |\n|---|---|---|---|---|")
    for label, right, wrong, fault in cases(options.units):
        size, power = rejections(right, options.runs), rejections(wrong, options.runs // 5)
        for test in size.index:
            print(f"| {label} | {test} | {size[test]:.0%} | {power[test]:.0%} | {fault} |", flush=True)
