"""Where a table is computed: a small one in a thread, a large one in another process.

Parsing and rendering hold the interpreter lock, so in the server they would stall every request.
"""

import asyncio
import contextlib
import gc
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from starlette.concurrency import run_in_threadpool

from service import limits
from service.problems import ProblemError
from service.processes import new_pool, stop_pool
from service.tables.tasks import HeavyTableError, Rendered

_LIGHT_BYTES = 2**16
_PROCESSES = 2
_NICENESS = 5


def _heavy(task: Callable[..., Rendered], *arguments: Any) -> Rendered:
    gc.disable()  # rows hold no cycles, and collecting among so many objects doubles the time
    try:
        return task(*arguments, light_only=False)
    finally:
        gc.enable()


def _warm_up() -> None:
    """Running this is what imports the evaluator in a new process."""


class TablePool:
    def __init__(self) -> None:
        self._pool = new_pool(_PROCESSES, _NICENESS)
        self._waiting = 0

    def warm_up(self) -> None:
        with contextlib.suppress(BrokenProcessPool):
            self._pool.submit(_warm_up)

    async def run(self, size: int, task: Callable[..., Rendered], *arguments: Any) -> Rendered:
        if size <= _LIGHT_BYTES:
            with contextlib.suppress(HeavyTableError):
                return await run_in_threadpool(task, *arguments, light_only=True)
        if self._waiting >= limits.MAX_WAITING_TABLES:
            raise ProblemError(
                "queue_full", "Too many large tables are waiting. Try again shortly."
            )
        self._waiting += 1
        try:
            return await self._run_heavy(task, *arguments)
        finally:
            self._waiting -= 1

    async def _run_heavy(self, task: Callable[..., Rendered], *arguments: Any) -> Rendered:
        for _ in range(2):
            pool = self._pool
            try:
                return await asyncio.wrap_future(pool.submit(_heavy, task, *arguments))
            except BrokenProcessPool:
                if pool is self._pool:
                    self._pool = new_pool(_PROCESSES, _NICENESS)
                    pool.shutdown(wait=False)
        raise ProblemError(
            "not_ready", "The process for this table died twice, perhaps short of memory. Split it."
        )

    def close(self) -> None:
        stop_pool(self._pool)
