"""Turns exceptions into *problem replies*, the JSON errors of RFC 9457.

`service.main` gives `HANDLERS` to FastAPI, so that its errors and the router's have the same form
as the service's own `ProblemError`. Any other exception is left to `observe.py`.
"""

from collections.abc import Callable
from http import HTTPStatus
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import iter_route_contexts
from starlette.exceptions import HTTPException

from service.models.problems import ProblemError, invalid_fields
from service.web.replies import problem_reply

# For these statuses, the service has a code of its own that is not the status's name.
_OWN_CODES = {413: "too_large", 422: "invalid_request", 500: "internal_error"}


class _StatusError(ProblemError):
    """An `HTTPException` of an operation, whose code is the name of its status."""

    def __init__(self, error: HTTPException) -> None:
        title = next((one.phrase for one in HTTPStatus if one == error.status_code), "Error")
        code = _OWN_CODES.get(error.status_code) or title.lower().replace(" ", "_")
        super().__init__(code, str(error.detail))
        self._status_and_title = error.status_code, title

    @property
    def status_and_title(self) -> tuple[int, str]:
        return self._status_and_title


async def _on_problem(request: Request, error: ProblemError) -> Response:
    return problem_reply(error)


async def _on_invalid(request: Request, error: RequestValidationError) -> Response:
    """For the parameters that FastAPI checks itself."""
    places = ((".".join(map(str, one["loc"][1:])) or "body", one["msg"]) for one in error.errors())
    return problem_reply(invalid_fields([(field, f"{message}.") for field, message in places]))


def _methods_of_path(request: Request) -> set[str]:
    """The methods for the Allow header of a 405, from every route with the path that matched.

    The router itself names only those of one route. Paths are compared as templates, so /jobs/batch
    does not get the methods of /jobs/{id}.
    """
    path = getattr(request.scope.get("route"), "path", None)
    routes = (route for route in iter_route_contexts(request.app.routes) if route.path == path)
    methods = {method for route in routes for method in route.methods or ()}
    return methods or {"GET", "HEAD"}  # static files


async def _on_status(request: Request, error: HTTPException) -> Response:
    """Answers an `HTTPException`. The router's own 404 and 405 get more helpful words."""
    headers = dict(error.headers or {})
    is_routers = error.detail in ("Not Found", "Method Not Allowed")
    problem: ProblemError = _StatusError(error)
    if is_routers and error.status_code == 404:
        problem = ProblemError("not_found", "There is no such path. /docs lists the routes.")
    elif is_routers:
        headers["Allow"] = ", ".join(sorted(_methods_of_path(request)))
        problem = ProblemError("method_not_allowed", f"This path takes {headers['Allow']}.")
    reply = problem_reply(problem)
    reply.headers.update(headers)
    return reply


HANDLERS: dict[Any, Callable[[Request, Any], Any]] = {
    ProblemError: _on_problem,
    RequestValidationError: _on_invalid,
    HTTPException: _on_status,
}
