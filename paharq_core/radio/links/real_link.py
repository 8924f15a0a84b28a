"""A real link: wideband fading, a direct ray, several antennas and a 5G modem.

"The paper" (Guo, Makki, Alouini and Svensson, arXiv:2004.01423) has one flat Rayleigh path and a
code that reaches capacity, which `rayleigh_link` describes. A wide band, a line of sight and a
second antenna make deep fades rarer than that, while a real modem needs more SNR. This module only
describes such a link. `tabulated_joint` computes with it, and `taps` and `rays` simulate it.

**The channel.** Let κ be the power of the direct ray, and let each tap have a power P and a delay
τ. The powers sum to one, so the link's SNR p stays the mean SNR at one antenna. At the frequency f,
one antenna has

    H(f) = √κ·exp(jφ) + Σ √P·z·exp(−j2πfτ),

where each z is an independent unit complex Gaussian. The antennas fade independently and are
combined by maximum ratio, so the gain G(f) is the sum of |H(f)|² over them.

**The two rounds.** A packet's round 1 goes to the predictor antenna, and has φ = 0. Its round 2
goes to the antenna behind, which misses the same spot by u wavelengths. With the prediction error σ
and ρ = √(1 − σ²), each z then becomes ±ρz + σq, where q is a new Gaussian and the sign is that of
the correlation between the two places. The ray has turned by φ = 2π·0.7·u (see `geometry`). If σ is
given directly, the mismatch u is not known, so φ stays 0 and the sign is positive.

**The modem.** A round's information, in nats per channel use, is the mean over the band of
J(p·G(f)/L), where L is the implementation loss and J comes from `modem`.

With an array of antennas on the mast, the channel is that of `panel` instead.

`RealLink` is the public description, in the user's terms. `Fading` is the part of it on which the
channel's statistics depend, and so it is the key under which their tables are cached.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from paharq_core.numerics.arrays import Floats, Indices, checked
from paharq_core.radio.channels.cdl_tables import CLUSTERS
from paharq_core.radio.channels.panel import (
    BEAMS,
    MEASURED,
    PANELS,
    PREDICTED,
    Array,
    long_term_taps,
)
from paharq_core.radio.channels.tdl_tables import RAY_DB, TAPS
from paharq_core.radio.modems.modem import (
    GAUSSIAN,
    IDEAL,
    MODEMS,
    REDUNDANCY_EFFICIENCY,
    McsTable,
    mcs_table,
)

FLAT = "flat"
"""The profile with a single tap, whose gain is the same all over the band."""
FADINGS_WITH_ARRAY = tuple(CLUSTERS)
"""The clustered delay lines. Only they have the angles that a beam needs."""
FADINGS = (*TAPS, *FADINGS_WITH_ARRAY)
FADINGS_WITH_RAY = (FLAT, *RAY_DB)
"""The profiles that take a K-factor."""

K_FACTOR_RANGE_DB = (-20, 30)
"""From a ray with 1 % of the power, which is all but Rayleigh fading, to one with 99.9 %."""
MAX_DELAY_SPREAD_S = 1e-6
"""The longer the delays are, the more frequencies it takes to sample a band."""
MAX_ANTENNAS = 16
"""Twice the 8 that the service accepts, since its comparison combines those of both places."""
MAX_IMPLEMENTATION_LOSS_DB = 20
"""A generous bound: a receiver that just meets 3GPP's limits loses about 3 dB."""
_LEAST_BANDWIDTH_HZ = 1e3
"""Narrower than any 5G subcarrier, and yet it refuses a usual bandwidth that is given in MHz."""
_MOST_BANDWIDTH_HZ = 1e10
"""Wider than any 5G carrier."""
_SLACK = 1 + 1e-12
"""Widens a limit, so that a value right at it still passes after a conversion of its unit."""
_KEY_DIGITS = 12
"""The digits that a `Fading` keeps of each number: more than matter, but no rounding noise."""
_CACHED_FADINGS = 256
"""How many channels' `unevenness` is remembered. Each is one number, so the room costs little."""


class Fading(NamedTuple):
    """All that the channel's statistics depend on, apart from the prediction."""

    profile: str
    """One of `FADINGS`."""
    selectivity: float
    """The bandwidth times the delay spread. It is 0 for flat fading."""
    k_factor: float | None
    """The direct ray's power over that of all taps, linear. None leaves the profile as it is."""
    antennas: int
    """How many receive antennas are combined."""
    array: Array | None = None
    """The mast's array, which a clustered delay line has and no other profile does."""

    @property
    def has_ray(self) -> bool:
        """Whether a K-factor or a tapped delay line gives a direct ray. Arrays are not covered."""
        return self.k_factor is not None or self.profile in RAY_DB

    def taps(self) -> tuple[float, Floats, Floats]:
        """The direct ray's power κ, and the taps' powers P and delays. All the powers sum to one.

        A delay is in cycles across the band, which is τ times the bandwidth. The ray's is zero.
        A K-factor rescales the ray, and then the delays so that their RMS, the ray included, is
        the delay spread again (TR 38.901, section 7.7.6). An array's taps are those that its
        long-term beam sees.

        >>> ray_power, powers, delays = Fading("flat", 0, k_factor=3.0, antennas=1).taps()
        >>> ray_power, powers.tolist(), delays.tolist()
        (0.75, [0.25], [0.0])
        """
        if self.array is not None:
            ray_power, powers, delays = long_term_taps(self.profile, self.array.elements)
            total = ray_power + powers.sum()
            return ray_power / total, powers / total, delays * self.selectivity

        delays, powers_db = np.array(TAPS[self.profile], dtype=np.float64).T
        powers = 10 ** (powers_db / 10)
        ray_power = 10 ** (RAY_DB[self.profile] / 10) if self.profile in RAY_DB else 0.0
        if self.k_factor is not None:
            ray_power = self.k_factor * powers.sum()
        total = ray_power + powers.sum()
        ray_power = ray_power / total
        powers = powers / total

        if self.k_factor is not None and self.profile != FLAT:
            # The ray has no delay, so it enters these moments only by its share of the power.
            mean_delay = powers @ delays
            mean_square_delay = powers @ delays**2
            delays = delays / np.sqrt(mean_square_delay - mean_delay**2)
        return float(ray_power), powers, delays * self.selectivity


@lru_cache(maxsize=_CACHED_FADINGS)
def unevenness(fading: Fading) -> float:
    """The variance of the gain across the band, on average over packets, for a mean gain of one.

    `allowances` needs it, since a real code does worse when some of its bits are faded.

    Two paths whose delays differ by Δ cycles across the band beat against each other, and add
    P·P′ to the variance of the gain at one frequency. The share sinc²(Δ) of that is common to the
    whole band, and the rest varies across it. The powers sum to one, so over all pairs of paths,
    the ray among them, the rest is 1 − ΣΣ P·P′·sinc²(Δ). Independent antennas average it down.

    It is 0 for flat fading, and nears 1 for one antenna on a wide band with many taps:

    >>> [round(unevenness(Fading("tdl_c", selectivity, None, 1)), 2) for selectivity in (0, 2)]
    [0.0, 0.66]
    """
    ray_power, tap_powers, tap_delays = fading.taps()
    powers = np.append(ray_power, tap_powers)
    delays = np.append(0, tap_delays)
    common_share = np.sinc(delays[:, None] - delays) ** 2
    common = powers @ common_share @ powers
    return max(1 - float(common), 0) / fading.antennas


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}; got {value!r}")


def _rounded_for_key(value: float) -> float:
    """So that 20 MHz × 40 ns is one channel, with one set of tables, however it was formed."""
    return float(f"{value:.{_KEY_DIGITS}g}")


@dataclass(frozen=True, kw_only=True)
class RealLink:
    """A channel and a modem other than the paper's flat Rayleigh path and ideal code.

    At the frequency f, each antenna has H = √κ·exp(jφ) + Σ √P·z·exp(−j2πfτ). That is a direct ray
    of power κ and phase φ, and taps of power P and delay τ, each with a unit complex Gaussian z.
    The antennas are combined by maximum ratio. At the mean SNR p, a round's information is the mean
    over the band of J(p·Σ|H|²/L), where J(x) is what the modem carries at the SNR x. Sources: 3GPP
    TR 38.901 for the taps, and TS 38.214 for the modems' rates.

    Args:
        fading: `flat`, `tdl_a` to `tdl_e`, or for an array `cdl_a` to `cdl_e`. All but the first
            need `bandwidth_hz`.
        bandwidth_hz: The width of the band.
        delay_spread_s: Multiplies the profile's delays; up to 1 µs.
        k_factor: The direct ray's power over that of all taps, linear. It is for `flat`, `tdl_d`
            and `tdl_e`. None leaves the profile as it is.
        rx_antennas: 1 to 16, in each of the two places: the predictor's and the receiver's.
        modem: `ideal`, which reaches capacity at any rate, or `nr_64qam`, `nr_256qam` or
            `nr_low_se`, which have the rates of MCS tables 1, 2 and 3.
        implementation_loss: L, by which the receiver divides the SNR. It is linear, from 1 to 100.
        tx_antennas: The elements of the mast's array, from 2 to 128 in powers of two. It goes with
            a CDL channel, and `docs/array.md` has that model.
        beam: How the array is aimed: `long_term` by the channel's statistics, `measured` by the
            channel of one feedback delay ago, or `predicted` by a predictor antenna.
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
        _check_choice("fading", self.fading, FADINGS)
        _check_choice("modem", self.modem, MODEMS)
        self._check_band()
        self._check_k_factor()
        self._check_receiver()
        self._check_array()

    def _check_band(self) -> None:
        if self.fading != FLAT:
            narrowest = _LEAST_BANDWIDTH_HZ / _SLACK
            widest = _MOST_BANDWIDTH_HZ * _SLACK
            checked("bandwidth_hz", self.bandwidth_hz, narrowest, widest)
        checked("delay_spread_s", self.delay_spread_s, 0, MAX_DELAY_SPREAD_S * _SLACK)

    def _check_k_factor(self) -> None:
        if self.k_factor is None:
            return
        least_db, most_db = K_FACTOR_RANGE_DB
        least = 10 ** (least_db / 10) / _SLACK
        most = 10 ** (most_db / 10) * _SLACK
        checked("k_factor (linear, not in dB)", self.k_factor, least, most)
        if self.fading not in FADINGS_WITH_RAY:
            raise ValueError(f"k_factor is for {', '.join(FADINGS_WITH_RAY)} only")

    def _check_receiver(self) -> None:
        if self.rx_antennas not in range(1, MAX_ANTENNAS + 1):
            raise ValueError(f"rx_antennas must be 1 to {MAX_ANTENNAS}; got {self.rx_antennas!r}")
        most = 10 ** (MAX_IMPLEMENTATION_LOSS_DB / 10) * _SLACK
        checked("implementation_loss (linear, not in dB)", self.implementation_loss, 1, most)

    def _check_array(self) -> None:
        if self.fading not in FADINGS_WITH_ARRAY:
            if self.tx_antennas is not None:
                raise ValueError(f"tx_antennas is for {', '.join(FADINGS_WITH_ARRAY)} only")
        elif self.tx_antennas not in PANELS:
            raise ValueError(f"tx_antennas must be one of {[*PANELS]}; got {self.tx_antennas!r}")
        _check_choice("beam", self.beam, BEAMS)
        checked("separation_wavelengths", self.separation_wavelengths, 0)
        checked("nmse_floor (linear, not in dB)", self.nmse_floor, 0, 1)

    @cached_property
    def is_papers(self) -> bool:
        """Whether this is the paper's link after all, if perhaps with an implementation loss.

        Such a loss only lowers the SNR, so the paper's closed forms still hold.
        """
        return self.modem == IDEAL and self._channel == _PAPERS_FADING

    @property
    def mcs_rates(self) -> Floats:
        """The initial rate of each MCS by its index, in nats; empty for the ideal modem."""
        return np.empty(0) if self.modem == IDEAL else mcs_table(self.modem).rate.copy()

    @cached_property
    def _channel(self) -> Fading:
        """What `fading_of` gives. Fields with no effect stay out, so like links share tables."""
        bandwidth_hz = 0 if self.fading == FLAT else self.bandwidth_hz or 0
        selectivity = _rounded_for_key(bandwidth_hz * self.delay_spread_s)
        k_factor = None if self.k_factor is None else _rounded_for_key(self.k_factor)
        return Fading(self.fading, selectivity, k_factor, int(self.rx_antennas), self._array())

    def _array(self) -> Array | None:
        if self.tx_antennas is None:
            return None
        elements = int(self.tx_antennas)
        if self.beam != PREDICTED:
            return Array(elements, self.beam)
        separation = _rounded_for_key(self.separation_wavelengths)
        return Array(elements, self.beam, separation, float(self.nmse_floor))


_PAPERS_FADING = Fading(FLAT, selectivity=0, k_factor=None, antennas=1)
PAPERS_LINK = RealLink()
"""The defaults, which describe the paper's link."""


# The following are for the core's own use, and are no part of `RealLink`'s public interface.


def fading_of(link: RealLink) -> Fading:
    return link._channel


def typical_gain(link: RealLink) -> float:
    """About the mean of G, linear, by which searches choose where to look.

    Combining multiplies the mean by the number of antennas. An array counts with the gain of its
    long-term beam, whichever beam it uses.
    """
    if link.tx_antennas is None:
        return link.rx_antennas
    ray_gain, cluster_gains, _ = long_term_taps(link.fading, int(link.tx_antennas))
    return link.rx_antennas * float(ray_gain + cluster_gains.sum())


def mcs_table_of(link: RealLink) -> McsTable | None:
    """None for the ideal modem, which can send at any rate."""
    return None if link.modem == IDEAL else mcs_table(link.modem)


def modulation_of(link: RealLink, rate: Floats) -> Indices:
    """The bits in a symbol at each initial rate, as `modem.information` takes them."""
    table = mcs_table_of(link)
    if table is None:
        return np.full(rate.size, GAUSSIAN)
    return table.order[table.pick(rate)]


def redundancy_efficiency(link: RealLink) -> float:
    """w: the share of round 2's information that the decoder can use.

    If the rounds bring I₁ and I₂ in each channel use, and round 2 is ℓ times as long as round 1,
    a packet of the initial rate R needs I₁ + w·ℓ·I₂ ≥ R.
    """
    return 1.0 if link.modem == IDEAL else REDUNDANCY_EFFICIENCY
