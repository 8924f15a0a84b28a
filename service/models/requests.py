"""The requests for one *scenario*, which is the inputs that describe one radio link.

Each is put together from the groups of fields in the `*_fields.py` modules. Pydantic lists the
fields of the last base class first, so the bases read from the bottom up. The OpenAPI spec shows
each request's `example`, and any `real_link_example`. The first is for the idealised link of the
PA-HARQ paper, and the second has multipath fading and a 5G modem.
"""

from typing import Any, ClassVar

from service.models.array_fields import ArrayFields
from service.models.budget_fields import BudgetFields
from service.models.channel_fields import (
    ChannelFields,
    GeometryFields,
    MismatchFields,
    SpeedRangeFields,
)
from service.models.declarations import declared
from service.models.link_fields import LinkFields
from service.models.protocol_fields import (
    DelayLimitFields,
    GoalFields,
    InitialRateFields,
    SchemeFields,
    SimulationFields,
    TargetFields,
)
from service.models.real_link_fields import RealLinkFields

PAPER_EXAMPLE = {"snr_db": 20, "sigma": 0.1, "min_rate": 2}
REAL_LINK_EXAMPLE = dict(
    snr_db=16,
    speed_kmh=300,
    carrier_ghz=1.9,
    bandwidth_mhz=10,
    fading="tdl_d",
    delay_spread_ns=40,
    rx_antennas=2,
    modem="nr_256qam",
    nmse_floor_db=-10,
    payload_bits=8000,
    max_latency_ms=10,
    scheme="pa_harq_optimal",
    feedback_bits=2,
    objective="throughput",
    max_outage=0.001,
)


class SigmaRequest(GeometryFields, MismatchFields):
    """One of speed_kmh, mismatch_wavelengths or correlation, and the geometry."""

    example: ClassVar[dict[str, Any]] = {"speed_kmh": 110}


class ScenarioFields(
    SchemeFields,
    DelayLimitFields,
    ArrayFields,
    RealLinkFields,
    GeometryFields,
    ChannelFields,
    BudgetFields,
    LinkFields,
):
    """What every question about a link starts from."""


class RateRequest(GoalFields, InitialRateFields, ScenarioFields):
    """A scenario with its initial_rate or its mcs. The goal is for pa_harq_optimal."""

    example: ClassVar[dict[str, Any]] = PAPER_EXAMPLE | {"initial_rate": 4}
    real_link_example: ClassVar[dict[str, Any]] = REAL_LINK_EXAMPLE | {"mcs": 17}


class OptimizeRequest(SpeedRangeFields, GoalFields, ScenarioFields):
    """A scenario, and what to optimise."""

    example: ClassVar[dict[str, Any]] = PAPER_EXAMPLE
    real_link_example: ClassVar[dict[str, Any]] = REAL_LINK_EXAMPLE


class PlanRequest(SpeedRangeFields, GoalFields, InitialRateFields, ScenarioFields):
    """A scenario, as for /optimize or /rate."""

    example: ClassVar[dict[str, Any]] = PAPER_EXAMPLE | {
        "scheme": "pa_harq_optimal",
        "max_outage": 0.07,
    }
    real_link_example: ClassVar[dict[str, Any]] = REAL_LINK_EXAMPLE


class Scenario(SpeedRangeFields, TargetFields, GoalFields, InitialRateFields, ScenarioFields):
    """The values that every row or point starts from."""


class RequiredSnrRequest(Scenario):
    """A scenario with a rate target, an outage target or both. The link is optional."""

    example: ClassVar[dict[str, Any]] = {
        "sigma": 0.1,
        "min_rate": 2,
        "target_rate": 3,
        "max_outage": 0.01,
    }
    real_link_example: ClassVar[dict[str, Any]] = REAL_LINK_EXAMPLE | {"target_rate_mbps": 20}


class SimulateRequest(SimulationFields, GoalFields, InitialRateFields, ScenarioFields):
    """A scenario to simulate. Without initial_rate, the optimum is used."""

    example: ClassVar[dict[str, Any]] = PAPER_EXAMPLE | {"seed": 1}


ROW_FIELDS = declared(Scenario)
"""The declarations of the fields that a row of a batch or a point of a sweep may have."""
ALL_FIELDS = ROW_FIELDS | declared(SimulateRequest)
"""The same, with the fields that only a simulation has."""
WAYS_TO_GIVE = {
    field.quantity: tuple(
        name for name, way in ALL_FIELDS.items() if way.quantity == field.quantity
    )
    for field in ALL_FIELDS.values()
    if field.quantity
}
"""For each thing that several fields can give, such as the "delay limit", those fields."""


def alternatives(name: str) -> tuple[str, ...]:
    """The fields that give the same thing as this one, itself included."""
    quantity = ALL_FIELDS[name].quantity
    return WAYS_TO_GIVE[quantity] if quantity else (name,)
