import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PLATFORMS, applying = map(runpy.run_path(ROOT / ".ci/check_platforms.py").get, ("PLATFORMS", "applying"))
complaint = runpy.run_path(ROOT / ".ci/supported.py")["complaint"]


@pytest.mark.parametrize("platform", PLATFORMS)
def test_each_platform_has_one_pin_that_meets_each_dependency(platform):
    pins = applying((ROOT / "requirements.txt").read_text().splitlines(), platform, "3.11")
    versions = {canonicalize_name(pin.name): str(pin.specifier).removeprefix("==") for pin in pins}
    assert len(versions) == len(pins)
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    for needed in applying(declared, platform, "3.11"):
        assert versions[canonicalize_name(needed.name)] in needed.specifier, needed


@pytest.mark.parametrize("platform", PLATFORMS)
def test_the_installer_admits_the_pythons_that_have_wheels(platform):
    tags, (system, machine, _), newest = PLATFORMS[platform]
    mac = int(tags[0].split("_")[1]) if system == "darwin" else 0
    admitted = [minor for minor in range(8, 20) if not complaint((3, minor), system, machine, mac)]
    assert (admitted[0], f"3.{admitted[-1]}") == (11, newest)


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_make_refuses_another_python_in_one_line(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.version_info = (3, 15, 0)")
    python = f"PYTHON=env PYTHONPATH={tmp_path} {sys.executable}"
    ran = subprocess.run(
        ["make", "--no-print-directory", "run", python, f"VENV={tmp_path / 'venv'}"],
        cwd=ROOT,
        capture_output=True,
        text=True,
        env={"PATH": str(Path(shutil.which("make")).parent)},
    )
    (line,) = (ran.stdout + ran.stderr).splitlines()
    assert ran.returncode and "needs Python 3.11 to 3.1" in line and "not 3.15" in line
    assert not (tmp_path / "venv").exists()
