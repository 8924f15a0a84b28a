"""One number of an answer, typed as a number."""

from typing import Annotated

from fastapi import Path, Request, Response
from pydantic import BaseModel

from service.models.problems import invalid
from service.models.requests import OptimizeRequest, RateRequest, RequiredSnrRequest, SigmaRequest
from service.models.validation import validate
from service.routes import calculations
from service.routes.values import (
    OptimizeOptions,
    OptimizeValue,
    RateOptions,
    RateValue,
    RequiredSnrOptions,
    RequiredSnrValue,
    SigmaOptions,
    SigmaValue,
)
from service.web.route import new_router
from service.web.spec import problems

router = new_router("calculations")

_REFUSALS = problems(401, 413, 422, 503)


def _name(example: str) -> object:
    return Path(description="The number to return.", json_schema_extra={"example": example})


def _as_json(reply: BaseModel | Response) -> Response:
    if not isinstance(reply, Response):  # a blank name asks for the whole result
        raise invalid("value", "Name a number of the result in the path.")
    return Response(reply.body, media_type="application/json")


@router.post(
    "/value/sigma/{value}",
    summary="One number of /sigma",
    response_model=float,
    responses=_REFUSALS,
)
async def sigma_value(
    value: Annotated[SigmaValue, _name("sigma")], geometry: SigmaRequest
) -> Response:
    """One number of the answer of `POST /sigma`, in the unit that it has there."""
    return _as_json(await calculations.sigma(geometry, validate(SigmaOptions, {"value": value})))


@router.post(
    "/value/rate/{value}", summary="One number of /rate", response_model=float, responses=_REFUSALS
)
async def rate_value(
    value: Annotated[RateValue, _name("average_rate")], scenario: RateRequest, request: Request
) -> Response:
    """One number of the answer of `POST /rate`, in the unit that it has there."""
    options = validate(RateOptions, {"value": value})
    return _as_json(await calculations.rate(scenario, options, request))


@router.post(
    "/value/optimize/{value}",
    summary="One number of /optimize",
    response_model=float,
    responses=_REFUSALS,
)
async def optimize_value(
    value: Annotated[OptimizeValue, _name("average_rate")],
    scenario: OptimizeRequest,
    request: Request,
) -> Response:
    """One number of the answer of `POST /optimize`, in the unit that it has there."""
    options = validate(OptimizeOptions, {"value": value})
    return _as_json(await calculations.optimize(scenario, options, request))


@router.post(
    "/value/required-snr/{value}",
    summary="One number of /required-snr",
    response_model=float,
    responses=_REFUSALS,
)
async def required_snr_value(
    value: Annotated[RequiredSnrValue, _name("required_snr_db")],
    scenario: RequiredSnrRequest,
    request: Request,
) -> Response:
    """One number of the answer of `POST /required-snr`, in the unit that it has there."""
    options = validate(RequiredSnrOptions, {"value": value})
    return _as_json(await calculations.required_snr(scenario, options, request))
