"""Turns a request to /line into its *directions*, the downlink and any uplink, and checks them.

The request's `scenario` *block* holds the downlink's fields, and its `uplink` block what differs
from them. Neither has a distance, since each *place* along the track has its own. `answer.Line`
calls `links_of`, and the other modules of this package ask each `LineLink` for its mean SNR at a
distance, the SNR that its targets require, and the rates at a given SNR.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, cast

import numpy as np

from paharq_core.questions import Floats, Mask, real_link, shadowing
from service.evaluation.answers import Answers
from service.evaluation.conversion.budget import Budget
from service.evaluation.evaluator import Evaluation
from service.evaluation.rows.inputs import Inputs
from service.models.budget_fields import PATH_LOSS, BudgetFields
from service.models.choices import Direction
from service.models.line import LineRequest
from service.models.link_fields import LINK
from service.models.overriding import overridden
from service.models.problems import FieldError, ProblemError, invalid_fields
from service.models.protocol_fields import TargetFields
from service.models.requests import WAYS_TO_GIVE, Scenario
from service.models.results import RequiredSnrResult

# The fields that are dropped when a place is answered, since its SNR is then given directly.
_NOT_OF_A_PLACE = {*BudgetFields.model_fields, *TargetFields.model_fields, "noise_figure_db"}
# More shadowing spreads a late handover's dip over at least a sixteenth of the way between masts.
_SHARP_BELOW_DB = 3.0


class LineLink:
    """One direction of a line. Making one raises `ProblemError` if its fields make no link."""

    def __init__(self, name: Direction, fields: dict[str, Any], request: LineRequest) -> None:
        self.name = name
        self.fields = fields
        self.block = "scenario" if name == Direction.DOWNLINK else "uplink"
        self.has_target = not fields.keys().isdisjoint(TargetFields.model_fields)
        self.inputs = Inputs(1, fields)
        with self.errors_in_block():
            at_the_mast = Evaluation(Inputs(1, fields | {"distance_m": 0.0}), None)
            at_the_mast.remarks.raise_error_of(0)
        self.coverage = shadowing.Coverage(
            at_the_mast.values.budget.shadowing_db.item(),
            fields.get("coverage_probability", 0.5),
            request.or_default("handover_margin_db"),
            request.or_default("neighbour_load") if name == Direction.DOWNLINK else 0.0,
        )
        self.target_rate_mbps = at_the_mast.values.in_mbps(
            at_the_mast.values.target_rate_nats
        ).item()
        self.figure = f"{fields['objective']}_mbps"
        self._for_targets = Evaluation(self.inputs, "required_snr") if self.has_target else None

    @contextmanager
    def errors_in_block(self) -> Iterator[None]:
        """Prefixes the fields of any `ProblemError` with their block, as in `uplink.mcs`."""
        try:
            yield
        except ProblemError as error:
            errors = [(f"{self.block}.{field}", message) for field, message in error.errors]
            raise ProblemError(
                error.code, invalid_fields(errors).detail, errors, error.extra
            ) from None

    @cached_property
    def required(self) -> RequiredSnrResult:
        """The result with the SNR that the targets require, which is the same at every place."""
        assert self._for_targets is not None
        with self.errors_in_block():
            return cast(RequiredSnrResult, self._for_targets.answer().only_result())

    def at_distances(self, distance_m: Floats) -> Inputs:
        """The link's fields with a row for each distance, and no margin for the shadowing."""
        fields = {n: value for n, value in self.fields.items() if n != "coverage_probability"}
        return Inputs(distance_m.size, fields | {"distance_m": distance_m})

    def mean_snr_db(self, distance_m: Floats) -> Floats:
        return Budget(self.at_distances(distance_m.ravel())).snr_db.reshape(distance_m.shape)

    @property
    def has_sharp_handover(self) -> bool:
        return self.coverage.shadowing_db < _SHARP_BELOW_DB

    def is_handover_late(self, mean_snr_db: Floats) -> Mask:
        """Whether each place's second mast would serve if there were no shadowing.

        `mean_snr_db` is by place and mast, with the nearest mast first.
        """
        if mean_snr_db.shape[1] < 2:
            return np.zeros(len(mean_snr_db), dtype=np.bool_)
        return mean_snr_db[:, 0] - mean_snr_db[:, 1] <= self.coverage.handover_margin_db

    def evaluation_at(self, snr_db: Floats) -> Evaluation:
        """Unsolved rows that ask for the best rate at each SNR, whatever the rate target."""
        fields = {n: value for n, value in self.fields.items() if n not in _NOT_OF_A_PLACE}
        return Evaluation(Inputs(snr_db.size, fields | {"snr_db": snr_db}), "optimize")

    def delivered(self, answers: Answers, figure: str) -> Floats:
        """Each row's `figure`, or zero where it has no service. Any other error is raised.

        A given initial rate may be answered even if it misses `max_outage`, so that is checked here
        too.
        """
        if (failed := ~answers.remarks.sound & ~answers.remarks.no_service()).any():
            with self.errors_in_block():
                answers.remarks.raise_error_of(int(failed.argmax()))
        is_served = answers.numbers("outage_probability") <= self.fields.get("max_outage", 1)
        return np.where(is_served, answers.numbers(figure), 0.0)

    def seconds_for_targets(self) -> float:
        return self._for_targets.seconds() if self._for_targets else 0.0


def links_of(request: LineRequest) -> list[LineLink]:
    """The downlink, and then the uplink if there is one. Raises `ProblemError` for bad fields."""
    downlink = request.scenario.given()
    errors = [*_faults("scenario", downlink, Direction.DOWNLINK, ("tx_power_dbm", "propagation"))]
    own = request.uplink.stated() if request.uplink else {}
    if request.uplink is not None:
        needs = ("tx_power_dbm", "noise_figure_db", *["fading"] * ("tx_antennas" in downlink))
        errors += _faults("uplink", own, Direction.UPLINK, needs)
    if errors:
        raise invalid_fields(errors)
    links = [LineLink(Direction.DOWNLINK, downlink, request)]
    if request.uplink is not None:
        links.append(LineLink(Direction.UPLINK, _uplink_fields(downlink, own), request))
    return links


_WHY_NEEDED = {
    "tx_power_dbm": "A line works out the SNR from the sender's power. Add it.",
    "propagation": "A line works out the path loss at each place. Add it, such as rma_los.",
    "noise_figure_db": "On the uplink the mast receives. Add its noise figure.",
    "fading": "The uplink has no array, so it cannot have a cdl fading. Add one, such as tdl_c.",
}


def _faults(
    block: str, given: dict[str, Any], direction: Direction, needs: tuple[str, ...]
) -> Iterator[FieldError]:
    """The errors of one block: fields that it lacks, and fields that a line sets by itself."""
    yield from ((f"{block}.{name}", _WHY_NEEDED[name]) for name in needs if name not in given)
    for name in (*WAYS_TO_GIVE[LINK.quantity], *WAYS_TO_GIVE[PATH_LOSS.quantity]):
        if name in given and name != "tx_power_dbm":
            yield (
                f"{block}.{name}",
                "A line works this out for each place. Leave it out, and to choose the places give "
                "positions_m.",
            )
    if given.get("direction", direction) != direction:
        yield (
            f"{block}.direction",
            f"This block is the {direction}. Leave it out: scenario holds the downlink, and uplink "
            "what differs from it.",
        )


def _uplink_fields(downlink: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """The downlink's fields with the two gains swapped, overridden by the uplink's `own`.

    The mast's array and its beam are not inherited, nor is a K factor if the uplink names a fading
    with no direct ray.
    """
    inherited = {n: v for n, v in downlink.items() if n not in ("tx_antennas", "beam")}
    if own.get("fading", real_link.FLAT) not in real_link.FADINGS_WITH_RAY:
        inherited.pop("k_factor_db", None)
    inherited["tx_gain_dbi"] = downlink.get("rx_gain_dbi", 0.0)
    inherited["rx_gain_dbi"] = downlink.get("tx_gain_dbi", 0.0)
    return overridden(Scenario, inherited, own | {"direction": Direction.UPLINK})
