"""Time a rezoning of Cambridge: the point result, its intervals, and the maps simulated from today's."""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

import spatialcore as sc
from benchmarks.real_data import folder
from spatialcore.analysis.scenarios import Simulation, describe, from_today

FORMULA = "use4 ~ zone + np.log(lot_sqft) + dist_station_m + dist_major_road_m"
HALF_WIDTH = 400  # metres
TARGETS = {"point result": "0.5", "intervals": "3"}


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="multinomial-logit")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args(argv)
    layer = sc.read_layer(folder() / "cambridge" / "parcels_ready.gpkg")
    fit = sc.fit(FORMULA, layer, "knn:6", options.model)
    fit.predict()
    print(
        f"{options.model}: {fit.n:,} parcels, {len(fit.params)} parameters; a square of {2 * HALF_WIDTH} m to BA"
    )
    print("| Totals | Step | Median s | Slowest s | Median CPU s | Target s |\n|---|---|---|---|---|---|")
    centres = layer.representative_point().sample(options.repeats, random_state=0)
    for held in (False, True):
        runs = [_run(fit, shapely.buffer(centre, HALF_WIDTH, cap_style="square"), held) for centre in centres]
        for step in runs[0]:
            wall, cpu = np.transpose([run[step] for run in runs])
            figures = f"{np.median(wall):.2f} | {wall.max():.2f} | {np.median(cpu):.2f}"
            print(
                f"| {'held' if held else 'free'} | {step} | {figures} | {TARGETS.get(step, '')} |", flush=True
            )


def _run(fit: sc.Fit, area: shapely.Polygon, held: bool) -> dict[str, tuple[float, float]]:
    seconds = {}

    def timed(step: str, work: Callable[[], Any]) -> Any:
        wall, cpu = time.perf_counter(), time.process_time()
        value = work()
        seconds[step] = time.perf_counter() - wall, time.process_time() - cpu
        return value

    def point() -> Simulation:
        result = sc.simulate(fit, sc.Scenario([sc.Change("zone", set="BA", where=area)], hold_totals=held))
        result.totals(confidence=None)
        return result

    result = timed("point result", point)
    # All that the page shows: every parcel's interval, the sentences and three tables.
    timed(
        "intervals",
        lambda: (
            result.intervals(),
            describe(result),
            result.totals(),
            result.by_distance(),
            result.by_district("zone"),
        ),
    )
    timed("from today's map", lambda: from_today(result))
    return seconds
