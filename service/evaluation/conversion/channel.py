"""Derives the prediction error σ and the Doppler shift from the fields that describe a vehicle.

Round 1 of a packet goes to a predictor antenna at the front. One feedback delay later, round 2 goes
to the antenna behind it, which misses the same spot by the *mismatch*, in wavelengths:

    |separation − |speed| · feedback delay| / wavelength

The field `scattering` chooses how the mismatch gives the correlation of the two channels, and
`sigma_model` how that gives σ. It runs from 0, for a perfect prediction, to 1, for independent
channels. The formulas are in the core (`paharq_core`).

A *row* is one scenario, and is *sound* if no check has refused it. `CoreValues` calls `sigma_of`
and `ray_phase_of`. The other functions also serve the grouping, the warnings and the reports.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from paharq_core import (
    Geometry,
    sigma_from_correlation,
    sigma_from_mismatch,
    sigma_with_nmse_floor,
)
from paharq_core.questions import Floats, Indices, Mask, ray_phase_from_mismatch, units
from service.evaluation.rows.inputs import EVERYWHERE, NOWHERE, Inputs, Where, anywhere, pick

KMH = units.METRES_PER_SECOND_PER_KMH
"""One km/h in m/s."""
# This share of the subcarrier spacing is about the highest Doppler shift at which 3GPP tests a
# receiver. A higher shift gets a warning.
MOST_DOPPLER_SHARE = 0.065
# That warning assumes 5G's usual subcarrier spacing if the row gives none.
USUAL_SPACING_KHZ = 30.0


def geometry_of(inputs: Inputs, rows: Mask | Indices) -> Geometry:
    """The carrier, delay and antennas of some rows, in SI units.

    The rows must share their `scattering` and `sigma_model`, which are taken from the first.
    """
    carrier_hz = inputs.carrier_ghz.values * 1e9
    wavelengths = inputs.separation_wavelengths.or_default()
    separation_m = inputs.separation_m.otherwise(wavelengths * _wavelength_m(inputs))
    first = int(rows.argmax() if rows.dtype == np.bool_ else rows[0])
    return Geometry(
        carrier_hz=carrier_hz[rows],
        feedback_delay_s=inputs.feedback_delay_ms.values[rows] / 1e3,
        separation_m=separation_m[rows],
        scattering=inputs.scattering.choice(first),
        sigma_model=inputs.sigma_model.choice(first),
        nmse_floor=nmse_floor(inputs)[rows] if anywhere(inputs.nmse_floor_db.given) else 0.0,
    )


def _wavelength_m(inputs: Inputs) -> Floats:
    return units.SPEED_OF_LIGHT / (inputs.carrier_ghz.values * 1e9)


def separation_wavelengths(inputs: Inputs) -> Floats:
    """The distance between the two antennas in wavelengths, in whichever unit it was given."""
    stated = inputs.separation_wavelengths.or_default()
    return pick(
        inputs.separation_m.given, inputs.separation_m.values / _wavelength_m(inputs), stated
    )


def nmse_floor(inputs: Inputs) -> Floats:
    """The prediction's normalised mean square error at zero mismatch: linear, and 0 if absent."""
    return units.from_db(inputs.nmse_floor_db.otherwise(-np.inf))


def top_speed_kmh(inputs: Inputs) -> Floats:
    """The magnitude of the speed, or the top of a range of speeds."""
    return np.abs(inputs.speed_kmh.otherwise(inputs.max_speed_kmh.values))


def doppler_hz(inputs: Inputs) -> Floats:
    """The largest Doppler shift, v·f/c, at the top speed v and the carrier frequency f."""
    speed = top_speed_kmh(inputs) * KMH
    shift: Floats = speed * inputs.carrier_ghz.values * 1e9 / units.SPEED_OF_LIGHT
    return shift


def by_model(inputs: Inputs, rows: Where, sound: Mask) -> Iterator[Mask]:
    """Splits the sound ones of `rows` into masks that each share `scattering` and `sigma_model`."""
    if anywhere(rows):
        models = inputs.scattering.choices.values(), inputs.sigma_model.choices.values()
        parts = (sound & rows & one & other for one, other in product(*models))
        yield from filter(anywhere, parts)


def sigma_of(inputs: Inputs, sound: Mask) -> Floats:
    """σ of the sound rows, from their `sigma`, correlation, mismatch or speed.

    An NMSE floor e turns σ² into σ² + e·(1 − σ²). A row with a range of speeds gets NaN, since its
    worst speed is not known yet.
    """
    sigma = inputs.sigma.values.copy()
    if inputs.sigma.given is EVERYWHERE and inputs.nmse_floor_db.given is NOWHERE:
        return sigma
    for rows in by_model(inputs, inputs.correlation.given, sound):
        model = inputs.sigma_model.choice(int(rows.argmax()))
        sigma[rows] = sigma_from_correlation(inputs.correlation.values[rows], sigma_model=model)
    for rows in by_model(inputs, inputs.mismatch_wavelengths.given, sound):
        sigma[rows] = sigma_from_mismatch(
            inputs.mismatch_wavelengths.values[rows],
            scattering=inputs.scattering.choice(int(rows.argmax())),
            sigma_model=inputs.sigma_model.choice(int(rows.argmax())),
        )
    if anywhere(inputs.nmse_floor_db.given):
        rows = sound & inputs.nmse_floor_db.given & ~np.isnan(sigma)
        sigma[rows] = sigma_with_nmse_floor(sigma[rows], nmse_floor(inputs)[rows])
    # The speeds come last, since `Geometry.sigma` applies the floor itself.
    for rows in by_model(inputs, inputs.speed_kmh.given, sound):
        sigma[rows] = geometry_of(inputs, rows).sigma(inputs.speed_kmh.values[rows] * KMH)
    return sigma


def ray_phase_of(inputs: Inputs, sound: Mask) -> Floats:
    """How far a direct ray turns against the scattered paths between the rounds, in radians.

    It follows from the mismatch or the speed. A row with neither gets π if its correlation is
    negative, and otherwise 0.
    """
    phase = np.where(inputs.correlation.values < 0, np.pi, 0.0)
    for rows in by_model(inputs, inputs.mismatch_wavelengths.given, sound):
        scattering = inputs.scattering.choice(int(rows.argmax()))
        phase[rows] = ray_phase_from_mismatch(inputs.mismatch_wavelengths.values[rows], scattering)
    for rows in by_model(inputs, inputs.speed_kmh.given, sound):
        phase[rows] = geometry_of(inputs, rows).ray_phase(inputs.speed_kmh.values[rows] * KMH)
    return phase
