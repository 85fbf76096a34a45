"""Install outside the checkout, in a clean environment, and run a fit and the dashboard there.

`build FOLDER` installs by the Dockerfile's own commands (there is no Docker engine in CI), and needs only Python.
`check FOLDER` tries the result, and then that a built wheel and a local git URL install the very same files.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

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


def environment_in(folder):
    dropped = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
    return {name: value for name, value in os.environ.items() if name not in dropped} | {
        "PATH": f"{folder / 'venv/bin'}{os.pathsep}{os.environ['PATH']}",
        "PIP_QUIET": "1",
        "PIP_COMPILE": "0",  # Python compiles the modules that are used, which are few of them
        "NUMBA_CACHE_DIR": str(folder / "home/kernels"),
        "SPATIALCORE_AUTOSAVE": str(folder / "home/autosave"),
    }


def run(command, folder, within="home"):
    subprocess.run(command, shell=True, cwd=folder / within, env=environment_in(folder), check=True)


def build(folder):
    (folder / "home").mkdir()
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    subprocess.run(["git", "clone", "--quiet", ROOT, folder / "source"], check=True)
    for command in instructions("RUN"):
        if not command.startswith("useradd"):
            run(command, folder, "source" if command.startswith("pip") else "home")
    run("pip wheel --no-deps --wheel-dir ../wheels .", folder, "source")
    shutil.rmtree(folder / "source")


def fit_and_open(home, environment):
    import libpysal

    from tests.browser.harness import chromium, running, visit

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


def installed_files(folder):
    (package,) = folder.glob("venv/lib/*/site-packages/spatialcore")
    files = [path for path in package.rglob("*") if path.is_file() and "__pycache__" not in path.parts]
    return {path: path.read_bytes() for path in [*files, folder / "venv/bin/spatialcore"]}


def check(folder):
    fit_and_open(folder / "home", environment_in(folder))
    print("Installed by the Dockerfile's commands: it fits, and opens the dashboard", flush=True)
    tried = installed_files(folder)
    for label, target in (("a wheel", next(folder.glob("wheels/*.whl"))), ("git", f"git+{ROOT.as_uri()}")):
        run(f"pip uninstall --yes land-use-lab && pip install {target}", folder)
        found = installed_files(folder)
        differing = [path for path in tried | found if tried.get(path) != found.get(path)]
        assert not differing, differing
        print(f"Installed from {label}: the same {len(found)} files", flush=True)


if __name__ == "__main__":
    {"build": build, "check": check}[sys.argv[1]](Path(sys.argv[2]))
