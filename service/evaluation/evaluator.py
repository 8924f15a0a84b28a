"""Takes the scenarios of a request through their checks and the core, to results and warnings.

A *row* is one scenario, and its *fields* are the caller's inputs, such as a speed or an SNR. A
single request is a table of one row, so every HTTP route gives the same numbers for it. A row asks
one of three *questions*: how a given initial rate performs (`rate`), which initial rate is best
(`optimize`), or which SNR meets a goal (`required_snr`).

1. Making an `Evaluation` checks the rows, converts them to the units of the core (`paharq_core`),
   and sorts them into *groups*, each of which the core can compute in one call. A row with a
   *fault* is refused with its own error, and the other rows go on.
2. `Evaluation.answer` solves the groups and adds warnings. A long table is cut into *parts*, which
   other processes can solve, and which a background job can store and resume from.

Refused rows and missing fields (NaN) stay in the arrays, so NumPy's warnings are switched off.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from paharq_core.questions import Mask, Scenarios, units
from service.evaluation.answers import Answers, results_of
from service.evaluation.checks import ranges, rules
from service.evaluation.conversion.core_values import CoreValues
from service.evaluation.conversion.groups import Group, at_speed, group_rows
from service.evaluation.rows.inputs import EVERYWHERE, NOWHERE, Inputs, Question, Where
from service.evaluation.rows.remarks import Fault, Remarks, rows_of
from service.evaluation.solving import cost, parts
from service.evaluation.solving.parts import Part
from service.evaluation.solving.solution import Solution
from service.evaluation.solving.solver import solve
from service.evaluation.wording import advice, assumptions, unused
from service.evaluation.wording.no_answer import NoAnswer
from service.models.requests import ScenarioFields
from service.models.results import Result

# SNRs this close count as equal, since two processors may round a link budget differently.
_SAME_SNR_DB = 1e-9


class Evaluation:
    """Rows that are checked, converted and grouped. They are not solved until `answer`."""

    @np.errstate(all="ignore")
    def __init__(
        self,
        inputs: Inputs,
        question: Question | None,
        *known_faults: Fault,
        left_out: Sequence[Fault] = (),
        with_link_rates: bool = False,
    ) -> None:
        """Check, convert and group the rows. A row's fault is recorded, and is not raised.

        Args:
            inputs: The fields of all rows, in the caller's units.
            question: What the rows ask. With None, a row asks for the SNR if it has a target, or
                an outage limit and no SNR. Whatever the question, a row that gives no initial rate
                gets the best one. `rate` differs from `optimize` only in refusing such a row.
            known_faults: Faults that the caller has already found, such as unreadable cells.
            left_out: Reasons to skip rows that may be well formed, such as a row of a measurement
                log with no signal level. These come before any other fault of the row.
            with_link_rates: Whether a row that asks for the SNR, and has an SNR of its own, also
                gets its rates there. That second search takes about half as long as the first.
        """
        self._with_link_rates = with_link_rates
        self.asks_snr: Where = EVERYWHERE if question == "required_snr" else NOWHERE
        """The rows that ask for the required SNR: a mask, or one boolean for all of them."""
        if question is None:
            self.asks_snr = rules.asks_for_snr(inputs)
        self.needed: Collection[str] = ()
        """Fields that get no warning of being unused, since the request as a whole needs them.
        The caller may set this before `answer`."""
        self.remarks = remarks = Remarks(inputs.size)
        """The errors and warnings of the rows. Its `sound` marks those with no error so far."""
        self.broken_rules = rules.as_fault(
            rules.of_scenario(inputs, self.asks_snr, needs_rate=question == "rate")
        )
        """The fault of the rows whose fields are missing or contradict each other."""
        faults = [*known_faults, self.broken_rules]
        remarks.refuse([*left_out, *faults])
        self.well_formed = remarks.sound.copy()
        """The rows with no known fault and no broken rule. They may still be left out, be out of
        range, or have no answer."""
        if left_out:
            self.well_formed = ~rows_of(faults, inputs.size)
        self.values = CoreValues(inputs, remarks.sound)
        remarks.refuse(ranges.faults(self.values, self.asks_snr))
        self.groups = list(group_rows(self.values, self.asks_snr, remarks.sound))

    @classmethod
    def of(cls, request: ScenarioFields, question: Question) -> "Evaluation":
        """A single request, as a table of one row."""
        return cls(Inputs.of(request), question)

    def seconds(self) -> float:
        """About how long `answer` will take."""
        return cost.seconds_for(self.groups)

    def parts(self) -> list[Part]:
        """The work in pieces. What each one's `solve` returns can go to `answer` as `solved`."""
        return self._parts_of(self.groups)

    def _parts_of(self, groups: list[Group]) -> list[Part]:
        return parts.split(self.values.inputs, self.asks_snr, groups, self._with_link_rates)

    @np.errstate(all="ignore")
    def answer(
        self, show: Callable[[float], object] | None = None, solved: Sequence[bytes] = ()
    ) -> Answers:
        """Solve the sound rows, refuse those that turn out to have no answer, and add warnings.

        Args:
            show: Is called after each part that is solved here, with the share of them that is
                done, up to 1. Work that is solved in one piece does not call it.
            solved: The results of parts that were solved elsewhere or earlier.
        """
        values = self.values
        remarks = self.remarks
        solution = self._solution(show, solved)
        for group in self.groups:
            remarks.refuse(NoAnswer(values, group, solution).faults())
        remarks.advise(advice.about_answer(values, solution))
        remarks.advise(assumptions.about_model(values, solution, self.asks_snr, remarks.sound))
        remarks.advise(unused.fields(values.inputs, self.asks_snr, self.needed))
        results = results_of(values, self.groups, solution, self.asks_snr)
        return Answers(values, solution, self.asks_snr, self.well_formed, remarks, results)

    def _solution(
        self, show: Callable[[float], object] | None, solved: Sequence[bytes]
    ) -> Solution:
        """The core's numbers for all sound rows: those from `solved`, and the rest computed here.

        A long table is solved in the same parts as other processes would get, so that its numbers
        do not depend on where it is solved. One row, or a table of one part, is solved directly.
        """
        values = self.values
        groups = self.groups
        solution = Solution(values)
        if solved:
            unsolved = self.remarks.sound & ~self._restore(solution, solved)
            groups = list(group_rows(values, self.asks_snr, unsolved))
        is_table = values.inputs.size > 1
        waiting = self._parts_of(groups) if is_table or solved else []
        if len(waiting) <= 1 and not solved:
            for group in groups:
                solve(values, group, solution, self._with_link_rates)
            return solution
        for number, part in enumerate(waiting, 1):
            parts.fill_in(solution, part.solve())
            if show:
                show(number / len(waiting))
        return solution

    def _restore(self, solution: Solution, solved: Sequence[bytes]) -> Mask:
        """Puts solved parts in their place, and returns the rows that need nothing more.

        A job may have stored its parts under an earlier release of the service, which can have
        derived another SNR from the same row of a measurement log. Such a row must be solved again.
        A row that asks for the SNR has none to compare, so it is kept.
        """
        is_done = np.zeros(self.values.inputs.size, dtype=np.bool_)
        for part in solved:
            is_done[parts.fill_in(solution, part)] = True
        # `fill_in` has put each stored row's own SNR into `solution`.
        has_same_snr = np.abs(solution.snr_db - self.values.snr_db) < _SAME_SNR_DB
        return is_done & (self.asks_snr | has_same_snr)

    def answer_alone(self) -> tuple[Result, Scenarios]:
        """A single request's result, and its scenario with all that the answer found filled in."""
        answers = self.answer()
        return answers.only_result(), self.as_answered(answers)

    def as_answered(self, answers: Answers) -> Scenarios:
        """The core's scenario for a single request, with what the answer found filled in.

        That is the initial rate; the SNR, if it was asked for; and the worst speed, if the request
        gives a range of speeds.
        """
        (group,) = self.groups
        solution = answers.solution
        scenario = group.scenarios
        if group.over_speeds:
            scenario = at_speed(answers.inputs, group, solution.worst_speed_kmh)
        snr = units.from_db(solution.snr_db) if scenario.snr is None else scenario.snr
        return replace(scenario, snr=snr, initial_rate=solution.performance.initial_rate)


def answer_one(question: Question, request: ScenarioFields) -> Result:
    """The result of a single request. Raises `ProblemError` if it is refused or has no answer."""
    return Evaluation.of(request, question).answer().only_result()
