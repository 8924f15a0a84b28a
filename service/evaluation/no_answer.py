"""Why a search came back empty, and the best that can be reached instead."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from paharq_core.questions import (
    SNR_RANGE_DB,
    Floats,
    Mask,
    Scenarios,
    find_least_outage,
    find_performance,
    least_rate,
    units,
)
from service.evaluation import best_rule
from service.evaluation.conversion import CoreValues
from service.evaluation.groups import Group
from service.evaluation.remarks import Fault
from service.evaluation.solution import Solution
from service.models.problems import ProblemError, problem
from service.models.protocol_fields import TARGET

_LOWEST_DB, _HIGHEST_DB = SNR_RANGE_DB
_HEADROOM = 1.02
_TOO_HIGH = f"Needs more than {_HIGHEST_DB:g} dB, the top of the SNR range"


class NoAnswer:
    """Explains the rows of one group that the core left without an answer."""

    def __init__(self, values: CoreValues, group: Group, solution: Solution) -> None:
        self._values, self._inputs, self._group = values, values.inputs, group
        self._worst_speed_kmh = solution.worst_speed_kmh
        self._snr_db = solution.snr_db[group.rows]
        self._missing = np.isnan(solution.performance.initial_rate[group.rows])

    def faults(self) -> Iterator[Fault]:
        if not np.count_nonzero(self._missing):
            return
        scenarios = self._group.scenarios
        if self._group.question == "required_snr":
            yield Fault(self._in_table(self._snr_db == -np.inf), self._already_met)
            yield from self._beyond_the_range(self._snr_db == np.inf)
            scenarios = replace(scenarios, snr=units.from_db(self._snr_db))
        if (missing := self._missing & np.isfinite(self._snr_db)).any():
            yield self._no_optimum(scenarios, missing)

    def _in_table(self, some: Mask) -> Mask:
        rows = np.zeros(self._inputs.size, dtype=np.bool_)
        rows[self._group.rows[some]] = True
        return rows

    def _by_row(self, some: Mask, found: Floats) -> Floats:
        column = self._inputs.nothing.copy()
        column[self._group.rows[some]] = found
        return column

    def _no_optimum(self, scenarios: Scenarios, missing: Mask) -> Fault:
        if scenarios.max_outage is None:
            return Fault(self._in_table(missing), self._unbounded)
        outage, rate = (
            self._by_row(missing, x) for x in find_least_outage(scenarios.take(missing))
        )
        rate, better = self._values.initial_rate_of(rate), self._better_scheme(missing)
        return Fault(
            self._in_table(missing),
            lambda row: problem(
                "infeasible",
                self._inputs.max_outage.name,
                f"Cannot be met{self._at_speed(row)}. The least outage is {outage[row]:.6g}, at "
                f"an initial rate of {rate[row]:.6g} {self._values.unit(row)}. "
                f"{_how_to_relax(outage[row])}Raise the SNR, or relax any delay limit."
                f"{better(row)}",
                least_outage_probability=float(outage[row]),
            ),
            is_no_service=True,
        )

    def _at_speed(self, row: int) -> str:
        return f" at {self._worst_speed_kmh[row]:.4g} km/h" if self._group.over_speeds else ""

    def _better_scheme(self, some: Mask) -> Callable[[int], str]:
        """A sentence for those of `some` that the best rule for round 2 would answer."""
        scenarios, helps = self._group.scenarios, np.zeros(some.size, dtype=np.bool_)
        if scenarios.max_outage is not None and not scenarios.traits.follows_goal and some.any():
            asks_snr = self._group.question == "required_snr"
            helps[some] = best_rule.meets_goal(self._inputs, self._group.rows[some], asks_snr)
        method = "" if scenarios.method == "exact" else ", with method exact,"
        rows, sentence = self._in_table(helps), f" Scheme {best_rule.SCHEME}{method} can meet it."
        return lambda row: sentence if rows[row] else ""

    def _unbounded(self, row: int) -> ProblemError:
        scenarios = self._group.scenarios
        field, subject, cure = self._inputs.scheme, scenarios.scheme, "Use basic_arq_strict"
        if scenarios.method == "theorem1":
            field, subject, cure = self._inputs.method, "Theorem 1", "Use method exact"
        return problem(
            "no_finite_optimum",
            field.name,
            f"Here the average rate of {subject} rises without bound in the initial rate. "
            f"{cure}, set max_outage, or give initial_rate to /rate.",
        )

    def _target_field(self, row: int) -> str:
        return self._inputs.way_in(row, TARGET.thing) or self._inputs.max_outage.name

    def _already_met(self, row: int) -> ProblemError:
        return problem(
            "infeasible",
            self._target_field(row),
            f"Is already met at {_LOWEST_DB:g} dB, the bottom of the SNR range, so the required "
            "SNR is below the range. Ask for a higher rate or a lower outage.",
        )

    def _beyond_the_range(self, beyond: Mask) -> Iterator[Fault]:
        top = units.from_db(np.full(beyond.size, _HIGHEST_DB))
        at_top = replace(self._group.scenarios, snr=top)
        if at_top.max_outage is not None:
            # With neither a delay limit nor a given rate, any outage can be reached.
            held_up = beyond & (least_rate(at_top) > 0)
            outage = np.zeros(beyond.size)
            if held_up.any():
                outage[held_up] = find_least_outage(at_top.take(held_up))[0]
            too_lossy = beyond & ((outage > at_top.max_outage) | (at_top.target_rate is None))
            yield self._too_lossy(at_top, too_lossy, self._by_row(too_lossy, outage[too_lossy]))
            beyond = beyond & ~too_lossy
        if beyond.any():
            best = getattr(find_performance(at_top.take(beyond)), at_top.objective)
            best = self._by_row(beyond, best)
            yield Fault(self._in_table(beyond) & np.isnan(best), self._unbounded)
            yield self._rate_out_of_reach(at_top, beyond, best)

    def _too_lossy(self, at_top: Scenarios, some: Mask, outage: Floats) -> Fault:
        better = self._better_scheme(some)
        return Fault(
            self._in_table(some),
            lambda row: problem(
                "infeasible",
                self._inputs.max_outage.name,
                f"{_TOO_HIGH}, where the least outage{self._at_speed(row)} is {outage[row]:.6g}. "
                f"{_how_to_relax(outage[row])}Relax any delay limit or initial rate.{better(row)}",
                least_outage_probability=float(outage[row]),
            ),
            is_no_service=True,
        )

    def _rate_out_of_reach(self, at_top: Scenarios, some: Mask, best: Floats) -> Fault:
        values, better, cure = self._values, self._better_scheme(some), "Lower it."
        if at_top.initial_rate is not None:
            cure = (
                "No SNR gives more than initial_rate or the MCS: raise that, or lower the target."
            )
        return Fault(
            self._in_table(some),
            lambda row: problem(
                "infeasible",
                self._target_field(row),
                f"{_TOO_HIGH}, where the best {at_top.objective}{self._at_speed(row)} is "
                f"{values.rate_in_words(best[row], row)}. {cure}{better(row)}",
                best_rate=float(best[row] / values.nats_per_unit[row]),
            ),
            is_no_service=True,
        )


def _how_to_relax(least_outage: float) -> str:
    """The search for the best rate is a little coarser than that for the least outage."""
    limit = float(f"{least_outage * _HEADROOM:.3g}")
    return f"A limit of {limit:g} can be met. " if limit < 1 else ""
