"""Screenshots of every page on the county, for checking the layout and renewing the manual's pictures."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from PIL import Image

from tests.browser.harness import App, dashboard

SIZES = {"laptop": (1366, 900), "projector": (1024, 768)}


def tour(app: App) -> Iterator[str]:
    """Walk through the dashboard, naming each view once it is ready."""
    app.open("start")
    yield "start"
    app.load_example()
    yield "predictions"
    for page in ("data", "neighbours"):
        app.open(page).map().wait()
        yield page
    app.open("model").wait_for("Coefficients")
    yield "model"
    app.open("impacts").wait_for("the most influential").map("impacts").wait()
    yield "impacts"
    app.open("scenarios").wait_for("Inside the area of").map().wait()
    yield "scenario-result"
    app.click("New").map().draw()
    yield "scenario-setup"
    app.open("compare").wait_for("Coefficients")
    yield "compare"
    app.open("classroom").map().wait()
    yield "classroom"


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks screenshots", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--size", choices=SIZES, default="laptop")
    parser.add_argument("--whole", action="store_true", help="all the way down, not just the first screen")
    options = parser.parse_args(argv)
    options.folder.mkdir(parents=True, exist_ok=True)
    with dashboard(size=SIZES[options.size]) as app:
        for name in tour(app):
            path = options.folder / f"{name}.png"
            app.screenshot(path, whole=options.whole)
            Image.open(path).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(path, optimize=True)
            print(path, flush=True)
        app.assert_no_errors()
