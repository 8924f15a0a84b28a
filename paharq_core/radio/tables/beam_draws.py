"""Random draws of both HARQ rounds of a packet, under the beam of an antenna array.

The mast has a panel of elements (`panel`), and the channel is a clustered delay line of 3GPP
TR 38.901, section 7.7.1. Each cluster has a delay and 20 rays. Each ray has angles of departure and
arrival, and a vertical and a horizontal part with random phases, which differ between the vehicle's
antennas. `beam_draws` gives weighted draws of the gain in both rounds at a *node*: one of the few
speeds between which `beam_grid` interpolates. They are one more source for the tables of
`quantiles`. The seed is fixed, so the same channel always gives the same numbers.

At one frequency, H is the channel matrix, by receive antenna and element. The mast sends along a
unit beam w, and the gain is G = ‖H·w‖². A `long_term` beam is the strongest eigenvector of the
panel's mean covariance. Any other beam is *aimed*: it is the strongest right singular vector of an
estimate Ĥ, which is the channel as it was some distance back along the road. That distance is the
beam's *age*. With an error floor ε, the estimate is √(1 − ε) times that channel, plus √ε times an
unrelated one.

Summing every ray at every element for each packet would be far too slow, so there are three
shortcuts:

1. **Modes.** The rays are projected on the eigenmodes of the panel, which then stand in for its
   elements. A mode with under 0.4 % of the power counts only with its mean (`_panel_modes`).
2. **Pairs.** An aimed beam's gain is ‖H·Ĥᴴ·u‖²/(uᴴ·Ĥ·Ĥᴴ·u), where u is the strongest eigenvector
   of Ĥ·Ĥᴴ. That needs only inner products of channels. With half of the rays in A and the others in
   B, H = A + B. So k draws of the phases of each *half* give k² packets, whose inner products are a
   few matrix products (`_pair_products`). Those packets depend on each other, so there are 64 such
   *blocks*, each with its own phases, heading of the vehicle and shuffle of the rays' angles. The
   gains are then scaled so that the mean of ‖H‖² is exact.
3. **Thinning.** Most of those packets are ordinary, and say nothing about an outage. About 2¹⁴ are
   kept, and weighted by one over their chance of being kept. That chance is high in the tails of
   round 1, of round 2 given round 1, and of their sum (`_thinned`).
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from paharq_core.numerics.arrays import Complex, Floats, Indices, Singles, power_of
from paharq_core.numerics.cache import cached_up_to
from paharq_core.radio.channels.band import as_levels, places_in_band
from paharq_core.radio.channels.panel import LONG_TERM, RAYS, clusters_of
from paharq_core.radio.links.real_link import Fading

# Any fixed number would do. This one is the number of TR 38.901.
_SEED = 38_901
# A mode with less than this share of all the power is not drawn. It adds so little to an inner
# product that its mean can stand for it. A lower limit would cost time on large panels.
_WEAKEST_MODE = 0.004
# This is added to the energy of an estimate, so that rounding in single precision cannot make it
# negative where the two halves cancel.
_ROUNDING_MARGIN = 2e-6
# The length of the table of random phasors. It must exceed the longest stretch that is read from
# it, which is 516,096, for 24 clusters and 16 antennas.
_PHASORS = 2**19

# The band is sampled at 2 + 4·√s + 3.5·s frequencies, where the selectivity s is the bandwidth
# times the delay spread. The root gives a narrow band a few more than its share. More frequencies
# would resolve a band's notches better, but leave fewer packets within `_GAINS_IN_A_ROUND`.
_BASE_FREQUENCIES = 2
_FREQUENCIES_PER_ROOT_SELECTIVITY = 4
_FREQUENCIES_PER_SELECTIVITY = 3.5
# This bounds time and memory on the widest bands.
_MOST_FREQUENCIES = 96

# More blocks would average better over headings and shuffles. Fewer and larger ones would be
# quicker, since a block's packets grow as the square of its draws.
_BLOCKS = 64
# About this many gains are worked out for a round, over all packets and frequencies. It sets the
# time that a node takes, and at four bytes each it makes 16 MB.
_GAINS_IN_A_ROUND = 2**22
# Whatever that allows, a block has at least this many packets for one antenna, to reach the tails.
_FEWEST_PAIRS = 2**11
# It has at most this many, which bounds the time that a narrow band's packets take to sort.
_MOST_PAIRS = 2**15
# The number of packets is then divided by the number of receive antennas to this power. More
# antennas cost more, and make the tails so steep that fewer packets will do.
_ANTENNA_EXPONENT = 1.25

# About this many packets survive the thinning. Every table that is made from them costs time in
# proportion, and has a noise that falls as the root.
_KEPT_PACKETS = 2**14
# Adding this to every packet's `_rarity` spends about a third of those on ordinary packets.
_BASE_PRIORITY = 12
# Rarity stops growing where only about 2⁶ = 64 packets lie further out. So the very rarest do not
# take up all the room.
_LOG2_RAREST_COUNT = 6
# Rarity is interpolated between tail shares that are this many halvings apart.
_RARITY_STEP = 0.5
# A rare strong packet counts for about this share of an equally rare fade, since it is never lost.
_HIGH_TAIL_WORTH = 0.25
# This is added to a packet's strength, so that it has a logarithm even with no gain at all.
_LEAST_STRENGTH = 1e-15


class BeamNode(NamedTuple):
    """A channel under a beam, at one speed, which fixes both distances. They are in wavelengths."""

    fading: Fading
    travel: float
    """How far the vehicle moves from round 1 to round 2."""
    age: float
    """How far the vehicle has moved from the spot for which a beam was aimed, when it is used."""


class BeamDraws(NamedTuple):
    """Weighted packets, with their gains over the band.

    A packet's gains at the sampled frequencies are sorted and kept as up to 16 *levels*. Each is
    the mean of log G over a fixed share of the sorted band (`band`).
    """

    weight: Floats
    """The probability that each packet stands for. The weights sum to one."""
    log_gains: Singles
    """The natural logarithm of round 1's G, by packet and level."""
    second_log_gains: Singles
    """The same for round 2."""
    mean_gain: float
    """The mean G of round 1, per receive antenna. One element alone would give 1."""


@cached_up_to(megabytes=24)
def beam_draws(node: BeamNode) -> BeamDraws:
    """Draw both rounds of many packets, and keep a weighted selection of them.

    With a line of sight, a fixed beam of 16 elements gains about their number:

    >>> from paharq_core.radio.channels.panel import Array
    >>> fading = Fading("cdl_d", 0.0, None, antennas=4, array=Array(16, "long_term"))
    >>> print(f"{beam_draws(BeamNode(fading, travel=0.5, age=0.0)).mean_gain:.0f}")
    16
    """
    blocks = _Blocks(node)
    block_gains, block_energies = zip(*map(blocks.draw, range(_BLOCKS)), strict=True)
    # By chance the draws' mean energy is off by a per cent or two, and their gains with it. The
    # exact mean is known, so each round is scaled to it.
    scale = (blocks.mean_energy() / np.mean(block_energies, axis=0)).astype(np.float32)
    # This is by round, frequency and packet.
    gains = np.concatenate(block_gains, axis=-1) * scale[:, None, None]
    kept, weight = _thinned(*_log_strengths(gains))
    mean_gain = float(gains[0].mean(dtype=np.float64)) / node.fading.antennas
    first, second = as_levels(gains[..., kept].mT)
    return BeamDraws(weight / weight.sum(), first, second, mean_gain)


# Drawing the channels


class _PanelModes(NamedTuple):
    """The rays' amplitudes in the strong eigenmodes of the panel. A mode has one polarisation."""

    rays: Complex
    """By cluster, offset of departure in azimuth and in zenith, polarisation, and mode."""
    direct_ray: Complex
    """By mode; zero with no line of sight."""
    weak_power: Floats
    """Each scattered ray's power in all the other modes, by cluster and the two offsets. What the
    direct ray has in those is left out."""


@cached_up_to(megabytes=16)
def _panel_modes(profile: str, elements: int, is_aimed: bool) -> _PanelModes:
    """Project the rays on the modes that are strong enough to be drawn.

    The modes are orthonormal, so inner products of channels are the same over the modes as over the
    elements. The clusters leave the mast in few directions, so few modes hold most of the power. A
    long-term beam is itself the strongest mode, and needs no other.
    """
    clusters = clusters_of(profile, elements)
    # The strongest mode is first. `vectors` is by element and mode, `clusters.direct_ray` by
    # element, and `clusters.departures` by cluster, two offsets of departure, and element.
    vertical_powers, vectors = clusters.modes()
    # A ray's amplitude in the vertical polarisation, and in the horizontal one, which is weaker by
    # the cross-polarisation ratio. The same modes serve both, but the direct ray is only vertical.
    amplitudes = np.array([1, clusters.horizontal])
    scattered_powers = vertical_powers - power_of(clusters.direct_ray @ vectors)
    powers = np.array([vertical_powers, scattered_powers * amplitudes[1] ** 2])
    least_power = _WEAKEST_MODE * powers.sum() if is_aimed else vertical_powers[0]
    polarisation, mode = (powers >= least_power).nonzero()

    # By polarisation and strong mode: each part of a ray reaches only the modes of its own kind.
    coupling = amplitudes[:, None] * (np.arange(2)[:, None] == polarisation)
    rays = (clusters.departures @ vectors[:, mode])[..., None, :] * coupling
    direct_ray = clusters.direct_ray @ vectors[:, mode] * coupling[0]
    whole_power = power_of(clusters.departures).sum(axis=-1) * (amplitudes @ amplitudes)
    weak_power = whole_power - power_of(rays).sum((-2, -1))
    return _PanelModes(rays.astype(np.complex64), direct_ray, weak_power)


@cache
def _phasors() -> Complex:
    """A table of random unit phasors, from which each block reads stretches.

    Drawing them anew for each block would cost as much as all the rest. Two stretches may overlap,
    but their random starts nearly always differ, so one ray gets independent phases from them.
    """
    angle = np.random.default_rng(_SEED).random(_PHASORS, dtype=np.float32) * np.float32(2 * np.pi)
    phasors: Complex = np.cos(angle) + 1j * np.sin(angle)
    return phasors


def _frequencies(selectivity: float) -> Floats:
    """Where the band is sampled, from −½ to ½ of its width."""
    if not selectivity:
        return places_in_band(1, _MOST_FREQUENCIES)
    wanted = (
        _BASE_FREQUENCIES
        + _FREQUENCIES_PER_ROOT_SELECTIVITY * math.sqrt(selectivity)
        + _FREQUENCIES_PER_SELECTIVITY * selectivity
    )
    return places_in_band(int(wanted), _MOST_FREQUENCIES)


class _Blocks:
    """Draws the blocks of one node.

    A *channel* here is an array by half, frequency, receive antenna, draw and mode. The packet
    (i, j) has the sum of draw i of the first half and draw j of the second. A *spot* is a place
    along the road, in wavelengths from that of round 1.
    """

    def __init__(self, node: BeamNode) -> None:
        fading = node.fading
        array = fading.array
        assert array is not None
        self._node = node
        self._error_floor = array.nmse_floor
        self._is_aimed = array.beam != LONG_TERM
        self._clusters = clusters_of(fading.profile, array.elements)
        self._modes = _panel_modes(fading.profile, array.elements, self._is_aimed)

        frequencies = _frequencies(fading.selectivity)
        turns = np.outer(frequencies, self._clusters.delays)
        # exp(−j2πfτ), by frequency and cluster.
        self._response = np.exp(-2j * np.pi * fading.selectivity * turns).astype(np.complex64)
        pairs = np.clip(_GAINS_IN_A_ROUND / _BLOCKS / frequencies.size, _FEWEST_PAIRS, _MOST_PAIRS)
        self._draws_of_a_half = int(np.sqrt(pairs / fading.antennas**_ANTENNA_EXPONENT))

    def mean_energy(self) -> float:
        """The exact mean of ‖H‖² in the strong modes, for one receive antenna."""
        rays, direct_ray, _ = self._modes
        # `rays` has all 20 × 20 combinations of a cluster's offsets, of which a channel uses 20.
        return float(power_of(rays).sum(dtype=np.float64) / RAYS + power_of(direct_ray).sum())

    def draw(self, block: int) -> tuple[Singles, list[float]]:
        """One block's G by round, frequency and packet; and by round, its `_mean_energy`."""
        rng = np.random.default_rng([_SEED, block])
        heading = 2 * np.pi * (block + 0.5) / _BLOCKS
        rays, weak_power, doppler = self._paired_rays(rng, heading)
        direct_doppler = self._clusters.direct_doppler(heading)
        phases = self._random_phases(rng)
        # Each round's estimate has an error of its own: the same rays with unrelated phases.
        error_phases = [self._random_phases(rng), self._random_phases(rng)]

        # Spots can coincide. If the age equals the travel, round 2 is aimed by round 1's channel,
        # and at an age of zero each round is aimed by its own. So each is worked out only once.
        @cache
        def taps_at(spot: float) -> Complex:
            turn = np.exp(2j * np.pi * spot * doppler).astype(np.complex64)
            direct_turn = np.exp(2j * np.pi * spot * direct_doppler)
            return self._taps(phases, rays * turn[..., None, None], direct_turn)

        @cache
        def channel_at(spot: float) -> Complex:
            return self._over_band(taps_at(spot))

        age = self._node.age
        floor = self._error_floor
        # A ray in H and the same ray in Ĥ differ by its Doppler turn over the age, and by √(1 − ε).
        ray_correlation = (1 - floor) ** 0.5 * np.exp(2j * np.pi * age * doppler)
        weak = _WeakMeans(
            cross=complex((weak_power * ray_correlation).sum()),
            own=float(weak_power.sum()) + _ROUNDING_MARGIN,
        )
        spots = (0.0, self._node.travel)
        gains = []
        for spot, phases_of_error in zip(spots, error_phases, strict=True):
            if not self._is_aimed:
                gains.append(_long_term_gains(channel_at(spot)))
            elif not floor:
                gains.append(_aimed_gains(channel_at(spot), channel_at(spot - age), weak))
            else:
                estimate = (1 - floor) ** 0.5 * taps_at(spot - age)
                estimate += floor**0.5 * self._taps(phases_of_error, rays, 1.0)
                gains.append(_aimed_gains(channel_at(spot), self._over_band(estimate), weak))
        energies = [_mean_energy(channel_at(spot)) for spot in spots]
        return np.reshape(gains, (2, len(self._response), -1)), energies

    def _paired_rays(
        self, rng: np.random.Generator, heading: float
    ) -> tuple[Complex, Floats, Floats]:
        """Pair the four angles of each cluster's rays at random, as TR 38.901 does.

        Returns:
            By cluster and ray: the amplitudes (also by polarisation and mode), the power in the
            weak modes, and the Doppler shift, as turns in a wavelength of travel on this heading.
        """
        clusters = self._clusters
        cluster = np.arange(clusters.delays.size)[:, None]
        # The azimuths of arrival stay in order, and the other three angles are shuffled.
        in_order = np.tile(np.arange(RAYS), (3, cluster.size, 1))
        departure_azimuth, departure_zenith, arrival_zenith = rng.permuted(in_order, axis=-1)
        rays = self._modes.rays[cluster, departure_azimuth, departure_zenith]
        weak_power = self._modes.weak_power[cluster, departure_azimuth, departure_zenith]
        zeniths = clusters.zeniths[cluster, arrival_zenith]
        doppler = np.sin(zeniths) * np.cos(clusters.azimuths - heading)
        return rays, weak_power, doppler

    def _random_phases(self, rng: np.random.Generator) -> Complex:
        """Unit phasors by cluster, half, receive antenna, draw and path.

        A half has 10 rays in two polarisations, which makes 20 paths. One more is for the direct
        ray.
        """
        cluster_count = len(self._modes.rays)
        shape = (cluster_count, 2, self._node.fading.antennas, self._draws_of_a_half, RAYS + 1)
        size = math.prod(shape)
        start = rng.integers(_PHASORS - size)
        return _phasors()[start : start + size].reshape(shape)

    def _taps(self, phases: Complex, rays: Complex, direct_turn: complex) -> Complex:
        """The sum of each half's paths, by cluster, half, receive antenna, draw and mode."""
        cluster_count = len(rays)
        paths = np.zeros((cluster_count, 2, RAYS + 1, rays.shape[-1]), np.complex64)
        paths[:, :, :-1] = rays.reshape(cluster_count, 2, RAYS, -1)
        # The direct ray has the first cluster's delay, and belongs to the first half.
        paths[0, 0, -1] = direct_turn * self._modes.direct_ray
        taps: Complex = phases.reshape(cluster_count, 2, -1, RAYS + 1) @ paths
        return taps.reshape(*phases.shape[:-1], -1)

    def _over_band(self, taps: Complex) -> Complex:
        """The channel that these taps make: their Fourier transform from delay to frequency."""
        channel: Complex = self._response @ taps.reshape(len(taps), -1)
        return channel.reshape(-1, *taps.shape[1:]).swapaxes(0, 1)


# The gains of all pairs. Each result has the draws of the two halves as its last two axes.


class _WeakMeans(NamedTuple):
    """What the modes that are not drawn add on average, on the diagonal of an inner product."""

    cross: complex
    """To H·Ĥᴴ."""
    own: float
    """To Ĥ·Ĥᴴ."""


def _mean_energy(channel: Complex) -> float:
    """The mean of ‖H‖² for one receive antenna, over all pairs and frequencies.

    ‖A + B‖² = ‖A‖² + ‖B‖² + 2·Re(A·Bᴴ), and over all pairs the last term needs only the mean of
    each half.
    """
    of_a_half = np.vecdot(channel, channel).real.mean()
    half_means = channel.mean(axis=3)
    between_halves = np.vecdot(half_means[0], half_means[1]).real.mean()
    return float(2 * (of_a_half + between_halves))


def _long_term_gains(channel: Complex) -> Any:
    """G by frequency and pair, for a channel whose only mode is the beam."""
    # The axis of the mode has length one, so transposing one half broadcasts to all pairs.
    return power_of(channel[0] + channel[1].mT).sum(axis=1)


def _aimed_gains(channel: Complex, estimate: Complex, weak: _WeakMeans) -> Any:
    """G = ‖H·w‖² by frequency and pair, for the beam w that is best for the estimate Ĥ.

    That beam lies along Ĥᴴ·u, where u is the strongest eigenvector of Ĥ·Ĥᴴ, a matrix as small as
    the number of receive antennas. So G = ‖H·Ĥᴴ·u‖²/(uᴴ·Ĥ·Ĥᴴ·u). With one antenna this is
    maximum-ratio transmission, |H·Ĥᴴ|²/‖Ĥ‖².
    """
    own = _pair_products(estimate, estimate, weak.own)
    cross = own if channel is estimate else _pair_products(channel, estimate, weak.cross)
    if own.shape[1] == 1:
        return power_of(cross[:, 0, 0]) / own[:, 0, 0].real
    strongest = _strongest_of_two if own.shape[1] == 2 else _strongest_by_power_method
    eigenvector, beam_power = strongest(own)
    return power_of(_matrix_times_vector(cross, eigenvector)).sum(axis=1) / beam_power


def _pair_products(left: Complex, right: Complex, weak_mean: complex) -> Complex:
    """L·Rᴴ for two channels, by frequency, antenna of L, antenna of R, and pair.

    With the halves L = A + B and R = C + D, the pair (i, j) has

        Aᵢ·Dⱼᴴ + Bⱼ·Cᵢᴴ + Aᵢ·Cᵢᴴ + Bⱼ·Dⱼᴴ.

    Each of the first two terms is one matrix product for all pairs. The others depend on one draw
    only. `weak_mean` is added where both antennas are the same, since different ones are
    uncorrelated.
    """
    is_same = left is right
    antennas = np.arange(left.shape[2])
    # Both become arrays by half, frequency, antenna of L, antenna of R, draw and mode. The products
    # are by frequency, antenna of L, antenna of R, i and j.
    left = left[:, :, :, None]
    right = right[:, :, None]
    conjugate = right.conj()
    products: Complex = left[0] @ conjugate[1].mT
    if is_same:  # For each (i, j), the second term is then the first one's conjugate transpose.
        products += products.conj().swapaxes(1, 2)
    else:
        products += conjugate[0] @ left[1].mT
    within_halves = np.vecdot(right, left)
    within_halves[0][:, antennas, antennas] += weak_mean
    products += within_halves[0][..., None]
    products += within_halves[1][..., None, :]
    return products


def _matrix_times_vector(matrix: Complex, vector: Complex) -> Complex:
    """For each frequency and pair. The matrix has the axes 1 and 2, and the vector the axis 1.

    The matrices are tiny and very many, so the loop is over their columns.
    """
    product = matrix[:, :, 0] * vector[:, :1]
    for column in range(1, vector.shape[1]):
        product += matrix[:, :, column] * vector[:, column : column + 1]
    return product


def _real_diagonal(matrix: Complex) -> Any:
    """The diagonal of a matrix on the axes 1 and 2, as a vector on the axis 1."""
    return np.moveaxis(matrix.real.diagonal(axis1=1, axis2=2), -1, 1)


def _strongest_of_two(matrix: Complex) -> tuple[Complex, Any]:
    """The strongest eigenvector u of a Hermitian 2 × 2 matrix S, not normalised, and uᴴ·S·u.

    With d = (S₀₀ − S₁₁)/2, the larger eigenvalue λ exceeds the smaller diagonal element by
    √(d² + |S₁₀|²) + |d|. Both (λ − S₁₁, S₁₀) and (S₀₁, λ − S₀₀) are eigenvectors. The one with that
    excess in it is taken, since the other loses its digits by cancellation.
    """
    diagonal = _real_diagonal(matrix)
    half_gap = (diagonal[:, 0] - diagonal[:, 1]) / 2
    coupling = power_of(matrix[:, 1, 0])
    excess = np.sqrt(half_gap**2 + coupling) + abs(half_gap)
    is_first_larger = half_gap >= 0
    eigenvector = np.stack(
        [
            np.where(is_first_larger, excess, matrix[:, 0, 1]),
            np.where(is_first_larger, matrix[:, 1, 0], excess),
        ],
        axis=1,
    )
    eigenvalue = excess + np.minimum(diagonal[:, 0], diagonal[:, 1])
    squared_length = excess**2 + coupling
    return eigenvector, eigenvalue * squared_length


def _strongest_by_power_method(matrix: Complex) -> tuple[Complex, Any]:
    """About the strongest unit eigenvector u of a Hermitian matrix S, and uᴴ·S·u.

    It starts from the strongest antenna, and takes one step more than there are antennas. So few
    are enough: where the method converges slowly, the two strongest beams are about as good.
    """
    diagonal = _real_diagonal(matrix)
    # Dividing by the trace at each step keeps the vector within single precision.
    scale = 1 / diagonal.sum(axis=1, keepdims=True)
    vector = (diagonal == diagonal.max(axis=1, keepdims=True)).astype(np.complex64)
    for _ in range(matrix.shape[1] + 1):
        vector = _matrix_times_vector(matrix, vector) * scale
    vector /= np.sqrt(power_of(vector).sum(axis=1, keepdims=True))
    return vector, (vector.conj() * _matrix_times_vector(matrix, vector)).real.sum(axis=1)


# Thinning


def _log_strengths(gains: Singles) -> Singles:
    """By round and packet, the logarithm of its *strength*: the sum of √G over the band.

    The draws must serve every SNR and modulation, so this stands in for the information. The root
    lies between G and log G, which the information follows at a low and at a high SNR.
    """
    log_strengths: Singles = np.log(np.sqrt(gains).sum(axis=1) + _LEAST_STRENGTH)
    return log_strengths


def _thinned(first: Singles, second: Singles) -> tuple[Indices, Floats]:
    """Which packets to keep and their weights, given the log strength of each round.

    A packet's chance of being kept grows with its rarity in three respects: round 1, which decides
    whether there is a round 2; the part of round 2 that round 1 does not predict, which decides
    whether a planned round 2 is long enough; and the sum of both rounds.
    """
    if first.size < 2 * _KEPT_PACKETS:
        return np.arange(first.size), np.ones(first.size)
    # A sample of the packets is enough for the regression of round 2 on round 1.
    stride = first.size // _KEPT_PACKETS
    covariance = np.cov(first[::stride], second[::stride])
    slope = np.float32(covariance[0, 1] / covariance[0, 0])
    residual = second - slope * first
    priority = (
        _rarity(first) + _rarity(residual) + _rarity(np.logaddexp(first, second)) + _BASE_PRIORITY
    )
    chance = np.minimum(priority * (_KEPT_PACKETS / priority.sum()), 1)
    # This is systematic sampling. The chances are summed in the order of round 1's strength, and a
    # packet is kept whenever the rounded sum steps up. That leaves next to no noise in round 1.
    order = np.argsort(first)
    is_kept = np.diff(np.cumsum(chance[order], dtype=np.float64).round(), prepend=0) > 0
    kept = order[is_kept]
    return kept, 1 / chance[kept].astype(np.float64)


def _rarity(values: Singles) -> Singles:
    """For each value, about one over the share of the values that lie further out in its tail.

    Keeping packets in proportion to it gives each decade of a tail about as many as the next. It is
    2 at the median, and the high tail counts less than the low one.
    """
    tail_shares = 0.5 ** np.arange(1, np.log2(values.size) - _LOG2_RAREST_COUNT, _RARITY_STEP)
    tail_counts = (tail_shares * values.size).astype(np.intp)
    ranked = np.sort(values)
    # The knots run up the low tail to the median, and then out along the high tail.
    knots = np.r_[ranked[tail_counts[::-1]], ranked[-tail_counts[1:]]]
    rarities = np.r_[1 / tail_shares[::-1], 1 + _HIGH_TAIL_WORTH / tail_shares[1:]]
    return np.interp(values, knots, rarities).astype(np.float32)
