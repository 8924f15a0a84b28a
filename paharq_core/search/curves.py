"""What a search needs to know of a scheme: its performance as curves over the initial rate."""

from collections.abc import Callable
from dataclasses import dataclass

from paharq_core.numerics.arrays import Floats, in_blocks
from paharq_core.radio.link import Link, Performance


def _whole_range(link: Link) -> list[tuple[Floats, Floats]]:
    return [(link.min_rate, link.rate_limit())]


@dataclass(frozen=True, kw_only=True)
class RateCurves:
    """A scheme's formulas on the paper's link, and what is known of their shape.

    Only `formulas` is required. Each of the other members lets a search take a shorter way.
    """

    formulas: Callable[[Link, Floats], Performance]
    """The performance of an array of scenarios, each at its own initial rate."""
    best_rate: Callable[[Link], Floats] | None = None
    """The best initial rate for the average rate. Without it, the global search finds it."""
    outage_formula: Callable[[Link, Floats], Floats] | None = None
    """The outage alone, where that is much cheaper than the whole performance."""
    branches: Callable[[Link], list[tuple[Floats, Floats]]] = _whole_range
    """The intervals of the initial rate on which the curves are smooth."""
    single_peak: bool = False
    """The average rate has one peak and the outage only rises, over the whole range."""
    outage_rises: bool = True
    """The outage rises with the initial rate on each branch."""
    unbounded: bool = False
    """The average rate can grow without bound, so that `best_rate` may find none."""
    costly: bool = False
    """A search takes milliseconds, so callers should ration it."""
    block_size: int = 1024
    """How many scenarios `formulas` gets at a time, so that its arrays stay in the cache."""

    def performance(self, link: Link, rate: Floats) -> Performance:
        performance: Performance = in_blocks(
            lambda rows: self.formulas(link.take(rows), rate[rows]), rate.size, self.block_size
        )
        return performance

    def outage(self, link: Link, rate: Floats) -> Floats:
        if self.outage_formula is None:
            return self.performance(link, rate).outage_probability
        return self.outage_formula(link, rate)
