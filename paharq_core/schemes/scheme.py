"""What a scheme must supply so that every search, the simulator and every route can use it.

A packet of K nats is first sent at the initial rate R, in K/R channel uses. Round 1 brings the
information I₁ in each channel use, and is decoded if I₁ > R. Otherwise there is a NACK, and a
scheme decides on a round 2, which brings I₂. If that is ℓ times as long as round 1, the packet's
final rate is r = R/(1 + ℓ). The delay limit demands r ≥ R_min. Rates are in nats per channel use.

Each scheme's module builds one `Scheme`, and `registry` lists them. "The paper's link" is one flat
Rayleigh path with a code that reaches capacity. Only there can a scheme have formulas of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from paharq_core.montecarlo.simulated_link import SimulatedLink
from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import Floats
from paharq_core.radio.links.performance import Performance
from paharq_core.radio.links.rayleigh_link import RayleighLink
from paharq_core.radio.retransmission.nacks import Nack, Rule
from paharq_core.search.curves import RateCurves

PacketRule = Callable[[SimulatedLink, int], Tally]
"""Sends a number of packets over a simulated link, and counts what became of them."""

# Times a rate at which a curve jumps, this stays below the jump when it is printed to ten digits.
JUST_BELOW = 1 - 1e-9


@dataclass(frozen=True, kw_only=True)
class Scheme:
    """A way to send a packet. The first three members make it work on every link and route.

    The next group says how it differs from ordinary HARQ with a round 2 of fixed length. The last
    three members are its own formulas and simulation for the paper's link.
    """

    title: str
    """Its name in a legend or a report."""
    description: str
    """One sentence for the API's list of choices."""
    second_round: Rule | None
    """What follows a NACK: the length of round 2, and the least I₂ that decodes the packet.

    It is None if that depends on the distribution of I₂, and `priced_rule` then plans it.
    """

    least_retried: Callable[[Nack], Floats] | None = None
    """The I₁ below which there is no round 2, for a rule that jumps there.

    A quadrature over I₁ puts the end of a panel there, so that it never integrates over the jump.
    """
    variable_length: bool = False
    """Round 2 may be of any length. Its mean can then be infinite, so the throughput needs a delay
    limit."""
    follows_goal: bool = False
    """The rule depends on the objective and the outage limit, also at a given initial rate."""
    uses_feedback: bool = True
    """There can be a round 2, which waits for the feedback delay."""
    combines_rounds: bool = True
    """Round 2 adds to what round 1 brought, and is not decoded on its own."""
    first_round_length: float = 1.0
    """The channel uses that round 1 spends, divided by K/R. It is 2 on two resources at once."""
    accumulates_information: bool = True
    """Decoding is defined by information, so the finite-blocklength decoder has a meaning."""
    papers_link_only: bool = False
    """It has no meaning on a real link (a wide band, more antennas or a 5G modem), and is refused
    there."""

    closed_forms: RateCurves | None = None
    """Its formulas on the paper's link. Without them, `joint_curves` serves there too."""
    exact_rule: Callable[[RayleighLink, float], Rule] | None = None
    """Given one scenario and R, the rule that the closed forms assume, where `second_round` is
    None."""
    packet_rule: Callable[[RayleighLink, float], PacketRule] | None = None
    """Given one scenario and R, the scheme's own simulation, wherever its closed forms apply.

    What it returns must pickle, since other processes run it. Without it the simulator follows
    `second_round`, as it does for `fixed_harq`. That is right for a rule that sends redundancy and
    does not count on I₂ being close to I₁. The other schemes have their own for these reasons,
    with the CPU time that the rule takes in its place (2¹⁹ packets, 20 dB, σ = 0.3, R = 4.5):

    - `pa_harq` (3 times as long), `basic_arq` (2.6) and `pa_harq_adaptive` (1.2) compare the two
      rounds' gains in a way that holds at σ = 0. By the rule, rounding would decide those ties.
    - `basic_arq_strict` (1.6) decodes its repeat on its own also with finite blocks.
    - `open_loop` (2.9) need not pick out the packets that failed.
    - `diversity` adds two gains within round 1, which no rule for round 2 can say.
    """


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

    The throughput is the information delivered over the channel uses spent, which include those of
    lost packets. Each argument has one value for each scenario.

    Args:
        rate: The initial rate R.
        average_rate: The mean of the packets' final rates, with zero for a lost one.
        decoded: The chance that a packet is decoded in either round.
        outage: The chance that it is lost. This and `decoded` sum to one, but both are given, so
            that whichever is tiny keeps its digits.
        first_round: The chance that round 1 is decoded.
        retransmitted: The chance that a round 2 is sent.
        relative_length: A packet's mean number of channel uses, over those of round 1.
    """
    throughput = rate * decoded / relative_length
    outage = np.minimum(outage, 1)  # A sum of chances can pass one by rounding.
    return Performance(
        rate, average_rate, throughput, outage, first_round, retransmitted, relative_length
    )
