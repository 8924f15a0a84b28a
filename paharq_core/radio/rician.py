"""The quantiles of flat fading, by quadrature. Any K-factor and any number of antennas will do.

Amplitudes are in units of the noise of one real part, where the combined amplitude b of N antennas
around a mean of length a is a noncentral chi variable. `docs/methods.md` has the formulas.
"""

from functools import cache

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import ROUNDING, TINY, Floats
from paharq_core.numerics.interpolation import cells, curved
from paharq_core.radio.real_link import Fading

# A level is (b − c) + log(b/c), where c is about b's median. Its distribution hardly depends on a.
_LEVEL_STEP = 0.1
_LEVELS = np.arange(-320, 121, dtype=np.float64) * _LEVEL_STEP
_OFFSET_SCALE, _OFFSET_CELLS = 4.0, 64  # the table runs over a/(a + _OFFSET_SCALE)
_LAST_SHARE = 1 - 1e-4  # stands for an infinite offset
_TRIED_LEVELS = np.r_[-28, -22, -17, -13.5, -11, -9.2, np.arange(-7.8, 6.7, 0.6)]
_RAREST_ANGLE = 24.0  # in nats below the likeliest
_ANGLES, _MOST_ANGLES, _MOST_HALVINGS = 20, 320, 7
_LEAST_ARGUMENT = 1e-9  # of a Bessel function, whose ratio to a power is constant below it


def _log_sphere_mean(dimensions: int, z: Floats) -> Floats:
    """Of exp(z·(v − 1)), where v is one coordinate of a point on a sphere; less a constant."""
    z, order = np.maximum(z, _LEAST_ARGUMENT), dimensions / 2 - 1
    large = np.minimum(z, 1e8)  # SciPy gives up a little beyond this
    found: Floats = np.log(special.ive(order, large) * np.sqrt(large / z)) - order * np.log(z)
    return found


def _centre(antennas: int, a: Floats) -> Floats:
    return np.sqrt(a * a + 2 * antennas - 1)


def _amplitude(centre: Floats, level: Floats) -> Floats:
    amplitude: Floats = special.wrightomega(np.maximum(level + centre + np.log(centre), _LEVELS[0]))
    return amplitude


def _exact_scores(antennas: int, a: Floats) -> Floats:
    """The normal score at each of `_LEVELS`, for a column of offsets, by Simpson's rule."""
    b = _amplitude(_centre(antennas, a), np.linspace(_LEVELS[0], _LEVELS[-1], 2 * _LEVELS.size - 1))
    density = 2 * antennas * np.log(b) - np.log1p(b) - 0.5 * (b - a) ** 2
    density += _log_sphere_mean(2 * antennas, a * b)
    steps = special.logsumexp(
        [density[:, :-1:2], density[:, 1::2] + np.log(4), density[:, 2::2]], 0
    )
    below = np.logaddexp.accumulate(steps, axis=1)
    above = np.logaddexp.accumulate(steps[:, ::-1], axis=1)[:, ::-1]
    below, above = below[:, :-1] - above[:, :1], above[:, 1:] - above[:, :1]
    inner = np.sign(above - below) * special.ndtri_exp(np.minimum(below, above))
    return np.pad(inner, ((0, 0), (1, 1)), "reflect", reflect_type="odd")


@cache
def _score_table(antennas: int) -> Floats:
    share = np.linspace(0, _LAST_SHARE, _OFFSET_CELLS + 1)[:, None]
    return _exact_scores(antennas, _OFFSET_SCALE * share / (1 - share))


def _score(antennas: int, a: Floats, b: Floats) -> Floats:
    """Φ of it is the chance that the amplitude is below `b`."""
    table, centre = _score_table(antennas), _centre(antennas, a)
    down = np.minimum(a / (a + _OFFSET_SCALE) / _LAST_SHARE, 1 - ROUNDING) * _OFFSET_CELLS
    along = ((b + np.log(b) - _LEVELS[0]) - (centre + np.log(centre))) / _LEVEL_STEP
    along = np.clip(along, 0, _LEVELS.size - 1.000001)
    row, column = down.astype(np.intp), along.astype(np.intp)
    start, along = row * _LEVELS.size + column, along - column
    upper, lower = (
        (left := table.take(at)) + along * (table.take(at + 1) - left)
        for at in (start, start + _LEVELS.size)
    )
    score: Floats = upper + (down - row) * (lower - upper)
    return score


def _ray_and_noise(fading: Fading) -> tuple[float, float]:
    """The direct ray's amplitude over all antennas, and the gain of a unit amplitude."""
    ray_power = fading.taps()[0]
    noise = (1 - ray_power) / 2
    return float(np.sqrt(fading.antennas * ray_power / noise)), noise


def first_log_gains(fading: Fading, scores: Floats) -> Floats:
    """The logarithm of round 1's gain at these normal scores."""
    ray, noise = _ray_and_noise(fading)
    a = np.array([[ray]])
    level = curved(_exact_scores(fading.antennas, a), _LEVELS[None], scores[None])
    log_gains: Floats = np.log(noise * _amplitude(_centre(fading.antennas, a), level)[0] ** 2)
    return log_gains


def _angles(antennas: int, pull: Floats, ray_angle: float, count: int) -> tuple[Floats, Floats]:
    """The angle between round 1's channel and a fixed direction, as nodes and their chances.

    Given its length, that channel has a density of exp(`pull`·cos) in its angle to the ray, and the
    ray stands at `ray_angle` to the direction.
    """
    reach = 2 * np.arcsin(np.sqrt(np.minimum((_RAREST_ANGLE + 2 * antennas) / (2 * pull), 1)))
    low, high = np.maximum(ray_angle - reach, 0), np.minimum(ray_angle + reach, np.pi)
    angle = low + (high - low) * (np.arange(count) + 0.5) / count
    density = pull * np.cos(angle - ray_angle) + 2 * (antennas - 1) * np.log(np.sin(angle))
    density += _log_sphere_mean(2 * antennas - 1, pull * np.sin(ray_angle) * np.sin(angle))
    return angle, special.softmax(density, axis=1)


def _offsets(fading: Fading, first: Floats, sigma: float, phase: float) -> tuple[Floats, Floats]:
    """Round 2's offset a and its chances, for a column of round 1's amplitudes."""
    ray, rho = _ray_and_noise(fading)[0], np.sqrt((1 - sigma) * (1 + sigma))
    shift = np.expm1(1j * phase) + sigma * sigma / (1 + rho)  # of the ray: exp(jφ) − ρ
    if not ray:
        return rho * first / sigma, np.ones_like(first)
    # The angles must be close enough for the noise to blur them.
    count = min(int(_ANGLES * max(rho * abs(shift) / sigma, 1)), _MOST_ANGLES)
    angle, chance = _angles(fading.antennas, ray * first, abs(float(np.angle(shift))), count)
    return abs(rho * first + ray * abs(shift) * np.exp(1j * angle)) / sigma, chance


def second_log_gains(
    fading: Fading, first_log_gain: Floats, scores: Floats, sigma: float, ray_phase: float
) -> Floats:
    """The logarithm of round 2's gain, for each of round 1's and at each of `scores`."""
    noise = _ray_and_noise(fading)[1]
    first = np.sqrt(np.exp(first_log_gain) / noise)[:, None]
    a, chance = _offsets(fading, first, sigma, ray_phase)
    mean = np.vecdot(a, chance)[:, None]
    spread = np.sqrt(1 + np.vecdot((a - mean) ** 2, chance))[:, None]
    centre, wanted = _centre(fading.antennas, mean), np.tile(scores, (len(first), 1))

    def scores_at(levels: Floats) -> Floats:
        by_angle = _score(fading.antennas, a[:, None], _amplitude(centre, levels)[..., None])
        below = np.vecdot(special.ndtr(by_angle), chance[:, None])
        found: Floats = special.ndtri(np.clip(below, TINY, 1 - ROUNDING))
        return found

    found = scores_at(levels := spread * _TRIED_LEVELS)
    # Where the angle spreads the gain more than the noise does, the distribution has sharp ends.
    for _ in range(min(int(np.log2(spread.max())), _MOST_HALVINGS)):
        left = sum(cells(found, wanted))
        middles = (levels.take(left) + levels.take(left + 1)) / 2
        levels = np.sort(np.hstack([levels, middles]))
        found = np.sort(np.hstack([found, scores_at(middles)]))
    level = curved(found, levels, wanted)
    log_gains: Floats = np.log(noise * (sigma * _amplitude(centre, level)) ** 2)
    return log_gains
