"""The paper's ARQ benchmark, equation (22): a repeat that counts as decoded iff g ≥ ĝ."""

import numpy as np

from paharq_core.arrays import Floats
from paharq_core.link import Link, Performance
from paharq_core.montecarlo.air import Air
from paharq_core.montecarlo.tally import Tally
from paharq_core.schemes import gain_rule
from paharq_core.schemes.gain_rule import GainRule
from paharq_core.schemes.scheme import Scheme, two_round_figures
from paharq_core.search.peaks import first_peak


def formulas(link: Link, rate: Floats) -> Performance:
    rule = GainRule.at(link, rate)
    return two_round_figures(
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


def send(air: Air, packets: int) -> Tally:
    first_round, nacks = air.first_round(packets, retry_from=air.t_min)
    decoded = int(np.count_nonzero(air.gain_holds(nacks.gain)))
    return Tally.with_repeats(packets, first_round, nacks.gain.size, decoded)


SCHEME = Scheme(
    formulas=formulas,
    packet_rule=lambda link, rate: send,
    best_rate=lambda link: first_peak(link, _slope),
    outage_formula=gain_rule.outage,
    unbounded=True,
    accumulates_information=False,
)
