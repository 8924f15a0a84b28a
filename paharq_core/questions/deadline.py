"""A deadline that holds the wait for feedback only for the packets that get a second round.

Below `two_round_min_rate` and down to `min_rate`, an initial rate is allowed with no round 2.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from paharq_core.numerics.arrays import Floats, Indices
from paharq_core.questions.scenarios import Scenarios
from paharq_core.radio.links.performance import (
    MAX_MIN_RATE,
    PERFORMANCE_NAMES,
    Performance,
    value_of,
)
from paharq_core.radio.links.real_link import mcs_table_of


def at_its_rate(scenarios: Scenarios) -> Scenarios:
    """The same scenarios, whose `initial_rate` settles the one delay limit that holds."""
    rate, two_rounds = scenarios.initial_rate, scenarios.two_round_min_rate
    if two_rounds is None:
        return scenarios
    assert rate is not None
    return replace(scenarios, min_rate=np.fmin(rate, two_rounds), two_round_min_rate=None)


def _with_two_rounds(scenarios: Scenarios) -> tuple[Indices, Scenarios]:
    assert scenarios.two_round_min_rate is not None
    table = mcs_table_of(scenarios.link)
    highest = MAX_MIN_RATE if table is None else table.rate.max()
    rows = (scenarios.two_round_min_rate <= highest).nonzero()[0]
    later = replace(scenarios, min_rate=scenarios.two_round_min_rate, two_round_min_rate=None)
    return rows, later.take(rows)


def _with_one_round(scenarios: Scenarios) -> Scenarios:
    return replace(scenarios, scheme_name="open_loop", feedback_bits=None, two_round_min_rate=None)


def best_performance(scenarios: Scenarios, find: Callable[[Scenarios], Performance]) -> Performance:
    if scenarios.initial_rate is not None:
        return find(at_its_rate(scenarios))
    assert scenarios.two_round_min_rate is not None
    found = np.full((len(PERFORMANCE_NAMES), scenarios.size), np.nan)
    rows, two_rounds = _with_two_rounds(scenarios)
    if rows.size:
        found[:, rows] = list(vars(find(two_rounds)).values())
    # One round delivers less than its rate, so it can win only where two deliver less than that.
    value = np.nan_to_num(value_of(scenarios.objective, Performance(*found)), nan=-1)
    if (rows := (value < scenarios.two_round_min_rate).nonzero()[0]).size:
        single = find(_with_one_round(scenarios.take(rows)))
        wins = value_of(scenarios.objective, single) > value[rows]
        wins &= single.initial_rate < scenarios.two_round_min_rate[rows]
        found[:, rows[wins]] = np.array(list(vars(single).values()))[:, wins]
    return Performance(*found)


def least_outage(
    scenarios: Scenarios, find: Callable[[Scenarios], tuple[Floats, Floats]]
) -> tuple[Floats, Floats]:
    if scenarios.initial_rate is not None:
        return find(at_its_rate(scenarios))
    found = np.array(find(_with_one_round(scenarios)))
    rows, two_rounds = _with_two_rounds(scenarios)
    if rows.size:
        other = np.array(find(two_rounds))
        found[:, rows] = np.where(other[0] <= found[0, rows], other, found[:, rows])
    return found[0], found[1]
