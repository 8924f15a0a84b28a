"""The routes that answer many scenarios in one call: /batch, /sweep and /figures.

A *scenario* is the set of fields that describes one radio link. A *batch* lists scenarios as rows,
a *sweep* varies one field of a scenario, and a *figure* is a ready-made sweep from the PA-HARQ
paper. Each route only packs its arguments into a task of `service.tasks`. `table_reply` runs that
in the server's pool, and replies in the chosen format.
"""

import re
from typing import Annotated

from fastapi import Body, Path, Query, Request, Response

from service.formats.writers import WRITERS
from service.models.problems import ProblemError
from service.models.table_requests import BatchRequest, Overrides, SweepRequest
from service.models.table_results import BatchResult, SweepResult
from service.tables.figures import FIGURES
from service.tables.options import (
    BatchFormatOption,
    FileOptions,
    PlotOptions,
    StyleOptions,
    SweepFormatOption,
)
from service.tasks import BatchTask, SweepTask, Upload
from service.web.route import new_router
from service.web.spec import BINARY, REFUSALS, DescribedAs, Responses, content, problems
from service.web.tables import chosen_format, table_reply

router = new_router("tables")

# The body is passed on unread, to be parsed in another process. The spec describes its JSON form.
BatchBody = Annotated[Upload, DescribedAs(BatchRequest), Body()]
FigureName = Annotated[
    str,
    Path(
        description="Which figure.",
        json_schema_extra={"enum": list(FIGURES), "example": "rate-vs-snr"},
    ),
]

# The constants below describe, for the OpenAPI spec, the files that a route can take or return.
_WARNINGS = {
    "description": "The table's warnings as a JSON list, if the format has no place for them.",
    "schema": {"type": "string"},
}
_FILE_TYPES = [w.media_type for w in WRITERS.values() if w.media_type != "application/json"]
FILE_REPLY = content(BINARY, *_FILE_TYPES) | {"headers": {"PAHARQ-Warnings": _WARNINGS}}
OR_A_FILE: Responses = {200: FILE_REPLY}
OR_AN_UPLOAD = {"requestBody": content(BINARY, "application/octet-stream")}


@router.post(
    "/batch",
    summary="Many scenarios, from JSON or a file",
    response_model=BatchResult,
    responses=OR_A_FILE | REFUSALS,
    openapi_extra=OR_AN_UPLOAD,
)
async def batch(
    body: BatchBody,
    output: Annotated[BatchFormatOption, Query()],
    reading: Annotated[FileOptions, Query()],
    style: Annotated[PlotOptions, Query()],
    defaults: Annotated[Overrides, Query()],
    request: Request,
) -> Response:
    """Answers each row as the single routes would, and a bad row spares the others. The body is
    JSON, or a log as it was saved: CSV, a workbook or JSON Lines, packed with gzip or not. Fields
    in the query are defaults for every row. A generated client sends a file with `batch_file`."""
    task = BatchTask(body, defaults, reading, style, chosen_format(request, output.format))
    return await table_reply(request, task)


@router.post(
    "/sweep",
    summary="Curves over one field, as a table or a plot",
    response_model=SweepResult,
    responses=OR_A_FILE | REFUSALS,
)
async def sweep(
    curves: SweepRequest,
    output: Annotated[SweepFormatOption, Query()],
    style: Annotated[StyleOptions, Query()],
    request: Request,
) -> Response:
    """Answers one scenario at many values of a numeric field, once for each series. A point that
    has no answer gets an error, and is a gap in a plot."""
    task = SweepTask(curves, style, chosen_format(request, output.format))
    return await table_reply(request, task)


@router.get(
    "/figures/{name}",
    summary="One of the paper's result figures",
    response_model=SweepResult,
    responses=OR_A_FILE | problems(401, 404, 422, 503),
)
async def figure(
    name: FigureName,
    output: Annotated[SweepFormatOption, Query()],
    style: Annotated[StyleOptions, Query()],
    request: Request,
) -> Response:
    """The curves of a figure in the paper, computed anew, as a table or a plot."""
    name = re.sub(r"[\s_]+", "-", name.strip().lower())
    if name not in FIGURES:
        raise ProblemError("not_found", f"There is no such figure. Try {', '.join(FIGURES)}.")
    return await sweep(SweepRequest.model_validate(FIGURES[name]), output, style, request)
