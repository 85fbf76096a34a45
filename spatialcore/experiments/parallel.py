"""Many fits through one `concurrent.futures` seam: local worker processes, or a Dask cluster."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

from spatialcore.common.errors import Cancelled, InputError
from spatialcore.common.progress import Progress, silent
from spatialcore.common.settings import worker_count

CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Outcome:
    """A task's value, or why it has none."""

    value: Any = None
    error: str | None = None


def run_many(
    function: Callable[[Any], Any],
    tasks: Iterable[Any],
    *,
    progress: Progress = silent,
    workers: int | None = None,
    scheduler: str | None = None,
) -> list[Outcome]:
    """`function(task)` for every task, in the tasks' order. A task that fails loses no other.

    `workers` caps how many run at once; 1 runs them in this process, which suits a few quick tasks.
    `scheduler` is a Dask address, by default SPATIALCORE_SCHEDULER. A task must carry its own seed.
    """
    if workers is not None and workers < 1:
        raise InputError(f"At least one worker is needed, not {workers}.")
    tasks = list(tasks)
    outcomes: dict[int, Outcome] = {}

    def report() -> None:
        progress(len(outcomes) / max(1, len(tasks)), f"{len(outcomes):,} of {len(tasks):,} done")

    report()
    if not tasks or (workers == 1 and not scheduler):
        for position, task in enumerate(tasks):
            outcomes[position] = _attempt(function, task)
            report()
        return list(outcomes.values())

    upcoming = enumerate(tasks)
    running: dict[Future, int] = {}
    with _executor(scheduler or os.environ.get("SPATIALCORE_SCHEDULER")) as (executor, slots):
        while len(outcomes) < len(tasks):
            # A few at a time, so that other people's work gets its turn and memory stays flat.
            for position, task in islice(upcoming, (workers or slots) - len(running)):
                running[executor.submit(_attempt, function, task)] = position
            for future in wait(running, 0.25, FIRST_COMPLETED).done:
                try:
                    outcome = future.result()
                except Exception as error:
                    outcome = _failure(error)
                outcomes[running.pop(future)] = outcome
            report()
    return [outcomes[position] for position in range(len(tasks))]


def _attempt(function: Callable[[Any], Any], task: Any) -> Outcome:
    try:
        return Outcome(function(task))
    except Cancelled:
        raise
    except Exception as error:
        return _failure(error)


def _failure(error: Exception) -> Outcome:
    return Outcome(error=str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}")


@contextmanager
def _executor(scheduler: str | None) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many tasks keep it busy. Leaving it abandons the tasks that remain."""
    if not scheduler:
        from spatialcore.experiments.workers import LocalWorkers

        with LocalWorkers() as local:
            yield local, worker_count()
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('A scheduler address needs Dask: pip install "dask[distributed]".') from error
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}. Check the address.") from error
    with client:
        executor = client.get_executor(pure=False)
        try:
            yield executor, 2 * max(1, sum(client.nthreads().values()))
        finally:
            executor.shutdown(wait=False)
