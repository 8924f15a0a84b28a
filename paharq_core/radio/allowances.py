"""What a real code's round 2 must bring beyond the information that is missing.

The constants are fitted to plans that were run through a 5G LDPC code; see `docs/validation.md`.
"""

from typing import NamedTuple, Self

import numpy as np

from paharq_core.numerics.arrays import Floats, Indices
from paharq_core.radio.modem import REDUNDANCY_EFFICIENCY
from paharq_core.radio.units import NATS_PER_BIT

# Where redundancy version 2 starts in the circular buffer, in lengths of the information, for base
# graphs 1 and 2 (TS 38.212, table 5.4.2.1-2). That is half-way round.
_VERSION_2 = 33 / 22, 25 / 10
_ALL = 1e9
_WASTE = 0.85  # a repeated bit loses this share of its use, times how well it is known
_WEAKNESS = 0.8  # round 1 ends on a symbol's weakest bits, the weaker the higher the order
_ALLOWED_FOR = 0.6  # of the waterfall's spread, which leans to the safe side by about this
# Above a share of what the modulation can carry, a code has few checks, and round 2 makes up for a
# part of the excess. One part is for faded bits. The other is for a short block, and falls with
# its length; half of it is there with no fading.
_NEARLY_FULL, _MADE_UP = 0.7, 0.11
_FULL_IF_SHORT, _MADE_UP_IF_SHORT, _SHORT_BITS = 0.55, 0.1, 400
_FEW_CHECKS = 0.12  # of the bits; with fewer, a short block's part grows in inverse proportion
_UNEVEN = 0.5  # the variance of the gain across the band at which fading counts in full
# Only the shortest blocks take graph 2 above this code rate. Round 1 then omits checks that
# round 2 never sends, and what is missing counts for so much more, by unit of code rate.
_HIGHEST_OF_GRAPH_2, _STRAIN = 0.67, 1.0


class Allowances(NamedTuple):
    """One value for each scenario."""

    order: Indices
    overlap: Floats
    """How much of round 2 repeats bits of round 1, in lengths of round 1."""
    strain: Floats
    made_up: Floats
    if_short: Floats
    allowed_for: Floats

    @classmethod
    def of(
        cls,
        code_rate: Floats,
        order: Indices,
        block_bits: Floats,
        spread: Floats,
        unevenness: float,
    ) -> Self:
        """`spread` is that of the threshold, in nats."""
        # TS 38.212, section 7.2.2.
        is_graph_2 = (block_bits <= 292) | (code_rate <= 0.25)
        is_graph_2 |= (block_bits <= 3824) & (code_rate <= _HIGHEST_OF_GRAPH_2)
        start = code_rate * np.where(is_graph_2, _VERSION_2[1], _VERSION_2[0])
        overlap = np.where(start < 0.5, _ALL, np.maximum(1 - start, 0))
        strain = 1 + _STRAIN * np.maximum(code_rate - _HIGHEST_OF_GRAPH_2, 0) * is_graph_2
        faded = min(unevenness / _UNEVEN, 1)
        made_up = np.full(order.size, faded * _MADE_UP)
        if_short = min(0.5 + faded, 1) * _MADE_UP_IF_SHORT * np.minimum(_SHORT_BITS / block_bits, 1)
        if_short *= np.maximum(_FEW_CHECKS / (1 - code_rate), 1)
        return cls(order, overlap, strain, made_up, if_short, _ALLOWED_FOR * spread)

    def to_bring(self, missing: Floats, first: Floats) -> Floats:
        """Where round 1 brought `first`. The first axis of both is the scenarios'."""
        shape = (-1, *[1] * (first.ndim - 1))
        order, overlap, strain, made_up, if_short, allowed_for = (x.reshape(shape) for x in self)
        full = order * NATS_PER_BIT
        wasted = _WASTE * (first / full) ** ((order / 2) ** _WEAKNESS)
        most = REDUNDANCY_EFFICIENCY * overlap * first * wasted
        lost = np.minimum(missing * (wasted / (1 - wasted)), most)
        for_checks = made_up * np.maximum(first - _NEARLY_FULL * full, 0)
        for_checks += if_short * np.maximum(first - _FULL_IF_SHORT * full, 0)
        needed: Floats = strain * missing + np.maximum(lost - allowed_for, 0) + for_checks
        return needed
