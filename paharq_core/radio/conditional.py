"""Round 2's information, given round 1's, as a table of quantiles on normal scores."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import NEAR_ZERO, TINY, Floats, Indices, Rows
from paharq_core.numerics.interpolation import MOST_BEND, cells
from paharq_core.radio import modem

SCORE_STEP = 0.5
_FARTHEST_CELLS = 1e12  # beyond the table; it keeps a score finite


@dataclass(frozen=True)
class Quantiles:
    """Each quantile is kept as its level: the logarithm of the flat SNR that would carry it."""

    levels: Floats
    """By scenario, value of I₁ and score."""
    lowest_score: float
    order: Indices
    exact_score: Callable[[Floats, Rows], Floats] | None = None
    """In place of `score`, where the table is only good enough to choose a plan by."""

    most_bend: ClassVar[float] = np.inf
    """Of a parabola within a cell, as a share of the cell's rise."""

    def quantiles(self) -> Self:
        return self

    def information(self, levels: Floats, rows: Rows = slice(None)) -> Floats:
        """Of levels whose first axis is that of the scenarios, or of their `rows`."""
        return modem.information(self._orders(levels.ndim)[rows], levels)

    def information_and_slope(self, levels: Floats) -> tuple[Floats, Floats]:
        return modem.information_and_slope(self._orders(levels.ndim), levels)

    def level_for(self, information: Floats, rows: Rows) -> Floats:
        return modem.log_snr_for(self.order[rows], information)

    def _orders(self, dimensions: int) -> Indices:
        return self.order.reshape(-1, *[1] * (dimensions - 1))

    def failure(self, needed: Floats) -> Floats:
        chance: Floats = special.ndtr(self.score(needed[..., None])[..., 0])
        return chance

    def score(self, needed: Floats, rows: Rows = slice(None)) -> Floats:
        """Φ of it is the chance that I₂ is below `needed`, which has an axis more than I₁."""
        if self.exact_score is not None:
            return self.exact_score(needed, rows)
        levels, level = self.levels[rows], self.level_for(needed, rows)
        cell, start = cells(levels, level)
        last = levels.shape[-1] - 1
        left, right = levels.take(start + cell), levels.take(start + cell + 1)
        width = np.maximum(right - left, NEAR_ZERO)
        share = np.clip((level - left) / width, -_FARTHEST_CELLS, _FARTHEST_CELLS)
        # The quantiles bend, by as much as 0.1 dB within a cell.
        before = levels.take(start + np.maximum(cell - 1, 0))
        after = levels.take(start + np.minimum(cell + 2, last))
        most = min(2 * self.most_bend, 1)
        bend = np.clip(((after - right) - (left - before)) / (2 * width), -most, most)
        inner = (cell > 0) & (cell < last - 1)
        share += inner * share * (1 - share) * bend / 2
        score: Floats = self.lowest_score + SCORE_STEP * (cell + share)
        return score


class LogQuantiles(Quantiles):
    """Here a level is the logarithm of the information itself, which no modulation bounds."""

    most_bend = MOST_BEND  # there is a corner where deep fades take over from the waterfall

    def information(self, levels: Floats, rows: Rows = slice(None)) -> Floats:
        return np.exp(levels)

    def information_and_slope(self, levels: Floats) -> tuple[Floats, Floats]:
        return (information := np.exp(levels)), information.copy()

    def level_for(self, information: Floats, rows: Rows) -> Floats:
        return np.log(np.maximum(information, TINY))
