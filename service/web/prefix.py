"""Lets a reverse proxy publish the service under a path prefix, such as /radio.

Some proxies strip the prefix before they pass a request on, and others do not. The ASGI middleware
`Prefix` makes both look the same to the router. The prefix comes from the service's settings, or
else from Uvicorn's --root-path.
"""

import re
from collections.abc import Iterable

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_SCHEME_AND_HOST = re.compile(r"^\w+://[^/]*")


def _is_under(path: str, prefix: str) -> bool:
    return f"{path}/".startswith(f"{prefix}/")


class Prefix:
    """Gives each request a `root_path`, and a `path` that starts with it exactly once."""

    def __init__(self, app: ASGIApp, root_path: str, own_paths: Iterable[str]) -> None:
        """`root_path` is the prefix from the settings, and `own_paths` are those of the routes."""
        self._app = app
        self._root_path = root_path
        self._own_paths = list(own_paths)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        from_server = scope.get("root_path", "")  # Uvicorn's --root-path, put before every path
        if self._root_path or from_server:
            root = self._root_path or from_server.rstrip("/")
            path = scope["path"].removeprefix(from_server)
            if not _is_under(path, root) or self._is_also_a_route(root):
                path = root + path
            scope = {**scope, "root_path": root, "path": path}

        async def send_without_host(message: Message) -> None:
            # A redirect would name the address that the proxy called, which callers cannot reach.
            if message["type"] == "http.response.start" and message["status"] == 307:
                headers = MutableHeaders(scope=message)
                headers["location"] = _SCHEME_AND_HOST.sub("", headers["location"])
            await send(message)

        await self._app(scope, receive, send_without_host)

    def _is_also_a_route(self, root: str) -> bool:
        """Whether the prefix is also the start of a route's path, as /jobs would be.

        A path then cannot show whether the prefix was stripped, so the proxy must strip it.
        """
        return any(_is_under(path, root) for path in self._own_paths)
