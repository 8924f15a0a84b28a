"""ARQ as a modem does it: a failed block is sent again, and the repeat is decoded on its own.

This is the sound counterpart of `basic_arq`, the paper's benchmark. A repeat halves the packet's
rate, from the initial R to R/2. So it is sent only if R ≥ 2·R_min, where R_min is the least final
rate that the delay limit allows. Below that the scheme is `open_loop`, and its curves jump there.

On the paper's link, a flat Rayleigh path, the two rounds meet the gains ĝ and g, and each is
decoded if its gain exceeds t, the one that just carries R. The repeat saves a packet with the
chance Pr(ĝ < t and g > t) = e^−t·D(t), where D(t) = Pr(ĝ < t | g > t) is the *recovery* of
`channel`. The average rate is

    η = R·e^−t·(1 + D(t)/2).

A repeat helps only if the channel has changed, so a small prediction error σ makes it worthless:

>>> link = RayleighLink.of(
...     snr=np.full(2, 100.0), sigma=np.array([0.01, 1.0]), min_rate=np.full(2, 1.0)
... )
>>> formulas(link, rate=np.full(2, 3.0)).outage_probability.round(3).tolist()
[0.172, 0.03]
"""

import numpy as np

from paharq_core.montecarlo.simulated_link import SimulatedLink
from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import Floats
from paharq_core.radio.channels.channel import Channel
from paharq_core.radio.links.performance import Performance
from paharq_core.radio.links.rayleigh_link import RayleighLink
from paharq_core.radio.retransmission.nacks import Nack, SecondRound
from paharq_core.schemes import open_loop
from paharq_core.schemes.scheme import JUST_BELOW, PacketRule, Scheme, two_round_performance
from paharq_core.search.balance import BalancedRate
from paharq_core.search.curves import RateCurves


def second_round(nack: Nack) -> SecondRound:
    """A round as long as the first, if the delay limit allows it. It must carry all of R."""
    ones = np.ones_like(nack.information)
    return SecondRound(length=(nack.longest >= 1) * ones, needed=nack.rate * ones)


def formulas(link: RayleighLink, rate: Floats) -> Performance:
    """The performance of each scenario at its initial rate."""
    t = link.threshold(rate)
    has_repeat = rate >= 2 * link.min_rate
    first_round = np.exp(-t)
    first_failure = -np.expm1(-t)
    recovery = link.channel.recovery(t)
    saved_by_repeat = np.where(has_repeat, first_round * recovery, 0)
    retransmitted = np.where(has_repeat, first_failure, 0)
    return two_round_performance(
        rate,
        average_rate=rate * (first_round + 0.5 * saved_by_repeat),
        decoded=first_round + saved_by_repeat,
        outage=np.where(has_repeat, link.channel.both_below(t, recovery), first_failure),
        first_round=first_round,
        retransmitted=retransmitted,
        relative_length=1 + retransmitted,
    )


def _branches(link: RayleighLink) -> list[tuple[Floats, Floats]]:
    """The initial rates without a repeat, and those with one."""
    jump = 2 * link.min_rate
    limit = link.rate_limit()
    return [(link.min_rate, np.minimum(jump * JUST_BELOW, limit)), (jump, limit)]


def _hazard(channel: Channel, t: Floats) -> tuple[Floats, Floats]:
    """−d log(η/R)/dt = 1 − D′/(2 + D) where there are repeats, and its derivative in t."""
    recovery_slope, recovery_bend = channel.recovery_derivatives(t)
    total = 2 + channel.recovery(t)
    hazard = 1 - recovery_slope / total
    hazard_slope = (recovery_slope / total) ** 2 - recovery_bend / total
    return hazard, hazard_slope


_balanced_rate = BalancedRate(_hazard)


def _best_rate(link: RayleighLink) -> Floats:
    """The better of the two branches' optima, for the average rate."""
    # The open-loop optimum wins only if it lies below the jump: above it, repeats add to it.
    without_repeat = open_loop.best_rate(link)
    with_repeat = np.minimum(np.maximum(_balanced_rate(link), 2 * link.min_rate), link.rate_limit())
    earned_with = formulas(link, with_repeat).average_rate
    earned_without = open_loop.formulas(link, without_repeat).average_rate
    return np.where(earned_with > earned_without, with_repeat, without_repeat)


def send(link: SimulatedLink, packets: int) -> Tally:
    """Simulate packets at a rate that leaves room for a repeat."""
    first_round, nacks = link.first_round(packets)
    decoded = link.count_decoded(link.receiver_gains(nacks.gain))
    return Tally.with_repeats(packets, first_round, nacks.gain.size, decoded)


def _packet_rule(link: RayleighLink, rate: float) -> PacketRule:
    return send if rate >= 2 * link.min_rate.item() else open_loop.send


SCHEME = Scheme(
    title="Basic ARQ",
    description="The same block again if the delay limit allows it, not combined.",
    second_round=second_round,
    combines_rounds=False,
    packet_rule=_packet_rule,
    closed_forms=RateCurves(formulas=formulas, best_rate=_best_rate, branches=_branches),
)
