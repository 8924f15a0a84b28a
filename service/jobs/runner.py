"""Takes jobs from the store, runs them, and keeps the store up to date."""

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
    def __init__(
        self,
        store: JobStore,
        job_of: Callable[[Record], ActiveJob],
        can_run: Callable[[], bool],
        announce_end: Callable[[str], object],
    ) -> None:
        self._store = store
        self._owner = secrets.token_hex(8)
        self._job_of = job_of
        self._can_run = can_run
        self._announce_end = announce_end
        self._jobs: dict[str, tuple[ActiveJob, asyncio.Task[None]]] = {}
        self._thread = DaemonThreads(1, "runner")  # its own, so that no caller delays a lease
        self._woken = asyncio.Event()
        self._is_stopping = False
        self._refusals = Refusals()
        self._trouble: str | None = None
        self._round_began = time.monotonic()
        self._round_ended = asyncio.Event()
        self._syncing = asyncio.create_task(self._keep_in_sync())

    def wake(self, *_: object) -> None:
        """Look at the store now: a job was added, cancelled or deleted, or has ended."""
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
        """One round. Returns what went wrong in it."""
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
        room = _CLAIMS_AT_ONCE if self._can_run() else 0
        claimed = await self._thread.run(partial(self._store.claim, self._owner, room))
        if len(claimed) == _CLAIMS_AT_ONCE:
            self.wake()
        for record in claimed:
            if record["id"] not in self._jobs:
                job = self._job_of(record)
                self._jobs[job.id] = job, (running := asyncio.create_task(job.run()))
                running.add_done_callback(self.wake)

    async def _save(self) -> None:
        changed = [job for job, _ in self._jobs.values() if job.is_unsaved]
        try:
            await self._write(changed)
        except Exception:
            if not changed:
                raise
            await self._save_each(changed)

    async def _save_each(self, jobs: list[ActiveJob]) -> None:
        """So that a checkpoint which cannot be stored holds up no other."""
        await self._renew_leases()
        for job in jobs:
            try:
                await self._write([job])
            except Exception as error:
                await self._renew_leases()
                if job.id in self._jobs:
                    self._refusals.note(job, error)

    async def _renew_leases(self) -> None:
        """If even that fails, the store is at fault, and no job is."""
        try:
            await self._write([])
        except ProblemError:
            self._refusals.forget_all()
            raise

    async def _give_up_one(self) -> None:
        """Only one in a round, since the room that it frees may be enough for the others."""
        if (refusal := self._refusals.next_to_give_up()) is not None:
            job_id = refusal.job.id
            await self._thread.run(partial(self._store.give_up, self._owner, job_id, refusal.error))
            log.warning("Job %s failed. %s", job_id, refusal.error)
            self._drop(job_id)

    async def _write(self, jobs: list[ActiveJob], *, release: bool = False) -> None:
        """The checkpoints of `jobs` and all the leases, in one transaction."""
        if not self._jobs:
            return
        changes = {job.id: job.checkpoint() for job in jobs}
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
        for job_id in self._jobs.keys() - mine:
            self._drop(job_id)

    def _drop(self, job_id: str) -> None:
        self._jobs.pop(job_id)[1].cancel()
        self._refusals.forget(job_id)
        self._announce_end(job_id)
