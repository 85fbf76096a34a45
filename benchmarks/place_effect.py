"""Rho, a spillover and a zone's effect on simulated towns with a hidden factor, with and without a place effect.

Each town has 4,000 points on a square of 8 km. The factor has standard deviation 1 and a range of 1,200 m. The
scenario adds 0.5 to a variable in the central 2 km square, and its spillover is the change outside it.
"""

import argparse
import time
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

import spatialcore as sc
from spatialcore.experiments.hidden_factor import SLOPES, ZONE_EFFECT, HiddenTown, hidden_town, spread
from spatialcore.experiments.parallel import run_many

FIELDS: dict[str, dict[str, Any]] = {
    "matern": {},
    "none": {"sd": 0.0},
    "smooth": {"smoothness": "smooth"},
    "rough": {"smoothness": "rough"},
    "zoned": {"zoning": "follows"},
    "zoned-none": {"zoning": "follows", "sd": 0.0},
}
_ZONE, _PUSH = "zone[T.up]", 0.5


def _spillover_is_covered(town: HiddenTown, fit: sc.Fit, rho: float) -> bool:
    xy = town.layer.get_coordinates()
    inside = ((xy - xy.mean()).abs().max(axis=1) < 1000).to_numpy()
    scale = np.sqrt(fit.problem.space.variance(rho, exact=True))
    before, after = (
        ndtr(spread(fit.neighbours, rho, town.index + push * SLOPES[0] * inside) / scale)
        for push in (0, _PUSH)
    )
    totals = sc.simulate(fit, sc.Change("x1", add=_PUSH, where=pd.Series(inside, fit.index))).totals("units")
    outside = totals[(totals["area"] == "outside") & totals["outcome"]].iloc[0]
    return bool(outside["low"] <= (after - before)[~inside].sum() <= outside["high"])


def _plain_lag(town: HiddenTown, formula: str, rho: float) -> dict[str, float]:
    start = time.process_time()
    fit = sc.fit(formula, town.layer, town.weights)
    fitted = time.process_time()
    row = {
        "warned": any("place effect" in warning for warning in fit.warnings),
        "check's seconds": time.process_time() - fitted,
        "plain seconds": fitted - start,
        "plain bias": fit.params["rho"] - rho,
    }
    return row | ({"plain zone bias": fit.params[_ZONE] - ZONE_EFFECT} if _ZONE in fit.params else {})


def _with_place(town: HiddenTown, formula: str, rho: float, spillover: bool) -> dict[str, float]:
    fit = sc.fit(formula, town.layer, town.weights, place_effect=True)
    row = {"sound": fit.sound, "sd": fit.params["place:sd"], "too fine": bool(fit.place_warnings)}
    for label, name, truth in (("rho", "rho", rho), ("zone", _ZONE, ZONE_EFFECT)):
        if name in fit.params:
            low, high = fit.conf_int().loc[name]
            row |= {f"{label} bias": fit.params[name] - truth, f"{label} covered": low <= truth <= high}
    return row | ({"spillover covered": _spillover_is_covered(town, fit, rho)} if spillover else {})


def one_map(task: tuple[str, float, int, str | None]) -> dict[str, float]:
    field, rho, seed, only = task
    town = hidden_town(rho=rho, seed=seed, **FIELDS[field])
    formula = "built ~ x1 + x2" + " + zone" * field.startswith("zoned")
    row = {} if only == "place" else _plain_lag(town, formula, rho)
    return row if only == "plain" else row | _with_place(town, formula, rho, field in ("matern", "none"))


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--maps", type=int, default=100)
    parser.add_argument("--fields", nargs="+", default=list(FIELDS), choices=list(FIELDS))
    parser.add_argument("--rho", nargs="+", type=float, default=[0.0, 0.4, 0.7])
    parser.add_argument("--only", choices=["plain", "place"], help="leave the other fit out")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args(argv)
    for field in arguments.fields:
        for rho in arguments.rho:
            first = 10_000 * list(FIELDS).index(field) + int(1000 * rho)
            tasks = [(field, rho, first + number, arguments.only) for number in range(arguments.maps)]
            outcomes = run_many(one_map, tasks, workers=arguments.workers)
            means = pd.DataFrame([one.value for one in outcomes if one.error is None]).astype(float).mean()
            errors = [one.error for one in outcomes if one.error]
            figures = "; ".join(f"{name} {value:.3f}" for name, value in means.items())
            print(f"{field}, rho {rho}: {figures}; {len(errors)} failed", *errors[:1], flush=True)
