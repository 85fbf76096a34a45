"""Public data sets that the project does not carry. Tests that need one skip without it."""

import pytest

from benchmarks.real_data import folder


def real_data(name):
    path = folder() / name
    if not path.exists():
        pytest.skip(f"{name} is absent: set SPATIALCORE_TEST_DATA to the folder of public data sets")
    return path
