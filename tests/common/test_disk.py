import errno
import gzip
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import spatialcore as sc
from spatialcore.common import disk, settings
from spatialcore.common.errors import InputError, LimitError

ROOT = Path(__file__).parents[2]
TABLE = b"x,y,value\n" + b"".join(b"%d,%d,1\n" % (row, row) for row in range(1000, 30_000))
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits and permissions")


@posix
@pytest.mark.parametrize("name", ["points.csv", "points.csv.gz"])
def test_a_full_temporary_disk_is_not_blamed_on_the_file(name):
    import resource

    upload = {name: gzip.compress(TABLE) if name.endswith("gz") else TABLE}
    assert len(sc.read_layer(upload, crs=26986)) == 29_000
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, before[1]))
    try:
        with pytest.raises(LimitError, match="is full; your file is not at fault"):
            sc.read_layer(upload, crs=26986)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_only_a_lack_of_room_is_put_down_to_the_disk(monkeypatch):
    with pytest.raises(OSError, match="refused"), disk.scratch_folder():
        raise OSError(errno.EACCES, "refused")
    monkeypatch.setattr(shutil, "disk_usage", lambda path: shutil._ntuple_diskusage(100, 100, 0))
    with pytest.raises(LimitError, match="is full"), disk.scratch_folder():
        raise RuntimeError("a library's own words for a failed write")


@posix
def test_a_temporary_folder_that_others_can_write_to_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    folder = disk.private_temporary_folder()
    assert folder.parent == tmp_path
    folder.chmod(0o777)
    assert disk.private_temporary_folder() is None


@posix
@pytest.mark.parametrize("temporary_folder", [True, False])
def test_kernels_run_when_the_installation_and_home_cannot_be_written_to(tmp_path, temporary_folder):
    """A file stands where each folder would be, which stops even root."""
    installed = tmp_path / "site" / "spatialcore"
    shutil.copytree(ROOT / "spatialcore", installed, ignore=shutil.ignore_patterns("__pycache__"))
    blocked = tmp_path / "blocked"
    for path in (blocked, installed / "numerics" / "__pycache__"):
        path.touch()
    code = (
        f"import tempfile; tempfile.tempdir = {str(tmp_path if temporary_folder else blocked)!r}\n"
        "from spatialcore.numerics import bivariate\n"
        "print(float(bivariate.bivariate_cdfs(0.0, 0.0, 0.0)))"
    )
    environment = {"HOME": str(blocked), "PYTHONPATH": str(installed.parent)}
    ran = subprocess.run(
        [sys.executable, "-c", code], env=environment, cwd=tmp_path, capture_output=True, text=True
    )
    assert ran.returncode == 0 and float(ran.stdout) == pytest.approx(0.25), ran.stderr
    assert bool(list(tmp_path.rglob("*.nbi"))) == temporary_folder


def test_the_street_map_is_a_setting(monkeypatch):
    assert "OpenStreetMap" in settings.basemap()["credit"]
    monkeypatch.setenv("SPATIALCORE_BASEMAP", "none")
    assert settings.basemap() is None
    for address, fault in (("/tiles/{z}.png", "must be a web address"), ("/tiles/{z}/{x}/{y}.png", "credit")):
        monkeypatch.setenv("SPATIALCORE_BASEMAP", address)
        with pytest.raises(InputError, match=fault):
            settings.basemap()
    monkeypatch.setenv("SPATIALCORE_BASEMAP_CREDIT", "County GIS")
    assert settings.basemap() == {"tiles": "/tiles/{z}/{x}/{y}.png", "credit": "County GIS", "link": ""}
