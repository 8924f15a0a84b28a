"""The routes for those who operate the service: /healthz, /readyz and /metrics.

*Jobs* are the simulations and tables that run in the background, and the *store* is the database
that keeps them. Readiness concerns only jobs, since the other calculations need no store.
"""

import asyncio

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client.exposition import choose_encoder

from paharq_core import __version__
from service.models.jobs import JobStatus
from service.models.problems import ProblemError
from service.models.results import Health
from service.routes.jobs import manager_of
from service.web.route import new_router
from service.web.spec import problems

router = new_router("service")

# Prometheus gives up after 10 s, and the other metrics matter most when the store is away.
_COUNT_JOBS_WITHIN_S = 1.0


@router.get("/healthz", summary="Liveness and version", responses=problems(405))
async def health() -> Health:
    """Answers as long as the process is alive."""
    return Health(status="ok", version=__version__)


@router.get("/readyz", summary="Whether jobs can run", responses=problems(405, 503))
async def ready(request: Request) -> Health:
    """Answers 503, with the reason, unless a job could be stored and run now. The calculations
    work either way."""
    await (await manager_of(request)).check_ready()
    return await health()


@router.get(
    "/metrics",
    summary="Prometheus metrics",
    response_class=PlainTextResponse,
    responses=problems(401),
)
async def metrics(request: Request) -> Response:
    """Requests, their times, jobs and trials, in the format that the Accept header asks for."""
    kept = request.app.state.metrics
    try:
        manager = await manager_of(request)
        counts = await asyncio.wait_for(manager.counts(), _COUNT_JOBS_WITHIN_S)
    except (ProblemError, TimeoutError):
        # The counts are unknown, so none is reported in place of a stale one.
        kept.jobs.clear()
    else:
        for status in JobStatus:
            kept.jobs.labels(status.value).set(counts.get(status.value, 0))
    try:
        encode, media_type = choose_encoder(request.headers.get("accept", ""))
    except (TypeError, ValueError):  # The Accept header names a version that is not a number.
        encode, media_type = choose_encoder("")
    return Response(encode(kept.registry), media_type=media_type)
