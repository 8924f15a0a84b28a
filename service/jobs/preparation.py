"""What must be worked out before a job's first packet. On a wide band that takes many seconds."""

import math
from typing import NamedTuple

from paharq_core.questions import Simulation
from service.evaluation.evaluator import Evaluation
from service.evaluation.simulation import SimulatedScenario
from service.jobs.records import Record
from service.models.requests import SimulateRequest
from service.models.validation import validate


class Prepared(NamedTuple):
    scenario: SimulatedScenario
    simulation: Simulation


def prepare(stored_request: Record, seconds: float = math.inf) -> Prepared:
    """A task for a lane. Raises ProblemError for a request that cannot be simulated."""
    request = validate(SimulateRequest, stored_request)
    Evaluation.of(request, "optimize", seconds)  # moves on to a longer lane, if need be
    scenario = SimulatedScenario(request)
    return Prepared(scenario, Simulation(scenario.run))
