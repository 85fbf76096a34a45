"""Many fits through one `concurrent.futures` seam: local worker processes, or a Dask cluster."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

from spatialcore.common.errors import Cancelled, InputError
from spatialcore.common.progress import Progress, silent
from spatialcore.common.settings import whole_number, worker_count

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

    def report(message: str = "") -> None:
        progress(len(outcomes) / max(1, len(tasks)), message or f"{len(outcomes):,} of {len(tasks):,} done")

    report()
    if not tasks or (workers == 1 and not scheduler):
        for position, task in enumerate(tasks):
            outcomes[position] = _attempt(function, task)
            report()
        return list(outcomes.values())

    upcoming = enumerate(tasks)
    running: dict[Future, int] = {}
    with _executor(scheduler or os.environ.get("SPATIALCORE_SCHEDULER")) as (executor, count_slots):
        while len(outcomes) < len(tasks):
            slots = _wait_for_slots(count_slots, report)
            # A few at a time, so that other people's work gets its turn and memory stays flat.
            for position, task in islice(upcoming, max(0, (workers or slots) - len(running))):
                running[executor.submit(_attempt, function, task)] = position
            for future in wait(running, 0.25, FIRST_COMPLETED).done:
                try:
                    outcome = future.result()
                except Exception as error:
                    outcome = _failure(error)
                outcomes[running.pop(future)] = outcome
            report()
    return [outcomes[position] for position in range(len(tasks))]


def _wait_for_slots(count_slots: Callable[[], int], report: Callable[[str], None]) -> int:
    """A cluster may have no workers yet, or lose them all. Reporting lets the wait be cancelled."""
    began = time.monotonic()
    while not (slots := count_slots()):
        most = whole_number("SPATIALCORE_SCHEDULER_WAIT_SECONDS", 30)
        if time.monotonic() - began >= most:
            raise InputError(
                f"The Dask scheduler has had no workers for {most} seconds. Start some, or leave out the "
                "scheduler (SPATIALCORE_SCHEDULER) to use this computer. For a cluster that is slow to start, "
                "raise SPATIALCORE_SCHEDULER_WAIT_SECONDS."
            )
        report("waiting: the Dask scheduler has no workers")
        time.sleep(0.25)
    return slots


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
def _executor(scheduler: str | None) -> Iterator[tuple[Executor, Callable[[], int]]]:
    """An executor, and a count of the tasks that keep it busy. Leaving it abandons those that remain."""
    if not scheduler:
        from spatialcore.experiments.workers import LocalWorkers

        with LocalWorkers() as local:
            yield local, worker_count
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('A scheduler address needs Dask: pip install "dask[distributed]".') from error
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}. Check the address.") from error

    def count_slots() -> int:
        try:
            if client.status == "running":
                threads = client.sync(client.scheduler.ncores, callback_timeout=CONNECT_SECONDS)
                return 2 * sum(threads.values())
        except (OSError, RuntimeError, AttributeError, CancelledError):  # as the connection goes down
            pass
        raise InputError(f"The Dask scheduler at {scheduler} stopped answering. Start it again, and retry.")

    # Closing the client releases its tasks, and unlike cancelling them needs no answer from the scheduler.
    with client:
        yield client.get_executor(pure=False), count_slots
