"""The kinds of field. Each reads a value as people send it, or says how to mend it."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from paharq_core.arrays import Floats, Mask
from service.problems import shown

PLAIN_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,4})?", re.ASCII)
_SEPARATORS = re.compile(r"[\s_-]+")


@dataclass(frozen=True)
class Number:
    description: str
    low: float
    high: float
    unit: str = ""
    default: float | None = None
    above_low: bool = False
    below_high: bool = False
    integer: bool = False
    hint: str = ""
    """What to say of a value out of range, which is often a value in another unit."""

    def accepts(self, values: Floats | float) -> Mask | bool:
        above = values > self.low if self.above_low else values >= self.low
        return above & (values < self.high if self.below_high else values <= self.high)

    def parse(self, value: object) -> float:
        number: Any = value
        if type(value) is str:
            number = self._from_text(value)
        elif type(value) not in (int, float):
            kind = "true or false" if isinstance(value, bool) else shown(value)
            raise ValueError(f"Give one number, not {kind}.")
        elif isinstance(value, float) and not math.isfinite(value):
            raise ValueError(f"Give a finite number, {self._range()}.")
        if not self.accepts(number):
            raise ValueError(f"Must be {self._range()}; got {shown(value)}. {self.hint}".strip())
        if not self.integer:
            return float(number) + 0.0
        if number != int(number):
            raise ValueError(f"Give a whole number; got {shown(value)}.")
        return int(number)

    def _from_text(self, value: str) -> float | Decimal:
        text = value.strip().replace("\N{MINUS SIGN}", "-")
        if not PLAIN_NUMBER.fullmatch(text):
            advice = "with a decimal point and no commas" if "," in text else "with no unit"
            raise ValueError(f"Give a finite number, in digits {advice}; got {shown(value)}.")
        return Decimal(text) if self.integer else float(text)

    def _range(self) -> str:
        low, high = (f"{int(x):,}" if self.integer else f"{x:g}" for x in (self.low, self.high))
        start = "above" if self.above_low else "at least"
        stop = "below" if self.below_high else "at most"
        return f"{start} {low} and {stop} {high} {self.unit}".strip()

    def annotation(self) -> Any:
        low, high = (int(end) if self.integer else end for end in (self.low, self.high))
        bounds: dict[str, Any] = {"gt" if self.above_low else "ge": low}
        bounds["lt" if self.below_high else "le"] = high
        return Annotated[int if self.integer else float, Field(**bounds)]


@dataclass(frozen=True)
class Choice:
    description: str
    options: type[StrEnum]
    default: str | None = None

    def parse(self, value: object) -> str:
        if isinstance(value, str):
            if value in self.options.__members__:
                return str(value)
            name = _SEPARATORS.sub("", value).lower()
            for option in self.options:
                if name == _SEPARATORS.sub("", option):
                    return option.value
        raise ValueError(f"Choose one of {', '.join(self.options)}; got {shown(value)}.")

    def annotation(self) -> Any:
        return self.options


Kind = Number | Choice


def options(title: str, names: Any) -> type[StrEnum]:
    """A named set of choices, which the spec lists once and generated clients get as a type."""
    enumeration: Any = StrEnum
    return enumeration(title, {name: name for name in names})  # type: ignore[no-any-return]


def is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def field_definition(kind: Kind, *, required: bool = False, with_default: bool = True) -> Any:
    """The (type, field) pair from which Pydantic builds one field of a request."""
    default = kind.default if with_default else None
    nullable = default is None and not required

    def parse(value: object) -> object:
        if not is_blank(value):
            return kind.parse(value)
        if nullable:
            return None
        cure = "Give a value." if required else f"Give a value, or leave it out for {default}."
        raise ValueError(f"May not be null or empty. {cure}")

    annotation = kind.annotation() | None if nullable else kind.annotation()
    field = Field(... if required else default, description=kind.description)
    return Annotated[annotation, BeforeValidator(parse)], field
