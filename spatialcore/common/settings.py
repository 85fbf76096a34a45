"""How a deployment shares its machine. Each setting is read from the environment."""

import os

from spatialcore.common.errors import InputError


def whole_number(name: str, default: int) -> int:
    text = os.environ.get(name, "").strip()
    if not text:
        return default
    if not text.isdecimal():
        raise InputError(f"{name} must be a whole number, not '{text}'.")
    return int(text)


def worker_count() -> int:
    """How many jobs, or worker processes, run at once."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, whole_number("SPATIALCORE_WORKERS", min(cores, 8)))
