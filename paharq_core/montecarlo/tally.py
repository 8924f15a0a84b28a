"""What happened to a number of packets. Tallies add."""

from typing import NamedTuple

import numpy as np

from paharq_core.numerics.arrays import Floats, Mask


class Tally(NamedTuple):
    """Counts, and sums over round 2. A share is a packet's final rate over its initial rate."""

    trials: int = 0
    first_round: int = 0
    retransmitted: int = 0
    second_round: int = 0
    share_sum: float = 0.0  # over the packets decoded in round 2
    share_square_sum: float = 0.0
    extra_length: float = 0.0  # of every round 2, in lengths of round 1

    def plus(self, other: "Tally") -> "Tally":
        return Tally._make(mine + theirs for mine, theirs in zip(self, other, strict=True))

    @classmethod
    def with_repeats(cls, trials: int, first_round: int, repeated: int, decoded: int) -> "Tally":
        return cls(trials, first_round, repeated, decoded, decoded / 2, decoded / 4, repeated)

    @classmethod
    def with_redundancy(
        cls, trials: int, first_round: int, share: Floats, decoded: Mask
    ) -> "Tally":
        """From the planned share of each retransmitted packet, and whether it was decoded."""
        # Sums, not dot products: the rounding of BLAS depends on its threads and its kernel.
        earned = share * decoded
        share_sum = float(earned.sum())
        earned *= earned
        return cls(
            trials,
            first_round,
            share.size,
            int(np.count_nonzero(decoded)),
            share_sum,
            float(earned.sum()),
            float(np.reciprocal(share, out=earned).sum()) - share.size,
        )
