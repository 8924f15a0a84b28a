"""The replies for one *scenario*, which is the inputs for one radio link, and for an error.

`Reply` is also the base of the replies in other modules. The docstrings of the classes and the
descriptions of their fields appear in the OpenAPI spec. The marks `Unit` and `Label` say how plots,
reports and the web page name a number.

A packet is sent in *round 1*, and a *round 2* may follow if that is not decoded. The *scheme* is
the rule for it. The *link* is the signal level that the caller gave.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from service.models import display
from service.models.choices import Method, RateUnit, Scheme
from service.models.declarations import declared, tidy_schema
from service.models.marks import (
    Label,
    Unit,
)
from service.models.value_types import RATE_UNIT, Number

if TYPE_CHECKING:
    import pandas

DB = Unit("dB")
DBM = Unit("dBm")
MBPS = Unit("Mbit/s")
RATE = Unit(RATE_UNIT)
_LINKS_AVERAGE_RATE = Label("average rate of the link")
_LINKS_THROUGHPUT = Label("throughput of the link")


class Reply(BaseModel):
    """The base of every reply. A field with a default is sent only where it applies."""

    model_config = ConfigDict(use_enum_values=True, defer_build=True, json_schema_extra=tidy_schema)

    def to_dataframe(self) -> "pandas.DataFrame":
        """Its table, or else itself as one row. This needs pandas."""
        return display.as_dataframe(self)

    def __str__(self) -> str:
        return display.as_text(self)

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        return ((name, value) for name, value in super().__repr_args__() if value is not None)

    def _repr_html_(self) -> str:
        return display.as_html(self)


class ResultWarning(Reply):
    """Something to know about an answer, and what to do about it."""

    code: str = Field(description="A stable name, such as no_delay_limit or unused_field.")
    message: str = Field(description="What is the matter and what to do.")


class SigmaResult(Reply):
    """The prediction error, and the geometry that would make it zero."""

    sigma: float = Field(description="Prediction error σ (no unit), with any NMSE floor.")
    correlation: float = Field(description="Correlation of the two channels, without the floor.")
    mismatch_wavelengths: Annotated[float | None, Unit("wavelengths")] = Field(
        description="Spatial mismatch, in wavelengths."
    )
    mismatch_m: Annotated[float | None, Unit("m")] = Field(
        description="Spatial mismatch, in metres."
    )
    wavelength_m: Annotated[float, Unit("m")] = Field(description="Wavelength, in metres.")
    doppler_hz: Annotated[float | None, Unit("Hz")] = Field(
        description="Largest Doppler shift, in Hz; needs a speed."
    )
    matched_speed_kmh: Annotated[float, Unit("km/h")] = Field(
        description="The speed with no mismatch, in km/h."
    )
    matched_delay_ms: Annotated[float | None, Unit("ms")] = Field(
        description="The feedback delay with no mismatch, in ms; needs a speed that is not zero."
    )
    matched_separation_m: Annotated[float | None, Unit("m")] = Field(
        description="The antenna separation with no mismatch, in metres; needs a speed."
    )
    warnings: list[ResultWarning] = Field(description="Empty for an ordinary request.")


class Result(Reply):
    """The answer for one scenario. A number that does not apply is null or absent."""

    scheme: Scheme = Field(description="The transmission scheme.")
    method: Method = Field(description="How average_rate was found.")
    rate_unit: RateUnit = Field(description="Unit of every rate.")
    snr_db: Annotated[float, DB] = Field(
        description="Mean SNR of this answer, in dB: the required one, if that was asked for."
    )
    sigma: Annotated[float, Label("prediction error σ")] = Field(
        description="Prediction error σ (no unit), with any NMSE floor. With an array, it is the "
        "error of the estimate by which the beam is aimed."
    )
    min_rate: Annotated[float, RATE] = Field(
        description="The delay limit, in rate_unit; 0 for none."
    )
    initial_rate: Annotated[float, RATE] = Field(description="Rate of round 1, in rate_unit.")
    average_rate: Annotated[float, RATE] = Field(
        description="Mean over packets of the final rate, 0 for a lost one, in rate_unit."
    )
    throughput: Annotated[float | None, RATE] = Field(
        description="Information delivered per channel use spent, in rate_unit. "
        "Null for the variable-length schemes without a delay limit."
    )
    outage_probability: Annotated[float, Label(on_page="Packet loss")] = Field(
        description="Share of packets that are never decoded."
    )
    first_round_success_probability: Annotated[float, Label(on_page="Decoded in round 1")] = Field(
        description="Share decoded in round 1."
    )
    retransmission_probability: Annotated[float, Label(on_page="Sent a second round")] = Field(
        description="Share that gets a second round."
    )
    average_rate_mbps: Annotated[float | None, MBPS] = Field(
        description="The average rate, in Mbit/s; needs bandwidth_mhz."
    )
    throughput_mbps: Annotated[float | None, MBPS] = Field(
        description="The throughput, in Mbit/s; needs bandwidth_mhz."
    )
    mean_channel_uses: float | None = Field(
        description="Channel uses per packet, on average; needs payload_bits. "
        "For diversity it counts both resources, where the delay limit counts one."
    )
    exact_average_rate: Annotated[float | None, RATE] = Field(
        description="The exact value beside an approximated or simulated one, in rate_unit."
    )
    warnings: list[ResultWarning] = Field(description="Empty for an ordinary request.")
    mcs: int | None = Field(default=None, description="The MCS index to set; with a 5G modem.")
    modulation: str | None = Field(
        default=None, description="QPSK, 16QAM, 64QAM or 256QAM; with a 5G modem."
    )
    code_rate: float | None = Field(
        default=None, description="Code rate of round 1 (no unit); with a 5G modem."
    )
    worst_speed_kmh: Annotated[float | None, Unit("km/h")] = Field(
        default=None, description="The speed of this answer, in km/h; with max_speed_kmh."
    )
    path_loss_db: Annotated[float | None, DB] = Field(
        default=None, description="Path loss, in dB; with tx_power_dbm."
    )
    rx_power_dbm: Annotated[float | None, DBM] = Field(
        default=None,
        description="Mean received power, less any shadowing margin, in dBm; with tx_power_dbm.",
    )
    worst_latency_ms: Annotated[float | None, Unit("ms")] = Field(
        default=None,
        description="The longest that a packet can take, in ms; with max_latency_ms.",
    )
    shadowing_margin_db: Annotated[float | None, DB] = Field(
        default=None,
        description="What the budget loses to the shadowing, in dB; with coverage_probability.",
    )
    beam_gain_db: Annotated[float | None, DB] = Field(
        default=None,
        description="The beam's mean gain over one element, at one receive antenna, in dB; with "
        "tx_antennas.",
    )
    max_sounding_period_ms: Annotated[float | None, Unit("ms")] = Field(
        default=None,
        description="How often a predictor antenna must sound, in ms; with a predicted beam on a "
        "moving vehicle. For a range of speeds, it is that of the highest.",
    )


class PlanRow(Reply):
    """What to do after a first round of one quality."""

    first_round_snr_db: Annotated[float, DB] = Field(
        description="The SNR at which a flat channel would have carried what round 1 did, in dB."
    )
    second_round_length: float = Field(description="In lengths of round 1; 0 for none.")
    final_rate: Annotated[float, RATE] = Field(
        description="The payload over the channel uses of both rounds, in rate_unit."
    )
    success_probability: float = Field(description="The chance that round 2 decodes the packet.")
    feedback_word: int | None = Field(
        default=None, description="What the vehicle answers, where 0 is stop; with feedback_bits."
    )
    second_round_channel_uses: float | None = Field(
        default=None, description="The length of round 2 in channel uses; with payload_bits."
    )


class PlanResult(Result):
    """An answer with its rule for round 2."""

    plan: list[PlanRow] = Field(
        description="In rising order. Interpolate linearly; the end rows hold beyond the table. "
        "With a 5G modem, round 2 starts at redundancy version 2."
    )


class RequiredSnrResult(Result):
    """The answer at the least SNR that meets the targets."""

    required_snr_db: Annotated[float, DB] = Field(
        description="The least SNR that meets the targets, in dB."
    )
    margin_db: Annotated[float | None, DB] = Field(
        description="The link's SNR above the required one, in dB; needs a link."
    )
    required_rx_power_dbm: Annotated[float | None, DBM] = Field(
        description="The least received power, in dBm; needs noise_figure_db and bandwidth_mhz."
    )
    link_snr_db: Annotated[float | None, DB, Label("SNR of the link")] = Field(
        default=None, description="The link's own SNR, in dB; with a link."
    )
    max_path_loss_db: Annotated[float | None, DB] = Field(
        default=None, description="The path loss that leaves no margin, in dB; with tx_power_dbm."
    )
    max_distance_m: Annotated[float | None, Unit("m"), Label("range of a lone mast")] = Field(
        default=None,
        description="The range of a lone mast in this direction, in m; with tx_power_dbm and "
        "propagation. It is 0 if the targets are missed even at the foot of the mast.",
    )


def _of_the_link(rate: str, unit: str) -> Any:
    """An optional field for a rate at the SNR that the caller gave, and not at the required one."""
    return Field(
        default=None,
        description=f"The {rate} that the link delivers at its own SNR, in {unit}; with a link. "
        "It is 0 if the link cannot meet max_outage.",
    )


class RowResult(RequiredSnrResult):
    """Every figure that a row of a table can have.

    Under a target, a log's rows would all show the same rates, those at the required SNR. So they
    also get what their own link delivers. A single request has /optimize for that.
    """

    link_average_rate: Annotated[float | None, RATE, _LINKS_AVERAGE_RATE] = _of_the_link(
        "average rate", "rate_unit"
    )
    link_throughput: Annotated[float | None, RATE, _LINKS_THROUGHPUT] = _of_the_link(
        "throughput", "rate_unit"
    )
    link_average_rate_mbps: Annotated[float | None, MBPS, _LINKS_AVERAGE_RATE] = _of_the_link(
        "average rate", "Mbit/s"
    )
    link_throughput_mbps: Annotated[float | None, MBPS, _LINKS_THROUGHPUT] = _of_the_link(
        "throughput", "Mbit/s"
    )


def numbers_of(model: type[BaseModel]) -> list[str]:
    """The names of a model's numeric fields."""
    return [name for name, field in declared(model).items() if isinstance(field.kind, Number)]


RESULT_FIELDS = declared(RowResult)
ROW_NUMBERS = numbers_of(RowResult)
"""The names of the numbers that a row of a batch's or a sweep's reply can have."""
RATES = ("average_rate", "throughput", "average_rate_mbps", "throughput_mbps")
LINK_RATES = tuple(f"link_{name}" for name in RATES)
"""Where `RATES` are those at the required SNR, these are the rates at the link's own SNR."""


class FieldProblem(Reply):
    """What is wrong with one field."""

    field: str = Field(description="The field, with dots for nesting.")
    message: str = Field(description="What is wrong, and how to mend it.")


class Refusal(Reply):
    """Why there is no answer."""

    code: str = Field(description="A stable name, such as invalid_request or infeasible.")
    detail: str = Field(description="What is wrong, and how to mend it.")
    errors: list[FieldProblem] = Field(description="The same, field by field.")
    least_outage_probability: float | None = Field(
        default=None,
        description="With infeasible: the least share of lost packets that can be reached.",
    )
    best_rate: float | None = Field(
        default=None,
        description="With infeasible: the objective at the end of the SNR range, in rate_unit.",
    )


class Problem(Refusal):
    """An error, as RFC 9457 problem details."""

    type: str = Field(description="A URI for the code.")
    title: str = Field(description="The code in words.")
    status: int = Field(description="The HTTP status.")


class Health(Reply):
    """The service is alive, or ready."""

    status: str = Field(description="Always ok.")
    version: str = Field(description="The version of the package.")
