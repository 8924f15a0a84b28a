"""The channel and geometry fields as σ, and the reply of /sigma."""

from typing import Any

import numpy as np

from paharq_core import (
    Geometry,
    correlation_from_mismatch,
    sigma_from_correlation,
    sigma_from_mismatch,
    sigma_with_nmse_floor,
)
from paharq_core.arrays import Floats
from paharq_core.geometry import SPEED_OF_LIGHT
from paharq_core.units import METRES_PER_SECOND_PER_KMH, from_db
from service.evaluation import advice, rules
from service.evaluation.group import Group
from service.models.fields import DEFAULT_SEPARATION_WAVELENGTHS
from service.models.results import SigmaResult


def geometry_of(group: Group) -> Geometry:
    given = group.numbers
    carrier_hz = given["carrier_ghz"] * 1e9
    wavelengths = given.get("separation_wavelengths", DEFAULT_SEPARATION_WAVELENGTHS)
    return Geometry(
        carrier_hz=carrier_hz,
        feedback_delay_s=given["feedback_delay_ms"] / 1e3,
        separation_m=given.get("separation_m", wavelengths * (SPEED_OF_LIGHT / carrier_hz)),
        scattering=group.choices["scattering"],
        sigma_model=group.choices["sigma_model"],
        nmse_floor=from_db(given["nmse_floor_db"]) if "nmse_floor_db" in given else 0.0,
    )


def sigma_of(group: Group) -> Floats:
    given, model = group.numbers, group.choices["sigma_model"]
    if "speed_kmh" in given:
        return geometry_of(group).sigma(given["speed_kmh"] * METRES_PER_SECOND_PER_KMH)
    if "sigma" in given:
        sigma = given["sigma"]
    elif "correlation" in given:
        sigma = sigma_from_correlation(given["correlation"], sigma_model=model)
    else:
        sigma = sigma_from_mismatch(
            given["mismatch_wavelengths"], scattering=group.choices["scattering"], sigma_model=model
        )
    if "nmse_floor_db" in given:
        return sigma_with_nmse_floor(sigma, from_db(given["nmse_floor_db"]))
    return sigma


def answer_sigma(request: dict[str, Any]) -> dict[str, Any]:
    group = Group.of_one(request)
    rules.check_channel(group)
    geometry, figures = geometry_of(group), dict(group.numbers)
    figures |= {
        "sigma": sigma_of(group),
        "wavelength_m": geometry.wavelength_m,
        "matched_speed_kmh": geometry.matched_speed_mps / METRES_PER_SECOND_PER_KMH,
    }
    if "speed_kmh" in figures:
        speed = figures["speed_kmh"] * METRES_PER_SECOND_PER_KMH
        figures["mismatch_wavelengths"] = geometry.mismatch_wavelengths(speed)
        figures["doppler_hz"] = np.abs(speed) / geometry.wavelength_m
        figures["matched_separation_m"] = geometry.matched_separation_m(speed)
        if (delay_s := geometry.matched_delay_s(speed)) < 1e300:
            figures["matched_delay_ms"] = delay_s * 1e3
    if (mismatch := figures.get("mismatch_wavelengths")) is not None:
        figures["mismatch_m"] = mismatch * geometry.wavelength_m
        figures["correlation"] = correlation_from_mismatch(mismatch, scattering=geometry.scattering)
    reply: dict[str, Any] = {
        name: figures[name].item() if name in figures else None for name in SigmaResult.model_fields
    }
    unused = ["scattering"] if "correlation" in request else []
    notes = advice.unused(group, unused, "when correlation is given")
    return reply | {"warnings": [note.warning(0) for note in notes]}
