"""PA-HARQ from Python, with the API's own fields, results and warnings. It needs no server.

>>> import paharq
>>> round(paharq.optimize(snr_db=20, sigma=0.1, min_rate=2).average_rate, 6)
2.929942

Each function takes a scenario file or a dict first, if you have one. Keywords replace its fields.
"""

from typing import Unpack

from paharq import _service  # isort: skip  # first, since the others import `service`
from paharq import _door, fields
from paharq._door import RequestError, Rows, ScenarioFile
from paharq_core import __version__
from service.evaluation.evaluator import answer_one
from service.evaluation.operations.compare import answer_comparison
from service.evaluation.operations.plan import answer_plan
from service.evaluation.operations.sigma import answer_sigma
from service.evaluation.operations.simulation import simulate_here
from service.models import requests
from service.models.comparison import CompareRequest, CompareResult
from service.models.jobs import SimulationResult
from service.models.line import LineRequest, LineResult
from service.models.results import PlanResult, RequiredSnrResult, Result, SigmaResult
from service.models.table_requests import Overrides, SweepRequest
from service.models.table_results import BatchResult, SweepResult
from service.tables.options import FileOptions, StyleOptions
from service.tasks import LineTask, SweepTask

_service.give_back_the_name()

__all__ = [
    "BatchResult",
    "CompareResult",
    "LineResult",
    "PlanResult",
    "RequestError",
    "RequiredSnrResult",
    "Result",
    "SigmaResult",
    "SimulationResult",
    "SweepResult",
    "__version__",
    "batch",
    "compare",
    "line",
    "optimize",
    "plan",
    "rate",
    "required_snr",
    "sigma",
    "simulate",
    "sweep",
]


@_door.taking(requests.SigmaRequest)
def sigma(file: ScenarioFile = None, /, **given: Unpack[fields.SigmaRequest]) -> SigmaResult:
    """The prediction error of a geometry, and the speed, delay and separation that match."""
    return answer_sigma(_door.request(requests.SigmaRequest, file, given))


@_door.taking(requests.RateRequest)
def rate(file: ScenarioFile = None, /, **given: Unpack[fields.RateRequest]) -> Result:
    """The performance at `initial_rate` or `mcs`."""
    return answer_one("rate", _door.request(requests.RateRequest, file, given))


@_door.taking(requests.OptimizeRequest)
def optimize(file: ScenarioFile = None, /, **given: Unpack[fields.OptimizeRequest]) -> Result:
    """The performance at the best initial rate for `objective`, within `max_outage`."""
    return answer_one("optimize", _door.request(requests.OptimizeRequest, file, given))


@_door.taking(requests.RequiredSnrRequest)
def required_snr(
    file: ScenarioFile = None, /, **given: Unpack[fields.Scenario]
) -> RequiredSnrResult:
    """The least SNR that meets a rate target, `max_outage` or both, and any link's margin."""
    result = answer_one("required_snr", _door.request(requests.RequiredSnrRequest, file, given))
    assert isinstance(result, RequiredSnrResult)
    return result


@_door.taking(requests.PlanRequest)
def plan(file: ScenarioFile = None, /, **given: Unpack[fields.PlanRequest]) -> PlanResult:
    """An answer with its rule for round 2, as the table that a scheduler would hold."""
    return answer_plan(_door.request(requests.PlanRequest, file, given))


@_door.taking(CompareRequest)
def compare(file: ScenarioFile = None, /, **given: Unpack[fields.Scenario]) -> CompareResult:
    """Whether a predictor antenna is worth it, against as many antennas combined."""
    return answer_comparison(_door.request(CompareRequest, file, given))


@_door.taking(requests.SimulateRequest)
def simulate(
    file: ScenarioFile = None, /, **given: Unpack[fields.SimulateRequest]
) -> SimulationResult:
    """Sends packets over random channels, in this process. The result has the seed."""
    return simulate_here(_door.request(requests.SimulateRequest, file, given))


@_door.taking(Overrides, FileOptions)
def batch(rows: Rows, /, **given: Unpack[fields.Batch]) -> BatchResult:
    """Answers each row of a list of dicts, a DataFrame or a log's file. Keywords are defaults.

    A row that has no answer gets an `error`, and spares the others. The result's `to_dataframe()`
    has the index of a DataFrame that was given.
    """
    result = _door.table(_door.batch_task(rows, given), BatchResult)
    _door.keep_index(rows, result)
    return result


@_door.taking(SweepRequest, Overrides)
def sweep(file: ScenarioFile = None, /, **given: Unpack[fields.Sweep]) -> SweepResult:
    """Curves over the field that `x` names. Other keywords replace those of `scenario`."""
    request = _door.request(SweepRequest, file, given)
    return _door.table(SweepTask(request, StyleOptions(), "json"), SweepResult)


@_door.taking(LineRequest, Overrides)
def line(file: ScenarioFile = None, /, **given: Unpack[fields.Line]) -> LineResult:
    """Masts along a track, in both directions. Other keywords replace those of `scenario`."""
    request = _door.request(LineRequest, file, given)
    return _door.table(LineTask(request, StyleOptions(), "json"), LineResult)
