"""The paper's ARQ benchmark, equation (22) of arXiv:2004.01423. No real link can do what it counts.

Round 1 is sent at the initial rate R and meets the gain ĝ. Let t be the gain that just carries R,
and t_min the one that carries R_min, the least final rate that the delay limit allows. If
t_min ≤ ĝ ≤ t, the block is repeated, and meets the gain g. The paper counts the repeat as decoded
if g ≥ ĝ, as for `pa_harq`, so the probabilities are those of `gain_rule`. A repeated packet has the
final rate R/2, and the average rate is

    η = R·(e^−t + ½·Pr(t_min ≤ ĝ ≤ t and g ≥ ĝ)).

The fault is that g ≥ ĝ does not mean that g carries R. So η grows without bound in R, and the
optimum here is the first local maximum. At 20 dB, where the ergodic capacity is 4.08 nats per
channel use:

>>> link = RayleighLink.of(snr=np.array([100.0]), sigma=np.array([0.1]), min_rate=np.array([2.0]))
>>> print(f"{formulas(link, rate=np.array([30.0])).average_rate[0]:.1f}")
6.9

The scheme is there to reproduce the paper's figures. `basic_arq_strict` is ARQ as a modem does it.
"""

import numpy as np

from paharq_core.montecarlo.simulated_link import SimulatedLink
from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import Floats
from paharq_core.radio.links.performance import Performance
from paharq_core.radio.links.rayleigh_link import RayleighLink
from paharq_core.radio.retransmission.nacks import Nack, SecondRound
from paharq_core.schemes import gain_rule
from paharq_core.schemes.gain_rule import GainRule
from paharq_core.schemes.scheme import Scheme, two_round_performance
from paharq_core.search.curves import RateCurves
from paharq_core.search.peaks import first_peak


def second_round(nack: Nack) -> SecondRound:
    """A repeat if round 1's information I₁ reaches R_min. It counts if round 2's reaches I₁."""
    # 1 + `longest` is R/R_min.
    is_sent = nack.information * (1 + nack.longest) >= nack.rate
    return SecondRound(length=is_sent.astype(np.float64), needed=nack.information)


def formulas(link: RayleighLink, rate: Floats) -> Performance:
    """The performance of each scenario at its initial rate."""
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


def _slope(link: RayleighLink, rate: Floats) -> Floats:
    """η′(R): what all decoded packets gain from a higher R, less what those at ĝ = t lose.

    The threshold moves by dt/dR = e^R/p, at the mean SNR p. A packet that it passes loses R, and
    wins R/2 back with the chance P(t) = Pr(g ≥ t | ĝ = t).
    """
    rule = GainRule.at(link, rate)
    # This is P(t)·e^−t, which is minus the derivative of G = ½·e^−x·(1 − D) of `gain_rule`.
    holds_at_t = rule.holds_above_t + 0.5 * rule.first_round * link.channel.recovery_slope(rule.t)
    lost_at_t = rate * np.exp(rate) / link.snr * (rule.first_round - 0.5 * holds_at_t)
    return rule.first_round + 0.5 * rule.second_round - lost_at_t


def send(link: SimulatedLink, packets: int) -> Tally:
    """Simulate packets. A repeat needs only to know whether g ≥ ĝ."""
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
