"""What every scheme takes and gives: arrays of scenarios, and their figures."""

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
    """The figures of a scheme at one initial rate, in nats per channel use.

    `relative_length` is a packet's mean number of channel uses, divided by K/R. Without a delay
    limit it can diverge for the variable-length schemes; it and `throughput` are NaN there.
    """

    initial_rate: Floats
    average_rate: Floats
    throughput: Floats
    outage_probability: Floats
    first_round_success_probability: Floats
    retransmission_probability: Floats
    relative_length: Floats


PERFORMANCE_NAMES = tuple(field.name for field in fields(Performance))


def value_of(objective: Objective, figures: Performance) -> Floats:
    return figures.throughput if objective == "throughput" else figures.average_rate
