"""How a field is declared, and what the rest of the service reads back from that declaration.

A field is an ordinary Pydantic field. The *marks* in its `Annotated[...]`, from `marks.py`, add its
unit, its label, what its absence means and when it counts. `declared` gathers all that in a
`Declared`. The readers of tables, the command line, the reports and the rules between fields all
work from it. So does the *explorer*, the service's web page, which builds its form from the `x-`
keys that `tidy_schema` adds to the OpenAPI spec.

There are two kinds of default. Pydantic's own is stated in the spec and filled into the request, so
a generated client sends it as if the caller had chosen it. A field for which that would mislead has
None as Pydantic's default, and an `IfAbsent` mark that says what is assumed. The request then still
shows that the field was left out.
"""

import inspect
from dataclasses import replace
from enum import StrEnum
from functools import cache
from typing import Any, ClassVar, NamedTuple, get_args, get_origin

from annotated_types import Ge, Gt, Le, Lt
from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator, model_validator
from pydantic.fields import FieldInfo

from service.models.conditions import Condition
from service.models.labels import capitalised, phrase_from
from service.models.marks import (
    Idle,
    IfAbsent,
    Label,
    Needs,
    OfLink,
    OneOf,
    RuledOut,
    Unit,
    WayToGive,
)
from service.models.value_types import Choice, Number, is_blank, unboxed

# The explorer reads its labels, placeholders and conditions from the schemas of these models, so
# only they get those keys. Other models share many of the fields, and the same keys there would
# only make the spec longer.
_SHOWN_BY_THE_EXPLORER = (
    "RequiredSnrRequest",
    "SimulateRequest",
    "LineRequest",
    "BatchResultRow",
)


class Declared(NamedTuple):
    """What a model says of one of its numbers or choices."""

    kind: Number | Choice
    description: str
    label: Label
    """Both of its texts are filled in, even where the field has no `Label` mark."""
    default: Any
    """Pydantic's own default, which the spec states. It is None for a required field too."""
    if_absent: IfAbsent
    """What is assumed if the field is left out: its `IfAbsent` mark, or else one with `default`."""
    required: bool
    nullable: bool
    quantity: str | None
    """What the field is one of several ways to give, such as "delay limit". Else it is None."""
    needs: tuple[Needs, ...]
    """The other fields that must be given with this one."""
    idle: tuple[Idle, ...]
    """The cases in which the field has no effect, so that setting it earns a warning."""
    ruled_out: Condition | None
    """When giving the field is an error, if ever."""
    of_link: OfLink | None
    """The argument that it becomes in `RealLink`, the core's channel and modem, if it is one."""
    group: str | None
    """The heading under which the explorer and `--help` list it."""

    @property
    def unit(self) -> str:
        return self.kind.unit if isinstance(self.kind, Number) else ""


@cache
def declared(model: type[BaseModel]) -> dict[str, Declared]:
    """The numbers and choices of a model, by name. Text, lists and objects are left out."""
    found = {
        n: _declaration(n, field, group_of(model, n)) for n, field in model.model_fields.items()
    }
    return {name: declaration for name, declaration in found.items() if declaration}


def group_of(model: type[BaseModel], name: str) -> str | None:
    """The `group` of the class that declares this field, which may be a base of `model`."""
    owner = next(base for base in model.__mro__ if name in inspect.get_annotations(base))
    return getattr(owner, "group", None)


def _declaration(name: str, field: FieldInfo, group: str | None) -> Declared | None:
    """Reads a field's type and marks. It gives None unless the field is a number or a choice."""
    is_optional = type(None) in get_args(field.annotation)
    base = get_args(field.annotation)[0] if is_optional else field.annotation
    marks = {type(mark): mark for mark in field.metadata}
    kind: Number | Choice
    if base in (int, float):
        kind = _number(marks, is_integer=base is int)
    elif isinstance(base, type) and issubclass(base, StrEnum):
        kind = Choice(base)
    else:
        return None
    default = None if field.is_required() else field.default
    default = default.value if isinstance(default, StrEnum) else default
    label = marks.get(Label, Label())
    phrase = label.phrase or phrase_from(name)
    return Declared(
        kind=kind,
        description=field.description or "",
        label=replace(label, phrase=phrase, on_page=label.on_page or capitalised(phrase)),
        default=default,
        if_absent=marks.get(IfAbsent, IfAbsent(default)),
        required=field.is_required(),
        nullable=is_optional,
        quantity=marks[WayToGive].quantity if WayToGive in marks else None,
        needs=tuple(mark for mark in field.metadata if isinstance(mark, Needs)),
        idle=tuple(mark for mark in field.metadata if isinstance(mark, Idle)),
        ruled_out=marks[RuledOut].when if RuledOut in marks else None,
        of_link=marks.get(OfLink),
        group=group,
    )


def _number(marks: dict[type, Any], is_integer: bool) -> Number:
    bounds = {
        end: getattr(marks[bound], bound.__name__.lower())
        for bound, end in ((Ge, "low"), (Gt, "low"), (Le, "high"), (Lt, "high"))
        if bound in marks
    }
    unit = marks.get(Unit, Unit())
    return Number(
        above_low=Gt in marks,
        below_high=Lt in marks,
        integer=is_integer,
        unit=unit.symbol,
        hint=unit.hint,
        only=marks.get(OneOf, OneOf(())).values,
        **bounds,
    )


def tidy_schema(schema: dict[str, Any], model: type[BaseModel]) -> None:
    """Drop what only clutters a generated client, and add what the explorer's form is made of."""
    for name, field in schema.get("properties", {}).items():
        field.pop("title", None)
        if field.get("default", 0) is None:
            del field["default"]
        if declaration := declared(model).get(name):
            more: dict[str, Any] = {
                "x-unit": declaration.unit,
                "x-way-to-give": declaration.quantity,
                "x-group": declaration.group,
                "x-values": list(getattr(declaration.kind, "only", ())),
            }
            if model.__name__ in _SHOWN_BY_THE_EXPLORER:
                more |= _for_the_explorer(declaration)
            field.update({key: value for key, value in more.items() if value})


def _for_the_explorer(field: Declared) -> dict[str, Any]:
    """The form's label and placeholder for a field, and the conditions that leave it out."""
    idle = [one.when for one in field.idle if one.on_page]
    idle += [field.ruled_out] if field.ruled_out else []
    value = field.if_absent.value
    shown = f"{value:.10g}" if isinstance(value, int | float) else value
    return {
        "x-label": field.label.on_page,
        "x-if-absent": field.if_absent.placeholder or shown,
        "x-idle-when": [condition.as_json() for condition in idle],
    }


def all_optional(schema: dict[str, Any], model: type[BaseModel], but: tuple[str, ...] = ()) -> None:
    """Rewrites the schema of a table's row, so that a field may be absent or null.

    The fields in `but` are the exception: they stay required, and do not become nullable. No field
    keeps its default. A generated client would send a default in each row, and that would replace
    the value that the caller set for the whole table.
    """
    tidy_schema(schema, model)
    schema.pop("required", None)
    if but:
        schema["required"] = list(but)
    for name, field in schema["properties"].items():
        field.pop("default", None)
        if "anyOf" not in field and name not in but:
            typing = [key for key in field if key != "description" and not key.startswith("x-")]
            field["anyOf"] = [{key: field.pop(key) for key in typing}, {"type": "null"}]


class Fields(BaseModel):
    """The base of every request. Numbers may come in quotes, and choices in any case."""

    model_config = ConfigDict(
        extra="forbid", use_enum_values=True, defer_build=True, json_schema_extra=tidy_schema
    )

    group: ClassVar[str | None] = None
    """The heading under which the explorer and `--help` list this class's own fields."""
    example: ClassVar[dict[str, Any]] = {}
    """A sample request, which the spec shows."""

    @field_validator("*", mode="before")
    @classmethod
    def _read_as_sent(cls, value: object, info: ValidationInfo) -> object:
        """Parses a number or a choice before Pydantic does, with errors that say how to mend it."""
        field = declared(cls).get(str(info.field_name))
        if field is None:
            return value
        if not is_blank(value := unboxed(value)):
            return field.kind.parse(value)
        if field.nullable:
            return None
        way_out = "" if field.required else f", or leave it out for {field.default}"
        raise ValueError(f"May not be null or empty. Give a value{way_out}.")

    @classmethod
    @cache
    def repeatable(cls) -> list[str]:
        """The fields that are lists, which a query or the command gives by repeating them."""
        kinds = {name: get_args(field.annotation) for name, field in cls.model_fields.items()}
        return [name for name, types in kinds.items() if any(get_origin(t) is list for t in types)]

    def given(self) -> dict[str, Any]:
        """The fields that have a value, defaults included."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def or_default(self, name: str) -> Any:
        """A field's value, or what it declares for its absence."""
        value = getattr(self, name)
        return declared(type(self))[name].if_absent.value if value is None else value

    def stated(self) -> dict[str, Any]:
        """The fields to which the caller gave a value."""
        stated = self.model_fields_set
        return {n: value for n, value in vars(self).items() if value is not None and n in stated}


class Options(Fields):
    """Fields of which any may be blank or null, which is the same as leaving it out."""

    @model_validator(mode="before")
    @classmethod
    def _drop_blanks(cls, sent: Any) -> Any:
        if not isinstance(sent, dict):
            return sent
        known = cls.model_fields
        return {
            n: value for n, value in sent.items() if n not in known or not is_blank(unboxed(value))
        }
