"""Checking fields against a request model, with errors that name the field and the cure."""

import difflib
from collections.abc import Collection
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from service.models import fields
from service.models.kinds import Kind, is_blank
from service.problems import FieldError, invalid, invalid_fields
from service.reading.names import resembles

_ELSEWHERE = {
    **dict.fromkeys(fields.SCENARIO, "/sigma takes only the geometry. Use /rate or /optimize."),
    "initial_rate": "This route takes no initial rate. Use /rate.",
    **dict.fromkeys(fields.GOAL, "This route does not optimise. Use /optimize."),
    **dict.fromkeys(fields.TARGET, "This route takes no rate target. Use /required-snr."),
    **dict.fromkeys(fields.SIMULATION, "Only the simulator has this. Use /simulate."),
    "wait": "Belongs in the query of /simulate or /jobs/{id}, as in ?wait=5.",
}
_SHAPES = {
    "missing": "Is required. Add it.",
    "model_type": "Must be a JSON object, in braces.",
    "string_type": "Must be text, in quotes.",
}


def validate(model: type[BaseModel], sent: Any, prefix: str = "") -> dict[str, Any]:
    """The fields as the model has them: defaults filled in, and what is not given left out."""
    try:
        return _without_nulls(model.model_validate(sent))
    except ValidationError as error:
        found = error.errors(include_url=False)[:20]
        raise invalid_fields([_explain(model, details, prefix) for details in found]) from None


def _without_nulls(request: BaseModel) -> dict[str, Any]:
    return request.model_dump(exclude_none=True, warnings=False)


def take_option(query: dict[str, Any], name: str, kind: Kind) -> Any:
    """Remove an option such as `wait` from the query; return it checked, or its default."""
    value = query.pop(name, None)
    try:
        return kind.default if is_blank(value) else kind.parse(value)
    except ValueError as error:
        raise invalid(name, str(error)) from None


def refuse_others(query: dict[str, Any], known: Collection[str]) -> None:
    if query:
        raise invalid_fields([(name[:80], unknown_field(name, known)) for name in query])


def unknown_field(name: str, known: Collection[str]) -> str:
    similar = resembles(name)
    nearest = (
        [similar]
        if similar in known
        else difflib.get_close_matches(name[:80].lower(), known, n=1, cutoff=0.55)
    )
    if nearest:
        return f"Is not a field here. Did you mean {nearest[0]}?"
    listing = f" The fields are {', '.join(known)}." if known else ""
    return f"Is not a field here. Remove it.{listing}"


def _explain(model: type[BaseModel], details: ErrorDetails, prefix: str) -> FieldError:
    *parents, name = details["loc"] or ("",)
    field = (prefix + ".".join(str(part)[:80] for part in details["loc"])).strip(".") or "body"
    if details["type"] == "extra_forbidden":
        known = _model_at(model, parents).model_fields
        if name in fields.ROW and "scenario" in known:
            return field, "Belongs inside scenario. Move it there."
        if name in _ELSEWHERE and "speed_kmh" in known:
            return field, _ELSEWHERE[str(name)]
        return field, unknown_field(str(name), known)
    if details["type"] == "value_error":
        return field, str(details["ctx"]["error"])
    return field, _SHAPES.get(details["type"], f"{details['msg']}.")


def _model_at(model: type[BaseModel], path: list[int | str]) -> type[BaseModel]:
    for part in path:
        if isinstance(part, str):
            annotation: Any = model.model_fields[part].annotation
            while not hasattr(annotation, "model_fields"):
                annotation = get_args(annotation)[0]
            model = annotation
    return model
