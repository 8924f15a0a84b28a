"""Runs a simulation to its end for the command line, with no server and no database.

It drives the same `SimulationJob` as the server does, and so gives the same numbers and the same
`Job`. A dict stands in for the job's *record*, which is its row in the server's database, and the
job's last *checkpoint* (its status, progress and result) is merged into that.
"""

import asyncio
import math
import threading
import time
from collections.abc import Callable
from contextlib import closing
from typing import TypeVar

from service.evaluation.operations.simulation import seeded
from service.jobs import task
from service.jobs.records import Record, as_job
from service.jobs.simulation import SimulationJob, prepare
from service.models.jobs import Job, JobKind, JobStatus
from service.models.requests import SimulateRequest
from service.models.validation import validate
from service.runtime.pool import Pool
from service.runtime.work import Work

T = TypeVar("T")

_WORTH_PROCESSES_S = 0.5  # about what it takes to start them
_LOOK_EVERY_S = 0.1


class _HereAtFirst(Pool):
    """A pool that works in this process, until the work has proved long enough to start others."""

    _pooled_from = math.inf
    """The time from which work goes to the pool. The first part of the simulation sets it."""

    async def run(self, work: Work[T]) -> T:
        if work.is_part:
            self._pooled_from = min(self._pooled_from, time.monotonic() + _WORTH_PROCESSES_S)
        return await super().run(work) if time.monotonic() > self._pooled_from else work.task()


def run_in_foreground(
    request: SimulateRequest, processes: int, stop: threading.Event, show: Callable[[float], object]
) -> Job:
    """Setting `stop` cancels the job, which keeps its estimate. `show` gets the share done."""
    record: Record = {"id": "", "kind": JobKind.SIMULATION, "request": seeded(request).given()}
    record |= dict.fromkeys(("engine", "started_at", "finished_at", "error"))
    record["created_at"] = time.time()
    # A faulty request raises its error here. Inside the job, it would only give a failed job.
    prepare(validate(SimulateRequest, record["request"]))

    async def follow() -> Record:
        with closing(_HereAtFirst(processes, task.__name__)) as pool:
            job = SimulationJob(record, pool, pool, lambda trials: None)
            running = asyncio.create_task(job.run())
            while not (await asyncio.wait([running], timeout=_LOOK_EVERY_S))[0]:
                show((checkpoint := job.checkpoint()).get("progress", 0))
                if stop.is_set() and job.tally.trials:
                    running.cancel()
                    return checkpoint | {"status": JobStatus.CANCELLED, "finished_at": time.time()}
            return job.checkpoint()

    return as_job(record | asyncio.run(follow()))
