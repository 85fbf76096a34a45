"""Background work with a queue, progress and cancel. It outlives clicks, page changes and reloads."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

import streamlit as st

from pages.parts.widgets import text
from pages.parts.workspace import turnstile
from pages.parts.workspace.holdings import QUEUE
from pages.parts.workspace.jobs_queue import Job
from pages.parts.workspace.memo import frozen, same
from pages.parts.workspace.samples import public_content
from pages.parts.workspace.visitors import workspace
from spatialcore.common.errors import LimitError
from spatialcore.common.progress import Progress

T = TypeVar("T")

# Work this quick is simply waited for, so that no progress bar flashes.
PATIENCE_SECONDS = 0.4
# When a class waits for one result, drawing each page twice would take longer than the work itself.
CROWD_PATIENCE_SECONDS = 3.0
POLL_SECONDS = 0.5


def start(
    key: str,
    label: str,
    work: Callable[[Progress], T],
    *,
    then: Callable[[T], None] | None = None,
    depends_on: tuple = (),
) -> None:
    """Queue `work`, in place of any job under `key`.

    Neither `work` nor `then` may call Streamlit. `then` receives the result whichever page is open by then.
    On a sample, visitors with the same `depends_on` share one run and one result, so it must name all that
    `work` depends on, and the result must never be altered.
    """
    cancel(key)
    mine = workspace()
    job = mine.jobs[key] = Job(label, work, mine.token, then, frozen(depends_on))
    try:
        if shared := public_content(mine, f"job {key}", depends_on):
            QUEUE.share(job, *shared)
        else:
            QUEUE.submit(job)
    except LimitError as error:
        job.refuse(str(error))


def cancel(key: str) -> None:
    """Stop and forget a job."""
    if job := workspace().jobs.pop(key, None):
        QUEUE.cancel(job)


def running(key: str) -> bool:
    """Whether a result is on its way: the job is waiting, working, or done but not yet handed over."""
    job = workspace().jobs.get(key)
    return job is not None and not job.cancelled and job.error is None


def watch(key: str) -> Any:
    """Draw the job's place in the queue, progress or error. Returns its result on one run only."""
    mine = workspace()
    job = mine.jobs.get(key)
    if job is None:
        return None
    started = (job.runner or job).started
    if started is not None and not job.cancelled:
        in_crowd = job.runner is not None and turnstile.PAGES.is_crowded
        patience = CROWD_PATIENCE_SECONDS if in_crowd else PATIENCE_SECONDS
        job.finished.wait(max(0.0, started + patience - time.monotonic()))
    if job.cancelled:
        st.info(f"Cancelled: {text.escape(job.label)}. Your earlier work is unchanged.")
    elif not job.finished.is_set():
        # A whole class asking twice a second would slow the very jobs that it waits for.
        every = POLL_SECONDS * (3 if QUEUE.position(job) > QUEUE.slots else 1)
        st.fragment(_show_progress, run_every=every)(key, job)
    elif job.error is not None:
        st.error(text.escape(job.error))
    else:
        mine.deliver()
        mine.jobs.pop(key, None)
        return job.result
    return None


def compute(key: str, depends_on: tuple, label: str, work: Callable[[Progress], T]) -> T | None:
    """`state.remember` in the background: the result for these inputs, or None while it is on its way."""
    mine = workspace()
    job = mine.jobs.get(key)
    if job is not None and not same(job.depends_on, depends_on):
        cancel(key)
    if entry := mine.memo.find(key, depends_on):
        return entry.value
    if key not in mine.jobs:
        start(key, label, work, depends_on=depends_on)
    job = mine.jobs[key]
    result = watch(key)
    if key not in mine.jobs:
        mine.memo.keep(key, depends_on, result)
    elif job.cancelled or job.error is not None:
        st.button("Try again", key=f"retry:{key}", on_click=cancel, args=(key,))
    return result


def _show_progress(key: str, job: Job) -> None:
    if job.finished.is_set() or job.cancelled:
        turnstile.keep_place(job.asked)
        st.rerun()
    bar, button = st.columns([5, 1], vertical_alignment="center")
    label = text.escape(job.label)
    if place := QUEUE.position(job):
        bar.progress(0.0, f"{label}: the server is busy. You are number {place} in the queue.")
    else:
        doing = job.runner or job
        seconds = time.monotonic() - (doing.started or time.monotonic())
        bar.progress(doing.fraction, f"{label}: {text.escape(doing.message or 'starting')} ({seconds:.0f} s)")
    button.button("Cancel", key=f"cancel:{key}", on_click=QUEUE.cancel, args=(job,), width="stretch")
