"""The packets that fail round 1, in bins of that round's information.

Round 1 is sent at the rate R and has the mutual information I₁, both in nats per channel use. If it
fails, the receiver answers with a NACK. With only a few bits of feedback it cannot report I₁, but
only one of a few words, each of which asks for one length of round 2. That length is a step
function of I₁ whose steps are yet to be chosen, so the smooth quadrature of `nacks` does not serve.
Here I₁ is cut into narrow bins instead, and `stepped_rule` gives each bin a word. `plans` and
`tabulated_rule` use the same edges for the rows of their tables.

The bins are narrow where it matters, and there are three kinds (`BinCounts`): for the deep fades,
for the common first rounds, and for those near R. A code either has a sharp threshold and fails if
I₁ < R, or it has a *waterfall*: a random threshold around R (`waterfall`).

The *score* u of round 1 is its place on the standard normal scale: Φ(u) is the chance of a lower
I₁. The *flat SNR* of I₁ is the SNR at which a channel with no fading would carry it, and `log_snr`
is its natural logarithm. `joint.Joint` converts between them. Arrays have one row for each scenario
(operating point), and a *column* has one value in each row.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import TINY, Floats
from paharq_core.numerics.interpolation import mean_normal_chance, places
from paharq_core.radio.modems import modem
from paharq_core.radio.retransmission.nacks import normal_chances
from paharq_core.radio.retransmission.waterfall import HIGHEST_SCORE as HIGHEST_THRESHOLD_SCORE
from paharq_core.radio.retransmission.waterfall import Waterfall
from paharq_core.radio.two_rounds.joint import Joint

# Between these two scores lie 98 % of the first rounds, so the bins there decide what a rule
# delivers. A wider range would make each of them coarser.
_LOWEST_COMMON_SCORE = -2.2
_HIGHEST_COMMON_SCORE = 2.6
# The edges end here at the latest. The last bin takes in the chance of 2e-8 that lies above.
_HIGHEST_SCORE = 5.5
# Where NACKs are rare, the common bins move down so as to span this many scores below the highest
# NACK. Nearly all NACKs lie within that distance.
_LEAST_COMMON_SPAN = 1.5
# The bins for deep fades span at least this many scores, however loose the outage limit is.
_LEAST_RARE_SPAN = 1
# One in so many of the common bins goes to the scores above the common ones. They hold under 0.5 %
# of the packets, and only a rate that nearly always fails has NACKs there.
_COMMON_BINS_PER_HIGH_BIN = 8
# All bins together span at least this in log SNR, which is 0.2 dB. It is for a link on which a NACK
# is rarer than any table resolves, where all edges would otherwise coincide.
_LEAST_LOG_SNR_SPAN = 0.05

# Below a sharp threshold, the bins near the rate start this many common bins below the highest
# common edge. More would smooth the change of width, and make each of them coarser.
_COMMON_BINS_REFINED = 4
# They take at least one of so many parts of the whole span, even if those bins have no width.
_NEAR_RATE_PARTS_OF_SPAN = 100
# The last of them has this share of their span. A smaller one resolves shorter second rounds, and
# makes each bin a larger multiple of the next.
_LAST_BIN_SHARE = 0.005

# Across a waterfall, the edges are evenly spaced in the score of the threshold. They start where
# 98.6 % of the packets fail, since below that the waterfall hardly changes the chance of a NACK.
_FIRST_THRESHOLD_SCORE = -2.2
# They always reach beyond this score, where 0.13 % fail.
_LAST_THRESHOLD_SCORE = 3
# They go one score farther for so many bins, so more bins buy both finer steps and a longer tail.
_BINS_PER_FURTHER_SCORE = 8

# The lowest bin is not resolved, so its chance is held to this share of the outage limit.
_RAREST_SHARE_OF_LIMIT = 1e-3
# It is also held to this, which is 0.3 % of the least outage that a real link resolves, 1e-6.
_RAREST_CHANCE = 3e-9

# `mean_normal_chance` allows for a tilt only to first order, so the steep tilts in the tail of a
# waterfall are cut to this.
_STEEPEST_TILT = 2
# This stands for the infinite score of a chance of 0 or 1. No other chance has a score beyond it.
_FARTHEST_SCORE = 40


class BinCounts(NamedTuple):
    """How many bins there are of each kind. Their sum is the number of bins."""

    rare: int
    """For the deep fades, which decide the outage."""
    common: int
    """For the bulk of the first rounds, which decides the rate."""
    near_rate: int
    """Across the waterfall, or just below a sharp threshold."""


# These are for tables with one value in each bin. They can afford more bins than `stepped_rule`,
# which tries many lengths for each.
DENSE = BinCounts(rare=120, common=160, near_rate=40)


class Bins(NamedTuple):
    """The NACKs of each scenario, in rising bins of I₁.

    The lowest bin has no width, and stands for all that lies below it.
    """

    log_snr: Floats
    """The logarithm of the flat SNR of I₁, by scenario and edge. Edges outnumber bins by one."""
    weight: Floats
    """The chance that I₁ lies in the bin and round 1 fails, by scenario and bin."""
    tilt: Floats
    """By how much the logarithm of that chance's density rises across each bin. It tells towards
    which edge the bin's NACKs lean, for a mean over the bin (`mean_normal_chance`)."""
    success: Floats
    """The chance of no NACK, with one value for each scenario."""

    @classmethod
    def of(
        cls,
        joint: Joint,
        rate: Floats,
        waterfall: Waterfall | None,
        rarest: Floats,
        counts: BinCounts,
    ) -> Self:
        """Lay out the bins, and weigh them.

        Args:
            joint: The distribution of I₁.
            rate: R, as a column.
            waterfall: The code's random threshold, or None for a sharp one at R.
            rarest: For each scenario, the most chance that the lowest bin may have, as far as
                `joint` resolves it.
            counts: How many bins there are.

        On a Rayleigh path at 20 dB, the bins hold the 41 % of packets that fail at R = 4:

        >>> from paharq_core.radio.two_rounds.rayleigh_joint import RayleighJoint
        >>> joint = RayleighJoint.of(snr=np.array([100.0]), sigma=np.array([0.1]))
        >>> bins = Bins.of(joint, np.array([[4.0]]), None, np.array([1e-6]), BinCounts(6, 14, 5))
        >>> bins.weight.shape, round(bins.weight.sum().item(), 3), f"{bins.weight[0, 0]:.0e}"
        ((1, 25), 0.415, '1e-06')
        """
        log_snr = edges(joint, rate, waterfall, rarest, counts)
        highest = _highest_failing(rate, waterfall)
        information = modem.information(joint.order[:, None], log_snr)
        all_scores = joint.first_round(np.concatenate([information, highest], axis=1)).score
        highest_score = all_scores[:, -1:]
        # Rounding must not make the scores fall, which would give a bin a negative chance.
        scores = np.maximum.accumulate(all_scores[:, :-1], axis=1)
        # The logarithm of the normal density is −u²/2, up to a constant.
        tilt = -np.diff(np.clip(scores, *joint.score_range) ** 2) / 2

        # The outer bins take in what lies beyond them.
        scores[:, 0] = -np.inf
        scores[:, -1:] = np.maximum(highest_score, scores[:, -1:])
        chance = normal_chances(scores)
        chance_above = special.ndtr(-scores[:, -1])
        if waterfall is None:
            return cls(log_snr, chance, tilt, chance_above)

        # Under a waterfall only a part of each bin fails, and that part falls across the bin.
        failure_score = waterfall.failure_score(information)
        weight = chance * mean_normal_chance(failure_score, tilt)
        tilt += np.diff(special.log_ndtr(failure_score))
        tilt = np.clip(tilt, -_STEEPEST_TILT, _STEEPEST_TILT)
        success = np.minimum((chance - weight).sum(axis=1) + chance_above, 1)
        return cls(log_snr, weight + TINY, tilt, success)

    def reaching(self, score: Floats) -> Floats:
        """The log SNR of round 1 below which the NACKs have the chance Φ(`score`), of all packets.

        It is interpolated between the edges, and stays within them. `score` has a row for each
        scenario.
        """
        chance_below = np.minimum(np.cumsum(self.weight, axis=1), 1)
        scores = np.clip(special.ndtri(chance_below), -_FARTHEST_SCORE, _FARTHEST_SCORE)
        cell, share = places(scores, score)
        # The sum up to bin i is the chance below its upper edge, which is edge i + 1.
        left = np.take_along_axis(self.log_snr, cell + 1, axis=1)
        right = np.take_along_axis(self.log_snr, cell + 2, axis=1)
        log_snr: Floats = left + np.clip(share, 0, 1) * (right - left)
        return log_snr


def rarest_for(max_outage: Floats) -> Floats:
    """A chance for the lowest bin that is too small to count under this outage limit."""
    return np.minimum(_RAREST_SHARE_OF_LIMIT * max_outage, _RAREST_CHANCE)


def _highest_failing(rate: Floats, waterfall: Waterfall | None) -> Floats:
    """The highest I₁ at which a NACK still counts, as a column."""
    if waterfall is None:
        return rate
    return waterfall.at_scores(np.array([HIGHEST_THRESHOLD_SCORE]))


def edges(
    joint: Joint, rate: Floats, waterfall: Waterfall | None, rarest: Floats, counts: BinCounts
) -> Floats:
    """The edges of the bins as rising log SNRs, by scenario. The arguments are those of `Bins.of`.

    Two sets are merged: one that is even in the score of round 1, and one that is dense near the
    rate. The first edge comes twice, for the lowest bin, and others may coincide too. The two ends
    do not depend on `counts`.
    """
    highest = _highest_failing(rate, waterfall)
    high_bins = counts.common // _COMMON_BINS_PER_HIGH_BIN
    by_score = joint.first_log_snr(_edge_scores(joint, highest, rarest, counts, high_bins))
    last = np.minimum(modem.log_snr_for(joint.order, highest), by_score[:, -1:])
    first = np.minimum(by_score[:, :1], last - _LEAST_LOG_SNR_SPAN)
    if waterfall is None:
        # What is missing falls to zero at the last edge, and so does the length that round 2
        # needs. The bins shrink with it, in a geometric series.
        highest_common = -1 - high_bins
        refined_from = by_score[:, [highest_common - _COMMON_BINS_REFINED]]
        span = np.maximum(last - refined_from, (last - first) / _NEAR_RATE_PARTS_OF_SPAN)
        near_rate = last - span * np.geomspace(1, _LAST_BIN_SHARE, counts.near_rate)
    else:
        last_score = _LAST_THRESHOLD_SCORE + counts.near_rate / _BINS_PER_FURTHER_SCORE
        threshold_scores = np.linspace(_FIRST_THRESHOLD_SCORE, last_score, counts.near_rate)
        near_rate = modem.log_snr_for(joint.order, waterfall.at_scores(threshold_scores))
    merged = np.concatenate([first, first, by_score[:, 1:-1], near_rate, last], axis=1)
    return np.sort(np.clip(merged, first, last))


def _edge_scores(
    joint: Joint, highest: Floats, rarest: Floats, counts: BinCounts, high_bins: int
) -> Floats:
    """Rising scores of round 1 in three even stretches: the rare, the common and the high ones.

    They go from the chance `rarest` up to I₁ = `highest`. The high stretch takes `high_bins` of the
    common bins, and has no width if the NACKs end below it.
    """
    bottom = joint.score_range[0]
    top = np.clip(joint.first_round(highest).score, bottom, _HIGHEST_SCORE)
    common_start = np.minimum(top - _LEAST_COMMON_SPAN, _LOWEST_COMMON_SCORE)
    common_end = np.minimum(top, _HIGHEST_COMMON_SCORE)
    # Cutting `rarest` at the median makes sure that it has a score, however large it is.
    rarest_score = special.ndtri(np.minimum(rarest, 0.5))[:, None]
    start = np.minimum(rarest_score, common_start - _LEAST_RARE_SPAN)

    rare = start + (common_start - start) * np.arange(counts.rare) / counts.rare
    common_places = np.linspace(0, 1, counts.common - high_bins)
    common = common_start + (common_end - common_start) * common_places
    high = common_end + (top - common_end) * np.arange(1, high_bins + 1) / high_bins
    scores: Floats = np.maximum(np.concatenate([rare, common, high], axis=1), bottom)
    return scores
