"""The performance that every scheme gives back on any link, and the ranges that the core accepts.

A packet is sent in round 1 at the *initial rate* R. If it is not decoded, a *scheme* decides
whether a round 2 follows, and how long that is. A round 2 that is ℓ times as long as round 1 brings
the packet's *final rate* down to R/(1 + ℓ). A limit on a packet's channel uses, the *delay limit*,
is therefore a least final rate R_min. All rates are in nats per channel use.

A *scenario* is one set of such inputs, and the core answers whole arrays of them at once. The
ranges that it accepts are set here too, for every link, and `arguments` enforces them.
"""

from dataclasses import dataclass, fields
from typing import Literal

from paharq_core.numerics.arrays import Floats

Objective = Literal["average_rate", "throughput"]
"""The field of `Performance` that a search maximises."""

SNR_RANGE_DB = (-30.0, 80.0)
"""The mean SNRs that are accepted, and within which a required SNR is sought."""
MAX_RATE = 50.0
"""The highest initial rate. Two rounds at the highest SNR and `NEGLIGIBLE_GAIN` carry only 44."""
LEAST_SEARCH_WIDTH = 1
"""A search for the best R covers at least this much above R_min, so its range is never empty."""
MAX_MIN_RATE = MAX_RATE - LEAST_SEARCH_WIDTH
"""The highest R_min, which leaves room for that search below `MAX_RATE`."""
MIN_OUTAGE_LIMIT = 1e-18
"""The lowest limit on the share of lost packets that is accepted. It is far below any service's
need, and a lower one would take the searches still further into the tails of the gains."""
NEGLIGIBLE_GAIN = 40.0
"""Where integrals and searches over a Rayleigh gain end. The gain exceeds any threshold by this
much only e^−40 times as often as it exceeds the threshold, which is below rounding error."""


@dataclass(frozen=True, eq=False)
class Performance:
    """What a scheme delivers at one initial rate. Rates are in nats per channel use.

    Each field has a value for each scenario. The average rate is the paper's measure, in which
    every packet counts alike. The throughput is what a link delivers over time, so a packet with a
    long round 2 weighs more in it, even if that packet is then lost.

    Attributes:
        initial_rate: R, the rate of round 1.
        average_rate: The mean of each packet's final rate, which is its payload over the channel
            uses of both its rounds, with zero for a lost one.
        throughput: The information delivered, over the channel uses spent.
        outage_probability: The share of packets that are lost.
        first_round_success_probability: The share that round 1 delivers.
        retransmission_probability: The share that get a round 2.
        relative_length: A packet's mean number of channel uses, over those of round 1. Without a
            delay limit it can diverge for the variable-length schemes; it and `throughput` are
            NaN there.
    """

    initial_rate: Floats
    average_rate: Floats
    throughput: Floats
    outage_probability: Floats
    first_round_success_probability: Floats
    retransmission_probability: Floats
    relative_length: Floats


PERFORMANCE_NAMES = tuple(field.name for field in fields(Performance))


def value_of(objective: Objective, performance: Performance) -> Floats:
    return performance.throughput if objective == "throughput" else performance.average_rate
