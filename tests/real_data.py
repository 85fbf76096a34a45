"""Public data sets that the project does not carry. Tests that need one skip without it."""

import os
from pathlib import Path

import pytest

FOLDER = Path(os.environ.get("SPATIALCORE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def real_data(name):
    path = FOLDER / name
    if not path.exists():
        pytest.skip(f"{name} is absent: set SPATIALCORE_TEST_DATA to the folder of public data sets")
    return path
