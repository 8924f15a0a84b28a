"""A panel of antennas on the mast, and how it sees the clusters of a CDL channel.

Each place of the panel has two elements, slanted ±45°. Their sum and their difference are a
vertical and a horizontal element, which give the same gains, and in which a ray has two independent
parts. So a channel here is by polarisation and place.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from paharq_core.numerics.arrays import Complex, Floats
from paharq_core.radio.cdl_tables import CLUSTERS, DIRECT_RAY_DB, RAY_OFFSETS, SPREADS, XPR_DB
from paharq_core.radio.units import from_db

PANELS = {2: (1, 1), 4: (1, 2), 8: (1, 4), 16: (2, 4), 32: (2, 8), 64: (4, 8), 128: (8, 8)}
"""The rows and columns of places, by the number of elements."""
BEAMS = LONG_TERM, MEASURED, PREDICTED = "long_term", "measured", "predicted"
RAYS = 2 * len(RAY_OFFSETS)
LEAST_TRAVEL = 1e-4
"""In wavelengths. Rest means the limit from above, where I₂ ≥ I₁ is a fair tie."""
SOUNDING_STEP = 0.45
"""In wavelengths: the most that a predictor antenna may move from one sounding to the next."""

_BEAMWIDTH_DEG, _MOST_ATTENUATION_DB = 65, 30


class Array(NamedTuple):
    """The mast's array and how it is aimed. Only a predicted beam has a separation and a floor."""

    elements: int
    beam: str
    separation: float = 0.0
    """In wavelengths."""
    nmse_floor: float = 0.0

    def age(self, travel: Floats) -> Floats:
        """How far the vehicle has moved from the spot for which the beam was aimed."""
        return np.maximum(travel - self.separation, 0) * (self.beam != LONG_TERM)


class Clusters(NamedTuple):
    """Amplitudes are such that the mean power gain from one element is one."""

    delays: Floats
    """In delay spreads."""
    departures: Complex
    """A ray's vertical part, by cluster, offset in azimuth, offset in zenith, and place."""
    horizontal: float
    """The amplitude of a ray's horizontal part, over that of its vertical part."""
    direct_ray: Complex
    """By place; zero with no line of sight."""
    azimuths: Floats
    zeniths: Floats
    """Both of arrival, in radians, by cluster and offset."""

    def covariances(self) -> Complex:
        """Of each cluster's vertical part across the places, over every pairing of the angles."""
        rays = self.departures.reshape(self.delays.size, RAYS * RAYS, -1)
        covariances: Complex = rays.mT @ rays.conj() / RAYS
        return covariances

    def modes(self) -> tuple[Floats, Complex]:
        """The mean power of each eigenmode, the strongest first, and in columns their beams."""
        total = self.covariances().sum(axis=0) + np.outer(self.direct_ray, self.direct_ray.conj())
        powers, vectors = np.linalg.eigh(total)
        return powers[::-1], _with_fixed_phases(vectors[:, ::-1]).conj()

    def direct_doppler(self, heading: Any) -> Any:
        """How many turns the direct ray makes in a wavelength of travel."""
        return np.sin(self.zeniths[0].mean()) * np.cos(self.azimuths[0].mean() - heading)


def _with_fixed_phases(vectors: Complex) -> Complex:
    """The phase of an eigenvector is arbitrary, so it is fixed here for every platform."""
    # Weights with no symmetry, since a panel's eigenvectors have zeros and equal elements.
    reference = np.sqrt(np.arange(2, vectors.shape[-2] + 2)) @ vectors
    fixed: Complex = vectors * np.exp(-1j * np.angle(reference))[..., None, :]
    return fixed


def _steering(elements: int, azimuth_deg: Floats, zenith_deg: Floats) -> Complex:
    """The field at each place (a new last axis), with the element's pattern."""
    off_axis = (zenith_deg - 90) ** 2 + ((azimuth_deg + 180) % 360 - 180) ** 2
    pattern = from_db(-np.minimum(12 * off_axis / _BEAMWIDTH_DEG**2, _MOST_ATTENUATION_DB))
    azimuth, zenith = np.radians(azimuth_deg)[..., None], np.radians(zenith_deg)[..., None]
    row, column = np.indices(PANELS[elements]).reshape(2, -1)
    half_waves = row * np.cos(zenith) + column * np.sin(zenith) * np.sin(azimuth)
    field: Complex = np.sqrt(pattern)[..., None] * np.exp(1j * np.pi * half_waves)
    return field


@lru_cache(maxsize=2)
def clusters_of(profile: str, elements: int) -> Clusters:
    delays, power_db, *middles = np.array(CLUSTERS[profile]).T
    offsets = np.outer(SPREADS[profile], np.r_[RAY_OFFSETS, np.negative(RAY_OFFSETS)])
    aod, aoa, zod, zoa = np.array(middles)[..., None] + offsets[:, None]
    rays = _steering(elements, aod[:, :, None], zod[:, None, :])
    rays *= np.sqrt(from_db(power_db) / RAYS)[:, None, None, None]
    direct = _steering(elements, np.array(middles[0][0]), np.array(middles[2][0]))
    direct *= 10 ** (DIRECT_RAY_DB.get(profile, -np.inf) / 20)
    horizontal = 10 ** (-XPR_DB[profile] / 20)
    scattered = (abs(rays[..., 0]) ** 2).sum() / RAYS * (1 + horizontal**2)
    scale = np.sqrt(2 / (scattered + abs(direct[0]) ** 2))  # a place has two elements
    return Clusters(
        delays, scale * rays, horizontal, scale * direct, np.radians(aoa), np.radians(zoa)
    )


@lru_cache(maxsize=64)
def long_term_taps(profile: str, elements: int) -> tuple[float, Floats, Floats]:
    """The channel through the long-term beam: the direct ray's gain, the clusters', and delays."""
    clusters = clusters_of(profile, elements)
    beam = clusters.modes()[1][:, 0]
    gains = (beam @ clusters.covariances() @ beam.conj()).real
    return float(abs(clusters.direct_ray @ beam) ** 2), gains, clusters.delays
