"""Results, problems and files as HTTP responses."""

from pathlib import Path

from fastapi import Response
from fastapi.responses import FileResponse
from pydantic import BaseModel
from starlette.types import Receive, Scope, Send

from service.formats.json_writer import dumps, in_ascii
from service.models.problems import MEDIA_TYPE, ProblemError
from service.runtime.spool import remove


def json_reply(
    result: BaseModel, status: int = 200, headers: dict[str, str] | None = None
) -> Response:
    """A field that was not set does not apply, and is left out."""
    document = result.__pydantic_serializer__.to_json(result, exclude_unset=True)
    return Response(in_ascii(document), status, headers, "application/json")


def problem_reply(error: ProblemError) -> Response:
    return Response(dumps(error.body()), error.status, error.headers(), MEDIA_TYPE)


def stopping() -> ProblemError:
    return ProblemError("not_ready", "The service is stopping. Send the request again.")


class _SpooledResponse(FileResponse):
    """Streams a temporary file and removes it, also if the caller leaves halfway."""

    chunk_size = 2**20

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await super().__call__({**scope, "headers": []}, receive, send)  # so, with no Range
        finally:
            remove(Path(self.path))


def file_reply(content: bytes | Path, media_type: str, headers: dict[str, str]) -> Response:
    if isinstance(content, Path):
        return _SpooledResponse(content, headers=headers, media_type=media_type)
    return Response(content, headers=headers, media_type=media_type)
