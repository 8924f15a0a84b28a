"""Answers /plan: the result of /optimize, with the rule for round 2 as a table.

A packet that fails in round 1 may get a second round. The *plan* says how long the sender makes it,
by the SNR that was measured in round 1. The route, the command and `paharq` call `answer_plan`, and
a report calls `plan_rows`.
"""

from typing import Any

from numpy.typing import NDArray

from paharq_core.questions import Scenarios, find_plan, units
from service.evaluation.conversion.core_values import FOLLOWING_GOAL, CoreValues
from service.evaluation.evaluator import Evaluation
from service.evaluation.wording.assumptions import long_code_assumed
from service.models.requests import PlanRequest, ScenarioFields
from service.models.results import PlanResult, PlanRow

# The rough time that the plan adds to an answer. The estimate decides where the work is run.
_TABLE_SECONDS = 0.015


def plan_seconds(request: ScenarioFields) -> float:
    """About how long an answer takes with its rule for round 2."""
    return Evaluation.of(request, "optimize").seconds() + _TABLE_SECONDS


def answer_plan(request: PlanRequest) -> PlanResult:
    """Raises ProblemError if the request has no answer."""
    evaluation = Evaluation.of(request, "optimize")
    values = evaluation.values
    # The schemes that follow the goal get this warning on every route, so only the others need it.
    others = ~values.inputs.scheme.is_(*FOLLOWING_GOAL)
    evaluation.remarks.advise([long_code_assumed(values, others)])
    result, scenario = evaluation.answer_alone()
    return PlanResult(**result.model_dump(exclude_unset=True), plan=plan_rows(values, scenario))


def plan_rows(values: CoreValues, scenario: Scenarios) -> list[PlanRow]:
    """The plan of one scenario, in the caller's units. It must have its SNR and initial rate."""
    plan = find_plan(scenario)
    payload_bits = values.inputs.payload_bits
    columns: dict[str, NDArray[Any] | None] = {
        "first_round_snr_db": units.to_db(plan.first_round_snr),
        "second_round_length": plan.second_round_length,
        "final_rate": plan.final_rate / values.nats_per_unit,
        "success_probability": plan.success_probability,
        "feedback_word": plan.feedback_word,
    }
    if payload_bits.given and scenario.initial_rate is not None:
        first_round = payload_bits.values * units.NATS_PER_BIT / scenario.initial_rate
        columns["second_round_channel_uses"] = plan.second_round_length * first_round
    cells = {name: column.tolist() for name, column in columns.items() if column is not None}
    return [
        PlanRow(**dict(zip(cells, row, strict=True))) for row in zip(*cells.values(), strict=True)
    ]
