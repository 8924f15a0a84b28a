"""The query options that ask for a result in another form: one number as text, or a report.

The routes in `calculations` each take one of these classes. `value=NAME` asks for one number, and
`format=html` for a report. Each route has its own enumeration of names, which lists the numbers of
its result.
"""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, TypeVar

from fastapi import Response
from pydantic import Field

from service.models.declarations import Options
from service.models.problems import invalid
from service.models.results import Reply, RequiredSnrResult, Result, SigmaResult, numbers_of
from service.models.value_types import enum_of
from service.tables.options import TitleOption

AnyReply = TypeVar("AnyReply", bound=Reply)

# The enumerations are made at run time, so a type checker is given plain text in their place.
if TYPE_CHECKING:
    SigmaValue = str
    RateValue = str
    OptimizeValue = str
    RequiredSnrValue = str
else:
    SigmaValue, RateValue, OptimizeValue, RequiredSnrValue = (
        enum_of(f"{route}Value", f"A number of `{reply.__name__}`.", numbers_of(reply))
        for route, reply in (
            ("Sigma", SigmaResult),
            ("Rate", Result),
            ("Optimize", Result),
            ("RequiredSnr", RequiredSnrResult),
        )
    )

_VALUE = Field(
    description="Return this one number as plain text, as for a spreadsheet cell. A generated "
    "client gets it from the operation whose name ends in value."
)


class ResultFormat(StrEnum):
    """`json` is the result. `html` is a report, fit to print."""

    JSON = "json"
    HTML = "html"


class ReportOptions(TitleOption):
    format: Annotated[
        ResultFormat | None,
        Field(
            description="The form of the reply. A generated client gets a report from the "
            "operation whose name ends in report."
        ),
    ] = None


class SigmaOptions(Options):
    value: Annotated[SigmaValue | None, _VALUE] = None


class RateOptions(ReportOptions):
    value: Annotated[RateValue | None, _VALUE] = None


class OptimizeOptions(ReportOptions):
    value: Annotated[OptimizeValue | None, _VALUE] = None


class RequiredSnrOptions(ReportOptions):
    value: Annotated[RequiredSnrValue | None, _VALUE] = None


def one_value(result: AnyReply, name: str | None) -> AnyReply | Response:
    """The result's number of that name as plain text, or with no name the whole result.

    Raises ProblemError if that number does not apply to the request.
    """
    if name is None:
        return result
    if (number := getattr(result, name)) is None:
        meaning = type(result).model_fields[name].description
        raise invalid("value", f"{name} does not apply to this request. {meaning}")
    return Response(f"{number!r}\n", media_type="text/plain")
