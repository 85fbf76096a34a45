"""Drives the dashboard in Chromium, for tests, benchmarks and screenshots.

    with dashboard() as app:
        app.load_example()
        app.map().assert_painted()
        app.screenshot("predictions.png")

The server listens on 127.0.0.1, and the browser may reach nothing else.
"""

import io
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import psutil
from PIL import Image
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
PATIENCE = int(os.environ.get("SPATIALCORE_TEST_PATIENCE", 180))  # seconds
TITLES = {"rezoning": "Test a rezoning"}  # the others are the name with a capital
LAPTOP = (1366, 900)
IDLE = """() => document.querySelector('[data-testid=stApp]')?.dataset.testScriptState === 'notRunning'
    && !document.querySelector('[data-testid=stSkeleton], [data-testid=stAppSkeleton], [data-stale=true]')"""

expect.set_options(timeout=PATIENCE * 1000)


@dataclass
class Server:
    url: str
    log: Path
    process: subprocess.Popen

    @property
    def port(self):
        return urlsplit(self.url).port


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def running(command, cwd, env, port=None):
    """Start `command(port)` on a free port, wait until it listens, and stop it and its children afterwards."""
    port = port or free_port()
    with tempfile.TemporaryDirectory() as folder, open(Path(folder, "server.log"), "w") as log:
        process = subprocess.Popen(command(port), cwd=cwd, env=env, stdout=log, stderr=subprocess.STDOUT)
        try:
            deadline = time.monotonic() + PATIENCE
            while not _listening(port):
                assert process.poll() is None and time.monotonic() < deadline, Path(log.name).read_text()
                time.sleep(0.05)
            yield Server(f"http://127.0.0.1:{port}", Path(log.name), process)
        finally:
            if process.poll() is None:
                server = psutil.Process(process.pid)
                for member in [server, *server.children(recursive=True)]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
            process.wait()


@contextmanager
def serve(script=ROOT / "app.py", port=None, **environment):
    def command(port):
        options = ["--server.address=127.0.0.1", f"--server.port={port}", "--server.headless=true"]
        return [
            sys.executable,
            "-m",
            "streamlit",
            "run",
            str(script),
            *options,
            "--browser.gatherUsageStats=false",
        ]

    with _serving(command, port, environment) as server:
        yield server


def launch(**environment):
    """The dashboard as the `spatialcore` command starts it."""
    start = [sys.executable, "-m", "spatialcore", "--host", "127.0.0.1", "--no-browser"]
    return _serving(lambda port: [*start, "--port", str(port)], None, environment)


@contextmanager
def _serving(command, port, environment):
    with tempfile.TemporaryDirectory() as autosave:
        settings = {"OPENBLAS_NUM_THREADS": "1", "SPATIALCORE_AUTOSAVE": autosave, "PYTHONPATH": str(ROOT)}
        with running(command, ROOT, os.environ | settings | environment, port) as server:
            yield server


def _listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def chromium():
    """Chromium from PATH, or else Playwright's own. No host name resolves."""
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    flags = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server", "--disable-gpu"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found, args=flags)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def visit(browser, server, size=LAPTOP):
    """A new visitor, with cookies of their own."""
    context = browser.new_context(viewport={"width": size[0], "height": size[1]}, reduced_motion="reduce")
    context.set_default_timeout(PATIENCE * 1000)
    try:
        yield App(context.new_page(), server)
    finally:
        context.close()


@contextmanager
def dashboard(script=ROOT / "app.py", size=LAPTOP, **environment):
    with serve(script, **environment) as server, chromium() as browser, visit(browser, server, size) as app:
        try:
            yield app
        except BaseException:
            print(server.log.read_text()[-4000:], *app.script_errors, file=sys.stderr)
            raise


class App:
    """One visitor's tab. `page` is Playwright's; every action waits until the page has settled."""

    def __init__(self, page, server):
        self.page, self.server = page, server
        self.main = page.get_by_test_id("stMain")
        self.blocked, self.script_errors = [], []
        self._log_start = server.log.stat().st_size
        page.context.route(re.compile(f"^(?!{re.escape(server.url)}/)"), self._block)
        page.on("pageerror", lambda error: self.script_errors.append(error.stack))

    def _block(self, route):
        self.blocked.append(route.request.url)
        route.abort()

    def open(self, name="start"):
        """Go to a page: by its address the first time, and after that by the menu."""
        if self.page.url.startswith(self.server.url):
            title = TITLES.get(name, name.capitalize())
            links = self.page.get_by_test_id("stSidebarNavLink")
            links.filter(has=self.page.get_by_text(title, exact=True)).click()
        else:
            self.page.goto(f"{self.server.url}/{'' if name == 'start' else name}")
            self.main.get_by_test_id("stElementContainer").first.wait_for(state="attached")
        return self.idle()

    def load_example(self):
        """Press Start's button, which loads the county, fits it and lands on Predictions."""
        self.open("start").click("Fit the sample county")
        self.page.wait_for_url("**/predictions")
        self.map().wait()
        return self.idle()

    def idle(self):
        """Wait until no script has run for a moment. Background work may go on: see `wait_for`."""
        calm = 0
        while calm < 3:
            self.page.wait_for_timeout(120)
            calm = calm + 1 if self.page.evaluate(IDLE) else 0
            if not calm:
                self.page.wait_for_function(IDLE, polling=50)
        return self

    def wait_for(self, words):
        """Wait for text or a pattern to show, giving up at once if the page crashes."""
        wanted = self.main.get_by_text(words).or_(self.main.get_by_text("Something went wrong"))
        wanted.filter(visible=True).first.wait_for()
        self.assert_no_errors()
        return self.idle()

    def text(self):
        return self.main.inner_text()

    def widget(self, label, kinds=None):
        """The visible widget whose label starts with these words, or is exactly them if one is."""
        boxes = self.page.locator(
            ", ".join(f"[data-testid=st{kind}]" for kind in kinds or ["ElementContainer"])
        )
        labels = self.page.get_by_test_id("stWidgetLabel")
        starting, exact = (
            boxes.filter(
                has=labels.filter(has_text=re.compile(rf"^\s*{re.escape(label)}{end}")), visible=True
            )
            for end in ("", r"\s*$")
        )
        starting.first.wait_for()
        return (exact if exact.count() else starting).first

    def click(self, label):
        """Press a button, tab, link or expander."""
        name = re.compile(rf"(^|\s){re.escape(label)}\s*$")
        target = self.page.locator("summary").filter(has_text=label)
        for role in ("button", "tab", "link", "radio"):
            target = target.or_(self.main.get_by_role(role, name=name))
        target.filter(visible=True).first.click()
        return self.idle()

    def choose(self, label, *options):
        """Pick in a select box, radio group, segmented control or pills; add to a multiselect."""
        for option in options:
            widget = self.widget(label)
            if widget.get_by_role("combobox").count():
                widget.get_by_role("combobox").click()
                widget.get_by_role("combobox").fill(option)
                choices = self.page.get_by_role("option")
            else:
                choices = widget.locator("[role=radiogroup] label, button")
            choices = choices.filter(has_text=option)
            choices.first.wait_for()
            exact = choices.filter(has=self.page.get_by_text(option, exact=True))
            stays_open = widget.get_by_test_id("stMultiSelect").count()
            (exact if exact.count() else choices).first.click()
            if stays_open:  # in a single select box, Escape can undo the choice
                self.page.keyboard.press("Escape")
            self.idle()
        return self

    def clear(self, label):
        """Empty a multiselect."""
        self.widget(label).get_by_role("button", name=re.compile("Clear")).click()
        self.page.keyboard.press("Escape")
        return self.idle()

    def fill(self, label, value):
        box = self.widget(label).locator("input, textarea").first
        box.fill(str(value))
        box.blur()
        return self.idle()

    def toggle(self, label):
        self.widget(label).get_by_test_id("stWidgetLabel").click()
        return self.idle()

    def slide(self, label, steps):
        """Move a slider by a number of its steps, to the left if negative."""
        handle = self.widget(label).get_by_role("slider").first
        for _ in range(abs(steps)):
            handle.press("ArrowRight" if steps > 0 else "ArrowLeft")
        self.page.wait_for_timeout(250)
        return self.idle()

    def upload(self, *paths, label=None):
        within = self.widget(label) if label else self.main
        with self.page.expect_response(lambda response: "upload_file" in response.url):
            within.locator("input[type=file]").first.set_input_files([str(path) for path in paths])
        return self.idle()

    def download(self, label):
        with self.page.expect_download() as started:
            self.page.get_by_test_id("stDownloadButton").get_by_text(label).filter(visible=True).first.click()
        return Path(started.value.path()).read_bytes()

    def map(self, key=None):
        """The map shown with this key, or the first one visible."""
        scope = self.main.locator(".st-key-map-" + re.sub(r"[^\w-]", "-", key)) if key else self.main
        return Map(self, scope.locator("iframe[title*=st_folium]").filter(visible=True).first)

    def screenshot(self, path, whole=True):
        """Save the page, by default all the way down."""
        size = self.page.viewport_size
        if whole:
            height = self.main.evaluate("main => main.scrollHeight")
            self.page.set_viewport_size(size | {"height": min(max(height, size["height"]), 5000)})
        for frame in self.idle().main.locator("iframe[title*=st_folium]").filter(visible=True).all():
            Map(self, frame).wait()
        self.page.screenshot(path=path)
        self.page.set_viewport_size(size)

    def assert_no_errors(self):
        """No crash on the page, in the server's log or in a script, and no request to the outside."""
        log = self.server.log.read_bytes()[self._log_start :].decode(errors="replace")
        assert "A page failed" not in log and "Uncaught app" not in log, log[-4000:]
        assert not self.page.get_by_test_id("stException").count(), log[-4000:]
        assert not self.script_errors, self.script_errors
        assert not self.blocked, self.blocked


class Map:
    """Places are (across, down) as fractions of the layer's bounding box, from its top left."""

    def __init__(self, app, frame):
        self.app, self.frame = app, frame
        self.body = frame.content_frame.locator("body")

    def wait(self):
        expect(self.body).to_have_attribute("data-state", "painted")
        return self

    def _position(self, place):
        self.wait().frame.scroll_into_view_if_needed()
        return self.body.evaluate(
            """(_, [across, down]) => {
                const [a, b] = [unitMap.bounds.getNorthWest(), unitMap.bounds.getSouthEast()].map(
                    (corner) => map.latLngToContainerPoint(corner));
                return {x: a.x + across * (b.x - a.x), y: a.y + down * (b.y - a.y)};
            }""",
            list(place),
        )

    def click(self, across=0.5, down=0.5):
        self.body.locator("#map_div").click(position=self._position((across, down)))
        self.app.idle()
        return self

    def draw(self, *places):
        """Draw a polygon or a line through these places; by default a box in the middle."""
        for place in places or [(0.35, 0.35), (0.65, 0.35), (0.65, 0.65), (0.35, 0.65)]:
            self.body.locator("#map_div").click(position=self._position(place))
        self.body.get_by_role("button", name="Finish").click()
        self.app.idle()
        return self

    def hover(self, across=0.5, down=0.5):
        """What the card says over a place."""
        self.body.locator("#map_div").hover(position=self._position((across, down)))
        self.body.locator(".card").wait_for()
        return self.body.locator(".card").inner_text()

    def legend(self):
        return self.wait().body.locator(".legend").inner_text()

    def view(self):
        return self.wait().body.evaluate("() => [map.getCenter().lat, map.getCenter().lng, map.getZoom()]")

    def zoom_in(self, levels=1):
        self.wait().body.evaluate("(_, levels) => { map.zoomIn(levels, {animate: false}) }", levels)
        return self

    def pixels(self):
        """A screenshot of the map without its legend and controls, as rows by columns by RGB."""
        hidden = ".leaflet-control-container, .tools, .card, .drawing, .status { visibility: hidden }"
        shot = self.wait().body.locator("#map_div").screenshot(style=hidden)
        return np.asarray(Image.open(io.BytesIO(shot)).convert("RGB")).astype(int)[8:-8, 8:-8]

    def assert_painted(self, colours=3, share=0.03):
        """Units cover `share` of the map, in at least `colours` clearly different colours. Returns the pixels."""
        pixels = self.pixels()
        painted = pixels[pixels.min(axis=2) < 245]
        covered = len(painted) / pixels[..., 0].size
        assert covered >= share, f"only {covered:.1%} of the map is painted"
        # Differences between channels, since a darker border is not another colour.
        hues = np.rint(np.diff(painted, axis=1) / 48) @ [1, 100]
        found = (np.unique(hues, return_counts=True)[1] >= 20).sum()
        assert found >= colours, f"the map shows {found} colours"
        return pixels
