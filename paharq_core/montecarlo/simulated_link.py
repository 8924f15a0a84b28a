"""The paper's link in the simulator: one flat Rayleigh path, and the decoder at its end.

The paper is Guo, Makki, Alouini and Svensson, arXiv:2004.01423. Round 1 of a packet goes to the
predictor antenna at the front of a vehicle, whose channel is ĥ. If it is not decoded, the vehicle
sends a NACK, and round 2 goes to the receive antenna behind, which by then is near the same spot.
By equation (4), its channel is

    h = ρ·ĥ + σ·q,    ρ = √(1 − σ²),

where ĥ and q are independent unit complex Gaussians, and σ is the error of the prediction.

- ĝ = |ĥ|² and g = |h|² are the *gains* of the two rounds, and p is the mean SNR, linear.
- A gain x carries the *information* C(x) = log(1 + p·x). It and all rates are in nats per channel
  use.
- R is the initial rate, and R_min the lowest final rate that the delay limit allows.
- Round 2 is ℓ times as long as round 1. A packet's *share* is 1/(1 + ℓ), its final rate over R.

There are two decoders. The *ideal* one succeeds once the information reaches the rate. For the
*finite-blocklength* one, n channel uses at the gain x yield a normal amount of information, with
the mean n·C(x) and the variance n·V, where V = 1 − (1 + p·x)⁻² is the channel's dispersion.

`simulation` makes a `SimulatedLink` for each batch of packets. A scheme such as `pa_harq` puts its
methods together into a quick simulation of its own rule, and `send_by` serves any other rule.
`fading_link` does the same job for a real link.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import NEAR_ZERO, Floats, Mask, checked
from paharq_core.radio.channels.geometry import Geometry
from paharq_core.radio.retransmission.nacks import NO_LENGTH, Nack, Rule

_ROOT_HALF = math.sqrt(0.5)
"""The standard deviation of the real or the imaginary part of a unit complex Gaussian."""

_LOG1P_BELOW_RATE = 1e-3
"""With an R_min below this, `capacity` takes `log1p`, which is exact but half as fast as `log`.

To form 1 + x first costs an absolute error of about 1e-16, which is 1e-13 of this rate.
"""

_LEAST_RHO = 1e-100
"""It keeps a division by ρ finite at ρ = 0, and is too small to change any other ρ."""


def polar_errors(rng: np.random.Generator, count: int) -> tuple[Floats, NDArray[np.float32]]:
    """Draw `count` errors q as |q|² and the cosine of q's phase, at half the cost of two normals.

    For a unit complex Gaussian, |q|² is exponential with a mean of one, and the phase is uniform.
    The cosine of that phase is distributed as the sine of a uniform angle from −π/2 to π/2.

    The sine is in single precision, since only that is fast. It moves a probability by under 1e-7
    of itself, which 10¹² trials cannot see.
    """
    # Each raw draw of 64 bits gives two signed integers, from −2³¹ to 2³¹.
    integers = rng.bit_generator.random_raw((count + 1) // 2).view(np.int32)
    angle = integers[:count].astype(np.float32)
    angle *= math.pi / 2**32
    power = rng.standard_exponential(count)
    cosine = np.sin(angle, out=angle)
    return power, cosine


@dataclass(frozen=True, kw_only=True)
class SpeedSpread:
    """A speed that the base station knows only roughly.

    Each packet's true speed is normal, and sets its prediction error σ. The plan for round 2 still
    uses the nominal σ.
    """

    geometry: Geometry
    """The carrier, the delay and the antennas' separation, which turn a speed into a σ."""
    mean_mps: float
    """The mean of the speed, in m/s."""
    std_mps: float
    """The standard deviation of the speed, in m/s."""

    def __post_init__(self) -> None:
        checked("mean_mps", self.mean_mps, -np.inf)
        checked("std_mps", self.std_mps, 0)


class Retried(NamedTuple):
    """The packets that failed round 1 and may get a round 2."""

    gain: Floats
    """ĝ, which the base station learns from the NACK."""
    information: Floats | None
    """What the finite block of round 1 yielded per channel use. None for the ideal decoder."""


class SimulatedLink:
    """The channel and the decoder of one scenario, against which a scheme sends its packets.

    It draws only what the packets need, from the generator that it is given. A method that needs
    the channel of round 2 draws it anew, so call only one such method for a packet.

    Args:
        rng: The source of all draws.
        snr: p, linear.
        sigma: The nominal σ, from 0 to 1.
        rate: R.
        min_rate: R_min, or 0 for no delay limit.
        payload_nats: The size of a packet, for the finite-blocklength decoder. None chooses the
            ideal one.
        speed_spread: If given, each packet's true σ comes from a speed of its own.

    Attributes:
        rho: The nominal ρ.
        t: The gain that just carries R, which is (e^R − 1)/p.
        t_min: The gain that just carries R_min.
        is_ideal: Whether the decoder is the ideal one.

    Round 1 succeeds with the chance e^−t, which is 0.585 here:

    >>> link = SimulatedLink(
    ...     np.random.default_rng(1),
    ...     snr=100.0, sigma=0.1, rate=4.0, min_rate=2.0, payload_nats=None, speed_spread=None,
    ... )
    >>> decoded, retried = link.first_round(100_000)
    >>> round(decoded / 100_000, 1), decoded + retried.gain.size
    (0.6, 100000)
    """

    def __init__(
        self,
        rng: np.random.Generator,
        *,
        snr: float,
        sigma: float,
        rate: float,
        min_rate: float,
        payload_nats: float | None,
        speed_spread: SpeedSpread | None,
    ) -> None:
        self._rng = rng
        self._speed_spread = speed_spread
        self.snr = snr
        self.sigma = sigma
        self.rate = rate
        self.min_rate = min_rate
        self.rho = math.sqrt((1 - sigma) * (1 + sigma))
        self.t = math.expm1(rate) / snr
        self.t_min = math.expm1(min_rate) / snr
        self.is_ideal = payload_nats is None
        self._first_round_uses = math.inf if payload_nats is None else payload_nats / rate

    def capacity(self, gain: Floats) -> Floats:
        """C(x) = log(1 + p·x) for each gain x."""
        received_snr = gain * self.snr
        if self.min_rate < _LOG1P_BELOW_RATE:
            return np.log1p(received_snr, out=received_snr)
        # This way loses digits only in rates far below R_min, at which no packet ends.
        received_snr += 1
        return np.log(received_snr, out=received_snr)

    def predictor_gains(self, packets: int) -> Floats:
        """Draw ĝ = |ĥ|² for each packet, which is exponential with a mean of one.

        The phase of ĥ is not drawn. That of q is uniform, so ĥ may as well be real.
        """
        return self._rng.standard_exponential(packets)

    def receiver_gains(self, predicted: Floats) -> Floats:
        """Draw g = |ρĥ + σq|² for each ĝ in `predicted`."""
        sigma, rho = self._true_sigma_and_rho(predicted.size)
        # The two rows become the real and the imaginary part of h, and then their squares.
        parts = self._rng.standard_normal((2, predicted.size))
        parts *= sigma * _ROOT_HALF
        parts[0] += rho * np.sqrt(predicted)
        parts *= parts
        gain: Floats = parts[0] + parts[1]
        return gain

    def gain_holds(self, predicted: Floats) -> Mask:
        """Draw whether g ≥ ĝ, for each ĝ in `predicted`. The paper's round 2 succeeds if so.

        It does not form g, which rounds to ĝ when σ is tiny. With θ for the phase of q,

            (g − ĝ)/σ = 2ρ·√(ĝ·|q|²)·cos θ − σ·(ĝ − |q|²),

        so the gain holds if √(ĝ·|q|²)·cos θ ≥ σ·(ĝ − |q|²)/(2ρ). At σ = 0 that is a fair tie, which
        is the limit from above. At ρ = 0 the sign of the right side alone decides.
        """
        sigma, rho = self._true_sigma_and_rho(predicted.size)
        error_power, cosine = polar_errors(self._rng, predicted.size)
        cross_term = error_power * predicted
        np.sqrt(cross_term, out=cross_term)
        cross_term *= cosine
        power_lost = np.subtract(predicted, error_power, out=error_power)
        power_lost *= sigma / (2 * rho + _LEAST_RHO)
        holds: Mask = cross_term >= power_lost
        return holds

    def _true_sigma_and_rho(self, packets: int) -> tuple[Floats | float, Floats | float]:
        """The nominal σ and ρ, or under a spread of speeds, those drawn for each packet."""
        spread = self._speed_spread
        if spread is None:
            return self.sigma, self.rho
        speed = self._rng.normal(spread.mean_mps, spread.std_mps, packets)
        sigma = spread.geometry.sigma(speed)
        rho = np.sqrt((1 - sigma) * (1 + sigma))
        return sigma, rho

    def _block_information(self, gain: Floats, uses: Floats | float) -> Floats:
        """Draw what a finite block of so many channel `uses` yields per use, at each gain.

        It is normal, with the mean C and the variance V/uses, where V = 1 − exp(−2C).
        """
        capacity: Floats = np.log1p(gain * self.snr)
        dispersion: Floats = -np.expm1(-2 * capacity)
        return capacity + np.sqrt(dispersion / uses) * self._rng.standard_normal(gain.size)

    def in_doubt(self, gain: Floats) -> Floats:
        """Those gains at which a block of the rate R might fail. A finite one might at any."""
        if self.is_ideal:
            return gain.take((gain <= self.t).nonzero()[0])
        return gain

    def count_decoded(self, gain: Floats) -> int:
        """How many blocks of the rate R decode on their own, with one block at each gain."""
        if self.is_ideal:
            return int(np.count_nonzero(gain > self.t))
        information = self._block_information(gain, self._first_round_uses)
        return int(np.count_nonzero(information >= self.rate))

    def first_round(
        self, packets: int, *, retry_from: float = 0.0, needs_shortfall: bool = False
    ) -> tuple[int, Retried]:
        """Send round 1. Returns how many packets decode, and the failures that may be retried.

        Args:
            packets: How many to send.
            retry_from: A failure with a ĝ below this is lost.
            needs_shortfall: Whether the rule sizes round 2 by the shortfall R − C(ĝ). A finite
                block can fail although there is none. Such a rule then has no length for the
                packet, so it is lost.
        """
        gain = self.predictor_gains(packets)
        if self.is_ideal:
            information = None
            retry = gain <= self.t
        else:
            information = self._block_information(gain, self._first_round_uses)
            retry = information < self.rate
        decoded = packets - int(np.count_nonzero(retry))
        if retry_from:
            retry &= gain >= retry_from
        if needs_shortfall and information is not None:
            retry &= gain < self.t
        rows = retry.nonzero()[0]
        return decoded, Retried(gain.take(rows), None if information is None else information[rows])

    def redundancy_decodes(self, nacks: Retried, share: Floats) -> Mask:
        """Send round 2 to the finite-blocklength decoder, down to the final rate `share`·R.

        A packet is decoded if the two blocks together yield its payload. With I₁ and I₂ for what
        each yields per channel use, that is I₁ + ℓ·I₂ ≥ R.
        """
        assert nacks.information is not None
        length = np.maximum(1 / share - 1, NEAR_ZERO)
        gain = self.receiver_gains(nacks.gain)
        second_information = self._block_information(gain, length * self._first_round_uses)
        return nacks.information + length * second_information >= self.rate

    def send_by(self, rule: Rule, packets: int) -> Tally:
        """Send packets through both rounds, with any rule for round 2.

        The rule sees C(ĝ) of each failure. It answers with ℓ, and with the least C(g) at which the
        ideal decoder then succeeds.
        """
        decoded_at_once, nacks = self.first_round(packets)
        nack = Nack.of(
            np.log1p(self.snr * nacks.gain),
            np.array(self.rate),
            np.array(self.min_rate),
            efficiency=1.0,  # A code that reaches capacity uses all that round 2 brings.
        )
        length, needed = rule(nack)
        sent = (length > NO_LENGTH).nonzero()[0]
        share = 1 / (1 + length[sent])
        if nacks.information is None:
            second_information = np.log1p(self.snr * self.receiver_gains(nacks.gain[sent]))
            decoded = second_information >= needed[sent]
        else:
            retried = Retried(nacks.gain[sent], nacks.information[sent])
            decoded = self.redundancy_decodes(retried, share)
        return Tally.with_redundancy(packets, decoded_at_once, share, decoded)
