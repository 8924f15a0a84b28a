"""Tracks the background jobs whose progress cannot be stored, and says when to give them up.

The runner (`service.jobs.runner`) keeps writing two things to the database: each job's
*checkpoint*, which is its progress, and the *leases*, which mark the jobs as its own. A *refusal*
is a checkpoint that could not be written although the leases could, as when a table's results do
not fit on the disk. A job whose refusals go on for over `_PATIENCE_S` is failed.
"""

import time
from typing import NamedTuple

from service.jobs.active import ActiveJob
from service.jobs.database import StoreError
from service.models.jobs import JobKind
from service.runtime.log import log

_PATIENCE_S = 10  # a disk can be full for a moment, as while a large reply passes through it


class Refusal(NamedTuple):
    """A job's latest refusal. `first_at` is when its unbroken run of refusals began."""

    job: ActiveJob
    cause: Exception
    first_at: float
    last_at: float

    @property
    def is_lock(self) -> bool:
        return isinstance(self.cause, StoreError) and self.cause.is_locked

    @property
    def reason(self) -> str:
        return self.cause.reason if isinstance(self.cause, StoreError) else repr(self.cause)

    @property
    def error(self) -> str:
        """The error message that the job gets if it is given up."""
        if isinstance(self.cause, StoreError):
            cure = "Delete old jobs, give the store more room or split the work, and start it anew."
        else:
            cure = "This is a fault of the service. Report it, with the log."
        return f"Its progress could not be stored: {self.reason}. {cure}"


class Refusals:
    def __init__(self) -> None:
        self._by_job: dict[str, Refusal] = {}

    def note(self, job: ActiveJob, cause: Exception) -> None:
        """Records that the checkpoint of `job` has just been refused."""
        now = time.monotonic()
        refusal = Refusal(job, cause, now, now)
        earlier = self._by_job.get(job.id)
        if earlier is None and not isinstance(cause, StoreError):
            log.error("The checkpoint of job %s met an error.", job.id, exc_info=cause)
        # A locked database is no fault of the job, however long it lasts, so it restarts the clock.
        if earlier is not None and not earlier.is_lock and not refusal.is_lock:
            refusal = refusal._replace(first_at=earlier.first_at)
        self._by_job[job.id] = refusal

    def forget(self, job_id: str) -> None:
        self._by_job.pop(job_id, None)

    def forget_all(self) -> None:
        self._by_job.clear()

    def next_to_give_up(self) -> Refusal | None:
        """A refusal that has lasted too long, if there is one.

        Tables go first, since failing one deletes its data, while a simulation frees no disk space.
        """
        overdue = [one for one in self._by_job.values() if one.last_at - one.first_at > _PATIENCE_S]
        tables = [one for one in overdue if one.job.kind == JobKind.TABLE]
        return next(iter(tables or overdue), None)

    def trouble(self) -> str | None:
        """A message for the log and /readyz, if any job's checkpoint is being refused."""
        refusal = next(iter(self._by_job.values()), None)
        return refusal and f"The progress of a job cannot be stored: {refusal.reason}."
