"""The paper's ARQ benchmark, equation (22): a repeat that counts as decoded iff g ≥ ĝ."""

import numpy as np

from paharq_core.montecarlo.simulated_link import SimulatedLink
from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import Floats
from paharq_core.radio.link import Link, Performance
from paharq_core.radio.nacks import Nack, SecondRound
from paharq_core.schemes import gain_rule
from paharq_core.schemes.gain_rule import GainRule
from paharq_core.schemes.scheme import Scheme, two_round_performance
from paharq_core.search.curves import RateCurves
from paharq_core.search.peaks import first_peak


def second_round(nack: Nack) -> SecondRound:
    is_sent = nack.information * (1 + nack.longest) >= nack.rate
    return SecondRound(is_sent.astype(np.float64), nack.information)


def formulas(link: Link, rate: Floats) -> Performance:
    rule = GainRule.at(link, rate)
    return two_round_performance(
        rate,
        average_rate=rate * (rule.first_round + 0.5 * rule.second_round),
        decoded=rule.first_round + rule.second_round,
        outage=rule.outage,
        first_round=rule.first_round,
        retransmitted=rule.retransmitted,
        relative_length=1 + rule.retransmitted,
    )


def _slope(link: Link, rate: Floats) -> Floats:
    rule = GainRule.at(link, rate)
    better_at_t = rule.better_above + 0.5 * rule.first_round * link.channel.recovery_slope(rule.t)
    lost_at_t = rate * np.exp(rate) / link.snr * (rule.first_round - 0.5 * better_at_t)
    return rule.first_round + 0.5 * rule.second_round - lost_at_t


def send(link: SimulatedLink, packets: int) -> Tally:
    first_round, nacks = link.first_round(packets, retry_from=link.t_min)
    decoded = int(np.count_nonzero(link.gain_holds(nacks.gain)))
    return Tally.with_repeats(packets, first_round, nacks.gain.size, decoded)


SCHEME = Scheme(
    title="Basic ARQ, as in the paper",
    description="The paper's ARQ benchmark, which promises more than a link can do.",
    second_round=second_round,
    accumulates_information=False,
    papers_link_only=True,
    packet_rule=lambda link, rate: send,
    closed_forms=RateCurves(
        formulas=formulas,
        best_rate=lambda link: first_peak(link, _slope),
        outage_formula=gain_rule.outage,
        unbounded=True,
    ),
)
