"""What happened to a number of simulated packets, as a few counts and sums.

A packet is decoded in round 1, or decoded after a retransmission (round 2), or lost. If round 2 is
ℓ times as long as round 1, the packet's rate falls from the initial rate R to R/(1 + ℓ). Its
*share* is that final rate over R: 1 if round 1 decodes it, 1/(1 + ℓ) if round 2 does, and 0 if it
is lost.

`simulated_link`, `fading_link` and the schemes return a tally for each batch of packets. Tallies
add, so a run of any length needs no more memory than a batch, and can be split among processes.
`estimate` turns the sum into results.
"""

from typing import NamedTuple

import numpy as np

from paharq_core.numerics.arrays import Floats, Mask


class Tally(NamedTuple):
    """Counts of packets, and sums over their second rounds. `Tally()` is that of no packets.

    Of ten packets, seven are decoded at once. Two of the others get a round 2, with ℓ = 1 and
    ℓ = 3, and the first of those is decoded:

    >>> tally = Tally.with_redundancy(10, 7, np.array([0.5, 0.25]), np.array([True, False]))
    >>> tally.retransmitted, tally.second_round, tally.share_sum, tally.extra_length
    (2, 1, 0.5, 4.0)
    """

    trials: int = 0
    """The packets that were sent."""
    first_round: int = 0
    """The packets that were decoded in round 1."""
    retransmitted: int = 0
    """The packets that got a round 2, whether or not it helped."""
    second_round: int = 0
    """The packets that were decoded in round 2."""
    share_sum: float = 0.0
    """The sum of the shares of the packets that were decoded in round 2."""
    share_square_sum: float = 0.0
    """The sum of the squares of those shares, for the variance."""
    extra_length: float = 0.0
    """The sum of ℓ over every round 2, since one that fails takes up the channel too."""

    def plus(self, other: "Tally") -> "Tally":
        """The tally of both batches. The operator + would join the two tuples end to end."""
        return Tally._make(mine + theirs for mine, theirs in zip(self, other, strict=True))

    @classmethod
    def with_repeats(cls, trials: int, first_round: int, repeated: int, decoded: int) -> "Tally":
        """For a round 2 that repeats the block, so that ℓ is 1 and a share is ½.

        `repeated` packets got a round 2, and `decoded` of those were decoded.
        """
        return cls(
            trials=trials,
            first_round=first_round,
            retransmitted=repeated,
            second_round=decoded,
            share_sum=decoded / 2,
            share_square_sum=decoded / 4,
            extra_length=repeated,
        )

    @classmethod
    def with_redundancy(
        cls, trials: int, first_round: int, share: Floats, decoded: Mask
    ) -> "Tally":
        """For a round 2 of any length. The arrays have an element for each packet that got one.

        `share` is 1/(1 + ℓ), which the packet earns only if it is `decoded`.
        """
        # These are sums and not dot products, because the rounding of BLAS depends on its threads
        # and its kernel, and a seed must always give the same result. One buffer serves all three.
        earned = share * decoded
        share_sum = float(earned.sum())
        earned *= earned
        share_square_sum = float(earned.sum())
        both_rounds_length = float(np.reciprocal(share, out=earned).sum())
        return cls(
            trials=trials,
            first_round=first_round,
            retransmitted=share.size,
            second_round=int(np.count_nonzero(decoded)),
            share_sum=share_sum,
            share_square_sum=share_square_sum,
            extra_length=both_rounds_length - share.size,
        )
