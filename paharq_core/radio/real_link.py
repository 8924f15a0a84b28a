"""A real link: wideband fading, a direct ray, several antennas and a 5G modem."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from paharq_core.numerics.arrays import Floats, Indices, checked
from paharq_core.radio.cdl_tables import CLUSTERS
from paharq_core.radio.modem import (
    GAUSSIAN,
    IDEAL,
    MODEMS,
    REDUNDANCY_EFFICIENCY,
    McsTable,
    mcs_table,
)
from paharq_core.radio.panel import BEAMS, MEASURED, PANELS, PREDICTED, Array, long_term_taps
from paharq_core.radio.tdl_tables import RAY_DB, TAPS

FLAT = "flat"
FADINGS_WITH_ARRAY = tuple(CLUSTERS)
FADINGS = (*TAPS, *FADINGS_WITH_ARRAY)
FADINGS_WITH_RAY = (FLAT, *RAY_DB)
K_FACTOR_RANGE_DB = (-20, 30)
MAX_DELAY_SPREAD_S = 1e-6
MAX_ANTENNAS = 16
MAX_IMPLEMENTATION_LOSS_DB = 20
_SLACK = 1 + 1e-12  # for a limit that was converted from another unit


class Fading(NamedTuple):
    """All that the channel's statistics depend on, apart from the prediction."""

    profile: str
    selectivity: float
    """The bandwidth times the delay spread."""
    k_factor: float | None
    antennas: int
    array: Array | None = None

    @property
    def has_ray(self) -> bool:
        return self.k_factor is not None or self.profile in RAY_DB

    def taps(self) -> tuple[float, Floats, Floats]:
        """The direct ray's power, and the taps' powers and delays. The powers sum to one.

        A delay is in cycles across the band. A K-factor rescales the ray, and then the delays so
        that their RMS, the ray included, is the delay spread again (TR 38.901, section 7.7.6).
        An array's taps are those that its long-term beam sees.
        """
        if self.array is not None:
            ray, powers, delays = long_term_taps(self.profile, self.array.elements)
            total = ray + powers.sum()
            return ray / total, powers / total, delays * self.selectivity
        delays, power_db = np.array(TAPS[self.profile], dtype=np.float64).T
        powers = 10 ** (power_db / 10)
        ray = 10 ** (RAY_DB[self.profile] / 10) if self.profile in RAY_DB else 0.0
        if self.k_factor is not None:
            ray = self.k_factor * powers.sum()
        ray, powers = ray / (ray + powers.sum()), powers / (ray + powers.sum())
        if self.k_factor is not None and self.profile != FLAT:
            delays = delays / np.sqrt(powers @ delays**2 - (powers @ delays) ** 2)
        return float(ray), powers, delays * self.selectivity


@lru_cache(maxsize=256)
def unevenness(fading: Fading) -> float:
    """The variance of the gain across the band, on average over the packets. Its mean is one."""
    ray, powers, delays = fading.taps()
    powers, delays = np.append(ray, powers), np.append(0, delays)
    shared = powers @ np.sinc(delays[:, None] - delays) ** 2 @ powers
    return max(1 - float(shared), 0) / fading.antennas


@dataclass(frozen=True, kw_only=True)
class RealLink:
    """A channel and a modem other than the paper's flat Rayleigh path and ideal code.

    At frequency f, antenna a has H = √κ·exp(jφ) + Σ √P·z·exp(−j2πfτ), summed over the taps. The
    antennas are combined by maximum ratio, and a round's information is the mean over the band of
    J(p·Σ|H|²/L). Sources: 3GPP TR 38.901 for the taps, and TS 38.214 for the modems' rates.

    Args:
        fading: `flat`, `tdl_a` to `tdl_e`, or for an array `cdl_a` to `cdl_e`. All but the first
            need `bandwidth_hz`.
        bandwidth_hz: The width of the band.
        delay_spread_s: Multiplies the profile's delays; up to 1 µs.
        k_factor: The direct ray's power over that of all taps, linear. It is for `flat`, `tdl_d`
            and `tdl_e`. None leaves the profile as it is.
        rx_antennas: 1 to 16, in each of the two places.
        modem: `ideal`, `nr_64qam`, `nr_256qam` or `nr_low_se`.
        implementation_loss: L, linear, from 1 to 100.
        tx_antennas: The elements of the mast's array, from 2 to 128 in powers of two. It goes with
            a CDL channel, and `docs/array.md` has that model.
        beam: How the array is aimed: `long_term`, `measured` or `predicted`.
        separation_wavelengths: For `predicted`, how far ahead the predictor antenna is.
        nmse_floor: For `predicted`, the error that its estimate always has, linear.

    >>> RealLink(fading="tdl_d", bandwidth_hz=20e6, delay_spread_s=40e-9).is_papers
    False
    """

    fading: str = FLAT
    bandwidth_hz: float | None = None
    delay_spread_s: float = 100e-9
    k_factor: float | None = None
    rx_antennas: int = 1
    modem: str = IDEAL
    implementation_loss: float = 1.0
    tx_antennas: int | None = None
    beam: str = MEASURED
    separation_wavelengths: float = 1.5
    nmse_floor: float = 0.0

    def __post_init__(self) -> None:
        for name, value, known in (("fading", self.fading, FADINGS), ("modem", self.modem, MODEMS)):
            if value not in known:
                raise ValueError(f"{name} must be one of {', '.join(known)}; got {value!r}")
        if self.fading != FLAT:
            checked("bandwidth_hz", self.bandwidth_hz, 1e3 / _SLACK, 1e10 * _SLACK)
        checked("delay_spread_s", self.delay_spread_s, 0, MAX_DELAY_SPREAD_S * _SLACK)
        if self.k_factor is not None:
            low, high = (10 ** (end / 10) for end in K_FACTOR_RANGE_DB)
            checked("k_factor (linear, not in dB)", self.k_factor, low / _SLACK, high * _SLACK)
            if self.fading not in FADINGS_WITH_RAY:
                raise ValueError(f"k_factor is for {', '.join(FADINGS_WITH_RAY)} only")
        if self.rx_antennas not in range(1, MAX_ANTENNAS + 1):
            raise ValueError(f"rx_antennas must be 1 to {MAX_ANTENNAS}; got {self.rx_antennas!r}")
        most = 10 ** (MAX_IMPLEMENTATION_LOSS_DB / 10) * _SLACK
        checked("implementation_loss (linear, not in dB)", self.implementation_loss, 1, most)
        self._check_array()

    def _check_array(self) -> None:
        if self.fading not in FADINGS_WITH_ARRAY:
            if self.tx_antennas is not None:
                raise ValueError(f"tx_antennas is for {', '.join(FADINGS_WITH_ARRAY)} only")
        elif self.tx_antennas not in PANELS:
            raise ValueError(f"tx_antennas must be one of {[*PANELS]}; got {self.tx_antennas!r}")
        if self.beam not in BEAMS:
            raise ValueError(f"beam must be one of {', '.join(BEAMS)}; got {self.beam!r}")
        checked("separation_wavelengths", self.separation_wavelengths, 0)
        checked("nmse_floor (linear, not in dB)", self.nmse_floor, 0, 1)

    @cached_property
    def is_papers(self) -> bool:
        """Whether this is the paper's link after all, if perhaps with an implementation loss."""
        return self.modem == IDEAL and self._channel == Fading(FLAT, 0, None, 1)

    @property
    def mcs_rates(self) -> Floats:
        """The initial rate of each MCS by its index, in nats; empty for the ideal modem."""
        return np.empty(0) if self.modem == IDEAL else mcs_table(self.modem).rate.copy()

    @cached_property
    def _channel(self) -> Fading:
        band = 0 if self.fading == FLAT else self.bandwidth_hz or 0
        # Rounded, so that 20 MHz × 40 ns is one channel however the product was formed.
        selectivity = float(f"{band * self.delay_spread_s:.12g}")
        k_factor = None if self.k_factor is None else float(f"{self.k_factor:.12g}")
        array = None if self.tx_antennas is None else Array(int(self.tx_antennas), self.beam)
        if array is not None and self.beam == PREDICTED:
            separation = float(f"{self.separation_wavelengths:.12g}")
            array = array._replace(separation=separation, nmse_floor=float(self.nmse_floor))
        return Fading(self.fading, selectivity, k_factor, int(self.rx_antennas), array)


PAPERS_LINK = RealLink()


def fading_of(link: RealLink) -> Fading:
    return link._channel


def typical_gain(link: RealLink) -> float:
    """About the mean of G: from the antennas that are combined, and from any beam."""
    if link.tx_antennas is None:
        return link.rx_antennas
    ray, powers, _ = long_term_taps(link.fading, int(link.tx_antennas))
    return link.rx_antennas * float(ray + powers.sum())


def mcs_table_of(link: RealLink) -> McsTable | None:
    return None if link.modem == IDEAL else mcs_table(link.modem)


def modulation_of(link: RealLink, rate: Floats) -> Indices:
    """The bits in a symbol at each initial rate, as `modem.information` takes them."""
    table = mcs_table_of(link)
    return np.full(rate.size, GAUSSIAN) if table is None else table.order[table.pick(rate)]


def redundancy_efficiency(link: RealLink) -> float:
    """w: the share of round 2's information that the decoder can use."""
    return 1.0 if link.modem == IDEAL else REDUNDANCY_EFFICIENCY
