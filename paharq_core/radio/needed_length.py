"""How long round 2 must be under a waterfall: (T − I₁)/(w·I₂), where both T and I₂ are random.

It is offered as an equivalent I₂ for a sharp threshold, so that every rule serves unchanged.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import TINY, Floats, Indices, Rows
from paharq_core.numerics.interpolation import curved, places
from paharq_core.radio.conditional import SCORE_STEP, LogQuantiles, Quantiles
from paharq_core.radio.nacks import Nack
from paharq_core.radio.waterfall import Waterfall

_LEAST_INFORMATION, _RAREST_NACK = 1e-30, 1e-150
_WIDEST_LEVEL = 80.0
_RESOLVED_SCORE, _FARTHEST_SCORE = 7.0, 30.0


class _Lattice(NamedTuple):
    """Where the needed length is sampled, over the score u of T and the score y of a fade in I₂.

    The length rises with both. So on each line of constant u − y it passes any value once, and the
    place where it does moves no faster than the line. The chance of a longer length is therefore
    a smooth sum over the lines, whether the fading or the waterfall is the wider.
    """

    scores: Floats
    """Those at which each of the two is sampled."""
    by_threshold: Indices
    by_fade: Indices
    """By line and point, the places in `scores`."""
    line_weights: Floats
    along: Floats
    """(u + y)/√2 of each point of a line, which is a normal score again."""
    tried: Indices
    """The points of the middle line whose lengths have their chances worked out."""

    @classmethod
    def of(cls, step: float, line_steps: int, lines: int, tried: Floats) -> Self:
        middle = np.arange(round(-3 / step), round(6.75 / step) + 1)
        shifts = (np.arange(lines) - lines // 2)[:, None] * line_steps
        lowest, highest = middle[0] - shifts.max(), middle[-1] + shifts.max()
        weights = np.exp(-((step * shifts) ** 2))
        return cls(
            step * np.arange(lowest, highest + 1),
            middle + shifts - lowest,
            middle - shifts - lowest,
            weights / weights.sum(),
            np.sqrt(2) * step * middle,
            np.searchsorted(step * middle, tried),
        )


_FINE = _Lattice.of(SCORE_STEP / 2, 3, 11, np.r_[-2.5, np.arange(-1.25, 4, 0.75), 5, 6.25])
_COARSE = _Lattice.of(SCORE_STEP, 2, 7, np.array([-2, -1, 0, 1, 2, 3, 4.5, 6]))


@dataclass(frozen=True)
class NeededLength:
    lines: Floats
    """By scenario, value of I₁, line and point: minus the logarithm of the equivalent I₂."""
    lattice: _Lattice
    second: Quantiles

    @classmethod
    def of(
        cls, waterfall: Waterfall, nack: Nack, second: Quantiles, combines: bool, is_fine: bool
    ) -> tuple[Nack, Self]:
        """With the NACKs at their median threshold. A repeat has a threshold of its own."""
        lattice, first = _FINE if is_fine else _COARSE, nack.information
        failed = (
            np.maximum(waterfall.failure(first), _RAREST_NACK) if combines else np.ones_like(first)
        )
        thresholds = waterfall.exceeded_with(failed[..., None] * special.ndtr(-lattice.scores))
        missing = np.maximum(thresholds - first[..., None] * combines, _LEAST_INFORMATION)
        if combines:
            missing = waterfall.allowances.to_bring(missing, first[..., None])
        nack = nack._replace(threshold=first + missing[..., np.searchsorted(lattice.scores, 0)])
        unit = nack.shortfall[..., None] * (nack.efficiency if combines else 1)
        log_missing = np.maximum.accumulate(np.log(missing) - np.log(unit), axis=-1)
        carried = second.information(_levels_at(second, -lattice.scores))
        log_carried = np.minimum.accumulate(
            np.log(np.maximum(carried, _LEAST_INFORMATION)), axis=-1
        )
        lines = log_missing.take(lattice.by_threshold, axis=-1)
        lines -= log_carried.take(lattice.by_fade, axis=-1)
        return nack, cls(lines, lattice, second)

    def failure(self, needed: Floats) -> Floats:
        chance: Floats = special.ndtr(self.score(needed[..., None])[..., 0])
        return chance

    def score(self, needed: Floats, rows: Rows = slice(None)) -> Floats:
        """As that of `Quantiles`."""
        return self._score(self.lines[rows], -np.log(np.maximum(needed, TINY)))

    def _score(self, lines: Floats, log_length: Floats) -> Floats:
        along = self.lattice.along
        cell, share = places(lines, log_length[..., None, :])
        failure = -along[0] - (along[1] - along[0]) * (cell + share)
        chance = (special.ndtr(failure) * self.lattice.line_weights).sum(axis=-2)
        score: Floats = special.ndtri(chance)
        # Where the chance rounds to nothing or to one, the middle line says how far off it is.
        by_middle = np.clip(np.abs(failure[..., lines.shape[-2] // 2, :]), _RESOLVED_SCORE, 1e9)
        is_resolved = (score > -_FARTHEST_SCORE) & (score < _RESOLVED_SCORE)
        score[~is_resolved] = np.copysign(by_middle, score)[~is_resolved]
        return score

    def quantiles(self) -> LogQuantiles:
        lowest, count = self.second.lowest_score, self.second.levels.shape[-1]
        tried = self.lines[..., self.lines.shape[-2] // 2, self.lattice.tried[::-1]]
        scores = lowest + SCORE_STEP * np.arange(count, dtype=np.float64)
        levels = curved(self._score(self.lines, tried), -tried, scores)
        levels = np.maximum.accumulate(np.clip(levels, -_WIDEST_LEVEL, _WIDEST_LEVEL), axis=-1)
        exact = self.score if self.lattice is _FINE else None
        return LogQuantiles(levels, lowest, self.second.order, exact)


def _levels_at(second: Quantiles, scores: Floats) -> Floats:
    """A cubic between the table's scores, and a line beyond them."""
    levels, last = second.levels, second.levels.shape[-1] - 1
    position = (scores - second.lowest_score) / SCORE_STEP
    cell = np.clip(np.floor(position), 0, last - 1).astype(np.intp)
    share, left, right = position - cell, levels[..., cell], levels[..., cell + 1]
    found: Floats = left + share * (right - left)
    if (sag := ((cell > 0) & (cell < last - 1)) * share * (1 - share) / 4).any():
        before, after = (
            levels[..., np.maximum(cell - 1, 0)],
            levels[..., np.minimum(cell + 2, last)],
        )
        found -= sag * ((after - right) - (left - before))
    return found
