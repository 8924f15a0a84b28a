"""Many scenarios in one call: /batch, /sweep and /figures."""

import json
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from fastapi import Request, Response

from service import limits
from service.models import fields
from service.models.kinds import Choice, options
from service.models.requests import BatchRequest, SweepRequest
from service.models.results import BatchResult, SweepResult
from service.problems import ProblemError
from service.reading.body import query_of, read_body
from service.reading.validation import refuse_others, take_option
from service.routes.router import new_router
from service.spec import operation, parameter
from service.tables import tasks
from service.tables.batch import DECIMAL
from service.tables.figures import FIGURES

router = new_router("tables")

_MEDIA = {"json": "application/json", "csv": "text/csv", "svg": "image/svg+xml", "png": "image/png"}
_HOW = "The form of the reply. Without it, the Accept header picks one, or else JSON."
_TABLE_FORMAT = Choice(_HOW, options("TableFormat", ["json", "csv"]))
_SWEEP_FORMAT = Choice(_HOW, options("SweepFormat", _MEDIA))
_SWEEP_MEDIA = tuple(_MEDIA.values())[1:]
_QUALITY = re.compile(r";\s*q=(\d(?:\.\d*)?)")


def _format(request: Request, query: dict[str, Any], choice: Choice) -> str:
    if named := take_option(query, "format", choice):
        return str(named)
    offered = {_MEDIA[option.value]: option.value for option in choice.options}
    best, highest = "json", 0.0
    for entry in request.headers.get("accept", "").lower().split(","):
        quality = float(stated[1]) if (stated := _QUALITY.search(entry)) else 1.0
        media_type = entry.split(";")[0].strip()
        if media_type in offered and quality > highest:
            best, highest = offered[media_type], quality
    return best


async def _reply(
    request: Request, task: Callable[..., tasks.Rendered], size: int, output: str
) -> Response:
    rendered = await request.app.state.tables.run(task, size, request.is_disconnected)
    headers = {"Vary": "Accept", "X-Content-Type-Options": "nosniff"}
    if output == "csv" and rendered.warnings:  # a CSV file has no place for them
        short = [warning | {"message": warning["message"][:300]} for warning in rendered.warnings]
        headers["PAHARQ-Warnings"] = json.dumps(short).replace("\x7f", "\\u007f")
    return Response(rendered.content, headers=headers, media_type=_MEDIA[output])


@router.post(
    "/batch",
    **operation(
        "batch",
        "Many scenarios, as JSON or CSV",
        BatchResult,
        body=BatchRequest,
        example={"defaults": {"snr_db": 20, "min_rate": 2}, "rows": [{"speed_kmh": 110}]},
        query={"format": _TABLE_FORMAT, "decimal": DECIMAL, **fields.ROW},
        others=(parameter("encoding", "query", "The code page of a CSV body that is not UTF."),),
        media=("text/csv",),
        errors=(413, 422, 503),
        takes_file=True,
    ),
)
async def batch(request: Request) -> Response:
    """A CSV body has field names in its header, and its defaults in the query."""
    query = query_of(request)
    output = _format(request, query, _TABLE_FORMAT)
    body = await read_body(request, limits.MAX_BATCH_BYTES)
    task = partial(tasks.batch, body, request.headers.get("content-type", ""), query, output)
    return await _reply(request, task, len(body), output)


@router.post(
    "/sweep",
    **operation(
        "sweep",
        "Curves over one field, as a table or a plot",
        SweepResult,
        body=SweepRequest,
        example={
            "scenario": {"sigma": 0.1, "min_rate": 2},
            "x": {"field": "snr_db", "start": 10, "stop": 30, "points": 5},
            "series": [{"label": "Paper"}, {"label": "Adaptive", "scheme": "pa_harq_adaptive"}],
        },
        query={"format": _SWEEP_FORMAT},
        media=_SWEEP_MEDIA,
        errors=(413, 422, 503),
    ),
)
async def sweep(request: Request) -> Response:
    query = query_of(request)
    output = _format(request, query, _SWEEP_FORMAT)
    refuse_others(query, ["format"])
    body = await read_body(request)
    task = partial(tasks.sweep, body, request.headers.get("content-type", ""), output)
    return await _reply(request, task, len(body), output)


@router.get(
    "/figures/{name}",
    **operation(
        "figure",
        "One of the paper's result figures",
        SweepResult,
        query={"format": _SWEEP_FORMAT},
        others=(parameter("name", "path", "Which figure.", enum=list(FIGURES)),),
        media=_SWEEP_MEDIA,
        errors=(404, 422, 503),
    ),
)
async def figure(request: Request) -> Response:
    name = re.sub(r"[\s_]+", "-", request.path_params["name"].strip().lower())
    if name not in FIGURES:
        raise ProblemError("not_found", f"There is no such figure. Try {', '.join(FIGURES)}.")
    query = query_of(request)
    output = _format(request, query, _SWEEP_FORMAT)
    refuse_others(query, ["format"])
    return await _reply(request, partial(tasks.figure, name, output), 0, output)
