"""The paper's scheme, equations (15) and (16): redundancy down to the final rate C(ĝ).

With G(x) = Pr(ĝ > x, g ≥ ĝ) = ½ e^−x (1 − D(x)), integration by parts turns (16) into

    η = R (e^−t − G(t)) + R_min G(t_min) + ∫ G dC over [t_min, t],

whose terms are all positive. D is the running integral of a Bessel function, so the nodes need
no Marcum Q.
"""

import numpy as np
from scipy import special

from paharq_core.montecarlo.simulated_link import SimulatedLink
from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import TINY, Floats
from paharq_core.numerics.quadrature import GaussRule, Panels
from paharq_core.radio.channel import Channel
from paharq_core.radio.link import NEGLIGIBLE_GAIN, Link, Performance
from paharq_core.radio.nacks import Nack, SecondRound
from paharq_core.schemes import gain_rule
from paharq_core.schemes.gain_rule import GainRule
from paharq_core.schemes.scheme import Scheme, two_round_performance
from paharq_core.search.balance import BalancedRate
from paharq_core.search.curves import RateCurves

_RULE = GaussRule.of_order(24)
_PANEL_WIDTH = 5.5  # in log x, where the scales σ², 1/p and 1 are all equally easy
_LEAST_GAIN = 1e-12  # below it e^−x and 1 − D are 1, and the integrals are elementary


def second_round(nack: Nack) -> SecondRound:
    """As long as it must be if I₂ turns out to be I₁."""
    length = nack.shortfall / np.maximum(nack.information, TINY)
    return SecondRound(np.where(length <= nack.longest, length, 0), nack.information)


def formulas(link: Link, rate: Floats) -> Performance:
    rule = GainRule.at(link, rate)
    rate_integral, length_integral = _integrals(link, rate, rule)
    relative_length = 1 - rule.retransmitted + rate * length_integral
    ends = rate * (rule.first_round - rule.better_above) + link.min_rate * rule.better_above_min
    return two_round_performance(
        rate,
        average_rate=np.maximum(ends + rate_integral, rate * rule.first_round),
        decoded=rule.first_round + rule.second_round,
        outage=rule.outage,
        first_round=rule.first_round,
        retransmitted=rule.retransmitted,
        relative_length=np.where(link.min_rate > 0, relative_length, np.nan),
    )


def _integrals(link: Link, rate: Floats, rule: GainRule) -> tuple[Floats, Floats]:
    """∫ G dC and ∫ e^−x / C dx, over [t_min, t]."""
    start = np.maximum(rule.t_min, _LEAST_GAIN)
    span = np.minimum(np.maximum(rule.t - start, 0), NEGLIGIBLE_GAIN)
    panels = Panels.cover(_RULE, np.log(start), np.log1p(span / start), _PANEL_WIDTH)
    near_zero = rule.t_min < _LEAST_GAIN
    any_near_zero = np.count_nonzero(near_zero)

    channel = link.channel.take(panels.owner)
    if panels.first is None and not any_near_zero:
        recovery_at_start = rule.recovery_min
    else:
        recovery_at_start = channel.recovery(np.exp(panels.start))
    x = np.exp(panels.points())
    recovery_slope = channel.take(np.s_[:, None]).recovery_slope(x)  # type: ignore[arg-type]
    not_recovered = (1 - recovery_at_start)[:, None] - panels.running_integral(x * recovery_slope)
    decay, received = np.exp(-x), panels.spread(link.snr) * x
    rate_integral = 0.5 * panels.integral(decay * not_recovered * received / (1 + received))
    length_integral = panels.integral(decay * x / np.log1p(received))

    if any_near_zero:
        top = np.minimum(link.capacity(start), rate)
        rate_integral += np.where(near_zero, 0.5 * (top - link.min_rate), 0)
        sliver = (special.expi(top) - special.expi(link.min_rate)) / link.snr
        length_integral += np.where(near_zero, sliver, 0)
    return rate_integral, length_integral


def _hazard(channel: Channel, t: Floats) -> tuple[Floats, Floats]:
    """1 − P(t), which makes the first-order condition R·e^R·(1 − P(t)) = p."""
    slope, bend = channel.recovery_derivatives(t)
    return 0.5 * (1 - slope + channel.recovery(t)), 0.5 * (slope - bend)


_balanced_rate = BalancedRate(_hazard)


def send(link: SimulatedLink, packets: int) -> Tally:
    first_round, nacks = link.first_round(packets, retry_from=link.t_min, needs_shortfall=True)
    share = link.capacity(nacks.gain)
    share /= link.rate
    decoded = (
        link.gain_holds(nacks.gain) if link.is_ideal else link.redundancy_decodes(nacks, share)
    )
    return Tally.with_redundancy(packets, first_round, share, decoded)


SCHEME = Scheme(
    title="PA-HARQ, the paper's rule",
    description="The paper's scheme: round 2 is just long enough if the prediction is exact.",
    second_round=second_round,
    least_retried=lambda nack: nack.rate / (1 + nack.efficiency * nack.longest),
    variable_length=True,
    packet_rule=lambda link, rate: send,
    closed_forms=RateCurves(
        formulas=formulas,
        best_rate=lambda link: np.maximum(_balanced_rate(link), link.min_rate),
        outage_formula=gain_rule.outage,
        single_peak=True,
    ),
)
