"""The routes that start a simulation, and that list, show, cancel and delete jobs.

A *job* is stored work that runs in the background and outlives a restart. It is a Monte Carlo
simulation or a table of scenarios. The `JobManager` stores and runs jobs, and this module is its
HTTP side. `table_jobs` has the routes that start a table, and shares `Submission` and the waiting
with these.
"""

import asyncio
import math
import re
import time
from typing import TYPE_CHECKING, Annotated

from fastapi import Depends, Header, Path, Query, Request, Response

from service.jobs.records import NoSuchJobError
from service.models.jobs import Job, JobFilter, JobList, WaitOption
from service.models.problems import invalid
from service.models.requests import SimulateRequest
from service.routes.calculations import answer
from service.web.route import new_router
from service.web.spec import header, problems

if TYPE_CHECKING:
    from service.jobs.manager import JobManager

router = new_router("simulation")

JobId = Annotated[str, Path(description="The job's identifier.")]
_KEY = "Idempotency-Key"
IdempotencyKey = Annotated[
    str | None, Header(alias=_KEY, description="A retry with this key returns the same job.")
]
_ACCEPTED_HEADERS = {
    "Location": header("string", "The job's path."),
    "Retry-After": header("integer", "Seconds to wait before asking for an unfinished job."),
}
# This describes, for the OpenAPI spec, the replies of a route that starts a job.
ACCEPTED = problems(401, 403, 413, 422, 503) | {202: {"headers": _ACCEPTED_HEADERS}}
_MAX_KEY_LENGTH = 255
# Proxies commonly give up after 60 s of silence, and the caller would never learn the job's id.
_LONGEST_SILENCE_S = 55.0
_SOONEST_RETRY_S = 1  # Retry-After takes whole seconds, and 0 invites a busy loop.
_LATEST_RETRY_S = 10  # A job can end well before its estimate.


async def manager_of(request: Request) -> "JobManager":
    """The app's job manager, which is set up in the background after the server starts.

    All requests await the same task, so it is shielded from the cancellation of any one.
    """
    manager: JobManager = await asyncio.shield(request.app.state.jobs)
    return manager


def _published(request: Request, job: Job) -> Job:
    """Adds to the job's URLs any prefix under which a proxy publishes the service."""
    prefix = request.scope.get("root_path", "")
    job.url = prefix + job.url
    if job.result_url is not None:
        job.result_url = prefix + job.result_url
    return job


def retry_after_s(job: Job) -> int:
    """The seconds after which to ask for the job again, from the time that it has left."""
    return min(max(math.ceil(job.eta_s or 0), _SOONEST_RETRY_S), _LATEST_RETRY_S)


async def after_wait(request: Request, job: Job, options: WaitOption, arrival: float) -> Job:
    """The job once it has ended, or once the `wait` that the caller asked for is over.

    `arrival` is when the request came, by `time.monotonic`, and the wait ends at most
    `_LONGEST_SILENCE_S` after that. Raises NoSuchJobError if the job is deleted meanwhile.
    """
    deadline = min(time.monotonic() + (options.wait or 0), arrival + _LONGEST_SILENCE_S)
    return _published(request, await (await manager_of(request)).wait(job, deadline))


class Submission:
    """One request to start a job. It holds the idempotency key, and completes the 202 reply."""

    def __init__(self, request: Request, response: Response, key: str | None) -> None:
        self.key = key
        self._request = request
        self._response = response
        self._arrival = time.monotonic()

    async def accepted(self, job: Job, options: WaitOption) -> Job:
        """Waits as the caller asked, sets the reply's headers, and returns the job to send."""
        try:
            job = await after_wait(self._request, job, options, self._arrival)
        except NoSuchJobError:  # It was accepted before it was deleted, so the 202 still holds.
            job = _published(self._request, job)
        self._response.headers["Location"] = job.url
        self._response.headers["Retry-After"] = str(retry_after_s(job))
        return job


async def _submission(
    request: Request, response: Response, key: IdempotencyKey = None
) -> Submission:
    if key is not None and len(key) > _MAX_KEY_LENGTH:
        raise invalid(_KEY, f"Use at most {_MAX_KEY_LENGTH} characters, such as a UUID.")
    return Submission(request, response, key or None)


Submitted = Annotated[Submission, Depends(_submission)]


@router.post(
    "/simulate",
    summary="Start a Monte Carlo simulation",
    status_code=202,
    responses=ACCEPTED,
)
async def simulate(
    scenario: SimulateRequest,
    options: Annotated[WaitOption, Query()],
    request: Request,
    submission: Submitted,
) -> Job:
    """Stores a job that sends packets over random channels, and returns it at once, or after
    `wait`. The job outlives a restart, and shows its estimate as it runs."""
    # A scenario that has no answer is refused here, before a job is stored for it.
    await answer(request, "optimize", scenario)
    job = await (await manager_of(request)).submit(scenario, submission.key)
    return await submission.accepted(job, options)


@router.get("/jobs", summary="List jobs, newest first", responses=problems(401, 422, 503))
async def list_jobs(wanted: Annotated[JobFilter, Query()], request: Request) -> JobList:
    """One page of the stored jobs. Pass its `next_cursor` as `cursor` to get the next."""
    if not re.fullmatch(r"[0-9]{0,18}", wanted.cursor or ""):
        raise invalid("cursor", "Give the next_cursor of the page before, or leave it out.")
    before = int(wanted.cursor) if wanted.cursor else None
    page = await (await manager_of(request)).page(wanted, before)
    page.jobs = [_published(request, job) for job in page.jobs]
    return page


@router.get("/jobs/{id}", summary="Get a job", responses=problems(401, 404, 422, 503))
async def get_job(id: JobId, options: Annotated[WaitOption, Query()], request: Request) -> Job:
    """The job with its progress. A simulation has its result, or its estimate so far."""
    arrival = time.monotonic()
    manager = await manager_of(request)
    return await after_wait(request, await manager.get(id), options, arrival)


@router.post(
    "/jobs/{id}/cancel",
    summary="Stop a job",
    responses=problems(401, 403, 404, 422, 503),
)
async def cancel_job(id: JobId, request: Request) -> Job:
    """Ends a job that is queued or running, and a simulation keeps its estimate. One that has
    ended already is returned as it is."""
    return _published(request, await (await manager_of(request)).cancel(id))


@router.delete(
    "/jobs/{id}",
    summary="Stop and remove a job",
    status_code=204,
    responses=problems(401, 403, 404, 422, 503),
)
async def delete_job(id: JobId, request: Request) -> Response:
    """Removes the job and its result from the store."""
    await (await manager_of(request)).delete(id)
    return Response(status_code=204)
