"""The base class of a background job while it runs: its progress, its time to go and its ending.

The runner (`service.jobs.runner`) makes an `ActiveJob` from the job's *record*, which is its row in
the database, and starts `run`. Whenever `is_unsaved` is set, it stores a *checkpoint*: the values
that bring the record up to date, and from which another server could resume the job.

A job's work is cut into *parts*, which worker processes run. The *engine* identifies the code that
computes the numbers. A job that was begun on another engine starts over.
"""

import time
from abc import ABC, abstractmethod

from service.jobs.records import Record
from service.jobs.task import engine
from service.models.jobs import JobStatus
from service.models.problems import ProblemError
from service.runtime.work import WorkLostError


class ActiveJob(ABC):
    def __init__(self, record: Record) -> None:
        self.id: str = record["id"]
        self.kind: str = record["kind"]
        self._request: Record = record["request"]
        # Stored results are used only if this engine made them, so that versions are never mixed.
        self._resumes = record["engine"] == engine()
        self._started_at: float | None = record["started_at"]
        self._progress: float = record["progress"] if self._resumes else 0.0
        self._began: tuple[float, float] | None = None
        """The monotonic time at which `_begin` was called, and the work that was done by then."""
        self._ending: Record = {}
        """The final status and what goes with it. It is empty until the job ends."""
        self.is_unsaved = False
        """Whether there is news for a checkpoint. The runner clears it."""

    @abstractmethod
    async def _work(self) -> None:
        """Does the job. It calls `_begin` once it is prepared, and sets `is_unsaved` as it goes."""

    @abstractmethod
    def _amounts(self) -> tuple[float, float]:
        """The work that is done and all the work, in any unit."""

    @abstractmethod
    def _found(self) -> Record:
        """What there is to store of the work that is done."""

    def saved(self, checkpoint: Record) -> None:  # noqa: B027
        """Is called once the database has taken `checkpoint`."""

    async def run(self) -> None:
        """Runs the job to its end. An error is not raised, but goes into the last checkpoint."""
        try:
            await self._work()
            self._ending = {"status": JobStatus.SUCCEEDED, "progress": 1.0}
        except Exception as error:
            reason = error.detail if isinstance(error, ProblemError) else repr(error)
            reason = str(error) if isinstance(error, WorkLostError) else reason
            start = "A part" if self._began else "Could not start:"
            self._ending = {"status": JobStatus.FAILED, "error": f"{start} {reason}"}
        self._ending["finished_at"] = time.time()
        self.is_unsaved = True

    def _begin(self) -> None:
        self._began = (time.monotonic(), self._amounts()[0])
        self.is_unsaved = True
        self._started_at = self._started_at or time.time()

    def checkpoint(self) -> Record:
        """The values to store now. Before `_begin` there are none, unless the job has failed.

        The progress never falls, although the estimate of all the work may grow.
        """
        if self._began is None:
            return self._ending
        (since, before) = self._began
        (done, total) = self._amounts()
        eta_s = None
        self._progress = max(self._progress, done / total if total else 0.0)
        if done > before:
            eta_s = (total - done) * (time.monotonic() - since) / (done - before)
        running = {"status": JobStatus.RUNNING, "started_at": self._started_at, "engine": engine()}
        return running | {"progress": self._progress, "eta_s": eta_s} | self._found() | self._ending
