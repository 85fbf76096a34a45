"""Every fuzz test, at length: python -m benchmarks.fuzz [TIMES] [FILE...]

Each test named test_fuzz_* draws TIMES as many seeded examples as it does in the suite.
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def main(times: str = "50", *files: str) -> int:
    tests = sorted((ROOT / "tests").rglob("test_*.py"))
    fuzzed = files or [str(path) for path in tests if "def test_fuzz_" in path.read_text(encoding="utf-8")]
    command = [sys.executable, "-m", "pytest", "-q", "--durations=0", "-k", "test_fuzz_", *fuzzed]
    return subprocess.call(command, cwd=ROOT, env=os.environ | {"SPATIALCORE_FUZZ_TIMES": times})


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
