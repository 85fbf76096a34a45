"""Time and peak memory of warm fits, with standard errors and average impacts.

Each job runs in a process of its own. A small fit first loads the compiled code; the timed fit then starts
from weights that it has never seen, so their ordering and factorisations are in the figure.
"""

import argparse
import json
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import psutil

import spatialcore as sc
from benchmarks.real_data import folder
from spatialcore.experiments.hidden_factor import hidden_town
from spatialcore.experiments.synthetic import experiment, random_points
from spatialcore.fitting import prepare

_CAMBRIDGE = "use4 ~ np.log(lot_sqft) + dist_station_m + dist_major_road_m"


@dataclass(frozen=True)
class Case:
    formula: str
    layer: Any
    weights: Any


@dataclass(frozen=True)
class Job:
    title: str
    target: str
    case: Callable[[], Case]
    model: str
    estimator: str
    place_effect: bool = False


def points(model: str, units: int) -> Case:
    """Uniform points, six nearest neighbours, two standard normal variables, rho 0.5."""
    layer = random_points(units)
    weights = sc.build_weights(layer, "knn:6")
    # The series for inv(I - rho W) draws a million units without a factorisation.
    latent = shock = (layer["x1"] - layer["x2"]).to_numpy() + np.random.default_rng(1).standard_normal(units)
    matrix = weights.sparse
    for _ in range(50):
        latent = shock + 0.5 * (matrix @ latent)
    outcomes = {
        "linear": latent,
        "tobit": np.maximum(latent, 0),
        "ordered-probit": np.digitize(latent, [0, 1]),
    }
    return Case("y ~ x1 + x2", layer.assign(y=outcomes.get(model, latent > 0)), weights)


def hidden(units: int) -> Case:
    """The same with rho 0.4 and a hidden factor."""
    town = hidden_town(units, 0.4, metres=2000)
    return Case("built ~ x1 + x2", town.layer, town.weights)


def cambridge(formula: str = _CAMBRIDGE) -> Case:
    layer = sc.read_layer(folder() / "cambridge" / "parcels_ready.gpkg")
    return Case(formula, layer, sc.build_weights(layer, "knn:6"))


def county(classes: int) -> Case:
    """The size of the county in Carrion-Flores et al.: 9,760 parcels, 25 variables, about 70 neighbours."""
    rng = np.random.default_rng(1)
    names = [f"v{k}" for k in range(25)]
    layer = random_points(9760).assign(**dict(zip(names, rng.standard_normal((25, 9760)), strict=True)))
    layer["y"] = np.arange(9760) % classes
    formula, weights = "y ~ " + " + ".join(names), sc.build_weights(layer, "inverse:482:1")
    problem = prepare(formula, layer, weights)
    truth = np.append(rng.normal(0, 0.3, problem.design.size), 0.5)
    return Case(formula, layer.assign(y=problem.simulate(problem.unpack(truth), rng, 1)[0]), weights)


def _simulated(title: str, target: str, model: str, units: int, estimator: str = "ml") -> Job:
    return Job(f"{title}, {units:,} units", target, partial(points, model, units), model, estimator)


JOBS = {
    "probit-1k": _simulated("Probit `ml`", "", "probit", 1_000),
    "probit-3k": _simulated("Probit `ml`", "", "probit", 3_000),
    "probit-10k": _simulated("Probit `ml`", "1.5 s", "probit", 10_000),
    "probit-30k": _simulated("Probit `ml`", "", "probit", 30_000),
    "probit-100k": _simulated("Probit `ml`", "25 s, 2 GB", "probit", 100_000),
    "place-10k": Job(
        "Probit with a place effect, 10,000 units", "3 s", partial(hidden, 10_000), "probit", "ml", True
    ),
    "place-10k-none": Job(
        "The same where there is none", "3 s", partial(points, "probit", 10_000), "probit", "ml", True
    ),
    "place-100k": Job(
        "Probit with a place effect, 100,000 units",
        "45 s, 3 GB",
        partial(hidden, 100_000),
        "probit",
        "ml",
        True,
    ),
    "ordered": _simulated("Ordered probit `ml`", "5 s", "ordered-probit", 10_000),
    "tobit": _simulated("Tobit `ml`", "5 s", "tobit", 10_000),
    "linear": _simulated("Linear `ml`", "50 times spreg's speed", "linear", 10_000),
    "spreg": _simulated("spreg `ML_Lag`, LU method", "", "linear", 10_000, "spreg"),
    "linearized-50k": _simulated("`linearized`, no impacts", "0.2 s", "probit", 50_000, "linearized"),
    "linearized-1m": _simulated("`linearized`, no impacts", "6 s, 3 GB", "probit", 1_000_000, "linearized"),
    "cambridge-logit": Job(
        "Multinomial logit `pml`, Cambridge", "3 s", cambridge, "multinomial-logit", "pml"
    ),
    "cambridge-zones": Job(
        "The same on 55 zones and lot size",
        "",
        partial(cambridge, "use4 ~ zone + np.log(lot_sqft)"),
        "multinomial-logit",
        "pml",
    ),
    "cambridge-probit": Job(
        "Multinomial probit `ml`, Cambridge", "20 s", cambridge, "multinomial-probit", "ml"
    ),
    "cambridge-place": Job(
        "The same with a place effect", "30 s", cambridge, "multinomial-probit", "ml", True
    ),
    "county-logit": Job(
        "Multinomial logit `pml`, 9,760 units, 4 uses, 25 variables, 70 neighbours",
        "10 s",
        partial(county, 4),
        "multinomial-logit",
        "pml",
    ),
    "county-probit": Job(
        "Probit `ml` on those variables and weights", "45 s", partial(county, 2), "probit", "ml"
    ),
}


def measure(job: Job) -> dict[str, float]:
    from spatialcore.numerics import space

    case = job.case()
    if job.estimator == "spreg":
        import spreg

        arrays = case.layer[["y"]].to_numpy(), case.layer[["x1", "x2"]].to_numpy(), case.weights.to_W()
        start = time.perf_counter()
        rho, entries = float(spreg.ML_Lag(*arrays, method="LU").rho), 0
    else:
        small = experiment(job.model, 300, rho=0.2).layer(1)
        sc.fit("y ~ x1 + x2", small, model=job.model, estimator=job.estimator).impacts()
        space._spaces = type(space._spaces)(4)  # forget what drawing the outcome worked out
        start = time.perf_counter()
        fit = sc.fit(
            case.formula,
            case.layer,
            case.weights,
            job.model,
            estimator=job.estimator,
            place_effect=job.place_effect,
        )
        rho, entries = fit.params["rho"], 0
        if job.estimator != "linearized":
            fit.impacts()
            problem = fit.problem
            pattern = (
                problem.place.pattern(problem.space.W)
                if problem.place
                else problem.space.pattern(True, False)
            )
            entries = int(pattern.factor_entries)
    return {"seconds": time.perf_counter() - start, "rho": rho, "entries": entries}


def _run_apart(name: str) -> tuple[dict[str, float], float]:
    """The job's figures, and the most memory its process held, in GB."""
    command = [sys.executable, "-m", "benchmarks", "speed", "--inside", name]
    with psutil.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        peak = 0
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        if process.returncode:
            raise SystemExit(f"{name} failed")
        return json.loads(process.stdout.read().splitlines()[-1]), peak / 1e9


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks speed", description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"default: all of {', '.join(JOBS)}")
    parser.add_argument("--inside", help=argparse.SUPPRESS)
    options = parser.parse_args(argv)
    if options.inside:
        print(json.dumps(measure(JOBS[options.inside])))
        return
    if unknown := set(options.jobs) - set(JOBS):
        parser.error(f"no such job: {', '.join(sorted(unknown))}")
    print("| Job | Seconds | Peak GB | Factor entries | rho | Target |\n|---|---|---|---|---|---|")
    for name in options.jobs or JOBS:
        job = JOBS[name]
        if name.startswith("cambridge") and not (folder() / "cambridge").exists():
            print(f"| {job.title} | skipped: SPATIALCORE_TEST_DATA has no cambridge folder |")
            continue
        figures, peak = _run_apart(name)
        entries = f"{figures['entries'] / 1e6:.2f} M" if figures["entries"] else ""
        cells = [
            job.title,
            f"{figures['seconds']:.2f}",
            f"{peak:.2f}",
            entries,
            f"{figures['rho']:.3f}",
            job.target,
        ]
        print("| " + " | ".join(cells) + " |", flush=True)
