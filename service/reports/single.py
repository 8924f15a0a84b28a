"""Builds the report of one scenario, with plots of how its answer changes around it.

/rate, /optimize and /required-snr, and the commands of those names, call a `ReportTask`. Its
`question` says which of the three is asked. Each plot is a *sweep*, which answers the scenario at
many values of one field: the distance, the speed or the SNR. A last plot may show the *plan*, the
rule for the length of a packet's second round.

The *mismatch* is how far the receiving antenna misses the spot that the predictor antenna ahead of
it measured. It is zero at the *matched speed*.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from paharq_core.questions import SCHEMES, SNR_RANGE_DB
from service.evaluation.answers import Answers
from service.evaluation.conversion.channel import KMH, geometry_of
from service.evaluation.evaluator import Evaluation
from service.evaluation.operations.plan import plan_rows
from service.evaluation.rows.inputs import Inputs, Question
from service.formats.output import Chart, Report, Section
from service.models import words
from service.models.budget_fields import BudgetFields
from service.models.protocol_fields import TargetFields
from service.models.requests import ScenarioFields, alternatives
from service.models.results import Result
from service.models.table_requests import SweepRequest
from service.reports.budget import IN_THE_BUDGET, budget_section
from service.reports.conclusion import in_short, in_short_of_need
from service.reports.plan import plan_parts
from service.reports.sections import assumptions, inputs_section, with_unit
from service.tables.charts import main_result, sweep_chart
from service.tables.sweep import read_sweep

# The plots compare with ordinary HARQ, whose second round is as long as its first.
_BENCHMARK = "fixed_harq"
_QUESTIONS = {
    "rate": "What the link delivers at a given initial rate",
    "optimize": "What the link delivers at its best initial rate",
    "required_snr": "What SNR the link needs",
}
_POINTS = 21
# The plot over SNR reaches this far to each side of the answer.
_SNR_SPAN_DB = 10
# The plot over speed has more points on each side of the matched speed, so that the narrow peak or
# dip there shows. These are their mismatches, in wavelengths.
_NEAR_MATCH = np.array([0.02, 0.06, 0.12, 0.2, 0.3, 0.4, 0.6])
# The sweeps take about this many times as long as the answer alone.
_PLOTS_COST = 30
_DRAWING_SECONDS = 0.5


@dataclass(frozen=True)
class ReportTask:
    """The whole work for one report, in a form that can be sent to a worker process."""

    question: Question
    request: ScenarioFields
    title: str | None

    def __call__(self) -> bytes:
        """The HTML page. Raises ProblemError if the request has no answer."""
        from service.formats.report import render  # Matplotlib is slow to import

        return render(self._report())

    def seconds(self) -> float:
        """About how long a call will take, which decides where it is run."""
        return _DRAWING_SECONDS + _PLOTS_COST * Evaluation.of(self.request, self.question).seconds()

    def _report(self) -> Report:
        evaluation = Evaluation(Inputs.of(self.request), self.question, with_link_rates=True)
        answers = evaluation.answer()
        result = answers.only_result()
        objective = answers.inputs.objective.choice(0)
        found = result.model_dump(exclude_none=True)
        unit = result.rate_unit
        # The report quotes the rate that is the objective, in Mbit/s if the result has that.
        rate = f"{objective}_mbps" if f"{objective}_mbps" in found else objective
        rate = rate if rate in found else "average_rate"
        lines = [
            [words.capitalised(words.phrase(name)), with_unit(name, value, unit), name]
            for name, value in found.items()
            if name not in ("warnings", "scheme", "method", "rate_unit", *IN_THE_BUDGET)
        ]
        plan = plan_rows(answers.values, evaluation.as_answered(answers))
        plan_sections, plan_charts = plan_parts(plan, has_5g_modem=result.mcs is not None)
        # The last sweep is shown first, since it is over what the caller is likeliest to change:
        # the distance, or the speed.
        sweeps = [*self._sweeps(answers, result, rate)][::-1]
        needs_snr = self.question == "required_snr"
        link = answers.inputs.direction.choice(0)
        heading = "Answer, at the required SNR" if needs_snr else "Answer"
        if needs_snr:
            own_rate = answers.numbers(f"link_{rate}").item()
            conclusion, headline = in_short_of_need(self.request, result, rate, own_rate)
        else:
            conclusion, headline = in_short(self.request, result, rate)
        return Report(
            title=self.title or f"{(link or 'link').capitalize()} report",
            subtitle=f"{_QUESTIONS[self.question]}, with {SCHEMES[result.scheme].title}",
            conclusion=conclusion,
            headline=headline,
            warnings=found["warnings"],
            charts=[*(_drawn(sweep, point) for sweep, point in sweeps), *plan_charts],
            sections=[
                budget_section(answers, 0),
                Section(heading, ["Result", "Value", "Field"], lines),
                *plan_sections,
            ],
            assumptions=assumptions(answers.inputs),
            inputs=[inputs_section(self.request, answers.inputs, answers.asks_snr)],
        )

    def _sweeps(
        self, answers: Answers, result: Result, rate: str
    ) -> Iterator[tuple[dict[str, Any], tuple[float, float]]]:
        """Requests for /sweep, each with the place of this answer on its plot.

        The first is over the SNR. One over speed follows if the vehicle moves. One over distance
        comes last if there is a transmit power, and a distance or a range.
        """
        fields = self.request.stated()
        has_margin = getattr(result, "margin_db", None) is not None
        y = "margin_db" if has_margin else main_result(answers)
        speed = (
            result.worst_speed_kmh
            if result.worst_speed_kmh is not None
            else fields.get("speed_kmh")
        )
        top = max(fields.get("max_speed_kmh", 0), 1.25 * abs(speed or 0))
        bottom = fields.pop("min_speed_kmh", 0.0)
        # The sweeps replace a range of speeds by its worst speed.
        if fields.pop("max_speed_kmh", None) is not None:
            fields["speed_kmh"] = speed
            top = self.request.stated()["max_speed_kmh"]
        here = answers.numbers(y).item()

        # The sweep sets the SNR itself, so the fields that would give or ask for one are dropped.
        link = {*alternatives("snr_db"), *BudgetFields.model_fields, *TargetFields.model_fields}
        snrs = np.clip(result.snr_db + np.linspace(-1, 1, _POINTS) * _SNR_SPAN_DB, *SNR_RANGE_DB)
        on_snr = {name: value for name, value in fields.items() if name not in link}
        yield _sweep(on_snr, "snr_db", snrs, rate), (result.snr_db, getattr(result, rate))
        if speed is not None and top > bottom:
            geometry = geometry_of(answers.inputs, answers.well_formed)
            # This change of speed, in km/h, changes the mismatch by one wavelength.
            step = (geometry.wavelength_m / np.asarray(geometry.feedback_delay_s)).item() / KMH
            near = (
                geometry.matched_speed_mps.item() / KMH + step * np.r_[-_NEAR_MATCH, 0, _NEAR_MATCH]
            )
            speeds = np.r_[
                np.linspace(bottom, min(top, 10_000), _POINTS),
                abs(speed),
                near[(near > bottom) & (near < top)],
            ]
            yield _sweep(fields, "speed_kmh", speeds, y), (abs(speed), here)
        distance = fields.get("distance_m")
        reach = getattr(result, "max_distance_m", None)
        if "tx_power_dbm" in fields and (farthest := 1.5 * max(distance or 0, reach or 0)):
            on_path = {name: value for name, value in fields.items() if name != "path_loss_db"}
            y = "margin_db" if self.question == "required_snr" else y
            point = (distance, answers.numbers(y).item()) if distance else (reach or 0.0, 0.0)
            yield _sweep(on_path, "distance_m", np.linspace(0, farthest, 2 * _POINTS)[1:], y), point


def _sweep(scenario: dict[str, Any], x: str, values: Any, y: str) -> dict[str, Any]:
    """A request for /sweep of `y` over `x`, with ordinary HARQ beside any other scheme."""
    series: list[dict[str, Any]] = [{}]
    if scenario.get("scheme") != _BENCHMARK:
        series.append({"scheme": _BENCHMARK, "method": "exact"})
        series[1]["label"] = SCHEMES[_BENCHMARK].title
    axis = {"field": x, "values": np.unique(values).tolist()}
    return {"scenario": scenario, "x": axis, "y": y, "series": series}


def _drawn(request: dict[str, Any], point: tuple[float, float]) -> Chart:
    """Answers a request for /sweep, and gives its chart with `point` marked."""
    sweep = read_sweep(SweepRequest.model_validate(request))
    return sweep_chart(sweep, sweep.table.evaluation().answer())._replace(point=point)
