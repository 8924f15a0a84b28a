"""Checks whether the best rule for round 2 would meet a goal that a row's own scheme misses.

The *best rule* is the scheme `pa_harq_optimal`, and the *goal* is a rate target, an outage limit or
both. `solver` asks this for rows with no answer, so that their error recommends that scheme only
where it helps.

The request is checked anew, since with another scheme it may mean something else: a deadline must
then hold the wait for feedback, and the throughput needs a delay limit.
"""

from dataclasses import replace

import numpy as np

from paharq_core.questions import (
    MAX_RATE,
    SNR_RANGE_DB,
    Indices,
    Mask,
    find_least_outage,
    find_performance,
    units,
)
from service.evaluation.checks import ranges
from service.evaluation.conversion.core_values import CoreValues
from service.evaluation.conversion.groups import Group, at_speed, group_rows, worst_speed_kmh
from service.evaluation.rows.inputs import Inputs
from service.evaluation.rows.remarks import Remarks

SCHEME = "pa_harq_optimal"


def meets_goal(inputs: Inputs, rows: Indices, asks_snr: bool) -> Mask:
    """For each of `rows`, whether it has an answer with the best rule in place of its scheme.

    With `asks_snr`, the rows ask for the required SNR, which must lie within the range that is
    searched.
    """
    remarks = Remarks(rows.size)
    is_met = np.zeros(rows.size, dtype=np.bool_)
    values = CoreValues(inputs.take(rows, scheme=SCHEME, method="exact"), remarks.sound)
    remarks.refuse(ranges.faults(values, np.bool_(asks_snr)))
    for group in group_rows(values, np.bool_(asks_snr), remarks.sound):
        if asks_snr:  # the required SNR must lie within the range
            at_bottom, at_top = (_meets_goal(values, _at(group, end)) for end in SNR_RANGE_DB)
            is_met[group.rows] = at_top & ~at_bottom
        else:
            is_met[group.rows] = _meets_goal(values, group)
    return is_met


def _at(group: Group, snr_db: float) -> Group:
    snr = units.from_db(np.full(group.rows.size, snr_db))
    return group._replace(scenarios=replace(group.scenarios, snr=snr))


def _meets_goal(values: CoreValues, group: Group) -> Mask:
    inputs = values.inputs
    scenarios = group.scenarios
    if group.over_speeds:
        scenarios = at_speed(inputs, group, worst_speed_kmh(inputs, group))
    limit = scenarios.outage_limit()
    if scenarios.target_rate is not None:
        found = find_performance(scenarios)
        is_met: Mask = getattr(found, scenarios.objective) >= scenarios.target_rate
        return is_met & (found.outage_probability <= limit)
    is_free = scenarios.initial_rate is None and not scenarios.link.mcs_rates.size
    if is_free and scenarios.two_round_min_rate is None:
        # Two rounds of equal length lose least, which spares the search.
        scenarios = replace(scenarios, initial_rate=np.clip(2 * scenarios.min_rate, 1e-9, MAX_RATE))
    return find_least_outage(scenarios)[0] <= limit
