"""Install outside the checkout, in a clean environment, and run a fit and the dashboard each time.

First by the Dockerfile's own commands (there is no Docker engine in CI), then from a built wheel, then from
a local git URL. The last two reuse the libraries that the first installed.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import libpysal

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from tests.browser.harness import chromium, running, visit  # noqa: E402

FROM_PYTHON = """
from pathlib import Path
import spatialcore as sc

package = Path(sc.__file__).parent
assert "site-packages" in package.parts and (package / "py.typed").exists(), package
assert len(sc.datasets.load("county")) > 4000
assert all(len(sc.datasets.load(name)) for name in sc.datasets.available())
"""


def instructions(keyword):
    lines = (ROOT / "Dockerfile").read_text().splitlines()
    return [line.partition(" ")[2] for line in lines if line.startswith(f"{keyword} ")]


def check(label, environment, home):
    print(f"Installed {label}: fitting and opening the dashboard", flush=True)
    sales = libpysal.examples.get_path("baltim.shp")
    command = ["spatialcore", "fit", sales, "DWELL ~ PRICE + AGE", "--json"]
    record = json.loads(subprocess.check_output(command, cwd=home, env=environment))
    assert record["converged"] and record["n"] == 211 and record["impacts"], record

    subprocess.run(["python", "-c", FROM_PYTHON], cwd=home, env=environment, check=True)

    def start(port):
        # Later options win, so the image's start command listens on loopback here.
        return [*json.loads(instructions("CMD")[0]), "--host", "127.0.0.1", "--port", str(port)]

    with running(start, home, environment) as server, chromium() as browser, visit(browser, server) as app:
        health = json.loads(instructions("HEALTHCHECK")[0].partition("CMD ")[2])
        subprocess.run(
            [part.replace("http://127.0.0.1:8501", server.url) for part in health],
            env=environment,
            check=True,
        )
        app.load_example().map().assert_painted()
        app.assert_no_errors()


def main():
    with tempfile.TemporaryDirectory() as temporary:
        venv, source, wheels, home = (Path(temporary, name) for name in ("venv", "source", "wheels", "home"))
        home.mkdir()
        subprocess.run([sys.executable, "-m", "venv", venv], check=True)
        subprocess.run(["git", "clone", "--quiet", ROOT, source], check=True)
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | {
            "PATH": f"{venv / 'bin'}{os.pathsep}{os.environ['PATH']}",
            "PIP_QUIET": "1",
            "NUMBA_CACHE_DIR": str(home / "kernels"),
            "SPATIALCORE_AUTOSAVE": str(home / "autosave"),
        }

        def run(command, folder=home):
            subprocess.run(command, shell=True, cwd=folder, env=environment, check=True)

        for command in instructions("RUN"):
            if not command.startswith("useradd"):
                run(command, source if command.startswith("pip") else home)
        run(f"pip wheel --no-deps --wheel-dir {wheels} .", source)
        shutil.rmtree(source)
        check("by the Dockerfile's commands", environment, home)
        for label, target in (
            ("from a wheel", next(wheels.glob("*.whl"))),
            ("from git", f"git+{ROOT.as_uri()}"),
        ):
            run(f"pip uninstall --yes land-use-lab && pip install {target}")
            check(label, environment, home)


if __name__ == "__main__":
    main()
