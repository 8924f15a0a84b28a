"""Files in and out, and single numbers, each as an operation with one type of reply.

The other operations take `format=` and `value=`, but a generated client can expect only one type.
"""

from typing import Annotated

from fastapi import Body, Path, Query, Request, Response
from pydantic import BaseModel, Field, PlainValidator, WithJsonSchema

from service.formats.writers import WRITERS
from service.models.problems import invalid
from service.models.requests import OptimizeRequest, RateRequest, RequiredSnrRequest, SigmaRequest
from service.models.table_requests import BatchRequest, Overrides, SweepRequest
from service.models.table_results import BatchResult
from service.models.validation import validate
from service.routes import calculations, tables
from service.routes.values import (
    OptimizeOptions,
    OptimizeValue,
    RateOptions,
    RateValue,
    RequiredSnrOptions,
    RequiredSnrValue,
    SigmaOptions,
    SigmaValue,
)
from service.tables.options import (
    BatchFormatOption,
    FileOptions,
    PlotOptions,
    StyleOptions,
    SweepFormatOption,
    TableFormat,
    TitleOption,
)
from service.tasks import Upload
from service.web.reports import report_reply
from service.web.route import new_router
from service.web.spec import BINARY, also_as, problems

router = new_router("files")


class FileForm(BaseModel):
    """A log or a table, as a multipart form."""

    file: Annotated[bytes, WithJsonSchema(BINARY)] = Field(
        description="CSV, a workbook, JSON or JSON Lines, packed with gzip or not."
    )


FileBody = Annotated[
    Upload,
    PlainValidator(Upload, json_schema_input_type=FileForm),
    Body(media_type="multipart/form-data"),
]
Format = Annotated[
    TableFormat, Path(description="The form of the file.", json_schema_extra={"example": "csv"})
]

_REFUSALS = problems(401, 413, 422, 503)
_A_FILE = also_as("application/octet-stream", *(w.media_type for w in WRITERS.values())) | _REFUSALS
_A_PAGE = _REFUSALS | {200: {"content": {"text/html": {"schema": {"type": "string"}}}}}
_JSON_EXAMPLE = {
    "requestBody": {"content": {"application/json": {"example": BatchRequest.example}}}
}


def _number(example: str) -> object:
    return Path(description="The number to return.", json_schema_extra={"example": example})


@router.post("/batch/file", summary="Answer a log", response_model=BatchResult, responses=_REFUSALS)
async def batch_file(
    file: FileBody,
    reading: Annotated[FileOptions, Query()],
    defaults: Annotated[Overrides, Query()],
    request: Request,
) -> Response:
    """As `POST /batch` with a file, and always with a JSON reply."""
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
    """As `POST /batch` with a file and `format`."""
    output = validate(BatchFormatOption, {"format": format})
    return await tables.batch(file, output, reading, style, defaults, request)


@router.post(
    "/export/batch/{format}",
    summary="Answer JSON rows with a file",
    response_class=Response,
    responses=_A_FILE,
    openapi_extra=_JSON_EXAMPLE,
)
async def export_batch(
    format: Format, body: tables.BatchBody, style: Annotated[PlotOptions, Query()], request: Request
) -> Response:
    """As `POST /batch` with JSON and `format`."""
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
    """As `POST /sweep` with `format`."""
    return await tables.sweep(
        curves, validate(SweepFormatOption, {"format": format}), style, request
    )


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
    """As `GET /figures/{name}` with `format`."""
    return await tables.figure(
        name, validate(SweepFormatOption, {"format": format}), style, request
    )


@router.post(
    "/report/rate", summary="The report of /rate", response_class=Response, responses=_A_PAGE
)
async def report_rate(
    scenario: RateRequest, options: Annotated[TitleOption, Query()], request: Request
) -> Response:
    """As `POST /rate` with `format=html`."""
    return await report_reply(request, "rate", scenario, options.title)


@router.post(
    "/report/optimize",
    summary="The report of /optimize",
    response_class=Response,
    responses=_A_PAGE,
)
async def report_optimize(
    scenario: OptimizeRequest, options: Annotated[TitleOption, Query()], request: Request
) -> Response:
    """As `POST /optimize` with `format=html`."""
    return await report_reply(request, "optimize", scenario, options.title)


@router.post(
    "/report/required-snr",
    summary="The report of /required-snr",
    response_class=Response,
    responses=_A_PAGE,
)
async def report_required_snr(
    scenario: RequiredSnrRequest, options: Annotated[TitleOption, Query()], request: Request
) -> Response:
    """As `POST /required-snr` with `format=html`."""
    return await report_reply(request, "required_snr", scenario, options.title)


@router.post(
    "/value/sigma/{value}",
    summary="One number of /sigma",
    response_model=float,
    responses=_REFUSALS,
)
async def sigma_value(
    value: Annotated[SigmaValue, _number("sigma")], geometry: SigmaRequest
) -> Response:
    """As `POST /sigma` with `value`, but as a JSON number."""
    return _as_json(await calculations.sigma(geometry, validate(SigmaOptions, {"value": value})))


@router.post(
    "/value/rate/{value}", summary="One number of /rate", response_model=float, responses=_REFUSALS
)
async def rate_value(
    value: Annotated[RateValue, _number("average_rate")], scenario: RateRequest, request: Request
) -> Response:
    """As `POST /rate` with `value`, but as a JSON number."""
    options = validate(RateOptions, {"value": value})
    return _as_json(await calculations.rate(scenario, options, request))


@router.post(
    "/value/optimize/{value}",
    summary="One number of /optimize",
    response_model=float,
    responses=_REFUSALS,
)
async def optimize_value(
    value: Annotated[OptimizeValue, _number("average_rate")],
    scenario: OptimizeRequest,
    request: Request,
) -> Response:
    """As `POST /optimize` with `value`, but as a JSON number."""
    options = validate(OptimizeOptions, {"value": value})
    return _as_json(await calculations.optimize(scenario, options, request))


@router.post(
    "/value/required-snr/{value}",
    summary="One number of /required-snr",
    response_model=float,
    responses=_REFUSALS,
)
async def required_snr_value(
    value: Annotated[RequiredSnrValue, _number("required_snr_db")],
    scenario: RequiredSnrRequest,
    request: Request,
) -> Response:
    """As `POST /required-snr` with `value`, but as a JSON number."""
    options = validate(RequiredSnrOptions, {"value": value})
    return _as_json(await calculations.required_snr(scenario, options, request))


def _as_json(reply: BaseModel | Response) -> Response:
    if not isinstance(reply, Response):
        raise invalid("value", "Name a number of the result in the path.")
    return Response(reply.body, media_type="application/json")
