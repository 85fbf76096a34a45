"""All that the server holds for one visitor."""

import secrets
import time

from pages.parts.workspace.jobs_queue import Job, JobQueue
from pages.parts.workspace.memo import Memo
from spatialcore.common.settings import worker_count
from spatialcore.project import Project

# Two slots at least, so that one long fit does not hold up every quick job.
QUEUE = JobQueue(max(2, worker_count()))


class Workspace:
    def __init__(self, project: Project | None = None, token: str | None = None) -> None:
        self.token = token or secrets.token_hex(32)
        self.jobs: dict[str, Job] = {}
        self.sessions: set[str] = set()
        self.last_seen = time.monotonic()
        self.revision = self.saved_revision = 0
        self.notice: str | None = None  # shown once, on the visitor's next page
        self.project: Project | None = None
        self.hold(project)

    def hold(self, project: Project | None) -> None:
        """Swap the project, dropping everything that was computed for the last one."""
        self.cancel_jobs()
        # One stray click must not cost an afternoon's work; but forgetting forgets both.
        self.previous = None if project is None else self.project
        self.project = project
        self.jobs = {}
        self.memo = Memo()
        self.edition = secrets.token_hex(4)

    def cancel_jobs(self) -> None:
        for job in list(self.jobs.values()):
            QUEUE.cancel(job)

    def deliver(self) -> None:
        """Hand finished jobs' results to their `then`."""
        for job in list(self.jobs.values()):
            if job.succeeded and job.then is not None:
                then, job.then = job.then, None
                then(job.result)
                self.revision += 1
