"""The paper's link as the schemes take it, and the performance that every scheme gives back.

A packet is sent in round 1 at the *initial rate* R. If it is not decoded, a *scheme* decides
whether a round 2 follows, and how long that is. A round 2 that is ℓ times as long as round 1 brings
the packet's *final rate* down to R/(1 + ℓ). A limit on a packet's channel uses, the *delay limit*,
is therefore a least final rate R_min. All rates are in nats per channel use.

The paper's link (Guo, Makki, Alouini and Svensson, arXiv:2004.01423) is the flat Rayleigh path of
`channel`, with a code that reaches capacity. At the mean SNR p, a power gain x carries
C(x) = log(1 + px). `real_link` describes every other link.

A *scenario* is one set of such inputs, and the core answers whole arrays of them at once. The
ranges that it accepts are set here too, for every link, and `arguments` enforces them.
"""

from dataclasses import dataclass, fields
from typing import Literal, NamedTuple

import numpy as np

from paharq_core.numerics.arrays import Floats, Rows
from paharq_core.radio.channel import Channel

Objective = Literal["average_rate", "throughput"]
"""The field of `Performance` that a search maximises."""

SNR_RANGE_DB = (-30.0, 80.0)
"""The mean SNRs that are accepted, and within which a required SNR is sought."""
MAX_RATE = 50.0
"""The highest initial rate. Two rounds at the highest SNR and `NEGLIGIBLE_GAIN` carry only 44."""
_LEAST_SEARCH_WIDTH = 1
"""A search for the best R covers at least this much above R_min, so its range is never empty."""
MAX_MIN_RATE = MAX_RATE - _LEAST_SEARCH_WIDTH
"""The highest R_min, which leaves room for that search below `MAX_RATE`."""
MIN_OUTAGE_LIMIT = 1e-18
"""The lowest limit on the share of lost packets that is accepted. It is far below any service's
need, and a lower one would take the searches still further into the tails of the gains."""
NEGLIGIBLE_GAIN = 40.0
"""Where integrals and searches over a Rayleigh gain end. The gain exceeds any threshold by this
much only e^−40 times as often as it exceeds the threshold, which is below rounding error."""


class Link(NamedTuple):
    """The paper's link, for scenarios in one-dimensional arrays of equal length.

    At 20 dB, a rate of 4 nats needs a little over half the mean gain:

    >>> link = Link.of(snr=np.array([100.0]), sigma=np.array([0.1]), min_rate=np.array([2.0]))
    >>> link.threshold(np.array([4.0])).round(3).tolist()
    [0.536]
    >>> link.rate_limit().round(2).tolist()
    [8.29]
    """

    snr: Floats
    """The mean SNR p, linear."""
    channel: Channel
    """How the gain of round 2 depends on that of round 1."""
    min_rate: Floats
    """R_min: the payload over the most channel uses that a packet may take. 0 means no limit."""

    @classmethod
    def of(cls, snr: Floats, sigma: Floats, min_rate: Floats) -> "Link":
        """The link with the prediction error `sigma`, from 0 (perfect) to 1 (no prediction)."""
        return cls(snr, Channel.of(sigma), min_rate)

    def take(self, rows: Rows) -> "Link":
        if isinstance(rows, slice) and rows == slice(None):
            return self
        return Link(self.snr[rows], self.channel.take(rows), self.min_rate[rows])

    def threshold(self, rate: Floats) -> Floats:
        """The least gain that carries `rate`: (e^rate − 1)/p, the inverse of `capacity`.

        The schemes write t for the threshold of R, and t_min for that of R_min.
        """
        return np.expm1(rate) / self.snr

    def capacity(self, gain: Floats) -> Floats:
        """C(x) = log(1 + px), the nats that a channel use carries at the power gain x."""
        return np.log1p(self.snr * gain)

    def rate_limit(self) -> Floats:
        """The top of the search for the best initial rate, which starts at R_min.

        It is max(log(1 + 40p), R_min + 1), beyond which round 1 never succeeds. A scheme that can
        gain from a still higher rate, such as `fixed_harq`, extends the search itself.
        """
        highest_decodable = np.log1p(NEGLIGIBLE_GAIN * self.snr)
        return np.maximum(highest_decodable, self.min_rate + _LEAST_SEARCH_WIDTH)


@dataclass(frozen=True, eq=False)
class Performance:
    """What a scheme delivers at one initial rate. Rates are in nats per channel use.

    Each field has a value for each scenario. The average rate is the paper's measure, in which
    every packet counts alike. The throughput is what a link delivers over time, so a packet with a
    long round 2 weighs more in it, even if that packet is then lost.

    Attributes:
        initial_rate: R, the rate of round 1.
        average_rate: The mean of each packet's final rate, which is its payload over the channel
            uses of both its rounds, with zero for a lost one.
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
