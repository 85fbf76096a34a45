"""Bias and coverage of 20-year forecasts, in events and homes, on the sample town with its past drawn afresh.

Each map gets a history, a fit and a forecast of the four-storey proposal. The truth comes from the town's own
generator: the mean of many futures for the bias, and one future for the coverage.
"""

import argparse

import numpy as np
import pandas as pd

import spatialcore as sc
from data import growth
from spatialcore.analysis.scenarios import apply_scenario
from spatialcore.common.arrays import Array

_FUTURES = 40


def true_futures(
    truth: growth.Truth, layer: pd.DataFrame, plan: sc.Scenario, spread: float, rng: np.random.Generator
) -> Array:
    """Futures by (baseline, proposal) by (events, homes)."""
    applied = apply_scenario(plan, layer, growth.zoning())
    noises, paces = rng.standard_normal((2, len(layer), _FUTURES)), rng.normal(0, spread, (2, _FUTURES))
    seed, sides = rng.integers(2**32), []
    for side in (applied.before, applied.layer):
        years = np.repeat(layer[["year_built"]].to_numpy(), _FUTURES, axis=1)
        at_risk, recent = years < growth.HISTORY.start, years > growth.HISTORY.end - 10
        built = np.zeros_like(at_risk)
        for noise, pace in zip(noises, paces, strict=True):
            recent = at_risk & ~built & truth.decade(side, side["allowed"].to_numpy(), recent, noise + pace)
            built |= recent
        room = side[["net_capacity"]].to_numpy(int)
        homes = np.random.default_rng(seed).binomial(room, growth.BUILD_OUT, built.shape)
        sides.append([built.sum(axis=0), (built * homes).sum(axis=0)])
    return np.transpose(sides, (2, 0, 1))


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--maps", type=int, default=200)
    parser.add_argument(
        "--pace", type=float, default=0.0, help="the sd of each decade's intercept; 0.07 is about 20%%"
    )
    parser.add_argument("--place-effect", action="store_true")
    parser.add_argument(
        "--whole-record",
        action="store_true",
        help="build nothing in the decade before the history, so that no rebuilding hides an event from nearby()",
    )
    parser.add_argument("--draws", type=int, default=128)
    arguments = parser.parse_args(argv)
    truth = growth.Truth(growth.town(np.random.default_rng(growth.SEED)))
    weights, rows = sc.build_weights(truth.before, growth.WEIGHTS), []
    plan = growth.scenarios(truth.before)["Four storeys near Elm Park"]
    for seed in range(arguments.maps):
        rng = np.random.default_rng([1, seed])
        paces = rng.normal(0, arguments.pace, 3)
        paces[0] -= 10 * arguments.whole_record
        layer = truth.with_history(rng, list(paces))
        options = {
            "history": growth.HISTORY,
            "zoning": growth.zoning(),
            "place_effect": arguments.place_effect,
        }
        fit = sc.fit(growth.FORMULA, layer, weights, **options)
        future = sc.forecast(fit, growth.HISTORY.end + 20, plan, draws=arguments.draws, seed=seed)
        futures = true_futures(truth, layer, plan, arguments.pace, rng)
        for position, measure in enumerate(("events", "dwellings")):
            before, after = futures[:, :, position].T
            for name, true, forecast in (
                ("total", before, future.baseline.by_year(measure)),
                ("added", after - before, future.by_year(measure, added=True)),
            ):
                _, expected, low, high = forecast.iloc[-1]
                rows.append((f"{measure}, {name}", true.mean(), expected, low <= true[0] <= high, high - low))
    found = pd.DataFrame(rows, columns=["figure", "true", "expected", "held", "width"]).groupby(
        "figure", sort=False
    )
    print(
        "| Figure | Truth | Bias (its standard error) | 95% range holds | Its width |\n|---|---|---|---|---|"
    )
    for name, own in found:
        true, error = own["true"].mean(), own["expected"] - own["true"]
        bias = f"{error.mean() / true:+.1%} ({error.sem() / true:.1%})"
        print(f"| {name} | {true:.0f} | {bias} | {own['held'].mean():.1%} | {own['width'].mean():.0f} |")
