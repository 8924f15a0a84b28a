"""From fields to answers. One request is a table of one row, so all routes agree."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from paharq_core.questions import Scenarios, units
from service.evaluation import advice, fragility, ranges, rules, unused
from service.evaluation.answers import Answers, results_of
from service.evaluation.conversion import CoreValues
from service.evaluation.effort import in_steps, seconds_for
from service.evaluation.groups import group_rows
from service.evaluation.inputs import EVERYWHERE, NOWHERE, Inputs, Question, Where
from service.evaluation.no_answer import NoAnswer
from service.evaluation.remarks import Fault, Remarks
from service.evaluation.solution import Solution
from service.models.requests import ScenarioFields
from service.models.results import Result
from service.runtime.lanes import NeedsLongerError


class Evaluation:
    """Rows that are checked, in core units and grouped. Nothing is computed until `answer`."""

    @np.errstate(all="ignore")
    def __init__(self, inputs: Inputs, question: Question | None, *known_faults: Fault) -> None:
        """Without a `question`, each row asks the one that its fields suggest."""
        self.asks_snr: Where = EVERYWHERE if question == "required_snr" else NOWHERE
        if question is None:
            self.asks_snr = rules.asks_for_snr(inputs)
        self.needed: Collection[str] = ()
        """Fields that no row is told to leave out, since the table needs them."""
        self.remarks = remarks = Remarks(inputs.size)
        self.broken_rules = rules.as_fault(
            rules.of_scenario(inputs, self.asks_snr, needs_rate=question == "rate")
        )
        remarks.refuse([*known_faults, self.broken_rules])
        self.well_formed = remarks.sound
        self.values = CoreValues(inputs, remarks.sound)
        remarks.refuse(ranges.faults(self.values, self.asks_snr))
        self.groups = list(group_rows(self.values, self.asks_snr, remarks.sound))

    @classmethod
    def of(
        cls, request: ScenarioFields, question: Question, seconds: float, more_seconds: float = 0
    ) -> "Evaluation":
        """For one request. Raises NeedsLongerError if it will take more than `seconds`."""
        evaluation = cls(Inputs.of(request), question)
        if (needed := evaluation.seconds() + more_seconds) > seconds:
            raise NeedsLongerError(needed)
        return evaluation

    def seconds(self) -> float:
        """About how long `answer` will take."""
        return sum(map(seconds_for, self.groups))

    @np.errstate(all="ignore")
    def answer(self, show: Callable[[float], object] | None = None) -> Answers:
        """`show` is told the share of the work that is done, now and then."""
        values, remarks, solution = self.values, self.remarks, Solution(self.values)
        self.groups = [s for group in self.groups for s in in_steps(group)] if show else self.groups
        for number, group in enumerate(self.groups):
            self.groups[number] = solved = solution.solve(group)
            remarks.refuse(NoAnswer(values, solved, solution).faults())
            if show:
                show((number + 1) / len(self.groups))
        remarks.advise(advice.about_answer(values, solution))
        remarks.advise(fragility.about_model(values, solution, self.asks_snr, remarks.sound))
        remarks.advise(unused.fields(values.inputs, self.asks_snr, self.needed))
        results = results_of(values, solution, self.asks_snr)
        return Answers(values, solution, self.asks_snr, self.well_formed, remarks, results)

    def answer_alone(self) -> tuple[Result, Scenarios]:
        """The result of one request, and its scenario in the core, with the rate that was found."""
        answers = self.answer()
        return answers.only_result(), self.as_answered(answers)

    def as_answered(self, answers: Answers) -> Scenarios:
        """The scenario of one request, with the initial rate and any SNR that were found."""
        scenario, solution = self.groups[0].scenarios, answers.solution
        snr = units.from_db(solution.snr_db) if scenario.snr is None else scenario.snr
        return replace(scenario, snr=snr, initial_rate=solution.performance.initial_rate)


def answer_within(question: Question, request: ScenarioFields, seconds: float = math.inf) -> Result:
    """The answer to one request, as a task for a lane. Raises ProblemError if it has none."""
    return Evaluation.of(request, question, seconds).answer().only_result()
