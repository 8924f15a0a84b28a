"""Decides who may call the service, by the optional API key and by the origin of a web page.

`Guard` is ASGI middleware. If a key is set, every path but the open ones needs it as a bearer
token. With a key or without, a page of another site may not start, cancel or delete a background
job, unless the settings allow its origin. That guards against cross-site request forgery.
"""

import hashlib
import hmac
import ipaddress
import os
import sys

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from service.models.problems import ProblemError
from service.runtime.log import log
from service.settings import Settings
from service.web.replies import problem_reply

OPEN_PATHS = ("/", "/healthz", "/readyz", "/docs", "/openapi.json")
"""These need no API key, and nor does anything in `_OPEN_FOLDERS`."""
_OPEN_FOLDERS = ("/static/", "/docs-assets/", "/manual/")
_READS = ("GET", "HEAD")


def warn_if_exposed(settings: Settings) -> None:
    """Logs a warning if the service listens beyond this machine with no API key.

    Uvicorn does not tell an app its address, so this reads the option --host, which both Uvicorn
    and `paharq serve` take.
    """
    words = [part for word in sys.argv for part in word.split("=", 1)]
    given = words[words.index("--host") + 1 :] if "--host" in words else []
    host = given[0] if given else os.environ.get("UVICORN_HOST", "localhost")
    try:
        is_local = ipaddress.ip_address(host).is_loopback
    except ValueError:
        is_local = host == "localhost"
    if not is_local and settings.api_key is None:
        log.warning("Serving on %s with no API key, open to anyone. Set PAHARQ_API_KEY.", host)


def _digest(secret: bytes) -> bytes:
    """Keys are compared by their hashes, whose equal length lets the timing tell nothing."""
    return hashlib.sha256(secret).digest()


class Guard:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._origins = settings.cors_origins
        key = settings.api_key
        self._key = None if key is None else _digest(key.get_secret_value().encode())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (self._app if refusal is None else problem_reply(refusal))(scope, receive, send)

    def _refusal(self, scope: Scope) -> ProblemError | None:
        path = scope["path"].removeprefix(scope.get("root_path", "")) or "/"
        if self._key is not None and path not in OPEN_PATHS and not path.startswith(_OPEN_FOLDERS):
            kind, _, token = Headers(scope=scope).get("authorization", "").partition(" ")
            matches = hmac.compare_digest(_digest(token.strip().encode("latin-1")), self._key)
            if not matches or kind.lower() != "bearer":
                return ProblemError("unauthorized", "Send the header Authorization: Bearer <key>.")
        changes_state = path.startswith(("/simulate", "/jobs")) and scope["method"] not in _READS
        if changes_state and self._is_foreign(Headers(scope=scope)):
            return ProblemError(
                "forbidden",
                "This came from another site's page. Add it to PAHARQ_CORS_ORIGINS. If the page is "
                "this service's own, have the proxy pass on the Host header, with its port.",
            )
        return None

    def _is_foreign(self, headers: Headers) -> bool:
        """Whether this came from another site's page, and the settings do not allow its origin."""
        origin = headers.get("origin")
        site = headers.get("sec-fetch-site")
        if origin is not None and (origin in self._origins or "*" in self._origins):
            return False
        if site is not None:
            return site not in ("same-origin", "none")
        # On plain HTTP a browser sends only the origin, and a proxy may have replaced the host.
        # Another site's page cannot add either X- header: the browser would ask us first.
        if origin is None or "x-requested-with" in headers:
            return False
        forwarded = headers.get("x-forwarded-host", "").partition(",")[0].strip()
        return origin.partition("://")[2] not in filter(None, (headers.get("host"), forwarded))
