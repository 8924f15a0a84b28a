"""ARQ as a modem does it: a repeat only if it fits the delay limit, decoded iff g > t."""

import numpy as np

from paharq_core.montecarlo.simulated_link import SimulatedLink
from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import Floats
from paharq_core.radio.channel import Channel
from paharq_core.radio.link import Link, Performance
from paharq_core.radio.nacks import Nack, SecondRound
from paharq_core.schemes import open_loop
from paharq_core.schemes.scheme import JUST_BELOW, PacketRule, Scheme, two_round_performance
from paharq_core.search.balance import BalancedRate
from paharq_core.search.curves import RateCurves


def second_round(nack: Nack) -> SecondRound:
    each = np.ones_like(nack.information)
    return SecondRound((nack.longest >= 1) * each, nack.rate * each)


def formulas(link: Link, rate: Floats) -> Performance:
    t = link.threshold(rate)
    repeats = rate >= 2 * link.min_rate
    first_round, nack = np.exp(-t), -np.expm1(-t)
    recovery = link.channel.recovery(t)
    second_round = np.where(repeats, first_round * recovery, 0)
    retransmitted = np.where(repeats, nack, 0)
    return two_round_performance(
        rate,
        average_rate=rate * (first_round + 0.5 * second_round),
        decoded=first_round + second_round,
        outage=np.where(repeats, link.channel.both_below(t, recovery), nack),
        first_round=first_round,
        retransmitted=retransmitted,
        relative_length=1 + retransmitted,
    )


def _branches(link: Link) -> list[tuple[Floats, Floats]]:
    jump, limit = 2 * link.min_rate, link.rate_limit()
    return [(link.min_rate, np.minimum(jump * JUST_BELOW, limit)), (jump, limit)]


def _hazard(channel: Channel, t: Floats) -> tuple[Floats, Floats]:
    slope, bend = channel.recovery_derivatives(t)
    total = 2 + channel.recovery(t)
    return 1 - slope / total, (slope / total) ** 2 - bend / total


_balanced_rate = BalancedRate(_hazard)


def _best_rate(link: Link) -> Floats:
    # The open-loop optimum wins only if it lies below the jump: above it, repeats add to it.
    single = open_loop.best_rate(link)
    repeated = np.minimum(np.maximum(_balanced_rate(link), 2 * link.min_rate), link.rate_limit())
    better = formulas(link, repeated).average_rate > open_loop.formulas(link, single).average_rate
    return np.where(better, repeated, single)


def send(link: SimulatedLink, packets: int) -> Tally:
    first_round, nacks = link.first_round(packets)
    decoded = link.count_decoded(link.receiver_gains(nacks.gain))
    return Tally.with_repeats(packets, first_round, nacks.gain.size, decoded)


def _packet_rule(link: Link, rate: float) -> PacketRule:
    return send if rate >= 2 * link.min_rate.item() else open_loop.send


SCHEME = Scheme(
    title="Basic ARQ",
    description="The same block again if the delay limit allows it, not combined.",
    second_round=second_round,
    combines_rounds=False,
    packet_rule=_packet_rule,
    closed_forms=RateCurves(formulas=formulas, best_rate=_best_rate, branches=_branches),
)
