"""One scenario, one answer: /sigma, /rate, /optimize, /required-snr and /plan."""

from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response

from service.evaluation.evaluator import Evaluation, answer_one
from service.evaluation.inputs import Question
from service.evaluation.plan import PLAN_SECONDS, answer_plan
from service.evaluation.sigma import answer_sigma
from service.models.problems import invalid
from service.models.requests import (
    OptimizeRequest,
    PlanRequest,
    RateRequest,
    RequiredSnrRequest,
    ScenarioFields,
    SigmaRequest,
)
from service.models.results import PlanResult, RequiredSnrResult, Result, SigmaResult
from service.routes.values import (
    OptimizeOptions,
    RateOptions,
    RequiredSnrOptions,
    ResultFormat,
    SigmaOptions,
    one_value,
)
from service.web.reports import report_reply
from service.web.route import new_router
from service.web.spec import TEXT, content, problems
from service.web.work import run_for

router = new_router("calculations")

_REFUSALS = problems(401, 413, 422, 503)
_OR_NUMBER = _REFUSALS | {200: content(TEXT, "text/plain")}
_OR_TEXT = _REFUSALS | {200: content(TEXT, "text/plain", "text/html")}
# Left out of the spec of a POST, so that it has one type of reply.
_UNLISTED = Query(include_in_schema=False)
_AT_ONCE_SECONDS = 1e-3  # handing so short a task to a thread would take as long


async def answer(request: Request, question: Question, scenario: ScenarioFields) -> Result:
    evaluation = Evaluation.of(scenario, question)
    if (seconds := evaluation.seconds()) <= _AT_ONCE_SECONDS:
        return evaluation.answer().only_result()
    return await run_for(request, partial(answer_one, question, scenario), seconds, "search")


async def _reply(
    request: Request,
    question: Question,
    scenario: ScenarioFields,
    options: RateOptions | OptimizeOptions | RequiredSnrOptions,
) -> Result | Response:
    if options.format != ResultFormat.HTML:
        result = await answer(request, question, scenario)
        return one_value(result, options.value)
    if options.value is not None:
        raise invalid("value", "Asks for one number, and format for a report. Keep one.")
    return await report_reply(request, question, scenario, options.title)


@router.post(
    "/sigma",
    summary="The prediction error of a geometry",
    response_model=SigmaResult,
    responses=_REFUSALS,
)
async def sigma(
    geometry: SigmaRequest, options: Annotated[SigmaOptions, _UNLISTED]
) -> SigmaResult | Response:
    """How well the front antenna predicts the rear one's channel, and the speed, delay or
    separation at which it would do so perfectly."""
    return one_value(answer_sigma(geometry), options.value)


@router.get(
    "/sigma", summary="The same, from the query", response_model=SigmaResult, responses=_OR_NUMBER
)
async def get_sigma(
    geometry: Annotated[SigmaRequest, Query()], options: Annotated[SigmaOptions, Query()]
) -> SigmaResult | Response:
    """As `POST /sigma`, for a browser or a spreadsheet cell."""
    return await sigma(geometry, options)


@router.post(
    "/rate",
    summary="The performance at a given initial rate",
    response_model=Result,
    responses=_REFUSALS,
)
async def rate(
    scenario: RateRequest, options: Annotated[RateOptions, _UNLISTED], request: Request
) -> Result | Response:
    """The rate that a link delivers, and the share of packets that it loses, when round 1 is sent
    at the rate that you give."""
    return await _reply(request, "rate", scenario, options)


@router.get("/rate", summary="The same, from the query", response_model=Result, responses=_OR_TEXT)
async def get_rate(
    scenario: Annotated[RateRequest, Query()],
    options: Annotated[RateOptions, Query()],
    request: Request,
) -> Result | Response:
    """As `POST /rate`, for a browser or a spreadsheet cell."""
    return await rate(scenario, options, request)


@router.post(
    "/optimize",
    summary="The performance at the best initial rate",
    response_model=Result,
    responses=_REFUSALS,
)
async def optimize(
    scenario: OptimizeRequest, options: Annotated[OptimizeOptions, _UNLISTED], request: Request
) -> Result | Response:
    """Finds the rate for round 1 that maximises `objective`, and loses no more than `max_outage`
    of the packets if that is given."""
    return await _reply(request, "optimize", scenario, options)


@router.get(
    "/optimize", summary="The same, from the query", response_model=Result, responses=_OR_TEXT
)
async def get_optimize(
    scenario: Annotated[OptimizeRequest, Query()],
    options: Annotated[OptimizeOptions, Query()],
    request: Request,
) -> Result | Response:
    """As `POST /optimize`, for a browser or a spreadsheet cell."""
    return await optimize(scenario, options, request)


@router.post(
    "/required-snr",
    summary="The least SNR that meets a rate or outage target",
    response_model=RequiredSnrResult,
    responses=_REFUSALS,
)
async def required_snr(
    scenario: RequiredSnrRequest,
    options: Annotated[RequiredSnrOptions, _UNLISTED],
    request: Request,
) -> Result | Response:
    """Finds the least SNR that reaches a rate target, keeps within `max_outage`, or does both. If
    you give a link too, the reply has its margin."""
    return await _reply(request, "required_snr", scenario, options)


@router.get(
    "/required-snr",
    summary="The same, from the query",
    response_model=RequiredSnrResult,
    responses=_OR_TEXT,
)
async def get_required_snr(
    scenario: Annotated[RequiredSnrRequest, Query()],
    options: Annotated[RequiredSnrOptions, Query()],
    request: Request,
) -> Result | Response:
    """As `POST /required-snr`, for a browser or a spreadsheet cell."""
    return await required_snr(scenario, options, request)


@router.post("/plan", summary="The rule for round 2, as a table", responses=_REFUSALS)
async def plan(scenario: PlanRequest, request: Request) -> PlanResult:
    """The answer of /optimize, or with an initial rate that of /rate, and the table by which a
    scheduler would size round 2 from the quality of round 1."""
    seconds = Evaluation.of(scenario, "optimize").seconds() + PLAN_SECONDS
    return await run_for(request, partial(answer_plan, scenario), seconds, "search")


@router.get("/plan", summary="The same, from the query", responses=_REFUSALS)
async def get_plan(scenario: Annotated[PlanRequest, Query()], request: Request) -> PlanResult:
    """As `POST /plan`, for a browser."""
    return await plan(scenario, request)
