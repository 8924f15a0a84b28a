"""The two kinds of value that a field can have: a `Number`, or a `Choice` among names.

Each parses a value as people send it, such as a number in quotes, or raises a ValueError that says
how to mend it. `declarations.py` makes one for each such field from its type and its bounds.
"""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from functools import reduce
from operator import or_
from typing import Any

from paharq_core.questions import Floats, Mask
from service.models.problems import shown

PLAIN_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,4})?", re.ASCII)
RATE_UNIT = "rate_unit"
"""As a number's unit, this stands for whichever one the request's field `rate_unit` sets."""
_SEPARATORS = re.compile(r"[\s_-]+")


@dataclass(frozen=True)
class Number:
    """The values that a numeric field takes."""

    low: float = -1e300
    high: float = 1e300
    above_low: bool = False
    """True if `low` itself is not allowed. `below_high` says the same of `high`."""
    below_high: bool = False
    integer: bool = False
    unit: str = ""
    hint: str = ""
    """Advice that is added to the error for a value out of range."""
    only: tuple[int, ...] = ()
    """If there are any, these are the only values allowed."""

    def accepts(self, values: Floats | float) -> Mask | bool:
        """Whether a number, or each of an array, is in range. It need not be whole for this."""
        if self.only:
            return reduce(or_, (values == one for one in self.only))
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
            return float(number) + 0.0  # the sum turns −0 into 0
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
        if self.only:
            return f"one of {', '.join(map(str, self.only))}"
        low, high = (f"{int(x):,}" if self.integer else f"{x:g}" for x in (self.low, self.high))
        start = "above" if self.above_low else "at least"
        stop = "below" if self.below_high else "at most"
        unit = "" if self.unit == RATE_UNIT else self.unit
        return f"{start} {low} and {stop} {high} {unit}".strip()


@dataclass(frozen=True)
class Choice:
    options: type[StrEnum]

    def parse(self, value: object) -> str:
        """The option that `value` names, in any case and with any spaces or dashes."""
        if isinstance(value, str):
            if value in self.options._value2member_map_:
                return str(value)
            name = _SEPARATORS.sub("", value).lower()
            for option in self.options:
                if name == _SEPARATORS.sub("", option):
                    return option.value
        raise ValueError(f"Choose one of {', '.join(self.options)}; got {shown(value)}.")


def enum_of(title: str, description: str, names: Any) -> Any:
    """An enumeration of names that are listed elsewhere, such as the schemes."""
    make: Any = StrEnum
    enumeration = make(title, {name: name for name in names})
    enumeration.__doc__ = description
    return enumeration


def unboxed(value: object) -> object:
    """Unwraps a list of one item or none. R sends 20 as [20], and MATLAB sends no value as []."""
    if type(value) is list and len(value) < 2:
        return value[0] if value else None
    return value


def is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())
