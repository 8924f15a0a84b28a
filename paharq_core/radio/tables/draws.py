"""Random draws of a wideband channel in both HARQ rounds, by importance sampling.

A link is designed for outages as rare as 1e-6, and plain simulation would need 10⁸ packets to see
one that rare with any precision. So this module draws deep fades far more often than they occur,
and gives each draw a weight that undoes the bias. `first_draws` draws round 1 of a packet, and
`second_draws` draws the retransmission, round 2, given round 1. The module `quantiles` turns the
weighted draws into tables of a packet's information. The draws depend on neither the SNR nor the
modulation, and their seed is fixed, so the same channel always gives the same numbers.

The channel
-----------
It is a tapped delay line of 3GPP TR 38.901 (`real_link.Fading`). At the frequency f, one receive
antenna has

    H(f) = √κ·exp(jφ) + Σ √P·z·exp(−j2πfτ),

where κ is the power of the direct (line-of-sight) ray, and each tap has a power P, a delay τ and an
independent unit complex Gaussian z. The powers sum to one. The gain G(f) is the sum of |H(f)|² over
the N antennas, which fade independently. In round 1, φ is 0. In round 2 the ray has turned by φ,
and each z has become ρz + σq. The *innovation* q is a new unit complex Gaussian, σ is the error
with which round 1 predicts round 2 (0 is perfect, 1 is useless), and ρ = √(1 − σ²). A
negative correlation needs no sign here, since negating the taps is the same as adding π to φ.

The method
----------
Rarity is measured by the *normal score*: an event of chance Φ(u) has the score u, where Φ is the
standard normal distribution function. So 0 is the median, −3.7 is 1e-4 and −5.6 is 1e-8.

1. **Modes.** The band is sampled at 32 frequencies or more. A singular value decomposition reduces
   the taps to independent Gaussian modes y, so that a round's *energy*, the mean of G over the
   band, is E = Σ|y|² (`_eigenmodes`).
2. **Tilting.** To tilt a density is to multiply it by exp(−θE) and normalise it again. A tilt
   θ > 0 favours fades, and θ < 0 favours strong channels. A mode of mean m and variance v, tilted
   by exp(−θ|y|²), is again Gaussian, with the mean m/(1 + θv) and the variance v/(1 + θv), so it is
   easy to draw. Its normaliser is exp(−θ|m|²/(1 + θv))/(1 + θv), and Z(θ) is the product of those
   over all modes and antennas. The θ is chosen so that the draws land around a wanted score, which
   is called the tilt's *aim* (`_tilts_for`).
3. **The mixture.** One tilt covers only about one unit of score, so the draws come from a mixture
   of tilted Gaussians, called its *components*. Round 1 has 64 of them (`_first_mixture`). Some
   also *push* the taps at right angles to the ray, and some tilt only a stretch of the band, to
   make a *notch* there. Round 2 is drawn from a mixture of 16 (`second_draws`). To save time, only
   some draws of round 1 get a round 2. They are called *retried*, whether or not they would decode.
4. **Weights.** A draw's weight is the true density over the mixture's. With plain tilts, that is
   one over the mean of exp(−θE)/Z(θ) over the components, whichever of them made the draw
   (`_importance_weights`). Pushes and notches add to that exponent (`_Mixture`).
5. **Levels.** A packet's information does not depend on the order of its gains across the band. So
   they are sorted and cut into 16 parts, which are narrowest at the ends. The mean of log G over
   a part is a *level* (`band.as_levels`).

Accuracy
--------
The draws cover the notches of a band only in part. That matters for a packet with no round 2. The
SNR at which such a packet has a given outage was found for 90 channels with seven MCS each: once
from these draws, and once from 4,000 in each component, which have a little noise too. The table
shows how far the two SNRs differed.

    Outage                        1e-2   1e-3   1e-4   1e-5   1e-6
    Cases over 0.15 dB, of 630       0      3      8     17     30
    The worst, in dB              0.12   0.16   0.42   0.58   1.55
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import Complex, Floats, Indices, Mask, Singles, power_of
from paharq_core.numerics.cache import cached_up_to
from paharq_core.radio.channels.band import as_levels, places_in_band
from paharq_core.radio.links.real_link import Fading
from paharq_core.radio.units import to_db

# Sampling the band. Its selectivity is the bandwidth times the delay spread.

# A wide band gets 8 + 12 × selectivity frequencies, which were enough in trials against plain
# simulation. More would only cost time.
_WIDE_BASE_FREQUENCIES = 8
_WIDE_FREQUENCIES_PER_SELECTIVITY = 12
# A narrower band gets 32 + 16 × selectivity, up to 80. With fewer, each frequency would stand for
# so much of the band that a fade at just one of them would lose a packet of a high code rate.
_NARROW_BASE_FREQUENCIES = 32
_NARROW_FREQUENCIES_PER_SELECTIVITY = 16
_NARROW_MOST_FREQUENCIES = 80
# This bounds time and memory on the widest bands.
_MOST_FREQUENCIES = 1024
# A mode with less than this share of the strongest one's variance is dropped, since it lies below
# any fade that counts.
_WEAKEST_MODE = 1e-10

# Where the mixtures put their draws. Every aim is a normal score.

# Each component covers about one unit of score, so these step from an outage of 1e-8 to the
# strongest packet in 10⁵. The zeros are not tilted at all. They bound the weights: if a share s of
# the draws is neither tilted nor pushed, no weight can exceed 1/s.
_FIRST_AIMS = np.array([-5.7, -5.1, -4.5, -3.9, -3.2, -2.6, -2, -1.3, 0, 0, 0, 0, 1.2, 2, 3, 4.2])
# The same for round 2, given round 1. Most lie in the low tail, where retransmissions fail.
_SECOND_AIMS = np.array(
    [-5.4, -4.7, -4.1, -3.6, -3.2, -2.8, -2.4, -2, -1.5, -1, 0, 0, 0, 0, 1.5, 3.2]
)
# How many standard deviations the scattered paths are pushed at right angles to a direct ray. A
# larger push reaches rarer packets, but leaves a gap between the pushed draws and the others.
_SIDEWAYS_AIM = 2.2
# A notch is a fade in one stretch of the band. It is aimed at the scores of 2e-7 and 2e-4, since
# the other components draw the commoner notches by themselves.
_NOTCH_AIMS = np.array([-5.1, -3.6])
# The share of the band that a notch covers. A code of rate c fails once about 1 − c of the band is
# lost, so this is of the order that defeats the highest code rates.
_NOTCH_WIDTH = 0.16
# The number of notches. They are spread evenly over the band, and each overlaps most of the next.
_NOTCH_POSITIONS = 16
# Round 1's components: each aim without and with the sideways push, and then the notches.
_COMPONENTS = 2 * _FIRST_AIMS.size + _NOTCH_POSITIONS * _NOTCH_AIMS.size
# Round 2's tilts are worked out for this many groups of first rounds of similar energy. More groups
# would fit the tilts better to each draw, and each costs one more pass of a Python loop.
_ENERGY_GROUPS = 16
# Both rounds together need be no rarer than this score, a chance of 1e-12. So after a rare round 1,
# round 2 is aimed less deep.
_RAREST_JOINT_SCORE = 7.0
# The square of the factor on round 2's aims is at least this, so that even the rarest first rounds
# have second rounds down to a score of −3.
_LEAST_SQUARED_AIM_SCALE = 0.3
# The candidates among which the tilt for an aim is interpolated, as θ times the largest variance.
# That product must be above −1, or the tilted variance would be infinite. Both lists start at next
# to no tilt. The first ends with the strongest mode 100 dB down, and the second with it 22 dB up.
_FADING_TILTS = np.geomspace(1e-9, 1e10, 96)
_BOOSTING_TILTS = -special.expit(np.linspace(-21, 5, 64))

# How many draws each component gets.

# The sampling noise in dB grows with the depth of a channel's fades, which is measured at this
# score, a chance of 1e-4.
_DEPTH_SCORE = -3.7
# A channel's budget is the unit in which a component's draws are counted, by the multiples below.
# Where those fades are 8 dB deep, a budget of 96 keeps the noise near 0.03 dB.
_REFERENCE_DEPTH_DB = 8.0
_REFERENCE_DRAWS = 96
# Even a steady channel needs this budget, to fill the tails of its tables.
_FEWEST_DRAWS = 64
# This caps both the budget and a component's draws, to bound time and memory in the deepest fades.
_MOST_DRAWS = 1024
# Each component of round 1 gets this multiple of the budget. It can afford more than round 2,
# because it is drawn only once for a channel, and round 2 again for each σ and φ.
_FIRST_DRAWS_PER_BUDGET = 2
# Round 2's noise matters most in ordinary packets. So in a component that aims within this score of
# the median, nearly every draw gets a round 2.
_ORDINARY_AIM = 2.1
# In the other components only this multiple of the budget gets one, which saves time.
_RARE_RETRIES_PER_BUDGET = 0.7

# The random numbers.

# Any fixed number would do. This is the arXiv number of the paper on predictor-antenna HARQ.
_SEED = 2004_01423
# Multiples of the square roots of different primes, less their whole parts, fill a cube more evenly
# than random points do. A complex normal takes two primes, so each round has two such normals.
_FIRST_PRIMES = (2, 3, 11, 13)
_SECOND_PRIMES = (5, 7, 17, 19)
# One more prime picks the component from which a draw's round 2 comes.
_COMPONENT_PRIME = 29
# Weights are worked out in single precision, where the exponential overflows above 88.
_LARGEST_EXPONENT = 80.0


class Eigenmodes(NamedTuple):
    """One antenna's channel as H(f) = Σ y·shape(f), with independent complex Gaussian modes y."""

    shapes: Complex
    """By mode and frequency. The shapes are orthogonal, and each has a mean power of one."""
    variance: Floats
    """Of each mode, the strongest first. They sum to the power of the scattered paths."""
    ray: Complex
    """The direct ray's part in each mode, which is the mode's mean in round 1."""


class RetriedDraws(NamedTuple):
    """The draws of round 1 that also get a round 2, in order of rising energy.

    They carry their own random numbers for round 2, so that every σ and φ uses the same ones and
    the tables change smoothly from one to the next.
    """

    rows: Indices
    """Where each stands among all the draws of round 1."""
    weight: Floats
    """The weights with which these draws alone stand for round 1. Their mean is about one."""
    modes: Complex
    """Round 1's modes y, by draw, antenna and mode."""
    innovation: Complex
    """Unit complex normals q for round 2, in the same shape."""
    second_component: Indices
    """For each draw, the index in `_SECOND_AIMS` of the tilt with which its round 2 is drawn."""


class FirstDraws(NamedTuple):
    """Weighted draws of round 1."""

    eigenmodes: Eigenmodes
    weight: Floats
    """The probability that each draw stands for. The weights sum to one."""
    log_gains: Singles
    """The natural logarithm of G, by draw and level."""
    retried: RetriedDraws


class SecondDraws(NamedTuple):
    """Two weighted draws of round 2, called copies, for each of `FirstDraws.retried`."""

    weight: Floats
    """By copy and draw, given round 1, with an expected value of one. Times
    `RetriedDraws.weight`, it is the weight of the whole packet."""
    log_gains: Singles
    """The natural logarithm of G, by copy, draw and level."""


class _Mixture(NamedTuple):
    """Gaussians from which round 1 is drawn. The first axis of every field is the component.

    A component's density, over the true one, is

        exp(−2·push·Im Σ y·conj(ray) − Σ tilt(f)·G(f) − log_normaliser),

    where the first sum is over antennas and modes, and the second over frequencies.
    """

    mean: Complex
    """Of the modes."""
    colouring: Complex
    """A square matrix. One antenna's modes are a row of unit normals times it, plus `mean`."""
    log_normaliser: Floats
    """log Z, which makes the density integrate to one."""
    tilt: Floats
    """By frequency: θ times the frequency's share in the energy that is tilted."""
    push: Floats
    """The strength of the shift at right angles to the direct ray; 0 for none."""
    aim: Floats
    """The normal score at which the tilt is aimed."""


# Round 1


@cached_up_to(megabytes=24)
def first_draws(fading: Fading) -> FirstDraws:
    """Draw round 1 of a wideband channel, from 8,192 to 65,536 times.

    At any one frequency, a channel with no direct ray and one antenna is a Rayleigh channel, whose
    mean log gain is −0.58. The draws lie far lower, and their weights put that right:

    >>> from paharq_core.radio.channels.band import shares_of_band
    >>> draws = first_draws(Fading("tdl_a", selectivity=2.0, k_factor=None, antennas=1))
    >>> log_gain = draws.log_gains @ shares_of_band(16)
    >>> print(f"{log_gain.mean():.1f} as drawn, {draws.weight @ log_gain:.1f} when weighted")
    -1.9 as drawn, -0.6 when weighted
    """
    antennas = fading.antennas
    eigenmodes = _eigenmodes(fading)
    mixture = _first_mixture(eigenmodes, antennas)
    budget = _draw_budget(eigenmodes, antennas)
    count = min(int(_FIRST_DRAWS_PER_BUDGET * budget), _MOST_DRAWS)
    is_retried = _choose_retried(mixture.aim, count, int(budget))

    # The components have equal shares of all draws, but unequal shares of the retried ones. Those
    # are two different mixtures, so each draw gets a weight for either.
    share_of_all = np.full(_COMPONENTS, 1 / _COMPONENTS)
    share_of_retried = is_retried.sum(axis=1) / is_retried.sum()
    shares = np.array([share_of_all, share_of_retried]).T

    shape = (antennas, eigenmodes.variance.size)
    modes = _unit_normals(count, *shape, _FIRST_PRIMES)
    _colour_in_place(modes, mixture)
    weights, log_gains = _weights_and_levels(modes, eigenmodes, mixture, shares)
    weight, weight_if_retried = weights.T

    # Only the retried draws need their modes again. Reusing the name frees the others.
    modes = modes[is_retried]
    by_energy = np.argsort(power_of(modes).sum(axis=(1, 2)), kind="stable")
    modes = modes[by_energy]
    rows = is_retried.ravel().nonzero()[0][by_energy]
    uniforms = _even_uniforms(count, _COMPONENT_PRIME).ravel()[rows]
    retried = RetriedDraws(
        rows=rows,
        weight=weight_if_retried[rows],
        modes=modes,
        innovation=_unit_normals(count, *shape, _SECOND_PRIMES).reshape(-1, *shape)[rows],
        second_component=(uniforms * _SECOND_AIMS.size).astype(np.intp),
    )
    return FirstDraws(eigenmodes, weight / weight.sum(), log_gains, retried)


def _eigenmodes(fading: Fading) -> Eigenmodes:
    """Reduce the taps to independent modes.

    The scattered part of H is a row of unit normals z times the matrix √P·exp(−j2πfτ), by tap and
    frequency. Write that matrix as U·S·Vᴴ. Then z·U is again a row of independent unit normals, so
    the rows of Vᴴ are the modes' shapes and S holds their standard deviations, up to a scale. Taps
    that the band cannot resolve merge, so a narrow band has far fewer modes than taps.
    """
    # The delays are τ times the bandwidth, and the frequencies are shares of it, from −½ to ½.
    ray_power, tap_powers, delays = fading.taps()
    frequencies = places_in_band(_frequencies_wanted(fading.selectivity), _MOST_FREQUENCIES)
    phasors = np.exp(-2j * np.pi * np.outer(delays, frequencies))
    tap_responses = np.sqrt(tap_powers)[:, None] * phasors
    _, singular_values, shapes = np.linalg.svd(tap_responses, full_matrices=False)
    is_kept = singular_values**2 > _WEAKEST_MODE * singular_values[0] ** 2
    variance = singular_values[is_kept] ** 2 / frequencies.size
    # The phase of a singular vector is arbitrary. Making its first element real gives the same
    # draws on every platform.
    to_real = np.exp(-1j * np.angle(shapes[is_kept, :1]))
    shapes = shapes[is_kept] * to_real * np.sqrt(frequencies.size)
    # The direct ray has no delay, so it is a constant over the band, projected on each shape. Each
    # profile also has a scattered tap with no delay, so the shapes span that constant.
    ray = np.sqrt(ray_power) * shapes.conj().mean(axis=1)
    return Eigenmodes(shapes.astype(np.complex64), variance, ray)


def _frequencies_wanted(selectivity: float) -> int:
    """The larger of the two rules' counts. The wide band's is larger above a selectivity of 6."""
    if_narrow = _NARROW_BASE_FREQUENCIES + _NARROW_FREQUENCIES_PER_SELECTIVITY * selectivity
    if_wide = _WIDE_BASE_FREQUENCIES + _WIDE_FREQUENCIES_PER_SELECTIVITY * selectivity
    return int(max(min(if_narrow, _NARROW_MOST_FREQUENCIES), if_wide))


def _first_mixture(eigenmodes: Eigenmodes, antennas: int) -> _Mixture:
    """Round 1's 64 components, which cover three ways to lose a packet.

    - Sixteen tilt the energy of the whole band, at each of `_FIRST_AIMS`.
    - Sixteen more do the same, and also push the scattered paths at right angles to the direct ray.
      Such a packet looks ordinary in round 1, but fades in round 2, when the ray has turned against
      the scattered paths. With no direct ray there is no push.
    - The other 32 tilt only a stretch of the band, because at a high code rate such a notch loses
      the packet, whatever the rest of the band carries.
    """
    frequency_count = eigenmodes.shapes.shape[1]
    whole_band = np.full(frequency_count, 1 / frequency_count)
    # Call this V. The sideways part of a draw, Im Σ y·conj(ray), has the deviation √(V/2), and a
    # push moves its mean by push·V. So this push moves it by `_SIDEWAYS_AIM` deviations.
    variance_along_ray = antennas * eigenmodes.variance @ power_of(eigenmodes.ray)
    push = _SIDEWAYS_AIM / np.sqrt(2 * variance_along_ray) if variance_along_ray else 0.0
    families = [
        _tilted_components(eigenmodes, antennas, whole_band, _FIRST_AIMS, push=0.0),
        _tilted_components(eigenmodes, antennas, whole_band, _FIRST_AIMS, push=push),
    ]
    width = round(frequency_count * _NOTCH_WIDTH)
    index = np.arange(frequency_count)
    for start in np.linspace(0, frequency_count - width, _NOTCH_POSITIONS).round():
        is_in_notch = (index >= start) & (index < start + width)
        notch = is_in_notch / width
        families.append(_tilted_components(eigenmodes, antennas, notch, _NOTCH_AIMS, push=0.0))
    return _Mixture(*(np.concatenate(field) for field in zip(*families, strict=True)))


def _tilted_components(
    eigenmodes: Eigenmodes, antennas: int, window: Floats, aims: Floats, push: float
) -> _Mixture:
    """One component for each aim, tilted by the energy in a window of the band, Σ window(f)·G(f).

    That energy couples the modes, unless the window is the whole band. So each mode is divided by
    its standard deviation, and the result is rotated onto the eigenvectors ("axes") of the energy's
    quadratic form. There the coordinates x are independent with unit variance, and the energy is
    Σ λ·|x|², with the eigenvalues λ. Each x is then tilted alone, as a mode of variance λ would be.

    Args:
        eigenmodes: The channel.
        antennas: N. All antennas are tilted alike.
        window: Each frequency's share in the energy. The shares sum to one.
        aims: Normal scores.
        push: Before the tilt, each mode's mean is shifted by −j·push·variance·ray. The sign is the
            one that opposes a ray which then turns by 0 to π.
    """
    shapes, variance, ray = eigenmodes
    deviation = np.sqrt(variance)
    windowed = deviation[:, None] * shapes * np.sqrt(window)
    eigenvalues, axes = np.linalg.eigh(windowed @ windowed.conj().T)
    eigenvalues = np.maximum(eigenvalues, 0)  # Rounding can leave one just below zero.
    axes_to_modes = axes.conj().T * deviation

    pushed_mean = ray / deviation * (1 - 1j * push * variance)
    mean_on_axes = pushed_mean @ axes
    k_factors = power_of(mean_on_axes)
    tilts = _tilts_for(aims, antennas * k_factors, eigenvalues, antennas)
    # By component and axis: the factor 1/(1 + θλ) on both the mean and the variance.
    shrink = 1 / (1 + tilts[:, None] * eigenvalues)

    # One antenna's log Z is that of the tilt, plus that of the push.
    log_normaliser = np.log(shrink).sum(axis=1) - (1 - shrink) @ k_factors
    log_normaliser += push * push * variance @ power_of(ray)
    return _Mixture(
        mean=(mean_on_axes * shrink) @ axes_to_modes,
        # The normals are rotated onto the axes and back, so the axes' arbitrary phases cancel.
        colouring=(axes * np.sqrt(shrink)[:, None]) @ axes_to_modes,
        log_normaliser=antennas * log_normaliser,
        tilt=np.outer(tilts, window),
        push=np.full(aims.size, push),
        aim=aims,
    )


def _draw_budget(eigenmodes: Eigenmodes, antennas: int) -> float:
    """The channel's budget. A component's draws, and its retried ones, are multiples of it.

    The sampling noise in dB grows with the depth of the channel's fades, and falls as the root of
    the number of draws. So the budget goes by the square of that depth. The depth is how far one
    antenna's mean energy falls below one under the tilt that aims at `_DEPTH_SCORE`.
    """
    _, variance, ray = eigenmodes
    ray_power = power_of(ray)
    k_factors = antennas * ray_power / variance
    tilt = _tilts_for(np.array([_DEPTH_SCORE]), k_factors, variance, antennas)
    shrink = 1 / (1 + tilt * variance)
    faded_energy = shrink @ (variance + shrink * ray_power)
    depth_db = -to_db(faded_energy)
    budget = _REFERENCE_DRAWS * (depth_db / _REFERENCE_DEPTH_DB) ** 2
    return float(np.clip(budget, _FEWEST_DRAWS, _MOST_DRAWS))


def _choose_retried(aims: Floats, count: int, budget: int) -> Mask:
    """By component and draw, whether a draw of round 1 gets a round 2."""
    is_ordinary = abs(aims) < _ORDINARY_AIM
    per_budget = np.where(is_ordinary, _FIRST_DRAWS_PER_BUDGET, _RARE_RETRIES_PER_BUDGET)
    is_retried: Mask = np.arange(count) < budget * per_budget[:, None]
    # A few are left out, so that the rest split into energy groups of equal size.
    surplus = is_retried.sum() % _ENERGY_GROUPS
    left_out = is_retried.ravel().nonzero()[0][:surplus]
    is_retried.flat[left_out] = False
    return is_retried


def _colour_in_place(normals: Complex, mixture: _Mixture) -> None:
    """Turn unit normals, by component, draw, antenna and mode, into each component's modes."""
    for drawn, mean, colouring in zip(normals, mixture.mean, mixture.colouring, strict=True):
        rows = drawn.reshape(-1, mean.size)
        rows[:] = rows @ colouring.astype(np.complex64) + mean.astype(np.complex64)


def _weights_and_levels(
    modes: Complex, eigenmodes: Eigenmodes, mixture: _Mixture, shares: Floats
) -> tuple[Floats, Singles]:
    """The weights and the log gains of round 1's draws, with all components along one axis.

    `modes` is by component, draw, antenna and mode. `shares` is by component, with a column for
    each set of weights that is wanted. The components are taken one at a time, because the gains
    of all draws at all frequencies would take too much memory.
    """
    tilt = mixture.tilt.T.astype(np.float32)
    weights = []
    levels = []
    for drawn in modes:
        gains = _gains(drawn, eigenmodes.shapes)
        sideways = (drawn.sum(axis=1) @ eigenmodes.ray.conj()).imag
        # This is the formula of `_Mixture`, for each of these draws under every component.
        log_ratios = np.outer(-2 * sideways, mixture.push) - mixture.log_normaliser
        log_ratios -= gains @ tilt
        weights.append(_importance_weights(log_ratios, shares))
        levels.append(as_levels(gains))
    return np.concatenate(weights), np.concatenate(levels)


# Round 2


def second_draws(fading: Fading, sigma: float, ray_phase: float) -> SecondDraws:
    """Draw round 2 twice for each retried draw of `first_draws`.

    The scattered part of a mode is y − ray, and it changes as the taps do. So given round 1, a mode
    of variance v is Gaussian in round 2, with

        the mean  ρ·(y − ray) + ray·exp(jφ),    and the variance  σ²·v.

    That Gaussian is tilted by round 2's energy, at one of `_SECOND_AIMS` for each draw.

    Args:
        fading: The channel.
        sigma: The prediction error σ, above 0 and up to 1.
        ray_phase: The turn φ of the direct ray between the rounds, in radians.

    Over all first rounds, round 2 has the same distribution as round 1:

    >>> from paharq_core.radio.channels.band import shares_of_band
    >>> fading = Fading("tdl_a", selectivity=2.0, k_factor=None, antennas=1)
    >>> second = second_draws(fading, sigma=0.5, ray_phase=0.0)
    >>> weight = first_draws(fading).retried.weight * second.weight
    >>> print(f"{np.average(second.log_gains @ shares_of_band(16), weights=weight):.1f}")
    -0.6
    """
    first = first_draws(fading)
    retried = first.retried
    antennas = fading.antennas
    rho = np.sqrt((1 - sigma) * (1 + sigma))
    variance = first.eigenmodes.variance * sigma * sigma
    ray_change = first.eigenmodes.ray * (np.exp(1j * ray_phase) - rho)
    equal_shares = np.full(_SECOND_AIMS.size, 1 / _SECOND_AIMS.size)

    weights = []
    levels = []
    for aim_scale, modes, innovation, component in zip(
        _aim_scales(retried.weight),
        np.split(retried.modes, _ENERGY_GROUPS),
        np.split(retried.innovation, _ENERGY_GROUPS),
        np.split(retried.second_component, _ENERGY_GROUPS),
        strict=True,
    ):
        # This is in double precision, since for a small σ the weights rest on tiny changes of
        # energy. `mean` is by draw, antenna and mode, and its power is summed over the antennas.
        mean = rho * modes.astype(np.complex128) + ray_change
        mean_power = power_of(mean).sum(axis=1)

        # The draws of a group have similar energies, so they share one set of tilts.
        typical_power = mean_power.mean(axis=0)
        tilts = _tilts_for(aim_scale * _SECOND_AIMS, typical_power / variance, variance, antennas)
        shrink = 1 / (1 + tilts[:, None] * variance)

        # Each draw takes the mean and the standard deviation of its own component.
        mean *= shrink[component, None]
        deviation = np.sqrt(variance * shrink).astype(np.float32)[component, None]
        predicted_share = typical_power / (typical_power + antennas * variance)
        copies = _antithetic_copies(mean, deviation, innovation, predicted_share)

        # The ratio exp(−θE)/Z(θ), for each copy of each draw under every component.
        log_normaliser = antennas * np.log(shrink).sum(axis=1) - mean_power @ (shrink.T * tilts)
        log_ratios = -tilts * _energies(copies)[..., None] - log_normaliser
        weights.append(_importance_weights(log_ratios, equal_shares))
        levels.append(as_levels(_gains(copies.astype(np.complex64), first.eigenmodes.shapes)))
    return SecondDraws(np.concatenate(weights, axis=1), np.concatenate(levels, axis=1))


def _aim_scales(retried_weight: Floats) -> Floats:
    """For each energy group, the factor on round 2's aims: 1 unless its round 1 is a deep fade.

    Two independent scores u₁ and u₂ are together about as rare as one score of √(u₁² + u₂²). With
    the limit U = `_RAREST_JOINT_SCORE` on that, a round 1 at u₁ leaves round 2 the share
    √(1 − (u₁/U)²) of its range. A group's u₁ is that of its strongest draw, and at most 0.
    """
    cumulative = np.cumsum(retried_weight.reshape(_ENERGY_GROUPS, -1).sum(axis=1))
    first_scores = special.ndtri(np.minimum(cumulative / cumulative[-1], 0.5))
    squared_scales = 1 - (first_scores / _RAREST_JOINT_SCORE) ** 2
    scales: Floats = np.sqrt(np.maximum(squared_scales, _LEAST_SQUARED_AIM_SCALE))
    return scales


def _antithetic_copies(
    mean: Complex, deviation: Singles, innovation: Complex, predicted_share: Floats
) -> Complex:
    """Two draws around each mean, made so that their sampling errors tend to cancel.

    A mode m + s·q has the power |m|² + 2s·Re(conj(m)·q) + s²·|q|². The usual trick, antithetic
    sampling, gives the second copy the innovation −q. That cancels the middle term, which is most
    of the noise where the mean m is large. But where m is small, as with a poor prediction or after
    a deep fade, q and −q give the same power, and the second copy is wasted. An independent
    innovation q′ is then better. So the second copy takes a blend of the two,

        −a·q + √(1 − a²)·q′,

    which is a unit normal for any a. Here a² is the share of the mode's power that lies in its
    mean, on average over the draws and before the tilt. The copies are opposite if the mean
    dominates, and independent if there is none. With −q alone, the results of one HARQ scheme on a
    narrow band were 0.16 dB off.

    Args:
        mean: m, by draw, antenna and mode.
        deviation: s, which broadcasts against it.
        innovation: q, in the shape of `mean`.
        predicted_share: a², by mode.

    Returns:
        The modes by copy, draw, antenna and mode.
    """
    opposition = np.sqrt(predicted_share).astype(np.float32)
    independence = np.sqrt(1 - opposition * opposition)
    # The q′ is borrowed from the draw half of the array away, which saves making new normals.
    borrowed = np.roll(innovation, len(innovation) // 2, axis=0) * independence
    copies = np.empty((2, *mean.shape), np.complex128)
    np.add(mean, innovation * deviation, out=copies[0])
    np.add(mean, (borrowed - innovation * opposition) * deviation, out=copies[1])
    return copies


def _energies(copies: Complex) -> Floats:
    """E = Σ|y|² by copy and draw. A view as real numbers gives it with no temporary array."""
    real_numbers = copies.reshape(*copies.shape[:2], -1).view(np.float64)
    energies: Floats = np.vecdot(real_numbers, real_numbers)
    return energies


# What both rounds use


def _tilts_for(aims: Floats, k_factors: Floats, variance: Floats, antennas: int) -> Floats:
    """For each aim u, the tilt θ that puts the energy around its normal score u.

    Shifting a standard normal by u moves it u²/2 nats in Kullback-Leibler divergence. So a tilt is
    taken to aim at u if its divergence from the true Gaussian is u²/2. With r = θv, that is

        Σ K·(r/(1 + r))² + N·(log(1 + r) − r/(1 + r)),

    summed over the modes. It is worked out for a list of candidates, and inverted by interpolation.
    A rough aim is enough, since the weights are exact for whatever θ is used.

    Args:
        aims: Normal scores. A negative one gives θ > 0, and 0 gives no tilt.
        k_factors: K, each mode's squared mean over its variance, summed over the antennas.
        variance: v, by mode.
        antennas: N.

    >>> _tilts_for(np.array([-3.0, 0, 2]), np.zeros(1), np.ones(1), antennas=4).round(1).tolist()
    [6.3, 0.0, -0.6]
    """
    tilts = np.zeros_like(aims)
    largest_variance = variance.max()
    for is_on_side, candidates in ((aims < 0, _FADING_TILTS), (aims > 0, _BOOSTING_TILTS)):
        ratio = (variance / largest_variance)[:, None] * candidates  # r, by mode and candidate
        loss = ratio / (1 + ratio)  # The tilt takes this share off the mean and the variance.
        from_means = k_factors @ (loss * loss)
        from_variances = antennas * (np.log1p(ratio) - loss).sum(axis=0)
        reached = np.sqrt(2 * np.abs(from_means + from_variances))
        log_size = np.interp(np.abs(aims[is_on_side]), reached, np.log(abs(candidates)))
        tilts[is_on_side] = np.copysign(np.exp(log_size), candidates[0]) / largest_variance
    return tilts


def _importance_weights(log_ratios: Floats, shares: Floats) -> Floats:
    """The true density over a mixture's, which is 1 / Σ share·ratio over the components.

    The last axis of `log_ratios` has the logarithm of each component's density over the true one.
    The first axis of `shares` has each component's share of the draws.
    """
    ratios = np.exp(np.clip(log_ratios.astype(np.float32), -_LARGEST_EXPONENT, _LARGEST_EXPONENT))
    return 1 / (ratios @ shares.astype(np.float32)).astype(np.float64)


def _gains(modes: Complex, shapes: Complex) -> Singles:
    """G(f) along the last axis, from modes whose last two axes are the antenna and the mode."""
    response = modes.reshape(-1, shapes.shape[0]) @ shapes
    by_antenna: Singles = np.square(abs(response)).reshape(*modes.shape[:-1], -1)
    # A sum over a single antenna would only copy the array.
    return by_antenna[..., 0, :] if by_antenna.shape[-2] == 1 else by_antenna.sum(axis=-2)


def _unit_normals(count: int, antennas: int, modes: int, primes: tuple[int, ...]) -> Complex:
    """A new array of unit complex normals, by component, draw, antenna and mode.

    Each mode of each antenna reads a numbered stream. The strongest modes, which matter most, have
    the first streams, which are the evenly spread ones. A mode has the same numbers in every
    channel with as many antennas, so that a curve over the delay spread is smooth.
    """
    stream_numbers = np.arange(modes * antennas).reshape(modes, -1).T.flat
    # The length is rounded up to a power of two, so that many channels share the cached streams.
    length = 1 << (count - 1).bit_length()
    streams = np.stack(
        [_normal_stream(length, int(number), primes)[:, :count] for number in stream_numbers],
        axis=1,
    )
    return np.ascontiguousarray(streams.mT).reshape(_COMPONENTS, count, antennas, modes)


@cached_up_to(megabytes=12)
def _normal_stream(count: int, number: int, primes: tuple[int, ...]) -> Complex:
    """Unit complex normals by component and draw. A longer stream starts as a shorter one does.

    The first streams each take two of `primes`, and are evenly spread (quasi-random), which lowers
    the sampling noise. The rest are pseudo-random. The first prime also enters the seed, so that
    the two rounds have different numbers.
    """
    rng = np.random.default_rng([_SEED, primes[0], number])
    own_primes = primes[2 * number : 2 * number + 2]
    if own_primes:
        # A random shift, modulo one, keeps the numbers even and makes each of them uniform.
        for_power = (_even_uniforms(count, own_primes[0]) + rng.random()) % 1
        for_phase = (_even_uniforms(count, own_primes[1]) + rng.random()) % 1
        # A unit complex normal has an exponential power and a uniform phase.
        normals = np.sqrt(-np.log1p(-for_power)) * np.exp(2j * np.pi * for_phase)
    else:
        real_normals = rng.standard_normal((count, 2 * _COMPONENTS), np.float32)
        normals = real_normals.view(np.complex64).T / 2**0.5
    return np.ascontiguousarray(normals, np.complex64)


def _even_uniforms(count: int, prime: int) -> Floats:
    """Evenly spread numbers from 0 to 1, by component and draw: the fractions of n·√prime.

    Each component has a stretch of n to itself, which starts at the same place for any `count`.
    """
    index = np.arange(_COMPONENTS)[:, None] * _MOST_DRAWS + np.arange(count)
    multiples = index * math.sqrt(prime)
    fractions: Floats = multiples - np.floor(multiples)
    return fractions
