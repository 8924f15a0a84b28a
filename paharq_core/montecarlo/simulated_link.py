"""The channel and the decoder that a scheme's per-packet rule runs against."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import NEAR_ZERO, Floats, Mask, checked
from paharq_core.radio.geometry import Geometry
from paharq_core.radio.nacks import NO_LENGTH, Nack, Rule

_ROOT_HALF = math.sqrt(0.5)
_TINY_RATE = 1e-3  # below it, log(1 + x) would lose digits that log1p keeps
_LEAST_RHO = 1e-100  # stands for ρ = 0, where the sign of the loss alone decides


def polar_errors(rng: np.random.Generator, count: int) -> tuple[Floats, NDArray[np.float32]]:
    """|q|², and the cosine of q's phase: half the cost of two normal draws.

    Only single precision has a fast sine. It moves a probability by under 1e-7 of itself, which
    10¹² trials cannot see.
    """
    bits = rng.bit_generator.random_raw((count + 1) // 2).view(np.int32)
    angle = bits[:count].astype(np.float32)
    angle *= math.pi / 2**32
    return rng.standard_exponential(count), np.sin(angle, out=angle)


@dataclass(frozen=True, kw_only=True)
class SpeedSpread:
    """Each packet's true speed is normal, and sets its σ. The plan still uses the nominal σ."""

    geometry: Geometry
    mean_mps: float
    std_mps: float

    def __post_init__(self) -> None:
        checked("mean_mps", self.mean_mps, -np.inf)
        checked("std_mps", self.std_mps, 0)


class Retried(NamedTuple):
    """Packets that get a second round: their ĝ, and what a finite block gave per channel use."""

    gain: Floats
    information: Floats | None


class SimulatedLink:
    """Draws only what the packets need, from the generator that it is given."""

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
        self._rng, self._speed_spread = rng, speed_spread
        self.snr, self.sigma, self.rate, self.min_rate = snr, sigma, rate, min_rate
        self.rho = math.sqrt((1 - sigma) * (1 + sigma))
        self.t, self.t_min = math.expm1(rate) / snr, math.expm1(min_rate) / snr
        self.is_ideal = payload_nats is None
        self._length = math.inf if payload_nats is None else payload_nats / rate

    def capacity(self, gain: Floats) -> Floats:
        received = gain * self.snr
        if self.min_rate < _TINY_RATE:
            return np.log1p(received, out=received)
        received += 1  # twice as fast, and only rates below the delay limit lose digits
        return np.log(received, out=received)

    def predictor_gains(self, packets: int) -> Floats:
        """ĝ = |ĥ|². The phase of ĥ does not matter, as q is circular."""
        return self._rng.standard_exponential(packets)

    def receiver_gains(self, predicted: Floats) -> Floats:
        """g = |ρĥ + σq|² for each ĝ."""
        sigma, rho = self._true_channel(predicted.size)
        q = self._rng.standard_normal((2, predicted.size))
        q *= sigma * _ROOT_HALF
        q[0] += rho * np.sqrt(predicted)
        q *= q
        gain: Floats = q[0] + q[1]
        return gain

    def gain_holds(self, predicted: Floats) -> Mask:
        """Whether g ≥ ĝ, from the sign of (g − ĝ)/σ, so that σ = 0 is a fair tie."""
        sigma, rho = self._true_channel(predicted.size)
        power, cosine = polar_errors(self._rng, predicted.size)
        # (g − ĝ)/σ = σ(|q|² − ĝ) + 2ρ√(ĝ|q|²)·cos θ
        cross = power * predicted
        np.sqrt(cross, out=cross)
        cross *= cosine
        loss = np.subtract(predicted, power, out=power)
        loss *= sigma / (2 * rho + _LEAST_RHO)
        holds: Mask = cross >= loss
        return holds

    def _true_channel(self, packets: int) -> tuple[Floats | float, Floats | float]:
        spread = self._speed_spread
        if spread is None:
            return self.sigma, self.rho
        sigma = spread.geometry.sigma(self._rng.normal(spread.mean_mps, spread.std_mps, packets))
        return sigma, np.sqrt((1 - sigma) * (1 + sigma))

    def _information(self, gain: Floats, length: Floats | float) -> Floats:
        """What a finite block yields per channel use: normal, with variance V/length."""
        capacity: Floats = np.log1p(gain * self.snr)
        dispersion: Floats = -np.expm1(-2 * capacity)
        return capacity + np.sqrt(dispersion / length) * self._rng.standard_normal(gain.size)

    def in_doubt(self, gain: Floats) -> Floats:
        """Those gains at which a block of the initial rate might fail."""
        return gain.take((gain <= self.t).nonzero()[0]) if self.is_ideal else gain

    def count_decoded(self, gain: Floats) -> int:
        """How many blocks of the initial rate decode on their own at these gains."""
        if self.is_ideal:
            return int(np.count_nonzero(gain > self.t))
        return int(np.count_nonzero(self._information(gain, self._length) >= self.rate))

    def first_round(
        self, packets: int, *, retry_from: float = 0.0, needs_shortfall: bool = False
    ) -> tuple[int, Retried]:
        """Send round 1. Returns how many decode, and the failures with ĝ ≥ `retry_from`.

        A finite block can fail although C(ĝ) ≥ R. A rule that `needs_shortfall` to size round 2
        has no length for such a packet, so it is lost.
        """
        gain = self.predictor_gains(packets)
        information = None if self.is_ideal else self._information(gain, self._length)
        retry = gain <= self.t if information is None else information < self.rate
        decoded = packets - int(np.count_nonzero(retry))
        if retry_from:
            retry &= gain >= retry_from
        if needs_shortfall and information is not None:
            retry &= gain < self.t
        rows = retry.nonzero()[0]
        return decoded, Retried(gain.take(rows), None if information is None else information[rows])

    def redundancy_decodes(self, nacks: Retried, share: Floats) -> Mask:
        """Whether finite blocks, down to the final rate share·R, sum to the whole payload."""
        assert nacks.information is not None
        extra = np.maximum(1 / share - 1, NEAR_ZERO)
        second = self._information(self.receiver_gains(nacks.gain), extra * self._length)
        return nacks.information + extra * second >= self.rate

    def send_by(self, rule: Rule, packets: int) -> Tally:
        """Send packets with any rule for round 2."""
        first_round, nacks = self.first_round(packets)
        rate, min_rate = np.array(self.rate), np.array(self.min_rate)
        length, needed = rule(
            Nack.of(np.log1p(self.snr * nacks.gain), rate, min_rate, efficiency=1.0)
        )
        sent = (length > NO_LENGTH).nonzero()[0]
        share = 1 / (1 + length[sent])
        if nacks.information is None:
            decoded = np.log1p(self.snr * self.receiver_gains(nacks.gain[sent])) >= needed[sent]
        else:
            decoded = self.redundancy_decodes(
                Retried(nacks.gain[sent], nacks.information[sent]), share
            )
        return Tally.with_redundancy(packets, first_round, share, decoded)
