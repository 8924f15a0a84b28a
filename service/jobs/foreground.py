"""A job that is run to its end by the caller's own process, with no store."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from typing import Any

from service.jobs.active import ActiveJob
from service.jobs.preparation import prepare
from service.jobs.records import Record, as_job, with_seed
from service.jobs.task import engine, run_chunks
from service.jobs.workers import LocalWorkers
from service.models.jobs import Job, JobStatus
from service.models.requests import SimulateRequest

_WORTH_PROCESSES_S = 0.5  # about what it takes to start them
_LOOK_EVERY_S = 0.1


def run_in_foreground(
    request: SimulateRequest, processes: int, stop: threading.Event, show: Callable[[float], object]
) -> Job:
    """Setting `stop` cancels the job, which keeps its estimate. `show` gets the share done."""
    start = time.time()
    record: Record = {"id": "", "request": with_seed(request), "created_at": start}
    record |= dict.fromkeys(("engine", "started_at", "finished_at", "error"))
    job = ActiveJob(record, prepare(record["request"]))
    while not job.is_over and (not job.trials_done or time.time() - start < _WORTH_PROCESSES_S):
        chunks = job.take_chunks(slots=1)
        job.accept(chunks, run_chunks(job.simulation, chunks, engine())[0], pace=1)
    if not job.is_over:
        _run_in_processes(job, processes, stop, show)
    record |= job.checkpoint()
    if not job.is_over:
        record |= {"status": JobStatus.CANCELLED, "finished_at": time.time()}
    return as_job(record)


def _run_in_processes(
    job: ActiveJob, processes: int, stop: threading.Event, show: Callable[[float], object]
) -> None:
    slots = 2 * processes
    running: dict[Future[Any], range] = {}
    with closing(LocalWorkers(processes)) as workers:
        while not job.is_over and not stop.is_set():
            while len(running) < slots and job.has_work(4 * slots):
                chunks = job.take_chunks(slots)
                future = workers.executor().submit(run_chunks, job.simulation, chunks, engine())
                running[future] = chunks
            for future in wait(running, _LOOK_EVERY_S, FIRST_COMPLETED).done:
                if not stop.is_set():  # Ctrl-C also ends a worker that is still starting
                    tallies, seconds = future.result()
                    job.accept(running.pop(future), tallies, workers.task_seconds / seconds)
            show(job.checkpoint()["progress"])
