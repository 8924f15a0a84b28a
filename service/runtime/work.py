"""Describes a piece of work, and how it waits for its turn wherever it is to run.

`Workers` is what runs a `Work`: the local pool of processes (`service.runtime.pool`) or a Dask
cluster (`service.jobs.cluster`). Both have a limited number of *places*, and work holds one while
it runs. `Turns` shares the places fairly among the *owners* of the waiting work, such as background
jobs or kinds of request. A *part* is one of the pieces into which a table or a simulation is cut.
"""

import asyncio
import itertools
import math
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Hashable, Iterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

T = TypeVar("T")

MOST_ATTEMPTS = 3


@dataclass(frozen=True)
class Work(Generic[T]):
    task: Callable[[], T]
    """It may be pickled for another process, and be run again if an attempt is lost."""
    seconds: float
    """About how long it takes."""
    owner: Hashable
    """Whose work it is. Owners take turns, so that one with much work holds up no other."""
    is_part: bool = False
    """Whether it is one of the many pieces of a table or a simulation."""
    lost_after_s: float = math.inf
    """An attempt that gives no answer within this time counts as failed."""

    @property
    def no_answer(self) -> str:
        """Why an attempt failed that outlasted `lost_after_s`."""
        return f"no answer in {self.lost_after_s:g} s"


class WorkLostError(Exception):
    """Each attempt ended its worker or got no answer, or, on a Dask cluster, raised an error."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"failed {MOST_ATTEMPTS} times: {reason}")


class Workers(Protocol):
    part_seconds: float
    """How long a simulation's part should take.

    It is long enough to hide the cost of handing it over, and short enough for prompt cancelling
    and for fairness.
    """

    @property
    def places(self) -> int:
        """How many parts can be under way at once."""

    async def run(self, work: Work[T]) -> T:
        """Returns the result of the work's task. Cancelling this drops the work."""


async def as_finished(workers: Workers, parts: Iterator[Work[T]]) -> AsyncGenerator[T, None]:
    """Yields the results of `parts` as they finish. Closing it cancels those that are under way.

    Parts are taken from the iterator only as needed, up to two for each place, which keeps the
    workers busy.
    """
    running: set[asyncio.Future[T]] = set()
    try:
        while True:
            room = max(2 * max(workers.places, 1) - len(running), 0)
            running |= {
                asyncio.ensure_future(workers.run(w)) for w in itertools.islice(parts, room)
            }
            if not running:
                return
            for ended in (await asyncio.wait(running, return_when=asyncio.FIRST_COMPLETED))[0]:
                running.remove(ended)
                yield ended.result()
    finally:
        for left in running:
            left.cancel()


class Turns:
    """A semaphore at which owners take turns. An owner with no other work waiting goes first."""

    def __init__(self, places: int) -> None:
        self.places = places
        self.taken = 0
        self._count = itertools.count(1)
        self._waiting: dict[Hashable, deque[asyncio.Future[None]]] = {}
        self._last_turn: dict[Hashable, int] = {}

    @asynccontextmanager
    async def place(self, owner: Hashable) -> AsyncIterator[None]:
        """Waits for a turn of `owner`, and holds a place until the block ends."""
        admitted = asyncio.get_running_loop().create_future()
        self._waiting.setdefault(owner, deque()).append(admitted)
        self._admit()
        try:
            await admitted
            yield
        finally:
            if not admitted.cancelled():
                self.taken -= 1
                self._admit()

    def resize(self, places: int) -> None:
        self.places = places
        self._admit()

    def _admit(self) -> None:
        """Gives each free place to the waiting owner whose last turn is longest ago."""
        while self.taken < self.places and self._waiting:
            owner = min(self._waiting, key=lambda one: self._last_turn.get(one, 0))
            admitted = self._waiting[owner].popleft()
            self._last_turn[owner] = next(self._count)
            if not self._waiting[owner]:
                del self._waiting[owner], self._last_turn[owner]
            if not admitted.cancelled():
                self.taken += 1
                admitted.set_result(None)
