"""Warns where an answer rests on an assumption of the model that may not hold in the field.

The evaluator calls `about_model` after solving, and the operations /plan and /line use single
warnings from here. Each `Advice` is one warning with the rows that get it, where a *row* is one
scenario. `docs/api.md` lists the warnings' codes.

A packet has up to two HARQ *rounds*. Round 1 goes to a predictor antenna at the front of the
vehicle, and round 2 to an antenna behind it. The *prediction error* σ is 0 if both have the same
channel, and 1 if their channels are independent. A *real link* is any that is not one flat Rayleigh
path with an ideal code. An *array* is a beamforming panel on the mast.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from paharq_core.questions import SCHEMES, SNR_RANGE_DB, Floats, Mask, propagation, units
from service.evaluation.checks.rules import PAPERS_ONLY, WITHOUT_FINITE_BLOCKS
from service.evaluation.conversion.channel import (
    KMH,
    MOST_DOPPLER_SHARE,
    USUAL_SPACING_KHZ,
    by_model,
    doppler_hz,
    geometry_of,
)
from service.evaluation.conversion.core_values import FOLLOWING_GOAL, CoreValues
from service.evaluation.rows.inputs import Inputs, Where, anywhere, holds
from service.evaluation.rows.remarks import Advice
from service.evaluation.solving.solution import Solution
from service.models.channel_fields import DEFAULT_SEPARATION_WAVELENGTHS, SEPARATION
from service.models.choices import Decoder

# These schemes have no fixed rule for round 2, but optimise its length for the given σ.
_PLANNED = [name for name, scheme in SCHEMES.items() if scheme.second_round is None]
# Their σ is tested against this error in the speed. The warning's message repeats the number.
_SPEED_ERROR_KMH = 2.0
# Below this payload, the ideal modem's assumption of long codes gets a warning, whose message
# repeats the number.
_SHORT_PACKET_BITS = 1000
# This many bits in a channel use are what 1024QAM would carry with no code at all.
_MOST_REAL_BITS = 10
# The model holds the channel still within a round. That is accepted without a warning while round 1
# lasts up to this many periods of the Doppler shift.
_STILL_DOPPLER_CYCLES = 0.25


def about_model(
    values: CoreValues, solution: Solution, asks_snr: Where, sound: Mask
) -> Iterator[Advice]:
    """All warnings of this module, for the rows to which they apply.

    `asks_snr` marks the rows that ask for the required SNR, and `sound` those that have no error.
    """
    inputs = values.inputs
    if anywhere(
        unfloored := inputs.speed_kmh.given
        & inputs.scheme.is_(*_PLANNED)
        & ~inputs.nmse_floor_db.given
        & ~inputs.tx_antennas.given
    ):
        yield _fragile_prediction(values, unfloored, sound)
    if anywhere(inputs.payload_bits.given):
        yield Advice(
            (inputs.payload_bits.values < _SHORT_PACKET_BITS)
            & ~values.has_mcs
            & ~inputs.decoder.is_(Decoder.FINITE_BLOCKLENGTH),
            "short_packet",
            lambda row: (
                "The formulas assume long codes, and a packet below 1,000 bits loses more. "
                + (
                    "Allow for that in implementation_loss_db."
                    if holds(inputs.scheme.is_(*WITHOUT_FINITE_BLOCKS), row)
                    else "Set modem to nr_256qam, whose code has a waterfall."
                    if holds(values.is_real, row)
                    else "Send it to /simulate with decoder finite_blocklength."
                )
            ),
        )
    if anywhere(in_mbps := inputs.bandwidth_mhz.given & ~values.has_mcs):
        bits = solution.performance.average_rate / units.NATS_PER_BIT
        yield Advice(
            in_mbps & (bits > _MOST_REAL_BITS),
            "beyond_real_modem",
            lambda row: (
                f"The ideal modem carries {bits[row]:.3g} bit/s/Hz here, which no real one does. "
                "Set modem to nr_256qam"
                + (
                    ", with scheme fixed_harq and method exact."
                    if holds(inputs.scheme.is_(*PAPERS_ONLY) | ~inputs.method.is_("exact"), row)
                    else "."
                )
            ),
        )
    if anywhere(values.has_mcs):
        yield long_code_assumed(values, inputs.scheme.is_(*FOLLOWING_GOAL))
    if anywhere(inputs.speed_kmh.given | inputs.max_speed_kmh.given):
        yield _high_doppler(inputs)
    if anywhere(values.is_real):
        yield from _about_real_link(values, solution)
    if anywhere(inputs.gives("link") & ~inputs.snr_db.given):
        yield from _about_budget(values, solution, asks_snr)


def long_code_assumed(values: CoreValues, rows: Where) -> Advice:
    """Warns those of `rows` that have a 5G modem but no payload size, and so no BLER waterfall."""
    return Advice(
        rows & values.has_mcs & ~values.inputs.payload_bits.given,
        "long_code_assumed",
        "With no payload_bits the code has a sharp threshold, which no real one has. A plan made "
        "for that can lose many times what it promises. Give payload_bits.",
    )


def _high_doppler(inputs: Inputs) -> Advice:
    """Warns of a Doppler shift at which the interference between subcarriers may matter."""
    shift_hz = doppler_hz(inputs)
    spacing_khz = inputs.subcarrier_spacing_khz.otherwise(USUAL_SPACING_KHZ)
    return Advice(
        shift_hz > MOST_DOPPLER_SHARE * 1e3 * spacing_khz,
        "high_doppler",
        lambda row: (
            f"The Doppler shift of {shift_hz[row]:,.0f} Hz is over 6.5 % of a subcarrier spacing "
            f"of {spacing_khz[row]:g} kHz, about the most that 3GPP tests. The model leaves out "
            "the interference that it causes, so a real link does worse. If your spacing is wider, "
            "set subcarrier_spacing_khz."
        ),
    )


def _fragile_prediction(values: CoreValues, rows: Where, sound: Mask) -> Advice:
    """Warns where a small error in the speed, in either direction, would more than double σ."""
    inputs = values.inputs
    if_off = values.inputs.nothing.copy()
    for some in by_model(inputs, rows, sound):
        speeds = inputs.speed_kmh.values[some] + np.array([[-_SPEED_ERROR_KMH], [_SPEED_ERROR_KMH]])
        if_off[some] = geometry_of(inputs, some).sigma(speeds * KMH).max(axis=0)
    return Advice(
        if_off > 2 * values.sigma,
        "fragile_prediction",
        lambda row: (
            f"Round 2 is planned for σ = {values.sigma[row]:.2g}, but a speed error of 2 km/h "
            f"would make it {if_off[row]:.2g}, and far more would be lost. Set nmse_floor_db "
            "(field trials report -10), or simulate with speed_std_kmh."
        ),
    )


def _about_real_link(values: CoreValues, solution: Solution) -> Iterator[Advice]:
    """Warns of fading within a round, of an assumed predictor antenna, and of very low outages."""
    inputs = values.inputs
    performance = solution.performance
    cycles = doppler_hz(inputs) * values.airtime_ms(performance.initial_rate) / 1e3
    yield Advice(
        values.is_real & (cycles > _STILL_DOPPLER_CYCLES),
        "fast_fading",
        lambda row: (
            f"Round 1 lasts {cycles[row]:.2g} periods of the Doppler shift, but the model holds "
            "the channel still within a round. Use shorter packets or more bandwidth."
        ),
    )
    yield _predictor_assumed(values)
    yield from below_accuracy(values, performance.outage_probability)


def _predictor_assumed(values: CoreValues) -> Advice:
    """Warns where ordinary HARQ gets the default antenna separation, which may not be meant.

    An array needs no warning. There the separation counts only for a predicted beam, which the
    caller must have chosen.
    """
    inputs = values.inputs
    is_ordinary = values.is_real & inputs.scheme.is_("fixed_harq") & ~inputs.tx_antennas.given
    has_speed = inputs.speed_kmh.given | inputs.max_speed_kmh.given
    return Advice(
        is_ordinary & has_speed & ~inputs.gives(SEPARATION.quantity),
        "predictor_assumed",
        "No separation is given, so round 2 is received in a second place, "
        f"{DEFAULT_SEPARATION_WAVELENGTHS:g} wavelengths behind the first. At a low speed that "
        "can flatter the link by several dB. For a vehicle with no predictor antenna, set "
        "separation_m to 0.",
    )


def below_accuracy(values: CoreValues, outage: Floats) -> Iterator[Advice]:
    """Warns of an `outage` below the least for which the model's accuracy is stated."""
    limit = values.inputs.max_outage.values
    under_beam = values.inputs.tx_antennas.given
    for rows, least, link in (
        (values.is_real & ~under_beam, "1e-6", "On a real link"),
        (under_beam, "1e-3", "With an array"),
    ):
        # An outage that was searched to meet a limit lies a little below that limit.
        is_at_limit = (limit >= float(least)) & (outage > 0.9 * limit)
        yield Advice(
            rows & (outage < float(least)) & ~is_at_limit,
            "outage_below_accuracy",
            f"{link} an outage below {least} is extrapolated. Read it as less than {least}.",
        )


def _about_budget(values: CoreValues, solution: Solution, asks_snr: Where) -> Iterator[Advice]:
    """Warns of an SNR above the range that is computed, and of a path beyond its model's range."""
    inputs = values.inputs
    budget = values.budget
    highest = SNR_RANGE_DB[1]
    has_rates_at_own_snr = ~asks_snr | ~np.isnan(solution.link_average_rate)
    yield Advice(
        (budget.snr_db > highest) & has_rates_at_own_snr,
        "snr_capped",
        lambda row: (
            f"The link's SNR is {budget.snr_db[row]:.1f} dB, and "
            + ("its own rates were found" if holds(asks_snr, row) else "was answered")
            + f" at {highest:g} dB, the top of the range. If that surprises you, check the signs "
            "and units."
        ),
    )
    if anywhere(inputs.propagation.given):
        reach_m = inputs.nothing
        if anywhere(asks_snr):
            loss_db = budget.max_path_loss_db(solution.snr_db)
            reach_m = np.where(asks_snr, budget.reach_m(loss_db), np.nan)
        is_used = inputs.tx_power_dbm.given & (inputs.distance_m.given | asks_snr)
        or_else = ", or replace distance_m and propagation by a measured path_loss_db"
        yield from outside_model(inputs, reach_m, is_used, or_else)


def outside_model(
    inputs: Inputs, reach_m: Floats, is_used: Where, or_else: str
) -> Iterator[Advice]:
    """Warns where a path loss model is used beyond the ranges that TR 38.901 states for it.

    `is_used` marks the rows whose answer depends on the model. `reach_m` is the greatest distance
    that the answer reports, or NaN. `or_else` is a further suggestion for the message's end.
    """
    for name, rows in inputs.propagation.choices.items():
        stated = propagation.PROPAGATIONS[name].stated
        ranges = {
            "distance_m": (inputs.distance_m.values, stated.distance_m),
            "max_distance_m": (reach_m, stated.distance_m),
            "carrier_ghz": (inputs.carrier_ghz.values, np.divide(stated.carrier_hz, 1e9)),
            "mast_height_m": (inputs.mast_height_m.values, stated.mast_height_m),
            "vehicle_height_m": (inputs.vehicle_height_m.values, stated.vehicle_height_m),
        }
        beyond = {
            f"{field} of {low:g}" + f" to {high:g}" * bool(high > low): (x < low) | (x > high)
            for field, (x, (low, high)) in ranges.items()
        }
        is_outside = rows & is_used & np.any(list(beyond.values()), axis=0)
        yield Advice(is_outside, "outside_model", partial(_carried_beyond, name, beyond, or_else))


def _carried_beyond(model: str, beyond: dict[str, Mask], or_else: str, row: int) -> str:
    """The message for one row. `beyond` has each stated range in words, and the rows outside it."""
    stated = " and a ".join(words for words, rows in beyond.items() if rows[row])
    return (
        f"TR 38.901 states {model} only for a {stated}, and it was carried beyond that. Treat the "
        f"answer as a rough guide{or_else}."
    )
