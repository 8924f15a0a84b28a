"""The forms in which one operation is offered.

An operation takes `format=` or `value=`, but a generated client can expect only one type of reply.
So each of those is also a form of its own, under the operation's tag.
"""

import inspect
from collections.abc import Awaitable, Callable
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.responses import HTMLResponse
from pydantic import WrapValidator

from service.models.problems import invalid
from service.models.results import Reply
from service.models.validation import validate
from service.tables.options import TitleOption
from service.web.route import redeclared
from service.web.spec import REFUSALS, Json

Operation = TypeVar("Operation", bound=Callable[..., Awaitable[Any]])


def calculation(
    router: APIRouter,
    path: str,
    summary: str,
    result: type[Reply],
    *,
    other_replies: Json | None = None,
    report: str | None = None,
    value: tuple[Any, str] | None = None,
) -> Callable[[Operation], Operation]:
    """Offers `operation(scenario, request, options)` by POST and by GET.

    `other_replies` are those that its options can ask for. With a `report`, which is how that is
    described, it has that form too. `value` is the enumeration of its numbers, and an example.
    """

    def add(operation: Operation) -> Operation:
        hints = inspect.get_annotations(operation)
        name = operation.__name__
        scenario = hints["scenario"]
        options = hints.get("options")
        # A POST's options are left out of the spec, so that it has one type of reply.
        by_post = redeclared(operation, options=Annotated[options, Query(include_in_schema=False)])
        router.post(path, summary=summary, response_model=result, responses=REFUSALS)(by_post)
        in_query = {
            "scenario": Annotated[scenario, Query()],
            "options": Annotated[options, Query()],
        }
        router.get(
            path,
            name=f"get_{name}",
            summary="The same, from the query",
            description=f"As `POST {path}`, for a browser{' or a spreadsheet cell' * bool(value)}.",
            response_model=result,
            responses=REFUSALS | ({200: other_replies} if other_replies else {}),
        )(redeclared(operation, **in_query))

        async def as_report(
            scenario: Any, request: Request, title: Annotated[TitleOption, Query()]
        ) -> Any:
            html = validate(hints["options"], title.stated() | {"format": "html"})
            return await operation(scenario, request, html)

        async def as_number(scenario: Any, request: Request, value: str) -> Response:
            reply = await operation(scenario, request, validate(hints["options"], {"value": value}))
            if not isinstance(reply, Response):  # a blank name asks for the whole result
                raise invalid("value", "Name a number of the result in the path.")
            return Response(reply.body, media_type="application/json")

        if report is not None:
            router.post(
                f"/report{path}",
                name=f"{name}_report",
                summary=f"The report of {path}",
                description=f"The answer of `POST {path}` as {report}, fit to print.",
                response_class=HTMLResponse,
                response_model=None,
                responses=REFUSALS,
            )(redeclared(as_report, scenario=scenario))
        if value is not None:
            router.post(
                f"/value{path}/{{value}}",
                name=f"{name}_value",
                summary=f"One number of {path}",
                description=f"One number of the answer of `POST {path}`, in the unit that it has "
                "there.",
                response_model=float,
                responses=REFUSALS,
            )(
                redeclared(
                    as_number, scenario=scenario, value=in_path("The number to return.", *value)
                )
            )
        return operation

    return add


def in_path(description: str, choices: Any, example: str) -> Any:
    """The spec lists the choices. The operation reads the text itself, in any case or spelling."""
    where = Path(description=description, json_schema_extra={"example": example})
    return Annotated[choices, WrapValidator(lambda text, _: text), where]
