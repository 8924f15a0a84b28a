"""Seeded draws of a real channel's two rounds, weighted so that deep fades are not rare.

The taps are reduced to the eigenmodes y of the frequency response, so that a round's energy is
E = Σ|y|². The draws come from an even mixture of Gaussians that are tilted by exp(−θE). A tilted
Gaussian is Gaussian, and the weights need only E. `docs/methods.md` has the formulas.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from paharq_core.numerics.arrays import Complex, Floats, Indices, power_of
from paharq_core.numerics.cache import cached_up_to
from paharq_core.radio.real_link import Fading

Singles = NDArray[np.float32]

_SEED = 2004_01423
# The normal scores around which the parts of the mixture put their draws.
_FIRST_AIMS = np.array([-5.7, -5.1, -4.5, -3.9, -3.2, -2.6, -2, -1.3, 0, 0, 0, 0, 1.2, 2, 3, 4.2])
_SECOND_AIMS = np.array([-5.6, -5, -4.3, -3.6, -3, -2.4, -1.8, -1.2, 0, 0, 0, 0, 0, 1.5, 2.7, 3.8])
_SIDEWAYS_AIM = 2.2
_PARTS = 16
_FEW_ANTENNAS = 4
_NEARLY_FLAT, _NARROW, _VERY_WIDE = 0.05, 0.3, 20.0  # as the bandwidth times the delay spread
_MOST_FREQUENCIES = 1024
_LEVELS = 32  # of a packet's gains, that are kept
_WEAKEST_MODE = 1e-10  # of the strongest: below any fade that counts
_ENERGY_GROUPS = 32
# Multiples of the roots of different primes, less their whole parts, fill a cube evenly.
_FIRST_PRIMES, _SECOND_PRIMES, _PART_PRIME = [2, 3, 11, 13], [5, 7, 17, 19], 29
_LEAST_GAIN, _LARGEST_EXPONENT = 1e-30, 80.0  # within single precision
# The tilts among which each aim is looked up, times the strongest variance, which must be above −1.
_TILTS_DOWN, _TILTS_UP = np.geomspace(1e-9, 1e10, 96), -special.expit(np.linspace(-21, 5, 64))


class FirstDraws(NamedTuple):
    """Arrays of modes are by draw, antenna and mode. The draws are in order of energy."""

    basis: Complex
    """By mode and frequency."""
    variance: Floats
    ray: Complex
    modes: Complex
    innovation: Complex
    second_part: Indices
    weight: Floats
    log_gains: Singles
    """By draw and frequency."""


class SecondDraws(NamedTuple):
    """Each first round has two second rounds, with opposite innovations (first axis)."""

    weight: Floats
    """Given the first round."""
    log_gains: Singles


def places_in_band(wanted: int, most: int) -> Floats:
    """From −½ to ½, such that their mean stands for the mean over all of the band."""
    count = min(wanted, most)
    count = count if count <= _LEVELS else -(-count // _LEVELS) * _LEVELS
    # Too few even steps would alias one tap onto another, which uneven ones do not.
    within = 0.5 if wanted <= count else np.random.default_rng(_SEED).random(count)
    places: Floats = (np.arange(count) + within) / count - 0.5
    return places * (count / max(math.sqrt(count**2 - 1), 1))  # with the band's own variance


def _count(fading: Fading) -> int:
    """The narrower the band, the deeper its fades, and the cheaper its draws."""
    if fading.antennas > _FEW_ANTENNAS:
        return (2**14 if fading.selectivity < _VERY_WIDE else 2**13) >> (fading.antennas > 8)
    if not fading.selectivity:
        return 2**18 if fading.antennas == 1 else 2**17
    if fading.antennas == 1 and fading.selectivity < _NEARLY_FLAT:
        return 2**17
    if fading.antennas == 1 and fading.selectivity < _NARROW:
        return 2**16
    return 2**15 if fading.selectivity < _VERY_WIDE else 2**14


def retried(fading: Fading) -> slice:
    """The draws of round 1 that get a round 2, which each prediction needs anew."""
    return slice(None, None, 4 if fading.is_steady else 1)


def _normals(rng: np.random.Generator, shape: tuple[int, int, int], primes: list[int]) -> Complex:
    """Unit complex normals. The strongest modes, which matter most, get evenly spread numbers."""
    draws = rng.standard_normal((*shape, 2), dtype=np.float32) * np.float32(np.sqrt(0.5))
    normals: Complex = draws.view(np.complex64)[..., 0]
    steps = np.sqrt(primes).reshape(-1, 2)
    places = [(antenna, mode) for mode in range(shape[2]) for antenna in range(shape[1])]
    for (antenna, mode), step in zip(places, steps, strict=False):
        size, turn = (np.arange(shape[0]) * step[:, None] + rng.random((2, 1))) % 1
        normals[:, antenna, mode] = np.sqrt(-np.log1p(-size)) * np.exp(2j * np.pi * turn)
    return normals


def _tilts(aims: Floats, mean_power: Floats, variance: Floats, antennas: int) -> Floats:
    """For each aim u, the θ whose tilted Gaussian lies u²/2 nats from the true one."""
    tilts = np.zeros_like(aims)
    for side, scaled in ((aims < 0, _TILTS_DOWN), (aims > 0, _TILTS_UP)):
        ratio = scaled[:, None] * (variance / variance.max())
        pull = ratio / (1 + ratio)
        spread = antennas * (np.log1p(ratio) - pull)
        divergence = (pull * pull * (mean_power / variance) + spread).sum(axis=1)
        found = np.interp(np.abs(aims[side]), np.sqrt(2 * np.abs(divergence)), np.log(abs(scaled)))
        tilts[side] = np.copysign(np.exp(found), scaled[0]) / variance.max()
    return tilts


def _tilted(mean: Complex, variance: Floats, normals: Complex, tilt: Floats) -> Complex:
    """Draws of CN(mean, variance), each with its own tilt. `normals` may have a leading axis."""
    shrink = 1 / (1 + tilt[:, None, None] * variance)
    modes: Complex = mean * shrink + normals * np.sqrt(variance * shrink)
    return modes


def _log_ratios(modes: Complex, mean: Complex, variance: Floats, tilts: Floats) -> Floats:
    """For each draw and tilt (last axis), the log of the tilted density over the plain one."""
    shrink = 1 / (1 + tilts[:, None] * variance)
    log_norm = mean.shape[1] * np.log(shrink).sum(axis=1)
    log_norm = log_norm - power_of(mean).sum(axis=1) @ (tilts[:, None] * shrink).T
    ratios: Floats = -tilts * power_of(modes).sum(axis=(-2, -1))[..., None] - log_norm
    return ratios


def _weight(log_ratios: Floats) -> Floats:
    """The plain density over that of an even mixture."""
    ratios = np.exp(np.minimum(log_ratios, _LARGEST_EXPONENT).astype(np.float32))
    weight: Floats = 1 / (ratios @ np.full(ratios.shape[-1], 1 / ratios.shape[-1], np.float32))
    return weight.astype(np.float64)


def _log_gains(modes: Complex, basis: Complex) -> Singles:
    response = modes.astype(np.complex64).reshape(-1, basis.shape[0]) @ basis
    return as_levels(power_of(response).reshape(*modes.shape[:-1], -1).sum(axis=-2))


def as_levels(gains: Singles) -> Singles:
    """log G(f). Their order does not matter, so many frequencies become a few sorted levels."""
    logs: Singles = np.log(gains + np.float32(_LEAST_GAIN))
    if logs.shape[-1] > _LEVELS:
        logs = np.sort(logs).reshape(*logs.shape[:-1], _LEVELS, -1).mean(axis=-1)
    return logs


def _groups(count: int) -> list[slice]:
    size = count // _ENERGY_GROUPS
    return [slice(start, start + size) for start in range(0, count, size)]


def _eigenmodes(fading: Fading) -> tuple[Complex, Floats, Complex]:
    """The modes over frequency, the variance of each, and the direct ray's part in each."""
    ray_power, powers, delays = fading.taps()
    wanted = int(8 + 12 * fading.selectivity) if fading.selectivity else 1
    places = places_in_band(wanted, _MOST_FREQUENCIES)
    turns = np.exp(-2j * np.pi * np.outer(delays, places))
    _, strengths, basis = np.linalg.svd(np.sqrt(powers)[:, None] * turns, full_matrices=False)
    kept = strengths**2 > _WEAKEST_MODE * strengths[0] ** 2
    # The phase of a singular vector is arbitrary, so it is fixed here for every platform.
    basis = basis[kept] * np.exp(-1j * np.angle(basis[kept, :1])) * np.sqrt(places.size)
    ray = np.sqrt(ray_power) * basis.conj().mean(axis=1)
    return basis.astype(np.complex64), strengths[kept] ** 2 / places.size, ray


def _first_modes(normals: Complex, variance: Floats, ray: Complex) -> tuple[Complex, Floats]:
    """Round 1's modes, and their weights.

    When a direct ray turns, round 2 is weak if the scattered paths were at right angles to it in
    round 1. So every other draw is also pushed that way, by the shift −j·push·variance·ray.
    """
    count, antennas, _ = normals.shape
    plain = np.tile(ray, (1, antennas, 1))
    tilts = _tilts(_FIRST_AIMS, antennas * power_of(ray), variance, antennas)
    spread = antennas * (variance * power_of(ray)).sum()
    push = _SIDEWAYS_AIM / np.sqrt(2 * spread) if spread else 0.0
    pushed = plain * (1 - 1j * push * variance)
    modes, weight = np.empty(normals.shape, dtype=np.complex64), np.empty(count)
    for rows in _groups(count):
        part = np.arange(count)[rows] * 2 * _PARTS // count
        mean = np.where((part % 2 == 1)[:, None, None], pushed, plain)
        modes[rows] = drawn = _tilted(mean, variance, normals[rows], tilts[part // 2])
        sideways = -2 * push * (drawn.sum(axis=1) @ ray.conj()).imag - push * push * spread
        ratios = _log_ratios(drawn, pushed, variance, tilts) + sideways[:, None]
        weight[rows] = _weight(np.hstack([_log_ratios(drawn, plain, variance, tilts), ratios]))
    return modes, weight / weight.sum()


@cached_up_to(megabytes=64)
def first_draws(fading: Fading) -> FirstDraws:
    basis, variance, ray = _eigenmodes(fading)
    count, rng = _count(fading), np.random.default_rng(_SEED)
    shape = (count, fading.antennas, variance.size)
    modes, weight = _first_modes(_normals(rng, shape, _FIRST_PRIMES), variance, ray)
    order = np.argsort(power_of(modes).sum(axis=(1, 2)), kind="stable")
    modes, innovation = modes[order], _normals(rng, shape, _SECOND_PRIMES)[order]
    log_gains = np.concatenate([_log_gains(modes[rows], basis) for rows in _groups(count)])
    part = (order * np.sqrt(_PART_PRIME) % 1 * _PARTS).astype(np.intp)
    return FirstDraws(basis, variance, ray, modes, innovation, part, weight[order], log_gains)


def second_draws(fading: Fading, sigma: float, ray_phase: float) -> SecondDraws:
    """Each tap z becomes ρz + σq, and the direct ray turns by `ray_phase`."""
    first = first_draws(fading)
    rho, variance = np.sqrt((1 - sigma) * (1 + sigma)), first.variance * sigma * sigma
    weights, log_gains = [], []
    for group in _groups(first.weight.size):
        rows = slice(group.start, group.stop, retried(fading).step)
        # In double precision: for a small σ, the weights rest on tiny changes of energy.
        mean = rho * first.modes[rows].astype(np.complex128)
        mean += first.ray * (np.exp(1j * ray_phase) - rho)
        typical = power_of(mean).sum(axis=1).mean(axis=0)
        tilts = _tilts(_SECOND_AIMS, typical, variance, fading.antennas)
        both = np.array([first.innovation[rows], -first.innovation[rows]])
        modes = _tilted(mean, variance, both, tilts[first.second_part[rows]])
        weights.append(_weight(_log_ratios(modes, mean, variance, tilts)))
        log_gains.append(_log_gains(modes, first.basis))
    return SecondDraws(np.concatenate(weights, axis=1), np.concatenate(log_gains, axis=1))
