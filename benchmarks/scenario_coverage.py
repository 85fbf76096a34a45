"""How often a scenario's 95% intervals cover the true change, on counties simulated from known parameters."""

import argparse

import numpy as np
import pandas as pd

import spatialcore as sc
from data import county
from data.scenarios import county_scenarios
from data.simulation import Lag
from spatialcore.estimators.estimate import Estimate
from spatialcore.fitting import prepare, solve
from spatialcore.problem import Problem

# Each model's outcome column, and the classes whose change is scored.
MODELS = {"multinomial-logit": ("use", county.USES), "probit": ("developed", (True,))}


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--counties", type=int, default=300)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    options = parser.parse_args(argv)
    layer = county.load()
    weights, plans = sc.build_weights(layer, county.WEIGHTS), county_scenarios(layer)
    lag, index = Lag(layer, county.WEIGHTS, county.RHO), county.true_index(layer).assign(farm=0.0)
    error = 100 * np.sqrt(0.95 * 0.05 / options.counties)
    print(
        f"{options.counties} counties of {len(layer):,} parcels; each figure has a Monte Carlo error of {error:.1f}"
    )
    print(
        "| Model | Scenario | Outcome | True inside | Covered % | True outside | Covered % |\n"
        + "|---" * 7
        + "|"
    )
    for model in options.models:
        column, scored = MODELS[model]
        base = "farm" if column == "use" else None
        problem = prepare(
            f"{column} ~ {county.VARIABLES}",
            layer,
            weights,
            model,
            base=base,
            reference={"zone": "large-lot"},
        )
        truth = _changes(_true_fit(problem), plans, None)["change"]
        covered, unsound = pd.Series(0, truth.index), 0
        for seed in range(options.counties):
            # The county's own generator draws the outcomes, not the model that is being tested.
            rng = np.random.default_rng(seed)
            if column == "use":
                drawn = np.array(county.USES)[lag.choices(index[list(county.USES)].to_numpy(), rng)]
            else:
                drawn = lag.latent(index["building"].to_numpy(), rng) > 0
            fit = solve(problem.with_outcome(pd.Index(problem.model.outcomes).get_indexer(drawn)))
            if not fit.sound:
                unsound += 1
                continue
            found = _changes(fit, plans, 0.95)
            covered += (found["low"] <= truth) & (truth <= found["high"])
        for name in plans:
            for outcome in scored:
                rows = [(name, outcome, area) for area in ("inside", "outside")]
                cells = [f"{truth[row]:+.1f} | {100 * covered[row] / options.counties:.1f}" for row in rows]
                print(f"| {model} | {name} | {outcome} | {' | '.join(cells)} |", flush=True)
        if unsound:
            print(f"{unsound} {model} fits were unsound, and count as misses")


def _true_fit(problem: Problem) -> sc.Fit:
    values = []
    for name in problem.layout.names:
        outcome, _, term = name.rpartition(":")
        values.append(county.TRUTH.loc[term, outcome or "building"])
    return sc.Fit(problem, Estimate(np.array([*values, county.RHO]), np.zeros((len(values) + 1,) * 2)))


def _changes(fit: sc.Fit, plans: dict[str, sc.Scenario], confidence: float | None) -> pd.DataFrame:
    tables = {name: sc.simulate(fit, plan).totals(confidence=confidence) for name, plan in plans.items()}
    return pd.concat({name: table.set_index(["outcome", "area"]) for name, table in tables.items()})
