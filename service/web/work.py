"""Runs a request's work in its lane, for as long as the caller is there and the service is up."""

import asyncio
from collections.abc import Callable
from typing import Any, TypeVar

from fastapi import Request

from service.models.problems import ProblemError, invalid
from service.runtime.lane_process import ProcessLostError
from service.runtime.lanes import LaneFullError, Lanes, Task
from service.web.replies import stopping

T = TypeVar("T")


async def run_for(
    request: Request,
    task: Task[T],
    seconds: float,
    kind: str,
    tidy: Callable[[], object] = lambda: None,
) -> T:
    """The arguments after `request` are those of `Lanes.run`."""
    lanes: Lanes = request.app.state.lanes
    out_of_time: asyncio.Future[None] = request.app.state.out_of_time
    work = asyncio.ensure_future(lanes.run(task, seconds, kind, tidy))
    left = asyncio.ensure_future(_caller_leaves(request))
    try:
        events: list[asyncio.Future[Any]] = [work, left, out_of_time]
        await asyncio.wait(events, return_when=asyncio.FIRST_COMPLETED)
        if work.done():
            return work.result()
    except LaneFullError:
        raise ProblemError("queue_full", "Too much work is waiting. Try again shortly.") from None
    except ProcessLostError:
        detail = "The process for this work died twice, perhaps short of memory. Split it."
        raise ProblemError("not_ready", detail) from None
    finally:
        work.cancel()
        left.cancel()
    if out_of_time.done():
        raise stopping()
    raise invalid("body", "The connection closed before the reply was ready.")


async def _caller_leaves(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
