"""Homes allowed, likely and added in Cambridge's residential zones, under an illustrative rule on the 2025 map.

Today's rules are the least lot area for each dwelling before 2025. The looser rule is made up: it is not the city's.
"""

import argparse

import spatialcore as sc
from benchmarks import capacity, past_change


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--start", type=int, default=2026)
    parser.add_argument("--until", type=int, default=2045)
    arguments = parser.parse_args(argv)
    project = past_change.cambridge()
    layer, (plan,) = project.layer, project.scenarios.values()
    layer = layer[
        layer["zone"].isin(capacity.LOT_PER_DWELLING) & (layer["rows"] > 0) & (layer["exempt"] == 0)
    ]
    formula = "change ~ log1p(allowed) + log(lot_sqft) + dist_station_m + nearby(300)"
    history = sc.History.from_year("year_built", 1994, 2013)
    fit = sc.fit(formula, layer, history=history, zoning=project.zoning, place_effect=True)
    future = sc.forecast(fit, arguments.until, plan.but(start=arguments.start))
    tested = sc.backtest(fit)
    print(fit, future, future.homes().round().to_string(), future.totals().round().to_string(), sep="\n")
    print(*future.assumptions(), tested, sc.assess(future, backtest=tested), sep="\n")
