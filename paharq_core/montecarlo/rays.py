"""A channel under a beam in the simulator: every ray, at every place of the panel."""

from typing import Any

import numpy as np

from paharq_core.montecarlo.simulated_link import SpeedSpread
from paharq_core.montecarlo.taps import places_in_band
from paharq_core.numerics.arrays import Complex, Floats, Indices
from paharq_core.radio.panel import LEAST_TRAVEL, LONG_TERM, RAYS, clusters_of
from paharq_core.radio.real_link import Fading

_VALUES_IN_A_BLOCK = 2**18


def _phasors(turns: Any) -> Complex:
    angle = (turns - np.rint(turns)).astype(np.float32) * np.float32(2 * np.pi)
    phasors: Complex = np.stack([np.cos(angle), np.sin(angle)], axis=-1).view(np.complex64)[..., 0]
    return phasors


def block_trials(fading: Fading) -> int:
    assert fading.array is not None
    by_antenna = fading.antennas * max(places_in_band(fading).size, 32)
    values = max(fading.array.elements, 16) * max(4 * by_antenna, 256)
    return 1 << max(_VALUES_IN_A_BLOCK // values, 1).bit_length() - 1


class Rays:
    """Each packet has a heading, a pairing of the angles and phases of its own."""

    def __init__(
        self, fading: Fading, snr: float, travel: float, spread: SpeedSpread | None
    ) -> None:
        assert fading.array is not None
        self._array, self._antennas = fading.array, fading.antennas
        self._snr, self._travel, self._spread = snr, travel, spread
        self._profile = fading.profile
        clusters = clusters_of(fading.profile, fading.array.elements)
        turns = np.outer(places_in_band(fading), clusters.delays * fading.selectivity)
        self._response = _phasors(-turns)
        self._long_term = clusters.modes()[1][:, 0].astype(np.complex64)

    def first_round(self, rng: np.random.Generator, packets: int) -> tuple[Floats, Any]:
        travel = np.full(packets, self._travel)
        if (spread := self._spread) is not None:
            speed = rng.normal(spread.mean_mps, spread.std_mps, packets)
            travel = spread.geometry.travel_wavelengths(speed)
        first, second = self._snr * self.gains(rng, np.maximum(travel, LEAST_TRAVEL))
        return first, second

    def second_round(self, rng: np.random.Generator, drawn: Any, sent: Indices) -> Floats:
        snr: Floats = drawn[sent]
        return snr

    def gains(self, rng: np.random.Generator, travel: Floats) -> Floats:
        """G by round, packet and frequency."""
        age, used = self._array.age(travel), np.outer([0, 1], travel)
        is_aimed = self._array.beam != LONG_TERM
        channels = self._channels(rng, np.concatenate([used, used - age]) if is_aimed else used)
        if is_aimed:
            estimate = channels[2:]
            mix = np.linalg.eigh(estimate @ estimate.conj().mT).eigenvectors[..., -1]
            beam = np.vecmat(mix, estimate).conj()
            beam /= np.sqrt(np.vecdot(beam, beam).real)[..., None]
        else:
            beam = np.append(self._long_term, np.zeros_like(self._long_term))
        received = np.matvec(channels[:2], beam)
        gains: Floats = np.vecdot(received, received).real.astype(np.float64)
        return gains

    def _channels(self, rng: np.random.Generator, spots: Floats) -> Complex:
        """By spot, packet, frequency, antenna and element. Any last two spots are estimates."""
        clusters = clusters_of(self._profile, self._array.elements)
        packets, count = spots.shape[1], clusters.delays.size
        cluster, ray = np.arange(count)[:, None], np.arange(RAYS)
        down, around, up = rng.permuted(np.tile(ray, (3, packets, count, 1)), axis=-1)
        heading: Floats = rng.uniform(0, 2 * np.pi, size=(packets,))
        azimuth = (clusters.azimuths[cluster, around] - heading[:, None, None]).astype(np.float32)
        doppler = np.sin(clusters.zeniths).astype(np.float32)[cluster, up] * np.cos(azimuth)
        turned = _phasors(spots.T[:, None, :, None] * doppler[:, :, None])
        # By packet, cluster, spot, antenna, polarisation and ray.
        rays = self._with_phases(rng, turned[:, :, :, None, None], (self._antennas, 2, RAYS))
        rays[..., 1, :] *= clusters.horizontal
        departures = clusters.departures[cluster, ray, down].astype(np.complex64, copy=False)
        taps = (rays.reshape(packets, count, -1, RAYS) @ departures).reshape(*rays.shape[:-1], -1)
        turned = _phasors(spots * clusters.direct_doppler(heading)).T[:, None, :, None, None]
        direct = self._with_phases(rng, turned, (self._antennas, 1))
        taps[:, :1, :, :, 0] += direct * clusters.direct_ray
        channels = self._response @ taps.reshape(packets, count, -1)
        return np.moveaxis(channels.reshape(*channels.shape[:2], *rays.shape[2:4], -1), 2, 0)

    def _with_phases(
        self, rng: np.random.Generator, turned: Complex, shape: tuple[int, ...]
    ) -> Complex:
        """A ray keeps its phase from spot to spot, but the error of each estimate has its own."""

        def draw(spots: int) -> Complex:
            return _phasors(rng.random((*turned.shape[:2], spots, *shape), dtype=np.float32))

        rays = turned * draw(1)
        if floor := self._array.nmse_floor:
            rays[:, :, 2:] = (1 - floor) ** 0.5 * rays[:, :, 2:] + floor**0.5 * draw(2)
        return rays
