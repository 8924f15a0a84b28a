"""The paper's link, as the schemes with closed forms take it.

That link (Guo, Makki, Alouini and Svensson, arXiv:2004.01423) is the flat Rayleigh path of
`channel`, with a code that reaches capacity. At the mean SNR p, a power gain x carries
C(x) = log(1 + px). `real_link` describes every other link.

Rates are in nats per channel use. R is the rate of round 1, and R_min the least that a packet may
end with after both its rounds, which is how `performance` states a delay limit.
"""

from typing import NamedTuple

import numpy as np

from paharq_core.numerics.arrays import Floats, Rows
from paharq_core.radio.channels.channel import Channel
from paharq_core.radio.links.performance import LEAST_SEARCH_WIDTH, NEGLIGIBLE_GAIN


class RayleighLink(NamedTuple):
    """The paper's link, for scenarios in one-dimensional arrays of equal length.

    At 20 dB, a rate of 4 nats needs a little over half the mean gain:

    >>> link = RayleighLink.of(
    ...     snr=np.array([100.0]), sigma=np.array([0.1]), min_rate=np.array([2.0])
    ... )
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
    def of(cls, snr: Floats, sigma: Floats, min_rate: Floats) -> "RayleighLink":
        """The link with the prediction error `sigma`, from 0 (perfect) to 1 (no prediction)."""
        return cls(snr, Channel.of(sigma), min_rate)

    def take(self, rows: Rows) -> "RayleighLink":
        if isinstance(rows, slice) and rows == slice(None):
            return self
        return RayleighLink(self.snr[rows], self.channel.take(rows), self.min_rate[rows])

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
        return np.maximum(highest_decodable, self.min_rate + LEAST_SEARCH_WIDTH)
