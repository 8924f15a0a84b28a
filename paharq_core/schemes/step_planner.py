"""The best few lengths of round 2 at a given price on a lost packet, by dynamic programming.

After a NACK (a failed round 1), a few bits of feedback can ask for only a few lengths ℓ of round 2,
or say "stop". Round 1's information is cut into bins, and `step_table` gives the chance F that a
length fails in a bin. At the price ν on a loss (`priced_rule`), a NACK then costs

    ν·F + ℓ                  for the throughput,
    ν·F − (1 − F)/(1 + ℓ)    for the average rate,
    ν                        if it is stopped.

A bin's cost is that times its chance. The bins that share a length are taken to be neighbours, so
the task is to cut the bins into *runs* of one length each, where any bin may stop instead. The
cheapest cut is found exactly, in a time proportional to words × lengths × bins.

`stepped_rule` moves the price until the outage meets its limit. Arrays have one row for each
scenario (operating point).
"""

import numpy as np

from paharq_core.numerics.arrays import Floats, Indices, Rows
from paharq_core.radio.retransmission.nacks import Outcome
from paharq_core.schemes.step_table import STOP, Steps, StepTable

# The most that a bin may cost. The cost of a run is a difference of running sums, so one huge cost
# would drown the others in its rounding.
_HIGHEST_COST = 1e8


class StepPlanner:
    """The best steps at any price. It is a `priced_rule.Priced`, so `least_price` can search it.

    Args:
        table: The bins, and the chance of a failure in them.
        lengths: The rising lengths to choose from, in a row for each scenario.
        words: How many of them may be chosen. "Stop" is not counted.
        for_throughput: Whether the objective is the throughput, and not the average rate.
    """

    def __init__(self, table: StepTable, lengths: Floats, words: int, for_throughput: bool) -> None:
        self.for_throughput = for_throughput
        self._words = words
        self._lengths = lengths
        self._weight = table.bins.weight

        # These are by scenario, length and bin. A cost is `_spent` + ν·`_lost`, so the chances of
        # a failure are worked out once for all prices.
        self._failure = table.failure(lengths)
        weight = self._weight[:, None, :]
        length = lengths[..., None]
        self._lost = weight * self._failure
        self._spent = weight * length if for_throughput else (self._lost - weight) / (1 + length)

        self.least_outage: Floats = self._lost[:, -1].sum(axis=1)
        """The chance of a loss if every bin gets the longest of the lengths."""

    def outcome(self, weight: Floats, price: Floats, rows: Rows) -> Outcome:
        """What the best steps make of the NACKs of `rows`, whose bins have these chances."""
        steps, failure = self.steps(price, rows)
        return steps.outcome(weight, failure)

    def steps(self, price: Floats, rows: Rows) -> tuple[Steps, Floats]:
        """The best steps for `rows`, at one price each, and each bin's chance of a failure."""
        # At a huge price, even the losses that no rule avoids would pass `_HIGHEST_COST`. So the
        # costs are scaled until those losses cost at most one, which changes no choice.
        scale = 1 / np.maximum(price * self.least_outage[rows], 1)[:, None]
        stop_cost = np.minimum(self._weight[rows] * (price[:, None] * scale), _HIGHEST_COST)
        cost = (self._spent[rows] + price[:, None, None] * self._lost[rows]) * scale[..., None]
        np.minimum(cost, stop_cost[:, None, :], out=cost)
        chosen = _best_lengths(cost, stop_cost, self._words)

        # Each bin now takes the cheapest of the chosen lengths, which is no worse than its run's.
        scenario = np.arange(price.size)[:, None]
        cost = cost[scenario, chosen]
        word = np.where(cost.min(axis=1) < stop_cost, cost.argmin(axis=1), STOP)
        failure_by_word = self._failure[rows][scenario, chosen]
        failure = np.take_along_axis(failure_by_word, word[:, None, :], axis=1)[:, 0]
        steps = Steps(self._lengths[rows][scenario, chosen], word)
        return steps, np.where(word == STOP, 1, failure)


def _best_lengths(cost: Floats, stop_cost: Floats, words: int) -> Indices:
    """For each scenario, the rising indices of the lengths in the cheapest cut into `words` runs.

    Let T(ℓ, j) be the cost of the first j bins at the length ℓ, and Lₖ(j) their least cost with k
    runs. L₀ stops them all. If the last run starts at bin i, then

        Lₖ(j) = min over ℓ of [T(ℓ, j) + min over i ≤ j of (Lₖ₋₁(i) − T(ℓ, i))].

    The inner minimum is a running one, so no pair of i and j need be tried. A run may be empty, and
    a length may come twice.

    Args:
        cost: By scenario, length and bin. It already takes "stop" wherever that is cheaper.
        stop_cost: By scenario and bin.
        words: The number of runs.

    Of these three lengths, the middle one is the best alone, and the outer two are the best pair:

    >>> cost = np.array([[[9.0, 9, 1, 1], [3, 3, 3, 3], [1, 1, 9, 9]]])
    >>> [_best_lengths(cost, np.full((1, 4), 9.0), words).tolist() for words in (1, 2)]
    [[[1]], [[0, 2]]]
    """
    scenarios, lengths, bins = cost.shape
    if words >= lengths:
        return np.broadcast_to(np.arange(lengths), (scenarios, lengths))
    totals = np.zeros((scenarios, lengths, bins + 1))
    np.cumsum(cost, axis=2, out=totals[..., 1:])

    # `least[k]` is Lₖ. The last of them is needed only for all the bins, so it is left out here.
    least = [np.cumsum(np.pad(stop_cost, ((0, 0), (1, 0))), axis=1)]
    for _ in range(words - 1):
        best_start = np.minimum.accumulate(least[-1][:, None, :] - totals, axis=2)
        least.append((best_start + totals).min(axis=1))

    # Going backwards, each run takes its best length and start, and the run before it ends there.
    chosen = np.empty((scenarios, words), dtype=np.intp)
    end = np.full(scenarios, bins)
    for word, least_before in enumerate(reversed(least)):
        cost_before = np.where(np.arange(bins + 1) <= end[:, None], least_before, np.inf)
        total_at_end = totals[np.arange(scenarios), :, end][..., None]
        by_length_and_start = cost_before[:, None, :] - totals + total_at_end
        cheapest = by_length_and_start.reshape(scenarios, -1).argmin(axis=1)
        chosen[:, word], end = np.divmod(cheapest, bins + 1)
    return np.sort(chosen, axis=1)
