"""What a scheme must supply so that every search, the simulator and every route can use it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from paharq_core.montecarlo.simulated_link import SimulatedLink
from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import Floats
from paharq_core.radio.link import Link, Performance
from paharq_core.radio.nacks import Nack, Rule
from paharq_core.search.curves import RateCurves

PacketRule = Callable[[SimulatedLink, int], Tally]

# Times a rate at which a curve jumps, this stays below the jump when it is printed to ten digits.
JUST_BELOW = 1 - 1e-9


@dataclass(frozen=True, kw_only=True)
class Scheme:
    """A way to send a packet. The first three members make it work on every link and route."""

    title: str
    """Its name in a legend or a report."""
    description: str
    """One sentence for the API's list of choices."""
    second_round: Rule | None
    """What follows a NACK. None if `priced_rule` plans it, from the distribution of round 2."""

    least_retried: Callable[[Nack], Floats] | None = None
    """The I₁ below which there is no round 2, for a rule that jumps there."""
    variable_length: bool = False
    """Round 2 may be of any length, so the throughput needs a delay limit."""
    follows_goal: bool = False
    """The rule depends on the objective and the outage limit, also at a given initial rate."""
    uses_feedback: bool = True
    """There can be a round 2, which waits for the feedback delay."""
    combines_rounds: bool = True
    """Round 2 adds to what round 1 brought, and is not decoded on its own."""
    first_round_length: float = 1.0
    """The channel uses that round 1 spends, divided by K/R."""
    accumulates_information: bool = True
    """Decoding is defined by information, so the finite-blocklength decoder has a meaning."""
    papers_link_only: bool = False

    closed_forms: RateCurves | None = None
    """Its formulas on the paper's link. Without them, the joint distribution serves there too."""
    exact_rule: Callable[[Link, float], Rule] | None = None
    """The rule of the closed forms for one scenario, where `second_round` is None."""
    packet_rule: Callable[[Link, float], PacketRule] | None = None
    """Prepares a quicker way to simulate on the paper's link than by the rule. It pickles."""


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
