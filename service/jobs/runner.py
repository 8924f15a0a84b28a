"""Takes background jobs from the store, runs them, and keeps the store up to date.

The *store* is the database of jobs. Several servers may share it, and each has one `Runner`. A job
goes through these steps:

1. A route adds it to the store as `queued`.
2. A runner *claims* it, and so gets its *lease*: the sole right to run it for the next few seconds.
3. While it runs, the runner renews the lease and stores its *checkpoints*. A checkpoint holds the
   job's status, its progress and what it has found, from which any runner can resume it.
4. Its last checkpoint says `succeeded` or `failed`, unless a caller cancels or deletes it first.
   The runner then drops it.

A runner that closes releases its leases, and those of one that dies lapse. Either way, its jobs can
be claimed again.

The runner works in *rounds*, about three a second. Each saves checkpoints, renews the leases and
claims new jobs. A *refusal* is a checkpoint that could not be written although the leases could. A
job whose refusals go on for too long is *given up*, which means that it fails.
"""

import asyncio
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from service.jobs.active import ActiveJob
from service.jobs.records import Record
from service.jobs.refusals import Refusals
from service.jobs.store import JobStore
from service.models.problems import ProblemError
from service.runtime.log import log
from service.runtime.threads import DaemonThreads

_SYNC_EVERY_S = 1 / 3
_CLAIMS_AT_ONCE = 4  # so that servers which share a store all get some
_CLOSE_WITHIN_S = 5
_STUCK_AFTER_S = 15  # longer than a round whose writes all wait for their time limit
_FRESH_NEWS_WITHIN_S = 1  # a sound round ends well within this


class Runner:
    """Runs one server's share of the jobs, from when it is made until `close`."""

    def __init__(
        self,
        store: JobStore,
        job_of: Callable[[Record], ActiveJob],
        can_run: Callable[[], bool],
        announce_end: Callable[[str], object],
    ) -> None:
        """Starts the rounds on the running event loop.

        Args:
            store: Holds the jobs.
            job_of: Makes the job that can be run from a claimed job's row in the store.
            can_run: Says whether there are workers for jobs. While there are none, no job is
                claimed, and those that were keep their leases.
            announce_end: Is called with the id of each job that is dropped, so that requests which
                wait for it can look again. The job has ended, is deleted, or has another runner.
        """
        self._store = store
        self._owner = secrets.token_hex(8)
        """The name under which this runner holds its leases."""
        self._job_of = job_of
        self._can_run = can_run
        self._announce_end = announce_end
        self._jobs: dict[str, tuple[ActiveJob, asyncio.Task[None]]] = {}
        # The runner has a thread of its own, so that no request's call delays a lease's renewal.
        self._thread = DaemonThreads(1, "runner")
        self._woken = asyncio.Event()
        self._is_stopping = False
        self._refusals = Refusals()
        self._trouble: str | None = None
        self._round_began = time.monotonic()
        self._round_ended = asyncio.Event()
        self._syncing = asyncio.create_task(self._keep_in_sync())

    def wake(self, *_: object) -> None:
        """Has the next round start at once, since a job was added, cancelled, deleted or ended."""
        self._woken.set()

    async def trouble(self) -> str | None:
        """Why jobs make no progress in the store, if that is so."""
        if self._trouble:  # it may have been mended since the last round
            with suppress(TimeoutError):
                await asyncio.wait_for(self._round_ended.wait(), _FRESH_NEWS_WITHIN_S)
        if time.monotonic() - self._round_began > _STUCK_AFTER_S:
            return "The job store is not answering the job runner. Jobs are waiting."
        return self._trouble

    async def close(self) -> None:
        """Saves what it can, releases the leases for another runner, and stops the jobs here."""
        self._is_stopping = True
        self.wake()
        with suppress(TimeoutError):  # a frozen database may never answer
            await asyncio.wait_for(self._syncing, _CLOSE_WITHIN_S)
        for _, running in self._jobs.values():
            running.cancel()
        self._thread.close()

    async def _keep_in_sync(self) -> None:
        while not self._is_stopping:
            self._woken.clear()
            self._round_began = time.monotonic()
            trouble = await self._sync()
            if trouble and trouble != self._trouble:
                log.warning("%s", trouble)
            self._trouble = trouble
            self._round_ended.set()
            self._round_ended.clear()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._woken.wait(), _SYNC_EVERY_S)
        with suppress(ProblemError):
            await self._save()
            await self._write([], release=True)

    async def _sync(self) -> str | None:
        """Does one round, and returns what went wrong in it, if anything did."""
        try:
            await self._save()
            await self._claim()
            await self._give_up_one()
        except ProblemError as error:
            return error.detail
        except Exception:
            log.exception("The job runner met an error, and goes on.")
            return "The job runner met an error. The log says why."
        return self._refusals.trouble()

    async def _claim(self) -> None:
        """Claims and starts a few jobs. After a full batch, the next round follows at once."""
        # `room` is the number of jobs to take. With 0, `claim` takes none but still reads the
        # store, so that a round reports an unusable store even when it has nothing to save.
        room = _CLAIMS_AT_ONCE if self._can_run() else 0
        claimed = await self._thread.run(partial(self._store.claim, self._owner, room))
        if len(claimed) == _CLAIMS_AT_ONCE:
            self.wake()
        for record in claimed:
            # A job whose lease has lapsed can be claimed again while it still runs here.
            if record["id"] not in self._jobs:
                job = self._job_of(record)
                self._jobs[job.id] = job, (running := asyncio.create_task(job.run()))
                running.add_done_callback(self.wake)

    async def _save(self) -> None:
        """Renews the leases and stores the new checkpoints: together, or else one by one."""
        changed = [job for job, _ in self._jobs.values() if job.is_unsaved]
        try:
            await self._write(changed)
        except Exception:
            if not changed:
                raise
            await self._save_each(changed)

    async def _save_each(self, jobs: list[ActiveJob]) -> None:
        """Stores each checkpoint apart, so that one which is refused holds up no other."""
        await self._renew_leases()
        for job in jobs:
            try:
                await self._write([job])
            except Exception as error:
                # This raises if the whole store has failed, which is no refusal of this job.
                await self._renew_leases()
                if job.id in self._jobs:
                    self._refusals.note(job, error)

    async def _renew_leases(self) -> None:
        """Writes the leases alone. If even that fails, the store is at fault, and no job is."""
        try:
            await self._write([])
        except ProblemError:
            self._refusals.forget_all()
            raise

    async def _give_up_one(self) -> None:
        """Fails a job whose checkpoints have been refused for too long, if there is one.

        Only one fails in a round, since the disk space that it frees may be enough for the others.
        """
        if (refusal := self._refusals.next_to_give_up()) is not None:
            job_id = refusal.job.id
            await self._thread.run(partial(self._store.give_up, self._owner, job_id, refusal.error))
            log.warning("Job %s failed. %s", job_id, refusal.error)
            self._drop(job_id)

    async def _write(self, jobs: list[ActiveJob], *, release: bool = False) -> None:
        """Stores the checkpoints of `jobs` and renews all the leases, in one transaction.

        With `release`, the leases end instead. Jobs that are no longer this runner's are dropped.
        """
        if not self._jobs:
            return
        changes = {job.id: job.checkpoint() for job in jobs}
        # The flag is cleared before the write, so that progress made during it sets it again.
        for job in jobs:
            job.is_unsaved = False
        try:
            save = partial(self._store.save, self._owner, changes, release=release)
            mine = await self._thread.run(save)
        except Exception:
            for job in jobs:
                job.is_unsaved = True
            raise
        for job in jobs:
            job.saved(changes[job.id])
            self._refusals.forget(job.id)
        # `save` returned the ids of the unfinished jobs that this runner still owns. Any other has
        # stored its ending, was cancelled or deleted, or went to another runner as a lease lapsed.
        for job_id in self._jobs.keys() - mine:
            self._drop(job_id)

    def _drop(self, job_id: str) -> None:
        """Stops running a job here. It changes nothing in the store."""
        self._jobs.pop(job_id)[1].cancel()
        self._refusals.forget(job_id)
        self._announce_end(job_id)
