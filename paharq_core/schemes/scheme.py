"""What a scheme must supply so that every search, the simulator and every route can use it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from paharq_core.montecarlo.simulated_link import SimulatedLink
from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import Floats
from paharq_core.radio.link import Link, Performance
from paharq_core.search.curves import RateCurves

PacketRule = Callable[[SimulatedLink, int], Tally]


@dataclass(frozen=True, kw_only=True)
class Scheme(RateCurves):
    """A way to send a packet: its formulas, and the protocol that the simulator runs."""

    title: str
    """Its name in a legend or a report."""
    description: str
    """One sentence for the API's list of choices."""
    packet_rule: Callable[[Link, float], PacketRule]
    """Prepares, once for a run of one scenario, what sends a number of packets. It pickles."""
    variable_length: bool = False
    """Round 2 may be of any length, so the throughput needs a delay limit."""
    accumulates_information: bool = True
    """Decoding is defined by information, so the finite-blocklength decoder has a meaning."""
    costly: bool = False
    """A search takes milliseconds, so callers should ration it."""
    first_round_length: float = 1.0
    """The channel uses that round 1 spends, divided by K/R."""


def two_round_performance(
    rate: Floats,
    *,
    average_rate: Floats,
    decoded: Floats,
    outage: Floats,
    first_round: Floats,
    retransmitted: Floats,
    relative_length: Floats,
) -> Performance:
    """Complete a scheme's own results with the throughput, R · Pr(decoded) / `relative_length`.

    `decoded` and `outage` sum to one. Both are given, so that whichever is tiny keeps its digits.
    """
    throughput = rate * decoded / relative_length
    outage = np.minimum(outage, 1)
    return Performance(
        rate, average_rate, throughput, outage, first_round, retransmitted, relative_length
    )
