"""A router whose endpoints take the request and return the response."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from starlette.routing import Match
from starlette.types import Receive, Scope, Send


def _head_as_get(scope: Scope) -> Scope:
    """Declaring HEAD would add it to the spec. The server drops the body of the reply."""
    return {**scope, "method": "GET"} if scope.get("method") == "HEAD" else scope


class _DirectRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        # FastAPI's own handler would find no dependencies, in a tenth of a calculation's time.
        return self.endpoint

    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        return super().matches(_head_as_get(scope))

    async def handle(self, scope: Scope, receive: Receive, send: Send) -> None:
        await super().handle(_head_as_get(scope), receive, send)


def new_router(*tags: str) -> APIRouter:
    return APIRouter(tags=list(tags), route_class=_DirectRoute)
