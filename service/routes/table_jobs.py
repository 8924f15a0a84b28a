"""The routes that answer a table in the background: /jobs/batch, /jobs/sweep and their result.

A *table* is many scenarios. A *batch* lists them in JSON or a file, and a *sweep* varies one field
of a scenario. A *job* stores the request, its upload, and each *part* of the rows once that is
solved. The result is written from those when it is asked for, so it can have any format. The routes
that show, cancel and delete a job are in `jobs`.
"""

import time
from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response

from service.jobs.stored_tasks import checked_request, restored, upload_of
from service.models.jobs import UNFINISHED, Job, JobKind, JobStatus, WaitOption
from service.models.problems import ProblemError
from service.models.table_requests import Overrides, SweepRequest
from service.models.table_results import BatchResult
from service.routes import jobs
from service.routes.jobs import ACCEPTED, JobId, Submission, Submitted
from service.routes.tables import OR_A_FILE, OR_AN_UPLOAD, BatchBody
from service.runtime.spool import temporary_path
from service.tables.options import (
    BatchFormatOption,
    FileOptions,
    PlotOptions,
    StyleOptions,
    SweepFormatOption,
)
from service.tasks import BatchTask, SweepTask
from service.web.route import new_router
from service.web.spec import problems
from service.web.tables import chosen_format, table_reply
from service.web.work import run_for

router = new_router("tables")


async def _start(
    request: Request, task: BatchTask | SweepTask, waiting: WaitOption, submission: Submission
) -> Job:
    """Checks the table in the pool, so that a bad one is refused at once, and stores its job."""
    manager = await jobs.manager_of(request)
    stored = await run_for(request, partial(checked_request, task), task.least_seconds(), "table")
    job = await manager.submit_table(stored, upload_of(task).content, submission.key)
    return await submission.accepted(job, waiting)


@router.post(
    "/jobs/batch",
    summary="Start a batch as a job",
    status_code=202,
    responses=ACCEPTED,
    openapi_extra=OR_AN_UPLOAD,
)
async def start_batch(
    body: BatchBody,
    waiting: Annotated[WaitOption, Query()],
    output: Annotated[BatchFormatOption, Query()],
    reading: Annotated[FileOptions, Query()],
    style: Annotated[PlotOptions, Query()],
    defaults: Annotated[Overrides, Query()],
    request: Request,
    submission: Submitted,
) -> Job:
    """Stores what `POST /batch` takes, and returns its job at once, or after `wait`. The job shows
    its progress and outlives a restart. `format` and the style are the defaults for its result."""
    task = BatchTask(body, defaults, reading, style, output.format or "json", is_job=True)
    return await _start(request, task, waiting, submission)


@router.post(
    "/jobs/sweep",
    summary="Start a sweep as a job",
    status_code=202,
    responses=ACCEPTED,
)
async def start_sweep(
    curves: SweepRequest,
    waiting: Annotated[WaitOption, Query()],
    output: Annotated[SweepFormatOption, Query()],
    style: Annotated[StyleOptions, Query()],
    request: Request,
    submission: Submitted,
) -> Job:
    """Stores what `POST /sweep` takes, and returns its job, as `POST /jobs/batch` does."""
    task = SweepTask(curves, style, output.format or "json", is_job=True)
    return await _start(request, task, waiting, submission)


def _no_result(job: Job) -> ProblemError:
    """The error for a job that has not succeeded. It says whether to wait or to start anew."""
    state = f"The job is {job.status}, with {job.rows_done:,} of {job.rows:,} rows done."
    if job.status not in UNFINISHED:
        return ProblemError("not_finished", f"{state} Start it anew.")
    detail = f"{state} Ask again once it is done. GET /jobs/{job.id}?wait=60 waits for that."
    return ProblemError("not_finished", detail, retry_after_s=jobs.retry_after_s(job))


@router.get(
    "/jobs/{id}/result",
    summary="The table of a finished job",
    response_model=BatchResult,
    responses=OR_A_FILE | problems(401, 404, 409, 422, 503),
)
async def get_job_result(
    id: JobId,
    waiting: Annotated[WaitOption, Query()],
    output: Annotated[BatchFormatOption, Query()],
    style: Annotated[PlotOptions, Query()],
    request: Request,
) -> Response:
    """What `POST /batch` or `POST /sweep` would have answered, in any format."""
    arrival = time.monotonic()
    manager = await jobs.manager_of(request)
    if (job := await manager.get(id)).kind != JobKind.TABLE:
        detail = "This job is a simulation, and has no table. Its result is in the job itself."
        raise ProblemError("not_found", detail)
    if (job := await jobs.after_wait(request, job, waiting, arrival)).status != JobStatus.SUCCEEDED:
        raise _no_result(job)
    with temporary_path() as path:
        stored = await manager.load(id, path)
        # The request is read last, so that a job deleted during the load gives a 404.
        sent = await manager.request_of(id)
        form = chosen_format(request, output.format, sent["format"])
        task = restored(sent, stored.upload, form, **style.stated())
        return await table_reply(request, task, stored.parts)
