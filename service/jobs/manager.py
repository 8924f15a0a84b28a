"""What the routes can do with background jobs: submit, read, await, list, cancel and delete them.

A *job* is a simulation or a table of scenarios. The *store* is the database that keeps the jobs,
and several servers may share it. A *record* is a job's row there, and a `Job` is what the API shows
of it. The manager works on the store alone. Its `Runner` finds the jobs there, runs them in the
local pool of processes or on a Dask cluster, and stores their progress.
"""

import asyncio
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from service.evaluation.operations.simulation import seeded
from service.jobs.active import ActiveJob
from service.jobs.cluster import Cluster
from service.jobs.database import Database
from service.jobs.records import NoSuchJobError, Record, as_job
from service.jobs.runner import Runner
from service.jobs.simulation import SimulationJob
from service.jobs.store import JobStore, StoredTable
from service.jobs.table import TableJob
from service.models.jobs import UNFINISHED, Job, JobFilter, JobKind, JobList
from service.models.problems import ProblemError
from service.models.requests import SimulateRequest
from service.runtime.pool import Pool
from service.runtime.threads import DaemonThreads
from service.settings import Settings

T = TypeVar("T")

_STORE_DEADLINE_S = 10
_POLL_S = 0.5  # the end of a job that another server runs is seen only by reading the store
_LONG_TABLES_AT_ONCE = 8  # each holds its parts in memory
_DAY_S = 86_400
_REMOVE_EVERY_S = 600


class JobManager:
    def __init__(
        self,
        settings: Settings,
        pool: Pool,
        count_trials: Callable[[int], None],
        stopping: threading.Event,
    ) -> None:
        """Starts the runner, and so needs a running event loop.

        `count_trials` is told of simulated packets, for the metrics. `stopping` is set when the
        server gets a stop signal, and ends all waits for jobs.
        """
        url = settings.database_url
        scheduler = settings.dask_scheduler
        self._store = JobStore(Database(settings.data_dir, url.get_secret_value() if url else None))
        self._pool = pool
        self._cluster = Cluster(scheduler) if scheduler else None
        self._count_trials = count_trials
        self._stopping = stopping
        self._long_tables = asyncio.Semaphore(_LONG_TABLES_AT_ONCE)
        self._awaited: WeakValueDictionary[str, asyncio.Event] = WeakValueDictionary()
        """By job id, the event on which requests wait. It goes once none of them holds it."""
        self._runner = Runner(
            self._store, self._job_of, lambda: not self._trouble(), self._announce
        )
        # The store has threads of its own, so that a lock on it cannot hold up the calculations.
        self._threads = DaemonThreads(8, "store")
        self._probe: asyncio.Task[None] | None = None
        days = settings.keep_jobs_days
        self._removal = asyncio.create_task(self._remove_old(days * _DAY_S)) if days else None

    def _job_of(self, record: Record) -> ActiveJob:
        workers = self._cluster or self._pool
        if record["kind"] == JobKind.TABLE:
            return TableJob(record, self._pool, workers, self.load, self._long_tables)
        return SimulationJob(record, self._pool, workers, self._count_trials)

    def _trouble(self) -> str | None:
        """Why the Dask cluster can run nothing now, if there is one and that is so."""
        return self._cluster.trouble() if self._cluster else None

    async def _remove_old(self, keep_s: float) -> None:
        """Keeps deleting the jobs that ended more than `keep_s` ago."""
        while True:
            with suppress(ProblemError):  # /readyz tells of it, and the next round tries again
                while await self._call(self._store.remove_some, time.time() - keep_s):
                    await asyncio.sleep(0.1)  # lets other writers in
            await asyncio.sleep(min(max(keep_s / 10, 1), _REMOVE_EVERY_S))

    def _announce(self, job_id: str) -> None:
        """Wakes the requests that wait for this job."""
        if (ended := self._awaited.pop(job_id, None)) is not None:
            ended.set()

    async def _call(self, method: Callable[..., T], *arguments: Any) -> T:
        """Calls a method of the store in a thread. Raises ProblemError if it takes too long."""
        answer = self._threads.run(partial(method, *arguments))
        try:
            return await asyncio.wait_for(answer, _STORE_DEADLINE_S)
        except TimeoutError:
            raise ProblemError("store_unavailable", "The job store is not answering.") from None

    async def counts(self) -> dict[str, int]:
        """The number of jobs that have each status."""
        return await self._call(self._store.counts)

    async def check_ready(self) -> None:
        """Raises ProblemError, with the reason, if jobs cannot be stored or run now."""
        # Anyone may ask /readyz without an API key. So those who ask at once share one trial
        # write, and cannot crowd out the other writers.
        if self._probe is None or self._probe.done():
            self._probe = asyncio.create_task(self._call(self._store.check_writable))
        await asyncio.shield(self._probe)
        if trouble := self._trouble() or await self._runner.trouble():
            raise ProblemError("not_ready", trouble)

    async def submit(self, scenario: SimulateRequest, key: str | None) -> Job:
        """Stores a simulation. A retry with the same idempotency `key` gets the first one's job."""
        return await self._changed(
            self._store.add, seeded(scenario).given(), scenario.seed is None, key
        )

    async def submit_table(self, request: Record, upload: bytes | Path, key: str | None) -> Job:
        """Stores a table, as `submit` does. `request` is from `stored_tasks.checked_request`."""
        return await self._changed(self._store.add, request, False, key, upload)

    async def _changed(self, change: Callable[..., Record], *arguments: Any) -> Job:
        """The job after a change in the store, on which the runner acts at once."""
        record = await self._call(change, *arguments)
        self._runner.wake()
        return as_job(record)

    async def load(self, job_id: str, path: Path | None) -> StoredTable:
        """A table's upload and the parts of it that are solved. A large upload is put at `path`."""
        return await self._call(self._store.load, job_id, path)

    async def request_of(self, job_id: str) -> Record:
        """The job's request as it is stored, which for a table the `Job` does not show."""
        request: Record = (await self._call(self._store.get, job_id))["request"]
        return request

    async def get(self, job_id: str) -> Job:
        return as_job(await self._call(self._store.get, job_id))

    async def wait(self, job: Job, deadline: float) -> Job:
        """The job once it has ended, or at `deadline`, which is a time of `time.monotonic`.

        If the store goes away or the server stops, it is the job as last seen. Raises
        NoSuchJobError if the job is deleted meanwhile.
        """
        waits = time.monotonic() < deadline
        while waits and job.status in UNFINISHED:
            # Listen before looking, or an end between the two would be missed.
            ended = self._awaited.setdefault(job.id, asyncio.Event())
            try:
                job = await self.get(job.id)
            except NoSuchJobError:
                raise
            except ProblemError:
                break
            left = deadline - time.monotonic()
            if job.status not in UNFINISHED or left <= 0 or self._stopping.is_set():
                break
            with suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), min(_POLL_S, left))
        return job

    async def page(self, wanted: JobFilter, before: int | None) -> JobList:
        """One page of jobs, newest first. `before` is the previous page's cursor, as a number."""
        limit = wanted.limit
        kind = wanted.kind or JobKind.SIMULATION
        records = await self._call(self._store.page, wanted.status, limit + 1, before, kind)
        cursor = str(records[limit - 1]["number"]) if len(records) > limit else None
        return JobList(jobs=[as_job(record) for record in records[:limit]], next_cursor=cursor)

    async def cancel(self, job_id: str) -> Job:
        return await self._changed(self._store.cancel, job_id)

    async def delete(self, job_id: str) -> None:
        await self._call(self._store.delete, job_id)
        self._runner.wake()

    async def close(self) -> None:
        if self._removal is not None:
            self._removal.cancel()
        await self._runner.close()
        if self._cluster is not None:
            self._cluster.close()
        self._threads.close()
        self._store.close()
