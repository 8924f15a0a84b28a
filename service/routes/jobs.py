"""Simulations in the background: /simulate and /jobs."""

import asyncio
import re
from typing import TYPE_CHECKING

from fastapi import Request, Response

from service import limits
from service.models.jobs import Job, JobList, JobStatus
from service.models.kinds import Choice, Number
from service.models.requests import SimulateRequest
from service.problems import invalid
from service.reading.body import query_of, read_fields
from service.reading.validation import refuse_others, take_option, validate
from service.routes.replies import json_reply
from service.routes.router import new_router
from service.spec import operation, parameter

if TYPE_CHECKING:
    from service.jobs.desk import JobDesk

router = new_router("simulation")

_WAIT = Number(
    "Hold the reply until the job ends, for at most this many seconds.", 0, limits.MAX_WAIT_S, "s"
)
_STATUS = Choice("List only the jobs with this status.", JobStatus)
_LIMIT = Number("The most jobs on a page.", 1, 1000, default=50, integer=True)
_ID = (parameter("id", "path", "The job's identifier."),)
_KEY = "Idempotency-Key"
_MAX_KEY_LENGTH = 255


async def desk_of(request: Request) -> "JobDesk":
    desk: JobDesk = await asyncio.shield(request.app.state.jobs)
    return desk


@router.post(
    "/simulate",
    **operation(
        "simulate",
        "Start a Monte Carlo simulation",
        Job,
        status=202,
        body=SimulateRequest,
        example={"snr_db": 20, "sigma": 0.1, "min_rate": 2, "seed": 1},
        query={"wait": _WAIT},
        others=(parameter(_KEY, "header", "A retry with this key returns the same job."),),
        errors=(403, 413, 422, 503),
    ),
)
async def simulate(request: Request) -> Response:
    query = query_of(request)
    seconds = take_option(query, "wait", _WAIT) or 0
    given = validate(SimulateRequest, await read_fields(request, query))
    key = request.headers.get(_KEY) or None
    if key is not None and len(key) > _MAX_KEY_LENGTH:
        raise invalid(_KEY, f"Use at most {_MAX_KEY_LENGTH} characters, such as a UUID.")
    desk = await desk_of(request)
    job = await desk.wait(await desk.submit(given, key), seconds)
    return json_reply(job, 202, {"Location": job["url"]})


@router.get(
    "/jobs",
    **operation(
        "list_jobs",
        "List jobs, newest first",
        JobList,
        query={"status": _STATUS, "limit": _LIMIT},
        others=(parameter("cursor", "query", "The next_cursor of the page before."),),
        errors=(422, 503),
    ),
)
async def list_jobs(request: Request) -> Response:
    query = query_of(request)
    status, limit = take_option(query, "status", _STATUS), take_option(query, "limit", _LIMIT)
    cursor = query.pop("cursor", "")
    refuse_others(query, ["status", "limit", "cursor"])
    if not re.fullmatch(r"[0-9]{0,18}", cursor):
        raise invalid("cursor", "Give the next_cursor of the page before, or leave it out.")
    desk = await desk_of(request)
    return json_reply(await desk.page(status, limit, int(cursor) if cursor else None))


@router.get(
    "/jobs/{id}",
    **operation(
        "get_job", "Get a job", Job, query={"wait": _WAIT}, others=_ID, errors=(404, 422, 503)
    ),
)
async def get_job(request: Request) -> Response:
    query = query_of(request)
    seconds = take_option(query, "wait", _WAIT) or 0
    refuse_others(query, ["wait"])
    desk = await desk_of(request)
    job = await desk.get(request.path_params["id"])
    return json_reply(await desk.wait(job, seconds))


@router.post(
    "/jobs/{id}/cancel",
    **operation(
        "cancel_job", "Stop a job and keep its estimate", Job, others=_ID, errors=(403, 404, 503)
    ),
)
async def cancel_job(request: Request) -> Response:
    desk = await desk_of(request)
    return json_reply(await desk.cancel(request.path_params["id"]))


@router.delete(
    "/jobs/{id}",
    **operation(
        "delete_job", "Stop and remove a job", None, status=204, others=_ID, errors=(403, 404, 503)
    ),
)
async def delete_job(request: Request) -> Response:
    desk = await desk_of(request)
    await desk.delete(request.path_params["id"])
    return Response(status_code=204)
