"""The paper's second round, shared by `pa_harq` and `basic_arq`.

It is sent iff t_min ≤ ĝ ≤ t, and succeeds iff g ≥ ĝ. As g and ĝ are exchangeable, its
probabilities need no integral: Pr(ĝ > x, g ≥ ĝ) = ½ Pr(both > x) = ½ e^−x (1 − D(x)).
"""

from typing import NamedTuple

import numpy as np

from paharq_core.numerics.arrays import Floats
from paharq_core.radio.link import Link


class GainRule(NamedTuple):
    t_min: Floats
    t: Floats
    recovery_min: Floats  # D(t_min)
    first_round: Floats
    retransmitted: Floats
    better_above_min: Floats  # Pr(ĝ > t_min, g ≥ ĝ)
    better_above: Floats  # Pr(ĝ > t, g ≥ ĝ)
    outage: Floats

    @classmethod
    def at(cls, link: Link, rate: Floats) -> "GainRule":
        # Both thresholds in one array, since for a single scenario the cost is in the calls.
        size = rate.size
        both = link.take(np.arange(2 * size) % max(size, 1))
        x = both.threshold(np.concatenate((link.min_rate, rate)))
        recovery, above = both.channel.recovery(x), np.exp(-x)
        better_above = 0.5 * above * (1 - recovery)
        below = both.channel.both_below(x, recovery)
        t_min, t = x[:size], x[size:]
        return cls(
            t_min,
            t,
            recovery[:size],
            first_round=above[size:],
            retransmitted=above[:size] * (0 - np.expm1(t_min - t)),
            better_above_min=better_above[:size],
            better_above=better_above[size:],
            outage=np.minimum(0.5 * (below[size:] - below[:size]) - np.expm1(-t_min), 1),
        )

    @property
    def second_round(self) -> Floats:
        return np.maximum(self.better_above_min - self.better_above, 0)


def outage(link: Link, rate: Floats) -> Floats:
    return GainRule.at(link, rate).outage
