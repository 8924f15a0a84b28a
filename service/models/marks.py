"""What a field's declaration can say beyond what Pydantic has a word for.

Each mark stands in the field's `Annotated[...]`, and `declarations.declared` reads them back.
"""

from collections.abc import Callable
from dataclasses import dataclass

from service.models.conditions import Condition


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


@dataclass(frozen=True)
class Label:
    """What a field is called, where `labels.phrase_from` would make a poor phrase of its name."""

    phrase: str = ""
    """As inside a sentence of a report, or on a plot's axis."""
    on_page: str = ""
    """Beside the field in the explorer, if that is not the same."""


@dataclass(frozen=True)
class IfAbsent:
    """What stands in for a field that is left out.

    It is no default to Pydantic. A generated client would send such a default, and a table would
    take that as the caller's wish to have a column of this name read.
    """

    value: float | str | None = None
    """None if there is no one value, since it follows from other fields."""
    in_words: str = ""
    """What a row with a blank cell was answered with, if there is no one value."""
    placeholder: str = ""
    """What the explorer's empty field shows, if there is no one value."""


@dataclass(frozen=True)
class Idle:
    """When a field has no effect. The service then warns of it, and the explorer leaves it out."""

    when: Condition
    reason: str
    """It goes on from "… has no effect"."""
    cure: str = "Leave it out."
    on_page: bool = True
    """False if the explorer needs the field all the same, for another of its questions."""


@dataclass(frozen=True)
class RuledOut:
    """When a field may not be given. The service refuses it, and the explorer leaves it out."""

    when: Condition


@dataclass(frozen=True)
class OfLink:
    """It is an argument of the core's `RealLink`. Rows that differ in it are solved apart."""

    argument: str
    to_core: Callable[[float], float] = float
    """From a number in the field's unit to the core's. A choice is handed on as it is."""
    is_of_channel: bool = False
    """Each value needs tables of its own, and so counts towards a table's limit of channels."""
