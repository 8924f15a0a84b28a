"""Checks what was sent against a request class, with errors that say how to mend each field.

`validate` runs Pydantic, and rewords its errors. For an unknown name it says where the field
belongs, or which one was probably meant. The rules between fields are not here, but in
`evaluation/checks`.
"""

from collections.abc import Collection
from functools import cache
from itertools import islice
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from service.models.channel_fields import SpeedRangeFields
from service.models.names import Vocabulary
from service.models.problems import MAX_LISTED, FieldError, invalid_fields
from service.models.protocol_fields import (
    GoalFields,
    InitialRateFields,
    SimulationFields,
    TargetFields,
)
from service.models.requests import ROW_FIELDS, ScenarioFields

Model = TypeVar("Model", bound=BaseModel)

# This is the advice for a field that exists, but was sent to a route that does not take it.
_ON_ANOTHER_ROUTE = {
    name: advice
    for group, advice in (
        (ScenarioFields, "/sigma takes only the geometry. Use /rate or /optimize."),
        (InitialRateFields, "This route takes no initial rate. Use /rate."),
        (GoalFields, "This route does not optimise. Use /optimize."),
        (SpeedRangeFields, "A range of speeds is for /optimize and /required-snr. Give speed_kmh."),
        (TargetFields, "This route takes no rate target. Use /required-snr."),
        (SimulationFields, "Only the simulator has this. Use /simulate."),
    )
    for name in group.model_fields
} | {"wait": "Belongs in the query of /simulate or /jobs/{id}, as in ?wait=5."}
# These names are no misspellings, but other words that people reach for.
_MEANT = {"sinr": "snr_db", "sinr_db": "snr_db", "delay_ms": "feedback_delay_ms"}
# These replace Pydantic's own messages, by its type of error.
_SHAPES = {
    "missing": "Is required. Add it.",
    "model_type": "Must be a JSON object, in braces.",
    "string_type": "Must be text, in quotes.",
}


def validate(model: type[Model], sent: Any, prefix: str = "") -> Model:
    """`sent` as an instance of `model`. Raises ProblemError, with `prefix` before each field."""
    try:
        return model.model_validate(sent)
    except ValidationError as error:
        found = error.errors(include_url=False)[:MAX_LISTED]
        raise invalid_fields([_explain(model, details, prefix) for details in found]) from None


def refuse_unknown(names: Collection[str], known: Collection[str]) -> None:
    """Raises an error for `names`, if there are any. `known` serves only for the advice."""
    if names:
        listed = islice(names, MAX_LISTED)
        raise invalid_fields([(name[:80], unknown_field(name, known)) for name in listed])


@cache
def _vocabulary(names: tuple[str, ...]) -> Vocabulary:
    return Vocabulary(names)


def suggestion(name: str, known: Collection[str]) -> str | None:
    """The known name that means the same as `name`, if there is one."""
    meant = _MEANT.get(name.lower())
    return meant if meant in known else _vocabulary(tuple(known)).resembled_by(name)


def unknown_field(name: str, known: Collection[str]) -> str:
    """The message for a name that is not among `known`."""
    if meant := suggestion(name, known):
        return f"Is not a field here. Did you mean {meant}?"
    listing = f" The fields are {', '.join(known)}." if known else ""
    return f"Is not a field here. Remove it.{listing}"


def _explain(model: type[BaseModel], details: ErrorDetails, prefix: str) -> FieldError:
    """One of Pydantic's errors, as the field's dotted name and a message in our own words."""
    *parents, name = details["loc"] or ("",)
    field = (prefix + ".".join(str(part)[:80] for part in details["loc"])).strip(".") or "body"
    if details["type"] == "extra_forbidden":
        known = _model_at(model, parents).model_fields
        if name in ROW_FIELDS and "scenario" in known:
            return field, "Belongs inside scenario. Move it there."
        # Every model that describes a radio link has speed_kmh, so that tells them from options.
        if name in _ON_ANOTHER_ROUTE and "speed_kmh" in known:
            return field, _ON_ANOTHER_ROUTE[str(name)]
        return field, unknown_field(str(name), known)
    if details["type"] == "value_error":
        return field, str(details["ctx"]["error"])
    return field, _SHAPES.get(details["type"], f"{details['msg']}.")


def _model_at(model: type[BaseModel], path: list[int | str]) -> type[BaseModel]:
    """The class of the nested object at `path`, looking through lists and optional types."""
    for part in path:
        if isinstance(part, str):
            annotation: Any = model.model_fields[part].annotation
            while not hasattr(annotation, "model_fields"):
                annotation = get_args(annotation)[0]
            model = annotation
    return model
