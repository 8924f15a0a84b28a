"""From speed, delay and antenna separation to the prediction error σ.

A vehicle drives through a standing pattern of fading. Round 1 of a packet goes to its front
antenna, the predictor antenna, which reports the channel ĥ. Round 2 goes, one feedback delay later,
to the receive antenna behind it. At the *matched speed* that antenna is then just where the front
one was, and ĥ predicts its channel h exactly. At any other speed it misses the spot, and

    h = ρĥ + σq,    ρ = √(1 − σ²),

where q is a unit complex Gaussian that is independent of ĥ. So σ = 0 is a perfect prediction, and
σ = 1 is none at all. It is found in four steps:

1. The *mismatch* u is the distance by which the spot is missed, in wavelengths (`Geometry`).
2. A model of the scattering gives the correlation c of two channels that are u apart
   (`correlation_from_mismatch`).
3. c gives σ, in the paper's way or as the error of the best prediction (`sigma_from_correlation`).
4. Noise in the estimate and its feedback raises σ (`sigma_with_nmse_floor`).

`channel` and `real_link` describe the fading for a given σ. Equation numbers are those of "the
paper": Guo, Makki, Alouini and Svensson, arXiv:2004.01423.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from paharq_core.numerics.arrays import Floats, checked
from paharq_core.radio.units import SPEED_OF_LIGHT

Scattering = Literal["jakes", "gaussian", "rectangular"]
"""The shape of the Doppler spectrum. `jakes` is for paths that arrive evenly from all around."""
SigmaModel = Literal["paper", "conditional"]
"""How a correlation becomes σ, which `sigma_from_correlation` explains."""

_SERIES_BELOW_PHASE = 0.05
"""Below this phase 2πu, 1 − c comes from four terms of its Taylor series.

Up to here the fifth term is below rounding error. From here on, subtracting c from 1 loses fewer
than four of the sixteen digits.
"""
_RAY_DOPPLER_SHARE = 0.7
"""A direct ray's Doppler shift over the largest one, as in the delay lines of 3GPP TR 38.901."""
_LARGEST_MISMATCH_WAVELENGTHS = 1e30
"""The series are computed for every phase, used or not. This keeps their eighth power finite."""
_LEAST_CARRIER_HZ = 1e6
"""Low enough for any mobile radio, and high enough to refuse a carrier given in MHz or GHz."""
_LEAST_FEEDBACK_DELAY_S = 1e-12
"""The matched speed divides by the delay, so it cannot be zero."""


# Each model of scattering maps the phase 2πu to the correlation c and its complement 1 − c. Near
# the matched speed c rounds to 1, so the complement, on which σ rests, is computed separately.


def _jakes(phase: Floats) -> tuple[Floats, Floats]:
    """c = J₀(phase), equation (7). With q = phase²/4, 1 − c = q − q²/4 + q³/36 − q⁴/576 + …"""
    correlation = special.j0(phase)
    q = phase * phase / 4
    series = q * (1 - q / 4 * (1 - q / 9 * (1 - q / 16)))
    return correlation, np.where(phase < _SERIES_BELOW_PHASE, series, 1 - correlation)


def _gaussian(phase: Floats) -> tuple[Floats, Floats]:
    """c = exp(−phase²/4), equation (8)."""
    exponent = phase * phase / 4
    return np.exp(-exponent), -np.expm1(-exponent)


def _rectangular(phase: Floats) -> tuple[Floats, Floats]:
    """c = sin(phase)/phase, equation (9). With q = phase², 1 − c = q/3! − q²/5! + q³/7! − …"""
    correlation = np.sinc(phase / np.pi)
    q = phase * phase
    series = q / 6 * (1 - q / 20 * (1 - q / 42 * (1 - q / 72)))
    return correlation, np.where(phase < _SERIES_BELOW_PHASE, series, 1 - correlation)


_SCATTERING: dict[str, Callable[[Floats], tuple[Floats, Floats]]] = {
    "jakes": _jakes,
    "gaussian": _gaussian,
    "rectangular": _rectangular,
}


def _check_choice(name: str, value: str, choices: object) -> None:
    """Raise ValueError unless `value` is among those of the `Literal` type `choices`."""
    if value not in get_args(choices):
        raise ValueError(f"{name} must be one of {', '.join(get_args(choices))}; got {value!r}")


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


def _correlation_and_complement(
    mismatch_wavelengths: ArrayLike, scattering: Scattering
) -> tuple[Floats, Floats]:
    """c and 1 − c, each with its own relative accuracy."""
    _check_choice("scattering", scattering, Scattering)
    mismatch = checked(
        "mismatch_wavelengths", mismatch_wavelengths, 0, _LARGEST_MISMATCH_WAVELENGTHS
    )
    return _SCATTERING[scattering](2 * np.pi * mismatch)


def _sigma(correlation: Floats, complement: Floats, sigma_model: SigmaModel) -> Floats:
    """σ from c and 1 − c, as `sigma_from_correlation` defines it. It is held to 1 at most."""
    _check_choice("sigma_model", sigma_model, SigmaModel)
    s: Floats = np.minimum(np.sqrt(complement * (1 + correlation)), 1)  # √(1 − c²)
    if sigma_model == "conditional":
        return s
    return np.minimum(s / np.sqrt((1 - s) / 2 + s * s), 1)


def correlation_from_mismatch(
    mismatch_wavelengths: ArrayLike, *, scattering: Scattering = "jakes"
) -> Floats:
    """The correlation c of two channels that many wavelengths apart: equations (7) to (9).

    It is that of the complex amplitudes, so it can be negative.

    Args:
        mismatch_wavelengths: u, the distance between the two places, in wavelengths.
        scattering: `jakes` gives J₀(2πu), `gaussian` exp(−π²u²) and `rectangular` sin(2πu)/(2πu).

    >>> print(f"{correlation_from_mismatch(1.5):.6f}")
    -0.181211
    """
    correlation, _ = _correlation_and_complement(mismatch_wavelengths, scattering)
    return correlation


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
    correlation, complement = _correlation_and_complement(mismatch_wavelengths, scattering)
    return _sigma(correlation, complement, sigma_model)


def ray_phase_from_mismatch(mismatch_wavelengths: ArrayLike, scattering: Scattering) -> Floats:
    """φ: how far a direct ray turns against the scattered paths between the rounds, in radians.

    Over the mismatch u, the ray itself turns by 2π·0.7·u. Where the correlation c is negative, the
    scattered paths also change their sign, which h = ρĥ + σq cannot express, since ρ ≥ 0. Negating
    the whole channel changes no gain, so the ray is turned by a further π instead.

    In turns, first for a positive correlation and then for a negative one:

    >>> (ray_phase_from_mismatch([0.1, 0.5], "jakes") / (2 * np.pi)).round(2).tolist()
    [0.07, 0.85]
    """
    is_negative = correlation_from_mismatch(mismatch_wavelengths, scattering=scattering) < 0
    turns = _RAY_DOPPLER_SHARE * _floats(mismatch_wavelengths) + is_negative / 2
    return 2 * np.pi * turns


def sigma_from_correlation(correlation: ArrayLike, *, sigma_model: SigmaModel = "paper") -> Floats:
    """The prediction error σ for a correlation between the two antennas' channels.

    The paper has two answers, which disagree. By its equation (6), the channels are jointly
    Gaussian, so the best prediction of h is cĥ and its RMS error is s = √(1 − c²).

    Its equation (5) is (φ₂² − φ₁²)/√(φ₂² + (φ₂² − φ₁²)²), where φ₁ and φ₂ are the first row of the
    square root of the matrix [[1, c], [c, 1]]. Their squares are (1 + s)/2 and (1 − s)/2. That is
    never positive, so its magnitude is taken. Near the matched speed it is up to √2 times s.

    Args:
        correlation: c, from −1 to 1.
        sigma_model: `conditional` gives s, and is the one to compare with a measured error.
            `paper` gives s/√((1 − s)/2 + s²), the magnitude of (5), and reproduces the paper.

    >>> print(f"{sigma_from_correlation(0.8):.4f}")
    0.8018
    >>> print(f"{sigma_from_correlation(0.8, sigma_model='conditional'):.4f}")
    0.6000
    """
    correlation = checked("correlation", correlation, -1, 1)
    return _sigma(correlation, 1 - correlation, sigma_model)


def sigma_with_nmse_floor(sigma: ArrayLike, nmse_floor: ArrayLike) -> Floats:
    """Add estimation and feedback noise of linear power e: σ² becomes σ² + e(1 − σ²).

    That is, the noise spoils the share e of the power 1 − σ² that could have been predicted.

    Args:
        sigma: The prediction error that the mismatch alone gives, from 0 to 1.
        nmse_floor: e, the normalised mean square error of a perfectly matched prediction. Field
            trials report about 0.1, which is −10 dB.

    >>> print(f"{sigma_with_nmse_floor(0.0, 0.1):.4f}")
    0.3162
    """
    sigma = checked("sigma", sigma, 0, 1)
    floor = checked("nmse_floor", nmse_floor, 0, 1)
    added_error = np.sqrt(floor * (1 - sigma) * (1 + sigma))
    return np.minimum(np.hypot(sigma, added_error), 1)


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
        checked("carrier_hz", self.carrier_hz, _LEAST_CARRIER_HZ)
        checked("feedback_delay_s", self.feedback_delay_s, _LEAST_FEEDBACK_DELAY_S)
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
            delay_s = np.where(speed > 0, _floats(self.separation_m) / speed, np.inf)
        return delay_s[()]  # Indexing by () turns an array of no dimensions into a scalar.

    def matched_separation_m(self, speed_mps: ArrayLike) -> Floats:
        """The antenna separation that matches this speed: the distance driven in one delay."""
        speed = np.abs(checked("speed_mps", speed_mps, -np.inf))
        return speed * _floats(self.feedback_delay_s)

    def travel_wavelengths(self, speed_mps: ArrayLike) -> Floats:
        """How far the vehicle moves from round 1 to round 2."""
        return self.matched_separation_m(speed_mps) / self.wavelength_m

    def mismatch_wavelengths(self, speed_mps: ArrayLike) -> Floats:
        """How far the receive antenna is from where the prediction was made: equation (3)."""
        missed_by_m = _floats(self.separation_m) - self.matched_separation_m(speed_mps)
        return np.abs(missed_by_m) / self.wavelength_m

    def sigma(self, speed_mps: ArrayLike) -> Floats:
        """The prediction error σ at this speed, with the NMSE floor."""
        sigma = sigma_from_mismatch(
            self.mismatch_wavelengths(speed_mps),
            scattering=self.scattering,
            sigma_model=self.sigma_model,
        )
        return sigma_with_nmse_floor(sigma, self.nmse_floor) if np.any(self.nmse_floor) else sigma

    def ray_phase(self, speed_mps: ArrayLike) -> Floats:
        """How far a direct ray turns against the scattered paths between the rounds, in radians."""
        return ray_phase_from_mismatch(self.mismatch_wavelengths(speed_mps), self.scattering)
