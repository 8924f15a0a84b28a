"""What a search needs to know of a scheme: its performance as curves over the initial rate.

The initial rate R is that of a packet's first round, in nats per channel use. Each scheme describes
its formulas for the paper's link, a flat Rayleigh path, in one `RateCurves`. `optimum` searches
those, and so needs to import no scheme. Every array has one value for each scenario of the
`RayleighLink`.
"""

from collections.abc import Callable
from dataclasses import dataclass

from paharq_core.numerics.arrays import Floats, in_blocks
from paharq_core.radio.links.performance import Performance
from paharq_core.radio.links.rayleigh_link import RayleighLink

# Scenarios at a time, for formulas with up to a few dozen numbers for each. A larger block spreads
# Python's overhead more thinly, and a smaller one fits the processor's cache better.
_USUAL_BLOCK_SIZE = 1024


def _whole_range(link: RayleighLink) -> list[tuple[Floats, Floats]]:
    """One interval, from the least rate that the delay limit allows to the top of the search.

    That is from R_min to max(log(1 + 40p), R_min + 1) at the mean SNR p. Beyond it, round 1 never
    succeeds.
    """
    return [(link.min_rate, link.rate_limit())]


@dataclass(frozen=True, kw_only=True)
class RateCurves:
    """A scheme's formulas on the paper's link, and what is known of their shape.

    Only `formulas` is required. Without the other members, a search takes the curves to be smooth
    and bounded, with an outage that rises with R and any number of peaks.
    """

    formulas: Callable[[RayleighLink, Floats], Performance]
    """The performance of an array of scenarios, each at its own initial rate."""
    best_rate: Callable[[RayleighLink], Floats] | None = None
    """A shortcut to the R of the highest average rate, with no outage limit. Without it, the global
    search finds that."""
    outage_formula: Callable[[RayleighLink, Floats], Floats] | None = None
    """The outage alone, where that is much cheaper than the whole performance."""
    branches: Callable[[RayleighLink], list[tuple[Floats, Floats]]] = _whole_range
    """The intervals of R on which the curves are smooth, as pairs of ends, in rising order.

    Each is searched on its own. A scenario skips one whose low end is above its high end.
    """
    single_peak: bool = False
    """The average rate has one peak and the outage only rises, over the whole range. An outage
    limit then needs no search but for the R at which it is reached."""
    outage_rises: bool = True
    """The outage rises with R on each branch. If not, a search also looks for its dips."""
    unbounded: bool = False
    """The average rate can grow without bound. `best_rate` then gives its first local maximum, or
    NaN if it has none."""
    costly: bool = False
    """A search takes milliseconds, so callers should ration it."""
    block_size: int = _USUAL_BLOCK_SIZE
    """How many scenarios `formulas` gets at a time, so that its arrays stay in the cache."""

    def performance(self, link: RayleighLink, rate: Floats) -> Performance:
        """`formulas` for any number of scenarios, a block at a time."""
        performance: Performance = in_blocks(
            lambda rows: self.formulas(link.take(rows), rate[rows]), rate.size, self.block_size
        )
        return performance

    def outage(self, link: RayleighLink, rate: Floats) -> Floats:
        """The chance that a packet is lost, by the cheapest formula that the scheme has."""
        if self.outage_formula is None:
            return self.performance(link, rate).outage_probability
        return self.outage_formula(link, rate)
