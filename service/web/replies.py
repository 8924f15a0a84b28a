"""Makes HTTP responses of results, files and *problems*, which are the JSON errors of RFC 9457."""

from pathlib import Path
from typing import Any

from fastapi import Response
from fastapi.responses import FileResponse, JSONResponse
from starlette.types import Receive, Scope, Send

from service.formats.json_writer import dumps
from service.models.problems import MEDIA_TYPE, ProblemError
from service.runtime.spool import remove


class JsonReply(JSONResponse):
    def render(self, content: Any) -> bytes:
        return dumps(content)


def problem_reply(error: ProblemError) -> Response:
    return Response(dumps(error.body()), error.status, error.headers(), MEDIA_TYPE)


def stopping() -> ProblemError:
    """The error for a request that is cut short because the server is shutting down."""
    return ProblemError("not_ready", "The service is stopping. Send the request again.")


class _SpooledResponse(FileResponse):
    """Streams a temporary file and removes it, also if the caller leaves halfway."""

    chunk_size = 2**20

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            # The request's headers are hidden, so that a Range is ignored and all is sent.
            await super().__call__({**scope, "headers": []}, receive, send)
        finally:
            remove(Path(self.path))


def file_reply(content: bytes | Path, media_type: str, **more: str) -> Response:
    """A response with `more` as further headers. A `Path` is removed once it has been sent."""
    headers = {"X-Content-Type-Options": "nosniff", **more}
    if isinstance(content, Path):
        return _SpooledResponse(content, headers=headers, media_type=media_type)
    return Response(content, headers=headers, media_type=media_type)
