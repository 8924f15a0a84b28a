"""The processes in which all work runs: single requests, tables and the parts of jobs alike.

They are processes because NumPy on small arrays, parsing and writing all hold the interpreter lock,
and in the server they would stall every request. They have the server's own priority: at a lower
one they would starve on a busy host.

A `Work` is a function with an estimate of its *length* in seconds. It must get a *place* before it
runs, and the places limit how much runs at once. Each class of length has its own places. So do the
*parts*, which are the pieces into which a long table or a simulation is cut. The shortest work runs
in a thread of the server instead of a process.

A place is not a process. Work that has one takes an idle worker, or starts a new one. Workers keep
*caches* of what they have computed, so the pool reuses them, and ends them if memory is short.
"""

import asyncio
import contextlib
import time
from bisect import bisect_left
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from service.runtime.work import MOST_ATTEMPTS, Turns, Work, WorkLostError
from service.runtime.worker import Worker, WorkerEndedError

T = TypeVar("T")

# These are the upper ends of the classes of length. A fourth class holds all longer work.
LENGTHS_S = THREAD_SECONDS, _, LONG_SECONDS = 0.02, 1.0, 8.0
# Work of up to 1 s has so many places, and as many workers stay however long they are idle.
_SHORT_PLACES = _KEPT_WARM = 2
_LOOK_EVERY_S = 0.05
# Cancelled work may go on until it has run this long. If it ends by then, its worker is kept.
_GRACE_S = 1.5
_RETIRE_AFTER_S = 60.0
# This is the memory for all workers together on two cores, which with the server keeps the service
# below 800 MB. It grows with the places. It is also the limit for one worker that had caches.
_TIGHT_BYTES = 500e6
_FRESH_BYTES = 110e6  # a smaller process holds no caches


class _CachesInTheWayError(Exception):
    """The pool ended a worker, since its task needs the room that its caches took."""


class Pool:
    """Work of each length has places of its own, and so short work passes long work."""

    part_seconds = 0.2

    def __init__(self, places: int, module: str) -> None:
        """`places` is how many parts may run at once. Each worker imports `module` as it starts."""
        self.places = places
        self._module = module
        self._thread = ThreadPoolExecutor(1, "quick")
        self._for_parts = Turns(places)
        # Work that is no part has places by its length: up to each of `LENGTHS_S`, and beyond.
        self._by_length = [Turns(count) for count in (1, _SHORT_PLACES, *[max(places // 2, 1)] * 2)]
        self._workers: list[Worker] = []
        self._idle_since: dict[Worker, float] = {}
        self._is_closed = False

    def warm_up(self) -> None:
        """Starts one worker ahead of any work, unless enough are running."""
        if len(self._workers) < min(_KEPT_WARM, self.places) and not self._is_closed:
            self._idle_since[self._start()] = time.monotonic()

    async def run(self, work: Work[T]) -> T:
        """Waits for a place, and returns what the work's task returns, or raises what it raises.

        Work whose worker dies or gives no answer in time is run again. After `MOST_ATTEMPTS` such
        failures, this raises WorkLostError.
        """
        length = bisect_left(LENGTHS_S, work.seconds)
        async with (self._for_parts if work.is_part else self._by_length[length]).place(work.owner):
            if work.seconds <= THREAD_SECONDS and not work.is_part:
                return await asyncio.wrap_future(self._thread.submit(work.task))
            return await self._run_in_a_worker(work)

    async def _run_in_a_worker(self, work: Work[T]) -> T:
        failures = 0
        needs_fresh = False
        while failures < MOST_ATTEMPTS:
            try:
                return await self._attempt(work, needs_fresh)
            except _CachesInTheWayError:
                needs_fresh = True  # a fresh worker has no caches, so this happens only once
            except WorkerEndedError:
                failures += 1
                reason = "its process ended, perhaps short of memory"
            except TimeoutError:
                failures += 1
                reason = work.no_answer
        raise WorkLostError(reason)

    async def _attempt(self, work: Work[T], needs_fresh: bool) -> T:
        """Runs the work once, and watches its time and the workers' memory meanwhile.

        The worker is kept if the task has returned or raised, and is killed otherwise.
        """
        if self._is_closed:
            raise asyncio.CancelledError
        worker = self._start() if needs_fresh else self._take()
        start = time.monotonic()
        has_caches = not needs_fresh and worker.resident_bytes() > _FRESH_BYTES
        result = asyncio.wrap_future(worker.submit(work.task))
        # Reading the exception keeps asyncio from logging it if the work has been abandoned.
        result.add_done_callback(lambda _: result.cancelled() or result.exception())
        try:
            while not (await asyncio.wait([result], timeout=_LOOK_EVERY_S))[0]:
                if time.monotonic() - start > work.lost_after_s:
                    raise TimeoutError
                if has_caches and worker.resident_bytes() > _TIGHT_BYTES:
                    raise _CachesInTheWayError
                self._free_memory()
            return result.result()
        except asyncio.CancelledError:
            await asyncio.wait([result], timeout=max(start + _GRACE_S - time.monotonic(), 0))
            raise
        finally:
            is_sound = result.done() and not isinstance(result.exception(), WorkerEndedError)
            self._release(worker) if is_sound else self._stop(worker)

    def _take(self) -> Worker:
        """The oldest idle worker, which has the fullest caches; or a new one."""
        for worker in [one for one in self._workers if one in self._idle_since]:
            if worker.is_alive:
                del self._idle_since[worker]
                return worker
            self._stop(worker)
        return self._start()

    def _start(self) -> Worker:
        self._workers.append(Worker(self._module))
        return self._workers[-1]

    def _release(self, worker: Worker) -> None:
        """Marks a worker as idle. Unless it is one of the oldest, it may be retired later."""
        if worker in self._workers:
            since = self._idle_since[worker] = time.monotonic()
            if worker not in self._workers[:_KEPT_WARM]:
                asyncio.get_running_loop().call_later(_RETIRE_AFTER_S, self._retire, worker, since)

    def _retire(self, worker: Worker, idle_since: float) -> None:
        """Ends a worker that has had no work since `idle_since`.

        The last idle worker stays, for short work that comes while the others are busy.
        """
        if self._idle_since.get(worker) == idle_since:
            self._stop(worker) if len(self._idle_since) > 1 else self._release(worker)

    def _stop(self, worker: Worker) -> None:
        self._idle_since.pop(worker, None)
        with contextlib.suppress(ValueError):  # it was stopped already
            self._workers.remove(worker)
            worker.stop()

    def _free_memory(self) -> None:
        """Ends idle workers, largest first, while all the workers together hold too much memory."""
        sizes = {worker: worker.resident_bytes() for worker in self._workers}
        room = _TIGHT_BYTES * max(self.places / 2, 1) - sum(sizes.values())
        for worker in sorted(self._idle_since, key=sizes.__getitem__, reverse=True):
            if room < 0:
                room += sizes[worker]
                self._stop(worker)

    def close(self) -> None:
        self._is_closed = True
        for worker in list(self._workers):
            self._stop(worker)
