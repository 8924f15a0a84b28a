"""From a tally to estimates with standard errors and 95 % intervals."""

import math
from dataclasses import dataclass

from scipy import special

from paharq_core.montecarlo.tally import Tally

_Z = 1.959963984540054


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """`Performance` as simulated, with the uncertainty of the average rate and the outage."""

    trials: int
    initial_rate: float
    average_rate: float
    average_rate_std_error: float
    average_rate_ci_low: float
    average_rate_ci_high: float
    throughput: float
    outage_probability: float
    outage_ci_low: float
    outage_ci_high: float
    first_round_success_probability: float
    retransmission_probability: float
    relative_length: float


def lost(tally: Tally) -> int:
    return tally.trials - tally.first_round - tally.second_round


def mean_share(tally: Tally) -> float:
    """The mean over packets of the final rate, as a share of a first-round success."""
    return (tally.first_round + tally.share_sum) / tally.trials


def _squares_about(tally: Tally, centre: float) -> float:
    second = tally.share_square_sum - 2 * centre * tally.share_sum + tally.second_round * centre**2
    return tally.first_round * (1 - centre) ** 2 + lost(tally) * centre**2 + max(second, 0)


def share_std_error(tally: Tally) -> float:
    return math.sqrt(
        _squares_about(tally, mean_share(tally)) / max(tally.trials - 1, 1) / tally.trials
    )


def share_interval(tally: Tally) -> tuple[float, float]:
    """The Agresti-Coull interval, for a variable in [0, 1].

    It adds about two lost and two perfect packets. That vanishes in a long run, but keeps the
    interval valid when no packet, or every packet, was lost.
    """
    added = _Z**2 / 2
    count = tally.trials + 2 * added
    centre = (tally.first_round + tally.share_sum + added) / count
    squares = _squares_about(tally, centre) + added * (centre**2 + (1 - centre) ** 2)
    half_width = _Z * math.sqrt(squares) / count
    return max(centre - half_width, 0), min(centre + half_width, 1)


def outage_interval(tally: Tally) -> tuple[float, float]:
    """The Clopper-Pearson interval."""
    failures, successes = lost(tally), tally.trials - lost(tally)
    low = special.betaincinv(failures, successes + 1, 0.025) if failures else 0
    high = special.betaincinv(failures + 1, successes, 0.975) if successes else 1
    return float(low), float(high)
