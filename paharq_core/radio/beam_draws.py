"""Seeded draws of both rounds under a beam.

A channel is the sum of two halves, each with half of the rays. A block draws some of both, and each
pair of them is a packet. A beam and its gain rest on inner products, so a few matrix products give
all the pairs. Most of the ordinary packets are then dropped. `docs/methods.md` has the formulas.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from paharq_core.numerics.arrays import Complex, Floats, Indices, Singles, power_of
from paharq_core.numerics.cache import cached_up_to
from paharq_core.radio.band import as_levels, places_in_band
from paharq_core.radio.panel import LONG_TERM, RAYS, clusters_of
from paharq_core.radio.real_link import Fading

_SEED = 38_901
_WEAKEST_MODE = 0.004  # as a share of all the power; a weaker one counts only with its mean
_BLOCKS = 64  # each has a heading and a pairing of the angles
# About this many gains are worked out for a round, over all packets and frequencies.
_GAINS, _FEWEST_PAIRS, _MOST_PAIRS = 2**22, 2**11, 2**15
_MOST_FREQUENCIES = 96
_KEPT, _BASE_NEED = 2**14, 12  # the latter spends about a third on ordinary packets
_PHASORS = 2**19
_ROUNDING = 2e-6  # of single precision, which must not make an energy negative


class BeamNode(NamedTuple):
    """A channel at one speed. Both distances are in wavelengths."""

    fading: Fading
    travel: float
    """From round 1 to round 2."""
    age: float
    """From the spot for which a beam is aimed to that where it is used."""


class BeamDraws(NamedTuple):
    weight: Floats
    log_gains: Singles
    second_log_gains: Singles
    """Both by draw and frequency."""
    mean_gain: float
    """Of one antenna."""


class _Modes(NamedTuple):
    """The rays in the strong eigenmodes of the panel, of both polarisations."""

    rays: Complex
    """By cluster, the two offsets of departure, polarisation and mode."""
    direct_ray: Complex
    weak: Floats
    """Each ray's power in the other modes."""


@cached_up_to(megabytes=16)
def _modes(profile: str, elements: int, is_aimed: bool) -> _Modes:
    clusters = clusters_of(profile, elements)
    (powers, beams), parts = clusters.modes(), np.array([1, clusters.horizontal])
    scattered = powers - power_of(clusters.direct_ray @ beams)
    by_mode = np.array([powers, scattered * parts[1] ** 2])
    is_strong = by_mode >= (_WEAKEST_MODE * by_mode.sum() if is_aimed else powers[0])
    polarisation, mode = is_strong.nonzero()
    gains = parts[:, None] * (np.arange(2)[:, None] == polarisation)
    rays = (clusters.departures @ beams[:, mode])[..., None, :] * gains
    weak = power_of(clusters.departures).sum(axis=-1) * (parts @ parts) - power_of(rays).sum(
        (-2, -1)
    )
    direct_ray = clusters.direct_ray @ beams[:, mode] * gains[0]
    return _Modes(rays.astype(np.complex64), direct_ray, weak)


@cache
def _phasors() -> Complex:
    """Drawing them anew would cost as much as all the rest, so each block takes a stretch."""
    angle = np.random.default_rng(_SEED).random(_PHASORS, dtype=np.float32) * np.float32(2 * np.pi)
    phasors: Complex = np.cos(angle) + 1j * np.sin(angle)
    return phasors


def _frequencies(selectivity: float) -> Floats:
    wanted = int(2 + 4 * math.sqrt(selectivity) + 3.5 * selectivity) if selectivity else 1
    return places_in_band(wanted, _MOST_FREQUENCIES)


class _Blocks:
    """A channel here is by half, frequency, antenna, draw and mode."""

    def __init__(self, node: BeamNode) -> None:
        fading, array = node.fading, node.fading.array
        assert array is not None
        self._node, self._floor, self._is_aimed = node, array.nmse_floor, array.beam != LONG_TERM
        self._clusters = clusters_of(fading.profile, array.elements)
        self._modes = _modes(fading.profile, array.elements, self._is_aimed)
        turns = np.outer(_frequencies(fading.selectivity), self._clusters.delays)
        self._response = np.exp(-2j * np.pi * fading.selectivity * turns).astype(np.complex64)
        pairs = np.clip(_GAINS / _BLOCKS / len(turns), _FEWEST_PAIRS, _MOST_PAIRS)
        # More antennas cost more, and make the tails so steep that fewer packets will do.
        self._draws = int(np.sqrt(pairs / fading.antennas**1.25))

    def mean_energy(self) -> float:
        """Of ‖H‖² for one antenna, exactly."""
        rays, direct_ray, _ = self._modes
        return float(power_of(rays).sum(dtype=np.float64) / RAYS + power_of(direct_ray).sum())

    def gains(self, block: int) -> tuple[Singles, list[float]]:
        """G by round, frequency and packet; and by round, the mean of ‖H‖² for one antenna."""
        rng, clusters = np.random.default_rng([_SEED, block]), self._clusters
        heading, cluster = 2 * np.pi * (block + 0.5) / _BLOCKS, np.arange(clusters.delays.size)
        offsets = rng.permuted(np.tile(np.arange(RAYS), (3, cluster.size, 1)), axis=-1)
        paired = cluster[:, None], offsets[0], offsets[1]
        rays, weak = self._modes.rays[paired], self._modes.weak[paired]
        zeniths = clusters.zeniths[cluster[:, None], offsets[2]]
        doppler = np.sin(zeniths) * np.cos(clusters.azimuths - heading)
        phases, *errors = (self._phases(rng) for _ in range(3))

        @cache
        def taps(spot: float) -> Complex:
            turn = np.exp(2j * np.pi * spot * doppler).astype(np.complex64)
            direct = np.exp(2j * np.pi * spot * clusters.direct_doppler(heading))
            return self._taps(phases, rays * turn[..., None, None], direct)

        @cache
        def channel(spot: float) -> Complex:
            return self._over_band(taps(spot))

        gains, age = [], self._node.age
        kept = (1 - self._floor) ** 0.5 * np.exp(2j * np.pi * age * doppler)
        means = complex((weak * kept).sum()), float(weak.sum()) + _ROUNDING
        for spot, error in zip((0.0, self._node.travel), errors, strict=True):
            if not self._is_aimed:
                gains.append(_plain(channel(spot)))
            elif not self._floor:
                gains.append(_aimed(channel(spot), channel(spot - age), *means))
            else:
                estimate = (1 - self._floor) ** 0.5 * taps(spot - age)
                estimate += self._floor**0.5 * self._taps(error, rays, 1.0)
                gains.append(_aimed(channel(spot), self._over_band(estimate), *means))
        energies = [_energy(channel(spot)) for spot in (0.0, self._node.travel)]
        return np.reshape(gains, (2, len(self._response), -1)), energies

    def _phases(self, rng: np.random.Generator) -> Complex:
        """By cluster, half, antenna, draw, and part of a ray. The last part is the direct ray."""
        shape = (len(self._modes.rays), 2, self._node.fading.antennas, self._draws, RAYS + 1)
        start = rng.integers(_PHASORS - (size := math.prod(shape)))
        return _phasors()[start : start + size].reshape(shape)

    def _taps(self, phases: Complex, rays: Complex, direct: complex) -> Complex:
        halves = np.zeros((len(rays), 2, RAYS + 1, rays.shape[-1]), np.complex64)
        halves[:, :, :-1] = rays.reshape(len(rays), 2, RAYS, -1)
        halves[0, 0, -1] = direct * self._modes.direct_ray
        taps: Complex = phases.reshape(len(rays), 2, -1, RAYS + 1) @ halves
        return taps.reshape(*phases.shape[:-1], -1)

    def _over_band(self, taps: Complex) -> Complex:
        channel: Complex = self._response @ taps.reshape(len(taps), -1)
        return channel.reshape(-1, *taps.shape[1:]).swapaxes(0, 1)


def _energy(channel: Complex) -> float:
    own, means = np.vecdot(channel, channel).real.mean(), channel.mean(axis=3)
    return float(2 * (own + np.vecdot(means[0], means[1]).real.mean()))


def _plain(channel: Complex) -> Any:
    """The gain of every pair of halves, for a channel that has one mode."""
    return power_of(channel[0] + channel[1].mT).sum(axis=1)


def _products(left: Complex, right: Complex, of_weak_modes: complex) -> Complex:
    """L·Rᴴ by frequency, antenna of L, antenna of R, and the draws of the two halves."""
    is_square, antennas = left is right, np.arange(left.shape[2])
    left, right = left[:, :, :, None], right[:, :, None]
    conjugate = right.conj()
    products: Complex = left[0] @ conjugate[1].mT
    products += products.conj().swapaxes(1, 2) if is_square else conjugate[0] @ left[1].mT
    own = np.vecdot(right, left)
    own[0][:, antennas, antennas] += of_weak_modes
    products += own[0][..., None]
    products += own[1][..., None, :]
    return products


def _times(matrix: Complex, vector: Complex) -> Complex:
    product = matrix[:, :, 0] * vector[:, :1]
    for column in range(1, vector.shape[1]):
        product += matrix[:, :, column] * vector[:, column : column + 1]
    return product


def _strongest(own: Complex) -> tuple[Complex, Any]:
    """The strongest eigenvector u of S = Ĥ·Ĥᴴ, of any length, and uᴴ·S·u."""
    powers = np.moveaxis(own.real.diagonal(axis1=1, axis2=2), -1, 1)
    if own.shape[1] == 2:
        half_gap, coupling = (powers[:, 0] - powers[:, 1]) / 2, power_of(own[:, 1, 0])
        # The two rows of S − λ give the same direction, and one of them never cancels.
        lead = np.sqrt(half_gap**2 + coupling) + abs(half_gap)
        first = half_gap >= 0
        mix = np.stack(
            [np.where(first, lead, own[:, 0, 1]), np.where(first, own[:, 1, 0], lead)], 1
        )
        return mix, (lead + np.minimum(powers[:, 0], powers[:, 1])) * (lead**2 + coupling)
    # By the power method. Where that is slow, the two strongest beams are about as good.
    scale = 1 / powers.sum(axis=1, keepdims=True)
    mix = (powers == powers.max(axis=1, keepdims=True)).astype(np.complex64)
    for _ in range(own.shape[1] + 1):
        mix = _times(own, mix) * scale
    mix /= np.sqrt(power_of(mix).sum(axis=1, keepdims=True))
    return mix, (mix.conj() * _times(own, mix)).real.sum(axis=1)


def _aimed(channel: Complex, estimate: Complex, weak_across: complex, weak_own: float) -> Any:
    """‖H·w‖² for w along Ĥᴴ·u. The last two are the weak modes' mean parts of H·Ĥᴴ and Ĥ·Ĥᴴ."""
    own = _products(estimate, estimate, weak_own)
    across = own if channel is estimate else _products(channel, estimate, weak_across)
    if own.shape[1] == 1:
        return power_of(across[:, 0, 0]) / own[:, 0, 0].real
    mix, length = _strongest(own)
    return power_of(_times(across, mix)).sum(axis=1) / length


def _rarity(values: Singles) -> Singles:
    """Like one over the share of the values that lie further out. The low end counts more."""
    shares = 0.5 ** np.arange(1, np.log2(values.size) - 6, 0.5)
    ranked = np.sort(values)
    places = (shares * values.size).astype(np.intp)
    knots = np.r_[ranked[places[::-1]], ranked[-places[1:]]]
    rarity = np.r_[1 / shares[::-1], 1 + 0.25 / shares[1:]]
    return np.interp(values, knots, rarity).astype(np.float32)


def _thinned(first: Singles, second: Singles) -> tuple[Indices, Floats]:
    """Which packets to keep and their weights, given the logarithm of each round's strength."""
    if first.size < 2 * _KEPT:
        return np.arange(first.size), np.ones(first.size)
    spread = np.cov(first[:: first.size // _KEPT], second[:: first.size // _KEPT])
    surprise = second - np.float32(spread[0, 1] / spread[0, 0]) * first
    need = _rarity(first) + _rarity(surprise) + _rarity(np.logaddexp(first, second)) + _BASE_NEED
    chance = np.minimum(need * (_KEPT / need.sum()), 1)
    # Even steps through the packets in order leave next to no noise in round 1.
    order = np.argsort(first)
    kept = order[np.diff(np.cumsum(chance[order], dtype=np.float64).round(), prepend=0) > 0]
    return kept, 1 / chance[kept].astype(np.float64)


@cached_up_to(megabytes=24)
def beam_draws(node: BeamNode) -> BeamDraws:
    blocks = _Blocks(node)
    by_block, energies = zip(*map(blocks.gains, range(_BLOCKS)), strict=True)
    # The draws' energy is off by a per cent or two, and their gains with it.
    scale = (blocks.mean_energy() / np.mean(energies, axis=0)).astype(np.float32)
    gains = np.concatenate(by_block, axis=-1) * scale[:, None, None]
    kept, weight = _thinned(*np.log(np.sqrt(gains).sum(axis=1) + 1e-15))
    mean = float(gains[0].mean(dtype=np.float64)) / node.fading.antennas
    first, second = as_levels(gains[..., kept].mT)
    return BeamDraws(weight / weight.sum(), first, second, mean)
