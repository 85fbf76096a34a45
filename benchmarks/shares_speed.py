"""Time and memory of one land-shares fit with four uses, standard errors included."""

import argparse
import threading
import time

import psutil

from benchmarks.shares_design import FORMULA, HIGH, WEIGHTS, drawn_layer, experiment
from spatialcore.fitting import fit


def _measure(cells: int, estimator: str) -> str:
    layer = drawn_layer(experiment(HIGH, cells), 1)
    process, finished, peak = psutil.Process(), threading.Event(), 0

    def watch() -> None:
        nonlocal peak
        while not finished.wait(0.02):
            peak = max(peak, process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    wall, cpu = time.perf_counter(), time.process_time()
    fitted = fit(FORMULA, layer, WEIGHTS, estimator=estimator, random=("z1", "z2"))
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    finished.set()
    return f"| {estimator} | {cells:,} | {wall:.1f} | {cpu:.1f} | {peak / 1e9:.2f} | {fitted.sound} |"


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks shares_speed", description=__doc__)
    parser.add_argument("--cells", nargs="+", type=int, default=[2000])
    parser.add_argument("--estimators", nargs="+", default=["ml", "pairwise"])
    options = parser.parse_args(argv)
    print("| Estimator | Cells | Seconds | Processor seconds | Peak GB | Sound |\n|---|---|---|---|---|---|")
    for estimator in options.estimators:
        _measure(150, estimator)  # compiles or loads the kernels
        for cells in options.cells:
            print(_measure(cells, estimator), flush=True)
