"""One thread that shares the workers among the jobs, by chunk, and keeps the store up to date."""

import queue
import secrets
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from typing import Any, NamedTuple

from service.jobs.active import ActiveJob, failure
from service.jobs.preparation import Prepared
from service.jobs.records import Record
from service.jobs.store import JobStore
from service.jobs.task import engine, run_chunks
from service.jobs.workers import Workers
from service.models.problems import ProblemError
from service.runtime.log import log

_SYNC_EVERY_S = 1 / 3
_CLAIMS_AT_ONCE = 4  # so that servers which share a store all get some
_LOST_AFTER_S = 60
_CLOSE_WITHIN_S = 5


class _Task(NamedTuple):
    job: ActiveJob
    chunks: range
    sent_at: float


class Runner:
    def __init__(
        self,
        store: JobStore,
        workers: Workers,
        prepare: Callable[[Record], Future[Prepared]],
        count_trials: Callable[[int], None],
        announce_end: Callable[[str], object],
    ) -> None:
        self._store, self._workers, self._owner = store, workers, secrets.token_hex(8)
        self._count_trials, self._announce_end, self._engine = count_trials, announce_end, engine()
        self._executor: Executor | None = None
        self._prepare = prepare
        self._preparing: dict[str, tuple[Record, Future[Prepared]]] = {}
        self._jobs: dict[str, ActiveJob] = {}
        self._unstartable: dict[str, Record] = {}
        self._in_flight: dict[Future[Any], _Task] = {}
        self._on_trial: Future[Any] | None = None
        self._events: queue.SimpleQueue[Future[Any] | None] = queue.SimpleQueue()
        self._stopping, self._next_sync, self._trouble = False, 0.0, ""
        self._frees_memory = False
        self._thread = threading.Thread(target=self._loop, name="runner", daemon=True)
        self._thread.start()

    def wake(self) -> None:
        """Look at the store now: a job was added, cancelled or deleted."""
        self._events.put(None)

    def end_idle_workers(self) -> None:
        """Their memory is needed. The next job starts them again."""
        self._frees_memory = not self._workers.is_shared

    def close(self) -> None:
        self._stopping = True
        self.wake()
        self._thread.join(_CLOSE_WITHIN_S)  # a frozen database may never let go of it
        self._workers.close()

    def _loop(self) -> None:
        while not self._stopping:
            try:
                if time.monotonic() >= self._next_sync:
                    self._sync()
                self._start_prepared()
                self._give_up_on_lost_tasks()
                if self._frees_memory and not self._jobs:
                    self._workers.restart()
                self._frees_memory = False
                self._dispatch()
                with suppress(queue.Empty):
                    self._handle(self._events.get(timeout=_SYNC_EVERY_S))
                    while True:
                        self._handle(self._events.get_nowait())
            except Exception:
                log.exception("The job runner met an error, and goes on.")
                time.sleep(1)
        for _, preparation in self._preparing.values():
            preparation.cancel()
        with suppress(ProblemError):
            self._save(release=True)

    def _sync(self) -> None:
        try:
            self._save()
            room = 0 if self._workers.trouble() else _CLAIMS_AT_ONCE
            claimed = self._store.claim(self._owner, room)
            if len(claimed) == _CLAIMS_AT_ONCE:
                self.wake()
            for record in claimed:
                if record["id"] not in self._jobs and record["id"] not in self._preparing:
                    preparation = self._prepare(record["request"])
                    self._preparing[record["id"]] = (record, preparation)
                    preparation.add_done_callback(self._events.put)
            self._trouble = ""
        except ProblemError as error:
            if error.detail != self._trouble:
                log.warning("%s", error.detail)
            self._trouble = error.detail
        self._next_sync = time.monotonic() + _SYNC_EVERY_S

    def _start_prepared(self) -> None:
        for job_id, (record, preparation) in list(self._preparing.items()):
            if preparation.done():
                del self._preparing[job_id]
                try:
                    self._jobs[job_id] = ActiveJob(record, preparation.result())
                except Exception as error:
                    reason = error.detail if isinstance(error, ProblemError) else repr(error)
                    self._unstartable[job_id] = failure(f"Could not start: {reason}")

    def _save(self, *, release: bool = False) -> None:
        if not (self._jobs or self._preparing or self._unstartable):
            return
        changes = {job.id: job.checkpoint() for job in self._jobs.values() if job.unsaved}
        mine = self._store.save(self._owner, changes | self._unstartable, release=release)
        self._unstartable = {}
        for job_id in self._preparing.keys() - mine:
            self._preparing.pop(job_id)[1].cancel()
            self._announce_end(job_id)
        for job_id in self._jobs.keys() - mine:
            del self._jobs[job_id]
            self._announce_end(job_id)
        for job in self._jobs.values():
            job.unsaved = False

    def _give_up_on_lost_tasks(self) -> None:
        """Neither kind of executor promises that every future ends."""
        for future, (job, chunks, sent_at) in self._in_flight.items():
            if time.monotonic() - sent_at > _LOST_AFTER_S:
                log.warning("Job %s got no answer from a worker in %d s.", job.id, _LOST_AFTER_S)
                self._workers.restart()
                if future is self._on_trial and not self._workers.is_shared:
                    job.count_failure(chunks, f"no answer in {_LOST_AFTER_S} s")
                return

    def _dispatch(self) -> None:
        if (executor := self._workers.executor()) is not self._executor:
            for job, chunks, _ in self._in_flight.values():
                job.retries.append(chunks)
            self._executor, self._in_flight, self._on_trial = executor, {}, None
        if executor is None or self._workers.trouble():
            return
        # A dying worker fails every task in the pool. So a failed task is tried again alone,
        # and only then is a failure held against its job.
        suspect = next(
            (job for job in self._jobs.values() if job.retries and not job.is_over), None
        )
        if suspect is not None and not self._in_flight:
            self._on_trial = self._submit(executor, suspect, suspect.retries.pop())
        if suspect is not None or self._on_trial is not None:
            return
        slots = 2 * self._workers.count
        while len(self._in_flight) < slots:
            waiting = [job for job in self._jobs.values() if job.has_work(4 * slots)]
            if not waiting:
                return
            job = min(waiting, key=lambda job: job.last_served)
            self._submit(executor, job, job.take_chunks(slots))

    def _submit(self, executor: Executor, job: ActiveJob, chunks: range) -> Future[Any]:
        future: Future[Any]
        try:
            future = executor.submit(run_chunks, job.simulation, chunks, self._engine)
        except Exception as error:  # the chunks must not be lost
            future = Future()
            future.set_exception(BrokenExecutor(repr(error)))
        self._in_flight[future] = _Task(job, chunks, time.monotonic())
        future.add_done_callback(self._events.put)
        return future

    def _handle(self, future: Future[Any] | None) -> None:
        if future is None:
            self._next_sync = 0
            return
        if future not in self._in_flight:
            return
        job, chunks, _ = self._in_flight.pop(future)
        was_alone = future is self._on_trial
        if was_alone:
            self._on_trial = None
        if future.cancelled():
            job.retries.append(chunks)
        elif (error := future.exception()) is None:
            tallies, seconds = future.result()
            self._count_trials(sum(tally[0] for tally in tallies))
            job.accept(chunks, tallies, self._workers.task_seconds / max(seconds, 1e-4))
        else:
            job.retries.append(chunks)
            if self._workers.executor() is self._executor:
                if isinstance(error, BrokenExecutor):
                    self._workers.restart()
                if was_alone:
                    job.count_failure(chunks, repr(error))
        if job.is_over:
            self._next_sync = 0
