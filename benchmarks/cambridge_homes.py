"""Homes allowed, likely and added in Cambridge's residential zones, under an illustrative rule on the 2025 map.

Today's rules are the least lot area for each dwelling before 2025. The looser rule is made up: it is not the city's.
"""

import argparse

import pandas as pd

import spatialcore as sc
from benchmarks import past_change

LOT_AREAS = {"A-1": 6000, "A-2": 4500, "B": 2500, "C": 1800, "C-1": 1500}
ILLUSTRATIVE = {"zone": "C-1", "lot_per_dwelling_sqft": 750}


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--start", type=int, default=2026)
    parser.add_argument("--until", type=int, default=2045)
    arguments = parser.parse_args(argv)
    layer = past_change.cambridge()
    layer = layer[layer["zone"].isin(LOT_AREAS) & (layer["homes"] + layer["year_built"].isna() > 0)]
    rules = pd.DataFrame({"zone": list(LOT_AREAS), "lot_per_dwelling_sqft": list(LOT_AREAS.values())})
    zoning = sc.Zoning(rules, existing="homes", lot_area="lot_sqft")
    formula = "change ~ log1p(allowed) + log(lot_sqft) + dist_station_m + nearby(300)"
    history = sc.History.from_year("year_built", 1994, 2013)
    fit = sc.fit(formula, layer, history=history, zoning=zoning, place_effect=True)

    proposed = past_change.cambridge_file("zoning_2025.geojson")
    remap = sc.Change("zone", from_map=proposed[proposed["ZONE_TYPE"] == "C-1"], column="ZONE_TYPE")
    plan = sc.Scenario([remap, sc.Change(rules=ILLUSTRATIVE)], start=arguments.start)
    future = sc.forecast(fit, arguments.until, plan)
    tested = sc.backtest(fit)
    print(f"{fit.n:,} parcels", fit.tidy().round(3), future, future.homes().round().to_string(), sep="\n")
    print(
        future.totals().round().to_string(),
        *future.assumptions(),
        tested,
        sc.assess(future, backtest=tested),
        sep="\n",
    )
