"""Gives each request an id, a line in the log and a count in the Prometheus metrics.

`Observer` is the ASGI middleware that does so. It also answers an exception that nothing else
handled, with a 500 that names the id under which the log has the traceback.
"""

import asyncio
import re
import secrets
import time
from functools import cache
from logging import INFO

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.models.problems import ProblemError
from service.runtime.log import log
from service.web.replies import problem_reply, stopping

# A caller's own X-Request-ID is kept if it has this form, which is safe to log and to send back.
_USABLE_ID = re.compile(rb"[\w.:-]{1,128}")
_METHODS = {"GET", "POST", "DELETE", "HEAD", "OPTIONS", "PUT", "PATCH"}
_LINE = "%s %s %r %d %.1f ms"
_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 60)


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        self.requests = Counter(
            "paharq_requests", "Requests.", ["method", "route", "status"], registry=registry
        )
        self.latency = Histogram(
            "paharq_request_duration_seconds",
            "Time to answer.",
            ["route"],
            buckets=_BUCKETS,
            registry=registry,
        )
        self.jobs = Gauge("paharq_jobs", "Jobs in the store.", ["status"], registry=registry)
        self.trials = Counter("paharq_trials", "Packets simulated.", registry=registry)


class Observer:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._series = cache(
            lambda method, route, status: (
                metrics.requests.labels(method, route, status),
                metrics.latency.labels(route),
            )
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        sent = next((value for name, value in scope["headers"] if name == b"x-request-id"), b"")
        request_id = sent if _USABLE_ID.fullmatch(sent) else secrets.token_hex(8).encode()
        start = time.perf_counter()
        status = 0  # It stays 0 until the reply starts. After that, no error reply can be sent.

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (b"x-request-id", request_id)]
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        except asyncio.CancelledError:  # Uvicorn has stopped waiting, and would send a bare 500
            if status:
                raise
            await problem_reply(stopping())(scope, receive, send_with_id)
        except Exception:
            log.exception("%s failed.", request_id.decode())
            if status:
                raise
            detail = f"This is a fault in the service. Its log has it under {request_id.decode()}."
            await problem_reply(ProblemError("internal_error", detail))(
                scope, receive, send_with_id
            )
        finally:
            seconds = time.perf_counter() - start
            # Labels are templates and known methods, so callers cannot multiply them.
            route = getattr(scope.get("route"), "path", "other")
            method = scope["method"] if scope["method"] in _METHODS else "other"
            count, latency = self._series(method, route, status)
            count.inc()
            latency.observe(seconds)
            line = (request_id.decode(), method, scope["path"][:200], status, 1e3 * seconds)
            # This does what `log.info` does, but saves its search for the calling line.
            if log.isEnabledFor(INFO):
                log.handle(log.makeRecord(log.name, INFO, __file__, 0, _LINE, line, None))
