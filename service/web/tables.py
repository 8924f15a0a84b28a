"""A table's task as an HTTP reply, in the format that the caller asks for."""

import json
import re
from functools import partial

from fastapi import Request, Response

from service.formats.writers import WRITERS
from service.runtime.spool import remove, spool_path
from service.tasks import TableTask, write_within
from service.web.replies import file_reply
from service.web.work import run_for

_QUALITY = re.compile(r";\s*q=(\d(?:\.\d*)?)")
# A browser asks for HTML first, and has always been given JSON. The first format of a type wins.
_BY_MEDIA_TYPE = {w.media_type: name for name, w in reversed(WRITERS.items()) if name != "html"}
# nginx, as it is set up by default, refuses a reply whose headers pass 4 KiB.
_WARNINGS_BYTES = 2800


def chosen_format(request: Request, named: str | None) -> str:
    """The format that is named, or else the one that the Accept header prefers."""
    best, highest = "json", 0.0
    for entry in request.headers.get("accept", "").lower().split(","):
        quality = float(stated[1]) if (stated := _QUALITY.search(entry)) else 1.0
        media_type = entry.split(";")[0].strip()
        if media_type in _BY_MEDIA_TYPE and quality > highest:
            best, highest = _BY_MEDIA_TYPE[media_type], quality
    return named or best


async def table_reply(request: Request, task: TableTask) -> Response:
    path, writer = spool_path(), WRITERS[task.format]
    work, tidy = partial(write_within, task, path), partial(remove, path)
    try:
        content, warnings = await run_for(request, work, task.least_seconds(), "table", tidy)
    except BaseException:
        tidy()
        raise
    headers = {"Vary": "Accept", "X-Content-Type-Options": "nosniff"}
    if warnings and not writer.holds_warnings:
        headers["PAHARQ-Warnings"] = _in_one_header(warnings)
    return file_reply(content, writer.media_type, headers)


def _in_one_header(warnings: list[dict[str, str]]) -> str:
    length = 300
    while True:
        short = [warning | {"message": warning["message"][:length]} for warning in warnings]
        if len(text := json.dumps(short).replace("\x7f", "\\u007f")) <= _WARNINGS_BYTES:
            return text
        length //= 2
