"""What round 2 of a real 5G LDPC code must bring beyond the information that is missing.

A packet at the rate R needs the mutual information T, its threshold, which lies near R
(`waterfall`). Round 1 brought only I₁, so D = T − I₁ is missing. Round 2 is ℓ times as long as
round 1 and has the information I₂. On average, a real decoder can use the share w = 0.9 of that
(`modem.REDUNDANCY_EFFICIENCY`). All information is in nats per channel use, so ℓ·I₂ counts per
channel use of round 1, as D does. If that share held for every packet, w·ℓ·I₂ ≥ D would decode it.
But with ℓ chosen that way, a real code can lose over 30 times as many packets as the outage limit
allows. So the model demands

    w·ℓ·I₂ ≥ D + four allowances,

and `Allowances.to_bring` gives the right-hand side. Each allowance counts only where it is
positive:

1. **Repeated bits.** The coded bits stand in a circular buffer. Round 1 reads from its start, and
   round 2 from redundancy version 2, half-way round. Below a code rate of 2/3 (0.4 on base graph 2)
   round 1 has passed that place, so round 2 begins with bits that the receiver partly knows.

       min(D·v/(1 − v), w·o·I₁·v) − 0.6·s·R,    v = 0.85·x^((m/2)^0.8)

2. **Few checks, under fading.** A round 1 that fails has an x below about c, so a high x means a
   high code rate. Such a code has few parity checks, and mends faded bits poorly.

       0.11·V·(x − 0.7)·F

3. **Few checks, in a short block.** A short code there falls behind even with no fading.

       0.1·min(400/k, 1)·min(0.5 + V, 1)·max(0.12/(1 − c), 1)·(x − 0.55)·F

4. **The shortest blocks.** Up to 292 bits, base graph 2 also serves code rates that it was not made
   for. This one applies only on that graph.

       (c − 0.67)·D

The symbols are:

    c   the code rate, R/F
    k   the information bits in a code block
    m   the bits in a QAM symbol
    F   m·log 2, the most information that the modulation can carry
    x   I₁/F, how full round 1 was: the share of a coded bit that the receiver knows, on average
    v   the share of its information that a bit loses by being a repeat
    o   the overlap of the two rounds, in lengths of round 1: 1 − 1.5c, or 1 − 2.5c on base graph 2.
        Above a half it counts as infinite: round 1 has sent the whole buffer, so all is repeated.
    s   the standard deviation of a code block's threshold, as a share of R
    V   how much the band fades, from 0 to 1: twice the variance of the power gain across the band,
        over its squared mean, and at most one

The base graphs are the two parity-check matrices of 3GPP TS 38.212, which also says which one a
block takes. Graph 1 is for long blocks and high code rates, and graph 2 for the rest.

The formulas are empirical. Every constant that is not from the standard was fitted by running
*plans*, each a rate and a rule for ℓ, through a 5G LDPC code. Raising any share or factor in this
file makes round 2 longer and safer unless its comment says otherwise. `docs/validation.md` checks
them on other links, under "Plans, run through a real LDPC code". They were not checked under an
antenna array.

`waterfall.Waterfall` holds the allowances of its code. `needed_length` applies them where the
performance is computed, and `fading_link` where it is simulated packet by packet.
"""

from typing import NamedTuple, Self

import numpy as np

from paharq_core.numerics.arrays import Floats, Indices, Mask
from paharq_core.radio.modems.modem import REDUNDANCY_EFFICIENCY
from paharq_core.radio.units import NATS_PER_BIT

# The choice of the base graph (TS 38.212, section 7.2.2). Graph 2 serves blocks up to this size at
# any code rate.
_GRAPH_2_ALWAYS_UP_TO_BITS = 292
# It serves code rates up to this one at any size.
_GRAPH_2_ALWAYS_UP_TO_CODE_RATE = 0.25
# And it serves whatever is within both of these limits.
_GRAPH_2_USUAL_MOST_BITS = 3824
_GRAPH_2_USUAL_HIGHEST_CODE_RATE = 0.67

# Allowance 1: repeated bits.
# Where redundancy version 2 starts in the circular buffer, in coded bits for each information bit
# (TS 38.212, table 5.4.2.1-2). On both graphs that is half-way round.
_VERSION_2_START_ON_GRAPH_1 = 33 / 22
_VERSION_2_START_ON_GRAPH_2 = 25 / 10
# This stands for an infinite overlap. Unlike infinity, it can be multiplied by zero.
_ENDLESS_OVERLAP = 1e9
# The share of its information that a repeated bit loses if the receiver already knows it fully.
# For v, this is multiplied by the share of the bit that is known.
_MOST_REPEAT_LOSS = 0.85
# The repeated bits are the last of round 1, which the bit interleaver puts on the weakest bits of
# the QAM symbols. They are known less well than the average x, the more so the higher the order:
# to x^((m/2)^0.8), which is x for QPSK and about x³ for 256QAM. Raising this exponent makes the
# allowance smaller.
_WEAK_BIT_EXPONENT = 0.8
# The modelled waterfall leans to the safe side by about so many of its standard deviations, which
# already covers a small loss. That is taken off, so raising it makes the allowance smaller.
_WATERFALL_MARGIN_IN_SPREADS = 0.6

# Allowance 2: few checks, under fading.
# It starts where round 1 is this full. Raising that makes the allowance smaller.
_FADING_ONSET = 0.7
# Round 2 makes up for this share of the I₁ above the onset, where fading counts in full.
_FADING_SLOPE = 0.11
# From this `unevenness` (see `Allowances.of`) upwards, fading counts in full (V = 1). Raising it
# makes allowances 2 and 3 smaller on a band that is less uneven.
_FULL_FADING_UNEVENNESS = 0.5

# Allowance 3: few checks, in a short block.
# It starts where round 1 is this full. Raising that makes the allowance smaller.
_SHORT_BLOCK_ONSET = 0.55
# Round 2 makes up for this share of the I₁ above the onset, for a short block under fading.
_SHORT_BLOCK_SLOPE = 0.1
# A block of up to so many bits is short. For a longer one, the slope falls in inverse proportion.
_SHORT_BLOCK_BITS = 400
# This share of the slope is there even with no fading.
_SHORT_BLOCK_SHARE_WITHOUT_FADING = 0.5
# If a smaller share of the coded bits than this are parity, the slope grows in inverse proportion.
_SCARCE_PARITY_SHARE = 0.12

# Allowance 4: the shortest blocks.
# On graph 2 above its usual code rates, round 1 stops well short of redundancy version 2, so round
# 2 skips the parity bits in between. D then grows by this share for each unit of c above 0.67.
_GRAPH_2_PENALTY_PER_CODE_RATE = 1.0


class Allowances(NamedTuple):
    """The coefficients of the four allowances, which depend on the code but not on the packet.

    Each field has one value for each scenario (operating point).

    Take a block of 4,000 bits in 16QAM at the code rate ½, so R = 1.39 nats. It takes base graph 1,
    and round 2 begins by repeating the last quarter of round 1. If round 1 brought 1.2 nats and 0.2
    are missing, round 2 must bring 0.234:

    >>> allowances = Allowances.of(
    ...     code_rate=np.array([0.5]),
    ...     order=np.array([4]),
    ...     block_bits=np.array([4000.0]),
    ...     spread_nats=np.array([0.025]),
    ...     unevenness=0.0,
    ... )
    >>> allowances.overlap.tolist()
    [0.25]
    >>> round(allowances.to_bring(missing=np.array([0.2]), first=np.array([1.2])).item(), 3)
    0.234
    """

    order: Indices
    """m: the bits in a QAM symbol."""
    overlap: Floats
    """o, in allowance 1: how much of round 2 repeats bits of round 1 before new bits come, in
    lengths of round 1. It is 0 at a high code rate, and infinite at a very low one."""
    waterfall_margin: Floats
    """0.6·s·R, in allowance 1: the loss to repeated bits, in nats, that the cautious model of the
    waterfall already covers. Only a loss beyond it is added."""
    fading_slope: Floats
    """0.11·V, in allowance 2: the nats that round 2 must add for each nat of I₁ above 0.7·F. It is
    0 on a flat channel."""
    short_block_slope: Floats
    """In allowance 3: the nats that round 2 must add for each nat of I₁ above 0.55·F. It is largest
    for a short block with a high code rate under fading."""
    missing_factor: Floats
    """One plus allowance 4 over D: the nats that round 2 must bring for each nat that is missing.
    It is 1, except for a block of up to 292 bits at a code rate above 0.67."""

    @classmethod
    def of(
        cls,
        code_rate: Floats,
        order: Indices,
        block_bits: Floats,
        spread_nats: Floats,
        unevenness: float,
    ) -> Self:
        """The coefficients of a code. Each array has one value for each scenario.

        Args:
            code_rate: c, between 0 and 1.
            order: m, the bits in a QAM symbol.
            block_bits: k, the information bits in a code block.
            spread_nats: s·R, the standard deviation of a code block's threshold.
            unevenness: The variance of the channel's gain across the band, over its squared mean.
                It is 0 for flat fading, and nears 1 for one antenna on a very wide Rayleigh band.
        """
        is_graph_2 = _takes_graph_2(code_rate, block_bits)
        fading = min(unevenness / _FULL_FADING_UNEVENNESS, 1)
        above_usual_rate = np.maximum(code_rate - _GRAPH_2_USUAL_HIGHEST_CODE_RATE, 0)
        return cls(
            order=order,
            overlap=_overlap(code_rate, is_graph_2),
            waterfall_margin=_WATERFALL_MARGIN_IN_SPREADS * spread_nats,
            fading_slope=np.full(order.size, fading * _FADING_SLOPE),
            short_block_slope=_short_block_slope(code_rate, block_bits, fading),
            missing_factor=1 + _GRAPH_2_PENALTY_PER_CODE_RATE * above_usual_rate * is_graph_2,
        )

    def to_bring(self, missing: Floats, first: Floats) -> Floats:
        """What w·ℓ·I₂ must reach for the packet to be decoded: D and the four allowances, in nats.

        Args:
            missing: D = T − I₁, in nats. Round 1 has failed, so it is positive.
            first: I₁, what round 1 brought, in nats. The two arrays broadcast and have the same
                number of axes, and axis 0 runs over the scenarios.
        """
        by_scenario = (-1, *[1] * (first.ndim - 1))
        code = Allowances._make(field.reshape(by_scenario) for field in self)
        for_repeats = code._for_repeated_bits(missing, first)
        for_checks = code._for_few_checks(first)
        needed: Floats = code.missing_factor * missing + for_repeats + for_checks
        return needed

    def _for_repeated_bits(self, missing: Floats, first: Floats) -> Floats:
        """Allowance 1, in nats. The fields must broadcast against the arrays."""
        full = self.order * NATS_PER_BIT
        known_share = (first / full) ** ((self.order / 2) ** _WEAK_BIT_EXPONENT)
        lost_share = _MOST_REPEAT_LOSS * known_share
        # If all of round 2 is repeats, it must carry D/(1 − v), which is D·v/(1 − v) more than D.
        extra_per_missing = lost_share / (1 - lost_share)
        # But only the overlap can be repeats. On a channel like that of round 1 it would bring
        # w·o·I₁, and the share v of that is the most that can be lost.
        most_lost = REDUNDANCY_EFFICIENCY * self.overlap * first * lost_share
        lost = np.minimum(missing * extra_per_missing, most_lost)
        allowance: Floats = np.maximum(lost - self.waterfall_margin, 0)
        return allowance

    def _for_few_checks(self, first: Floats) -> Floats:
        """Allowances 2 and 3 together, in nats. The fields must broadcast against `first`."""
        full = self.order * NATS_PER_BIT
        allowance: Floats = self.fading_slope * np.maximum(first - _FADING_ONSET * full, 0)
        allowance += self.short_block_slope * np.maximum(first - _SHORT_BLOCK_ONSET * full, 0)
        return allowance


def _takes_graph_2(code_rate: Floats, block_bits: Floats) -> Mask:
    """Whether a block takes LDPC base graph 2 and not 1, by TS 38.212, section 7.2.2."""
    is_tiny = block_bits <= _GRAPH_2_ALWAYS_UP_TO_BITS
    is_low_rate = code_rate <= _GRAPH_2_ALWAYS_UP_TO_CODE_RATE
    is_usual_size = block_bits <= _GRAPH_2_USUAL_MOST_BITS
    is_usual_rate = code_rate <= _GRAPH_2_USUAL_HIGHEST_CODE_RATE
    return is_tiny | is_low_rate | (is_usual_size & is_usual_rate)


def _overlap(code_rate: Floats, is_graph_2: Mask) -> Floats:
    """o: how far round 1 reads past the start of redundancy version 2, in its own lengths."""
    start_per_bit = np.where(is_graph_2, _VERSION_2_START_ON_GRAPH_2, _VERSION_2_START_ON_GRAPH_1)
    # Round 1 has 1/c coded bits for each information bit, so this is in lengths of round 1.
    start = code_rate * start_per_bit
    # The buffer is twice as long as `start`. If round 1 is longer still, no new bit is left.
    has_sent_all = start < 0.5
    return np.where(has_sent_all, _ENDLESS_OVERLAP, np.maximum(1 - start, 0))


def _short_block_slope(code_rate: Floats, block_bits: Floats, fading: float) -> Floats:
    """The factor of (x − 0.55)·F in allowance 3. `fading` is V."""
    by_fading = min(_SHORT_BLOCK_SHARE_WITHOUT_FADING + fading, 1)
    by_size = np.minimum(_SHORT_BLOCK_BITS / block_bits, 1)
    by_parity = np.maximum(_SCARCE_PARITY_SHARE / (1 - code_rate), 1)
    slope: Floats = by_fading * _SHORT_BLOCK_SLOPE * by_size * by_parity
    return slope
