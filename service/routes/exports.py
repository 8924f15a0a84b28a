"""Offers the table operations again, in forms that a client generated from the spec can call.

/batch, /sweep and their like take or return many types of content, but a generated client handles
one type each way. So the routes that end in /file take a multipart upload and return JSON, and
those under /export return a file in the format that their path names.

No work is defined here. `redeclared` gives the original function other annotations for some of its
parameters, which changes where their values come from.
"""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from fastapi import Body, Depends, Response
from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema

from service.formats.writers import WRITERS
from service.models.declarations import Options, tidy_schema
from service.models.jobs import WaitOption
from service.models.table_requests import Overrides
from service.models.table_results import BatchResult
from service.models.validation import validate
from service.models.value_types import enum_of
from service.routes import jobs, line, table_jobs, tables
from service.routes.forms import in_path
from service.tables.options import (
    BatchFormatOption,
    FileOptions,
    PlotOptions,
    SweepFormatOption,
)
from service.tasks import Upload
from service.web.route import Endpoint, new_router, redeclared
from service.web.spec import BINARY, REFUSALS, DescribedAs, problems

router = new_router("tables")

# The enumeration is made at run time, so a type checker is given plain text in its place.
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


# The operation gets the body unread. `FileForm` only describes it in the spec.
FileBody = Annotated[Upload, DescribedAs(FileForm), Body(media_type="multipart/form-data")]

_TYPES = {
    # Generators take the first type for the reply's, and only this one is bytes to all of them.
    "application/octet-stream": {"schema": BINARY},
    "application/json": {"schema": {"type": "object"}},
    **tables.FILE_REPLY["content"],
}
_A_FILE = REFUSALS | {200: tables.FILE_REPLY | {"content": _TYPES}}


def _format_in_path(model: type[Options]) -> Any:
    """An annotation that fills the options `model` from `{format}` in the path, not the query."""

    async def output(format: str) -> Options:
        return validate(model, {"format": format})

    in_the_path = in_path("The form of the file.", FileFormat, "csv")
    return Annotated[model, Depends(redeclared(output, format=in_the_path))]


def _fixed(options: Options) -> Any:
    """An annotation that always gives these options, for a route that does not offer them."""

    async def same() -> Options:
        return options.model_copy()

    return Annotated[type(options), Depends(same)]


def _export(
    path: str, name: str, summary: str, description: str, operation: Endpoint, *statuses: int
) -> None:
    """Registers `operation` at `/export<path>/{format}`. `statuses` are its further errors.

    A `path` with a parameter names a figure or a job, and is served by GET. The others take a body,
    and are served by POST.
    """
    router.add_api_route(
        f"/export{path}/{{format}}",
        operation,
        methods=["GET" if "{" in path else "POST"],
        name=name,
        summary=summary,
        description=description,
        response_class=Response,
        responses=_A_FILE | problems(*statuses),
    )


_OF_A_BATCH = _format_in_path(BatchFormatOption)
_OF_A_SWEEP = _format_in_path(SweepFormatOption)
_AS_JSON = {"output": _fixed(BatchFormatOption(format="json")), "style": _fixed(PlotOptions())}
_DEFAULTS = "Fields in the query are defaults for every row."

router.post(
    "/batch/file",
    name="batch_file",
    summary="Answer a log",
    description="Answers each row of a file, as `POST /batch` does, and always replies with JSON. "
    + _DEFAULTS,
    response_model=BatchResult,
    responses=REFUSALS,
)(redeclared(tables.batch, body=FileBody, **_AS_JSON))
router.post(
    "/jobs/batch/file",
    name="start_batch_file",
    summary="Start a log as a job",
    description=f"Stores a file and returns its job, as `POST /jobs/batch` does. {_DEFAULTS}",
    status_code=202,
    responses=jobs.ACCEPTED,
)(redeclared(table_jobs.start_batch, body=FileBody, **_AS_JSON))
_export(
    "/batch-file",
    "export_batch_file",
    "Answer a log with a file",
    f"Answers each row of a file, as `POST /batch` does, and replies with a file. {_DEFAULTS}",
    redeclared(tables.batch, body=FileBody, output=_OF_A_BATCH),
)
_export(
    "/batch",
    "export_batch",
    "Answer JSON rows with a file",
    "Answers each JSON row, as `POST /batch` does, and replies with a file.",
    redeclared(
        tables.batch,
        output=_OF_A_BATCH,
        reading=_fixed(FileOptions()),
        defaults=_fixed(Overrides()),
    ),
)
_export(
    "/sweep",
    "export_sweep",
    "A sweep as a file",
    "The curves of `POST /sweep`, as a file.",
    redeclared(tables.sweep, output=_OF_A_SWEEP),
)
_export(
    "/line",
    "export_line",
    "A line as a file",
    "The places of `POST /line` as a file, or its plot or its report.",
    redeclared(line.line, output=_OF_A_SWEEP),
)
_export(
    "/figures/{name}",
    "export_figure",
    "One of the paper's figures as a file",
    "The curves of `GET /figures/{name}`, as a file.",
    redeclared(tables.figure, output=_OF_A_SWEEP),
    404,
)
_export(
    "/jobs/{id}",
    "export_job_result",
    "The table of a finished job as a file",
    "The table of `GET /jobs/{id}/result`, as a file.",
    redeclared(table_jobs.get_job_result, output=_OF_A_BATCH, waiting=_fixed(WaitOption())),
    404,
    409,
)
