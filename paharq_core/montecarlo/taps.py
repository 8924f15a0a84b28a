"""A tapped delay line in the simulator: the channel from one antenna on the mast.

The profiles are those of 3GPP TR 38.901, and flat fading is a line of one tap. Let κ be the power
of the direct ray, and let each tap have a power P and a delay τ. The powers sum to one. At the
frequency f, one receive antenna has

    H(f) = √κ·exp(jφ) + Σ √P·z·exp(−j2πfτ),

where z is an independent unit complex Gaussian for each tap and antenna. The antennas are combined
by maximum ratio, so the SNR is the sum of their |H(f)|², times the mean SNR at one of them.

Round 1 of a packet goes to the predictor antennas, and has φ = 0. Round 2 goes to the antennas
behind them, which have come to about the same spot. There each z becomes ρz + σq, where σ is the
error of the prediction, ρ = √(1 − σ²), and q is a new Gaussian. The direct ray does not fade, but
has turned by some φ. A negative correlation between the two spots is passed in as half a turn more,
since to negate all taps gives the same SNR as to negate the ray.

The simulator draws the taps themselves, with none of the reductions and weights by which `draws`
makes the tables of such a channel. It takes only the plan for round 2 from those tables.
`fading_link` runs the protocol over the SNRs from here.

Frequencies are in bandwidths from the middle of the band, and delays in cycles across the band. A
channel's *selectivity* is its bandwidth times its delay spread.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from paharq_core.montecarlo.simulated_link import SpeedSpread
from paharq_core.numerics.arrays import Floats, Indices, power_of
from paharq_core.radio.links.real_link import Fading

# The number of fades across a band grows with its selectivity, and so must the frequencies that
# sample it. On a wide band these two give twice as many as `draws` takes for the tables, so that
# the simulator would show it if those were too few.
_LEAST_FREQUENCIES = 16
_FREQUENCIES_PER_SELECTIVITY = 24

_MOST_FREQUENCIES = 4096
"""It bounds the time for a packet, at the cost of a rougher mean over the band. It binds above a
selectivity of 170, such as 170 MHz with a delay spread of 1 µs."""

_MOST_FREQUENCIES_UNDER_A_BEAM = 256
"""The same for `rays`, where each frequency costs a channel for every element of the array, and
often a beam of its own. It binds above a selectivity of 10."""

_VALUES_IN_A_BLOCK = 2**16
"""The complex numbers in the largest array of a block of packets, which make one megabyte.

A larger block falls out of the processor's cache, and a smaller one spends more of its time on
calls to NumPy. A change alters what every seed gives.
"""

_LEAST_VALUES_PER_ANTENNA = 4
"""Flat fading has one tap and one frequency, but the protocol keeps several more numbers for each
packet. This floor leaves room for them. A change alters what a seed gives on such a channel."""

_TIE_BREAKING_SIGMA = 1e-11
"""The least σ with which round 2 is drawn.

A σ of 0 means the limit from above, in which round 2 is better than round 1 just half the time. An
exact copy of the taps would always tie instead. This is large enough to survive rounding, and far
below the least σ that `tabulated_joint` plans for, so that a plan's margin still covers it.
"""


def sampled_frequencies(fading: Fading) -> Floats:
    """The frequencies whose mean stands for the mean over the band, from −½ to ½.

    The band is cut into equal strips, with one frequency in each. Flat fading needs only one.

    >>> sampled_frequencies(Fading("flat", selectivity=0.0, k_factor=None, antennas=1)).tolist()
    [0.0]
    >>> sampled_frequencies(Fading("tdl_c", selectivity=2.0, k_factor=None, antennas=1)).size
    64
    """
    wanted = 1
    if fading.selectivity:
        wanted = int(_LEAST_FREQUENCIES + _FREQUENCIES_PER_SELECTIVITY * fading.selectivity)
    most = _MOST_FREQUENCIES if fading.array is None else _MOST_FREQUENCIES_UNDER_A_BEAM
    count = min(wanted, most)
    strip = np.arange(count)
    # Too few even steps would alias one tap onto another, so the frequencies then leave the middles
    # of their strips. The fractional part of k²·√2 scatters them with no period and no random draw.
    within_strip = 0.5 if wanted == count else strip**2 * np.sqrt(2) % 1
    return (strip + within_strip) / count - 0.5


def packets_that_fit(values_in_a_block: int, values_per_packet: int) -> int:
    """The most packets that fit in a block, rounded down to a power of two, and at least one.

    >>> packets_that_fit(1000, 10), packets_that_fit(1000, 5000)
    (64, 1)
    """
    packets = max(values_in_a_block // values_per_packet, 1)
    return 1 << (packets.bit_length() - 1)


def block_trials(fading: Fading) -> int:
    """How many packets are drawn at a time, so that their arrays stay in the processor's cache."""
    _, tap_powers, _ = fading.taps()
    frequencies = sampled_frequencies(fading).size
    values_per_antenna = max(frequencies, tap_powers.size, _LEAST_VALUES_PER_ANTENNA)
    return packets_that_fit(_VALUES_IN_A_BLOCK, fading.antennas * values_per_antenna)


class Taps:
    """Draws the SNR of both rounds on a tapped delay line, as a `fading_link.DrawnChannel`.

    Args:
        fading: The profile, its selectivity and the number of receive antennas.
        snr: The mean SNR at one antenna, linear.
        sigma: σ, from 0 to 1.
        ray_phase: φ in round 2, in radians.
        spread: If given, each packet has a speed of its own, whose σ and φ replace those two.

    Two antennas double the mean SNR, and a perfect prediction repeats round 1:

    >>> fading = Fading("tdl_c", selectivity=2.0, k_factor=None, antennas=2)
    >>> channel = Taps(fading, snr=1.0, sigma=0.0, ray_phase=0.0, spread=None)
    >>> rng = np.random.default_rng(1)
    >>> first, drawn = channel.first_round(rng, packets=1000)
    >>> first.shape, round(float(first.mean()))
    ((1000, 64), 2)
    >>> np.allclose(channel.second_round(rng, drawn, sent=np.arange(10)), first[:10])
    True
    """

    def __init__(
        self, fading: Fading, snr: float, sigma: float, ray_phase: float, spread: SpeedSpread | None
    ) -> None:
        ray_power, powers, delays = fading.taps()
        phasors = np.exp(-2j * np.pi * np.outer(delays, sampled_frequencies(fading)))
        # The amplitudes take in the SNR, and the half makes up for the variance of `_draw_taps`.
        amplitudes = np.sqrt(snr * powers / 2)
        self._response = amplitudes[:, None] * phasors  # It is by tap and frequency.
        self._ray_amplitude = np.sqrt(snr * ray_power)
        self._antennas = fading.antennas
        self._sigma = sigma
        self._ray_phase = ray_phase
        self._spread = spread

    def first_round(self, rng: np.random.Generator, packets: int) -> tuple[Floats, Any]:
        """The SNR by packet and frequency, and the taps from which `second_round` goes on."""
        taps = self._draw_taps(rng, packets)
        return self._combined_snr(taps, ray_phase=0.0), taps

    def second_round(self, rng: np.random.Generator, drawn: Any, sent: Indices) -> Floats:
        """The SNR by packet and frequency, for the packets `sent` among round 1's taps `drawn`."""
        sigma, ray_phase = self._true_sigma_and_phase(rng, sent.size)
        sigma = np.maximum(sigma, _TIE_BREAKING_SIGMA)[:, None, None]
        rho = np.sqrt((1 - sigma) * (1 + sigma))
        predictable = rho * drawn[sent]
        taps = predictable + sigma * self._draw_taps(rng, sent.size)
        return self._combined_snr(taps, ray_phase[:, None, None])

    def _true_sigma_and_phase(
        self, rng: np.random.Generator, packets: int
    ) -> tuple[Floats, Floats]:
        """One σ and φ for all packets, or under a spread of speeds, those drawn for each."""
        spread = self._spread
        if spread is None:
            return np.array([self._sigma]), np.array([self._ray_phase])
        speed = rng.normal(spread.mean_mps, spread.std_mps, packets)
        return spread.geometry.sigma(speed), spread.geometry.ray_phase(speed)

    def _draw_taps(self, rng: np.random.Generator, packets: int) -> NDArray[Any]:
        """Complex Gaussians of variance 2, by packet, antenna and tap."""
        tap_count = self._response.shape[0]
        real_and_imaginary = rng.standard_normal((packets, self._antennas, tap_count, 2))
        return real_and_imaginary.view(np.complex128)[..., 0]

    def _combined_snr(self, taps: NDArray[Any], ray_phase: Floats | float) -> Floats:
        """The SNR by packet and frequency, summed over the antennas."""
        tap_count, frequencies = self._response.shape
        # All packets and antennas are the rows of a single matrix product.
        received = taps.reshape(-1, tap_count) @ self._response
        received = received.reshape(*taps.shape[:2], frequencies)
        if self._ray_amplitude:
            received += self._ray_amplitude * np.exp(1j * ray_phase)
        snr: Floats = power_of(received).sum(axis=1)
        return snr
