"""A request to /simulate as a run of the core, and its tally as a result."""

from dataclasses import replace
from typing import Any

import numpy as np

from paharq_core import Performance, SpeedSpread, __version__
from paharq_core.link import FIGURE_NAMES
from paharq_core.montecarlo.simulation import Run
from paharq_core.montecarlo.tally import Tally
from paharq_core.units import METRES_PER_SECOND_PER_KMH, NATS_PER_BIT
from service.evaluation.channel import geometry_of
from service.evaluation.evaluator import answer_one, figure_columns
from service.evaluation.group import Group
from service.evaluation.scenario import Scenarios

_TARGET_MISSED = {
    "code": "target_missed",
    "message": "The trials ran out before target_relative_error was reached. Raise trials.",
}


class SimulatedScenario:
    """Raises ProblemError for a request that cannot be simulated."""

    def __init__(self, request: dict[str, Any]) -> None:
        self._formulas = answer_one("rate" if "initial_rate" in request else "optimize", request)
        group = Group.of_one(request | {"initial_rate": self._formulas["initial_rate"]})
        self._scenarios = Scenarios(group)
        spread = None
        if request.get("speed_std_kmh"):
            spread = SpeedSpread(
                geometry=geometry_of(group),
                mean_mps=request["speed_kmh"] * METRES_PER_SECOND_PER_KMH,
                std_mps=request["speed_std_kmh"] * METRES_PER_SECOND_PER_KMH,
            )
        self.run = Run(
            scheme=request["scheme"],
            snr=10 ** (self._formulas["snr_db"] / 10),
            sigma=self._formulas["sigma"],
            min_rate=self._scenarios.min_rate_nats.item(),
            initial_rate=self._formulas["initial_rate"] * self._scenarios.nats_per_unit,
            trials=request["trials"],
            seed=request["seed"],
            target_relative_error=request.get("target_relative_error"),
            speed_spread=spread,
        )
        if request["decoder"] == "finite_blocklength":
            self.run = replace(self.run, payload_nats=request["payload_bits"] * NATS_PER_BIT)

    @np.errstate(all="ignore")
    def result(self, tally: Tally) -> dict[str, Any]:
        run, formulas, unit = self.run, self._formulas, self._scenarios.nats_per_unit
        estimate = run.estimate(tally)
        figures = Performance(*(np.array([getattr(estimate, n)]) for n in FIGURE_NAMES))
        columns = figure_columns(self._scenarios, figures)
        exact = formulas["average_rate" if formulas["method"] == "exact" else "exact_average_rate"]
        has_formula = run.speed_spread is None and run.payload_nats is None
        stopped_by = None
        if run.is_over(tally):
            stopped_by = "target_relative_error" if run.is_precise_enough(tally) else "trials"
        missed = stopped_by == "trials" and run.target_relative_error is not None
        return {
            **formulas,
            "warnings": [*formulas["warnings"], *([_TARGET_MISSED] if missed else [])],
            **{name: column[0] if column else None for name, column in columns.items()},
            "exact_average_rate": exact if has_formula else None,
            "trials": tally.trials,
            "seed": run.seed,
            "average_rate_std_error": estimate.average_rate_std_error / unit,
            "average_rate_ci_low": estimate.average_rate_ci_low / unit,
            "average_rate_ci_high": estimate.average_rate_ci_high / unit,
            "outage_ci_low": estimate.outage_ci_low,
            "outage_ci_high": estimate.outage_ci_high,
            "stopped_by": stopped_by,
            "paharq_version": __version__,
            "numpy_version": np.__version__,
        }
