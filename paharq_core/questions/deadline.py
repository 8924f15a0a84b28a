"""A deadline under which a packet may do without round 2, and so without the wait for feedback.

The core states a delay limit as a least *final rate*: the payload over the channel uses that fit
before the deadline. A HARQ packet with a round 2 also waits for the feedback, which leaves fewer
channel uses. So one deadline gives two limits, both in nats per channel use:

- `min_rate` holds if there is only ever one round.
- `two_round_min_rate` is higher, and holds if there can be a round 2.

An *initial rate* R, which is that of round 1, is thus allowed with no round 2 from the first limit
up to the second, and with one from there on. An evaluator knows only one limit. So `answers` sends
such scenarios here, where each is asked both ways and the better answer is kept. The function that
asks comes in as `find`.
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

# This is the objective where two rounds have no answer. It is below any rate, so any answer wins.
_NO_VALUE = -1


def at_its_rate(scenarios: Scenarios) -> Scenarios:
    """The same scenarios with only the one delay limit that holds at their `initial_rate`.

    Where R is too low for two rounds, the limit becomes R itself, which leaves round 2 no room:

    >>> scenarios = Scenarios(
    ...     scheme_name="pa_harq_optimal", sigma=np.ones(2), initial_rate=np.array([1.5, 3.0]),
    ...     min_rate=np.full(2, 1.0), two_round_min_rate=np.full(2, 2.0),
    ... )
    >>> at_its_rate(scenarios).min_rate.tolist()
    [1.5, 2.0]
    """
    if scenarios.two_round_min_rate is None:
        return scenarios
    assert scenarios.initial_rate is not None
    min_rate = np.fmin(scenarios.initial_rate, scenarios.two_round_min_rate)
    return replace(scenarios, min_rate=min_rate, two_round_min_rate=None)


def _with_two_rounds(scenarios: Scenarios) -> tuple[Indices, Scenarios]:
    """The rows in which the modem has a rate that allows two rounds, and those under that limit."""
    assert scenarios.two_round_min_rate is not None
    table = mcs_table_of(scenarios.link)
    highest_limit = MAX_MIN_RATE if table is None else table.rate.max()
    rows = (scenarios.two_round_min_rate <= highest_limit).nonzero()[0]
    waiting = replace(scenarios, min_rate=scenarios.two_round_min_rate, two_round_min_rate=None)
    return rows, waiting.take(rows)


def _with_one_round(scenarios: Scenarios) -> Scenarios:
    """The scheme `open_loop` sends no round 2, and so needs no feedback."""
    return replace(scenarios, scheme_name="open_loop", feedback_bits=None, two_round_min_rate=None)


def best_performance(scenarios: Scenarios, find: Callable[[Scenarios], Performance]) -> Performance:
    """The performance at `initial_rate`, or else the better of one round and two."""
    if scenarios.initial_rate is not None:
        return find(at_its_rate(scenarios))
    two_round_min_rate = scenarios.two_round_min_rate
    assert two_round_min_rate is not None

    figures = np.full((len(PERFORMANCE_NAMES), scenarios.size), np.nan)
    rows, two_rounds = _with_two_rounds(scenarios)
    if rows.size:
        figures[:, rows] = list(vars(find(two_rounds)).values())
    value = np.nan_to_num(value_of(scenarios.objective, Performance(*figures)), nan=_NO_VALUE)

    # One round counts only at an R below `two_round_min_rate`, since the search above has covered
    # the rest. It delivers less than its R, so it can win only where two deliver less than that.
    rows = (value < two_round_min_rate).nonzero()[0]
    if rows.size:
        one_round = find(_with_one_round(scenarios.take(rows)))
        wins = value_of(scenarios.objective, one_round) > value[rows]
        wins &= one_round.initial_rate < two_round_min_rate[rows]
        one_round_figures = np.array(list(vars(one_round).values()))
        figures[:, rows[wins]] = one_round_figures[:, wins]
    return Performance(*figures)


def least_outage(
    scenarios: Scenarios, find: Callable[[Scenarios], tuple[Floats, Floats]]
) -> tuple[Floats, Floats]:
    """The least chance of losing a packet, with one round or two, and the R that gives it."""
    if scenarios.initial_rate is not None:
        return find(at_its_rate(scenarios))
    # This makes copies, which may be written to.
    outage, rate = np.array(find(_with_one_round(scenarios)))
    rows, two_rounds = _with_two_rounds(scenarios)
    if rows.size:
        two_round_outage, two_round_rate = find(two_rounds)
        wins = two_round_outage <= outage[rows]
        outage[rows[wins]] = two_round_outage[wins]
        rate[rows[wins]] = two_round_rate[wins]
    return outage, rate
