"""A real link in the simulator. It draws the taps themselves, and uses none of the tables."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from paharq_core.montecarlo.simulated_link import SpeedSpread
from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import Floats, Indices
from paharq_core.radio import modem
from paharq_core.radio.nacks import Nack, Rule, follow
from paharq_core.radio.real_link import Fading
from paharq_core.radio.waterfall import Waterfall

_MOST_FREQUENCIES = 4096
_VALUES_IN_A_BLOCK, _BLOCKS_IN_A_CHUNK = 2**16, 32
# σ = 0 means the limit from above, where I₂ ≥ I₁ is a fair tie. Every plan's margin is wider.
_LEAST_SIGMA = 1e-11


def _frequencies(fading: Fading) -> Floats:
    """Twice as many as the evaluator takes. If they must be too few, uneven, against aliasing."""
    wanted = int(16 + 24 * fading.selectivity) if fading.selectivity else 1
    count = min(wanted, _MOST_FREQUENCIES)
    within = 0.5 if wanted == count else np.arange(count) ** 2 * np.sqrt(2) % 1
    return (np.arange(count) + within) / count - 0.5


def block_trials(fading: Fading) -> int:
    """How many packets are drawn at a time, so that their arrays stay in the cache."""
    values = fading.antennas * max(_frequencies(fading).size, fading.taps()[1].size, 4)
    return 1 << (_VALUES_IN_A_BLOCK // values).bit_length() - 1


def chunk_trials(fading: Fading) -> int:
    return block_trials(fading) * _BLOCKS_IN_A_CHUNK


class FadingLink:
    def __init__(
        self,
        fading: Fading,
        *,
        snr: float,
        sigma: float,
        ray_phase: float,
        order: Indices,
        limits: Nack,
        rule: Rule,
        waterfall: Waterfall | None,
        combines_rounds: bool,
        speed_spread: SpeedSpread | None,
    ) -> None:
        """`limits` holds the rate, the longest round 2 and its worth; `order` the modulation."""
        ray_power, powers, delays = fading.taps()
        turns = np.exp(-2j * np.pi * np.outer(delays, _frequencies(fading)))
        self._response = np.sqrt(snr * powers / 2)[:, None] * turns  # for draws of variance 2
        self._ray, self._shape = np.sqrt(snr * ray_power), (fading.antennas, powers.size)
        self._sigma, self._ray_phase, self._speed_spread = sigma, ray_phase, speed_spread
        self._order, self._limits, self._rule = order, limits, rule
        self._waterfall, self._combines_rounds = waterfall, combines_rounds

    def send(self, rng: np.random.Generator, packets: int) -> Tally:
        taps = self._draw(rng, packets)
        first = self._information(taps, 0.0)
        waterfall = self._waterfall
        threshold = self._limits.rate if waterfall is None else waterfall.draw(rng, packets)
        failed = (first <= threshold).nonzero()[0]
        nack = self._limits._replace(information=first[failed])
        if waterfall is not None:
            missing = waterfall.allowances.to_bring((threshold - first)[failed], first[failed])
            nack = nack._replace(threshold=first[failed] + missing)  # `follow` hides it from a rule
        length, needed = follow(self._rule, nack)
        if waterfall is not None and not self._combines_rounds:
            needed = waterfall.draw(rng, failed.size)
        sent = (length > 0).nonzero()[0]

        sigma, phase = np.array([self._sigma]), np.array([self._ray_phase])
        if (spread := self._speed_spread) is not None:
            speed = rng.normal(spread.mean_mps, spread.std_mps, sent.size)
            sigma, phase = spread.geometry.sigma(speed), spread.geometry.ray_phase(speed)
        sigma = np.maximum(sigma, _LEAST_SIGMA)[:, None, None]
        kept = np.sqrt((1 - sigma) * (1 + sigma)) * taps[failed[sent]]
        second = self._information(kept + sigma * self._draw(rng, sent.size), phase[:, None, None])
        share, decoded = 1 / (1 + length[sent]), second >= needed[sent]
        return Tally.with_redundancy(packets, packets - failed.size, share, decoded)

    def _draw(self, rng: np.random.Generator, packets: int) -> NDArray[Any]:
        return rng.standard_normal((packets, *self._shape, 2)).view(np.complex128)[..., 0]

    def _information(self, taps: NDArray[Any], ray_phase: Floats | float) -> Floats:
        received = taps.reshape(-1, self._shape[1]) @ self._response
        received = received.reshape(*taps.shape[:2], self._response.shape[1])
        if self._ray:
            received += self._ray * np.exp(1j * ray_phase)
        snr = (received.real**2 + received.imag**2).sum(axis=1)
        carried: Floats = modem.information(self._order, np.log(snr)).mean(axis=1)
        return carried
