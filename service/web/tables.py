"""Runs the work for a table, and makes the HTTP reply in the format that the caller asks for.

A *table* is a reply with many rows, as from /batch, /sweep or /line. Its *task*, from
`service.tasks`, holds all that a worker of the pool needs to read, solve and write it. A long table
is cut into *parts*, which several workers solve side by side.
"""

import json
import math
import re
import time
from collections.abc import Sequence
from contextlib import aclosing
from functools import partial

from fastapi import Request, Response

from service.formats.writers import WRITERS
from service.runtime.pool import LENGTHS_S
from service.runtime.spool import remove, spool_path
from service.runtime.work import Work, as_finished
from service.tasks import BatchTask, LineTask, TableTask, Written, write_or_split, write_table
from service.web.replies import file_reply
from service.web.work import Callers, like_others, while_wanted

_QUALITY = re.compile(r";\s*q=(\d(?:\.\d*)?)")
# A browser asks for HTML first, but a report must be asked for by name. A type's first format wins.
_BY_MEDIA_TYPE = {w.media_type: name for name, w in reversed(WRITERS.items()) if name != "html"}
# nginx, as it is set up by default, refuses a reply whose headers pass 4 KiB.
_WARNINGS_BYTES = 2800
_WRITING_SECONDS_A_BYTE = 1e-7  # for each byte of the solved parts
# From this many seconds on, a reply advises sending the table as a background job.
_LONG_REPLY_S = 10


def chosen_format(request: Request, named: str | None, otherwise: str = "json") -> str:
    """The format that is `named`, or else the one that Accept prefers, or else `otherwise`."""
    best = otherwise
    highest = 0.0
    for entry in request.headers.get("accept", "").lower().split(","):
        quality = float(stated[1]) if (stated := _QUALITY.search(entry)) else 1.0
        media_type = entry.split(";")[0].strip()
        if media_type in _BY_MEDIA_TYPE and quality > highest:
            best = _BY_MEDIA_TYPE[media_type]
            highest = quality
    return named or best


async def table_reply(request: Request, task: TableTask, solved: Sequence[bytes] = ()) -> Response:
    """Does the task, and gives its reply. A stored job passes the parts that it has as `solved`.

    If the format has no place for the table's warnings, they go in a header.
    """
    written = await while_wanted(request, _written(request, task, solved))
    writer = WRITERS[task.format]
    headers = {"Vary": "Accept"}
    if written.warnings and not writer.holds_warnings:
        headers["PAHARQ-Warnings"] = _in_one_header(written.warnings)
    return file_reply(written.content, writer.media_type, **headers)


async def _written(request: Request, task: TableTask, solved: Sequence[bytes]) -> Written:
    """Solves and writes the table in the pool.

    Its cost is known only once it has been read. So it first runs in the shortest class of work
    that could hold it, and the worker either finishes it or returns a `Split`. That has any parts
    to solve, and the seconds that the rest will take. The rest then runs as a second piece of work.
    """
    callers: Callers = request.app.state.callers
    path = spool_path()
    start = time.monotonic()
    seconds = task.least_seconds()
    try:
        if solved:
            seconds += sum(map(len, solved)) * _WRITING_SECONDS_A_BYTE
            return await callers.run(partial(write_table, task, path, solved), seconds, "table")
        allowed = next((length for length in LENGTHS_S if seconds <= length), math.inf)
        split = await callers.run(partial(write_or_split, task, path, allowed), seconds, "table")
        if isinstance(split, Written):
            return split
        with callers.admitted(split.seconds + sum(part.seconds for part in split.parts)):
            works = (Work(part.solve, part.seconds, id(task), True) for part in split.parts)
            async with aclosing(as_finished(callers.pool, works)) as parts:
                solved = [part async for part in parts]
            advice = _if_long(request, task, time.monotonic() - start)
            write = partial(write_table, task, path, solved, advice)
            return await callers.pool.run(like_others(write, split.seconds, "table"))
    except BaseException:
        remove(path)
        raise


def _if_long(request: Request, task: TableTask, seconds: float) -> list[dict[str, str]]:
    """A warning that advises a background job, if a batch or a sweep took long.

    A report or a workbook gets none, since it is handed on to people who have no use for it.
    """
    if seconds < _LONG_REPLY_S or isinstance(task, LineTask) or task.format in ("html", "xlsx"):
        return []
    operation = "batch" if isinstance(task, BatchTask) else "sweep"
    route = f"{request.scope.get('root_path', '')}/jobs/{operation}"
    message = (
        f"This took {seconds:.0f} s. POST {route} takes the same request, shows its progress and "
        "keeps the result."
    )
    return [{"code": "long_request", "message": message}]


def _in_one_header(warnings: list[dict[str, str]]) -> str:
    """The warnings as JSON that a header can hold, with the messages cut until it fits."""
    length = 300
    while True:
        short = [warning | {"message": warning["message"][:length]} for warning in warnings]
        if len(text := json.dumps(short).replace("\x7f", "\\u007f")) <= _WARNINGS_BYTES:
            return text
        length //= 2
