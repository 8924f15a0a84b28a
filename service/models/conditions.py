"""Conditions on a request's fields, such as "`tx_power_dbm` is given".

By these, a field's declaration says when it has no effect or is not allowed. A condition is data
and not a function, so that the OpenAPI spec can carry it. The service tests it for the rows of a
table, and the *explorer*, which is the service's web page, for the values of its form.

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
    """Any of the fields that are marked `WayToGive(quantity)` has a value."""
    return Condition("gives", (quantity,))


def is_one_of(field: str, *options: str) -> Condition:
    return Condition("is", (field, *options))


def _has_scheme_that(trait: str) -> Condition:
    """The chosen retransmission scheme has this attribute set in the core's `SCHEMES`."""
    return is_one_of("scheme", *(name for name, one in SCHEMES.items() if getattr(one, trait)))


ASKS_FOR_SNR = Condition("asks_for_snr")
"""The question is that of /required-snr."""
FROM_MAST = given("tx_power_dbm")
"""The signal level is given as a link budget, which starts from the transmit power."""
MOVES = given("speed_kmh", "max_speed_kmh")
IS_WIDEBAND = is_one_of("fading", *(name for name in real_link.FADINGS if name != real_link.FLAT))
HAS_ARRAY = is_one_of("fading", *real_link.FADINGS_WITH_ARRAY)
"""The fading profile is one for a beamforming panel on the mast."""
HAS_UNAIDED_BEAM = HAS_ARRAY & ~is_one_of("beam", panel.PREDICTED)
"""The mast has such a panel, and aims it without the help of the vehicle's predictor antenna."""
WAITS_FOR_FEEDBACK = _has_scheme_that("uses_feedback")
FOLLOWS_GOAL = _has_scheme_that("follows_goal")
"""The scheme adapts its retransmission to the fields `objective` and `max_outage`."""
