"""The warnings where an answer rests on something that a real link may not keep to."""

from collections.abc import Iterator

import numpy as np

from paharq_core.questions import SCHEMES, SNR_RANGE_DB, Mask, propagation, units
from service.evaluation.channel import KMH, by_model, geometry_of
from service.evaluation.conversion import CoreValues
from service.evaluation.inputs import Where, anywhere
from service.evaluation.remarks import Advice
from service.evaluation.solution import Solution
from service.models.choices import Decoder

_PLANNED = [name for name, scheme in SCHEMES.items() if scheme.second_round is None]
_SPEED_ERROR_KMH = 2.0
_SHORT_PACKET_BITS = 1000
_MOST_REAL_BITS = 10  # for each channel use: 1024QAM with no code at all
_STILL_DOPPLER_CYCLES = 0.25
_LEAST_ACCURATE_OUTAGE = 1e-6


def about_model(
    values: CoreValues, solution: Solution, asks_snr: Where, sound: Mask
) -> Iterator[Advice]:
    inputs = values.inputs
    if anywhere(
        unfloored := inputs.speed_kmh.given
        & inputs.scheme.is_(*_PLANNED)
        & ~inputs.nmse_floor_db.given
    ):
        yield _fragile_prediction(values, unfloored, sound)
    if anywhere(inputs.payload_bits.given):
        yield Advice(
            (inputs.payload_bits.values < _SHORT_PACKET_BITS)
            & ~inputs.decoder.is_(Decoder.FINITE_BLOCKLENGTH),
            "short_packet",
            "The formulas assume long codes, and a packet below 1,000 bits loses more. Simulate "
            "it with decoder finite_blocklength, or on a real link add implementation_loss_db.",
        )
    if anywhere(in_mbps := inputs.bandwidth_mhz.given & ~values.has_mcs):
        bits = solution.performance.average_rate / units.NATS_PER_BIT
        yield Advice(
            in_mbps & (bits > _MOST_REAL_BITS),
            "beyond_real_modem",
            lambda row: (
                f"The ideal modem carries {bits[row]:.3g} bit/s/Hz here, which no real one does. "
                "Set modem to nr_256qam."
            ),
        )
    if anywhere(values.is_real):
        yield from _about_real_link(values, solution)
    if anywhere(inputs.gives("link") & ~inputs.snr_db.given):
        yield from _about_budget(values, solution, asks_snr)


def _fragile_prediction(values: CoreValues, rows: Where, sound: Mask) -> Advice:
    inputs, if_off = values.inputs, values.inputs.nothing.copy()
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
    inputs, performance = values.inputs, solution.performance
    speed = np.abs(inputs.speed_kmh.otherwise(inputs.max_speed_kmh.values)) * KMH
    doppler_hz = speed * inputs.carrier_ghz.values * 1e9 / units.SPEED_OF_LIGHT
    cycles = doppler_hz * values.airtime_ms(performance.initial_rate) / 1e3
    yield Advice(
        values.is_real & (cycles > _STILL_DOPPLER_CYCLES),
        "fast_fading",
        lambda row: (
            f"Round 1 lasts {cycles[row]:.2g} periods of the Doppler shift, but the model holds "
            "the channel still within a round. Use shorter packets or more bandwidth."
        ),
    )
    # An outage that was searched to meet a limit lies a little below that limit.
    is_at_limit = (inputs.max_outage.values >= _LEAST_ACCURATE_OUTAGE) & (
        performance.outage_probability > 0.9 * inputs.max_outage.values
    )
    yield Advice(
        values.is_real & (performance.outage_probability < _LEAST_ACCURATE_OUTAGE) & ~is_at_limit,
        "outage_below_accuracy",
        "On a real link an outage below 1e-6 is extrapolated. Read it as less than 1e-6.",
    )


def _about_budget(values: CoreValues, solution: Solution, asks_snr: Where) -> Iterator[Advice]:
    inputs, budget, highest = values.inputs, values.budget, SNR_RANGE_DB[1]
    yield Advice(
        ~asks_snr & (budget.snr_db > highest),
        "snr_capped",
        lambda row: (
            f"The link's SNR is {budget.snr_db[row]:.1f} dB, and was answered at {highest:g} dB, "
            "the top of the range. If that surprises you, check the signs and units."
        ),
    )
    if not anywhere(inputs.propagation.given):
        return
    reach_m = inputs.nothing
    if anywhere(asks_snr):
        reach_m = np.where(
            asks_snr, budget.reach_m(budget.max_path_loss_db(solution.snr_db)), np.nan
        )
    is_far, reaches_far = map(budget.is_outside_model, (inputs.distance_m.values, reach_m))

    def message(row: int) -> str:
        name = inputs.propagation.choice(row)
        near, far = propagation.PROPAGATIONS[name].stated_range_m
        which = [
            n for n, rows in (("distance_m", is_far), ("max_distance_m", reaches_far)) if rows[row]
        ]
        return (
            f"{name} is stated for {near:,.0f} to {far:,.0f} m, and was carried beyond that for "
            f"{' and '.join(which)}. Treat it as a rough guide, or give a measured path_loss_db."
        )

    yield Advice(is_far | reaches_far, "outside_model", message)
