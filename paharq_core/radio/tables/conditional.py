"""The distribution of round 2's information, given round 1's, as a table of quantiles.

I₁ and I₂ are the information that the two HARQ rounds of a packet carry, in nats for each channel
use. After a failed round 1 the sender knows I₁, and chooses how long round 2 shall be. To weigh
that choice, a scheme needs the chance that I₂ falls short of what a given length requires. Every
link hands that over as `Quantiles`: `rayleigh_joint` for flat Rayleigh fading, `tabulated_joint`
for a real channel, and `needed_length` for a code whose decoding threshold is itself random.

The table uses two scales on which it is nearly a straight line, even far into the tails:

- A chance is given by its *normal score* z, at which the standard normal distribution function
  Φ(z) equals it.
- An information is given by its *level*: the natural logarithm of the SNR at which a flat channel
  would carry it, with the same modulation.

A *scenario* is one set of inputs, such as an SNR and a prediction error. Many are worked out at
once, along the first axis of every array.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import NEAR_ZERO, TINY, Floats, Indices, Rows
from paharq_core.numerics.interpolation import MOST_BEND, cells
from paharq_core.radio.modems import modem

SCORE_STEP = 0.5
"""Between the scores of a table. A finer step would interpolate better, but the schemes compare one
plan for each score, so their time grows with the number of scores."""

# A level is taken to lie at most this many cells beyond the table. That keeps the score finite for
# an information that the modulation cannot carry, whose level is infinite.
_FARTHEST_CELLS = 1e12
# The most that a cell's second difference may be, as a share of its rise. Up to this, the corrected
# score still rises at least half as fast as the straight line does.
_MOST_CURVATURE = 1


@dataclass(frozen=True)
class Quantiles:
    """Quantiles of I₂ at evenly spaced normal scores, for some values of I₁ in each scenario.

    Here the log SNR of round 2 is a standard normal, and the code is ideal. One bit needs an SNR of
    one, which is the median, and two bits need an SNR of three:

    >>> levels = np.arange(-3, 3.1, SCORE_STEP).reshape(1, 1, -1)
    >>> second = Quantiles(levels, lowest_score=-3.0, order=np.array([modem.GAUSSIAN]))
    >>> [round(second.failure(np.array([[bits * np.log(2)]])).item(), 3) for bits in (1, 2)]
    [0.5, 0.864]
    """

    levels: Floats
    """By scenario, value of I₁ and score. They rise along the last axis."""
    lowest_score: float
    """The score of the first level. The others follow in steps of `SCORE_STEP`."""
    order: Indices
    """For each scenario, the bits in a QAM symbol, or `modem.GAUSSIAN` for an ideal code."""
    exact_score: Callable[[Floats, Rows], Floats] | None = None
    """If given, it answers for `score`, since the table is only good enough to choose a plan by."""

    most_bend: ClassVar[float] = np.inf
    """A limit on the parabolas that interpolate the levels.

    At the fraction t of a cell, a parabola departs from the straight line by b·t·(1 − t) times the
    cell's rise. This is the largest |b|.
    """

    def quantiles(self) -> Self:
        """The table itself, so that it can serve as a `joint.Conditional`."""
        return self

    def information(self, levels: Floats, rows: Rows = slice(None)) -> Floats:
        """The nats at `levels`, whose first axis is that of the scenarios, or of their `rows`."""
        return modem.information(self._orders(levels.ndim)[rows], levels)

    def information_and_slope(self, levels: Floats) -> tuple[Floats, Floats]:
        """`information`, and its derivative by the level, as two new arrays."""
        return modem.information_and_slope(self._orders(levels.ndim), levels)

    def level_for(self, information: Floats, rows: Rows) -> Floats:
        """The inverse of `information`. It is infinite for more than the modulation can carry."""
        return modem.log_snr_for(self.order[rows], information)

    def _orders(self, dimensions: int) -> Indices:
        """`order`, shaped to broadcast along the first axis of an array of so many dimensions."""
        return self.order.reshape(-1, *[1] * (dimensions - 1))

    def failure(self, needed: Floats) -> Floats:
        """The chance that I₂ is below `needed` nats. Both are by scenario and value of I₁."""
        chance: Floats = special.ndtr(self.score(needed[..., None])[..., 0])
        return chance

    def score(self, needed: Floats, rows: Rows = slice(None)) -> Floats:
        """The normal score of the chance that I₂ is below `needed` nats.

        `needed` is by scenario (only those of `rows`) and value of I₁, and has a last axis for as
        many thresholds as are wanted. The result has its shape.

        The table is read backwards, from a level to its score. A straight line between two
        quantiles could be off by as much as 0.1 dB, so a parabola corrects it. If the levels have
        the second difference c times the cell's rise, a level at the fraction s of that rise lies
        at about s + s·(1 − s)·c/2 of the step in score. The two end cells stay straight, and go on
        beyond the table.
        """
        if self.exact_score is not None:
            return self.exact_score(needed, rows)
        levels = self.levels[rows]
        last = levels.shape[-1] - 1
        needed_level = self.level_for(needed, rows)
        cell, start = cells(levels, needed_level)
        left = levels.take(start + cell)
        right = levels.take(start + cell + 1)
        rise = np.maximum(right - left, NEAR_ZERO)
        fraction = np.clip((needed_level - left) / rise, -_FARTHEST_CELLS, _FARTHEST_CELLS)

        # The curvature c is the mean of the second differences at the cell's two ends.
        before = levels.take(start + np.maximum(cell - 1, 0))
        after = levels.take(start + np.minimum(cell + 2, last))
        limit = min(2 * self.most_bend, _MOST_CURVATURE)
        curvature = np.clip(((after - right) - (left - before)) / (2 * rise), -limit, limit)
        is_inner = (cell > 0) & (cell < last - 1)
        fraction += is_inner * fraction * (1 - fraction) * curvature / 2
        score: Floats = self.lowest_score + SCORE_STEP * (cell + fraction)
        return score


class LogQuantiles(Quantiles):
    """Quantiles whose level is the logarithm of the information itself.

    `needed_length` folds the randomness of a real code's threshold into an equivalent I₂. No
    modulation bounds that, so there may be no flat SNR that would carry it.
    """

    # These quantiles have a corner, where deep fades take over from the code's threshold as the
    # cause of a failure. A parabola would overshoot beside it.
    most_bend = MOST_BEND

    def information(self, levels: Floats, rows: Rows = slice(None)) -> Floats:
        return np.exp(levels)

    def information_and_slope(self, levels: Floats) -> tuple[Floats, Floats]:
        information = np.exp(levels)
        return information, information.copy()

    def level_for(self, information: Floats, rows: Rows) -> Floats:
        return np.log(np.maximum(information, TINY))
