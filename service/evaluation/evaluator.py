"""From fields to answers. One request is a table of one row, so all routes agree."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from paharq_core.questions import Mask, Scenarios, units
from service.evaluation.answers import Answers, results_of
from service.evaluation.checks import ranges, rules
from service.evaluation.conversion.core_values import CoreValues
from service.evaluation.conversion.groups import at_speed, group_rows
from service.evaluation.rows.inputs import EVERYWHERE, NOWHERE, Inputs, Question, Where
from service.evaluation.rows.remarks import Fault, Remarks, rows_of
from service.evaluation.solving import cost, parts
from service.evaluation.solving.solution import Solution
from service.evaluation.solving.solver import solve
from service.evaluation.wording import advice, assumptions, unused
from service.evaluation.wording.no_answer import NoAnswer
from service.models.requests import ScenarioFields
from service.models.results import Result

_SAME_SNR_DB = 1e-9  # two processors may round a budget's logarithms differently


class Evaluation:
    """Rows that are checked, in core units and grouped. Nothing is computed until `answer`."""

    @np.errstate(all="ignore")
    def __init__(
        self,
        inputs: Inputs,
        question: Question | None,
        *known_faults: Fault,
        left_out: Sequence[Fault] = (),
    ) -> None:
        """Without a `question`, each row asks the one that its fields suggest.

        `known_faults` are of rows that cannot be read. The rows that are `left_out` may be well
        formed, but get no answer either.
        """
        self.asks_snr: Where = EVERYWHERE if question == "required_snr" else NOWHERE
        if question is None:
            self.asks_snr = rules.asks_for_snr(inputs)
        self.needed: Collection[str] = ()
        """Fields that no row is told to leave out, since the table needs them."""
        self.remarks = remarks = Remarks(inputs.size)
        self.broken_rules = rules.as_fault(
            rules.of_scenario(inputs, self.asks_snr, needs_rate=question == "rate")
        )
        faults = [*known_faults, self.broken_rules]
        remarks.refuse([*left_out, *faults])
        self.well_formed = remarks.sound
        if left_out:
            self.well_formed = ~rows_of(faults, inputs.size)
        self.values = CoreValues(inputs, remarks.sound)
        remarks.refuse(ranges.faults(self.values, self.asks_snr))
        self.groups = list(group_rows(self.values, self.asks_snr, remarks.sound))

    @classmethod
    def of(cls, request: ScenarioFields, question: Question) -> "Evaluation":
        return cls(Inputs.of(request), question)

    def seconds(self) -> float:
        """About how long `answer` will take."""
        return cost.seconds_for(self.groups)

    def parts(self) -> list[parts.Part]:
        return parts.split(self.values.inputs, self.asks_snr, self.groups)

    @np.errstate(all="ignore")
    def answer(
        self, show: Callable[[float], object] | None = None, solved: Sequence[bytes] = ()
    ) -> Answers:
        """`show` is told the share that is done. `solved` are parts that were solved elsewhere."""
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
        values = self.values
        groups = self.groups
        solution = Solution(values)
        if solved:
            unsolved = self.remarks.sound & ~self._restore(solution, solved)
            groups = list(group_rows(values, self.asks_snr, unsolved))
        is_table = values.inputs.size > 1
        waiting = parts.split(values.inputs, self.asks_snr, groups) if is_table or solved else []
        if len(waiting) <= 1 and not solved:
            for group in groups:
                solve(values, group, solution)
            return solution
        for number, part in enumerate(waiting, 1):
            parts.fill_in(solution, part.solve())
            if show:
                show(number / len(waiting))
        return solution

    def _restore(self, solution: Solution, solved: Sequence[bytes]) -> Mask:
        """Puts solved parts in their place, and returns the rows that need nothing more.

        A job's parts may be an earlier release's, which can have read a log's link otherwise. A
        row that was solved at another SNR than it has today is not done.
        """
        is_done = np.zeros(self.values.inputs.size, dtype=np.bool_)
        for part in solved:
            is_done[parts.fill_in(solution, part)] = True
        has_same_snr = np.abs(solution.snr_db - self.values.snr_db) < _SAME_SNR_DB
        return is_done & (self.asks_snr | has_same_snr)

    def answer_alone(self) -> tuple[Result, Scenarios]:
        """The result of one request, and its scenario in the core, with the rate that was found."""
        answers = self.answer()
        return answers.only_result(), self.as_answered(answers)

    def as_answered(self, answers: Answers) -> Scenarios:
        """The scenario of one request, with the initial rate, SNR and speed that were found."""
        (group,) = self.groups
        solution = answers.solution
        scenario = group.scenarios
        if group.over_speeds:
            scenario = at_speed(answers.inputs, group, solution.worst_speed_kmh)
        snr = units.from_db(solution.snr_db) if scenario.snr is None else scenario.snr
        return replace(scenario, snr=snr, initial_rate=solution.performance.initial_rate)


def answer_one(question: Question, request: ScenarioFields) -> Result:
    """Raises ProblemError if the request has no answer."""
    return Evaluation.of(request, question).answer().only_result()
