"""How long round 2 must be when both the code's threshold and the channel are random.

A real code decodes a packet once its mutual information reaches a random threshold T (`waterfall`).
Round 1 brought I₁ and failed, so T is above I₁. Round 2 is ℓ times as long as round 1 and has the
information I₂, of which the decoder can use the share w (`nack.efficiency`). All information is in
nats per channel use. The packet is decoded if ℓ is at least

    the needed length = D/(w·I₂).

D is the missing T − I₁, plus what a real code wastes on such things as repeated bits
(`allowances`). If round 2 is a repeat that is decoded alone, the needed length is T/I₂ instead.
Given I₁ and the NACK, that is a ratio of two independent random quantities, D and I₂.

**An equivalent I₂.** A *rule* picks ℓ after a NACK. The rules are written for a sharp threshold,
where only I₂ is random. So D is fixed at its median, and its randomness is moved into

    the equivalent I₂ = I₂·(the median of D)/D,

which needs the same length. `NeededLength` offers its distribution as a `joint.Conditional`, and
`joint_curves` hands that to every rule, which serves unchanged.

**Its distribution.** The *score* of a random value is Φ⁻¹ of the chance of a lower one, so it is
standard normal. Let u be the score of T, given the NACK. Let y be the score of a fade, which is
minus that of I₂. The needed length rises with both. An integral over u alone would meet a step
wherever the fading is slight beside the waterfall, and one over y wherever the waterfall is. So the
plane is turned by 45°, to the independent standard normal scores

    along = (u + y)/√2    and    across = (u − y)/√2.

On each *line* of constant u − y the needed length rises, so it passes a given length once, at some
place `along`. The chance of a longer one on that line is Φ(−along). From one line to the next, that
place moves no farther than the line does. The whole chance is therefore a smooth sum over a few
lines, whichever of the fading and the waterfall is the wider: 11 for an answer, and 7 in a search.

Arrays have one row for each scenario (operating point). A *level* is the logarithmic form in which
`conditional.Quantiles` keeps a quantile of I₂.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import TINY, Floats, Indices, Rows
from paharq_core.numerics.interpolation import curved, places
from paharq_core.radio.retransmission.nacks import Nack
from paharq_core.radio.retransmission.waterfall import Waterfall
from paharq_core.radio.tables.conditional import SCORE_STEP, LogQuantiles, Quantiles

# A floor in nats for what is missing and for I₂, so that both have a logarithm.
_LEAST_INFORMATION = 1e-30
# A floor for the chance of a NACK at one I₁. It can still be multiplied by the chance of the
# highest score that is sampled, 4e-26, with no underflow.
_RAREST_NACK = 1e-150
# The logarithm of an equivalent I₂ is held within ± this. That is far beyond any that matters, and
# keeps an extrapolated quantile and its square from overflowing.
_WIDEST_LEVEL = 80.0

# The sum over the lines is trusted between these two scores. The lower one is safely short of −38,
# where it underflows. At the upper one it is within 1e-12 of one, and has few digits left.
_LOWEST_RESOLVED_SCORE = -30.0
_HIGHEST_RESOLVED_SCORE = 7.0
# No score is given beyond ± this, however far a length lies outside the sampled ones.
_FARTHEST_SCORE = 1e9

# The ends of each line, as (u + y)/2. The chance of a place beyond the first is 1e-5, and beyond
# the second about 1e-21. The lines reach farther that way, since rare losses decide the outage.
_LINE_START = -3
_LINE_END = 6.75


class _Lattice(NamedTuple):
    """The points (u, y) at which the needed length is sampled, in lines of constant u − y.

    Every u and y lies on one even grid of scores. So T and I₂ are each worked out only on that
    grid, and the many points of the lattice look them up.
    """

    scores: Floats
    """The grid of scores."""
    by_threshold: Indices
    """By line and point, the place of u in `scores`."""
    by_fade: Indices
    """By line and point, the place of y in `scores`."""
    line_weights: Floats
    """The chance that each line stands for, as a column."""
    along: Floats
    """(u + y)/√2 at each point of a line. It is evenly spaced, and the same for all lines."""
    knots: Indices
    """The points of the middle line between whose lengths the quantiles are interpolated."""

    @classmethod
    def of(cls, step: float, line_steps: int, lines: int, knot_scores: Floats) -> Self:
        """Lay out the lines.

        Args:
            step: The spacing of the grid. From one point of a line to the next, u and y both rise
                by this.
            line_steps: From one line to the next, u rises and y falls by so many steps.
            lines: The number of lines. It is odd, so that the middle one has u = y.
            knot_scores: The values of u at the knots.
        """
        # These four count steps of the grid.
        middle = np.arange(round(_LINE_START / step), round(_LINE_END / step) + 1)
        shifts = (np.arange(lines) - lines // 2)[:, None] * line_steps
        lowest = middle[0] - shifts.max()
        highest = middle[-1] + shifts.max()
        # A line lies at across = √2·step·shift, where the normal density is exp(−across²/2).
        density = np.exp(-((step * shifts) ** 2))
        return cls(
            scores=step * np.arange(lowest, highest + 1),
            by_threshold=middle + shifts - lowest,
            by_fade=middle - shifts - lowest,
            line_weights=density / density.sum(),
            along=np.sqrt(2) * step * middle,
            knots=np.searchsorted(step * middle, knot_scores),
        )


# The work grows with the points and the lines, and the error falls. Each knot costs one sum over
# the lines. This lattice is for an answer: its lines are 1.06 apart, and reach across = ±5.3.
_FINE = _Lattice.of(
    step=SCORE_STEP / 2,
    line_steps=3,
    lines=11,
    knot_scores=np.r_[-2.5, np.arange(-1.25, 4, 0.75), 5, 6.25],
)
# This one has a third of the points, for a search. Its lines are 1.41 apart, and reach ±4.2.
_COARSE = _Lattice.of(
    step=SCORE_STEP,
    line_steps=2,
    lines=7,
    knot_scores=np.array([-2, -1, 0, 1, 2, 3, 4.5, 6]),
)


@dataclass(frozen=True)
class NeededLength:
    """The distribution of the equivalent I₂, by scenario and value of I₁.

    Take 4,000 bits in 16QAM at the code rate ½, a failed round 1 with I₁ = R, and a round 2 that is
    sure to have I₂ = 1. Only the threshold is then random. The length that covers the median
    shortfall fails half of the time, and three times that length seldom does:

    >>> rate = np.array([2 * np.log(2)])
    >>> order = np.array([4])  # The bits in a symbol.
    >>> waterfall = Waterfall.of(rate, order, payload_bits=np.array([4000.0]), unevenness=0.0)
    >>> first = rate[:, None]
    >>> nack = Nack.of(first, rate[:, None], min_rate=rate[:, None] / 2, efficiency=0.9)
    >>> log_second = np.zeros((1, 1, 14))  # log I₂ at 14 scores.
    >>> steady = LogQuantiles(log_second, lowest_score=-5.0, order=order)
    >>> nack, equivalent = NeededLength.of(waterfall, nack, steady, combines=True, is_fine=True)
    >>> for length in nack.shortfall, 3 * nack.shortfall:
    ...     print(f"{length.item():.3f} {equivalent.failure(nack.shortfall / length).item():.2f}")
    0.019 0.50
    0.056 0.05
    """

    log_lengths: Floats
    """By scenario, value of I₁, line and point: the logarithm of the needed length, for each nat of
    the NACK's `shortfall`. That is minus the logarithm of the equivalent I₂."""
    lattice: _Lattice
    """Where those lines and points lie."""
    second: Quantiles
    """The quantiles of the true I₂. Those of the equivalent one are given at the same scores."""

    @classmethod
    def of(
        cls, waterfall: Waterfall, nack: Nack, second: Quantiles, combines: bool, is_fine: bool
    ) -> tuple[Nack, Self]:
        """Turn NACKs under a waterfall into NACKs with a sharp threshold and an equivalent I₂.

        Args:
            waterfall: The distribution of the threshold.
            nack: The failed first rounds, by scenario and value of I₁.
            second: The quantiles of I₂ after each of them.
            combines: Whether the decoder adds round 2 to round 1. If not, round 2 is a repeat that
                is decoded alone. D is then a whole new threshold, with no allowances and no w.
            is_fine: Whether this is for an answer, and not just for comparing rates in a search.

        Returns:
            The NACKs, each with the `threshold` at which the median of D is missing; and the
            distribution of the equivalent I₂ that goes with them.
        """
        lattice = _FINE if is_fine else _COARSE
        first = nack.information
        missing = _missing_at(waterfall, first, lattice.scores, combines)
        median_missing = missing[..., np.searchsorted(lattice.scores, 0)]
        nack = nack._replace(threshold=first + median_missing)
        # A rule takes the needed length to be shortfall·exp(log_lengths), and `shortfall` is the
        # median of D over w. So D/(unit·I₂) is tabulated. The product is then D/(w·I₂) with
        # unit = w·shortfall, and a repeat's D/I₂ with unit = shortfall.
        unit = nack.shortfall[..., None] * (nack.efficiency if combines else 1)
        carried = second.information(_levels_at(second, -lattice.scores))

        # The lines are searched as rising tables, so neither part may turn back, even by rounding.
        log_missing = np.maximum.accumulate(np.log(missing) - np.log(unit), axis=-1)
        log_carried = np.log(np.maximum(carried, _LEAST_INFORMATION))
        log_carried = np.minimum.accumulate(log_carried, axis=-1)
        log_lengths = log_missing.take(lattice.by_threshold, axis=-1)
        log_lengths -= log_carried.take(lattice.by_fade, axis=-1)
        return nack, cls(log_lengths, lattice, second)

    def failure(self, needed: Floats) -> Floats:
        """The chance that the equivalent I₂ is below `needed`, so that round 2 fails."""
        chance: Floats = special.ndtr(self.score(needed[..., None])[..., 0])
        return chance

    def score(self, needed: Floats, rows: Rows = slice(None)) -> Floats:
        """Φ⁻¹ of the chance that the equivalent I₂ is below `needed`.

        `needed` is in nats, by scenario (of `rows` only), value of I₁ and one further axis.
        """
        log_length = -np.log(np.maximum(needed, TINY))
        return self._score_of_longer(self.log_lengths[rows], log_length)

    def _score_of_longer(self, lines: Floats, log_length: Floats) -> Floats:
        """Φ⁻¹ of the chance that the needed length exceeds each of some lengths.

        `lines` holds rows of `log_lengths`, and `log_length` is on the same scale.
        """
        along = self.lattice.along
        spacing = along[1] - along[0]
        cell, share = places(lines, log_length[..., None, :])
        # Minus the place at which a line passes the length is the score of a failure on that line.
        line_scores = -along[0] - spacing * (cell + share)
        chance = (special.ndtr(line_scores) * self.lattice.line_weights).sum(axis=-2)
        score: Floats = special.ndtri(chance)

        # Where the chance rounds to nothing or to one, the middle line says how far off it is.
        middle_score = line_scores[..., lines.shape[-2] // 2, :]
        distance = np.clip(np.abs(middle_score), _HIGHEST_RESOLVED_SCORE, _FARTHEST_SCORE)
        is_resolved = (score > _LOWEST_RESOLVED_SCORE) & (score < _HIGHEST_RESOLVED_SCORE)
        score[~is_resolved] = np.copysign(distance, score)[~is_resolved]
        return score

    def quantiles(self) -> LogQuantiles:
        """The logarithm of the equivalent I₂, by scenario, value of I₁ and score.

        The sum over the lines gives the score of a length, and a quantile is the inverse of that.
        So the scores of a few lengths on the middle line are worked out, and the quantiles are
        interpolated between them. That is good enough to choose a length by. On the fine lattice,
        the chance that the chosen length fails then comes from the sum itself.
        """
        lowest_score = self.second.lowest_score
        score_count = self.second.levels.shape[-1]
        scores = lowest_score + SCORE_STEP * np.arange(score_count, dtype=np.float64)
        middle_line = self.log_lengths.shape[-2] // 2
        # The longest length comes first, so that the scores and the equivalent I₂ rise.
        knot_log_lengths = self.log_lengths[..., middle_line, self.lattice.knots[::-1]]
        knot_scores = self._score_of_longer(self.log_lengths, knot_log_lengths)
        levels = curved(knot_scores, -knot_log_lengths, scores)
        levels = np.maximum.accumulate(np.clip(levels, -_WIDEST_LEVEL, _WIDEST_LEVEL), axis=-1)
        exact_score = self.score if self.lattice is _FINE else None
        return LogQuantiles(levels, lowest_score, self.second.order, exact_score)


def _missing_at(waterfall: Waterfall, first: Floats, scores: Floats, combines: bool) -> Floats:
    """D in nats, by scenario, value of I₁ (`first`) and score u of the threshold.

    After a NACK, T is known to exceed I₁. Its quantile at the score u is therefore the threshold
    that is exceeded with the chance Pr(T > I₁)·Φ(−u). A repeat that is decoded alone has a new
    threshold, of which the NACK tells nothing, and all of it is missing.
    """
    if not combines:
        chance_above = np.ones_like(first)[..., None] * special.ndtr(-scores)
        return np.maximum(waterfall.exceeded_with(chance_above), _LEAST_INFORMATION)
    nack_chance = np.maximum(waterfall.failure(first), _RAREST_NACK)
    thresholds = waterfall.exceeded_with(nack_chance[..., None] * special.ndtr(-scores))
    missing = np.maximum(thresholds - first[..., None], _LEAST_INFORMATION)
    return waterfall.allowances.to_bring(missing, first[..., None])


def _levels_at(second: Quantiles, scores: Floats) -> Floats:
    """The levels of I₂ at any scores, by scenario, value of I₁ and score.

    Within a cell of the table they follow a parabola, which bends by the mean of the second
    differences at the cell's two ends. In the two outer cells and beyond, they follow a line.
    """
    levels = second.levels
    last = levels.shape[-1] - 1
    position = (scores - second.lowest_score) / SCORE_STEP
    cell = np.clip(np.floor(position), 0, last - 1).astype(np.intp)
    share = position - cell
    left = levels[..., cell]
    right = levels[..., cell + 1]
    found: Floats = left + share * (right - left)
    is_inner = (cell > 0) & (cell < last - 1)
    # The parabola lies below the chord by this, times the sum of the two second differences.
    sag = is_inner * share * (1 - share) / 4
    if sag.any():
        before = levels[..., np.maximum(cell - 1, 0)]
        after = levels[..., np.minimum(cell + 2, last)]
        found -= sag * ((after - right) - (left - before))
    return found
