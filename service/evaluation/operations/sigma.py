"""Answers /sigma: how well a predictor antenna foretells the channel of the antenna behind it.

The *mismatch* is the distance between where the predictor measured and where the rear antenna is
when it receives. It sets the correlation of the two channels, and so *sigma*, the prediction's
error from 0 (exact) to 1 (useless). A *matched* speed, delay or separation is one that leaves no
mismatch. No rate is computed, so this needs no evaluator.
"""

import numpy as np

from paharq_core import correlation_from_mismatch
from service.evaluation.checks import rules
from service.evaluation.conversion.channel import KMH, geometry_of, sigma_of
from service.evaluation.rows.inputs import Inputs
from service.evaluation.wording import unused
from service.models.requests import SigmaRequest
from service.models.results import ResultWarning, SigmaResult


def answer_sigma(request: SigmaRequest) -> SigmaResult:
    inputs = Inputs.of(request)
    the_row = np.ones(1, dtype=np.bool_)
    if (fault := rules.as_fault(rules.of_geometry(inputs))).rows:
        raise fault.error(0)
    geometry = geometry_of(inputs, the_row)
    wavelength_m = geometry.wavelength_m.item()
    mismatch = request.mismatch_wavelengths
    correlation = request.correlation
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
