"""The warning for a field that is set but changes nothing."""

from collections.abc import Iterable, Iterator

from service.evaluation.inputs import NOWHERE, Column, Inputs, Where, anywhere
from service.evaluation.remarks import Advice
from service.models.channel_fields import DEFAULT_SEPARATION_WAVELENGTHS
from service.models.requests import ALL_FIELDS

# What a field is taken to be if it is left out.
BUILT_IN_DEFAULTS = {name: field.default for name, field in ALL_FIELDS.items()} | {
    "separation_wavelengths": DEFAULT_SEPARATION_WAVELENGTHS,
}


def where(rows: Where, columns: Iterable[Column], when: str) -> Iterator[Advice]:
    """Advice for those of `rows` that set one of `columns` to something other than its default."""
    for column in columns:
        if column.given is NOWHERE:
            continue
        if anywhere(differs := rows & column.differs_from(BUILT_IN_DEFAULTS[column.name])):
            message = f"{column.name} has no effect {when}. Leave it out."
            yield Advice(differs, "unused_field", message)


def idle_fields(inputs: Inputs, asks_snr: Where) -> Iterator[tuple[Where, list[Column], str]]:
    """Rows, the fields that have no effect in them, and why."""
    position = [
        inputs.carrier_ghz,
        inputs.feedback_delay_ms,
        inputs.separation_wavelengths,
        inputs.separation_m,
    ]
    for way, idle in (
        (inputs.mismatch_wavelengths, position),
        (inputs.correlation, [*position, inputs.scattering]),
        (inputs.sigma, [*position, inputs.scattering, inputs.sigma_model]),
    ):
        yield way.given, idle, f"when {way.name} is given"
    no_noise = ~inputs.rx_power_dbm.given & ~inputs.rsrp_dbm.given
    no_power = no_noise & asks_snr & ~inputs.bandwidth_mhz.given
    yield no_power, [inputs.noise_figure_db], "without bandwidth_mhz"
    yield no_noise & ~asks_snr, [inputs.noise_figure_db], "without rx_power_dbm"
    yield ~inputs.rsrp_dbm.given, [inputs.subcarrier_spacing_khz], "without rsrp_dbm"
    at_given_rate = ~asks_snr & inputs.initial_rate.given
    yield at_given_rate, [inputs.objective, inputs.max_outage], "when initial_rate is given"


def fields(inputs: Inputs, asks_snr: Where) -> Iterator[Advice]:
    for rows, columns, when in idle_fields(inputs, asks_snr):
        if rows is not NOWHERE:
            yield from where(rows, columns, when)
