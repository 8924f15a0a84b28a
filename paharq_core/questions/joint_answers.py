"""The performance and the least outage of a link that has no closed form.

A packet is sent in round 1 at the initial rate R, in nats per channel use. If it is not decoded,
a *scheme* decides on a round 2. The two rounds bring the information I₁ and I₂ in each channel
use, and every figure of a scheme is a mean over the *joint distribution* of those two. That
method serves every link with a wide band, a direct ray, several antennas or a 5G modem. On one flat
Rayleigh path, it serves only the cases for which `chooser` finds no formula.

A *scenario* is one operating point: an SNR, the error σ with which round 1's channel predicts round
2's, a delay limit, and perhaps a limit on the *outage*, the chance of a lost packet. The best R has
the highest *objective* (average rate or throughput) within those limits. This module takes many
scenarios at once, and decides only where each one's R comes from:

- The scenario gives R, and the figures are computed there.
- The modem is ideal and can send at any rate, so `rate_search` finds the best R.
- The modem is a 5G one, so `mcs_search` finds the best row of its MCS table.

`joint_setup` cuts the scenarios into blocks that bound the memory, and builds each block's
*curves*: the object that gives the figures as functions of R. `curves_at` does so when R is given,
for either modem, and `curves_of` when the ideal modem's R is still to be found.
"""

import numpy as np

from paharq_core.numerics.arrays import Floats
from paharq_core.questions import mcs_search, rate_search
from paharq_core.questions.joint_setup import by_blocks, curves_at, curves_of, figures_at
from paharq_core.questions.scenarios import Scenarios
from paharq_core.radio.links.performance import PERFORMANCE_NAMES, Performance
from paharq_core.radio.links.real_link import mcs_table_of


def performance(scenarios: Scenarios) -> Performance:
    """The figures at each scenario's initial rate, or else at the best one for its objective.

    They are NaN where a search finds no rate that meets the limit on the outage. They are also NaN
    where `pa_harq_optimal`, which sizes round 2 to meet that limit, cannot do so at the given R.

    A delay limit caps a packet's channel uses, so it stands as a floor under its rate, `min_rate`.
    Take none, and ordinary HARQ with two equal rounds on the default link, which is one Rayleigh
    path. At 20 dB with no useful prediction (σ = 1), R = 4 gives a throughput of 2.79:

    >>> scenarios = Scenarios(
    ...     scheme_name="fixed_harq",
    ...     snr=np.array([100.0]),
    ...     sigma=np.array([1.0]),
    ...     min_rate=np.array([0.0]),
    ...     initial_rate=np.array([4.0]),
    ... )
    >>> with np.errstate(all="ignore"):
    ...     found = performance(scenarios)
    >>> round(found.first_round_success_probability.item(), 3), round(found.throughput.item(), 2)
    (0.585, 2.79)
    """
    figures = by_blocks(scenarios, len(PERFORMANCE_NAMES), _performance_of_block)
    return Performance(*figures)


def least_outage(scenarios: Scenarios) -> tuple[Floats, Floats]:
    """The least chance of a lost packet that the scheme can reach, and the R at which it does.

    A scenario's own initial rate is kept, if it has one. `pa_harq_optimal` reaches its least with
    the longest round 2 that the delay allows. The other schemes size round 2 with no regard to an
    outage limit, so at a given R their usual outage is their least.
    """
    outage, rate = by_blocks(scenarios, 2, _least_outage_of_block)
    return outage, rate


def _performance_of_block(scenarios: Scenarios) -> Floats:
    """One row for each of `PERFORMANCE_NAMES`, and one column for each scenario."""
    each = np.arange(scenarios.size)
    if scenarios.initial_rate is not None:
        curves = curves_at(scenarios, scenarios.initial_rate)
        return figures_at(curves, each, scenarios.initial_rate)
    if mcs_table_of(scenarios.link) is None:
        curves = curves_of(scenarios)
        best_rate = rate_search.best_rate(scenarios, curves)
        return figures_at(curves, each, best_rate)
    return mcs_search.best_figures(scenarios)


def _least_outage_of_block(scenarios: Scenarios) -> tuple[Floats, Floats]:
    rate = scenarios.initial_rate
    if rate is not None:
        return curves_at(scenarios, rate).least_outage(rate), rate
    if mcs_table_of(scenarios.link) is None:
        return rate_search.least_outage(scenarios, curves_of(scenarios))
    return mcs_search.least_outage(scenarios)
