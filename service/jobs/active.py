"""What every job has while it runs."""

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
        # Numbers from other code are not mixed with ours.
        self._resumes = record["engine"] == engine()
        self._started_at: float | None = record["started_at"]
        self._progress: float = record["progress"] if self._resumes else 0.0
        self._began: tuple[float, float] | None = None
        self._ending: Record = {}
        self.is_unsaved = False

    @abstractmethod
    async def _work(self) -> None:
        """Calls `_begin` once it is prepared, and sets `is_unsaved` as it goes."""

    @abstractmethod
    def _amounts(self) -> tuple[float, float]:
        """The work that is done and all the work, in any unit."""

    @abstractmethod
    def _found(self) -> Record:
        """What there is to store of the work that is done."""

    def saved(self, checkpoint: Record) -> None:  # noqa: B027
        """The store has taken it."""

    async def run(self) -> None:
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
