"""A panel of antennas on the mast, and how it sees the clusters of a CDL channel.

A clustered delay line (CDL, 3GPP TR 38.901, section 7.7.1) gives each path its angles, which a beam
needs. It has *clusters*, each with a delay and a power, and may have a direct ray. A cluster is 20
*rays* of equal power. Each of a ray's four angles is the cluster's own plus one of 20 fixed
offsets (`cdl_tables`), and the offsets of the four angles are paired at random.

The panel is upright and faces azimuth 0. Its *places* are half a wavelength apart, in the rows and
columns of `PANELS`. Each place has two elements, slanted ±45°, with 3GPP's pattern of 65°. Their
sum and their difference are a vertical and a horizontal element, which give the same gains, and in
which a ray has two independent parts. So a channel here is by polarisation and place. The vehicle's
antennas are vertical, so the horizontal part is the weaker, by the cross-polarisation ratio.

Each packet has a heading of the vehicle, a pairing of the rays' angles and phases of its own, and
the phases differ between the vehicle's antennas. `beam_draws` draws those for the tables, and
`rays` for the simulator. This module holds what is the same for every packet.

A *beam* is a vector w of weights for the places, of length one. The channel h then has the power
gain |Σ h·w|², with no conjugate. Distances along the road are in wavelengths.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from paharq_core.numerics.arrays import Complex, Floats
from paharq_core.radio.channels.cdl_tables import (
    CLUSTERS,
    DIRECT_RAY_DB,
    RAY_OFFSETS,
    SPREADS,
    XPR_DB,
)
from paharq_core.radio.units import from_db

PANELS = {2: (1, 1), 4: (1, 2), 8: (1, 4), 16: (2, 4), 32: (2, 8), 64: (4, 8), 128: (8, 8)}
"""The rows and columns of places, by the number of elements."""

LONG_TERM = "long_term"
"""One beam for all packets and frequencies: the strongest mode of the channel's mean covariance."""
MEASURED = "measured"
"""At each frequency, the strongest mode of the channel as it was one feedback delay earlier."""
PREDICTED = "predicted"
"""Like `MEASURED`, but from the soundings of a predictor antenna further forward."""
BEAMS = (LONG_TERM, MEASURED, PREDICTED)

RAYS = 2 * len(RAY_OFFSETS)
"""The rays in a cluster. Each offset is taken with either sign."""
LEAST_TRAVEL = 1e-4
"""The least that a vehicle is taken to move between a packet's two rounds, in wavelengths.

Rest means the limit from above, where round 2 is better than round 1 half of the time. At exactly
zero the rounds would be equal, and rounding would break the tie. The travel must be large enough
to show in single precision, and small enough to change nothing else.
"""
SOUNDING_STEP = 0.45
"""The most that a predictor antenna may move from one sounding to the next, in wavelengths.

No ray turns more than once in a wavelength, so by the sampling theorem, soundings half a wavelength
apart just determine the channel between them. This leaves a tenth to spare.
"""

_BEAMWIDTH_DEG = 65
"""The width of an element's pattern in 3GPP's model, between the points that are 3 dB down."""
_MOST_ATTENUATION_DB = 30
"""The floor of that pattern, below its peak."""
_ELEMENTS_IN_A_PLACE = 2
_CACHED_CLUSTERS = 2
"""Few are kept, since the rays of the largest panel take about 10 MB."""
_CACHED_TAPS = 64
"""The taps are small, and this is room for all 35 pairs of a profile and a panel."""


class Array(NamedTuple):
    """The mast's array and how it is aimed. Only a predicted beam has a separation and a floor."""

    elements: int
    """A key of `PANELS`."""
    beam: str
    """One of `BEAMS`."""
    separation: float = 0.0
    """How far the predictor antenna is ahead of the receive antenna, in wavelengths."""
    nmse_floor: float = 0.0
    """ε, linear: the mast aims by √(1 − ε)·H + √ε·H′, where H′ is unrelated to the channel H."""

    def age(self, travel: Floats) -> Floats:
        """How far the vehicle has moved from the spot for which the beam was aimed.

        `travel` is how far it moves in one feedback delay. Up to the separation, the predictor
        antenna has sounded the very spot in time, and the age is zero. A long-term beam is aimed
        for no spot, and never ages.

        >>> Array(64, PREDICTED, separation=1.5).age(np.array([1.0, 2.0])).tolist()
        [0.0, 0.5]
        """
        return np.maximum(travel - self.separation, 0) * (self.beam != LONG_TERM)


class Clusters(NamedTuple):
    """A CDL profile as one panel sees it, before the rays get their random phases.

    Amplitudes are such that the mean power gain from one element is one.
    """

    delays: Floats
    """By cluster, in delay spreads."""
    departures: Complex
    """A ray's vertical part, by cluster, offset in azimuth, offset in zenith, and place.

    It has all 20 × 20 pairings of the two angles of departure, of which a packet uses 20.
    """
    horizontal: float
    """The amplitude of a ray's horizontal part, over that of its vertical part."""
    direct_ray: Complex
    """By place; zero with no line of sight. It has no horizontal part."""
    azimuths: Floats
    """Of arrival at the vehicle, in radians, by cluster and offset."""
    zeniths: Floats
    """Of arrival too, and likewise. A level ray has π/2."""

    def covariances(self) -> Complex:
        """E[h·hᴴ] of each cluster's vertical part h, by cluster, place and place.

        The rays have independent phases, so their covariances add. A cluster's 20 rays have on
        average a twentieth of the sum over all 400 pairings of the angles.
        """
        rays = self.departures.reshape(self.delays.size, RAYS * RAYS, -1)
        covariances: Complex = rays.mT @ rays.conj() / RAYS
        return covariances

    def modes(self) -> tuple[Floats, Complex]:
        """The mean power of each eigenmode, the strongest first, and in columns their beams.

        The modes are the eigenvectors of the whole channel's covariance in the vertical
        polarisation. The beam that picks out a mode is its conjugate.
        """
        scattered = self.covariances().sum(axis=0)
        direct = np.outer(self.direct_ray, self.direct_ray.conj())
        rising_powers, vectors = np.linalg.eigh(scattered + direct)
        beams = _with_fixed_phases(vectors[:, ::-1]).conj()
        return rising_powers[::-1], beams

    def direct_doppler(self, heading: Any) -> Any:
        """How many turns the direct ray makes in a wavelength of level travel.

        That is the cosine of the angle between the ray and the road. `heading` is the road's
        azimuth in radians, as a number or an array.
        """
        # The ray arrives from the middle of the first cluster, whose offsets have a mean of zero.
        zenith = self.zeniths[0].mean()
        azimuth = self.azimuths[0].mean()
        return np.sin(zenith) * np.cos(azimuth - heading)


def _with_fixed_phases(vectors: Complex) -> Complex:
    """Turn each column so that a fixed weighted sum of its entries is real and positive.

    The phase of an eigenvector is arbitrary, and differs between linear algebra libraries. Fixing
    it lets seeded draws give the same channels on every platform.
    """
    # A panel's eigenvectors have zeros and entries of equal size, so one entry or a plain sum could
    # vanish and have no phase. The weights √2, √3, √4, … have no such symmetry.
    weights = np.sqrt(np.arange(2, vectors.shape[-2] + 2))
    phases = np.angle(weights @ vectors)
    fixed: Complex = vectors * np.exp(-1j * phases)[..., None, :]
    return fixed


def _element_pattern(azimuth_deg: Floats, zenith_deg: Floats) -> Floats:
    """An element's power gain over its peak: −min(12·(angle off its axis/65°)², 30) dB."""
    below_horizon_deg = zenith_deg - 90
    sideways_deg = (azimuth_deg + 180) % 360 - 180
    off_axis_squared = below_horizon_deg**2 + sideways_deg**2
    attenuation_db = np.minimum(12 * off_axis_squared / _BEAMWIDTH_DEG**2, _MOST_ATTENUATION_DB)
    return from_db(-attenuation_db)


def _steering(elements: int, azimuth_deg: Floats, zenith_deg: Floats) -> Complex:
    """The field from each place (a new last axis) in a direction, with the element's pattern."""
    pattern = _element_pattern(azimuth_deg, zenith_deg)
    azimuth = np.radians(azimuth_deg)[..., None]
    zenith = np.radians(zenith_deg)[..., None]
    row, column = np.indices(PANELS[elements]).reshape(2, -1)
    # This is how far each place lies ahead of the first one, along the direction of the ray.
    lead_half_waves = row * np.cos(zenith) + column * np.sin(zenith) * np.sin(azimuth)
    field: Complex = np.sqrt(pattern)[..., None] * np.exp(1j * np.pi * lead_half_waves)
    return field


@lru_cache(maxsize=_CACHED_CLUSTERS)
def clusters_of(profile: str, elements: int) -> Clusters:
    """The rays of a profile, `cdl_a` to `cdl_e`, from a panel with that many elements.

    The result is cached and shared, so its arrays must not be changed.

    >>> clusters_of("cdl_d", 8).departures.shape
    (13, 20, 20, 4)
    """
    delays, power_db, *angle_columns = np.array(CLUSTERS[profile]).T
    middles_deg = np.array(angle_columns)  # by kind of angle and cluster
    signed_offsets = np.r_[RAY_OFFSETS, np.negative(RAY_OFFSETS)]
    offsets_deg = np.outer(SPREADS[profile], signed_offsets)  # by kind of angle and offset
    # These are the azimuths and the zeniths of departure and of arrival, by cluster and offset.
    aod, aoa, zod, zoa = middles_deg[..., None] + offsets_deg[:, None]

    rays = _steering(elements, aod[:, :, None], zod[:, None, :])
    rays *= np.sqrt(from_db(power_db) / RAYS)[:, None, None, None]
    horizontal = 10 ** (-XPR_DB[profile] / 20)

    direct_aod, _, direct_zod, _ = middles_deg[:, 0]
    direct_ray = _steering(elements, np.array(direct_aod), np.array(direct_zod))
    direct_ray *= 10 ** (DIRECT_RAY_DB.get(profile, -np.inf) / 20)

    # Every place has the same mean power, so the first one sets the scale.
    vertical_power = (abs(rays[..., 0]) ** 2).sum() / RAYS
    scattered_power = vertical_power * (1 + horizontal**2)
    place_power = scattered_power + abs(direct_ray[0]) ** 2
    scale = np.sqrt(_ELEMENTS_IN_A_PLACE / place_power)
    return Clusters(
        delays=delays,
        departures=scale * rays,
        horizontal=horizontal,
        direct_ray=scale * direct_ray,
        azimuths=np.radians(aoa),
        zeniths=np.radians(zoa),
    )


@lru_cache(maxsize=_CACHED_TAPS)
def long_term_taps(profile: str, elements: int) -> tuple[float, Floats, Floats]:
    """The channel through the long-term beam, as a tapped delay line with a tap for each cluster.

    The result is the direct ray's power gain, each cluster's mean power gain, and the clusters'
    delays in delay spreads. The gains are linear, and sum to the beam's gain over one element.
    The beam is vertical, since the horizontal polarisation has only a weaker copy of the clusters.

    With a line of sight, eight elements give nearly eight times the power:

    >>> ray_gain, cluster_gains, _ = long_term_taps("cdl_d", 8)
    >>> print(f"{ray_gain:.1f} + {cluster_gains.sum():.1f}")
    7.4 + 0.4
    """
    clusters = clusters_of(profile, elements)
    _, beams = clusters.modes()
    beam = beams[:, 0]
    cluster_gains = (beam @ clusters.covariances() @ beam.conj()).real
    ray_gain = float(abs(clusters.direct_ray @ beam) ** 2)
    return ray_gain, cluster_gains, clusters.delays
