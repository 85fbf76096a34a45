"""Back-tests of the history model on Cambridge and Plum Island, and the time of a 25-year forecast."""

import argparse
import resource
import time

import spatialcore as sc
from benchmarks import past_change
from spatialcore.analysis.forecasts.answering import with_history
from spatialcore.fitting.results import Fit


def cambridge(place_effect: bool) -> tuple[Fit, sc.Change]:
    layer = past_change.cambridge().layer
    layer = layer[(layer["rows"] > 0) & layer["zone"].notna()]
    history = sc.History.from_year("year_built", 1994, 2013)
    formula = "change ~ zone + log(lot_sqft) + dist_station_m + nearby(300)"
    fit = sc.fit(formula, layer, history=history, place_effect=place_effect)
    return fit, sc.Change("zone", set="C-1", where=layer["zone"] == "B")


def plum_island(place_effect: bool) -> tuple[Fit, sc.Change]:
    layer = past_change.plum_island()
    history = sc.History.from_maps(
        {year: f"lu{year}" for year in (1985, 1991, 1999)}, ["forest", "other"], ["built"]
    )
    formula = "change ~ lu + elevation + slope + nearby(150) + nearby(500) + log(nearest())"
    fit = sc.fit(formula, layer, history=history, place_effect=place_effect)
    return fit, sc.Change(forbid="built", where=layer["slope"] > 10)


def main(argv: list[str]) -> None:
    cases = {"cambridge": cambridge, "plum-island": plum_island}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=cases)
    parser.add_argument("--no-place-effect", action="store_true")
    parser.add_argument("--only", choices=("backtest", "time"))
    arguments = parser.parse_args(argv)
    fit, change = cases[arguments.case](not arguments.no_place_effect)
    print(
        with_history(fit).periods(),
        fit.params.filter(regex="^(rho|place:sd|place:range|near|log|period)"),
        sep="\n",
        flush=True,
    )
    if arguments.only != "backtest":
        for name, plan in (("alone", None), ("with a scenario", change)):
            start = time.perf_counter()
            future = sc.forecast(fit, fit.history.end + 25, plan)
            future.by_year()
            print(f"25 years {name}: {time.perf_counter() - start:.1f} s. {future.headline()}", flush=True)
        print(
            f"Peak memory, the fit included: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB"
        )
    if arguments.only != "time":
        tested = sc.backtest(fit)
        print(tested, f"Figure of merit at random: {tested.merit_by_chance:.3f}", sep="\n")
