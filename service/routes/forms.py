"""Registers one calculation in all its *forms*, the paths and methods by which it is offered.

For /rate these are `POST /rate`, `GET /rate`, `POST /report/rate` and `POST /value/rate/{value}`.
The last two exist for clients that are generated from the OpenAPI spec. An operation takes
`format=` or `value=` to reply with a report or one number, but such a client can expect only one
type of reply from each form.

`redeclared` gives a function other annotations for some of its parameters, so that the same
function can read its scenario from the body in one form and from the query in another.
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
    """A decorator that offers `operation(scenario, request, options)` by POST and by GET.

    `other_replies` describes, for the spec, the replies besides JSON that the options can ask for.
    `report` adds the form under /report, and is the phrase that describes its page. `value` adds
    the form under /value, and is the enumeration of the result's numbers with one of them as an
    example.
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
            if not isinstance(reply, Response):  # A blank name gave the whole result.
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
    """An annotation for a path parameter whose `choices` are listed in the spec but not enforced.

    The operation gets the text as it came, so that it can accept another case or spelling.
    """
    where = Path(description=description, json_schema_extra={"example": example})
    return Annotated[choices, WrapValidator(lambda text, _: text), where]
