"""Seeded draws of a wideband channel's two rounds, weighted so that deep fades are not rare.

The taps are reduced to the eigenmodes y of the frequency response, so that a round's energy is
E = Σ|y|². The draws come from an even mixture of Gaussians that are tilted by exp(−θE). A tilted
Gaussian is Gaussian, and the weights need only E. `docs/methods.md` has the formulas.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import Complex, Floats, Indices, Singles, power_of
from paharq_core.numerics.cache import cached_up_to
from paharq_core.radio.band import as_levels, places_in_band
from paharq_core.radio.real_link import Fading
from paharq_core.radio.units import to_db

_SEED = 2004_01423
# The normal scores around which the parts of the mixture put their draws. Each part covers about
# one unit of score, so they step from an outage of 1e-8 to the strongest packets that count. The
# zeros are plain draws, whose share bounds every weight.
_FIRST_AIMS = np.array([-5.7, -5.1, -4.5, -3.9, -3.2, -2.6, -2, -1.3, 0, 0, 0, 0, 1.2, 2, 3, 4.2])
_SECOND_AIMS = np.array(
    [-5.4, -4.7, -4.1, -3.6, -3.2, -2.8, -2.4, -2, -1.5, -1, 0, 0, 0, 0, 1.5, 3.2]
)
_SIDEWAYS_AIM = 2.2
# At a high code rate a notch in part of the band loses the packet, whatever the rest carries.
_NOTCH_AIMS, _NOTCHES, _NOTCH_WIDTH = np.array([-5.1, -3.6]), 16, 0.16
_PARTS = 2 * _FIRST_AIMS.size + _NOTCHES * _NOTCH_AIMS.size
# A draw's noise in dB grows with the depth of the channel's fades at this score. Where they are so
# deep, so many draws of each part keep it near 0.03 dB.
_DEPTH_SCORE, _USUAL_DEPTH_DB, _USUAL_DRAWS = -3.7, 8.0, 96
_FEWEST_DRAWS, _MOST_DRAWS, _FIRST_FOR_A_SECOND = 64, 1024, 2
_ORDINARY_AIM, _RARE_SHARE = 2.1, 0.7
_RAREST_SCORE = 7.0  # of both rounds together, so a rare round 1 needs no rare round 2
_MOST_FREQUENCIES = 1024
_WEAKEST_MODE = 1e-10  # of the strongest: below any fade that counts
_ENERGY_GROUPS = 16
# Multiples of the roots of different primes, less their whole parts, fill a cube evenly.
_FIRST_PRIMES, _SECOND_PRIMES, _PART_PRIME = (2, 3, 11, 13), (5, 7, 17, 19), 29
_LARGEST_EXPONENT = 80.0  # within single precision
# The tilts among which each aim is looked up, times the strongest variance, which must be above −1.
_TILTS_DOWN, _TILTS_UP = np.geomspace(1e-9, 1e10, 96), -special.expit(np.linspace(-21, 5, 64))


class FirstDraws(NamedTuple):
    basis: Complex
    """By mode and frequency."""
    variance: Floats
    ray: Complex
    weight: Floats
    log_gains: Singles
    """By draw and frequency."""
    retried: Indices
    """The draws that get a round 2, in order of energy. The members below are of these alone."""
    retried_weight: Floats
    modes: Complex
    """By draw, antenna and mode."""
    innovation: Complex
    second_part: Indices


class SecondDraws(NamedTuple):
    """Each first round has two second rounds (first axis)."""

    weight: Floats
    """Given the first round."""
    log_gains: Singles


def _draws_in_a_part(variance: Floats, ray: Complex, antennas: int) -> tuple[int, int]:
    """Of round 1, and of those that get a round 2."""
    tilt = _tilts(np.array([_DEPTH_SCORE]), antennas * power_of(ray) / variance, variance, antennas)
    shrink = 1 / (1 + tilt * variance)
    depth_db = -to_db(shrink @ (variance + shrink * power_of(ray)))
    retried = np.clip(_USUAL_DRAWS * (depth_db / _USUAL_DEPTH_DB) ** 2, _FEWEST_DRAWS, _MOST_DRAWS)
    return min(int(_FIRST_FOR_A_SECOND * retried), _MOST_DRAWS), int(retried)


def _evenly(count: int, prime: int) -> Floats:
    """Numbers from 0 to 1, by part and draw."""
    numbers = (np.arange(_PARTS)[:, None] * _MOST_DRAWS + np.arange(count)) * math.sqrt(prime)
    fractions: Floats = numbers - np.floor(numbers)
    return fractions


@cached_up_to(megabytes=12)
def _stream(count: int, number: int, primes: tuple[int, ...]) -> Complex:
    """Unit complex normals by part and draw. The first streams are evenly spread."""
    rng = np.random.default_rng([_SEED, primes[0], number])
    if pair := primes[2 * number : 2 * number + 2]:
        size, turn = ((_evenly(count, prime) + rng.random()) % 1 for prime in pair)
        normals = np.sqrt(-np.log1p(-size)) * np.exp(2j * np.pi * turn)
    else:
        normals = rng.standard_normal((count, 2 * _PARTS), np.float32).view(np.complex64).T / 2**0.5
    return np.ascontiguousarray(normals, np.complex64)


def _normals(count: int, antennas: int, modes: int, primes: tuple[int, ...]) -> Complex:
    """By part, draw, antenna and mode.

    The strongest modes, which matter most, have the first streams. A mode has the same numbers in
    every channel, so that a curve over the delay spread is smooth.
    """
    numbers, kept = (
        np.arange(modes * antennas).reshape(modes, -1).T.flat,
        1 << (count - 1).bit_length(),
    )
    streams = np.stack([_stream(kept, int(n), primes)[:, :count] for n in numbers], axis=1)
    return np.ascontiguousarray(streams.mT).reshape(_PARTS, count, antennas, modes)


def _tilts(aims: Floats, offset_power: Floats, variance: Floats, antennas: int) -> Floats:
    """For each aim u, the θ whose tilted Gaussian lies u²/2 nats from the true one.

    `offset_power` is each mode's squared mean over its variance, summed over the antennas.
    """
    tilts = np.zeros_like(aims)
    for side, scaled in ((aims < 0, _TILTS_DOWN), (aims > 0, _TILTS_UP)):
        ratio = (variance / variance.max())[:, None] * scaled
        pull = ratio / (1 + ratio)
        divergence = offset_power @ (pull * pull) + antennas * (np.log1p(ratio) - pull).sum(axis=0)
        found = np.interp(np.abs(aims[side]), np.sqrt(2 * np.abs(divergence)), np.log(abs(scaled)))
        tilts[side] = np.copysign(np.exp(found), scaled[0]) / variance.max()
    return tilts


def _weight(log_ratios: Floats, shares: Floats) -> Floats:
    """The plain density over a mixture's, from each part's share and its density over the plain."""
    ratios = np.exp(np.clip(log_ratios.astype(np.float32), -_LARGEST_EXPONENT, _LARGEST_EXPONENT))
    return 1 / (ratios @ shares.astype(np.float32)).astype(np.float64)


def _gains(modes: Complex, basis: Complex) -> Singles:
    """G(f), summed over the antennas."""
    response = modes.reshape(-1, basis.shape[0]) @ basis
    gains: Singles = np.square(abs(response)).reshape(*modes.shape[:-1], -1)
    return gains[..., 0, :] if gains.shape[-2] == 1 else gains.sum(axis=-2)


def _eigenmodes(fading: Fading) -> tuple[Complex, Floats, Complex]:
    """The modes over frequency, the variance of each, and the direct ray's part in each."""
    ray_power, powers, delays = fading.taps()
    # With few frequencies, a fade at one of them would lose a packet of a high code rate.
    wanted = int(max(min(32 + 16 * fading.selectivity, 80), 8 + 12 * fading.selectivity))
    places = places_in_band(wanted, _MOST_FREQUENCIES)
    turns = np.exp(-2j * np.pi * np.outer(delays, places))
    _, strengths, basis = np.linalg.svd(np.sqrt(powers)[:, None] * turns, full_matrices=False)
    kept = strengths**2 > _WEAKEST_MODE * strengths[0] ** 2
    # The phase of a singular vector is arbitrary, so it is fixed here for every platform.
    basis = basis[kept] * np.exp(-1j * np.angle(basis[kept, :1])) * np.sqrt(places.size)
    ray = np.sqrt(ray_power) * basis.conj().mean(axis=1)
    return basis.astype(np.complex64), strengths[kept] ** 2 / places.size, ray


class _Parts(NamedTuple):
    """Of round 1's mixture. A part's modes are `mean` plus unit normals times `mixing`."""

    mean: Complex
    mixing: Complex
    log_norm: Floats
    tilt: Floats
    """By part and frequency: the density is tilted by exp(−Σ tilt·G(f))."""
    push: Floats
    aim: Floats


def _parts(
    modes: tuple[Complex, Floats, Complex], antennas: int, band: Floats, aims: Floats, push: float
) -> _Parts:
    """For each aim, a tilt by the energy in `band`, which weighs the frequencies.

    The mean is first shifted by −j·`push`·variance·ray.
    """
    basis, variance, ray = modes
    spread = np.sqrt(variance)
    seen = spread[:, None] * basis * np.sqrt(band)
    strengths, axes = np.linalg.eigh(seen @ seen.conj().T)
    strengths, offset = np.maximum(strengths, 0), (ray / spread * (1 - 1j * push * variance)) @ axes
    tilts = _tilts(aims, antennas * power_of(offset), strengths, antennas)
    shrink, back = 1 / (1 + tilts[:, None] * strengths), axes.conj().T * spread
    log_norm = np.log(shrink).sum(axis=1) - (1 - shrink) @ power_of(offset)
    log_norm += push * push * variance @ power_of(ray)
    mixing = axes * np.sqrt(shrink)[:, None] @ back
    pushes = np.full(aims.size, push)
    return _Parts(
        offset * shrink @ back, mixing, antennas * log_norm, np.outer(tilts, band), pushes, aims
    )


def _mixture(modes: tuple[Complex, Floats, Complex], antennas: int) -> _Parts:
    """Half of the parts fade the whole band, and half a stretch of it.

    When a direct ray turns, round 2 is weak if the scattered paths were at right angles to it in
    round 1. So half of the former are also pushed that way.
    """
    basis, variance, ray = modes
    spread, size = antennas * variance @ power_of(ray), basis.shape[1]
    pushes = (0.0, _SIDEWAYS_AIM / np.sqrt(2 * spread) if spread else 0.0)
    parts = [_parts(modes, antennas, np.full(size, 1 / size), _FIRST_AIMS, push) for push in pushes]
    width = round(size * _NOTCH_WIDTH)
    for start in np.linspace(0, size - width, _NOTCHES).round():
        is_within = (np.arange(size) >= start) & (np.arange(size) < start + width)
        parts.append(_parts(modes, antennas, is_within / width, _NOTCH_AIMS, 0.0))
    return _Parts(*map(np.concatenate, zip(*parts, strict=True)))


@cached_up_to(megabytes=24)
def first_draws(fading: Fading) -> FirstDraws:
    basis, variance, ray = eigenmodes = _eigenmodes(fading)
    count, retried_count = _draws_in_a_part(variance, ray, fading.antennas)
    parts, shape = _mixture(eigenmodes, fading.antennas), (fading.antennas, variance.size)
    modes = _normals(count, *shape, _FIRST_PRIMES)
    # Round 2's noise matters most in ordinary packets, so those parts get the most second rounds.
    shares = np.where(abs(parts.aim) < _ORDINARY_AIM, _FIRST_FOR_A_SECOND, _RARE_SHARE)
    is_retried = np.arange(count) < retried_count * shares[:, None]
    is_retried.flat[is_retried.ravel().nonzero()[0][: is_retried.sum() % _ENERGY_GROUPS]] = False
    mixes = np.array([np.full(_PARTS, 1 / _PARTS), is_retried.sum(axis=1) / is_retried.sum()]).T
    weights, levels, tilt = [], [], parts.tilt.T.astype(np.float32)
    for drawn, mean, mixing in zip(modes, parts.mean, parts.mixing, strict=True):
        by_antenna = drawn.reshape(-1, variance.size)
        by_antenna[:] = by_antenna @ mixing.astype(np.complex64) + mean.astype(np.complex64)
        gains, sideways = _gains(drawn, basis), (drawn.sum(axis=1) @ ray.conj()).imag
        known = np.outer(-2 * sideways, parts.push) - parts.log_norm
        weights.append(_weight(known - gains @ tilt, mixes))
        levels.append(as_levels(gains))
    (weight, if_retried), modes = np.concatenate(weights).T, modes[is_retried]
    order = np.argsort(power_of(modes).sum(axis=(1, 2)), kind="stable")
    retried = is_retried.ravel().nonzero()[0][order]
    return FirstDraws(
        basis,
        variance,
        ray,
        weight / weight.sum(),
        np.concatenate(levels),
        retried,
        if_retried[retried],
        modes[order],
        _normals(count, *shape, _SECOND_PRIMES).reshape(-1, *shape)[retried],
        (_evenly(count, _PART_PRIME).ravel()[retried] * _SECOND_AIMS.size).astype(np.intp),
    )


def second_draws(fading: Fading, sigma: float, ray_phase: float) -> SecondDraws:
    """Each tap z becomes ρz + σq, and the direct ray turns by `ray_phase`."""
    first = first_draws(fading)
    rho, variance = np.sqrt((1 - sigma) * (1 + sigma)), first.variance * sigma * sigma
    below = np.cumsum(first.retried_weight.reshape(_ENERGY_GROUPS, -1).sum(axis=1))
    scores = special.ndtri(np.minimum(below / below[-1], 0.5))
    depths = np.sqrt(np.maximum(1 - (scores / _RAREST_SCORE) ** 2, 0.3))
    groups = (np.split(of_draws, _ENERGY_GROUPS) for of_draws in first[-3:])
    weights, levels = [], []
    for depth, modes, innovation, part in zip(depths, *groups, strict=True):
        # In double precision: for a small σ, the weights rest on tiny changes of energy.
        mean = rho * modes.astype(np.complex128) + first.ray * (np.exp(1j * ray_phase) - rho)
        power = power_of(mean).sum(axis=1)
        tilts = _tilts(
            depth * _SECOND_AIMS, power.mean(axis=0) / variance, variance, fading.antennas
        )
        shrink = 1 / (1 + tilts[:, None] * variance)
        mean *= shrink[part, None]
        # Opposite innovations cancel noise around a mean, but with none they give the same gain.
        # So the second is opposite by the mean's share of the power, and else another draw's.
        known = power.mean(axis=0)
        alike = np.sqrt(known / (known + fading.antennas * variance)).astype(np.float32)
        other = np.roll(innovation, len(innovation) // 2, axis=0) * np.sqrt(1 - alike * alike)
        scale = np.sqrt(variance * shrink).astype(np.float32)[part, None]
        both = np.empty((2, *mean.shape), np.complex128)
        np.add(mean, innovation * scale, out=both[0])
        np.add(mean, (other - innovation * alike) * scale, out=both[1])
        flat = both.reshape(2, len(mean), -1).view(np.float64)
        log_norm = fading.antennas * np.log(shrink).sum(axis=1) - power @ (shrink.T * tilts)
        log_ratios = -tilts * np.vecdot(flat, flat)[..., None] - log_norm
        weights.append(_weight(log_ratios, np.full(tilts.size, 1 / tilts.size)))
        levels.append(as_levels(_gains(both.astype(np.complex64), first.basis)))
    return SecondDraws(np.concatenate(weights, axis=1), np.concatenate(levels, axis=1))
