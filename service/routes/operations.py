"""Liveness, readiness and metrics."""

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
    kept = request.app.state.metrics
    try:
        counts = await (await desk_of(request)).counts()
    except ProblemError:  # the other metrics matter most when the store is away
        kept.jobs.clear()
    else:
        for status in JobStatus:
            kept.jobs.labels(status.value).set(counts.get(status.value, 0))
    return Response(generate_latest(kept.registry), media_type=CONTENT_TYPE_LATEST)
