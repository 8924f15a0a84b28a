"""The quantiles of both HARQ rounds in flat fading, by quadrature and with no random draws.

The channel is Rician with any K-factor, or Rayleigh if it has no direct ray. It has N receive
antennas that fade independently and are combined by maximum ratio, so the gain is G = Σ|H|². In
round 1, an antenna's H is a direct ray of power κ plus a complex Gaussian of power 1 − κ. In round
2 it is

    ρ·H + √κ·(exp(jφ) − ρ) + σ·(a new Gaussian of power 1 − κ),

where σ is the error with which round 1 predicts round 2 (0 is perfect, 1 is useless),
ρ = √(1 − σ²), and φ is the turn of the direct ray. `quantiles` calls `first_log_gains` and
`second_log_gains` for its tables. The same gains serve every SNR and modulation.

The method
----------
Take the N complex channels as one vector of 2N real Gaussians, in units of the standard deviation
of one of them. If the vector's mean has the length a, the *offset*, then its own length b, the
*amplitude*, is a noncentral chi variable with 2N degrees of freedom. For N = 1 that is the Rice
distribution.

Round 1's amplitude is such a variable, and so is round 2's once its mean is known. Given round 1's
amplitude, the length of that mean depends on one angle, whose density is explicit (`_angles`). So
round 2 is a sum over that angle, of a distribution that is tabulated once for each number of
antennas (`_score_table`).

Two scales keep that table small and smooth:

- A chance is given by its *normal score*, the u at which the standard normal distribution function
  Φ(u) equals it.
- An amplitude is given in the *reduced* form x = (b − c) + log(b/c), where c is about the median
  of b. That acts as log b in a deep fade and as b − c elsewhere, and its distribution hardly
  depends on a.
"""

from functools import cache

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import ROUNDING, TINY, Floats, Indices
from paharq_core.numerics.interpolation import cells, curved
from paharq_core.radio.links.real_link import Fading

# The step between the table's reduced amplitudes, which is about a tenth of a standard deviation. A
# finer one would interpolate better, and take longer to build.
_REDUCED_STEP = 0.1
# They run from −32 to 12, which reaches beyond a score of ±9 for any offset.
_REDUCED_GRID = np.arange(-320, 121, dtype=np.float64) * _REDUCED_STEP
# A place on that grid stays just short of its end, so that its cell has a right-hand entry.
_LAST_COLUMN = _REDUCED_GRID.size - 1.000001
# The table's rows are even in a/(a + this), which maps every offset into 0 to 1. Half of the rows
# then lie below this offset, where the distribution changes from a chi variable to a Gaussian.
_OFFSET_SCALE = 4.0
# The cells between those rows. As with the step above, more would be closer and slower.
_OFFSET_CELLS = 64
# The last row is at this value of that ratio, an offset of 40,000, and stands for all larger ones.
_LAST_OFFSET_RATIO = 1 - 1e-4

# The reduced amplitudes at which round 2's score is worked out, to be interpolated between. Most
# are about 0.6 of a score apart. The steps widen in a deep fade, where with a small offset the
# score changes only slowly.
_TRIAL_POINTS = np.r_[-28, -22, -17, -13.5, -11, -9.2, np.arange(-7.8, 6.7, 0.6)]
# The most times that the steps between them are halved. Each time costs another sum over angles.
_MOST_HALVINGS = 7
# Angles are left out where their density is this many nats below its peak. That is a factor of
# 4e-11, about the rarest chance for which round 2 is tabulated.
_RAREST_ANGLE_NATS = 24.0
# The nodes of the sum over the angle. Its range is some 14 standard deviations, so these are under
# one apart, which is enough for the midpoint rule on a smooth bell.
_FEWEST_ANGLES = 20
# This bounds time and memory where the ray turns far and σ is tiny.
_MOST_ANGLES = 320

# Below this argument, the ratio of a Bessel function to its leading power is constant.
_LEAST_BESSEL_ARGUMENT = 1e-9
# SciPy's Bessel function gives up a little beyond this argument, so its asymptote takes over.
_MOST_BESSEL_ARGUMENT = 1e8


def first_log_gains(fading: Fading, scores: Floats) -> Floats:
    """The natural logarithm of round 1's gain G, at each of these normal scores.

    A Rayleigh gain is exponential, so its median is log 2 = 0.693:

    >>> rayleigh = Fading("flat", selectivity=0, k_factor=None, antennas=1)
    >>> np.exp(first_log_gains(rayleigh, np.array([-2.0, 0.0]))).round(3).tolist()
    [0.023, 0.693]
    """
    ray, unit_gain = _ray_and_unit_gain(fading)
    offset = np.array([[ray]])
    grid_scores = _exact_scores(fading.antennas, offset)
    reduced = curved(grid_scores, _REDUCED_GRID[None], scores[None])
    amplitude = _amplitude(_centre(fading.antennas, offset), reduced)[0]
    log_gains: Floats = np.log(unit_gain * amplitude**2)
    return log_gains


def second_log_gains(
    fading: Fading, first_log_gain: Floats, scores: Floats, sigma: float, ray_phase: float
) -> Floats:
    """The natural logarithm of round 2's gain, by gain of round 1 and by score given that gain.

    Round 2's distribution function is a weighted sum of noncentral chi ones, one for each angle. It
    is worked out at some trial points, and inverted by interpolation.

    Args:
        fading: A flat channel.
        first_log_gain: The natural logarithms of round 1's gains, in one dimension.
        scores: The normal scores of the quantiles that are wanted, in one dimension.
        sigma: The prediction error σ, above 0 and up to 1.
        ray_phase: The turn φ of the direct ray between the rounds, in radians.

    After a gain of one, a good prediction leaves round 2 close to one:

    >>> rician = Fading("flat", selectivity=0, k_factor=5.0, antennas=1)
    >>> found = second_log_gains(rician, np.zeros(1), np.array([-2.0, 0, 2]), 0.1, ray_phase=0.0)
    >>> np.exp(found).round(2).tolist()
    [[0.89, 1.0, 1.12]]
    """
    antennas = fading.antennas
    _, unit_gain = _ray_and_unit_gain(fading)
    first_amplitude = np.sqrt(np.exp(first_log_gain) / unit_gain)[:, None]
    offsets, chances = _second_offsets(fading, first_amplitude, sigma, ray_phase)
    mean_offset = np.vecdot(offsets, chances)[:, None]
    centre = _centre(antennas, mean_offset)
    # Round 2's amplitude is spread by its own Gaussian part, of variance one, and by the angle.
    offset_variance = np.vecdot((offsets - mean_offset) ** 2, chances)
    spread = np.sqrt(1 + offset_variance)[:, None]
    wanted = np.tile(scores, (len(first_amplitude), 1))

    def scores_at(reduced: Floats) -> Floats:
        amplitude = _amplitude(centre, reduced)
        by_angle = _interpolated_scores(antennas, offsets[:, None], amplitude[..., None])
        chance_below = np.vecdot(special.ndtr(by_angle), chances[:, None])
        found: Floats = special.ndtri(np.clip(chance_below, TINY, 1 - ROUNDING))
        return found

    trials = spread * _TRIAL_POINTS
    trial_scores = scores_at(trials)
    # Where the angle spreads the amplitude more than the Gaussian part does, the distribution has
    # sharp ends, of about unit width. So the cells that hold a wanted score are halved down to it.
    halvings = min(int(np.log2(spread.max())), _MOST_HALVINGS)
    for _ in range(halvings):
        cell, row_start = cells(trial_scores, wanted)
        left = cell + row_start
        middles = (trials.take(left) + trials.take(left + 1)) / 2
        # The score rises with the amplitude, so sorting each alone keeps them in pairs.
        trials = np.sort(np.hstack([trials, middles]))
        trial_scores = np.sort(np.hstack([trial_scores, scores_at(middles)]))
    amplitude = _amplitude(centre, curved(trial_scores, trials, wanted))
    # Round 2's unit of amplitude is σ times round 1's.
    log_gains: Floats = np.log(unit_gain * (sigma * amplitude) ** 2)
    return log_gains


def _ray_and_unit_gain(fading: Fading) -> tuple[float, float]:
    """Round 1's offset, which is the direct ray at all antennas; and the gain of a unit amplitude.

    The latter is the variance of one real part of the scattered paths, (1 − κ)/2.
    """
    ray_power = fading.taps()[0]
    unit_gain = (1 - ray_power) / 2
    return float(np.sqrt(fading.antennas * ray_power / unit_gain)), unit_gain


def _second_offsets(
    fading: Fading, first_amplitude: Floats, sigma: float, ray_phase: float
) -> tuple[Floats, Floats]:
    """Round 2's possible offsets and their chances, by round 1's amplitude (a column) and angle.

    Round 2's mean is the sum of two vectors: ρ times round 1's channel, and the ray times
    exp(jφ) − ρ. Both lengths are known, so the length of the sum depends only on the angle between
    them. It is divided by σ, to be in units of round 2's own Gaussian part.
    """
    ray, _ = _ray_and_unit_gain(fading)
    rho = np.sqrt((1 - sigma) * (1 + sigma))
    if not ray:
        return rho * first_amplitude / sigma, np.ones_like(first_amplitude)
    # This is exp(jφ) − ρ, in a form that keeps its digits when φ and σ are tiny.
    ray_change = np.expm1(1j * ray_phase) + sigma * sigma / (1 + rho)
    # The angle spreads the offset by about this many units. The nodes must be close enough for the
    # Gaussian part to blur them, so their number grows with it.
    offset_spread = rho * abs(ray_change) / sigma
    count = min(int(_FEWEST_ANGLES * max(offset_spread, 1)), _MOST_ANGLES)
    ray_angle = abs(float(np.angle(ray_change)))
    angles, chances = _angles(fading.antennas, ray * first_amplitude, ray_angle, count)
    offsets = abs(rho * first_amplitude + ray * abs(ray_change) * np.exp(1j * angles)) / sigma
    return offsets, chances


def _angles(
    antennas: int, concentration: Floats, ray_angle: float, count: int
) -> tuple[Floats, Floats]:
    """The angle ψ between round 1's channel and a fixed direction, as nodes and their chances.

    Given its amplitude b, the channel lies on a sphere in 2N dimensions. Its density there is
    proportional to exp(k·cos(its angle to the ray)), with the `concentration` k = a·b, a column.
    The ray stands at `ray_angle` α to the fixed direction. The points at the angle ψ form a smaller
    sphere of radius sin ψ, and summing over that gives ψ a density proportional to

        sin(ψ)^(2N − 2) · exp(k·cos(ψ − α)) · M(k·sin α·sin ψ),

    where log M is `_log_sphere_mean` in 2N − 1 dimensions. The nodes are those of the midpoint
    rule, `count` in each row, over the angles that are not too rare.
    """
    # At this distance from α, k·(1 − cos) has grown to so many nats. The 2N allows for the power of
    # the sine, which moves the peak outwards.
    nats = _RAREST_ANGLE_NATS + 2 * antennas
    reach = 2 * np.arcsin(np.sqrt(np.minimum(nats / (2 * concentration), 1)))
    lowest = np.maximum(ray_angle - reach, 0)
    highest = np.minimum(ray_angle + reach, np.pi)
    angles = lowest + (highest - lowest) * (np.arange(count) + 0.5) / count
    sines = np.sin(angles)
    log_density = concentration * np.cos(angles - ray_angle) + 2 * (antennas - 1) * np.log(sines)
    log_density += _log_sphere_mean(2 * antennas - 1, concentration * np.sin(ray_angle) * sines)
    return angles, special.softmax(log_density, axis=1)


def _log_sphere_mean(dimensions: int, z: Floats) -> Floats:
    """The logarithm of the mean of exp(z·(v − 1)) over a unit sphere, less a constant.

    Here v is one coordinate of a point on the sphere. The mean is proportional to
    exp(−z)·I_ν(z)/z^ν, where I_ν is the modified Bessel function of the order ν = dimensions/2 − 1.
    """
    order = dimensions / 2 - 1
    z = np.maximum(z, _LEAST_BESSEL_ARGUMENT)
    capped = np.minimum(z, _MOST_BESSEL_ARGUMENT)
    # Beyond the cap, exp(−z)·I_ν(z) falls as 1/√z.
    scaled_bessel = special.ive(order, capped) * np.sqrt(capped / z)
    log_mean: Floats = np.log(scaled_bessel) - order * np.log(z)
    return log_mean


def _centre(antennas: int, offset: Floats) -> Floats:
    """c, which is about the amplitude's median: its mean square is a² + 2N."""
    return np.sqrt(offset * offset + 2 * antennas - 1)


def _amplitude(centre: Floats, reduced: Floats) -> Floats:
    """The amplitude b whose reduced form is x.

    It solves b + log b = x + c + log c, which defines Wright's omega function. A floor on the right
    side keeps b above zero, so that it has a logarithm.
    """
    right_side = np.maximum(reduced + centre + np.log(centre), _REDUCED_GRID[0])
    amplitude: Floats = special.wrightomega(right_side)
    return amplitude


def _exact_scores(antennas: int, offset: Floats) -> Floats:
    """The normal score at each of `_REDUCED_GRID`, for a column of offsets.

    The amplitude's density is proportional to b^(2N − 1)·exp(−(b − a)²/2)·M(a·b), where log M is
    `_log_sphere_mean` in 2N dimensions. Times db/dx = b/(1 + b), it is that of the reduced
    amplitude x. Simpson's rule integrates it over each cell of the grid. All sums are of
    logarithms, so that the far tails keep their digits.
    """
    ends_and_middles = np.linspace(_REDUCED_GRID[0], _REDUCED_GRID[-1], 2 * _REDUCED_GRID.size - 1)
    b = _amplitude(_centre(antennas, offset), ends_and_middles)
    log_density = 2 * antennas * np.log(b) - np.log1p(b) - 0.5 * (b - offset) ** 2
    log_density += _log_sphere_mean(2 * antennas, offset * b)
    simpson_terms = [log_density[:, :-1:2], log_density[:, 1::2] + np.log(4), log_density[:, 2::2]]
    log_masses = special.logsumexp(simpson_terms, 0)

    from_below = np.logaddexp.accumulate(log_masses, axis=1)
    from_above = np.logaddexp.accumulate(log_masses[:, ::-1], axis=1)[:, ::-1]
    log_total = from_above[:, :1]
    log_below = from_below[:, :-1] - log_total
    log_above = from_above[:, 1:] - log_total
    # A score is taken from the smaller of its two tails, which is the more precise.
    inner = np.sign(log_above - log_below) * special.ndtri_exp(np.minimum(log_below, log_above))
    # The grid's two ends have no mass beyond them, so their scores continue the line.
    return np.pad(inner, ((0, 0), (1, 1)), "reflect", reflect_type="odd")


@cache
def _score_table(antennas: int) -> Floats:
    """The normal score by offset and reduced amplitude."""
    ratio = np.linspace(0, _LAST_OFFSET_RATIO, _OFFSET_CELLS + 1)[:, None]
    return _exact_scores(antennas, _OFFSET_SCALE * ratio / (1 - ratio))


def _interpolated_scores(antennas: int, offset: Floats, amplitude: Floats) -> Floats:
    """The normal score of `amplitude` at `offset`, by bilinear interpolation in `_score_table`.

    The two broadcast together, to as many as half a million values.
    """
    table = _score_table(antennas)
    centre = _centre(antennas, offset)
    ratio = offset / (offset + _OFFSET_SCALE)
    row_place = np.minimum(ratio / _LAST_OFFSET_RATIO, 1 - ROUNDING) * _OFFSET_CELLS
    row = row_place.astype(np.intp)

    # The reduced amplitude is (b + log b) − (c + log c). Each term is formed before they broadcast.
    of_amplitude = amplitude + np.log(amplitude) - _REDUCED_GRID[0]
    of_centre = centre + np.log(centre)
    column_place = np.clip((of_amplitude - of_centre) / _REDUCED_STEP, 0, _LAST_COLUMN)
    column = column_place.astype(np.intp)
    fraction = np.subtract(column_place, column, out=column_place)

    flat_index = row * _REDUCED_GRID.size + column
    in_row = _along_row(table, flat_index, fraction)
    in_next_row = _along_row(table, flat_index + _REDUCED_GRID.size, fraction)
    scores: Floats = in_row + (row_place - row) * (in_next_row - in_row)
    return scores


def _along_row(table: Floats, flat_index: Indices, fraction: Floats) -> Floats:
    left = table.take(flat_index)
    value: Floats = left + fraction * (table.take(flat_index + 1) - left)
    return value
