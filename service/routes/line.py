"""The route /line, which finds what masts along a track deliver at each place.

`LineTask` holds the work, and `table_reply` runs it in the server's pool and replies in the chosen
format. The calculation itself is in `service.evaluation.operations.line`.
"""

from typing import Annotated

from fastapi import Query, Request, Response

from service.models.line import LineRequest, LineResult
from service.routes.tables import OR_A_FILE
from service.tables.options import StyleOptions, SweepFormatOption
from service.tasks import LineTask
from service.web.route import new_router
from service.web.spec import REFUSALS
from service.web.tables import chosen_format, table_reply

router = new_router("tables")


@router.post(
    "/line",
    summary="A line of masts, in both directions",
    response_model=LineResult,
    responses=OR_A_FILE | REFUSALS,
)
async def line(
    masts: LineRequest,
    output: Annotated[SweepFormatOption, Query()],
    style: Annotated[StyleOptions, Query()],
    request: Request,
) -> Response:
    """The rate in both directions at each place of a track, with shadowing and neighbours. With a
    rate target it finds the gaps, the direction that limits, and the largest spacing."""
    return await table_reply(request, LineTask(masts, style, chosen_format(request, output.format)))
