"""Two threads of our own, in place of BLAS's, which only slow down small blocks."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np
import scipy.linalg  # noqa: F401  (loads scipy's BLAS before the controller looks for it)
from threadpoolctl import ThreadpoolController

from spatialcore.common.arrays import Array

T = TypeVar("T")

_lock = threading.Lock()
_holders = 0
_limiter: Any = None


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS on one thread. The setting is the whole process's, so the last to leave restores it."""
    global _holders, _limiter
    with _lock:
        if _holders == 0:
            _limiter = _controller().limit(limits=1)
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limiter.restore_original_limits()


def in_halves(
    kernel: Callable[..., tuple[Array, ...]], rows: Sequence[Array], *rest: Any
) -> tuple[Array, ...]:
    """`kernel(*rows, *rest)` on two threads, for a kernel that treats each row by itself."""
    middle = len(rows[0]) // 2
    first, second = (
        partial(kernel, *(array[part] for array in rows), *rest)
        for part in (slice(middle), slice(middle, None))
    )
    return tuple(map(np.concatenate, zip(*both(first, second), strict=True)))


def both(first: Callable[[], T], second: Callable[[], T], threaded: bool = True) -> tuple[T, T]:
    """Run two independent jobs, side by side if `threaded`."""
    if not threaded:
        return first(), second()
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(second)
        return first(), other.result()
