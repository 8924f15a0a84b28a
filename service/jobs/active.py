"""A job while it runs: which chunks are out, and the sum of those that came back in order."""

import time

from paharq_core.questions import Tally
from service.jobs.preparation import Prepared
from service.jobs.records import Record
from service.jobs.task import engine
from service.models.jobs import JobStatus

_MOST_FAILURES = 3
_MOST_CHUNKS_IN_A_TASK = 256


class ActiveJob:
    def __init__(self, record: Record, prepared: Prepared) -> None:
        self.id: str = record["id"]
        self._scenario, self.simulation = prepared
        self._run = self._scenario.run
        resumes = record["engine"] == engine() and record["tally"]
        self._tally = Tally(*record["tally"]) if resumes else Tally()
        self._progress: float = record["progress"] if resumes else 0.0
        self._started_at: float | None = record["started_at"]
        self._resumed = (time.monotonic(), self._tally.trials)
        self._next_chunk, self._task_size = self._tally.trials // self._run.chunk_trials, 1
        self._early: dict[int, list[Tally]] = {}
        self.retries: list[range] = []
        self._failures = 0
        self._error: str | None = None
        self.last_served = 0.0
        self.unsaved = False

    @property
    def is_over(self) -> bool:
        return self._error is not None or self._run.is_over(self._tally)

    @property
    def trials_done(self) -> int:
        return self._tally.trials

    def has_work(self, max_ahead: int) -> bool:
        more = self._next_chunk < self._run.chunks and len(self._early) < max_ahead
        return more and not self.is_over

    def take_chunks(self, slots: int) -> range:
        """Tasks shrink towards the end, so that the workers finish together."""
        fair_share = -((self._next_chunk - self._run.chunks) // slots)
        chunks = range(self._next_chunk, self._next_chunk + min(self._task_size, fair_share))
        self._next_chunk, self.last_served = chunks.stop, time.monotonic()
        if self._started_at is None:
            self._started_at, self.unsaved = time.time(), True
        return chunks

    def accept(self, chunks: range, tallies: list[Tally], pace: float) -> None:
        """Add tallies in index order, and stop at the very chunk where a lone process would.

        `pace` is how many times longer the task should have been.
        """
        self._failures = 0
        self._task_size = max(1, min(int(pace * len(chunks)), _MOST_CHUNKS_IN_A_TASK))
        self._early[chunks.start] = tallies
        while not self.is_over and (
            ready := self._early.pop(self._tally.trials // self._run.chunk_trials, [])
        ):
            self.unsaved = True
            for tally in ready:
                self._tally = self._tally.plus(tally)
                if self.is_over:
                    break

    def count_failure(self, chunks: range, reason: str) -> None:
        """Count a failure that is this job's own. A few in a row end it."""
        self._failures += 1
        if self._failures >= _MOST_FAILURES and not self.is_over:
            self._error = f"Chunk {chunks.start} failed {_MOST_FAILURES} times: {reason}"
            self.unsaved = True

    def checkpoint(self) -> Record:
        done, expected = self._tally.trials, self._run.expected_trials(self._tally)
        self._progress = max(self._progress, done / expected)
        since, done_before = self._resumed
        eta_s = None
        if done > done_before:
            eta_s = (expected - done) * (time.monotonic() - since) / (done - done_before)
        values: Record = {
            "status": JobStatus.RUNNING,
            "started_at": self._started_at,
            "progress": self._progress,
            "eta_s": eta_s,
            "tally": list(self._tally),
            "engine": engine(),
            "result": None,
        }
        if done:
            values["result"] = self._scenario.result(self._tally).model_dump(exclude_unset=True)
        if self._error is not None:
            return values | failure(self._error)
        if self.is_over:
            return values | {
                "status": JobStatus.SUCCEEDED,
                "progress": 1.0,
                "finished_at": time.time(),
            }
        return values


def failure(reason: str) -> Record:
    return {"status": JobStatus.FAILED, "error": reason, "finished_at": time.time()}
