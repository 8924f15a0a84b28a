"""A table sent as a file, or returned as one."""

from typing import TYPE_CHECKING, Annotated, ClassVar

from fastapi import Body, Path, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema

from service.formats.writers import WRITERS
from service.models.declarations import tidy_schema
from service.models.jobs import Job, WaitOption
from service.models.kinds import enum_of
from service.models.line import LineRequest
from service.models.table_requests import Overrides, SweepRequest
from service.models.table_results import BatchResult
from service.models.validation import validate
from service.routes import jobs, line, table_jobs, tables
from service.tables.options import (
    BatchFormatOption,
    FileOptions,
    PlotOptions,
    StyleOptions,
    SweepFormatOption,
)
from service.tasks import Upload
from service.web.route import new_router
from service.web.spec import BINARY, DescribedAs, problems

router = new_router("tables")

if TYPE_CHECKING:
    FileFormat = str
else:
    FileFormat = enum_of(
        "FileFormat", "\n".join(f"- `{n}`: {w.description}" for n, w in WRITERS.items()), WRITERS
    )


class FileForm(BaseModel):
    """A log or a table, as a multipart form."""

    model_config = ConfigDict(json_schema_extra=tidy_schema)
    example: ClassVar[dict[str, str]] = {"file": "snr_db,speed_kmh,min_rate\n20,110,2\n"}

    file: Annotated[bytes, WithJsonSchema(BINARY)] = Field(
        description="CSV, a workbook, JSON or JSON Lines, packed with gzip or not."
    )


FileBody = Annotated[Upload, DescribedAs(FileForm), Body(media_type="multipart/form-data")]
Format = Annotated[
    FileFormat, Path(description="The form of the file.", json_schema_extra={"example": "csv"})
]

_REFUSALS = problems(401, 413, 422, 503)
_TYPES = {
    # Generators take the first type for the reply's, and only this one is bytes to all of them.
    "application/octet-stream": {"schema": BINARY},
    "application/json": {"schema": {"type": "object"}},
    **tables.FILE_REPLY["content"],
}
_A_FILE = _REFUSALS | {200: tables.FILE_REPLY | {"content": _TYPES}}


@router.post("/batch/file", summary="Answer a log", response_model=BatchResult, responses=_REFUSALS)
async def batch_file(
    file: FileBody,
    reading: Annotated[FileOptions, Query()],
    defaults: Annotated[Overrides, Query()],
    request: Request,
) -> Response:
    """Answers each row of a file, as `POST /batch` does, and always replies with JSON. Fields in
    the query are defaults for every row."""
    return await export_batch_file("json", file, reading, PlotOptions(), defaults, request)


@router.post(
    "/export/batch-file/{format}",
    summary="Answer a log with a file",
    response_class=Response,
    responses=_A_FILE,
)
async def export_batch_file(
    format: Format,
    file: FileBody,
    reading: Annotated[FileOptions, Query()],
    style: Annotated[PlotOptions, Query()],
    defaults: Annotated[Overrides, Query()],
    request: Request,
) -> Response:
    """Answers each row of a file, as `POST /batch` does, and replies with a file. Fields in the
    query are defaults for every row."""
    output = validate(BatchFormatOption, {"format": format})
    return await tables.batch(file, output, reading, style, defaults, request)


@router.post(
    "/export/batch/{format}",
    summary="Answer JSON rows with a file",
    response_class=Response,
    responses=_A_FILE,
)
async def export_batch(
    format: Format, body: tables.BatchBody, style: Annotated[PlotOptions, Query()], request: Request
) -> Response:
    """Answers each JSON row, as `POST /batch` does, and replies with a file."""
    return await export_batch_file(format, body, FileOptions(), style, Overrides(), request)


@router.post(
    "/export/sweep/{format}",
    summary="A sweep as a file",
    response_class=Response,
    responses=_A_FILE,
)
async def export_sweep(
    format: Format, curves: SweepRequest, style: Annotated[StyleOptions, Query()], request: Request
) -> Response:
    """The curves of `POST /sweep`, as a file."""
    output = validate(SweepFormatOption, {"format": format})
    return await tables.sweep(curves, output, style, request)


@router.post(
    "/export/line/{format}", summary="A line as a file", response_class=Response, responses=_A_FILE
)
async def export_line(
    format: Format, masts: LineRequest, style: Annotated[StyleOptions, Query()], request: Request
) -> Response:
    """The places of `POST /line` as a file, or its plot or its report."""
    return await line.line(masts, validate(SweepFormatOption, {"format": format}), style, request)


@router.get(
    "/export/figures/{name}/{format}",
    summary="One of the paper's figures as a file",
    response_class=Response,
    responses=_A_FILE | problems(404),
)
async def export_figure(
    name: tables.FigureName,
    format: Format,
    style: Annotated[StyleOptions, Query()],
    request: Request,
) -> Response:
    """The curves of `GET /figures/{name}`, as a file."""
    output = validate(SweepFormatOption, {"format": format})
    return await tables.figure(name, output, style, request)


@router.post(
    "/jobs/batch/file",
    summary="Start a log as a job",
    status_code=202,
    response_model=Job,
    responses=jobs.ACCEPTED,
)
async def start_batch_file(
    file: FileBody,
    waiting: Annotated[WaitOption, Query()],
    reading: Annotated[FileOptions, Query()],
    defaults: Annotated[Overrides, Query()],
    request: Request,
    key: jobs.IdempotencyKey = None,
) -> Response:
    """Stores a file and returns its job, as `POST /jobs/batch` does. Fields in the query are
    defaults for every row."""
    output, style = BatchFormatOption(), PlotOptions()
    return await table_jobs.start_batch(
        file, waiting, output, reading, style, defaults, request, key
    )


@router.get(
    "/export/jobs/{id}/{format}",
    summary="The table of a finished job as a file",
    response_class=Response,
    responses=_A_FILE | problems(404, 409),
)
async def export_job_result(
    id: jobs.JobId, format: Format, style: Annotated[PlotOptions, Query()], request: Request
) -> Response:
    """The table of `GET /jobs/{id}/result`, as a file."""
    output = validate(BatchFormatOption, {"format": format})
    return await table_jobs.get_job_result(id, WaitOption(), output, style, request)
