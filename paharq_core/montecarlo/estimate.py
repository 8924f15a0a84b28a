"""From a tally of simulated packets to estimates, with standard errors and 95 % intervals.

A packet's *share* is its final rate over its initial rate: 1 if round 1 decodes it, between 0 and 1
if it takes a retransmission (round 2), and 0 if it is lost. The average rate is the rate of a
success in round 1 times the mean share. The *outage* is the chance that a packet is lost.

The usual interval of ±1.96 standard errors shrinks to a point when all packets fare alike, as when
none is lost. That is common on a good link, so both intervals here are of kinds that stay valid
then. `simulation` builds an `Estimate` from these functions, and uses `share_interval` to decide
when a run is precise enough.
"""

import math
from dataclasses import dataclass

from scipy import special

from paharq_core.montecarlo.tally import Tally

_TAIL_CHANCE = 0.025
"""A 95 % interval may miss the truth with this chance on each side."""

_NORMAL_QUANTILE = 1.959963984540054
"""z: a standard normal variable exceeds it with `_TAIL_CHANCE`."""


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """`Performance` as simulated, with the uncertainty of the average rate and the outage.

    Rates are in nats per channel use, and the intervals have a confidence of 95 %.
    """

    trials: int
    """The packets that were simulated. A run that meets its target error stops early."""
    initial_rate: float
    """R, the rate of round 1."""
    average_rate: float
    """The mean over packets of the final rate, which is 0 for a lost packet."""
    average_rate_std_error: float
    average_rate_ci_low: float
    """The low end of the Agresti-Coull interval, which need not be centred on `average_rate`."""
    average_rate_ci_high: float
    throughput: float
    """The nats that were delivered, over all channel uses, those of lost packets included."""
    outage_probability: float
    """The fraction of the packets that were never decoded."""
    outage_ci_low: float
    """The low end of the Clopper-Pearson interval."""
    outage_ci_high: float
    first_round_success_probability: float
    retransmission_probability: float
    """The fraction of all packets that got a round 2."""
    relative_length: float
    """The mean channel uses of a packet, over those of one block at the rate R.

    It and `throughput` are NaN if round 2 has a variable length and no delay limit, since the true
    mean can then be infinite.
    """


def lost(tally: Tally) -> int:
    """How many packets neither round decoded."""
    return tally.trials - tally.first_round - tally.second_round


def mean_share(tally: Tally) -> float:
    """The mean over packets of the final rate, as a share of a first-round success."""
    return (tally.first_round + tally.share_sum) / tally.trials


def _squares_about(tally: Tally, centre: float) -> float:
    """The sum over all packets of (share − `centre`)²."""
    of_first_round = tally.first_round * (1 - centre) ** 2
    of_lost = lost(tally) * centre**2
    # This is the square multiplied out, which rounding can leave just below zero.
    of_second_round = (
        tally.share_square_sum - 2 * centre * tally.share_sum + tally.second_round * centre**2
    )
    return of_first_round + of_lost + max(of_second_round, 0)


def share_std_error(tally: Tally) -> float:
    """The standard error of `mean_share`, from the sample variance of the shares."""
    degrees_of_freedom = max(tally.trials - 1, 1)
    variance = _squares_about(tally, mean_share(tally)) / degrees_of_freedom
    return math.sqrt(variance / tally.trials)


def share_interval(tally: Tally) -> tuple[float, float]:
    """The 95 % interval of the mean share: Agresti and Coull's, applied to a variable in [0, 1].

    It adds z²/2, or about two, lost packets and as many perfect ones, and then takes z standard
    errors on either side of the new mean. The added packets vanish in a long run, but keep the
    interval valid when no packet, or every packet, was lost.

    >>> low, high = share_interval(Tally(trials=100, first_round=100))
    >>> print(f"{low:.3f} to {high:.3f}")
    0.956 to 1.000
    """
    added_of_each = _NORMAL_QUANTILE**2 / 2
    count = tally.trials + 2 * added_of_each
    centre = (tally.first_round + tally.share_sum + added_of_each) / count
    added_squares = added_of_each * (centre**2 + (1 - centre) ** 2)
    squares = _squares_about(tally, centre) + added_squares
    half_width = _NORMAL_QUANTILE * math.sqrt(squares) / count
    return max(centre - half_width, 0), min(centre + half_width, 1)


def outage_interval(tally: Tally) -> tuple[float, float]:
    """The 95 % interval of the outage: Clopper and Pearson's, from the exact binomial law.

    Its low end is the outage at which so many losses or more have a chance of 2.5 %, and its high
    end that at which so few or fewer have. Both are quantiles of a beta distribution. With no loss
    in n packets, the high end is about 3.7/n:

    >>> low, high = outage_interval(Tally(trials=1000, first_round=1000))
    >>> print(f"{low:.4f} to {high:.4f}")
    0.0000 to 0.0037
    """
    failures = lost(tally)
    successes = tally.trials - failures
    low = special.betaincinv(failures, successes + 1, _TAIL_CHANCE) if failures else 0
    high = special.betaincinv(failures + 1, successes, 1 - _TAIL_CHANCE) if successes else 1
    return float(low), float(high)
