"""Puts fields and their values into words, for plots, reports and the terminal.

`name` is always that of a field of a request or a result, whose declaration gives its label and
unit. `rate_unit` is the unit that the request chose for rates: nats or bits per channel use.
"""

from decimal import ROUND_FLOOR, Context

from paharq_core.questions import SCHEMES
from service.models.declarations import Declared, declared
from service.models.labels import capitalised, phrase_from
from service.models.line import LineFields
from service.models.requests import ALL_FIELDS
from service.models.results import RESULT_FIELDS
from service.models.value_types import RATE_UNIT

__all__ = ["amount", "capitalised", "phrase", "rounded_down", "setting", "title", "unit_of"]


def _declaration(name: str) -> Declared | None:
    return ALL_FIELDS.get(name) or RESULT_FIELDS.get(name) or declared(LineFields).get(name)


def phrase(name: str) -> str:
    """As inside a sentence: `required_snr_db` is "required SNR"."""
    field = _declaration(name)
    return field.label.phrase if field else phrase_from(name)


def unit_of(name: str, rate_unit: str) -> str:
    field = _declaration(name)
    unit = field.unit if field else ""
    return rate_unit if unit == RATE_UNIT else unit


def title(name: str, rate_unit: str) -> str:
    """As on an axis: "Required SNR (dB)"."""
    unit = unit_of(name, rate_unit)
    return capitalised(phrase(name)) + (f" ({unit})" if unit else "")


def rounded_down(value: float, digits: int) -> float:
    """Rounds down to `digits` significant digits, so that an upper limit holds as it is printed."""
    return float(Context(digits, ROUND_FLOOR).create_decimal(repr(float(value))))


def amount(name: str, value: float, rate_unit: str) -> str:
    """As in a sentence, with the digits that an engineer would quote: "30.5 Mbit/s"."""
    unit = unit_of(name, rate_unit)
    if unit == "m" and abs(value) >= 999.5:
        value = value / 1000
        unit = "km"
    if unit.startswith("dB"):
        return f"{round(value, 1) + 0.0:.1f} {unit}"
    return f"{value:,.0f} {unit}" if abs(value) >= 99.95 or not value else f"{value:#.3g} {unit}"


def setting(name: str, value: float | str, rate_unit: str) -> str:
    """As in a legend: "speed 100 km/h"."""
    if name == "scheme":
        return SCHEMES[str(value)].title
    if isinstance(value, str):
        return f"{phrase(name)} {value.replace('_', ' ')}"
    return f"{phrase(name)} {value:g} {unit_of(name, rate_unit)}".strip()
