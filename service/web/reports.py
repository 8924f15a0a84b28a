"""The report of one scenario as an HTTP reply."""

from fastapi import Request, Response

from service.evaluation.inputs import Question
from service.models.requests import ScenarioFields
from service.reports.single import ReportTask
from service.web.work import run_for


async def report_reply(
    request: Request, question: Question, scenario: ScenarioFields, title: str | None
) -> Response:
    task = ReportTask(question, scenario, title)
    page = await run_for(request, task, task.seconds(), "report")
    return Response(page, headers={"X-Content-Type-Options": "nosniff"}, media_type="text/html")
