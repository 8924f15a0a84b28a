"""Liveness, readiness and metrics."""

from contextlib import suppress

from fastapi import Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from paharq_core import __version__
from service.models.jobs import JobStatus
from service.models.results import Health
from service.problems import ProblemError
from service.routes.jobs import desk_of
from service.routes.replies import json_reply
from service.routes.router import new_router
from service.spec import operation

router = new_router("service")

_HEALTHY = {"status": "ok", "version": __version__}


@router.get("/healthz", **operation("health", "Liveness and version", Health, errors=()))
async def health(request: Request) -> Response:
    return json_reply(_HEALTHY)


@router.get("/readyz", **operation("ready", "Whether jobs can run", Health, errors=(503,)))
async def ready(request: Request) -> Response:
    await (await desk_of(request)).check_ready()
    return json_reply(_HEALTHY)


@router.get(
    "/metrics", **operation("metrics", "Prometheus metrics", None, media=("text/plain",), errors=())
)
async def metrics(request: Request) -> Response:
    state, counts = request.app.state, None
    with suppress(ProblemError):  # the other metrics matter most when the store is away
        counts = await (await desk_of(request)).counts()
    state.metrics.jobs.clear()
    for status in JobStatus if counts is not None else ():
        state.metrics.jobs.labels(status.value).set((counts or {}).get(status.value, 0))
    return Response(generate_latest(state.metrics.registry), media_type=CONTENT_TYPE_LATEST)
