"""The replies, as the spec describes them. The evaluator fills them in as plain dicts."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field, create_model

from service.models.fields import MethodName, RateUnit, SchemeName


class Reply(BaseModel):
    model_config = ConfigDict(defer_build=True)


class ResultWarning(Reply):
    """Something to know about an answer, and what to do about it."""

    code: str = Field(description="A stable name, such as no_delay_limit or unused_field.")
    message: str = Field(description="What is the matter and what to do.")


class SigmaResult(Reply):
    """The prediction error, and the geometry that would make it zero."""

    sigma: float = Field(description="Prediction error σ (no unit), with any NMSE floor.")
    correlation: float = Field(description="Correlation of the two channels, without the floor.")
    mismatch_wavelengths: float | None = Field(description="Spatial mismatch, in wavelengths.")
    mismatch_m: float | None = Field(description="Spatial mismatch, in metres.")
    wavelength_m: float = Field(description="Wavelength, in metres.")
    doppler_hz: float | None = Field(description="Largest Doppler shift, in Hz; needs a speed.")
    matched_speed_kmh: float = Field(description="The speed with no mismatch, in km/h.")
    matched_delay_ms: float | None = Field(
        description="The feedback delay with no mismatch, in ms; needs a speed that is not zero."
    )
    matched_separation_m: float | None = Field(
        description="The antenna separation with no mismatch, in metres; needs a speed."
    )
    warnings: list[ResultWarning] = Field(description="Empty for an ordinary request.")


class Result(Reply):
    """The figures of one scenario. A figure that does not apply is null."""

    scheme: SchemeName = Field(description="The transmission scheme.")  # type: ignore[valid-type]
    method: MethodName = Field(description="How average_rate was found.")  # type: ignore[valid-type]
    rate_unit: RateUnit = Field(description="Unit of every rate.")  # type: ignore[valid-type]
    snr_db: float = Field(
        description="Mean SNR of these figures, in dB: the required one, if that was asked for."
    )
    sigma: float = Field(description="Prediction error σ (no unit), with any NMSE floor.")
    min_rate: float = Field(description="The delay limit, in rate_unit; 0 for none.")
    initial_rate: float = Field(description="Rate of round 1, in rate_unit.")
    average_rate: float = Field(
        description="Mean over packets of the final rate, 0 for a lost one, in rate_unit."
    )
    throughput: float | None = Field(
        description="Information delivered per channel use spent, in rate_unit. "
        "Null for the variable-length schemes without a delay limit."
    )
    outage_probability: float = Field(description="Share of packets that are never decoded.")
    first_round_success_probability: float = Field(description="Share decoded in round 1.")
    retransmission_probability: float = Field(description="Share that gets a second round.")
    average_rate_mbps: float | None = Field(description="In Mbit/s; needs bandwidth_mhz.")
    throughput_mbps: float | None = Field(description="In Mbit/s; needs bandwidth_mhz.")
    mean_channel_uses: float | None = Field(
        description="Channel uses per packet, on average; needs payload_bits. "
        "For diversity it counts both resources, where the delay limit counts one."
    )
    exact_average_rate: float | None = Field(
        description="The exact value beside an approximated or simulated one, in rate_unit."
    )
    warnings: list[ResultWarning] = Field(description="Empty for an ordinary request.")


class RequiredSnrResult(Result):
    """The figures at the least SNR that meets the targets."""

    required_snr_db: float = Field(description="The least SNR that meets the targets, in dB.")
    margin_db: float | None = Field(description="The link's SNR above that, in dB; needs a link.")
    required_rx_power_dbm: float | None = Field(
        description="The least received power, in dBm; needs noise_figure_db and bandwidth_mhz."
    )


def numeric_fields(model: type[BaseModel]) -> list[str]:
    return [name for name, f in model.model_fields.items() if f.annotation in (float, float | None)]


ROW_NUMBERS = numeric_fields(RequiredSnrResult)


class FieldProblem(Reply):
    """What is wrong with one field."""

    field: str = Field(description="The field, with dots for nesting.")
    message: str = Field(description="What is wrong, and how to mend it.")


class _Refusal(Reply):
    code: str = Field(description="A stable name, such as invalid_request or infeasible.")
    detail: str = Field(description="What is wrong, and how to mend it.")
    errors: list[FieldProblem] = Field(description="The same, field by field.")
    least_outage_probability: float | None = Field(
        None, description="With infeasible: the least share of lost packets that can be reached."
    )
    best_rate: float | None = Field(
        None,
        description="With infeasible: the objective at the end of the SNR range, in rate_unit.",
    )


class Problem(_Refusal):
    """An error, as RFC 9457 problem details."""

    type: str = Field(description="A URI for the code.")
    title: str = Field(description="The code in words.")
    status: int = Field(description="The HTTP status.")


class RowError(_Refusal):
    """Why one row has no answer."""

    line: int | None = Field(None, description="The row's line in a CSV file, from 1.")
    column: str | None = Field(None, description="The CSV column at fault, as its header is typed.")


def _optional_result_fields() -> dict[str, Any]:
    return {
        name: (field.annotation | None, Field(None, description=field.description))  # type: ignore[operator]
        for name, field in RequiredSnrResult.model_fields.items()
    }


BatchResultRow = create_model(
    "BatchResultRow",
    __doc__="A result, or else an error, with any columns that were carried through.",
    __config__=ConfigDict(extra="allow", defer_build=True),
    error=(RowError | None, Field(None, description="Only in a row that has no answer.")),
    **_optional_result_fields(),
)
SweepResultRow = create_model(
    "SweepResultRow",
    __doc__="A result, or else an error, for one point of one curve.",
    __base__=BatchResultRow,
    label=(str, Field(description="The label of the curve.")),
    x=(float, Field(description="The value of the swept field, in its unit.")),
)


class BatchResult(Reply):
    """One row for each row of the request, in order."""

    rows: list[BatchResultRow] = Field(description="The answers.")  # type: ignore[valid-type]
    warnings: list[ResultWarning] = Field(description="About the table as a whole.")


class SweepResult(Reply):
    """Every point of the first curve, then of the second, and so on."""

    rows: list[SweepResultRow] = Field(description="The answers.")  # type: ignore[valid-type]
    warnings: list[ResultWarning] = Field(description="About the table as a whole.")


class Health(Reply):
    """The service is alive, or ready."""

    status: str = Field(description="Always ok.")
    version: str = Field(description="The version of the package.")
