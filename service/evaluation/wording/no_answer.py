"""Words the error for a scenario whose search found nothing, with what can be reached instead.

The search is for the best *initial rate*, which is that of a packet's first HARQ round, or for the
required SNR. A *row* is one scenario, and a *group* is rows that were solved together. After
solving, the evaluator calls `NoAnswer.faults` for each group, and refuses those rows.

Nothing is searched here. The solver has already stored the best rate that can be reached, and the
least *outage*, which is the share of lost packets, in the `Solution`.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from paharq_core.questions import SNR_RANGE_DB, Floats, Mask
from service.evaluation.conversion.core_values import CoreValues
from service.evaluation.conversion.groups import Group
from service.evaluation.rows.remarks import Fault
from service.evaluation.solving import best_rule
from service.evaluation.solving.solution import Solution
from service.models.problems import ProblemError, problem
from service.models.protocol_fields import TARGET

_LOWEST_DB, _HIGHEST_DB = SNR_RANGE_DB
# A suggested outage limit is this many times the least outage. The search for the best rate is a
# little coarser than that for the least outage, so it could miss a limit with no headroom.
_HEADROOM = 1.02
_TOO_HIGH = f"Needs more than {_HIGHEST_DB:g} dB, the top of the SNR range"


class NoAnswer:
    """Explains the rows of one group that the solver left without an answer."""

    def __init__(self, values: CoreValues, group: Group, solution: Solution) -> None:
        self._values = values
        self._inputs = values.inputs
        self._group = group
        self._found = solution

    def faults(self) -> Iterator[Fault]:
        """The possible reasons, each with its rows. They overlap, and a row keeps its first.

        A row with no answer has NaN as its initial rate. Its required SNR is +inf if the top of the
        SNR range is not enough, and −inf if the bottom already is.
        """
        found = self._found
        rows = self._group.rows
        if not np.count_nonzero(is_missing := np.isnan(found.performance.initial_rate[rows])):
            return
        missing: Mask = np.zeros(self._inputs.size, dtype=np.bool_)
        missing[rows] = is_missing
        is_too_lossy = np.isfinite(found.least_outage)
        is_beyond = found.snr_db == np.inf
        yield Fault(missing & (found.snr_db == -np.inf), self._already_met)
        yield Fault(missing & is_beyond & is_too_lossy, self._too_lossy_at_top, is_no_service=True)
        yield Fault(missing & np.isfinite(found.best_rate), self._out_of_reach, is_no_service=True)
        yield Fault(missing & is_too_lossy, self._too_lossy, is_no_service=True)
        yield Fault(missing, self._unbounded)

    @cached_property
    def _least_outage_rate(self) -> Floats:
        """The initial rate that gives the least outage, in the caller's unit."""
        return self._values.initial_rate_of(self._found.least_outage_rate)

    def _too_lossy(self, row: int) -> ProblemError:
        """No allowed initial rate meets `max_outage` at the row's SNR."""
        finding = (
            f"Cannot be met{self._at_speed(row)}. The least outage is "
            f"{self._found.least_outage[row]:.6g}, at an initial rate of "
            f"{self._least_outage_rate[row]:.6g} {self._values.unit(row)}."
        )
        return self._limit_missed(row, finding, "Raise the SNR, or relax any delay limit.")

    def _limit_missed(self, row: int, finding: str, cure: str) -> ProblemError:
        """An error on `max_outage`, which also names any limit and scheme that would work."""
        outage = self._found.least_outage[row]
        return problem(
            "infeasible",
            self._inputs.max_outage.name,
            f"{finding} {_how_to_relax(outage)}{cure}{self._better_scheme(row)}",
            least_outage_probability=float(outage),
        )

    def _at_speed(self, row: int) -> str:
        speed_kmh = self._found.worst_speed_kmh[row]
        return f" at {speed_kmh:.4g} km/h" if self._group.over_speeds else ""

    def _better_scheme(self, row: int) -> str:
        """A sentence that suggests the optimal scheme if that meets the goal, or else nothing."""
        method = "" if self._group.scenarios.method == "exact" else ", with method exact,"
        helps = self._found.best_rule_meets_goal[row] == 1
        return f" Scheme {best_rule.SCHEME}{method} can meet it." if helps else ""

    def _unbounded(self, row: int) -> ProblemError:
        """The average rate has no peak, as can happen with `basic_arq` and method `theorem1`."""
        scenarios = self._group.scenarios
        field = self._inputs.scheme
        subject = scenarios.scheme_name
        cure = "Use basic_arq_strict"
        if scenarios.method == "theorem1":
            field = self._inputs.method
            subject = "Theorem 1"
            cure = "Use method exact"
        return problem(
            "no_finite_optimum",
            field.name,
            f"Here the average rate of {subject} rises without bound in the initial rate. "
            f"{cure}, set max_outage, or give initial_rate to /rate.",
        )

    def _target_field(self, row: int) -> str:
        """The field that the error names: the rate target if there is one, or else `max_outage`."""
        return self._inputs.way_in(row, TARGET.quantity) or self._inputs.max_outage.name

    def _already_met(self, row: int) -> ProblemError:
        return problem(
            "infeasible",
            self._target_field(row),
            f"Is already met at {_LOWEST_DB:g} dB, the bottom of the SNR range, so the required "
            "SNR is below the range. Ask for a higher rate or a lower outage.",
        )

    def _too_lossy_at_top(self, row: int) -> ProblemError:
        """Even the highest SNR does not meet `max_outage`."""
        outage = self._found.least_outage[row]
        finding = f"{_TOO_HIGH}, where the least outage{self._at_speed(row)} is {outage:.6g}."
        return self._limit_missed(row, finding, "Relax any delay limit or initial rate.")

    def _out_of_reach(self, row: int) -> ProblemError:
        """Even the highest SNR does not meet the rate target."""
        scenarios = self._group.scenarios
        best = self._found.best_rate[row]
        cure = "Lower it."
        if scenarios.initial_rate is not None:
            cure = (
                "No SNR gives more than initial_rate or the MCS: raise that, or lower the target."
            )
        return problem(
            "infeasible",
            self._target_field(row),
            f"{_TOO_HIGH}, where the best {scenarios.objective}{self._at_speed(row)} is "
            f"{self._values.rate_in_words(best, row)}. {cure}{self._better_scheme(row)}",
            best_rate=float(best / self._values.nats_per_unit[row]),
        )


def _how_to_relax(least_outage: float) -> str:
    """A sentence that names an outage limit that can be met, or nothing if it would reach 1."""
    limit = float(f"{least_outage * _HEADROOM:.3g}")
    return f"A limit of {limit:g} can be met. " if limit < 1 else ""
