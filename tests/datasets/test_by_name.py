import os
import subprocess
import sys
from pathlib import Path

import pytest

import spatialcore as sc
from data import samples


def test_every_sample_is_offered_and_each_load_is_a_copy():
    assert sc.datasets.available() == list(samples.available())
    sc.datasets.load("county")["zone"] = "changed"
    assert sc.datasets.load("county").equals(samples.available()["county"].load())
    assert set(sc.datasets.sources("county")) == {"towns", "roads"}
    assert "Millbrook bypass" in sc.datasets.scenarios("county")


def test_a_wrong_name_or_a_sample_without_rules_is_explained():
    with pytest.raises(sc.InputError, match="no sample called 'conty'.*'county'"):
        sc.datasets.load("conty")
    with pytest.raises(sc.InputError, match="has no zoning rules"):
        sc.datasets.rules("baltimore")


def test_a_data_package_of_the_users_own_is_left_alone(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "__init__.py").write_text("MINE = True")
    script = "import data, spatialcore as sc; print(len(sc.datasets.load('county')) > 4000, data.MINE)"
    environment = os.environ | {"PYTHONPATH": str(Path(sc.__file__).parents[1])}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.stdout.split() == ["True", "True"], done.stderr
