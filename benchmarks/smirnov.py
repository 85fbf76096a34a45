"""Smirnov's (2010) experiment: his estimator's error as the number of units grows."""

import argparse

import numpy as np
import pandas as pd
from scipy import sparse

from spatialcore.common.arrays import Array
from spatialcore.fitting import prepare, solve
from spatialcore.weights import graph_from_matrix

ALTERNATIVES = 8
COEFFICIENTS = np.array([-4.0, 2.0])
SEVERED = 0.3


def thinned_hexagons(units: int, rng: np.random.Generator) -> sparse.csr_array:
    """A hexagonal lattice less 30% of its links. An inner cell keeps two neighbours and an edge cell one."""
    row, column = np.divmod(np.arange(units), width := round(np.sqrt(units)))
    links = []
    for down, across in ((0, 1), (1, row % 2 - 1), (1, row % 2)):
        other = (row + down) * width + column + across
        inside = (column + across >= 0) & (column + across < width) & (other < units)
        links.append(np.column_stack([np.flatnonzero(inside), other[inside]]))
    pairs = rng.permutation(np.vstack(links))
    neighbours = np.bincount(pairs.ravel())
    spare = neighbours - np.where(neighbours == 6, 2, 1)
    kept, to_cut = np.ones(len(pairs), dtype=bool), round(SEVERED * len(pairs))
    for position, pair in enumerate(pairs):
        if to_cut and spare[pair].all():
            spare[pair] -= 1
            kept[position], to_cut = False, to_cut - 1
    half = sparse.coo_array((np.ones(kept.sum()), tuple(pairs[kept].T)), shape=(units, units))
    both = (half + half.T).tocsr()
    return sparse.csr_array(both / both.sum(axis=1)[:, None])


def simulate_errors(units: int, rho: float, runs: int) -> Array:
    """Runs by (b1, b2, rho). The variables are U(0, 1): the paper does not give their range."""
    rng = np.random.default_rng(units)
    weights = graph_from_matrix(thinned_hexagons(units, rng), pd.RangeIndex(units))
    quality, errors = rng.random(ALTERNATIVES), []
    layer = pd.DataFrame({"y": np.arange(units) % ALTERNATIVES})
    for alternative in range(ALTERNATIVES):
        layer[f"cost.{alternative}"], layer[f"quality.{alternative}"] = (
            rng.random(units),
            quality[alternative],
        )
    problem = prepare("y ~ 0 + cost + quality", layer, weights, "conditional-logit", estimator="smirnov")
    for _ in range(runs):
        shocks = rng.gumbel(size=(units, ALTERNATIVES))
        y = problem.space.solve(rho, problem.design.index(COEFFICIENTS) + shocks).argmax(axis=1)
        errors.append(solve(problem.with_outcome(y)).estimate.values - [*COEFFICIENTS, rho])
    return np.array(errors)


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks smirnov", description=__doc__)
    parser.add_argument("--units", nargs="+", type=int, default=[400, 5000, 20000])
    parser.add_argument("--runs", nargs="+", type=int, default=[100, 30, 10], help="one for each size")
    parser.add_argument("--values", nargs="+", type=float, default=[0.05, 0.2, 0.5], help="rho")
    options = parser.parse_args(argv)
    print(
        "Bias / mean squared error.\n\n| rho | Units | Runs | b1 = -4 | b2 = 2 | rho |\n|---|---|---|---|---|---|"
    )
    for rho in options.values:
        for units, runs in zip(options.units, options.runs, strict=True):
            errors = simulate_errors(units, rho, runs)
            cells = " | ".join(f"{column.mean():+.3f} / {np.mean(column**2):.5f}" for column in errors.T)
            print(f"| {rho} | {units:,} | {runs} | {cells} |", flush=True)
