"""A piece of work, and how it waits for its turn wherever it is to run."""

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
    seconds: float
    """About how long it takes."""
    owner: Hashable
    """Owners take turns."""
    is_part: bool = False
    """It is one of many, of a table or a simulation."""
    lost_after_s: float = math.inf

    @property
    def no_answer(self) -> str:
        """Why an attempt failed that outlasted `lost_after_s`."""
        return f"no answer in {self.lost_after_s:g} s"


class WorkLostError(Exception):
    """Each attempt ended its worker, or got no answer."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"failed {MOST_ATTEMPTS} times: {reason}")


class Workers(Protocol):
    part_seconds: float
    """Long enough to hide the hand-over, short enough for cancelling and for fairness."""

    @property
    def places(self) -> int:
        """How many parts can be under way at once."""

    async def run(self, work: Work[T]) -> T:
        """Cancelling this drops the work."""


async def as_finished(workers: Workers, parts: Iterator[Work[T]]) -> AsyncGenerator[T, None]:
    """The results of `parts`, in any order. Only enough are taken to keep the workers busy."""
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
    """A semaphore at which owners take turns. One that has just come goes before the others."""

    def __init__(self, places: int) -> None:
        self.places = places
        self.taken = 0
        self._count = itertools.count(1)
        self._waiting: dict[Hashable, deque[asyncio.Future[None]]] = {}
        self._last_turn: dict[Hashable, int] = {}

    @asynccontextmanager
    async def place(self, owner: Hashable) -> AsyncIterator[None]:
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
        while self.taken < self.places and self._waiting:
            owner = min(self._waiting, key=lambda one: self._last_turn.get(one, 0))
            admitted = self._waiting[owner].popleft()
            self._last_turn[owner] = next(self._count)
            if not self._waiting[owner]:
                del self._waiting[owner], self._last_turn[owner]
            if not admitted.cancelled():
                self.taken += 1
                admitted.set_result(None)
