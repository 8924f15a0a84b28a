"""Holds the numbers that the core finds for a table of scenarios, with one value for each row.

`solver` fills a `Solution` in, or `parts` does from pieces that were solved elsewhere. The results,
warnings and errors are then written from it. Rates are in the core's unit, nats per channel use.
"""

import numpy as np

from paharq_core import Performance
from paharq_core.questions import PERFORMANCE_NAMES, Floats
from service.evaluation.conversion.core_values import CoreValues

# A stored table job has its numbers under these names, so none may be renamed.
_NAMES = (
    *PERFORMANCE_NAMES,
    *("snr_db", "sigma", "beam_gain", "exact_average_rate", "worst_speed_kmh", "longest_round"),
    *("at_search_limit", "least_outage", "least_outage_rate", "best_rate", "best_rule_meets_goal"),
    *("link_average_rate", "link_throughput"),
)


class Solution:
    """One array for each quantity, which is both an attribute and an entry of `columns`.

    A value stays NaN where it does not apply, but `longest_round` stays 0. A yes or no is held as 1
    or 0.
    """

    performance: Performance
    snr_db: Floats
    sigma: Floats
    beam_gain: Floats
    exact_average_rate: Floats
    """Where an approximate method was asked for, the exact rate at the same initial rate."""
    worst_speed_kmh: Floats
    longest_round: Floats
    """The longest round 2 of a variable-length scheme under a deadline, in lengths of round 1."""
    at_search_limit: Floats
    """Whether the best initial rate is the highest that was allowed, and so no true optimum."""
    link_average_rate: Floats
    """Where `snr_db` is the required SNR, this and the next are the rates at the link's own SNR."""
    link_throughput: Floats
    least_outage: Floats
    """This and the rest are for a row with no answer, and say what can be reached instead."""
    least_outage_rate: Floats
    best_rate: Floats
    best_rule_meets_goal: Floats

    def __init__(self, values: CoreValues) -> None:
        found = np.full((len(_NAMES), values.inputs.size), np.nan)
        self.columns: dict[str, Floats] = dict(zip(_NAMES, found, strict=True))
        vars(self).update(self.columns)
        self.performance_columns = found[: len(PERFORMANCE_NAMES)]
        self.performance = Performance(*self.performance_columns)
        self.snr_db[:] = values.snr_db
        self.sigma[:] = values.sigma
        self.longest_round[:] = 0
