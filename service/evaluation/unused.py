"""The warning for a field that is set but changes nothing."""

from collections.abc import Collection, Iterable, Iterator

import numpy as np

from paharq_core.questions import modem, panel, propagation, real_link
from service.evaluation import links
from service.evaluation.channel import MOST_DOPPLER_SHARE, USUAL_SPACING_KHZ, doppler_hz
from service.evaluation.conversion import FOLLOWING_GOAL, WITH_FEEDBACK
from service.evaluation.groups import has_goal
from service.evaluation.inputs import NOWHERE, Column, Inputs, Where, anywhere
from service.evaluation.remarks import Advice
from service.models.budget_fields import BudgetFields
from service.models.channel_fields import CHANNEL, DEFAULT_SEPARATION_WAVELENGTHS
from service.models.choices import Direction
from service.models.link_fields import LINK
from service.models.protocol_fields import DELAY_LIMIT, INITIAL_RATE, TARGET
from service.models.real_link_fields import DEFAULT_DELAY_SPREAD_NS
from service.models.requests import ALL_FIELDS

# What a field is taken to be if it is left out, where that does not depend on other fields.
BUILT_IN_DEFAULTS = {name: field.default for name, field in ALL_FIELDS.items()} | dict(
    separation_wavelengths=DEFAULT_SEPARATION_WAVELENGTHS,
    fading=real_link.FLAT,
    delay_spread_ns=DEFAULT_DELAY_SPREAD_NS,
    rx_antennas=1,
    modem=modem.IDEAL,
    vehicle_height_m=propagation.DEFAULT_VEHICLE_HEIGHT_M,
    **dict.fromkeys(("tx_gain_dbi", "rx_gain_dbi", "other_losses_db"), 0.0),
    implementation_loss_db=0.0,
    min_speed_kmh=0.0,
    time_share=1.0,
    beam=panel.MEASURED,
    direction=Direction.DOWNLINK,
)
_AT_GIVEN_RATE = "when the initial rate is given"
_OF_BUDGET = [
    name for name in BudgetFields.model_fields if ALL_FIELDS[name].quantity != LINK.quantity
]
_PARTS = {*_OF_BUDGET, "subcarrier_spacing_khz", "min_speed_kmh", "delay_spread_ns"}
_PARTS |= {"overhead", "time_share"}
_NEEDED_THINGS = [way.quantity for way in (LINK, CHANNEL, DELAY_LIMIT, INITIAL_RATE, TARGET)]
_ALWAYS_USED = {"scheme", "method", "rate_unit", "payload_bits"} | {
    name for name, field in ALL_FIELDS.items() if field.quantity in _NEEDED_THINGS
}


def where(rows: Where, columns: Iterable[Column], when: str) -> Iterator[Advice]:
    """Advice for those of `rows` that set one of `columns` to something other than its default."""
    for column in columns:
        if column.given is NOWHERE:
            continue
        if anywhere(differs := rows & column.differs_from(BUILT_IN_DEFAULTS[column.name])):
            cure = "Leave it out."
            if when == _AT_GIVEN_RATE:  # dropping the goal would only hide that it is missed
                cure = "To have it kept, let /optimize find the rate."
            message = f"{column.name} has no effect {when}. {cure}"
            yield Advice(differs, "unused_field", message)


def idle_fields(
    inputs: Inputs, asks_snr: Where, with_absent: bool = False
) -> Iterator[tuple[Where, list[Column], str]]:
    """Rows, the fields that have no effect in them, and why. Absent ones may be left out."""
    on_path = inputs.tx_power_dbm.given & inputs.propagation.given
    waits = inputs.max_latency_ms.given & inputs.scheme.is_(*WITH_FEEDBACK)
    separation = [inputs.separation_wavelengths, inputs.separation_m]
    for way, idle in (
        (inputs.mismatch_wavelengths, separation),
        (inputs.correlation, [*separation, inputs.scattering]),
        (inputs.sigma, [*separation, inputs.scattering, inputs.sigma_model]),
    ):
        if way.given is not NOWHERE:
            yield way.given & ~on_path, [inputs.carrier_ghz], f"when {way.name} is given"
            yield way.given & ~waits, [inputs.feedback_delay_ms], f"when {way.name} is given"
            yield way.given, idle, f"when {way.name} is given"
    if inputs.tx_antennas.given is not NOWHERE:
        has_array = inputs.tx_antennas.given
        yield has_array, [inputs.scattering, inputs.sigma_model], "with an array"
        is_unaided = has_array & ~inputs.beam.is_(panel.PREDICTED)
        yield is_unaided, [*separation, inputs.nmse_floor_db], "unless beam is predicted"
    if inputs.noise_figure_db.given is not NOWHERE:
        no_noise = ~inputs.gives(LINK.quantity) | inputs.snr_db.given
        no_power = no_noise & asks_snr & ~inputs.bandwidth_mhz.given
        yield no_power, [inputs.noise_figure_db], "without bandwidth_mhz"
        yield no_noise & ~asks_snr, [inputs.noise_figure_db], "without rx_power_dbm"
    at_given_rate = ~has_goal(inputs, asks_snr)
    yield at_given_rate, [inputs.objective, inputs.max_outage], _AT_GIVEN_RATE
    if inputs.feedback_bits.given is not NOWHERE:
        is_fixed = ~inputs.scheme.is_(*FOLLOWING_GOAL)
        yield is_fixed, [inputs.feedback_bits], "without scheme pa_harq_optimal"
    if with_absent or not inputs.columns.keys().isdisjoint(_PARTS):
        yield from _idle_parts(inputs, asks_snr)


def _idle_parts(inputs: Inputs, asks_snr: Where) -> Iterator[tuple[Where, list[Column], str]]:
    if (spacing := inputs.subcarrier_spacing_khz).given is not NOWHERE:
        narrower_hz = 1e3 * np.fmin(spacing.values, USUAL_SPACING_KHZ)
        is_fast = doppler_hz(inputs) > MOST_DOPPLER_SHARE * narrower_hz
        yield ~inputs.rsrp_dbm.given & ~is_fast, [spacing], "without rsrp_dbm or a speed"
    yield ~inputs.max_speed_kmh.given, [inputs.min_speed_kmh], "without max_speed_kmh"
    yield ~links.is_wideband(inputs), [inputs.delay_spread_ns], "on flat fading"
    yield ~inputs.bandwidth_mhz.given, [inputs.overhead, inputs.time_share], "without bandwidth_mhz"
    from_mast, heights = inputs.tx_power_dbm.given, [inputs.mast_height_m, inputs.vehicle_height_m]
    yield ~from_mast, [getattr(inputs, name) for name in _OF_BUDGET], "without tx_power_dbm"
    yield from_mast & ~inputs.propagation.given, heights, "without propagation"
    is_median = from_mast & ~inputs.coverage_probability.given
    yield is_median, [inputs.shadowing_db], "without coverage_probability"
    known_loss = from_mast & ~asks_snr & inputs.path_loss_db.given & inputs.propagation.given
    yield known_loss, [inputs.propagation, *heights], "when path_loss_db is given"


def idle_rows(inputs: Inputs, asks_snr: Where, name: str) -> Where:
    found: Where = NOWHERE
    for rows, columns, _ in idle_fields(inputs, asks_snr):
        if name in (column.name for column in columns):
            found = found | rows
    return found


def fields(inputs: Inputs, asks_snr: Where, needed: Collection[str]) -> Iterator[Advice]:
    """`needed` are fields of a table that must stay, though some rows make no use of them."""
    if inputs.stated <= _ALWAYS_USED:
        return
    has_speed = inputs.speed_kmh.given | inputs.max_speed_kmh.given
    for rows, columns, when in idle_fields(inputs, asks_snr):
        if inputs.subcarrier_spacing_khz in columns:  # at any speed, it decides `high_doppler`
            rows = rows & ~has_speed
        if rows is not NOWHERE:
            yield from where(rows, (c for c in columns if c.name not in needed), when)
