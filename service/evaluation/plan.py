"""The reply of /plan."""

import math

from paharq_core.questions import find_plan, units
from service.evaluation.evaluator import Evaluation
from service.models.requests import PlanRequest
from service.models.results import PlanResult, PlanRow

_TABLE_SECONDS = 0.015


def plan_within(request: PlanRequest, seconds: float = math.inf) -> PlanResult:
    """A task for a lane. Raises ProblemError if the request has no answer."""
    evaluation = Evaluation.of(request, "optimize", seconds, more_seconds=_TABLE_SECONDS)
    result, scenario = evaluation.answer_alone()
    plan, unit = find_plan(scenario), evaluation.values.nats_per_unit
    columns = (
        units.to_db(plan.first_round_snr),
        plan.second_round_length,
        plan.final_rate / unit,
        plan.success_probability,
    )
    rows = zip(*(column.tolist() for column in columns), strict=True)
    table = [PlanRow(**dict(zip(PlanRow.model_fields, row, strict=True))) for row in rows]
    return PlanResult(**result.model_dump(exclude_unset=True), plan=table)
