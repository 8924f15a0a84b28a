"""The channel and geometry fields as σ."""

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
# Of the subcarrier spacing: about the highest Doppler shift at which 3GPP tests a receiver.
MOST_DOPPLER_SHARE = 0.065
USUAL_SPACING_KHZ = 30.0


def geometry_of(inputs: Inputs, rows: Mask | Indices) -> Geometry:
    """The vehicle of some rows, which share their `scattering` and `sigma_model`."""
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
    stated = inputs.separation_wavelengths.or_default()
    return pick(
        inputs.separation_m.given, inputs.separation_m.values / _wavelength_m(inputs), stated
    )


def nmse_floor(inputs: Inputs) -> Floats:
    return units.from_db(inputs.nmse_floor_db.otherwise(-np.inf))


def top_speed_kmh(inputs: Inputs) -> Floats:
    """The speed, or the top of a range of speeds."""
    return np.abs(inputs.speed_kmh.otherwise(inputs.max_speed_kmh.values))


def doppler_hz(inputs: Inputs) -> Floats:
    speed = top_speed_kmh(inputs) * KMH
    shift: Floats = speed * inputs.carrier_ghz.values * 1e9 / units.SPEED_OF_LIGHT
    return shift


def by_model(inputs: Inputs, rows: Where, sound: Mask) -> Iterator[Mask]:
    """The sound ones of `rows`, split by their `scattering` and `sigma_model`."""
    if anywhere(rows):
        models = inputs.scattering.choices.values(), inputs.sigma_model.choices.values()
        parts = (sound & rows & one & other for one, other in product(*models))
        yield from filter(anywhere, parts)


def sigma_of(inputs: Inputs, sound: Mask) -> Floats:
    """σ of the sound rows, with any error floor, whichever way each gives its channel."""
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
    for rows in by_model(inputs, inputs.speed_kmh.given, sound):
        sigma[rows] = geometry_of(inputs, rows).sigma(inputs.speed_kmh.values[rows] * KMH)
    return sigma


def ray_phase_of(inputs: Inputs, sound: Mask) -> Floats:
    """How far a direct ray turns between the rounds, as far as each row's channel tells."""
    phase = np.where(inputs.correlation.values < 0, np.pi, 0.0)
    for rows in by_model(inputs, inputs.mismatch_wavelengths.given, sound):
        scattering = inputs.scattering.choice(int(rows.argmax()))
        phase[rows] = ray_phase_from_mismatch(inputs.mismatch_wavelengths.values[rows], scattering)
    for rows in by_model(inputs, inputs.speed_kmh.given, sound):
        phase[rows] = geometry_of(inputs, rows).ray_phase(inputs.speed_kmh.values[rows] * KMH)
    return phase
