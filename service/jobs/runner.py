"""Takes jobs from the store, runs them, and keeps the store up to date."""

import asyncio
import secrets
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from service.jobs.active import ActiveJob
from service.jobs.records import Record
from service.jobs.store import JobStore
from service.models.problems import ProblemError
from service.runtime.log import log
from service.runtime.threads import DaemonThreads

_SYNC_EVERY_S = 1 / 3
_CLAIMS_AT_ONCE = 4  # so that servers which share a store all get some
_CLOSE_WITHIN_S = 5


class Runner:
    def __init__(
        self,
        store: JobStore,
        job_of: Callable[[Record], ActiveJob],
        can_run: Callable[[], bool],
        announce_end: Callable[[str], object],
    ) -> None:
        self._store, self._owner, self._job_of = store, secrets.token_hex(8), job_of
        self._can_run, self._announce_end = can_run, announce_end
        self._jobs: dict[str, tuple[ActiveJob, asyncio.Task[None]]] = {}
        self._thread = DaemonThreads(1, "runner")  # its own, so that no caller delays a lease
        self._woken, self._is_stopping = asyncio.Event(), False
        self._syncing = asyncio.create_task(self._keep_in_sync())

    def wake(self, *_: object) -> None:
        """Look at the store now: a job was added, cancelled or deleted, or has ended."""
        self._woken.set()

    async def close(self) -> None:
        self._is_stopping = True
        self.wake()
        with suppress(TimeoutError):  # a frozen database may never answer
            await asyncio.wait_for(self._syncing, _CLOSE_WITHIN_S)
        for _, running in self._jobs.values():
            running.cancel()
        self._thread.close()

    async def _keep_in_sync(self) -> None:
        trouble = ""
        while not self._is_stopping:
            self._woken.clear()
            try:
                await self._save()
                await self._claim()
                trouble = ""
            except ProblemError as error:
                if error.detail != trouble:
                    log.warning("%s", trouble := error.detail)
            except Exception:
                log.exception("The job runner met an error, and goes on.")
            with suppress(TimeoutError):
                await asyncio.wait_for(self._woken.wait(), _SYNC_EVERY_S)
        with suppress(ProblemError):
            await self._save(release=True)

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

    async def _save(self, *, release: bool = False) -> None:
        if not self._jobs:
            return
        changed = [job for job, _ in self._jobs.values() if job.is_unsaved]
        changes = {job.id: job.checkpoint() for job in changed}
        for job in changed:
            job.is_unsaved = False
        try:
            save = partial(self._store.save, self._owner, changes, release=release)
            mine = await self._thread.run(save)
        except ProblemError:
            for job in changed:
                job.is_unsaved = True
            raise
        for job in changed:
            job.saved(changes[job.id])
        for job_id in self._jobs.keys() - mine:
            self._jobs.pop(job_id)[1].cancel()
            self._announce_end(job_id)
