"""What every scheme takes and gives: arrays of scenarios, and their performance."""

from dataclasses import dataclass, fields
from typing import Literal, NamedTuple

import numpy as np

from paharq_core.numerics.arrays import Floats, Rows
from paharq_core.radio.channel import Channel

Objective = Literal["average_rate", "throughput"]

SNR_RANGE_DB = (-30.0, 80.0)
MAX_RATE = 50.0
MAX_MIN_RATE = 49.0
MIN_OUTAGE_LIMIT = 1e-18
# A gain this far above any threshold has probability e^−40, below rounding error.
NEGLIGIBLE_GAIN = 40.0


class Link(NamedTuple):
    """Scenarios as one-dimensional arrays of equal length: linear SNR, and rates in nats."""

    snr: Floats
    channel: Channel
    min_rate: Floats

    @classmethod
    def of(cls, snr: Floats, sigma: Floats, min_rate: Floats) -> "Link":
        return cls(snr, Channel.of(sigma), min_rate)

    def take(self, rows: Rows) -> "Link":
        if isinstance(rows, slice) and rows == slice(None):
            return self
        return Link(self.snr[rows], self.channel.take(rows), self.min_rate[rows])

    def threshold(self, rate: Floats) -> Floats:
        """The least gain that carries `rate`."""
        return np.expm1(rate) / self.snr

    def capacity(self, gain: Floats) -> Floats:
        return np.log1p(self.snr * gain)

    def rate_limit(self) -> Floats:
        """The top of the search for the best initial rate."""
        return np.maximum(np.log1p(NEGLIGIBLE_GAIN * self.snr), self.min_rate + 1)


@dataclass(frozen=True, eq=False)
class Performance:
    """What a scheme delivers at one initial rate. Rates are in nats per channel use.

    Attributes:
        initial_rate: R, the rate of round 1.
        average_rate: The mean of each packet's final rate, with zero for a lost one.
        throughput: The information delivered, over the channel uses spent.
        outage_probability: The share of packets that are lost.
        first_round_success_probability: The share that round 1 delivers.
        retransmission_probability: The share that get a round 2.
        relative_length: A packet's mean number of channel uses, over those of round 1. Without a
            delay limit it can diverge for the variable-length schemes; it and `throughput` are
            NaN there.
    """

    initial_rate: Floats
    average_rate: Floats
    throughput: Floats
    outage_probability: Floats
    first_round_success_probability: Floats
    retransmission_probability: Floats
    relative_length: Floats


PERFORMANCE_NAMES = tuple(field.name for field in fields(Performance))


def value_of(objective: Objective, performance: Performance) -> Floats:
    return performance.throughput if objective == "throughput" else performance.average_rate
