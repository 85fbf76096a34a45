"""Worker processes that can be watched and stopped, and whose death harms nobody else."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil

# Unlike multiprocessing, loky does not run the caller's script again in each worker.
from joblib.externals.loky import ProcessPoolExecutor, process_executor

from spatialcore.common.errors import Cancelled, LimitError
from spatialcore.common.progress import Progress, silent
from spatialcore.common.settings import whole_number, worker_count

POLL_SECONDS = 0.1
IDLE_SECONDS = 120
REMEDY = "Try fewer units, fewer neighbours or a quicker estimator."

_parent: Connection | None = None  # set in worker processes only


def memory_limit() -> int:
    """Bytes that one worker may hold: by default an equal part of three quarters of the machine's."""
    total = psutil.virtual_memory().total
    with contextlib.suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return whole_number("SPATIALCORE_WORKER_MB", int(0.75e-6 * total / worker_count())) * 1_000_000


def report_to_parent(fraction: float, message: str) -> None:
    """The progress callback inside a worker. It fails, ending the work, if the parent has gone."""
    if _parent is not None:
        _parent.send((fraction, message))


def _begin(parent: Connection) -> None:
    global _parent
    _parent = parent
    # Ctrl-C reaches every process of a terminal. The parent stops its workers, without their tracebacks.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # loky takes growth of 300 MB for a leak, and our imports alone are more. `_Worker.call` judges instead.
    process_executor._MAX_MEMORY_LEAK_SIZE = float("inf")
    # Pages stay responsive beside a long fit, and Linux, short of memory, ends a worker before the server.
    with contextlib.suppress(OSError, AttributeError):
        os.nice(5)
        Path("/proc/self/oom_score_adj").write_text("1000")


class _Worker:
    """One process. Each has a pool of its own, since a death breaks every task of the pool it is in."""

    def __init__(self) -> None:
        self.reports, sender = multiprocessing.Pipe(duplex=False)
        self.pool = ProcessPoolExecutor(
            1,
            timeout=IDLE_SECONDS,
            initializer=_begin,
            initargs=(sender,),
            env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"},
        )
        self.usable = True

    def answers(self, progress: Progress) -> bool:
        """Whether it outlived its idle time. The death of a worker that had no task is nobody's loss."""
        try:
            self._finish(self.pool.submit(os.getpid), lambda: progress(0.0, "starting a worker"))
        except BrokenExecutor:
            self._kill()
        return self.usable

    def call(self, function: Callable, arguments: tuple, progress: Progress) -> Any:
        latest = (0.0, "starting a worker")
        try:
            process = psutil.Process(self._finish(self.pool.submit(os.getpid), lambda: progress(*latest)))
            limit = memory_limit()

            def look() -> None:
                nonlocal latest
                while self.reports.poll():
                    latest = self.reports.recv()
                progress(*latest)
                with contextlib.suppress(psutil.Error):
                    if process.memory_info().rss > limit:
                        raise LimitError(
                            f"This needs more than the {limit / 1e6:,.0f} MB of memory that one job may use. "
                            f"{REMEDY} Whoever runs this installation can raise SPATIALCORE_WORKER_MB."
                        )

            result = self._finish(self.pool.submit(function, *arguments), look)
            with contextlib.suppress(psutil.Error):
                if process.memory_info().rss > limit / 2:  # too little room for the next task
                    self._kill()
            return result
        except (BrokenExecutor, psutil.NoSuchProcess, MemoryError) as error:
            self._kill()
            raise LimitError(f"The worker process stopped, most likely out of memory. {REMEDY}") from error

    def _finish(self, future: Future, look: Callable[[], None]) -> Any:
        try:
            while not wait([future], POLL_SECONDS).done:
                look()
        except BaseException:
            self._kill()
            raise
        while self.reports.poll():
            self.reports.recv()
        return future.result()

    def _kill(self) -> None:
        self.usable = False
        self.pool.shutdown(wait=True, kill_workers=True)


# One thread minds each worker, and all callers share them in turn, so their number is bounded.
_minders = ThreadPoolExecutor(worker_count(), thread_name_prefix="worker")
_own = threading.local()


def _call(function: Callable, arguments: tuple, progress: Progress) -> Any:
    progress(0.0, "starting a worker")
    if not (hasattr(_own, "worker") and _own.worker.usable and _own.worker.answers(progress)):
        _own.worker = _Worker()
    return _own.worker.call(function, arguments, progress)


class LocalWorkers(Executor):
    """One caller's use of the shared workers. Shutting down kills whatever it still has running."""

    def __init__(self) -> None:
        self.latest = (0.0, "waiting for a free worker")
        self._stopped = False
        self._unfinished: set[Future] = set()

    def submit(self, function: Callable, /, *arguments: Any) -> Future:  # type: ignore[override]
        future = _minders.submit(_call, function, arguments, self._note)
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        return future

    def _note(self, fraction: float, message: str) -> None:
        if self._stopped:
            raise Cancelled
        self.latest = (fraction, message)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._stopped = True
        for future in self._unfinished.copy():
            if not future.cancel() and wait:
                future.exception()


def run_apart(function: Callable[..., Any], *arguments: Any, progress: Progress = silent) -> Any:
    """`function(*arguments, progress)` in a worker process, which is killed if `progress` cancels."""
    with LocalWorkers() as workers:
        future = workers.submit(function, *arguments, report_to_parent)
        while not wait([future], POLL_SECONDS).done:
            progress(*workers.latest)
        return future.result()
