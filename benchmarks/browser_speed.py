"""Seconds until a map is painted in Chromium: recolouring, the first fitted map, and a Classroom slider."""

import argparse
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from tests.browser.harness import App, Map, chromium, serve, visit

# The browser's own clock runs from the visitor's last click or key to the frame that shows a new picture.
_STOPWATCH = """
if (window === top) {
    for (const kind of ["pointerdown", "keydown"]) addEventListener(kind, () => { top.acted = Date.now() }, true);
} else {
    new MutationObserver(() => requestAnimationFrame(() => setTimeout(() => { top.painted = Date.now() })))
        .observe(document, { subtree: true, attributeFilter: ["data-pictures"] });
}
"""
_FETCHED = "performance.getEntriesByType('resource').filter(r => r.name.includes('/media/')).map(r => r.transferSize)"


def _seconds(app: App, act: Callable[[], object], *maps: Map) -> float:
    before = [
        int(view.body.get_attribute("data-pictures") or 0) if view.frame.count() else 0 for view in maps
    ]
    act()
    for view, count in zip(maps, before, strict=True):
        view.body.and_(
            view.frame.content_frame.locator(f"[data-pictures]:not([data-pictures='{count}'])")
        ).wait_for()
    return app.idle().page.evaluate("(painted - acted) / 1000")


def _row(job: str, target: str, seconds: list[float], note: str = "") -> None:
    print(
        f"| {job} | {target} | {statistics.median(seconds):.2f} | {max(seconds):.2f} | {note} |", flush=True
    )


def recolouring(app: App, count: int) -> None:
    app.page.goto(f"{app.server.url}/?count={count}")
    switch = app.widget("Show the map").get_by_test_id("stWidgetLabel")
    view = app.idle().map()
    first = _seconds(app, switch.click, view)
    _row(
        f"First paint, {count:,} polygons",
        "",
        [first],
        f"{sum(view.body.evaluate(_FETCHED)) / 1e3:,.0f} kB fetched",
    )
    buttons = app.widget("Colour by").locator("button").all()[1:]
    _row(f"Recolouring, {count:,} polygons", "1.5", [_seconds(app, button.click, view) for button in buttons])
    view.assert_painted()


def first_map(app: App) -> None:
    started = time.time()
    app.page.goto(app.server.url)
    app.page.get_by_role("button", name="Show me an example").click()
    app.map().wait()
    app.idle().map().assert_painted()
    acted, painted = app.page.evaluate("[acted / 1000, painted / 1000]")
    note = f"Start page {acted - started:.1f} s, then {painted - acted:.1f} s from the click"
    _row("First fitted map of the county, cold server and browser", "10", [painted - started], note)


def classroom(app: App) -> None:
    maps = [app.open("classroom").map(key).wait() for key in ("classroom-built", "classroom-leaning")]
    for label, moves in (("Neighbour influence", 10), ("Neighbours of each cell", 2), ("Strength", 5)):
        handle = app.widget(label).get_by_role("slider")
        seconds = [_seconds(app, partial(handle.press, "ArrowRight"), *maps) for _ in range(moves)]
        _row(f"Classroom slider: {label.lower()}", "1", seconds)


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks browser_speed", description=__doc__)
    jobs = ["recolouring", "first-map", "classroom"]
    parser.add_argument("--jobs", nargs="+", choices=jobs, default=jobs)
    parser.add_argument("--polygons", nargs="+", type=int, default=[2_000, 10_000, 50_000, 200_000])
    options = parser.parse_args(argv)
    print("| Job | Target (s) | Median (s) | Slowest (s) | Note |\n|---|---|---|---|---|")
    page = Path(__file__).with_name("browser_speed_page.py")
    runs: dict[str, list[Callable[[App], None]]] = {
        "recolouring": [partial(recolouring, count=count) for count in options.polygons],
        "first-map": [first_map],
        "classroom": [classroom],
    }
    with chromium() as browser:
        for job in options.jobs:
            with serve(page) if job == "recolouring" else serve() as server:
                for run in runs[job]:
                    with visit(browser, server) as app:
                        app.page.add_init_script(_STOPWATCH)
                        run(app)
                        app.assert_no_errors()
