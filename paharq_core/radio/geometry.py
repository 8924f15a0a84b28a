"""From speed, delay and antenna separation to the prediction error σ."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from paharq_core.numerics.arrays import Floats, checked
from paharq_core.radio.units import SPEED_OF_LIGHT

Scattering = Literal["jakes", "gaussian", "rectangular"]
SigmaModel = Literal["paper", "conditional"]

# Each model maps the phase 2πu to (c, 1 − c). Near 0, 1 − c comes from its series.
_SERIES_BELOW = 0.05
_RAY_DOPPLER_SHARE = 0.7  # of the largest Doppler shift, as in TR 38.901


def _jakes(phase: Floats) -> tuple[Floats, Floats]:
    c, q = special.j0(phase), phase * phase / 4
    return c, np.where(phase < _SERIES_BELOW, q * (1 - q / 4 * (1 - q / 9 * (1 - q / 16))), 1 - c)


def _gaussian(phase: Floats) -> tuple[Floats, Floats]:
    q = phase * phase / 4
    return np.exp(-q), -np.expm1(-q)


def _rectangular(phase: Floats) -> tuple[Floats, Floats]:
    c, q = np.sinc(phase / np.pi), phase * phase
    series = q / 6 * (1 - q / 20 * (1 - q / 42 * (1 - q / 72)))
    return c, np.where(phase < _SERIES_BELOW, series, 1 - c)


_SCATTERING: dict[str, Callable[[Floats], tuple[Floats, Floats]]] = {
    "jakes": _jakes,
    "gaussian": _gaussian,
    "rectangular": _rectangular,
}


def _check_choice(name: str, value: str, choices: object) -> None:
    if value not in get_args(choices):
        raise ValueError(f"{name} must be one of {', '.join(get_args(choices))}; got {value!r}")


def _scatter(mismatch_wavelengths: ArrayLike, scattering: Scattering) -> tuple[Floats, Floats]:
    _check_choice("scattering", scattering, Scattering)
    mismatch = checked("mismatch_wavelengths", mismatch_wavelengths, 0, 1e30)
    return _SCATTERING[scattering](2 * np.pi * mismatch)


def _sigma(correlation: Floats, complement: Floats, sigma_model: SigmaModel) -> Floats:
    _check_choice("sigma_model", sigma_model, SigmaModel)
    s: Floats = np.minimum(np.sqrt(complement * (1 + correlation)), 1)
    return s if sigma_model == "conditional" else np.minimum(s / np.sqrt((1 - s) / 2 + s * s), 1)


def correlation_from_mismatch(
    mismatch_wavelengths: ArrayLike, *, scattering: Scattering = "jakes"
) -> Floats:
    """The correlation of two channels that many wavelengths apart: equations (7) to (9).

    Args:
        mismatch_wavelengths: u, the distance between the two places, in wavelengths.
        scattering: `jakes` gives J₀(2πu), `gaussian` exp(−π²u²) and `rectangular` sin(2πu)/(2πu).

    >>> print(f"{correlation_from_mismatch(1.5):.6f}")
    -0.181211
    """
    return _scatter(mismatch_wavelengths, scattering)[0]


def sigma_from_mismatch(
    mismatch_wavelengths: ArrayLike,
    *,
    scattering: Scattering = "jakes",
    sigma_model: SigmaModel = "paper",
) -> Floats:
    """σ for a spatial mismatch, with all its digits down to a mismatch of zero.

    It is `sigma_from_correlation` of `correlation_from_mismatch`, and takes their arguments. It
    forms 1 − c from a series, which calling the two in turn cannot do.

    >>> print(f"{sigma_from_mismatch(1e-12, sigma_model='conditional'):.6e}")
    4.442883e-12
    """
    return _sigma(*_scatter(mismatch_wavelengths, scattering), sigma_model)


def ray_phase_from_mismatch(mismatch_wavelengths: ArrayLike, scattering: Scattering) -> Floats:
    """2π·0.7·u, plus π where the correlation is negative: to negate the taps is to turn the ray."""
    is_negative = correlation_from_mismatch(mismatch_wavelengths, scattering=scattering) < 0
    return 2 * np.pi * (_RAY_DOPPLER_SHARE * _floats(mismatch_wavelengths) + is_negative / 2)


def sigma_from_correlation(correlation: ArrayLike, *, sigma_model: SigmaModel = "paper") -> Floats:
    """The prediction error σ for a correlation between the two antennas' channels.

    Args:
        correlation: c, from −1 to 1.
        sigma_model: With s = √(1 − c²), `conditional` gives s, which is the error of the best
            linear prediction. `paper` gives s/√((1 − s)/2 + s²), the magnitude of equation (5).

    >>> print(f"{sigma_from_correlation(0.8):.4f}")
    0.8018
    """
    c = checked("correlation", correlation, -1, 1)
    return _sigma(c, 1 - c, sigma_model)


def sigma_with_nmse_floor(sigma: ArrayLike, nmse_floor: ArrayLike) -> Floats:
    """Add estimation and feedback noise of linear power e: σ² becomes σ² + e(1 − σ²).

    Args:
        sigma: The prediction error that the mismatch alone gives, from 0 to 1.
        nmse_floor: e, the normalised mean square error of a perfectly matched prediction. Field
            trials report about 0.1, which is −10 dB.

    >>> print(f"{sigma_with_nmse_floor(0.0, 0.1):.4f}")
    0.3162
    """
    sigma, floor = checked("sigma", sigma, 0, 1), checked("nmse_floor", nmse_floor, 0, 1)
    return np.minimum(np.hypot(sigma, np.sqrt(floor * (1 - sigma) * (1 + sigma))), 1)


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


@dataclass(frozen=True, kw_only=True)
class Geometry:
    """Two antennas on a vehicle, in SI units. Every number may be an array.

    At the speed v, the rear antenna misses the predicted spot by u = |separation − |v|·delay|/λ
    wavelengths: equation (3). A negative speed is travel in reverse, where the antennas swap roles.

    Attributes:
        carrier_hz: The carrier frequency, which sets the wavelength λ.
        feedback_delay_s: The time from round 1 to round 2.
        separation_m: The distance between the antennas, along the direction of travel.
        scattering: As for `correlation_from_mismatch`.
        sigma_model: As for `sigma_from_correlation`.
        nmse_floor: As for `sigma_with_nmse_floor`.

    >>> roof = Geometry(carrier_hz=2.68e9, feedback_delay_s=5e-3, separation_m=0.1678)
    >>> print(f"{roof.matched_speed_mps * 3.6:.1f} km/h")
    120.8 km/h
    >>> roof.sigma([0.0, 110 / 3.6, -110 / 3.6]).round(3)
    array([0.996, 0.765, 0.765])
    """

    carrier_hz: ArrayLike
    feedback_delay_s: ArrayLike
    separation_m: ArrayLike
    scattering: Scattering = "jakes"
    sigma_model: SigmaModel = "paper"
    nmse_floor: ArrayLike = 0.0

    def __post_init__(self) -> None:
        checked("carrier_hz", self.carrier_hz, 1e6)
        checked("feedback_delay_s", self.feedback_delay_s, 1e-12)
        checked("separation_m", self.separation_m, 0)
        checked("nmse_floor", self.nmse_floor, 0, 1)
        _check_choice("scattering", self.scattering, Scattering)
        _check_choice("sigma_model", self.sigma_model, SigmaModel)

    @property
    def wavelength_m(self) -> Floats:
        return SPEED_OF_LIGHT / _floats(self.carrier_hz)

    @property
    def matched_speed_mps(self) -> Floats:
        """The speed at which the receive antenna arrives where the predictor antenna was."""
        return _floats(self.separation_m) / _floats(self.feedback_delay_s)

    def matched_delay_s(self, speed_mps: ArrayLike) -> Floats:
        """The feedback delay that matches this speed; infinite at rest."""
        speed = np.abs(checked("speed_mps", speed_mps, -np.inf))
        with np.errstate(all="ignore"):
            return np.where(speed > 0, _floats(self.separation_m) / speed, np.inf)[()]

    def matched_separation_m(self, speed_mps: ArrayLike) -> Floats:
        """The antenna separation that matches this speed."""
        return np.abs(checked("speed_mps", speed_mps, -np.inf)) * _floats(self.feedback_delay_s)

    def travel_wavelengths(self, speed_mps: ArrayLike) -> Floats:
        """How far the vehicle moves from round 1 to round 2."""
        return self.matched_separation_m(speed_mps) / self.wavelength_m

    def mismatch_wavelengths(self, speed_mps: ArrayLike) -> Floats:
        """How far the receive antenna is from where the prediction was made: equation (3)."""
        missed_by = _floats(self.separation_m) - self.matched_separation_m(speed_mps)
        return np.abs(missed_by) / self.wavelength_m

    def sigma(self, speed_mps: ArrayLike) -> Floats:
        """σ at this speed, with the NMSE floor."""
        sigma = sigma_from_mismatch(
            self.mismatch_wavelengths(speed_mps),
            scattering=self.scattering,
            sigma_model=self.sigma_model,
        )
        return sigma_with_nmse_floor(sigma, self.nmse_floor) if np.any(self.nmse_floor) else sigma

    def ray_phase(self, speed_mps: ArrayLike) -> Floats:
        """How far a direct ray turns against the scattered paths between the rounds, in radians."""
        return ray_phase_from_mismatch(self.mismatch_wavelengths(speed_mps), self.scattering)
