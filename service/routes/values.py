"""`value=`, which asks for one number of a result as plain text."""

from typing import TYPE_CHECKING, Annotated, TypeVar

from fastapi import Response
from pydantic import Field

from service.models.declarations import Options
from service.models.kinds import enum_of
from service.models.problems import invalid
from service.models.results import Reply, RequiredSnrResult, Result, SigmaResult, numbers_of

AnyReply = TypeVar("AnyReply", bound=Reply)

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

_VALUE = Field(description="Return this one number as plain text, as for a spreadsheet cell.")


class SigmaOptions(Options):
    value: Annotated[SigmaValue | None, _VALUE] = None


class RateOptions(Options):
    value: Annotated[RateValue | None, _VALUE] = None


class OptimizeOptions(Options):
    value: Annotated[OptimizeValue | None, _VALUE] = None


class RequiredSnrOptions(Options):
    value: Annotated[RequiredSnrValue | None, _VALUE] = None


def one_value(result: AnyReply, name: str | None) -> AnyReply | Response:
    """The number of that name, or with no name the whole result."""
    if name is None:
        return result
    if (number := getattr(result, name)) is None:
        meaning = type(result).model_fields[name].description
        raise invalid("value", f"{name} does not apply to this request. {meaning}")
    return Response(f"{number!r}\n", media_type="text/plain")
