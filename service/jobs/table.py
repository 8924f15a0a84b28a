"""Runs a table of scenarios (a batch or a sweep) as a background job.

The job reads its stored request, and cuts the rows into *parts*, each of which a worker process
solves alone. Each solved part goes into the job's next *checkpoint*, which the runner writes to the
database. A job that resumes skips the parts whose rows are stored. No reply is written here: the
route for the result makes one from the stored parts, in whichever format is asked for.
"""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import aclosing, nullcontext
from functools import partial

import numpy as np

from service.evaluation.solving.parts import Part, rows_of
from service.jobs.active import ActiveJob
from service.jobs.records import Record
from service.jobs.store import StoredTable
from service.jobs.stored_tasks import parts_of, restored
from service.jobs.task import engine, on_engine
from service.models.problems import ProblemError
from service.runtime.pool import LONG_SECONDS
from service.runtime.spool import temporary_path
from service.runtime.work import Work, Workers, as_finished

# A part counts as lost after `_LOST_AFTER_S` plus `_TIMES_TOO_SLOW` times its estimated length.
_LOST_AFTER_S = 600
_TIMES_TOO_SLOW = 20
_RETRY_S = 1


class TableJob(ActiveJob):
    def __init__(
        self,
        record: Record,
        here: Workers,
        workers: Workers,
        load: Callable[..., Awaitable[StoredTable]],
        long_tables: asyncio.Semaphore,
    ) -> None:
        """`record` is the job's row in the database.

        The table is read `here`, in the local pool, and its parts run on `workers`, which may be a
        cluster. `load` fetches its upload and its solved parts. `long_tables` limits how many long
        tables run at once, since each holds its parts in memory.
        """
        super().__init__(record)
        self._here = here
        self._workers = workers
        self._load = load
        self._place = long_tables if self._request["seconds"] > LONG_SECONDS else nullcontext()
        self._waiting: dict[int, Part] = {}
        """The parts that are not solved yet, by the index of their first row."""
        self._unsaved_parts: list[bytes] = []
        self._total_seconds = 0.0
        self._starts_over = not self._resumes
        """Whether the next checkpoint is to delete any stored parts, which other code made."""

    async def _work(self) -> None:
        async with self._place:
            await self._read()
            self._begin()
            works = map(self._work_for, list(self._waiting.values()))
            async with aclosing(as_finished(self._workers, works)) as parts:
                async for solved in parts:
                    del self._waiting[rows_of(solved)[0]]
                    self._unsaved_parts.append(solved)
                    self.is_unsaved = True

    async def _read(self) -> None:
        """Loads the table, cuts it into parts, and finds those that are still to be solved."""
        with temporary_path() as path:
            while True:
                try:
                    stored = await self._load(self.id, path)
                    break
                except ProblemError:  # the store is away, or the disk is full
                    await asyncio.sleep(_RETRY_S)
            task = restored(self._request, stored.upload)
            work = Work(partial(parts_of, task), task.least_seconds(), "preparation")
            parts = await self._here.run(work)
        is_done = np.zeros(self._request["rows"], dtype=np.bool_)
        for solved in stored.parts if self._resumes else ():
            is_done[rows_of(solved)] = True
        self._total_seconds = sum(part.seconds for part in parts)
        self._waiting = {part.rows[0]: part for part in parts if not is_done[part.rows].all()}

    def _work_for(self, part: Part) -> Work[bytes]:
        lost_after_s = _LOST_AFTER_S + _TIMES_TOO_SLOW * part.seconds
        return Work(
            partial(on_engine, engine(), part.solve), part.seconds, self.id, True, lost_after_s
        )

    def _amounts(self) -> tuple[float, float]:
        left = sum(part.seconds for part in self._waiting.values())
        return max(self._total_seconds - left, 0), self._total_seconds

    def _found(self) -> Record:
        rows_done = self._request["rows"] - sum(part.rows.size for part in self._waiting.values())
        parts = {"parts": list(self._unsaved_parts), "starts_over": self._starts_over}
        return {"result": {"rows_done": rows_done}} | parts

    def saved(self, checkpoint: Record) -> None:
        """Forgets the parts that are now stored. Those solved during the write stay unsaved."""
        del self._unsaved_parts[: len(checkpoint.get("parts", ()))]
        self._starts_over = False
