"""Declares the request fields for how packets are sent, and for what is asked of them.

A packet is sent in *round 1* at the *initial rate*. If it is not decoded, the *scheme* decides
whether a *round 2* follows, and how long it is. That lowers the packet's final rate, and the *delay
limit* sets a floor under it. The *goal* is the rate to maximise and the packet loss to allow. A
*target* is a rate to reach, for which the service finds the required SNR. The settings of a
simulation are here too. Rates are in nats (npcu) or bits (bpcu) per channel use.

`marks.py` explains the marks that follow Pydantic's `Field` in a declaration, and `requests.py`
puts the fields into requests.
"""

from typing import Annotated

from pydantic import Field

from paharq_core.questions import MAX_FEEDBACK_BITS, MAX_MIN_RATE, MAX_RATE, MIN_OUTAGE_LIMIT, units
from service.models.choices import Decoder, Method, Objective, RateUnit, Scheme
from service.models.conditions import (
    ASKS_FOR_SNR,
    FOLLOWS_GOAL,
    gives,
)
from service.models.declarations import Fields
from service.models.marks import (
    Idle,
    IfAbsent,
    Label,
    Needs,
    Unit,
    WayToGive,
)
from service.models.value_types import RATE_UNIT

DELAY_LIMIT = WayToGive("delay limit")
INITIAL_RATE = WayToGive("initial rate")
TARGET = WayToGive("target")
MAX_SEED = 2**53 - 1  # the largest integer that JavaScript holds exactly

_PER_CHANNEL_USE = "That limit is in bpcu. Rates are per channel use, not in bit/s."
_A_SHARE = "Give a share, not a percentage: 0.01 is 1 %."
_NO_LIMIT = IfAbsent(in_words="no delay limit")
_THE_BEST = IfAbsent(placeholder="the best")
# With the initial rate given, the goal has nothing to choose, unless the scheme adapts to it or the
# question is the required SNR.
_AT_A_GIVEN_RATE = Idle(
    gives(INITIAL_RATE.quantity) & ~ASKS_FOR_SNR & ~FOLLOWS_GOAL,
    "when the initial rate is given",
    # The usual advice, to leave the field out, would only hide that the goal may be missed.
    cure="To have it kept, let /optimize find the rate.",
)


# Here and below, the bound on a rate is in bpcu, in which the same rate has the larger number.
class DelayLimitFields(Fields):
    group = "Packet and delay limit"

    min_rate: Annotated[
        float | None,
        Field(ge=0, le=MAX_MIN_RATE / units.NATS_PER_BIT),
        Field(
            description="The delay limit as a least final rate, in rate_unit, up to 49 npcu. "
            "0 or absent: none."
        ),
        Unit(RATE_UNIT, _PER_CHANNEL_USE),
        DELAY_LIMIT,
        _NO_LIMIT,
    ] = None
    payload_bits: Annotated[
        float | None,
        Field(
            ge=1,
            le=1e12,
            description="Information in one packet, in bits. It sets a 5G code's waterfall.",
        ),
        Unit("bits"),
    ] = None
    max_channel_uses: Annotated[
        float | None,
        Field(ge=1, le=1e15),
        Field(description="The delay limit in channel uses for both rounds. Needs payload_bits."),
        DELAY_LIMIT,
        Needs("payload_bits"),
        Label(on_page="Channel use limit"),
        _NO_LIMIT,
    ] = None
    max_airtime_ms: Annotated[
        float | None,
        Field(ge=1e-6, le=1e6),
        Field(
            description="The delay limit as the air time of both rounds without the feedback "
            "delay, in ms. Needs payload_bits and bandwidth_mhz."
        ),
        Unit("ms"),
        DELAY_LIMIT,
        Needs("payload_bits"),
        Needs("bandwidth_mhz"),
        Label(on_page="Air time limit"),
        _NO_LIMIT,
    ] = None
    max_latency_ms: Annotated[
        float | None,
        Field(ge=1e-6, le=1e6),
        Field(
            description="The delay limit as a deadline, in ms: the air time, and for a scheme "
            "with two rounds feedback_delay_ms too. Needs payload_bits and bandwidth_mhz."
        ),
        Unit("ms"),
        DELAY_LIMIT,
        Needs("payload_bits"),
        Needs("bandwidth_mhz"),
        Label(on_page="Deadline"),
        _NO_LIMIT,
    ] = None


class SchemeFields(Fields):
    group = "Scheme"

    scheme: Annotated[Scheme, Field(description="The transmission scheme.")] = "pa_harq"
    method: Annotated[
        Method,
        Field(description="The exact average rate, or the paper's approximation for pa_harq."),
    ] = Method.EXACT
    feedback_bits: Annotated[
        int | None,
        Field(ge=1, le=MAX_FEEDBACK_BITS),
        Field(
            description="Size of the vehicle's answer to round 1, in bits, for pa_harq_optimal. "
            "One word means stop, and each other asks for a length of its own. Exact if absent."
        ),
        Unit("bits", "Leave it out for exact feedback."),
        IfAbsent(placeholder="exact"),
        Idle(~FOLLOWS_GOAL, "without scheme pa_harq_optimal"),
    ] = None
    rate_unit: Annotated[
        RateUnit, Field(description="Unit of every rate in and out: nats or bits per channel use.")
    ] = RateUnit.NPCU


class InitialRateFields(Fields):
    group = "Scheme"

    initial_rate: Annotated[
        float | None,
        Field(gt=0, le=MAX_RATE / units.NATS_PER_BIT),
        Field(
            description="Rate of round 1, in rate_unit: from the minimum rate up to 50 npcu. A 5G "
            "modem takes the highest MCS that is not above it."
        ),
        Unit(RATE_UNIT, _PER_CHANNEL_USE),
        INITIAL_RATE,
        _THE_BEST,
    ] = None
    mcs: Annotated[
        int | None,
        Field(ge=0, le=28, description="The rate of round 1 as an index in the modem's MCS table."),
        Unit(hint="The tables end at 28, and that of nr_256qam at 27."),
        INITIAL_RATE,
        Needs("modem", "Add one of nr_64qam, nr_256qam or nr_low_se."),
        _THE_BEST,
    ] = None


class GoalFields(Fields):
    group = "Goal"

    objective: Annotated[
        Objective,
        Field(description="The rate to maximise, and the one that a rate target applies to."),
        _AT_A_GIVEN_RATE,
    ] = Objective.AVERAGE_RATE
    max_outage: Annotated[
        float | None,
        Field(ge=MIN_OUTAGE_LIMIT, lt=1),
        Field(description="Highest acceptable share of lost packets (0.01 is 1 %)."),
        Unit(hint=_A_SHARE),
        Label(on_page="Loss limit"),
        IfAbsent(placeholder="none"),
        _AT_A_GIVEN_RATE,
    ] = None


class TargetFields(Fields):
    group = "Goal"

    target_rate: Annotated[
        float | None,
        Field(gt=0, le=1000, description="The objective to reach, in rate_unit."),
        Unit(RATE_UNIT, "For Mbit/s, use target_rate_mbps."),
        TARGET,
    ] = None
    target_rate_mbps: Annotated[
        float | None,
        Field(gt=0, le=900_000),
        Field(description="The objective to reach, in Mbit/s. Needs bandwidth_mhz."),
        Unit("Mbit/s", "If that is in bit/s, divide it by 1e6."),
        TARGET,
        Needs("bandwidth_mhz"),
    ] = None


class SimulationFields(Fields):
    group = "Simulation"

    trials: Annotated[
        int,
        Field(ge=1, le=10**12, description="Packets to simulate, at most."),
        Label(on_page="Packets"),
    ] = 1_000_000
    seed: Annotated[
        int | None,
        Field(ge=0, le=MAX_SEED, description="Random seed; drawn and reported if absent."),
        IfAbsent(placeholder="random"),
    ] = None
    target_relative_error: Annotated[
        float | None,
        Field(gt=0, lt=1),
        Field(
            description="Stop once the 95 % half-width is this share of the average rate "
            "(0.001 is 0.1 %)."
        ),
        Unit(hint=_A_SHARE),
        Label(on_page="Stop at relative error"),
    ] = None
    speed_std_kmh: Annotated[
        float | None,
        Field(ge=0, le=1000),
        Field(description="Standard deviation of each packet's speed around speed_kmh, in km/h."),
        Unit("km/h"),
        Needs("speed_kmh", "Give the channel as a speed."),
    ] = None
    decoder: Annotated[
        Decoder,
        Field(
            description="Capacity-achieving codes, or the normal approximation for blocks of "
            "payload_bits."
        ),
    ] = Decoder.IDEAL
