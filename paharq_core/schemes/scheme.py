"""What a scheme must supply so that every search, the simulator and every route can use it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from paharq_core.arrays import Floats, in_blocks
from paharq_core.link import Link, Performance
from paharq_core.montecarlo.air import Air
from paharq_core.montecarlo.tally import Tally

PacketRule = Callable[[Air, int], Tally]


def _whole_range(link: Link) -> list[tuple[Floats, Floats]]:
    return [(link.min_rate, link.rate_limit())]


@dataclass(frozen=True, kw_only=True)
class Scheme:
    formulas: Callable[[Link, Floats], Performance]
    packet_rule: Callable[[Link, float], PacketRule]
    """Prepares, once for a run of one scenario, what sends a number of packets. It pickles."""
    best_rate: Callable[[Link], Floats] | None = None
    """The best initial rate for the average rate. Without it, the global search finds it."""
    outage_formula: Callable[[Link, Floats], Floats] | None = None
    """The outage alone, where that is much cheaper than all the figures."""
    branches: Callable[[Link], list[tuple[Floats, Floats]]] = _whole_range
    """The intervals of the initial rate on which the figures are smooth."""
    single_peak: bool = False
    """The average rate has one peak and the outage only rises, over the whole range."""
    outage_rises: bool = True
    """The outage rises with the initial rate on each branch."""
    unbounded: bool = False
    """The average rate can grow without bound, so that `best_rate` may find none."""
    variable_length: bool = False
    """Round 2 may be of any length, so the throughput needs a delay limit."""
    accumulates_information: bool = True
    """Decoding is defined by information, so the finite-blocklength decoder has a meaning."""
    costly: bool = False
    """A search takes milliseconds, so callers should ration it."""
    first_round_length: float = 1.0
    """The channel uses that round 1 spends, divided by K/R."""
    block_size: int = 1024
    """How many scenarios `formulas` gets at a time."""

    def performance(self, link: Link, rate: Floats) -> Performance:
        figures: Performance = in_blocks(
            lambda rows: self.formulas(link.take(rows), rate[rows]), rate.size, self.block_size
        )
        return figures

    def outage(self, link: Link, rate: Floats) -> Floats:
        if self.outage_formula is None:
            return self.performance(link, rate).outage_probability
        return self.outage_formula(link, rate)


def two_round_figures(
    rate: Floats,
    *,
    average_rate: Floats,
    decoded: Floats,
    outage: Floats,
    first_round: Floats,
    retransmitted: Floats,
    relative_length: Floats,
) -> Performance:
    """All the figures, from those that a scheme works out itself."""
    throughput = rate * decoded / relative_length
    outage = np.minimum(outage, 1)
    return Performance(
        rate, average_rate, throughput, outage, first_round, retransmitted, relative_length
    )
