"""Answers /compare: is a predictor antenna worth it, against other ways to equip the vehicle?

A *predictor* is an antenna ahead of the receiving one, which measures the channel that the latter
will meet. Its three *rivals* have none: ordinary HARQ, better feedback, and better feedback with
the extra antennas used to receive. Each of these four *vehicles* becomes one or more rows for the
evaluator, and an *option* in the reply. They are ranked by one *figure*, a rate or the required
SNR, and `verdict` words the outcome. The route, the command, the report and `paharq` all come here.
"""

from typing import Any, NamedTuple

import numpy as np

from service.evaluation.answers import Answers, Row
from service.evaluation.checks import rules
from service.evaluation.conversion import links
from service.evaluation.conversion.channel import KMH, geometry_of, top_speed_kmh
from service.evaluation.evaluator import Evaluation
from service.evaluation.operations import verdict
from service.evaluation.rows.inputs import EVERYWHERE, Inputs, Question
from service.evaluation.rows.remarks import gist
from service.evaluation.solving.solver import is_within_limit
from service.evaluation.wording import unused
from service.models.channel_fields import CHANNEL
from service.models.choices import Beam
from service.models.comparison import ComparedOption, CompareRequest, CompareResult, Vehicle
from service.models.problems import ProblemError, invalid, problem
from service.models.requests import alternatives
from service.models.results import Refusal, ResultWarning

_SEPARATIONS = alternatives("separation_m")
# Values this close, as a share or in dB, count as equal, so that numerical noise picks no winner.
_SAME = 1e-4


class _Arrangement(NamedTuple):
    """One row to evaluate. If the mast has an array, each rival has a row for each of two beams."""

    vehicle: Vehicle
    antennas: int
    fields: dict[str, Any]


class Comparison:
    """A checked request to /compare. It is not solved until `answer`.

    Making one raises `ProblemError` if the request cannot be compared.
    """

    def __init__(self, request: CompareRequest) -> None:
        self._inputs = inputs = Inputs.of(request)
        self._fields = request.given() | {"scheme": "pa_harq_optimal", "method": "exact"}
        self._has_array = bool(links.has_array(inputs))
        if not (inputs.speed_kmh.given | inputs.max_speed_kmh.given):
            raise invalid(
                inputs.way_in(0, CHANNEL.quantity) or "speed_kmh",
                "A comparison moves the antennas, so the channel must be given by a speed. Give "
                "speed_kmh or max_speed_kmh, and no sigma, correlation or mismatch_wavelengths.",
            )
        self._question: Question = "required_snr" if rules.asks_for_snr(inputs) else "optimize"
        as_asked = Evaluation(Inputs(1, self._fields), self._question)
        as_asked.remarks.raise_error_of(0)
        self.geometry = geometry_of(inputs, as_asked.well_formed)
        self._needed_m = self.geometry.matched_separation_m(top_speed_kmh(inputs) * KMH).item()
        self._rows = self._arrangements()
        self._evaluation = Evaluation(
            _as_inputs([row.fields for row in self._rows]), self._question
        )
        self._evaluation.needed = {"max_outage", "objective"}  # they rank even ordinary HARQ
        self.figure = "required_snr_db"
        if self._question == "optimize":
            self.figure = inputs.objective.choice(0) + "_mbps" * bool(inputs.bandwidth_mhz.given)

    def _arrangements(self) -> list[_Arrangement]:
        """The rivals' rows, and then the predictor's.

        With an array, a last row tries a longer separation if the given one is too short for the
        speed.
        """
        antennas = self._fields.get("rx_antennas", 1)
        all_of_them = antennas + 1 if self._has_array else 2 * antennas
        feedback = _without(self._fields, *_SEPARATIONS, "nmse_floor_db")
        if not self._has_array:
            feedback["separation_m"] = 0.0
        ordinary = _without(feedback, "feedback_bits") | {"scheme": "fixed_harq"}
        rivals = [
            _Arrangement(Vehicle.ORDINARY, antennas, ordinary),
            _Arrangement(Vehicle.FEEDBACK, antennas, feedback),
            _Arrangement(Vehicle.COMBINED, all_of_them, feedback | {"rx_antennas": all_of_them}),
        ]
        if not self._has_array:
            return [*rivals, _Arrangement(Vehicle.PREDICTOR, all_of_them, self._fields)]
        predicted = self._fields | {"beam": Beam.PREDICTED}
        rows = [
            rival._replace(fields=rival.fields | {"beam": beam})
            for rival in rivals
            for beam in (Beam.LONG_TERM, Beam.MEASURED)
        ]
        rows.append(_Arrangement(Vehicle.PREDICTOR, all_of_them, predicted))
        if self._needed_m > np.asarray(self.geometry.separation_m).item() * (1 + _SAME):
            # A predictor that is only too short must not be taken for a useless one.
            longer = _without(predicted, *_SEPARATIONS)
            longer["separation_m"] = verdict.rounded_up(self._needed_m)
            rows.append(_Arrangement(Vehicle.PREDICTOR, all_of_them, longer))
        return rows

    def predictor_inputs(self) -> Inputs:
        return Inputs(1, next(row for row in self._rows if row.vehicle == Vehicle.PREDICTOR).fields)

    def seconds(self) -> float:
        return self._evaluation.seconds()

    def answer(self) -> tuple[CompareResult, Answers]:
        """The reply, and the answers of all its rows."""
        answers = self._evaluation.answer()
        span = range(len(self._rows))
        no_service = answers.remarks.no_service()
        errors = answers.remarks.errors(span)
        for row, error in errors.items():
            # With such an error a vehicle might well be the best, so there could be no verdict.
            if not no_service[row] and self._rows[row].vehicle != Vehicle.ORDINARY:
                raise error
        found = list(map(_option, self._rows, answers.rows(span), map(errors.get, span)))
        if (max_outage := self._fields.get("max_outage")) is not None:
            found = [_held_to_limit(option, max_outage) for option in found]
        predictor, *longer = (each for each in found if each.option == Vehicle.PREDICTOR)
        rivals = [self._best([o for o in found if o.option == v]) for v in [*Vehicle][:-1]]
        options = [*rivals, predictor]
        rival = self._best(rivals)
        best = self._best(options)
        judge = verdict.Judge(self.figure, rival, self._needed_m)
        result = CompareResult(
            verdict=judge.verdict(predictor, *longer),
            is_worth_it=judge.is_worth_it(predictor),
            best=None if best.error else best.option,
            figure=self.figure,
            options=options,
            warnings=self._warnings(options),
            **({"needed_separation_m": self._needed_m} if self._has_array else {}),
        )
        return result, answers

    def _best(self, options: list[ComparedOption]) -> ComparedOption:
        """The best option, or the first of equals. If all failed, the one with the least outage."""
        if not (answered := [option for option in options if option.error is None]):
            return min(options, key=lambda o: (o.error and o.error.least_outage_probability) or 1)
        return next(
            option
            for option in answered
            if all(verdict.lead(self.figure, other, option) <= _SAME for other in answered)
        )

    def _warnings(self, options: list[ComparedOption]) -> list[ResultWarning]:
        """The warnings of all options, each once, in the words of the last option that has it."""
        chosen = [self._inputs.scheme, self._inputs.method, self._inputs.beam]
        idle = unused.where(EVERYWHERE, chosen, "in a comparison, where each option has its own")
        found = [ResultWarning(**advice.warning(0)) for advice in idle]
        found += [warning for option in options for warning in option.warnings or ()]
        return list({gist(warning.message): warning for warning in found}.values())


def answer_comparison(request: CompareRequest) -> CompareResult:
    """Raises ProblemError if the request has no answer."""
    return Comparison(request).answer()[0]


def _without(fields: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if name not in names}


def _as_inputs(rows: list[dict[str, Any]]) -> Inputs:
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: [row.get(name) for row in rows] for name in names}
    return Inputs(
        len(rows),
        {
            name: np.array(cells, object if any(isinstance(c, str) for c in cells) else np.float64)
            for name, cells in columns.items()
        },
    )


def _option(arrangement: _Arrangement, figures: Row, error: ProblemError | None) -> ComparedOption:
    """One row's answer or error as an option of the reply, with None in place of NaN."""
    own: dict[str, Any] = {"option": arrangement.vehicle, "antennas": arrangement.antennas}
    if "beam" in arrangement.fields:
        own["beam"] = arrangement.fields["beam"]
    if error is not None:
        return ComparedOption(**own, error=Refusal(**error.summary()))
    if arrangement.vehicle != Vehicle.PREDICTOR:
        # This warning advises an error floor for the prediction, which the rivals do not have.
        figures["warnings"] = [w for w in figures["warnings"] if w["code"] != "fragile_prediction"]
    return ComparedOption(**own | {n: None if v != v else v for n, v in figures.items()})


def _held_to_limit(option: ComparedOption, max_outage: float) -> ComparedOption:
    """The option, with an error added if its outage exceeds `max_outage`.

    Ordinary HARQ is answered at a given MCS whatever it loses, and may so miss the goal.
    """
    if option.error or is_within_limit(np.array(option.outage_probability), max_outage):
        return option
    missed = problem(
        "infeasible",
        "max_outage",
        f"Is missed: at the given initial rate, the outage is {option.outage_probability:.6g}. "
        "Lower mcs or initial_rate, or leave it out to have the best one found.",
        least_outage_probability=option.outage_probability,
    )
    return option.model_copy(update={"error": Refusal(**missed.summary())})
