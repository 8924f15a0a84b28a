"""Conditions on a scenario's fields, by which a field's declaration says when it has no effect.

A condition is data and not a function, so that the spec can carry it. The service tests it for the
rows of a table, and the explorer for the values of its form.

>>> (given("tx_power_dbm") & ~given("propagation")).as_json()
{'all': [{'given': ['tx_power_dbm']}, {'not': [{'given': ['propagation']}]}]}
"""

from dataclasses import dataclass
from typing import Any, Literal

from paharq_core.questions import SCHEMES, panel, real_link


@dataclass(frozen=True)
class Condition:
    """A test with its arguments. Build it from the functions below, with `&`, `|` and `~`."""

    test: Literal["given", "gives", "is", "asks_for_snr", "all", "any", "not"]
    arguments: tuple[Any, ...] = ()

    def __and__(self, other: "Condition") -> "Condition":
        return Condition("all", (self, other))

    def __or__(self, other: "Condition") -> "Condition":
        return Condition("any", (self, other))

    def __invert__(self) -> "Condition":
        return Condition("not", (self,))

    def as_json(self) -> dict[str, list[Any]]:
        return {self.test: [a.as_json() if isinstance(a, Condition) else a for a in self.arguments]}


def given(*fields: str) -> Condition:
    """Any of these fields has a value."""
    return Condition("given", fields)


def gives(quantity: str) -> Condition:
    """Any of the ways to give this thing, such as the link, has a value."""
    return Condition("gives", (quantity,))


def is_one_of(field: str, *options: str) -> Condition:
    return Condition("is", (field, *options))


def _has_scheme_that(trait: str) -> Condition:
    return is_one_of("scheme", *(name for name, one in SCHEMES.items() if getattr(one, trait)))


ASKS_FOR_SNR = Condition("asks_for_snr")
"""The question is that of /required-snr."""
FROM_MAST = given("tx_power_dbm")
MOVES = given("speed_kmh", "max_speed_kmh")
IS_WIDEBAND = is_one_of("fading", *(name for name in real_link.FADINGS if name != real_link.FLAT))
HAS_ARRAY = is_one_of("fading", *real_link.FADINGS_WITH_ARRAY)
HAS_UNAIDED_BEAM = HAS_ARRAY & ~is_one_of("beam", panel.PREDICTED)
WAITS_FOR_FEEDBACK = _has_scheme_that("uses_feedback")
FOLLOWS_GOAL = _has_scheme_that("follows_goal")
