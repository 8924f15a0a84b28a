"""Makes the calls into the core (`paharq_core`) that answer one group of rows.

A *row* is one scenario, and a *group* is rows that the core can compute together. The evaluator and
`parts` call `solve`, which writes the numbers into a `Solution`. For a row with no answer, it also
finds what can be reached instead. Nothing is worded here: `service.evaluation.wording` does that.
"""

from dataclasses import replace

import numpy as np

from paharq_core import Performance
from paharq_core.questions import (
    SNR_RANGE_DB,
    Floats,
    Indices,
    Mask,
    Scenarios,
    find_beam,
    find_least_outage,
    find_longest_round,
    find_performance,
    find_required_snr,
    is_at_search_limit,
    least_rate,
    units,
)
from service.evaluation.conversion.core_values import CoreValues
from service.evaluation.conversion.groups import Group, at_speed, worst_speed_kmh
from service.evaluation.rows.inputs import Inputs, anywhere
from service.evaluation.solving import best_rule
from service.evaluation.solving.solution import Solution

# An outage may exceed its limit by this share, which allows for the last digits of a search.
_ROUNDING = 1e-6


def solve(values: CoreValues, group: Group, solution: Solution, with_link_rates: bool) -> None:
    """Write the group's numbers into `solution`. A range of speeds is answered at its worst.

    `with_link_rates` is as for an `Evaluation`.
    """
    inputs = values.inputs
    rows = group.rows
    scenarios = group.scenarios
    if group.over_speeds:
        solution.worst_speed_kmh[rows] = speed_kmh = worst_speed_kmh(inputs, group)
        scenarios = at_speed(inputs, group, speed_kmh)
        solution.sigma[rows] = scenarios.sigma
    if group.question == "required_snr":
        solution.snr_db[rows], performance = find_required_snr(scenarios)
        scenarios = replace(scenarios, snr=units.from_db(solution.snr_db[rows]))
        if with_link_rates:
            _add_link_rates(values, group, solution)
    else:
        performance = find_performance(scenarios)
    _add(inputs, rows, scenarios, performance, solution)
    if np.count_nonzero(missing := np.isnan(performance.initial_rate)):
        failed = group._replace(rows=rows[missing], scenarios=scenarios.take(missing))
        _add_what_can_be_reached(inputs, failed, solution)


def _add(
    inputs: Inputs, picked: Indices, scenarios: Scenarios, found: Performance, solution: Solution
) -> None:
    """Store the performance of the `picked` rows, and the further figures that apply to them."""
    rows = picked if picked.size < inputs.size else slice(None)  # which is quicker
    solution.performance_columns[:, rows] = list(vars(found).values())
    if scenarios.initial_rate is None:
        solution.at_search_limit[rows] = is_at_search_limit(scenarios, found.initial_rate)
    if scenarios.scheme.variable_length and anywhere(inputs.max_latency_ms.given):
        timed = np.isfinite(inputs.max_latency_ms.values[picked] + found.initial_rate)
        planned = replace(scenarios, initial_rate=found.initial_rate).take(timed)
        solution.longest_round[picked[timed]] = find_longest_round(planned)
    if scenarios.travel_wavelengths is not None:
        solution.beam_gain[rows], solution.sigma[rows] = find_beam(scenarios)
    if scenarios.method != "exact":
        exact = replace(scenarios, method="exact", initial_rate=found.initial_rate)
        solution.exact_average_rate[rows] = find_performance(exact).average_rate


def _add_link_rates(values: CoreValues, group: Group, solution: Solution) -> None:
    """For rows that ask for the required SNR but have an SNR too, store the rates at their own.

    These are the answer of /optimize, whatever the rate target, or zero if it has none or loses too
    much.
    """
    link_snr_db = values.snr_db[group.rows]
    with_link = group.rows[~np.isnan(link_snr_db)]
    if not with_link.size:
        return
    has_fixed_length = not group.scenarios.scheme.variable_length
    has_throughput = (values.min_rate[with_link] > 0) | has_fixed_length
    solution.link_average_rate[with_link] = 0
    solution.link_throughput[with_link[has_throughput]] = 0
    if not (in_range := link_snr_db >= SNR_RANGE_DB[0]).any():
        return
    rows = group.rows[in_range]
    snr = units.from_db(link_snr_db[in_range])
    scenarios = replace(group.scenarios.take(in_range), snr=snr, target_rate=None)
    if group.over_speeds:
        on_link = group._replace(rows=rows, scenarios=scenarios)
        scenarios = at_speed(values.inputs, on_link, worst_speed_kmh(values.inputs, on_link))
    found = find_performance(scenarios)
    # A given initial rate is answered even where it loses too much.
    counts = np.ones(rows.size, dtype=np.bool_)
    if scenarios.max_outage is not None:
        counts = is_within_limit(found.outage_probability, scenarios.max_outage)
    solution.link_average_rate[rows[counts]] = found.average_rate[counts]
    solution.link_throughput[rows[counts]] = found.throughput[counts]


def is_within_limit(outage: Floats, max_outage: Floats | float) -> Mask:
    """Whether the outage meets its limit, which a searched one may exceed in the last digits."""
    return outage <= max_outage * (1 + _ROUNDING)


def _add_what_can_be_reached(inputs: Inputs, failed: Group, solution: Solution) -> None:
    """For rows with no answer, store the numbers from which their errors suggest a cure.

    These are the least outage, the best rate, and whether the best rule for round 2 meets the goal.
    Where the required SNR is above its range, the first two are those at the top of the range.
    """
    rows = failed.rows
    scenarios = failed.scenarios
    snr_db = solution.snr_db[failed.rows]
    if (is_beyond := snr_db == np.inf).any():
        snr = units.from_db(np.minimum(snr_db, SNR_RANGE_DB[1]))
        scenarios = replace(scenarios, snr=snr)
    if (limit := scenarios.max_outage) is not None:
        # With neither a delay limit nor a given rate, any outage can be reached.
        least = np.zeros((2, rows.size))
        if (held_up := np.isfinite(snr_db) | (is_beyond & (least_rate(scenarios) > 0))).any():
            least[:, held_up] = find_least_outage(scenarios.take(held_up))
        too_lossy = is_beyond & ((least[0] > limit) | (scenarios.target_rate is None))
        known = too_lossy | np.isfinite(snr_db)
        is_beyond = is_beyond & ~too_lossy
        solution.least_outage[rows[known]], solution.least_outage_rate[rows[known]] = least[
            :, known
        ]
        if not scenarios.scheme.follows_goal and (asked := rows[snr_db > -np.inf]).size:
            asks_snr = failed.question == "required_snr"
            solution.best_rule_meets_goal[asked] = best_rule.meets_goal(inputs, asked, asks_snr)
    if is_beyond.any():
        at_top = find_performance(scenarios.take(is_beyond))
        solution.best_rate[rows[is_beyond]] = getattr(at_top, scenarios.objective)
