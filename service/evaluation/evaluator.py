"""From fields to answers. One request is a table of one row, so all routes agree."""

import math
from collections.abc import Callable

import numpy as np

from service.evaluation import advice, ranges, rules, unused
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
        self.remarks = remarks = Remarks(inputs.size)
        self.broken_rules = rules.as_fault(
            rules.of_scenario(inputs, self.asks_snr, needs_rate=question == "rate")
        )
        remarks.refuse([*known_faults, self.broken_rules])
        self.well_formed = remarks.sound
        self.values = CoreValues(inputs, remarks.sound)
        remarks.refuse(ranges.faults(self.values, self.asks_snr))
        self.groups = list(group_rows(self.values, self.asks_snr, remarks.sound))

    def seconds(self) -> float:
        """About how long `answer` will take."""
        return sum(map(seconds_for, self.groups))

    @np.errstate(all="ignore")
    def answer(self, show: Callable[[float], object] | None = None) -> Answers:
        """`show` is told the share of the work that is done, now and then."""
        values, remarks, solution = self.values, self.remarks, Solution(self.values)
        steps = [step for group in self.groups for step in in_steps(group)] if show else self.groups
        for done, step in enumerate(steps, 1):
            solution.solve(step)
            if show:
                show(done / len(steps))
        for group in self.groups:
            remarks.refuse(NoAnswer(values, group, solution).faults())
        remarks.advise(advice.about_answer(values, solution))
        remarks.advise(unused.fields(values.inputs, self.asks_snr))
        results = results_of(values, solution, self.asks_snr)
        return Answers(values.inputs, self.asks_snr, self.well_formed, remarks, results)


def answer_within(question: Question, request: ScenarioFields, seconds: float = math.inf) -> Result:
    """The answer to one request, as a task for a lane. Raises ProblemError if it has none."""
    evaluation = Evaluation(Inputs.of(request), question)
    if (needed := evaluation.seconds()) > seconds:
        raise NeedsLongerError(needed)
    return evaluation.answer().only_result()
