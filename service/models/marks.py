"""The *marks*, by which a field's declaration says what Pydantic has no word for.

Each mark stands in the field's `Annotated[...]`, and `declarations.declared` reads them back. The
*explorer* is the service's web page, whose form is built from them. A *scenario* is the inputs that
describe one radio link, and a *table* has a scenario in each row.
"""

from collections.abc import Callable
from dataclasses import dataclass

from service.models.conditions import Condition


@dataclass(frozen=True)
class Unit:
    """A number's unit. One with no unit may still have this mark, for the sake of its hint."""

    symbol: str = ""
    hint: str = ""
    """What to say of a value out of range, which is often a value in another unit."""


@dataclass(frozen=True)
class OneOf:
    """The only numbers of its range that a field takes."""

    values: tuple[int, ...]


@dataclass(frozen=True)
class WayToGive:
    """One of several ways to give one thing. A scenario has at most one of them.

    For example, `snr_db` and `rx_power_dbm` both give the quantity "link", the signal level.
    """

    quantity: str


@dataclass(frozen=True)
class Needs:
    """Another field that must be given with this one. Without it, the scenario is refused."""

    field: str
    cure: str = "Add it."
    """The last sentence of the error, which says what to do."""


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

    Pydantic does not see it, so the field stays None. A generated client would send a Pydantic
    default, and a table would take that as the caller's wish to have a column of this name read.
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
    """It continues the sentence "… has no effect"."""
    cure: str = "Leave it out."
    """The last sentence of the warning, which says what to do."""
    on_page: bool = True
    """False if the explorer needs the field all the same, for another of its questions."""


@dataclass(frozen=True)
class RuledOut:
    """When a field may not be given. The service refuses it, and the explorer leaves it out."""

    when: Condition


@dataclass(frozen=True)
class OfLink:
    """The field is an argument of `RealLink`, the core's model of a fading channel and a modem.

    Rows of a table that differ in it are solved apart.
    """

    argument: str
    to_core: Callable[[float], float] = float
    """It converts a number from the field's unit to the core's. A choice is handed on as it is."""
    is_of_channel: bool = False
    """Each value needs its own lookup tables, and so counts towards `limits.MAX_CHANNELS`."""
