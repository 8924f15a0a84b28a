"""A router whose endpoints take the request and return the response."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute


class _DirectRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        # FastAPI's own handler would find no dependencies, in a tenth of a calculation's time.
        return self.endpoint


def new_router(*tags: str) -> APIRouter:
    return APIRouter(tags=list(tags), route_class=_DirectRoute)
