"""Turns a request to /simulate into a Monte Carlo run of the core, and its tally into a result.

A *run* says what to simulate and when to stop, and a *tally* sums up the packets simulated so far.
The request is first answered by the formulas, which settle the initial rate and give the exact
average rate to compare with. `service.jobs` does the run in chunks, and `paharq` calls
`simulate_here`.
"""

import math
import secrets
from typing import Any

import numpy as np

from paharq_core import Performance, SpeedSpread, __version__
from paharq_core.questions import PERFORMANCE_NAMES, Run, Simulation, Tally, units
from service.evaluation.answers import performance_results
from service.evaluation.conversion.channel import KMH, geometry_of
from service.evaluation.evaluator import Evaluation
from service.evaluation.rows.inputs import Inputs
from service.models.choices import Decoder, Method
from service.models.jobs import SimulationResult
from service.models.protocol_fields import MAX_SEED
from service.models.requests import SimulateRequest
from service.models.results import ResultWarning

_TARGET_MISSED = ResultWarning(
    code="target_missed",
    message="The trials ran out before target_relative_error was reached. Raise trials.",
)


class SimulatedScenario:
    """A request that is ready to be simulated, as `run`. It must have its seed: see `seeded`.

    Making one solves the formulas, and raises `ProblemError` if the request cannot be simulated.
    """

    def __init__(self, request: SimulateRequest) -> None:
        assert request.seed is not None
        evaluation = Evaluation(Inputs.of(request), "optimize")
        self._formulas, scenario = evaluation.answer_alone()
        self._values = values = evaluation.values
        spread = payload_nats = None
        if request.speed_std_kmh and request.speed_kmh is not None:
            spread = SpeedSpread(
                geometry=geometry_of(values.inputs, evaluation.remarks.sound),
                mean_mps=request.speed_kmh * KMH,
                std_mps=request.speed_std_kmh * KMH,
            )
        if request.decoder == Decoder.FINITE_BLOCKLENGTH and request.payload_bits:
            payload_nats = request.payload_bits * units.NATS_PER_BIT
        self.run = Run.of(
            scenario,
            trials=request.trials,
            seed=request.seed,
            target_relative_error=request.target_relative_error,
            payload_nats=payload_nats,
            speed_spread=spread,
        )

    @np.errstate(all="ignore")
    def result(self, tally: Tally) -> SimulationResult:
        """The result so far, in the caller's units. Its `stopped_by` is None until the run ends."""
        run = self.run
        formulas = self._formulas
        unit = self._values.nats_per_unit.item()
        estimate = run.estimate(tally)
        performance = Performance(*(np.array([getattr(estimate, n)]) for n in PERFORMANCE_NAMES))
        found: dict[str, Any] = formulas.model_dump(exclude_unset=True)
        for name, column in performance_results(self._values, performance).items():
            found[name] = None if math.isnan(column.item()) else column.item()
        is_exact = formulas.method == Method.EXACT
        exact = formulas.average_rate if is_exact else formulas.exact_average_rate
        has_formula = run.speed_spread is None and run.payload_nats is None
        stopped_by = None
        if run.is_over(tally):
            stopped_by = "target_relative_error" if run.is_precise_enough(tally) else "trials"
        missed = stopped_by == "trials" and run.target_relative_error is not None
        found.update(
            warnings=[*formulas.warnings, *([_TARGET_MISSED] if missed else [])],
            exact_average_rate=exact if has_formula else None,
        )
        return SimulationResult(
            **found,
            trials=tally.trials,
            seed=run.seed,
            average_rate_std_error=estimate.average_rate_std_error / unit,
            average_rate_ci_low=estimate.average_rate_ci_low / unit,
            average_rate_ci_high=estimate.average_rate_ci_high / unit,
            outage_ci_low=estimate.outage_ci_low,
            outage_ci_high=estimate.outage_ci_high,
            stopped_by=stopped_by,
            paharq_version=__version__,
            numpy_version=np.__version__,
        )


def seeded(request: SimulateRequest) -> SimulateRequest:
    """A copy of the request, with a random seed if it has none."""
    drawn = {"seed": secrets.randbelow(MAX_SEED + 1)} if request.seed is None else {}
    return request.model_copy(update=drawn)


def simulate_here(request: SimulateRequest) -> SimulationResult:
    """Run a whole simulation in this process, with no job and no pool."""
    scenario = SimulatedScenario(seeded(request))
    return scenario.result(Simulation(scenario.run).to_the_end())
