"""What the core finds for the rows, in its own units."""

from dataclasses import replace

import numpy as np

from paharq_core import Performance
from paharq_core.questions import (
    PERFORMANCE_NAMES,
    Floats,
    Indices,
    Scenarios,
    find_beam,
    find_longest_round,
    find_performance,
    find_required_snr,
    find_worst_speed,
    is_at_search_limit,
    units,
)
from service.evaluation.channel import KMH, geometry_of
from service.evaluation.conversion import CoreValues
from service.evaluation.groups import Group
from service.evaluation.inputs import anywhere


class Solution:
    """One value for each row of the table. It stays NaN where there is no answer."""

    def __init__(self, values: CoreValues) -> None:
        self._inputs = inputs = values.inputs
        self.snr_db, self.sigma = values.snr_db.copy(), values.sigma.copy()
        self._found = np.full((len(PERFORMANCE_NAMES) + 3, inputs.size), np.nan)
        self.performance = Performance(*self._found[:-3])
        self.beam_gain: Floats = self._found[-3]
        self.exact_average_rate: Floats = self._found[-2]
        self.worst_speed_kmh: Floats = self._found[-1]
        self.longest_round = np.zeros(inputs.size)
        """Of a variable-length scheme under a deadline, in lengths of round 1."""
        self.at_search_limit = np.zeros(inputs.size, dtype=np.bool_)

    def solve(self, group: Group) -> Group:
        """Returns the group as it was answered: with a range of speeds, at the worst one."""
        if group.over_speeds:
            group = self.at_worst_speed(group)
        rows, scenarios = group.rows, group.scenarios
        if group.question == "required_snr":
            self.snr_db[rows], performance = find_required_snr(scenarios)
            scenarios = replace(scenarios, snr=units.from_db(self.snr_db[rows]))
        else:
            performance = find_performance(scenarios)
        self._add(rows, scenarios, performance)
        return group

    def at_worst_speed(self, group: Group) -> Group:
        inputs, rows = self._inputs, group.rows
        geometry = geometry_of(inputs, rows)
        low, high = inputs.min_speed_kmh.otherwise(0.0)[rows], inputs.max_speed_kmh.values[rows]
        worst = find_worst_speed(group.scenarios, geometry, low * KMH, high * KMH) / KMH
        # From the speed as it is reported, so that asking for that speed gives the same answer.
        self.worst_speed_kmh[rows] = worst = np.clip(worst.round(9), low, high)
        scenarios = group.scenarios.at_speed(geometry, worst * KMH)
        self.sigma[rows] = scenarios.sigma
        return group._replace(scenarios=scenarios)

    def _add(self, picked: Indices, scenarios: Scenarios, performance: Performance) -> None:
        rows = picked if picked.size < self._inputs.size else slice(None)  # which is quicker
        self._found[:-3, rows] = list(vars(performance).values())
        if scenarios.initial_rate is None:
            self.at_search_limit[rows] = is_at_search_limit(scenarios, performance.initial_rate)
        if scenarios.traits.variable_length and anywhere(self._inputs.max_latency_ms.given):
            timed = np.isfinite(
                self._inputs.max_latency_ms.values[picked] + performance.initial_rate
            )
            planned = replace(scenarios, initial_rate=performance.initial_rate).take(timed)
            self.longest_round[picked[timed]] = find_longest_round(planned)
        if scenarios.travel_wavelengths is not None:
            self.beam_gain[rows], self.sigma[rows] = find_beam(scenarios)
        if scenarios.method != "exact":
            exact = replace(scenarios, method="exact", initial_rate=performance.initial_rate)
            self.exact_average_rate[rows] = find_performance(exact).average_rate
