"""A channel under a beam in the simulator: every ray, at every element, anew for each packet.

The channel is a clustered delay line of 3GPP TR 38.901, section 7.7.1. A *cluster* is 20 rays with
one delay, whose angles are spread around the cluster's own. Each packet has a heading of the
vehicle, a pairing of the rays' angles and phases of its own. The phases also differ between the
vehicle's antennas.

The mast has a panel with two elements at each *place*, which `panel` describes as a vertical and a
horizontal one. At each frequency, the channel H is a matrix by vehicle antenna and element. The
mast sends along a unit *beam* w, and the antennas are combined by maximum ratio, so the gain is
G = ‖H·w‖².

The vehicle moves on between a packet's two rounds, by its *travel*. A *spot* is a position along
its way, in wavelengths from where round 1 is received. The beam is one of three:

- `long_term` is the strongest mode of the mean covariance, for all packets and frequencies.
- `measured` is aimed by an estimate Ĥ, which is the channel one travel before the round's spot.
- `predicted` is aimed by the estimate of a predictor antenna further forward. That is from the
  round's own spot, unless the travel exceeds the antenna's lead. It may have an error floor.

So a packet needs H at two spots, or with the estimates at four. Nothing is reduced to eigenmodes or
weighted, as it is for the tables in `beam_draws`, so the simulator checks those. `fading_link` runs
the protocol over the SNRs from here. The large arrays are in single precision, for speed.
"""

from typing import Any

import numpy as np

from paharq_core.montecarlo.simulated_link import SpeedSpread
from paharq_core.montecarlo.taps import packets_that_fit, sampled_frequencies
from paharq_core.numerics.arrays import Complex, Floats, Indices
from paharq_core.radio.channels.panel import LEAST_TRAVEL, LONG_TERM, RAYS, Clusters, clusters_of
from paharq_core.radio.links.real_link import Fading

_ROUNDS = 2
"""Along an axis of spots, the two rounds come first. Any estimates follow, one for each round."""

_POLARISATIONS = 2
_VERTICAL = 0
_HORIZONTAL = 1

_VALUES_IN_A_BLOCK = 2**18
"""About the complex numbers in the largest array of a block of packets, which make two megabytes.

A larger block falls out of the processor's cache, and a smaller one spends more of its time on
calls to NumPy. A change to this or to the three floors below alters what a seed gives.
"""

_LEAST_COUNTED_FREQUENCIES = 32
"""On a narrow band, the array by cluster is the larger one. A profile has up to 24 clusters."""

_LEAST_VALUES_PER_ELEMENT = 256
"""The rays' fields on the panel take up to 24 × 20 values for each place, or 240 for an element."""

_LEAST_COUNTED_ELEMENTS = 16
"""The rays' phasors do not shrink with the panel. For one antenna they are up to 24 clusters ×
20 rays × 4 spots × 2 polarisations, which is about what this many elements count for."""


def _phasors(turns: Any) -> Complex:
    """exp(j·2π·turns), in single precision."""
    # Whole turns are dropped first, so that single precision has all its digits for the rest.
    angle = (turns - np.rint(turns)).astype(np.float32) * np.float32(2 * np.pi)
    real_and_imaginary = np.stack([np.cos(angle), np.sin(angle)], axis=-1)
    phasors: Complex = real_and_imaginary.view(np.complex64)[..., 0]
    return phasors


def block_trials(fading: Fading) -> int:
    """How many packets are drawn at a time, so that their arrays stay in the processor's cache.

    A packet's channel has a value for each spot, frequency, antenna and element.
    """
    assert fading.array is not None
    spots = 2 * _ROUNDS
    frequencies = max(sampled_frequencies(fading).size, _LEAST_COUNTED_FREQUENCIES)
    values_per_element = max(spots * frequencies * fading.antennas, _LEAST_VALUES_PER_ELEMENT)
    elements = max(fading.array.elements, _LEAST_COUNTED_ELEMENTS)
    return packets_that_fit(_VALUES_IN_A_BLOCK, elements * values_per_element)


def _strongest_beam(estimate: Complex) -> Complex:
    """The unit beam w with the most gain ‖Ĥ·w‖², for each Ĥ by antenna and element.

    It is the strongest right singular vector of Ĥ, which is Ĥᴴ·u scaled to a length of one. Here u
    is the strongest eigenvector of Ĥ·Ĥᴴ, a small matrix with a row for each antenna of the vehicle.
    """
    # `eigh` puts the strongest last, and `vecmat` conjugates its vector, so it gives uᴴ·Ĥ.
    combiner = np.linalg.eigh(estimate @ estimate.conj().mT).eigenvectors[..., -1]
    beam: Complex = np.vecmat(combiner, estimate).conj()
    beam /= np.sqrt(np.vecdot(beam, beam).real)[..., None]
    return beam


class Rays:
    """Draws the SNR of both rounds under a beam, as a `fading_link.DrawnChannel`.

    Args:
        fading: The profile, the array and its beam, and the number of the vehicle's antennas.
        snr: The mean SNR at one antenna if one element sent all the power, linear.
        travel: How far the vehicle moves between the rounds, in wavelengths.
        spread: If given, each packet has a speed of its own, whose travel replaces that.

    An exact prediction gives a beam that beats a stale one:

    >>> from paharq_core.radio.channels.panel import Array
    >>> def mean_gain(array):
    ...     fading = Fading("cdl_b", selectivity=0.5, k_factor=None, antennas=1, array=array)
    ...     channel = Rays(fading, snr=1.0, travel=0.8, spread=None)
    ...     first, second = channel.first_round(np.random.default_rng(1), packets=50)
    ...     return float(first.mean())
    >>> mean_gain(Array(8, "predicted", separation=1.5)) > mean_gain(Array(8, "measured"))
    True
    """

    def __init__(
        self, fading: Fading, snr: float, travel: float, spread: SpeedSpread | None
    ) -> None:
        assert fading.array is not None
        self._array = fading.array
        self._antennas = fading.antennas
        self._profile = fading.profile
        self._snr = snr
        self._travel = travel
        self._spread = spread
        clusters = clusters_of(fading.profile, fading.array.elements)
        cycles_across_band = clusters.delays * fading.selectivity
        turns = np.outer(sampled_frequencies(fading), cycles_across_band)
        self._response = _phasors(-turns)  # It is exp(−j2πfτ), by frequency and cluster.
        _, mode_beams = clusters.modes()
        self._long_term_beam = mode_beams[:, 0].astype(np.complex64)  # It is by place.

    def first_round(self, rng: np.random.Generator, packets: int) -> tuple[Floats, Any]:
        """The SNR of round 1 and that of round 2, each by packet and frequency.

        The rounds share their rays, so both are worked out at once.
        """
        travel = np.full(packets, self._travel)
        spread = self._spread
        if spread is not None:
            speed = rng.normal(spread.mean_mps, spread.std_mps, packets)
            travel = spread.geometry.travel_wavelengths(speed)
        # A vehicle at rest is the limit of a slow one, whose two rounds are never quite equal.
        travel = np.maximum(travel, LEAST_TRAVEL)
        first, second = self._snr * self.gains(rng, travel)
        return first, second

    def second_round(self, rng: np.random.Generator, drawn: Any, sent: Indices) -> Floats:
        """The rows `sent` of the SNR that `first_round` has already drawn for round 2."""
        snr: Floats = drawn[sent]
        return snr

    def gains(self, rng: np.random.Generator, travel: Floats) -> Floats:
        """Draw G by round, packet and frequency, given each packet's travel in wavelengths."""
        round_spots = np.outer([0, 1], travel)
        if self._array.beam == LONG_TERM:
            channels = self._channels(rng, round_spots)
            # The vehicle's antennas are vertical, so the strongest mode has no horizontal part.
            beam = np.append(self._long_term_beam, np.zeros_like(self._long_term_beam))
        else:
            estimate_spots = round_spots - self._array.age(travel)
            channels = self._channels(rng, np.concatenate([round_spots, estimate_spots]))
            beam = _strongest_beam(channels[_ROUNDS:])
        received = np.matvec(channels[:_ROUNDS], beam)
        gains: Floats = np.vecdot(received, received).real.astype(np.float64)
        return gains

    def _channels(self, rng: np.random.Generator, spots: Floats) -> Complex:
        """Draw H by spot, packet, frequency, antenna and element. `spots` is by spot and packet.

        The elements are the vertical ones of all places, and then the horizontal ones.
        """
        clusters = clusters_of(self._profile, self._array.elements)
        spot_count, packets = spots.shape
        cluster_count = clusters.delays.size

        # Each of a cluster's four angles has 20 offsets, which are paired at random. Ray k takes
        # offset k in the azimuth of departure, and those of three shuffles in the other angles.
        in_order = np.tile(np.arange(RAYS), (3, packets, cluster_count, 1))
        pairing = rng.permuted(in_order, axis=-1)
        heading: Floats = rng.uniform(0, 2 * np.pi, size=(packets,))

        taps = self._scattered_taps(rng, clusters, spots, pairing, heading)
        # The direct ray has the delay of the first cluster, and no horizontal part.
        taps[:, :1, :, :, _VERTICAL] += self._direct_tap(rng, clusters, spots, heading)

        channels = self._response @ taps.reshape(packets, cluster_count, -1)
        frequencies = self._response.shape[0]
        channels = channels.reshape(packets, frequencies, spot_count, self._antennas, -1)
        return np.moveaxis(channels, 2, 0)

    def _scattered_taps(
        self,
        rng: np.random.Generator,
        clusters: Clusters,
        spots: Floats,
        pairing: Indices,
        heading: Floats,
    ) -> Complex:
        """The sum of each cluster's rays, by packet, cluster, spot, antenna, polarisation, place.

        After x wavelengths on the heading γ, a ray has made x·sin(ZoA)·cos(AoA − γ) turns, where
        ZoA and AoA are its zenith and azimuth of arrival. `pairing` holds three arrays by packet,
        cluster and ray, which say which offset the ray takes in an angle.
        """
        departure_zenith_offset, arrival_azimuth_offset, arrival_zenith_offset = pairing
        packets, cluster_count, _ = departure_zenith_offset.shape
        cluster = np.arange(cluster_count)[:, None]
        departure_azimuth_offset = np.arange(RAYS)

        # These are by packet, cluster and ray.
        azimuth = clusters.azimuths[cluster, arrival_azimuth_offset]
        off_heading = (azimuth - heading[:, None, None]).astype(np.float32)
        zenith_sine = np.sin(clusters.zeniths).astype(np.float32)[cluster, arrival_zenith_offset]
        turns_per_wavelength = zenith_sine * np.cos(off_heading)

        # The motion is by packet, cluster, spot and ray. The random phases add the axes of the
        # antenna and the polarisation before the last.
        motion = _phasors(spots.T[:, None, :, None] * turns_per_wavelength[:, :, None])
        phase_shape = (self._antennas, _POLARISATIONS, RAYS)
        rays = self._with_random_phases(rng, motion[:, :, :, None, None], phase_shape)
        rays[..., _HORIZONTAL, :] *= clusters.horizontal

        # The field on the panel is by packet, cluster, ray and place. The product sums the rays.
        field = clusters.departures[cluster, departure_azimuth_offset, departure_zenith_offset]
        field = field.astype(np.complex64, copy=False)
        taps: Complex = rays.reshape(packets, cluster_count, -1, RAYS) @ field
        return taps.reshape(*rays.shape[:-1], -1)

    def _direct_tap(
        self, rng: np.random.Generator, clusters: Clusters, spots: Floats, heading: Floats
    ) -> Complex:
        """The direct ray by packet, one cluster, spot, antenna and place; 0 if there is none."""
        motion = _phasors(spots * clusters.direct_doppler(heading)).T[:, None, :, None, None]
        ray = self._with_random_phases(rng, motion, (self._antennas, 1))
        return ray * clusters.direct_ray

    def _with_random_phases(
        self, rng: np.random.Generator, motion: Complex, shape: tuple[int, ...]
    ) -> Complex:
        """Give uniform phases to phasors whose first three axes are packet, cluster and spot.

        `shape` is that of the other axes. A ray keeps its phase from spot to spot, which is what
        makes the channel predictable. With an error floor ε, an estimate is √(1 − ε)·H + √ε·H′,
        where H′ has the same rays with other phases. Each of the two estimates has its own H′.
        """

        def random_phasors(spots: int) -> Complex:
            return _phasors(rng.random((*motion.shape[:2], spots, *shape), dtype=np.float32))

        rays = motion * random_phasors(spots=1)
        floor = self._array.nmse_floor
        if floor:
            exact = rays[:, :, _ROUNDS:]
            rays[:, :, _ROUNDS:] = (1 - floor) ** 0.5 * exact + floor**0.5 * random_phasors(_ROUNDS)
        return rays
