"""Whether a predictor antenna is worth it: /compare, and its report and plot."""

from enum import StrEnum
from functools import partial
from typing import Annotated, Any

from fastapi import Query, Request, Response
from fastapi.responses import HTMLResponse
from pydantic import Field

from service.evaluation.compare import Comparison, answer_comparison
from service.formats.writers import WRITERS
from service.models.comparison import CompareRequest, CompareResult
from service.reports.compare import ComparisonTask
from service.tables.options import TitleOption
from service.web.reports import drawn_reply
from service.web.route import new_router
from service.web.spec import BINARY, TEXT, content, problems
from service.web.work import run_for

router = new_router("calculations")

_REFUSALS = problems(401, 413, 422, 503)
_DRAWN = content(TEXT, "text/html")["content"]
_DRAWN |= content(BINARY, "image/svg+xml", "image/png")["content"]


class CompareFormat(StrEnum):
    """`json` is the result, and `html` a report. `svg` and `png` are its plot over speed."""

    JSON = "json"
    HTML = "html"
    SVG = "svg"
    PNG = "png"


class CompareOptions(TitleOption):
    format: Annotated[
        CompareFormat | None,
        Field(
            description="The form of the reply. A generated client gets a report from the "
            "operation whose name ends in report."
        ),
    ] = None


@router.post(
    "/compare",
    summary="Is a predictor antenna worth it?",
    response_model=CompareResult,
    responses=_REFUSALS,
)
async def compare(
    scenario: CompareRequest,
    options: Annotated[CompareOptions, Query(include_in_schema=False)],
    request: Request,
) -> CompareResult | Response:
    """Answers the question of /optimize, or with a target that of /required-snr, for four vehicles,
    each at its best settings. It sets a predictor against as many antennas combined."""
    form: Any = options.format or CompareFormat.JSON
    if form == CompareFormat.JSON:
        seconds = Comparison(scenario).seconds()
        return await run_for(request, partial(answer_comparison, scenario), seconds, "search")
    task = ComparisonTask(scenario, form, options.title)
    return await drawn_reply(request, task, task.seconds(), WRITERS[form].media_type)


@router.get(
    "/compare",
    summary="The same, from the query",
    response_model=CompareResult,
    responses=_REFUSALS | {200: {"content": _DRAWN}},
)
async def get_compare(
    scenario: Annotated[CompareRequest, Query()],
    options: Annotated[CompareOptions, Query()],
    request: Request,
) -> CompareResult | Response:
    """As `POST /compare`, for a browser."""
    return await compare(scenario, options, request)


@router.post(
    "/report/compare",
    summary="The report of /compare",
    response_class=HTMLResponse,
    responses=_REFUSALS,
)
async def compare_report(
    scenario: CompareRequest, options: Annotated[TitleOption, Query()], request: Request
) -> Response:
    """The answer of `POST /compare` as one HTML page with a plot over speed, fit to print."""
    task = ComparisonTask(scenario, "html", options.title)
    return await drawn_reply(request, task, task.seconds())
