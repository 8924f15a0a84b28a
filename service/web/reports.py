"""A report or a plot as an HTTP reply."""

from collections.abc import Callable

from fastapi import Request, Response

from service.evaluation.inputs import Question
from service.models.requests import ScenarioFields
from service.reports.single import ReportTask
from service.web.work import run_for


async def report_reply(
    request: Request, question: Question, scenario: ScenarioFields, title: str | None
) -> Response:
    task = ReportTask(question, scenario, title)
    return await drawn_reply(request, task, task.seconds())


async def drawn_reply(
    request: Request, task: Callable[[], bytes], seconds: float, media_type: str = "text/html"
) -> Response:
    page = await run_for(request, task, seconds, "report")
    return Response(page, headers={"X-Content-Type-Options": "nosniff"}, media_type=media_type)
