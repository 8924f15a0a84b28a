"""A tapped delay line in the simulator. It draws the taps themselves."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from paharq_core.montecarlo.simulated_link import SpeedSpread
from paharq_core.numerics.arrays import Floats, Indices, power_of
from paharq_core.radio.real_link import Fading

_MOST_FREQUENCIES, _MOST_UNDER_A_BEAM = 4096, 256
_VALUES_IN_A_BLOCK = 2**16
# σ = 0 means the limit from above, where I₂ ≥ I₁ is a fair tie. Every plan's margin is wider.
_LEAST_SIGMA = 1e-11


def places_in_band(fading: Fading) -> Floats:
    """On a wide band, twice as many as the evaluator takes. If too few, they are uneven."""
    wanted = int(16 + 24 * fading.selectivity) if fading.selectivity else 1
    count = min(wanted, _MOST_FREQUENCIES if fading.array is None else _MOST_UNDER_A_BEAM)
    within = 0.5 if wanted == count else np.arange(count) ** 2 * np.sqrt(2) % 1
    return (np.arange(count) + within) / count - 0.5


def block_trials(fading: Fading) -> int:
    values = fading.antennas * max(places_in_band(fading).size, fading.taps()[1].size, 4)
    return 1 << max(_VALUES_IN_A_BLOCK // values, 1).bit_length() - 1


class Taps:
    def __init__(
        self, fading: Fading, snr: float, sigma: float, ray_phase: float, spread: SpeedSpread | None
    ) -> None:
        ray_power, powers, delays = fading.taps()
        turns = np.exp(-2j * np.pi * np.outer(delays, places_in_band(fading)))
        self._response = np.sqrt(snr * powers / 2)[:, None] * turns  # for draws of variance 2
        self._ray, self._shape = np.sqrt(snr * ray_power), (fading.antennas, powers.size)
        self._sigma, self._ray_phase, self._spread = sigma, ray_phase, spread

    def first_round(self, rng: np.random.Generator, packets: int) -> tuple[Floats, Any]:
        taps = self._draw(rng, packets)
        return self._snr(taps, 0.0), taps

    def second_round(self, rng: np.random.Generator, drawn: Any, sent: Indices) -> Floats:
        sigma, phase = np.array([self._sigma]), np.array([self._ray_phase])
        if (spread := self._spread) is not None:
            speed = rng.normal(spread.mean_mps, spread.std_mps, sent.size)
            sigma, phase = spread.geometry.sigma(speed), spread.geometry.ray_phase(speed)
        sigma = np.maximum(sigma, _LEAST_SIGMA)[:, None, None]
        kept = np.sqrt((1 - sigma) * (1 + sigma)) * drawn[sent]
        return self._snr(kept + sigma * self._draw(rng, sent.size), phase[:, None, None])

    def _draw(self, rng: np.random.Generator, packets: int) -> NDArray[Any]:
        return rng.standard_normal((packets, *self._shape, 2)).view(np.complex128)[..., 0]

    def _snr(self, taps: NDArray[Any], ray_phase: Floats | float) -> Floats:
        received = taps.reshape(-1, self._shape[1]) @ self._response
        received = received.reshape(*taps.shape[:2], self._response.shape[1])
        if self._ray:
            received += self._ray * np.exp(1j * ray_phase)
        snr: Floats = power_of(received).sum(axis=1)
        return snr
