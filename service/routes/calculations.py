"""The routes that answer one scenario: /sigma, /rate, /optimize, /required-snr and /plan.

A *scenario* is the set of fields that describes one radio link, and a `Question` says what is to be
found for it. The *options* choose the form of the reply: the whole result, one number of it, or an
HTML report. `forms.calculation` registers each function under all its paths and methods. `run_for`
hands work to the server's pool, with an estimate of its time that decides where it runs.
"""

from functools import partial

from fastapi import Request, Response

from service.evaluation.evaluator import Evaluation, answer_one
from service.evaluation.operations.plan import answer_plan, plan_seconds
from service.evaluation.operations.sigma import answer_sigma
from service.evaluation.rows.inputs import Question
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
from service.reports.single import ReportTask
from service.routes.forms import calculation
from service.routes.values import (
    OptimizeOptions,
    OptimizeValue,
    RateOptions,
    RateValue,
    RequiredSnrOptions,
    RequiredSnrValue,
    ResultFormat,
    SigmaOptions,
    SigmaValue,
    one_value,
)
from service.web.replies import file_reply
from service.web.route import new_router
from service.web.spec import TEXT, content
from service.web.work import run_for

router = new_router("calculations")

# These describe, for the OpenAPI spec, what a GET can return besides JSON.
_OR_A_NUMBER = content(TEXT, "text/plain")
_OR_TEXT = content(TEXT, "text/plain", "text/html")
_REPORT = "one HTML page"
# Handing so short a task to a thread would take as long as doing it.
_AT_ONCE_SECONDS = 1e-3


async def answer(request: Request, question: Question, scenario: ScenarioFields) -> Result:
    """The result of one scenario. Very short work is done here, and any other in the pool."""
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
    """The answer in the form that the options ask for: the result, one number or a report."""
    if options.format != ResultFormat.HTML:
        return one_value(await answer(request, question, scenario), options.value)
    if options.value is not None:
        raise invalid("value", "Asks for one number, and format for a report. Keep one.")
    task = ReportTask(question, scenario, options.title)
    return file_reply(await run_for(request, task, task.seconds(), "report"), "text/html")


@calculation(
    router,
    "/sigma",
    "The prediction error of a geometry",
    SigmaResult,
    other_replies=_OR_A_NUMBER,
    value=(SigmaValue, "sigma"),
)
async def sigma(
    scenario: SigmaRequest, request: Request, options: SigmaOptions
) -> SigmaResult | Response:
    """How well the front antenna predicts the rear one's channel, and the speed, delay or
    separation at which it would do so perfectly."""
    return one_value(answer_sigma(scenario), options.value)


@calculation(
    router,
    "/rate",
    "The performance at a given initial rate",
    Result,
    other_replies=_OR_TEXT,
    report=_REPORT,
    value=(RateValue, "average_rate"),
)
async def rate(scenario: RateRequest, request: Request, options: RateOptions) -> Result | Response:
    """The rate that a link delivers, and the share of packets that it loses, when round 1 is sent
    at the rate that you give."""
    return await _reply(request, "rate", scenario, options)


@calculation(
    router,
    "/optimize",
    "The performance at the best initial rate",
    Result,
    other_replies=_OR_TEXT,
    report=_REPORT,
    value=(OptimizeValue, "average_rate"),
)
async def optimize(
    scenario: OptimizeRequest, request: Request, options: OptimizeOptions
) -> Result | Response:
    """Finds the rate for round 1 that maximises `objective`, and loses no more than `max_outage`
    of the packets if that is given."""
    return await _reply(request, "optimize", scenario, options)


@calculation(
    router,
    "/required-snr",
    "The least SNR that meets a rate or outage target",
    RequiredSnrResult,
    other_replies=_OR_TEXT,
    report=_REPORT,
    value=(RequiredSnrValue, "required_snr_db"),
)
async def required_snr(
    scenario: RequiredSnrRequest, request: Request, options: RequiredSnrOptions
) -> Result | Response:
    """Finds the least SNR that reaches a rate target, keeps within `max_outage`, or does both. If
    you give a link too, the reply has its margin."""
    return await _reply(request, "required_snr", scenario, options)


@calculation(router, "/plan", "The rule for round 2, as a table", PlanResult)
async def plan(scenario: PlanRequest, request: Request) -> PlanResult:
    """The answer of /optimize, or with an initial rate that of /rate, and the table by which a
    scheduler would size round 2 from the quality of round 1."""
    return await run_for(request, partial(answer_plan, scenario), plan_seconds(scenario), "search")
