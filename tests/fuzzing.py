"""Shared by the tests named test_fuzz_*: quick here, and long under `python -m benchmarks.fuzz`."""

import os
import time
from contextlib import contextmanager

import psutil
from hypothesis import HealthCheck, settings


def fuzzing(examples=40):
    """Seeded settings, to pass to `@settings(...)`."""
    times = int(os.environ.get("SPATIALCORE_FUZZ_TIMES", "1"))
    return settings(
        max_examples=examples * times,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


@contextmanager
def capped(seconds=10, megabytes=500):
    """Fail if the block takes more processor time, or keeps or peaks at more memory, than this."""
    process = psutil.Process()
    start, before = time.process_time(), _high_water(process)
    yield
    assert time.process_time() - start < seconds
    assert _high_water(process) - before < megabytes * 2**20


def _high_water(process):
    if psutil.WINDOWS:
        return process.memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if psutil.MACOS else 1024)
