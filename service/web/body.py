"""Receiving a request's body, within its limit."""

from contextlib import closing
from pathlib import Path

from starlette.requests import ClientDisconnect, Request

from service.models import limits
from service.models.problems import invalid, no_room, problem
from service.runtime.spool import Spool


async def receive_body(request: Request, limit: int, path: Path | None = None) -> bytes | Path:
    """The body, or a 413 error if it has more than `limit` bytes.

    If it is large and there is a `path`, it is written there and the path is returned. The caller
    removes that file.
    """
    declared = request.headers.get("content-length", "")
    size = int(declared) if declared.isdecimal() and len(declared) < 30 else 0
    received = 0
    try:
        with closing(Spool(path)) as spool:
            if size <= limit:
                async for chunk in request.stream():
                    spool.write(chunk)
                    received += len(chunk)
                    if received > limit:
                        break
    except ClientDisconnect:
        raise invalid("body", "The connection closed before the body ended.") from None
    except OSError as error:
        raise no_room(error) from None
    if max(size, received) > limit:
        is_table = limit > limits.MAX_BODY_BYTES
        cure = "Split it into several requests." if is_table else "Send tables to /batch."
        raise problem("too_large", "body", f"Is over the limit of {limit >> 20} MiB. {cure}")
    return spool.content()
