"""Where the public data sets are, for benchmarks and tests. The project does not carry them."""

import os
from pathlib import Path


def folder() -> Path:
    return Path(os.environ.get("SPATIALCORE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
