"""JSON replies."""

from typing import Any

from fastapi import Response

from service.problems import MEDIA_TYPE, ProblemError
from service.render.json_table import dumps


def json_reply(content: Any, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(dumps(content), status, headers, "application/json")


def problem_reply(error: ProblemError) -> Response:
    return Response(dumps(error.body()), error.status, error.headers(), MEDIA_TYPE)
