"""The channel and geometry fields as σ, and the reply of /sigma."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from paharq_core import (
    Geometry,
    correlation_from_mismatch,
    sigma_from_correlation,
    sigma_from_mismatch,
    sigma_with_nmse_floor,
)
from paharq_core.questions import Floats, Mask, units
from service.evaluation import rules, unused
from service.evaluation.inputs import Inputs, Where, anywhere
from service.models.channel_fields import DEFAULT_SEPARATION_WAVELENGTHS
from service.models.requests import SigmaRequest
from service.models.results import ResultWarning, SigmaResult

KMH = units.METRES_PER_SECOND_PER_KMH


def geometry_of(inputs: Inputs, rows: Mask) -> Geometry:
    """The vehicle of some rows, which share their `scattering` and `sigma_model`."""
    carrier_hz = inputs.carrier_ghz.values * 1e9
    wavelengths = inputs.separation_wavelengths.otherwise(DEFAULT_SEPARATION_WAVELENGTHS)
    separation_m = inputs.separation_m.otherwise(wavelengths * (units.SPEED_OF_LIGHT / carrier_hz))
    first = int(rows.argmax())
    return Geometry(
        carrier_hz=carrier_hz[rows],
        feedback_delay_s=inputs.feedback_delay_ms.values[rows] / 1e3,
        separation_m=separation_m[rows],
        scattering=inputs.scattering.choice(first),
        sigma_model=inputs.sigma_model.choice(first),
        nmse_floor=_nmse_floor(inputs)[rows] if anywhere(inputs.nmse_floor_db.given) else 0.0,
    )


def _nmse_floor(inputs: Inputs) -> Floats:
    return units.from_db(inputs.nmse_floor_db.otherwise(-np.inf))


def by_model(inputs: Inputs, rows: Where, sound: Mask) -> Iterator[Mask]:
    """The sound ones of `rows`, split by their `scattering` and `sigma_model`."""
    if anywhere(rows):
        models = inputs.scattering.choices.values(), inputs.sigma_model.choices.values()
        parts = (sound & rows & one & other for one, other in product(*models))
        yield from filter(anywhere, parts)


def sigma_of(inputs: Inputs, sound: Mask) -> Floats:
    """σ of the sound rows, with any error floor, whichever way each gives its channel."""
    sigma = inputs.sigma.values.copy()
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
        sigma[rows] = sigma_with_nmse_floor(sigma[rows], _nmse_floor(inputs)[rows])
    for rows in by_model(inputs, inputs.speed_kmh.given, sound):
        sigma[rows] = geometry_of(inputs, rows).sigma(inputs.speed_kmh.values[rows] * KMH)
    return sigma


def answer_sigma(request: SigmaRequest) -> SigmaResult:
    inputs, the_row = Inputs.of(request), np.ones(1, dtype=np.bool_)
    if (fault := rules.as_fault(rules.of_geometry(inputs))).rows:
        raise fault.error(0)
    geometry = geometry_of(inputs, the_row)
    wavelength_m = geometry.wavelength_m.item()
    mismatch, correlation = request.mismatch_wavelengths, request.correlation
    doppler_hz = matched_delay_ms = matched_separation_m = None
    if request.speed_kmh is not None:
        speed = request.speed_kmh * KMH
        mismatch = geometry.mismatch_wavelengths(speed).item()
        doppler_hz = abs(speed) / wavelength_m
        matched_separation_m = geometry.matched_separation_m(speed).item()
        delay_ms = geometry.matched_delay_s(speed).item() * 1e3
        matched_delay_ms = delay_ms if np.isfinite(delay_ms) else None
    if correlation is None:
        assert mismatch is not None
        correlation = float(correlation_from_mismatch(mismatch, scattering=geometry.scattering))
    advice = unused.where(
        inputs.correlation.given, [inputs.scattering], "when correlation is given"
    )
    return SigmaResult(
        sigma=sigma_of(inputs, the_row).item(),
        correlation=correlation,
        mismatch_wavelengths=mismatch,
        mismatch_m=None if mismatch is None else mismatch * wavelength_m,
        wavelength_m=wavelength_m,
        doppler_hz=doppler_hz,
        matched_speed_kmh=geometry.matched_speed_mps.item() / KMH,
        matched_delay_ms=matched_delay_ms,
        matched_separation_m=matched_separation_m,
        warnings=[ResultWarning(**each.warning(0)) for each in advice],
    )
