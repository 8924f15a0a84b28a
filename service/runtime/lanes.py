"""Where a calculation runs. Work of each length has its own lane, so short work passes long work.

The shortest lane is one thread. The others are processes, since NumPy on small arrays, parsing and
writing all hold the interpreter lock, and in the server they would stall every request.
"""

import asyncio
import math
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from service.runtime.lane_process import FRESH_BYTES, LaneProcess, mark_as_seen

T = TypeVar("T")
Task = Callable[[float], T]
"""It is told the seconds that its lane allows, and may raise `NeedsLongerError`."""

THREAD_SECONDS, SHORT_SECONDS, MEDIUM_SECONDS = 0.02, 1.0, 8.0
_RETIRE_AFTER_S = 60.0
# For all lanes together, on two cores. The service then stays below 800 MB: in the first case with
# the server and two simulation workers, and in the second with the server alone.
_TIGHT_BYTES, _MOST_BYTES = 420e6, 600e6


class NeedsLongerError(Exception):
    """Its one argument is the seconds that the task expects to take."""


class LaneFullError(Exception):
    pass


class _Lane:
    def __init__(self, seconds: float, room: int, processes: list[LaneProcess]) -> None:
        self.seconds, self.processes, self._room = seconds, processes, room
        self._thread = None if processes else ThreadPoolExecutor(1, "lane")
        slots = len(processes) or 1
        self._slots = asyncio.Semaphore(slots)
        # Each class of work lets only a few into the lane's own queue, so the classes take turns.
        self._turns: dict[object, asyncio.Semaphore] = defaultdict(lambda: asyncio.Semaphore(slots))

    async def run(
        self, task: Task[T], work_class: object, tidy: Callable[[], object], places: int
    ) -> T:
        if self._room < places:
            raise LaneFullError
        self._room -= places
        try:
            async with self._turns[work_class]:
                await self._slots.acquire()
                left = asyncio.Event()
                running = asyncio.ensure_future(self._occupy(task, left))
                try:
                    return await asyncio.shield(running)
                except asyncio.CancelledError:
                    left.set()  # the slot stays taken until the work has ended or been ended
                    running.add_done_callback(mark_as_seen)
                    running.add_done_callback(lambda _: tidy())
                    raise
        finally:
            self._room += places

    async def _occupy(self, task: Task[T], left: asyncio.Event) -> T:
        try:
            if self._thread is not None:
                return await asyncio.wrap_future(self._thread.submit(task, self.seconds))
            # The first process is preferred: it is running already, and has the fullest cache.
            process = next(process for process in self.processes if not process.is_busy)
            try:
                return await process.run(partial(task, self.seconds), left)
            finally:
                if self.seconds > SHORT_SECONDS or process is not self.processes[0]:
                    process.retire_after(_RETIRE_AFTER_S)
        finally:
            self._slots.release()


class Lanes:
    def __init__(self, long_processes: int, short_room: int, long_room: int) -> None:
        """The rooms are how many tasks may wait or run in one lane."""

        def processes(count: int, niceness: int, grace_s: float = 0) -> list[LaneProcess]:
            return [LaneProcess(niceness, grace_s, self._free_memory) for _ in range(count)]

        self._lanes = [
            _Lane(THREAD_SECONDS, short_room, []),
            _Lane(SHORT_SECONDS, short_room, processes(2, niceness=3, grace_s=2 * SHORT_SECONDS)),
            _Lane(MEDIUM_SECONDS, long_room, processes(long_processes, niceness=6)),
            _Lane(math.inf, long_room, processes(long_processes, niceness=9)),
        ]
        self._processes = [process for lane in self._lanes for process in lane.processes]
        self._scale = long_processes
        self.when_short_of_memory: Callable[[], None] = lambda: None

    def warm_up(self, module: str) -> None:
        """Start the first process, and have it import what its tasks will need."""
        self._processes[0].keep_warm(module)

    async def run(
        self,
        task: Task[T],
        seconds: float,
        kind: str,
        tidy: Callable[[], object] = lambda: None,
        *,
        may_refuse: bool = True,
    ) -> T:
        """Run a task that expects to take at least `seconds`. Cancelling this drops the work.

        `tidy` is called once work that was dropped while it ran has come to its end. Work that may
        not be refused takes none of a lane's room.
        """
        while True:
            lane = next(lane for lane in self._lanes if seconds <= lane.seconds)
            work_class = (kind, round(math.log(max(seconds, 1e-3), 3)))
            try:
                return await lane.run(task, work_class, tidy, places=int(may_refuse))
            except NeedsLongerError as longer:
                seconds = longer.args[0]

    def _free_memory(self) -> None:
        """Idle processes hold only caches, and give way as the busy ones grow."""
        first, *others = self._processes
        sizes = {process: process.resident_bytes() for process in self._processes}
        if sum(sizes.values()) > self._scale * _TIGHT_BYTES:
            self.when_short_of_memory()
            for process in others:
                if sizes[process] and not process.is_busy:
                    process.replace()
                    sizes[process] = 0
        # The first goes last, since short work is quick only while that one is warm.
        is_full = sum(sizes.values()) > self._scale * _MOST_BYTES
        if is_full and not first.is_busy and sizes[first] > FRESH_BYTES:
            first.replace()

    def close(self) -> None:
        for process in self._processes:
            process.close()
