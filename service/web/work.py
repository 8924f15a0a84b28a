"""Runs a request's work in the pool, for as long as the caller is there and the service is up.

The *pool*, of `service.runtime`, has the workers. Each piece of work comes with an estimate of its
seconds, which puts it in one of four classes of *length*, divided by `LENGTHS_S`. Each class admits
only so many requests, and refuses the rest with a 503. A route calls `run_for`.
"""

import asyncio
import math
from bisect import bisect_left
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from fastapi import Request

from service.models import limits
from service.models.problems import ProblemError, invalid
from service.runtime.pool import LENGTHS_S, Pool
from service.runtime.work import Work, WorkLostError
from service.web.replies import stopping

T = TypeVar("T")


class Callers:
    """The requests that wait for the pool. Those of each length have their own limit."""

    def __init__(self, pool: Pool) -> None:
        self.pool = pool
        self._room = [limits.MAX_WAITING_SEARCHES] * 2 + [limits.MAX_WAITING_TABLES] * 2

    @contextmanager
    def admitted(self, seconds: float) -> Iterator[None]:
        """Holds a place among the requests of this length, or raises `queue_full`."""
        if not self._room[length := bisect_left(LENGTHS_S, seconds)]:
            raise ProblemError("queue_full", "Too much work is waiting. Try again shortly.")
        self._room[length] -= 1
        try:
            yield
        finally:
            self._room[length] += 1

    async def run(self, task: Callable[[], T], seconds: float, kind: str) -> T:
        with self.admitted(seconds):
            return await self.pool.run(like_others(task, seconds, kind))


def like_others(task: Callable[[], T], seconds: float, kind: str) -> Work[T]:
    """The task as `Work` that shares its turns in the pool with requests of its kind and size.

    A flood of such requests then holds up no others. Sizes go in steps of a factor of three.
    """
    return Work(task, seconds, (kind, round(math.log(max(seconds, 1e-3), 3))))


async def run_for(request: Request, task: Callable[[], T], seconds: float, kind: str) -> T:
    """The result of `task`, which takes about `seconds`. `kind` is as for `like_others`."""
    callers: Callers = request.app.state.callers
    return await while_wanted(request, callers.run(task, seconds, kind))


async def while_wanted(request: Request, awaitable: Awaitable[T]) -> T:
    """Awaits the work, but cancels it if the caller disconnects or the server must stop.

    `service.main` ends the future `out_of_time` a few seconds after a stop signal.
    """
    out_of_time: asyncio.Future[None] = request.app.state.out_of_time
    work = asyncio.ensure_future(awaitable)
    left = asyncio.ensure_future(_caller_leaves(request))
    try:
        events: list[asyncio.Future[Any]] = [work, left, out_of_time]
        await asyncio.wait(events, return_when=asyncio.FIRST_COMPLETED)
        if work.done():
            return work.result()
    except WorkLostError as error:
        raise ProblemError("not_ready", f"This work {error}. Split it.") from None
    finally:
        work.cancel()
        left.cancel()
    if out_of_time.done():
        raise stopping()
    raise invalid("body", "The connection closed before the reply was ready.")


async def _caller_leaves(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
