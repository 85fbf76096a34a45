"""Release b60f0dc keeps working. The files in b60f0dc/ were written by that release, from simulated data."""

import importlib
import inspect
import json
import runpy
import subprocess
import sys
import zipfile
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

import spatialcore as sc
from tests.release import surface

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

ROOT = Path(__file__).parents[2]
FOLDER = Path(__file__).with_name("b60f0dc")
RELEASED = json.loads((FOLDER / "surface.json").read_text())
NUMBERS = json.loads((FOLDER / "numbers.json").read_text())


def test_every_module_imports():
    for name in RELEASED["modules"]:
        importlib.import_module(name)


@pytest.mark.parametrize("module", surface.EXPORTING)
def test_names_take_the_same_arguments(module):
    released = {
        key.split(":")[1]: was for key, was in RELEASED["names"].items() if key.startswith(f"{module}:")
    }
    assert released
    for name, was in released.items():
        thing = reduce(getattr, name.split("."), importlib.import_module(module))
        if not was:
            continue
        now = surface.arguments(thing)
        assert {argument: now.get(argument) for argument in was} == was, name
        by_position = [argument for argument, (kind, _) in was.items() if kind.startswith("POSITIONAL")]
        assert list(now)[: len(by_position)] == by_position, name
        needed = [
            a for a, (kind, default) in now.items() if default == "required" and not kind.startswith("VAR")
        ]
        assert set(needed) <= set(was), name
        assert inspect.isclass(thing) or callable(thing)


def test_flags_keep_their_defaults():
    now = surface.flags()
    for command, flags in RELEASED["flags"].items():
        assert {flag: now[command].get(flag) for flag in flags} == flags


def test_routes_remain():
    assert set(RELEASED["routes"]) <= set(importlib.import_module("pages.parts.navigation").PAGES)
    assert all((ROOT / "pages" / f"{route}.py").exists() for route in RELEASED["routes"])


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bundle")
    zipfile.ZipFile(FOLDER / "bundle.zip").extractall(folder)
    return folder


@pytest.mark.parametrize("name", NUMBERS)
def test_saved_fits_and_fresh_ones_give_the_released_numbers(bundle, name):
    project = sc.Project.open(bundle / "project.landuse")
    saved, was = project.fits[name], NUMBERS[name]
    assert project.fit_is_current(name)
    options = saved.specification.model_dump(exclude_defaults=True)
    for fit in (saved, sc.fit(layer=project.layer, weights=saved.weights, **options)):
        assert list(fit.params.index) == was["names"]
        change = sc.simulate(fit, project.scenarios["Rezone"]).change
        now = {
            "params": fit.params,
            "bse": fit.bse,
            "predicted": fit.predict().sum(),
            "impacts": fit.impacts()[["direct", "indirect", "total_low"]],
            "change": change.sum(),
        }
        for key, values in now.items():
            np.testing.assert_allclose(values.to_numpy(float), was[key], rtol=1e-4, atol=1e-6, err_msg=key)


def test_its_script_repeats_the_analysis(bundle, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["repeat_analysis.py"])
    ran = runpy.run_path(str(bundle / "repeat_analysis.py"))
    assert ran["gap"] < 1e-3
    assert list(ran["totals"]) == ["Rezone"]


def test_the_warming_command_runs():
    subprocess.run([sys.executable, "-m", "spatialcore.numerics.warm"], cwd=ROOT, check=True)
