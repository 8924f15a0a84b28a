"""Where a calculation runs. Work of each length has its own lane, so short work passes long work.

The shortest lane is one thread. The others are processes, since NumPy on small arrays, parsing and
writing all hold the interpreter lock, and in the server they would stall every request.
"""

import asyncio
import contextlib
import gc
import math
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from importlib import import_module
from typing import Any, TypeVar

from service.runtime.allocator import reuse_freed_memory
from service.runtime.processes import has_lost_a_worker, new_pool, stop_pool

T = TypeVar("T")
Task = Callable[[float], T]
"""It is told the seconds that its lane allows, and may raise `NeedsLongerError`."""

THREAD_SECONDS, SHORT_SECONDS, MEDIUM_SECONDS = 0.02, 1.0, 8.0
_LOOK_EVERY_S = 0.5
_RETIRE_AFTER_S = 60.0


class NeedsLongerError(Exception):
    """Its one argument is the seconds that the task expects to take."""


class LaneFullError(Exception):
    pass


class ProcessLostError(Exception):
    """The task's process died twice, most likely for lack of memory."""


def _run_apart(task: Task[T], seconds: float) -> T:
    reuse_freed_memory()
    gc.disable()  # rows hold no cycles, and collecting among so many objects doubles the time
    try:
        return task(seconds)
    finally:
        gc.enable()


def _load(module: str) -> None:
    import_module(module)


class _Process:
    """A pool of one, so that it can be ended without harm to another caller's work."""

    def __init__(self, niceness: int) -> None:
        self._niceness, self.pool = niceness, new_pool(1, niceness)
        self.retirement: asyncio.TimerHandle | None = None

    async def run(self, task: Task[T], seconds: float, left: asyncio.Event) -> T:
        for _ in range(2):
            try:
                return await self._try(task, seconds, left)
            except BrokenProcessPool:
                await self.replace()
        raise ProcessLostError

    async def _try(self, task: Task[T], seconds: float, left: asyncio.Event) -> T:
        result = asyncio.wrap_future(self.pool.submit(_run_apart, task, seconds))
        result.add_done_callback(_mark_as_seen)
        while not (await asyncio.wait([result], timeout=_LOOK_EVERY_S))[0]:
            if has_lost_a_worker(self.pool):
                raise BrokenProcessPool
            if left.is_set():
                await self.replace()
                raise asyncio.CancelledError
        return result.result()

    def replace(self) -> asyncio.Future[None]:
        """End the process. The next task starts another."""
        old, self.pool = self.pool, new_pool(1, self._niceness)
        return asyncio.get_running_loop().run_in_executor(None, stop_pool, old)


def _mark_as_seen(done: asyncio.Future[Any]) -> None:
    if not done.cancelled():
        done.exception()


class _Lane:
    def __init__(self, seconds: float, room: int, processes: list[_Process]) -> None:
        self.seconds, self.processes, self._room = seconds, processes, room
        self._thread = None if processes else ThreadPoolExecutor(1, "lane")
        self._idle = list(processes)
        slots = len(processes) or 1
        self._slots = asyncio.Semaphore(slots)
        # Each class of work lets only a few into the lane's own queue, so the classes take turns.
        self._turns: dict[object, asyncio.Semaphore] = defaultdict(lambda: asyncio.Semaphore(slots))

    async def run(self, task: Task[T], work_class: object, tidy: Callable[[], object]) -> T:
        if not self._room:
            raise LaneFullError
        self._room -= 1
        try:
            async with self._turns[work_class]:
                await self._slots.acquire()
                left = asyncio.Event()
                running = asyncio.ensure_future(self._occupy(task, left))
                try:
                    return await asyncio.shield(running)
                except asyncio.CancelledError:
                    left.set()  # the slot stays taken until the work has ended or been ended
                    running.add_done_callback(_mark_as_seen)
                    running.add_done_callback(lambda _: tidy())
                    raise
        finally:
            self._room += 1

    async def _occupy(self, task: Task[T], left: asyncio.Event) -> T:
        try:
            if self._thread is not None:
                return await asyncio.wrap_future(self._thread.submit(task, self.seconds))
            # The first process is preferred: it is running already, and has the fullest cache.
            process = min(self._idle, key=self.processes.index)
            self._idle.remove(process)
            if process.retirement is not None:
                process.retirement.cancel()
            try:
                return await process.run(task, self.seconds, left)
            finally:
                self._idle.append(process)
                if self.seconds > SHORT_SECONDS or process is not self.processes[0]:
                    loop = asyncio.get_running_loop()
                    process.retirement = loop.call_later(_RETIRE_AFTER_S, process.replace)
        finally:
            self._slots.release()


class Lanes:
    def __init__(self, long_processes: int, short_room: int, long_room: int) -> None:
        """The rooms are how many tasks may wait or run in one lane."""
        self._lanes = [
            _Lane(THREAD_SECONDS, short_room, []),
            _Lane(SHORT_SECONDS, short_room, [_Process(niceness=3) for _ in range(2)]),
            _Lane(MEDIUM_SECONDS, long_room, [_Process(6) for _ in range(long_processes)]),
            _Lane(math.inf, long_room, [_Process(9) for _ in range(long_processes)]),
        ]

    def warm_up(self, module: str) -> None:
        """Start the first process, and have it import what its tasks will need."""
        with contextlib.suppress(BrokenProcessPool):
            self._lanes[1].processes[0].pool.submit(_load, module)

    async def run(
        self, task: Task[T], seconds: float, kind: str, tidy: Callable[[], object] = lambda: None
    ) -> T:
        """Run a task that expects to take at least `seconds`. Cancelling this drops the work.

        `tidy` is called once work that was dropped while it ran has come to its end.
        """
        while True:
            lane = next(lane for lane in self._lanes if seconds <= lane.seconds)
            work_class = (kind, round(math.log(max(seconds, 1e-3), 3)))
            try:
                return await lane.run(task, work_class, tidy)
            except NeedsLongerError as longer:
                seconds = longer.args[0]

    def close(self) -> None:
        for lane in self._lanes:
            for process in lane.processes:
                stop_pool(process.pool)
