"""The best round 2 when a lost packet has a price, on any link.

With a price ν, each NACK gets the length ℓ that maximises (1/(1 + ℓ) + ν)·S for the average rate,
or ν·S − ℓ for the throughput, where S is the chance that round 2 decodes. The plans are indexed by
the normal score z of their chance to fail, and each is the best one at a price that is known in
closed form. So the rule for any price is read from a table. `docs/methods.md` derives it.
"""

from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import NEAR_ZERO, ROUNDING, TINY, Floats, Indices, Rows
from paharq_core.numerics.roots import last_within
from paharq_core.radio.links.performance import Objective
from paharq_core.radio.retransmission.nacks import Nack, Outcome, SecondRound
from paharq_core.radio.tables.conditional import SCORE_STEP
from paharq_core.radio.two_rounds.joint import Conditional, planned_scores

# The price is searched as log(ν + this), which makes the outage fall at a slope near one.
_PRICE_OFFSET = 0.3
_HIGHEST_LOG_PRICE = 80.0  # every plan is then the longest one
_LOG_PRICE_TOLERANCE = 1e-3
_LEAST_USED, _LONGEST_STEP = 1e-6, 14.0  # where the outage no longer moves with the price
_LEAST_FALL = 1e-9  # of the advantage across a cell, where two plans are equally good


class Choice(NamedTuple):
    length: Floats
    needed: Floats
    failure: Floats


def longest_plan(nack: Nack, second: Conditional) -> Choice:
    """The plan that uses all the time there is, and so loses least."""
    length, needed = SecondRound.counting_on(np.zeros_like(nack.information), nack)
    return Choice(length, needed, np.where(nack.longest > 0, second.failure(needed), 1))


class PricedLengths:
    """The plans for each scenario and value of I₁, with the price at which each is the best."""

    def __init__(self, nack: Nack, second: Conditional, objective: Objective) -> None:
        self._quantiles = quantiles = second.quantiles()
        self._scores = planned_scores(quantiles.lowest_score)
        self._shortfall, self.longest = nack.shortfall, longest_plan(nack, second)
        self.for_throughput = objective == "throughput"
        self._levels = np.ascontiguousarray(quantiles.levels[..., : self._scores.size])
        self._slope = _slope_along_scores(self._levels)
        carried, gain = quantiles.information_and_slope(self._levels)
        shortfall, z = self._shortfall[..., None], self._scores
        # A step in z gains `gain` for each unit of risk, and puts `stake` at risk beside the price.
        gain *= self._slope
        gain *= shortfall
        per_risk = np.sqrt(2 * np.pi) * np.exp(z * z / 2)
        if self.for_throughput:
            gain /= np.square(carried, out=carried)
            gain *= per_risk
            self._gain, self._stake, self._price = gain, None, gain
        else:
            total = carried + shortfall
            carried /= total
            gain /= np.square(total, out=total)
            gain *= per_risk * special.ndtr(-z)
            self._gain, self._stake, self._price = gain, carried, gain - carried
        self._start = np.arange(self._shortfall.size).reshape(self._shortfall.shape) * z.size

    def choose(self, price: Floats, rows: Rows) -> Choice:
        """The best length for each node of `rows`, at one price for each of those scenarios."""
        price = price[:, None]
        is_past = self._price[rows] <= price[..., None]
        is_past[..., -1] = True
        cell = np.maximum(is_past.argmax(axis=-1), 1) - 1
        left = self._start[rows] + cell
        above, below = (self._log_advantage(at, price) for at in (left, left + 1))
        fall = np.maximum(above - below, _LEAST_FALL)
        share = np.clip(above / fall, 0, 1)
        # The logarithm of the normal density bends by one, which a straight line would miss.
        share *= 1 - (1 - share) * np.minimum(SCORE_STEP**2 / 2 / fall, 0.5)

        low, high = self._levels.take(left), self._levels.take(left + 1)
        bend = (self._slope.take(left + 1) - self._slope.take(left)) * (SCORE_STEP / 2)
        if np.isfinite(most := self._quantiles.most_bend):
            bend = np.clip(bend, -most * (high - low), most * (high - low))
        needed = self._quantiles.information(low + share * (high - low - (1 - share) * bend), rows)
        failure = special.ndtr(self._scores[0] + SCORE_STEP * (cell + share))
        if self._quantiles.exact_score is not None:
            failure = special.ndtr(self._quantiles.score(needed[..., None], rows)[..., 0])
        length = self._shortfall[rows] / needed

        longest = Choice(*(values[rows] for values in self.longest))
        # The longest plan also takes over where even the safest plan of the table risks too much.
        safer = self._lagrangian(longest, price) > self._lagrangian(
            Choice(length, needed, failure), price
        )
        is_longest = (length >= longest.length) | (safer & (failure > longest.failure))
        return Choice(
            *(
                np.where(is_longest, *both)
                for both in zip(longest, (length, needed, failure), strict=True)
            )
        )

    def _log_advantage(self, at: Indices, price: Floats) -> Floats:
        at_risk = price if self._stake is None else price + self._stake.take(at)
        return np.log(np.maximum(self._gain.take(at), NEAR_ZERO) / at_risk)

    def _lagrangian(self, choice: Choice, price: Floats) -> Floats:
        earned = (
            -choice.length if self.for_throughput else (1 - choice.failure) / (1 + choice.length)
        )
        return earned - price * choice.failure

    def outcome(self, weight: Floats, price: Floats, rows: Rows) -> Outcome:
        """What becomes of the NACKs of `rows`, whose nodes have these weights."""
        length, _, failure = self.choose(price, rows)
        sent = (length > 0) * weight
        if self.for_throughput:
            profit = price[:, None] * (1 - failure) - length
            sent = np.clip(np.cumsum(weight, axis=1) - _given_up(weight, profit), 0, sent)
        return Outcome.of(weight, sent, length, failure)


def _slope_along_scores(levels: Floats) -> Floats:
    slope = np.empty_like(levels)
    # As one long row, which is several times as fast. The ends of the short rows are mended after.
    flat = levels.reshape(-1)
    np.subtract(flat[2:], flat[:-2], out=slope.reshape(-1)[1:-1])
    slope[..., 0] = 2 * slope[..., 1] - slope[..., 2]
    slope[..., -1] = 2 * slope[..., -2] - slope[..., -3]
    slope *= 1 / (2 * SCORE_STEP)
    return slope


def _given_up(weight: Floats, profit: Floats) -> Floats:
    """The chance of an I₁ so low that round 2 does not pay: up to where the profit begins."""
    pays, rows = profit > 0, np.arange(len(profit))
    first = pays.argmax(axis=1)
    before = np.maximum(first - 1, 0)
    total = np.cumsum(weight, axis=1)
    middle = total - weight / 2
    loss, gain = profit[rows, before], profit[rows, first]
    step = middle[rows, first] - middle[rows, before]
    crossing = middle[rows, before] + step * loss / np.minimum(loss - gain, -TINY)
    chance: Floats = np.where(first > 0, crossing, np.where(pays[:, 0], 0, total[:, -1]))
    return chance[:, None]


def outage_scale(least: Floats, max_outage: Floats) -> Floats:
    """What a change of outage is measured by: its room, or what is decoded if that is less."""
    return np.maximum(np.minimum(max_outage - least, np.abs(1 - max_outage)), TINY)


class Priced(Protocol):
    """Rules for round 2, one for each price on a lost packet."""

    for_throughput: bool

    def outcome(self, weight: Floats, price: Floats, rows: Rows) -> Outcome: ...


def lowered(price: Floats, log_step: Floats | float) -> Floats:
    """A step down on the scale on which the price is searched."""
    return np.maximum((price + _PRICE_OFFSET) * np.exp(-log_step) - _PRICE_OFFSET, 0)


def least_price(
    plans: Priced,
    weight: Floats,
    success: Floats,
    least: Floats,
    max_outage: Floats,
    slack: float,
    guess: Floats,
    tolerance: float = _LOG_PRICE_TOLERANCE,
) -> tuple[Floats, Outcome]:
    """The least price at which the outage is within its limit, and the outcome at that price.

    For the throughput it is also at least R/throughput, which is the best price with no limit. The
    outage may fall short of its limit by the share `slack` of `outage_scale`, where `least` is the
    least outage. `weight` is the chance of each NACK, and `success` that of none. Both results are
    NaN where the limit cannot be met.
    """
    able = (least <= max_outage).nonzero()[0]
    room, scale = max_outage - least + TINY, outage_scale(least, max_outage)
    found = np.full((1 + len(Outcome._fields), least.size), np.nan)
    lowest = np.log(_PRICE_OFFSET + plans.for_throughput)

    def excess(log_price: Floats, some: Rows) -> Floats:
        rows = able[some]
        price = np.where(
            log_price > lowest, np.exp(log_price) - _PRICE_OFFSET, plans.for_throughput
        )
        outcome = plans.outcome(weight[rows], price, rows)
        used = np.maximum((outcome.lost - least[rows]) / room[rows], _LEAST_USED)
        over = np.log(used) * (room[rows] / scale[rows])
        over = np.where(outcome.lost <= max_outage[rows], np.minimum(over, 0), over + ROUNDING)
        if plans.for_throughput:
            decoded = np.maximum(success[rows] + outcome.decoded, TINY)
            over = np.maximum(over, np.log((1 + outcome.length) / (price * decoded)))
        holds = over <= 0
        found[:, rows[holds]] = np.array([price, *outcome])[:, holds]
        return np.clip(over, -_LONGEST_STEP, _LONGEST_STEP)

    if able.size:
        top, bottom = np.full(able.size, _HIGHEST_LOG_PRICE), np.full(able.size, lowest)
        start = np.log(guess[able] + _PRICE_OFFSET)
        last_within(excess, top, bottom, start, tolerance, slack)
    return found[0], Outcome(*found[1:])
