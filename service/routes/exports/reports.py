"""The report of one scenario, typed as text."""

from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.responses import HTMLResponse

from service.models.requests import OptimizeRequest, RateRequest, RequiredSnrRequest
from service.tables.options import TitleOption
from service.web.reports import report_reply
from service.web.route import new_router
from service.web.spec import problems

router = new_router("calculations")

Title = Annotated[TitleOption, Query()]

_REFUSALS = problems(401, 413, 422, 503)


@router.post(
    "/report/rate", summary="The report of /rate", response_class=HTMLResponse, responses=_REFUSALS
)
async def rate_report(scenario: RateRequest, options: Title, request: Request) -> Response:
    """The answer of `POST /rate` as one HTML page, fit to print."""
    return await report_reply(request, "rate", scenario, options.title)


@router.post(
    "/report/optimize",
    summary="The report of /optimize",
    response_class=HTMLResponse,
    responses=_REFUSALS,
)
async def optimize_report(scenario: OptimizeRequest, options: Title, request: Request) -> Response:
    """The answer of `POST /optimize` as one HTML page, fit to print."""
    return await report_reply(request, "optimize", scenario, options.title)


@router.post(
    "/report/required-snr",
    summary="The report of /required-snr",
    response_class=HTMLResponse,
    responses=_REFUSALS,
)
async def required_snr_report(
    scenario: RequiredSnrRequest, options: Title, request: Request
) -> Response:
    """The answer of `POST /required-snr` as one HTML page, fit to print."""
    return await report_reply(request, "required_snr", scenario, options.title)
