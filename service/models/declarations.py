"""How a field is declared, and what the rest of the service reads back from that declaration.

A field is an ordinary Pydantic field. `Unit`, `WayToGive` and `Needs` add what Pydantic has no word
for. Tables, the command, the rules between fields and the explorer all derive from these.
"""

import inspect
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from typing import Any, ClassVar, NamedTuple, get_args, get_origin

from annotated_types import Ge, Gt, Le, Lt
from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator, model_validator
from pydantic.fields import FieldInfo

from service.models.value_types import Choice, Number, is_blank, unboxed


@dataclass(frozen=True)
class Unit:
    symbol: str = ""
    hint: str = ""
    """What to say of a value out of range, which is often a value in another unit."""


@dataclass(frozen=True)
class OneOf:
    """The only numbers of its range that a field takes."""

    values: tuple[int, ...]


@dataclass(frozen=True)
class WayToGive:
    """One of several ways to give one thing. A scenario has at most one of them."""

    quantity: str


@dataclass(frozen=True)
class Needs:
    """Another field without which this one means nothing."""

    field: str
    cure: str = "Add it."


class Declared(NamedTuple):
    """What a model says of one of its numbers or choices."""

    kind: Number | Choice
    description: str
    default: Any
    required: bool
    nullable: bool
    quantity: str | None
    needs: tuple[Needs, ...]
    group: str | None

    @property
    def unit(self) -> str:
        return self.kind.unit if isinstance(self.kind, Number) else ""


@cache
def declared(model: type[BaseModel]) -> dict[str, Declared]:
    """The numbers and choices of a model, by name. Text, lists and objects are left out."""
    found = {n: _declaration(field, group_of(model, n)) for n, field in model.model_fields.items()}
    return {name: declaration for name, declaration in found.items() if declaration}


def group_of(model: type[BaseModel], name: str) -> str | None:
    owner = next(base for base in model.__mro__ if name in inspect.get_annotations(base))
    return getattr(owner, "group", None)


def _declaration(field: FieldInfo, group: str | None) -> Declared | None:
    is_optional = type(None) in get_args(field.annotation)
    base = get_args(field.annotation)[0] if is_optional else field.annotation
    marks = {type(mark): mark for mark in field.metadata}
    kind: Number | Choice
    if base in (int, float):
        unit, bounds = marks.get(Unit, Unit()), {}
        for mark, end in ((Ge, "low"), (Gt, "low"), (Le, "high"), (Lt, "high")):
            if mark in marks:
                bounds[end] = getattr(marks[mark], mark.__name__.lower())
        kind = Number(
            above_low=Gt in marks,
            below_high=Lt in marks,
            integer=base is int,
            unit=unit.symbol,
            hint=unit.hint,
            only=marks.get(OneOf, OneOf(())).values,
            **bounds,
        )
    elif isinstance(base, type) and issubclass(base, StrEnum):
        kind = Choice(base)
    else:
        return None
    default = None if field.is_required() else field.default
    return Declared(
        kind,
        field.description or "",
        default.value if isinstance(default, StrEnum) else default,
        field.is_required(),
        is_optional,
        marks[WayToGive].quantity if WayToGive in marks else None,
        tuple(mark for mark in field.metadata if isinstance(mark, Needs)),
        group,
    )


def tidy_schema(schema: dict[str, Any], model: type[BaseModel]) -> None:
    """Drop what only clutters a generated client, and add the unit and group for the explorer."""
    for name, field in schema.get("properties", {}).items():
        field.pop("title", None)
        if field.get("default", 0) is None:
            del field["default"]
        if declaration := declared(model).get(name):
            more: dict[str, Any] = {
                "x-unit": declaration.unit,
                "x-way-to-give": declaration.quantity,
            }
            more["x-group"] = declaration.group
            more["x-values"] = list(getattr(declaration.kind, "only", ()))
            field.update({key: value for key, value in more.items() if value})


def all_optional(schema: dict[str, Any], model: type[BaseModel], but: tuple[str, ...] = ()) -> None:
    """For a row of a table, where any field may be absent or null, and none has a default.

    A generated client would send a default, and that would replace the table's own value.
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

    @field_validator("*", mode="before")
    @classmethod
    def _read_as_sent(cls, value: object, info: ValidationInfo) -> object:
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
