"""The route /compare, which says whether a predictor antenna is worth it.

A *predictor* is an antenna ahead of the receiving one, which measures the channel that the latter
will meet. `service.evaluation.operations.compare` works out the result, and
`service.reports.compare` the report and the plot. `forms.calculation` registers the route by POST,
by GET and under /report.
"""

from enum import StrEnum
from functools import partial
from typing import Annotated, Any

from fastapi import Request, Response
from pydantic import Field

from service.evaluation.operations.compare import Comparison, answer_comparison
from service.formats.writers import WRITERS
from service.models.comparison import CompareRequest, CompareResult
from service.reports.compare import ComparisonTask
from service.routes.forms import calculation
from service.tables.options import TitleOption
from service.web.replies import file_reply
from service.web.route import new_router
from service.web.spec import BINARY, TEXT, content
from service.web.work import run_for

router = new_router("calculations")

# This describes, for the OpenAPI spec, what a GET can return besides JSON.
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


@calculation(
    router,
    "/compare",
    "Is a predictor antenna worth it?",
    CompareResult,
    other_replies={"content": _DRAWN},
    report="one HTML page with a plot over speed",
)
async def compare(
    scenario: CompareRequest, request: Request, options: CompareOptions
) -> CompareResult | Response:
    """Answers the question of /optimize, or with a target that of /required-snr, for four vehicles,
    each at its best settings. It sets a predictor against as many antennas combined."""
    form: Any = options.format or CompareFormat.JSON
    if form == CompareFormat.JSON:
        seconds = Comparison(scenario).seconds()
        return await run_for(request, partial(answer_comparison, scenario), seconds, "search")
    task = ComparisonTask(scenario, form, options.title)
    drawn = await run_for(request, task, task.seconds(), "report")
    return file_reply(drawn, WRITERS[form].media_type)
