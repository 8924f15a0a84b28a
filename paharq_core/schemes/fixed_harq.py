"""Ordinary incremental-redundancy HARQ, as 4G and 5G have it: round 2 is as long as round 1.

On the paper's link a packet is lost iff C(ĝ) + C(g) < R. Let x* carry R/2. Both gains are then
below x*, or exactly one is above it, and g and ĝ are exchangeable. So the outage is

    Pr(both < x*) + 2 ∫ Pr(g < y(x) | ĝ = x) e^−x dx over [x*, t],    C(y) = R − C(x).

Round 2 has the length of round 1, if the delay limit leaves room for that:

>>> nack = Nack.of(np.array([1.0, 1.0]), np.array([4.0, 3.0]), np.array(2.0), efficiency=1)
>>> SCHEME.second_round(nack).length
array([1., 0.])
"""

import numpy as np

from paharq_core.numerics.arrays import Floats
from paharq_core.numerics.quadrature import GaussRule, Panels
from paharq_core.numerics.special import rice_cdf
from paharq_core.radio.link import MAX_RATE, NEGLIGIBLE_GAIN, Link, Performance
from paharq_core.radio.nacks import Nack, SecondRound
from paharq_core.schemes.scheme import JUST_BELOW, Scheme, two_round_performance
from paharq_core.search.curves import RateCurves

_RULE = GaussRule.of_order(32)
_PANEL_WIDTH = 2.5  # in log x
_SURE_AMPLITUDES = 6.5  # an amplitude falls short by this many σ with a chance below e^−42
_LEAST_GAIN = 1e-150  # has a square


def second_round(nack: Nack) -> SecondRound:
    return SecondRound((nack.longest >= 1) * np.ones_like(nack.information), nack.shortfall)


def formulas(link: Link, rate: Floats) -> Performance:
    t, half = link.threshold(rate), link.threshold(rate / 2)
    repeats = rate >= 2 * link.min_rate
    first_round, nack = np.exp(-t), -np.expm1(-t)
    recovery, lopsided = link.channel.recovery(half), 2 * _lost_above(link, half, t)
    decoded = np.clip(np.exp(-half) * (1 + recovery) - lopsided, first_round, 1)
    decoded = np.where(repeats, decoded, first_round)
    outage = np.minimum(link.channel.both_below(half, recovery) + lopsided, nack)
    retransmitted = np.where(repeats, nack, 0)
    return two_round_performance(
        rate,
        average_rate=rate * (first_round + decoded) / 2,
        decoded=decoded,
        outage=np.where(repeats, outage, nack),
        first_round=first_round,
        retransmitted=retransmitted,
        relative_length=1 + retransmitted,
    )


def _lost_above(link: Link, half: Floats, t: Floats) -> Floats:
    """The integral, over log(x/x*), as far as round 2 can still fail."""
    sigma, rho, half = link.channel.sigma, link.channel.rho, np.maximum(half, _LEAST_GAIN)
    sure = ((np.sqrt(half) + _SURE_AMPLITUDES * sigma) / rho) ** 2
    end = np.maximum(np.minimum(np.minimum(t, half + NEGLIGIBLE_GAIN), sure), half)
    panels = Panels.cover(_RULE, np.zeros_like(t), np.log(end / half), _PANEL_WIDTH)
    start, snr, noise = (panels.spread(v) for v in (half, link.snr, sigma / np.sqrt(2)))
    beyond = start * np.expm1(panels.points())
    x = start + beyond
    y = np.maximum(start - beyond * (1 + snr * start) / (1 + snr * x), 0)
    a, b = (panels.spread(rho) * np.sqrt(x) / noise).ravel(), (np.sqrt(y) / noise).ravel()
    return panels.integral(x * np.exp(-x) * rice_cdf(a, b, b - a).reshape(x.shape))


def _branches(link: Link) -> list[tuple[Floats, Floats]]:
    """The rate jumps at R = 2·R_min. Two rounds carry twice what one does, so R goes that far."""
    jump, limit = 2 * link.min_rate, link.rate_limit()
    twice = np.minimum(np.maximum(2 * link.capacity(np.array(NEGLIGIBLE_GAIN)), limit), MAX_RATE)
    middle = np.clip(limit, jump, np.maximum(twice, jump))
    return [
        (link.min_rate, np.minimum(jump * JUST_BELOW, limit)),
        (jump, np.minimum(middle, twice)),
        (middle, twice),
    ]


SCHEME = Scheme(
    title="Fixed-length HARQ",
    description="Ordinary HARQ as in 4G and 5G: round 2 is redundancy, as long as round 1.",
    second_round=second_round,
    closed_forms=RateCurves(formulas=formulas, branches=_branches, block_size=128),
)
