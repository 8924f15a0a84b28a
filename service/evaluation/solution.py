"""What the core finds for the rows, in its own units."""

from dataclasses import replace

import numpy as np

from paharq_core import Performance
from paharq_core.questions import (
    PERFORMANCE_NAMES,
    Floats,
    Indices,
    Scenarios,
    find_performance,
    find_required_snr_db,
    is_at_search_limit,
    units,
)
from service.evaluation.conversion import CoreValues
from service.evaluation.groups import Group


class Solution:
    """One value for each row of the table. It stays NaN where there is no answer."""

    def __init__(self, values: CoreValues) -> None:
        size = values.inputs.size
        self.snr_db = values.link_snr_db.copy()
        self._performance = np.full((len(PERFORMANCE_NAMES), size), np.nan)
        self.performance = Performance(*self._performance)
        self.exact_average_rate: Floats = values.inputs.nothing.copy()
        self.at_search_limit = np.zeros(size, dtype=np.bool_)

    def solve(self, group: Group) -> None:
        rows, scenarios = group.rows, group.scenarios
        if group.question == "required_snr":
            self.snr_db[rows] = snr_db = find_required_snr_db(scenarios)
            found = np.isfinite(snr_db)
            rows, scenarios = rows[found], replace(scenarios, snr=units.from_db(snr_db)).take(found)
        if rows.size:
            self._add(rows, scenarios)

    def _add(self, rows: Indices, scenarios: Scenarios) -> None:
        performance = find_performance(scenarios)
        self._performance[:, rows] = list(vars(performance).values())
        if scenarios.initial_rate is None:
            self.at_search_limit[rows] = is_at_search_limit(scenarios, performance.initial_rate)
        if scenarios.method != "exact":
            exact = replace(scenarios, method="exact", initial_rate=performance.initial_rate)
            self.exact_average_rate[rows] = find_performance(exact).average_rate
