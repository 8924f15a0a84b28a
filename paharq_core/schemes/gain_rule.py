"""The probabilities of the paper's second round, which `pa_harq` and `basic_arq` share.

Round 1 meets the gain ĝ and round 2 the gain g. Both are exponential with mean one, and they are
correlated. Let t be the gain that just carries the initial rate R, and t_min the one that carries
R_min, the least final rate that the delay limit allows. Round 1 is decoded if ĝ > t. Round 2 is
sent if t_min ≤ ĝ ≤ t, and succeeds if the gain *holds*, that is, if g ≥ ĝ.

These probabilities need no integral, because the gains are *exchangeable*: swapping them does not
change their joint distribution. So where both exceed x, each is the larger half of the time:

    G(x) = Pr(ĝ > x and g ≥ ĝ) = ½·Pr(both > x) = ½·e^−x·(1 − D(x)),

where D(x) = Pr(ĝ < x | g > x) is the *recovery* of `channel`. Round 2 then delivers the share
G(t_min) − G(t) of all packets. In the same way Pr(ĝ < x and g < ĝ) = ½·Pr(both < x), so

    outage = Pr(ĝ < t_min) + ½·(Pr(both < t) − Pr(both < t_min)).

That is a sum of the ways to fail, so a tiny outage keeps its digits.
"""

from typing import NamedTuple

import numpy as np

from paharq_core.numerics.arrays import Floats
from paharq_core.radio.links.rayleigh_link import RayleighLink


class GainRule(NamedTuple):
    """The thresholds and probabilities at an initial rate, with one value for each scenario.

    However good the prediction is, about half of the second rounds fail:

    >>> link = RayleighLink.of(
    ...     snr=np.array([100.0]), sigma=np.array([0.01]), min_rate=np.array([2.0])
    ... )
    >>> rule = GainRule.at(link, rate=np.array([4.0]))
    >>> print(f"{rule.retransmitted[0]:.3f} sent, {rule.second_round[0]:.3f} decoded")
    0.353 sent, 0.177 decoded
    """

    t_min: Floats
    """The gain that just carries R_min. Below it there is no round 2."""
    t: Floats
    """The gain that just carries R. Above it round 1 is decoded."""
    recovery_at_t_min: Floats
    """D(t_min)."""
    first_round: Floats
    """The chance that round 1 is decoded, e^−t."""
    retransmitted: Floats
    """The chance that round 2 is sent, e^−t_min − e^−t."""
    holds_above_t_min: Floats
    """G(t_min) = Pr(ĝ > t_min and g ≥ ĝ)."""
    holds_above_t: Floats
    """G(t) = Pr(ĝ > t and g ≥ ĝ)."""
    outage: Floats
    """The chance that neither round is decoded."""

    @classmethod
    def at(cls, link: RayleighLink, rate: Floats) -> "GainRule":
        # For a single scenario the cost is in the calls, so both thresholds share one array: first
        # every scenario's t_min, and then every scenario's t.
        size = rate.size
        link_twice = link.take(np.arange(2 * size) % max(size, 1))
        x = link_twice.threshold(np.concatenate((link.min_rate, rate)))
        recovery = link_twice.channel.recovery(x)
        above = np.exp(-x)
        holds_above = 0.5 * above * (1 - recovery)
        both_below = link_twice.channel.both_below(x, recovery)

        t_min = x[:size]
        t = x[size:]
        # Where t = t_min, subtracting from zero gives 0.0, and a minus sign would give −0.0.
        retransmitted = above[:size] * (0 - np.expm1(t_min - t))
        lost_in_second_round = 0.5 * (both_below[size:] - both_below[:size])
        return cls(
            t_min,
            t,
            recovery_at_t_min=recovery[:size],
            first_round=above[size:],
            retransmitted=retransmitted,
            holds_above_t_min=holds_above[:size],
            holds_above_t=holds_above[size:],
            outage=np.minimum(lost_in_second_round - np.expm1(-t_min), 1),
        )

    @property
    def second_round(self) -> Floats:
        """The chance that a packet is decoded in round 2."""
        return np.maximum(self.holds_above_t_min - self.holds_above_t, 0)


def outage(link: RayleighLink, rate: Floats) -> Floats:
    """The outage alone, for a search that has no need of the average rate."""
    return GainRule.at(link, rate).outage
