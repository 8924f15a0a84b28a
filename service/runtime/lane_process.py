"""One process of a lane. It can be ended without harm to another caller's work."""

import asyncio
import contextlib
import gc
import time
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool
from importlib import import_module
from typing import Any, TypeVar

from service.runtime.allocator import reuse_freed_memory
from service.runtime.processes import has_lost_a_worker, new_pool, resident_bytes, stop_pool

T = TypeVar("T")

_LOOK_EVERY_S = 0.05
FRESH_BYTES = 100e6  # replacing a smaller process would gain nothing
_CROWDED_BYTES = 480e6


class ProcessLostError(Exception):
    """The task's process died twice, most likely for lack of memory."""


def _run_apart(task: Callable[[], T]) -> T:
    reuse_freed_memory()
    gc.disable()  # rows hold no cycles, and collecting among so many objects doubles the time
    try:
        return task()
    finally:
        gc.enable()


def _load(module: str) -> None:
    import_module(module)


def mark_as_seen(done: asyncio.Future[Any]) -> None:
    if not done.cancelled():
        done.exception()


class LaneProcess:
    def __init__(self, niceness: int, grace_s: float, while_busy: Callable[[], None]) -> None:
        """Abandoned work may run until it is `grace_s` old, which can save starting anew."""
        self._niceness, self._grace_s, self._while_busy = niceness, grace_s, while_busy
        self._pool = new_pool(1, niceness)
        self._retirement: asyncio.TimerHandle | None = None
        self._warm_with: str | None = None
        self._is_closed = self.is_busy = False

    def keep_warm(self, module: str) -> None:
        """Start now, and again whenever the process is replaced, with `module` imported."""
        self._warm_with = module
        with contextlib.suppress(BrokenProcessPool):
            self._pool.submit(_load, module)

    def retire_after(self, seconds: float) -> None:
        """End the process, unless it gets a task before then."""
        self._retirement = asyncio.get_running_loop().call_later(seconds, self.replace)

    def resident_bytes(self) -> int:
        return resident_bytes(self._pool)

    async def run(self, task: Callable[[], T], left: asyncio.Event) -> T:
        if self._retirement is not None:
            self._retirement.cancel()
        self.is_busy = True
        try:
            for _ in range(2):
                try:
                    return await self._try(task, left)
                except BrokenProcessPool:
                    await self.replace()
            raise ProcessLostError
        finally:
            self.is_busy = False

    async def _try(self, task: Callable[[], T], left: asyncio.Event) -> T:
        if self._is_closed:
            raise asyncio.CancelledError
        end_of_grace = time.monotonic() + self._grace_s
        has_leftovers = self.resident_bytes() > FRESH_BYTES
        result = asyncio.wrap_future(self._pool.submit(_run_apart, task))
        result.add_done_callback(mark_as_seen)
        while not (await asyncio.wait([result], timeout=_LOOK_EVERY_S))[0]:
            if has_lost_a_worker(self._pool):
                raise BrokenProcessPool
            if left.is_set() and time.monotonic() > end_of_grace:
                await self.replace()
                raise asyncio.CancelledError
            if has_leftovers and self.resident_bytes() > _CROWDED_BYTES:
                await self.replace()  # the task needs the room that earlier ones' caches take
                return await self._try(task, left)
            self._while_busy()
        return result.result()

    def replace(self) -> asyncio.Future[None]:
        """End the process. The next task starts another."""
        old, self._pool = self._pool, new_pool(1, self._niceness)
        if self._warm_with is not None and not self._is_closed:
            self.keep_warm(self._warm_with)
        return asyncio.get_running_loop().run_in_executor(None, stop_pool, old)

    def close(self) -> None:
        self._is_closed = True
        stop_pool(self._pool)
