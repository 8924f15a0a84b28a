"""The packets that fail round 1, in bins of I₁. A rule with few words has one word for each."""

from typing import NamedTuple, Self

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import TINY, Floats
from paharq_core.numerics.interpolation import mean_normal_chance, places
from paharq_core.radio import modem
from paharq_core.radio.joint import Joint
from paharq_core.radio.nacks import normal_chances
from paharq_core.radio.waterfall import HIGHEST_SCORE, Waterfall

_COMMON_SCORES = (-2.2, 2.6)  # between them, the bins decide what a rule delivers
_HIGHEST_SCORE = 5.5
_LAST_SHARE = 0.005
_LEAST_SPAN = 0.05  # in log SNR, for a link on which a NACK is rarer than any table resolves


class BinCounts(NamedTuple):
    rare: int
    """For the deep fades, which decide the outage."""
    common: int
    near_rate: int
    """Across the waterfall, or just below a sharp threshold."""


DENSE = BinCounts(120, 160, 40)


class Bins(NamedTuple):
    """By scenario. The lowest bin has no width, and stands for all that lies below it."""

    log_snr: Floats
    """The flat SNR of I₁ at each edge."""
    weight: Floats
    """The chance of a NACK in each bin."""
    tilt: Floats
    """By how much the logarithm of that chance's density rises across each bin."""
    success: Floats
    """The chance of no NACK."""

    @classmethod
    def of(
        cls,
        joint: Joint,
        rate: Floats,
        waterfall: Waterfall | None,
        rarest: Floats,
        counts: BinCounts,
    ) -> Self:
        """`rate` is a column. The lowest bin has no more than the chance `rarest`."""
        log_snr, highest = edges(joint, rate, waterfall, rarest, counts), _highest(rate, waterfall)
        information = modem.information(joint.order[:, None], log_snr)
        scores = joint.first_round(np.concatenate([information, highest], axis=1)).score
        scores, end = np.maximum.accumulate(scores[:, :-1], axis=1), scores[:, -1:]
        tilt = -np.diff(np.clip(scores, *joint.score_range) ** 2) / 2
        # The outer bins take in what lies beyond them.
        scores[:, 0], scores[:, -1:] = -np.inf, np.maximum(end, scores[:, -1:])
        chance, above = normal_chances(scores), special.ndtr(-scores[:, -1])
        if waterfall is None:
            return cls(log_snr, chance, tilt, above)
        failure = waterfall.failure_score(information)
        weight = chance * mean_normal_chance(failure, tilt)
        tilt += np.diff(special.log_ndtr(failure))
        success = np.minimum((chance - weight).sum(axis=1) + above, 1)
        return cls(log_snr, weight + TINY, np.clip(tilt, -2, 2), success)

    def reaching(self, score: Floats) -> Floats:
        """The flat log SNR below which the NACKs have the chance Φ(`score`)."""
        scores = np.clip(special.ndtri(np.minimum(np.cumsum(self.weight, axis=1), 1)), -40, 40)
        cell, share = places(scores, score)
        left, right = (np.take_along_axis(self.log_snr, cell + step, axis=1) for step in (1, 2))
        log_snr: Floats = left + np.clip(share, 0, 1) * (right - left)
        return log_snr


def rarest_for(max_outage: Floats) -> Floats:
    """A chance too small to count, beside the limit and beside an outage of 1e-6."""
    return np.minimum(1e-3 * max_outage, 3e-9)


def _highest(rate: Floats, waterfall: Waterfall | None) -> Floats:
    return rate if waterfall is None else waterfall.at_scores(np.array([HIGHEST_SCORE]))


def edges(
    joint: Joint, rate: Floats, waterfall: Waterfall | None, rarest: Floats, counts: BinCounts
) -> Floats:
    """Those of `Bins.of`. The ends do not depend on `counts`."""
    bottom, highest = joint.score_range[0], _highest(rate, waterfall)
    top = np.clip(joint.first_round(highest).score, bottom, _HIGHEST_SCORE)
    middle = np.minimum(top - 1.5, _COMMON_SCORES[0])
    start = np.minimum(special.ndtri(np.minimum(rarest, 0.5))[:, None], middle - 1)
    upper = np.minimum(top, _COMMON_SCORES[1])
    few = counts.common // 8
    spread = [
        start + (middle - start) * np.arange(counts.rare) / counts.rare,
        middle + (upper - middle) * np.linspace(0, 1, counts.common - few),
        upper + (top - upper) * np.arange(1, few + 1) / few,
    ]
    log_snr = joint.first_log_snr(np.maximum(np.concatenate(spread, axis=1), bottom))
    end = np.minimum(modem.log_snr_for(joint.order, highest), log_snr[:, -1:])
    first = np.minimum(log_snr[:, :1], end - _LEAST_SPAN)
    if waterfall is None:
        # What is missing falls to zero at the top, so there the bins shrink with it.
        last = np.maximum(end - log_snr[:, -5 - few : -4 - few], (end - first) / 100)
        near_top = end - last * np.geomspace(1, _LAST_SHARE, counts.near_rate)
    else:
        scores = np.linspace(-2.2, 3 + counts.near_rate / 8, counts.near_rate)
        near_top = modem.log_snr_for(joint.order, waterfall.at_scores(scores))
    parts = [first, first, log_snr[:, 1:-1], near_top, end]
    return np.sort(np.clip(np.concatenate(parts, axis=1), first, end))
