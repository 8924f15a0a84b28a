"""Where a table is computed: a small one in a thread, a large one in another process.

Parsing and rendering hold the interpreter lock, so in the server they would stall every request.
"""

import asyncio
import contextlib
import gc
from collections.abc import Awaitable, Callable
from concurrent.futures.process import BrokenProcessPool

from starlette.concurrency import run_in_threadpool

from service import limits
from service.allocator import reuse_freed_memory
from service.problems import ProblemError, invalid
from service.processes import has_lost_a_worker, new_pool, stop_pool
from service.tables.tasks import HeavyTableError, Rendered

Task = Callable[..., Rendered]
HasLeft = Callable[[], Awaitable[bool]]

_LIGHT_BYTES = 2**16
_PROCESSES = 2
_NICENESS = 5
_LOOK_EVERY_S = 0.5


def _heavy(task: Task) -> Rendered:
    reuse_freed_memory()
    gc.disable()  # rows hold no cycles, and collecting among so many objects doubles the time
    try:
        return task(light_only=False)
    finally:
        gc.enable()


def _warm_up() -> None:
    """Running this is what imports the evaluator in a new process."""


class _Process:
    """A pool of one, so that it can be ended without harm to another caller's table."""

    def __init__(self) -> None:
        self.pool = new_pool(1, _NICENESS)

    async def run(self, task: Task, has_left: HasLeft) -> Rendered:
        for _ in range(2):
            try:
                return await self._try(task, has_left)
            except BrokenProcessPool:
                await self._replace()
        raise ProblemError(
            "not_ready", "The process for this table died twice, perhaps short of memory. Split it."
        )

    async def _try(self, task: Task, has_left: HasLeft) -> Rendered:
        result = asyncio.wrap_future(self.pool.submit(_heavy, task))
        result.add_done_callback(lambda done: done.cancelled() or done.exception())  # mark as seen
        while not (await asyncio.wait([result], timeout=_LOOK_EVERY_S))[0]:
            if has_lost_a_worker(self.pool):
                raise BrokenProcessPool
            if await has_left():
                await self._replace()
                raise invalid("body", "The connection closed before the reply was ready.")
        return result.result()

    async def _replace(self) -> None:
        old, self.pool = self.pool, new_pool(1, _NICENESS)
        await run_in_threadpool(stop_pool, old)


class TablePool:
    def __init__(self) -> None:
        self._processes = [_Process() for _ in range(_PROCESSES)]
        # Last in, first out: a process starts only once the others are all in use.
        self._idle: asyncio.LifoQueue[_Process] = asyncio.LifoQueue()
        for process in self._processes:
            self._idle.put_nowait(process)
        self._waiting = 0

    def warm_up(self) -> None:
        with contextlib.suppress(BrokenProcessPool):
            self._processes[-1].pool.submit(_warm_up)

    async def run(self, task: Task, body_bytes: int, has_left: HasLeft) -> Rendered:
        if body_bytes <= _LIGHT_BYTES:
            with contextlib.suppress(HeavyTableError):
                return await run_in_threadpool(task, light_only=True)
        if self._waiting >= limits.MAX_WAITING_TABLES:
            raise ProblemError(
                "queue_full", "Too many large tables are waiting. Try again shortly."
            )
        self._waiting += 1
        try:
            process = await self._idle.get()
            try:
                return await process.run(task, has_left)
            finally:
                self._idle.put_nowait(process)
        finally:
            self._waiting -= 1

    def close(self) -> None:
        for process in self._processes:
            stop_pool(process.pool)
