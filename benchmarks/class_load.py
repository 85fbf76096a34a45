"""A class on one server: visitors arrive at once on loopback, each fits its own model and runs a scenario."""

import argparse
import asyncio
import contextlib
import re
import statistics
import sys
import time

import psutil
from websockets.asyncio.client import connect

from benchmarks.visitor import Visitor
from pages.parts.scenarios.library import RESULT
from pages.parts.workspace.visitors import COOKIE
from tests.browser.harness import Server, serve

# Each visitor takes logs of a different set of these, so that no two have the same fit.
VARIABLES = ("acres", "dist_town_km", "dist_road_km", "soil", "slope_pct")
MOST_VISITORS = 2 ** len(VARIABLES)
LONGEST_SECONDS = 1800


async def attend(server: Server, number: int) -> dict[str, float]:
    """One student's lesson. Returns the seconds that each step took; raises if anything is not their own."""
    address = server.url.replace("http", "ws") + "/_stcore/stream"
    options: dict = {"max_size": None, "open_timeout": None, "ping_interval": None, "proxy": None}
    name = f"Student {number:02}"
    logged = [variable for bit, variable in enumerate(VARIABLES) if (number + 1) >> bit & 1]
    figures, last = {}, time.monotonic()

    def lap(step: str) -> None:
        nonlocal last
        figures[f"{step}, s"], last = time.monotonic() - last, time.monotonic()

    def check(visitor: Visitor) -> None:
        shown = re.search(r"(Student \d+) · .* · (use ~ .*)", visitor.text())
        if not shown or shown[1] != name or re.findall(r"log(?:1p)?\((\w+)\)", shown[2]) != logged:
            raise RuntimeError(f"{name} was shown other work: {visitor.text()[:300]}")

    async with connect(address, **options) as socket:
        visitor = Visitor(socket)
        await visitor.open("Start")
        cookie = re.findall(rf"{COOKIE}=\w+", visitor.text())[0]
        lap("Open Start")
        await visitor.press("Show me an example")
        lap("Example fitted and mapped")
        await visitor.open("Start")
        await visitor.enter("Project name", name)
        await visitor.open("Model")
        await visitor.enter("Measure in percentages", [variable.replace("_", r"\_") for variable in logged])
        lap("Model form, and the example's diagnostics")
        await visitor.press("Fit the model")
        lap("Own fit, and its diagnostics")
        await visitor.open("Scenarios")
        await visitor.enter("Step", [RESULT])
        lap("Scenario with intervals")
        check(visitor)
        if "Download the map" not in visitor.text():
            raise RuntimeError(f"{name} got no scenario result: {visitor.text()[:300]}")
        figures["Furthest back in the queue"] = visitor.furthest_back

    async with connect(address, additional_headers={"Cookie": cookie}, **options) as socket:
        visitor = Visitor(socket)
        await visitor.open("Start")
        await visitor.open("Scenarios")
        check(visitor)
        lap("Reload")
    return figures


async def lesson(server: Server, visitors: int, seconds: int) -> tuple[list, list[float]]:
    """Each visitor's figures or failure, and the memory of the server and its workers over time."""
    process, memory = psutil.Process(server.process.pid), []
    everyone = asyncio.gather(
        *(asyncio.wait_for(attend(server, number), seconds) for number in range(visitors)),
        return_exceptions=True,
    )
    while not everyone.done():
        with contextlib.suppress(psutil.NoSuchProcess):
            memory.append(
                sum(member.memory_info().rss for member in [process, *process.children(True)]) / 1e6
            )
        await asyncio.wait([everyone], timeout=0.5)
    return everyone.result(), memory


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--visitors", type=int, default=30, help=f"at most {MOST_VISITORS}")
    parser.add_argument(
        "--seconds", type=int, default=600, help=f"give up after this; at most {LONGEST_SECONDS}"
    )
    arguments = parser.parse_args(argv)
    if not (1 <= arguments.visitors <= MOST_VISITORS and 1 <= arguments.seconds <= LONGEST_SECONDS):
        parser.error("--visitors or --seconds is out of range")

    with serve() as server:
        start = time.monotonic()
        outcomes, memory = asyncio.run(lesson(server, arguments.visitors, arguments.seconds))
        seconds, processor = time.monotonic() - start, sum(psutil.Process(server.process.pid).cpu_times()[:2])
        log = server.log.read_text()
    finished = [outcome for outcome in outcomes if isinstance(outcome, dict)]
    print(
        f"{len(finished)} of {arguments.visitors} visitors finished with their own work, in {seconds:.0f} s from a "
        f"cold server, which used {processor:.0f} processor seconds and at most {max(memory):,.0f} MB.\n"
    )
    print("| Step | Median | Worst |\n|---|---|---|")
    for step in finished[0] if finished else ():
        values = [figures[step] for figures in finished]
        print(f"| {step} | {statistics.median(values):.1f} | {max(values):.1f} |")
    failures = [repr(outcome) for outcome in outcomes if not isinstance(outcome, dict)]
    if failures or "Traceback" in log:
        sys.exit("\n".join([*failures, log[-4000:]]))
