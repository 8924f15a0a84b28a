"""The best rule when the feedback has only a few bits: a few lengths, and the I₁ that each serves.

One word means "stop", and each other word asks for its own length. I₁ is cut into bins, and the
chance of a loss is tabulated for each bin and many lengths. At a price on a loss, dynamic
programming cuts the bins into runs of one length each. The price is then moved to meet the limit.
The room that is left goes to shorter lengths or to more stops. `docs/methods.md` has the details.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from paharq_core.numerics.arrays import ROUNDING, TINY, Floats, Indices, Mask, Rows
from paharq_core.numerics.interpolation import mean_normal_chance
from paharq_core.numerics.roots import last_within
from paharq_core.radio.retransmission.bins import BinCounts, Bins, rarest_for
from paharq_core.radio.retransmission.nacks import Nack, Outcome, Quadrature
from paharq_core.radio.tables.conditional import SCORE_STEP, Quantiles
from paharq_core.schemes.joint_curves import SLACK, JointCurves, Solved
from paharq_core.schemes.priced_rule import least_price, lowered

MAX_FEEDBACK_BITS = 6

SHARP_BELOW_SIGMA = 0.25
"""With a better prediction, each length serves a narrow range of I₁, and needs finer tables."""

# The bins, and how many lengths are tried.
_ROUGH = BinCounts(6, 14, 5), 20
_USUAL = BinCounts(20, 40, 10), 40
_DETAILED = BinCounts(64, 110, 20), 112
_MANY_WORDS = 15
_TIGHT = 0.3  # a least outage above this share of the limit leaves no room for a table's error
# Scaling the lengths takes up what these leave. The second of each is for a search.
_LOG_PRICE_TOLERANCES, _SLACKS = (0.05, 0.2), (0.03, 0.1)
# For a price whose error would show. Times a room of a half, it is 0.2 % of the objective at most.
_CLOSE_TOLERANCE = 0.004
_NEGLIGIBLE = 5e-4  # of the objective: a twentieth of its stated accuracy
_FIRM_PRICE = 2.0  # times the free price; above it, the objective rises steeply with the limit
_DOUBT_IF_FIRM = 6e-3  # of the objective; that rise hides it, and it is within the stated accuracy
_MOST_SCALING = 1.5  # as a logarithm; the longest lengths that are tried differ severalfold
_SCALING_TOLERANCE = 5e-4  # as a logarithm
_LEAST_TILT = 1e-9  # stands for none, which would give 0/0
_USUAL_STEEPNESS = 5  # the outage moves about so many times as fast as the lengths
_USUAL_LOSS = 0.01  # the lengths are laid out for this, if the limit is looser
_BEYOND_NEED = 1e3  # no length is tried that is longer than needed by more than this
_HIGHEST_COST = 1e8  # of a bin; a higher one would drown the others in its rounding


class _Steps(NamedTuple):
    """By scenario: the length of each word, and the word of each bin, where −1 is "stop"."""

    lengths: Floats
    word: Indices

    def of_bins(self) -> Floats:
        return np.where(self.word < 0, 0, np.take_along_axis(self.lengths, self.word, axis=1))

    def outcome(self, weight: Floats, failure: Floats) -> Outcome:
        length = self.of_bins()
        return Outcome.of(weight, weight * (length > 0), length, failure)


class _Table(NamedTuple):
    """What becomes of the NACKs of each bin. `nack` and `second` are at the edges of the bins."""

    bins: Bins
    nack: Nack
    second: Quantiles

    def failure(self, lengths: Floats) -> Floats:
        """The chance that round 2 fails, by scenario, length and bin."""
        needed = self.nack.shortfall[..., None] / np.maximum(lengths[:, None, :], TINY)
        scores = np.ascontiguousarray(self.second.score(needed).transpose(0, 2, 1))
        failure = mean_normal_chance(scores, self.bins.tilt[:, None, :])
        return np.where(lengths[..., None] > 0, failure, 1)

    def failure_of(self, steps: _Steps, rows: Rows = slice(None)) -> Floats:
        """The same, with each bin at its own length."""
        length = steps.of_bins()
        scores = self._scores(length, rows)
        failure = mean_normal_chance(scores, self.bins.tilt[rows][..., None])[..., 0]
        return np.where(length > 0, failure, 1)

    def _scores(self, length: Floats, rows: Rows) -> Floats:
        """Those of a failure at the bottom and the top of each bin, given each bin's length."""
        beside = np.pad(np.maximum(length, TINY), ((0, 0), (1, 1)), mode="edge")
        # Each edge is the top of one bin, and the bottom of the next.
        needed = self.nack.shortfall[rows][..., None] / sliding_window_view(beside, 2, axis=1)
        scores = self.second.score(needed, rows)
        return np.stack([scores[:, :-1, 1], scores[:, 1:, 0]], axis=-1)

    def stopped_to_limit(
        self, steps: _Steps, max_outage: Floats, rows: Indices
    ) -> tuple[Bins, Floats, Floats]:
        """With the weakest NACKs stopped too, until the outage is at its limit.

        That point lies within a bin, whose lower edge moves up to it. So this gives the bins of
        `rows`, and then the length and the chance of a failure in each.
        """
        bins = Bins(*(values[rows] for values in self.bins))
        length = steps.of_bins()
        failure = self.failure_of(steps, rows)
        room = max_outage * (1 - SLACK) - (bins.weight * failure).sum(axis=1)
        decoded = bins.weight * (1 - failure)
        room_at = room[:, None] - (np.cumsum(decoded, axis=1) - decoded)
        is_stopped = decoded <= room_at
        is_split = ~is_stopped & (room_at > 0)
        is_split[:, 0] = False  # it has no width
        row, split = is_split.nonzero()

        # Across a bin, the density grows as exp(tilt·x) and the score is linear, for x up to one.
        share = room_at[is_split] / decoded[is_split]
        tilt = np.where(bins.tilt[is_split] == 0, _LEAST_TILT, bins.tilt[is_split])
        x = np.log1p(share * np.expm1(tilt)) / tilt
        scores = self._scores(length, rows)[is_split]
        scores[:, 0] += x * (scores[:, 1] - scores[:, 0])
        bins.log_snr[row, split] += x * np.diff(bins.log_snr)[is_split]
        bins.weight[row, split - 1] += share * bins.weight[is_split]
        bins.weight[is_split] *= 1 - share
        bins.tilt[is_split] *= 1 - x
        failure[is_split] = mean_normal_chance(scores, bins.tilt[is_split][:, None])[:, 0]
        return bins, np.where(is_stopped, 0, length), np.where(is_stopped, 1, failure)

    def least_outage(self) -> Floats:
        least: Floats = (self.bins.weight * self.failure(self.nack.longest)[:, 0]).sum(axis=1)
        return least

    def roughly(self) -> "_Table":
        return self._replace(second=replace(self.second, exact_score=None))

    def lengths_to_try(self, max_outage: Floats, count: int) -> Floats:
        """Evenly spaced up to a typical need, and ever wider from there to the longest."""
        weight, second, shortfall = self.bins.weight, self.second, self.nack.shortfall[:, :-1]
        below = np.cumsum(weight, axis=1)
        total, limit = below[:, -1:] + TINY, np.minimum(max_outage[:, None], _USUAL_LOSS)
        risk = np.minimum(0.1 * limit / total, 0.02)

        def need(score: Floats) -> Floats:
            place = np.maximum((score - second.lowest_score) // SCORE_STEP, 0).astype(np.intp)
            levels = np.take_along_axis(second.levels[:, :-1], place[..., None], axis=2)[..., 0]
            return np.maximum(shortfall / np.maximum(second.information(levels), TINY), 1e-12)

        counts = below >= 0.02 * np.minimum(limit, total / 2)
        most = np.where(counts, need(special.ndtri(risk)), 1e-12).max(axis=1, keepdims=True)
        top = np.minimum(most, self.nack.longest)
        usual = np.exp(
            (weight * np.log(need(np.zeros_like(risk)))).sum(axis=1, keepdims=True) / total
        )
        unit = np.minimum(usual, top / 2) / 2 + TINY
        spread = np.arcsinh(np.log1p(top / unit) / 3) * np.arange(1, count) / (count - 1)
        lengths = np.minimum(unit * np.expm1(3 * np.sinh(spread)), top)
        return np.concatenate([lengths, np.minimum(self.nack.longest, _BEYOND_NEED * most)], axis=1)


class SteppedAnswer(NamedTuple):
    solved: Solved
    bins: Bins
    length: Floats
    """Of round 2, by scenario and bin."""
    failure: Floats

    def update(self, rows: Indices, better: "SteppedAnswer", only: Mask | slice) -> None:
        """As `Solved.update`."""
        self.solved.update(rows, better.solved, only)
        for mine, theirs in zip(self._arrays(), better._arrays(), strict=True):
            mine[rows[only]] = theirs[only]

    def _arrays(self) -> tuple[Floats, ...]:
        return *self.bins, self.length, self.failure


class _Planner:
    """The best steps at any price, from a fixed set of lengths."""

    def __init__(self, table: _Table, lengths: Floats, words: int, for_throughput: bool) -> None:
        self.for_throughput, self._words, self._lengths = for_throughput, words, lengths
        self.bins, self._failure = table.bins, table.failure(lengths)
        weight, length = self.bins.weight[:, None, :], lengths[..., None]
        self._lost = weight * self._failure
        self._spent = weight * length if for_throughput else (self._lost - weight) / (1 + length)
        self.least_outage: Floats = self._lost[:, -1].sum(axis=1)

    def outcome(self, weight: Floats, price: Floats, rows: Rows) -> Outcome:
        steps, failure = self.steps(price, rows)
        return steps.outcome(weight, failure)

    def steps(self, price: Floats, rows: Rows) -> tuple[_Steps, Floats]:
        """With each bin's chance of a failure."""
        scale = 1 / np.maximum(price * self.least_outage[rows], 1)[:, None]
        stop = np.minimum(self.bins.weight[rows] * (price[:, None] * scale), _HIGHEST_COST)
        cost = (self._spent[rows] + price[:, None, None] * self._lost[rows]) * scale[..., None]
        np.minimum(cost, stop[:, None, :], out=cost)
        chosen, each = _best_lengths(cost, stop, self._words), np.arange(price.size)[:, None]
        cost = cost[each, chosen]
        word = np.where(cost.min(axis=1) < stop, cost.argmin(axis=1), -1)
        failure = np.take_along_axis(self._failure[rows][each, chosen], word[:, None, :], axis=1)
        return _Steps(self._lengths[rows][each, chosen], word), np.where(word < 0, 1, failure[:, 0])


def _best_lengths(cost: Floats, stop: Floats, words: int) -> Indices:
    """For each scenario, the lengths of the cheapest cut of its bins into so many runs.

    `cost` is by scenario, length and bin, and already takes "stop" wherever that is cheaper.
    """
    size, count, bins = cost.shape
    if words >= count:
        return np.broadcast_to(np.arange(count), (size, count))
    totals = np.zeros((size, count, bins + 1))
    np.cumsum(cost, axis=2, out=totals[..., 1:])
    # The least cost of the first so many bins: with no run, with one, and so on.
    least = [np.cumsum(np.pad(stop, ((0, 0), (1, 0))), axis=1)]
    for _ in range(words - 1):
        start = np.minimum.accumulate(least[-1][:, None, :] - totals, axis=2)
        least.append((start + totals).min(axis=1))
    chosen, end = np.empty((size, words), dtype=np.intp), np.full(size, bins)
    for word, before in enumerate(reversed(least)):
        before = np.where(np.arange(bins + 1) <= end[:, None], before, np.inf)
        run = before[:, None, :] - totals + totals[np.arange(size), :, end][..., None]
        chosen[:, word], end = np.divmod(run.reshape(size, -1).argmin(axis=1), bins + 1)
    return np.sort(chosen, axis=1)


@dataclass(frozen=True)
class SteppedCurves(JointCurves):
    feedback_bits: int = 1
    is_sharp: bool = False

    near_limit: ClassVar[float] = 0.3
    most_room_left: ClassVar[float] = np.inf  # the outage moves in steps
    idle_margin: ClassVar[float] = 2 * _CLOSE_TOLERANCE

    def least_outage(self, rate: Floats, nodes: Quadrature | None = None) -> Floats:
        return self._table(rate, is_answer=nodes is not self.coarse).least_outage()

    def solve(self, rate: Floats, nodes: Quadrature | None = None, slack: float = SLACK) -> Solved:
        if nodes is not self.coarse:
            return self.steps(rate).solved
        return self._priced(self._table(rate, is_answer=False), is_answer=False)[0]

    def steps(self, rate: Floats) -> SteppedAnswer:
        exact = self._table(rate, is_answer=True)
        if exact.second.exact_score is None:
            return self._answer(rate, exact, exact)
        # Under a waterfall, the table of quantiles is far quicker, and mostly enough to choose by.
        answer = self._answer(rate, exact.roughly(), exact)
        least = answer.solved.least_outage
        is_in_doubt = np.isnan(answer.solved.price) | (least > _TIGHT * self.max_outage)
        if (rows := (is_in_doubt & (least <= self.max_outage)).nonzero()[0]).size:
            some = self.take(rows)
            table = some._table(rate[rows], is_answer=True)
            answer.update(rows, some._answer(rate[rows], table, table), slice(None))
        return answer

    def _answer(self, rate: Floats, table: _Table, exact: _Table) -> SteppedAnswer:
        """The steps are chosen by `table`, and meet the limit by `exact`."""
        solved, planner, tolerance = self._priced(table, is_answer=True)
        within_reach = self.objective_of(rate, self._with_room_used(solved))
        price = np.nan_to_num(solved.price, nan=1)
        priced_steps, failure = planner.steps(price, slice(None))
        steps = priced_steps
        binds = self.max_outage < 1
        if binds.any():
            # The limit lies between the steps of this price and those of the one just below.
            cheaper = planner.steps(lowered(price, 2 * tolerance), slice(None))
            scaled = (self._scaled_to_limit(table, *each) for each in ((steps, failure), cheaper))
            steps, failure = self._best_of(rate, table, solved, [(steps, failure), *scaled])
        if table is not exact:
            failure = exact.failure_of(steps)
        if table is not exact and binds.any():
            tried = [(steps, failure), self._scaled_to_limit(exact, steps, failure)]
            steps, failure = self._best_of(rate, exact, solved, tried)
        outcome = steps.outcome(exact.bins.weight, failure)
        price = np.where(outcome.lost <= self.max_outage, solved.price, np.nan)
        outcome = Outcome(*np.where(np.isnan(price), np.nan, outcome))
        solved = solved._replace(least_outage=exact.least_outage(), price=price, outcome=outcome)
        answer = SteppedAnswer(solved, exact.bins, steps.of_bins(), failure)
        if self.objective == "throughput":  # a round 2 never lowers the average rate
            self._stop_more(rate, exact, priced_steps, within_reach, answer)
        return answer

    def _stop_more(
        self,
        rate: Floats,
        table: _Table,
        steps: _Steps,
        within_reach: Floats,
        answer: SteppedAnswer,
    ) -> None:
        """Update `answer` wherever `steps` do better by giving their room to more stops.

        `within_reach` is the objective that the room could bring at most.
        """
        to_beat = self.objective_of(rate, answer.solved) * (1 + _NEGLIGIBLE)
        rows = ((within_reach > to_beat) & (self.max_outage < 1)).nonzero()[0]
        if not rows.size:
            return
        some = self.take(rows)
        steps = _Steps(steps.lengths[rows], steps.word[rows])
        bins, length, failure = table.stopped_to_limit(steps, some.max_outage, rows)
        outcome = Outcome.of(bins.weight, bins.weight * (length > 0), length, failure)
        solved = answer.solved.take(rows)._replace(outcome=outcome)
        is_better = some.objective_of(rate[rows], solved) > to_beat[rows]
        is_better &= outcome.lost <= some.max_outage
        answer.update(rows, SteppedAnswer(solved, bins, length, failure), is_better)

    def _best_of(
        self, rate: Floats, table: _Table, solved: Solved, tried: list[tuple[_Steps, Floats]]
    ) -> tuple[_Steps, Floats]:
        """Of those that meet the limit, if any does. Each has its bins' chances of a failure."""
        values = []
        for steps, failure in tried:
            outcome = steps.outcome(table.bins.weight, failure)
            value = self.objective_of(rate, solved._replace(outcome=outcome))
            values.append(np.where(outcome.lost <= self.max_outage, value, -1))
        best = np.argmax(values, axis=0), np.arange(rate.size)
        parts = zip(*((*steps, failure) for steps, failure in tried), strict=True)
        lengths, word, failure = (np.array(each)[best] for each in parts)
        return _Steps(lengths, word), failure

    def _grid(self, is_answer: bool) -> tuple[BinCounts, int]:
        is_demanding = self.is_sharp or self._words >= _MANY_WORDS
        if is_answer:
            return _DETAILED if is_demanding else _USUAL
        # A rate that may be anything needs a smoother search than a choice among MCS.
        return _USUAL if is_demanding or not self.joint.order.any() else _ROUGH

    @property
    def _words(self) -> int:
        return (1 << self.feedback_bits) - 1

    def _table(self, rate: Floats, is_answer: bool) -> _Table:
        # So much of the chance lies in the lowest bin, which is taken to be as good as its top.
        rarest = rarest_for(self.max_outage) if is_answer else 0.02 * self.max_outage
        limits, counts = self.limits(rate), self._grid(is_answer)[0]
        bins = Bins.of(self.joint, limits.rate, self.waterfall(rate), rarest, counts)
        nack, second = self.after_nack(limits, bins.log_snr, is_fine=is_answer)
        return _Table(bins, nack, second.quantiles())

    def _priced(self, table: _Table, is_answer: bool) -> tuple[Solved, _Planner, Floats]:
        """The last result is the tolerance to which each log price was found."""
        lengths = table.lengths_to_try(self.max_outage, self._grid(is_answer)[1])
        planner = _Planner(table, lengths, self._words, self.objective == "throughput")
        weight, success, least = table.bins.weight, table.bins.success, planner.least_outage
        guess = np.minimum(0.03 / self.max_outage, 1e3) * (self.max_outage < 1)
        slack, tolerance = _SLACKS[not is_answer], _LOG_PRICE_TOLERANCES[not is_answer]
        price, outcome = least_price(
            planner, weight, success, least, self.max_outage, slack, guess, tolerance
        )
        solved = Solved(weight.sum(axis=1), success, least, price, outcome)
        is_rough = self._is_too_rough(solved, tolerance)
        if is_rough.any():
            guess = np.maximum(lowered(price, tolerance / 2), self._free_price(solved))
            least = np.where(is_rough, least, np.inf)  # which leaves the others out
            close = _CLOSE_TOLERANCE
            price, outcome = least_price(
                planner, weight, success, least, self.max_outage, close, guess, close
            )
            closer = solved._replace(price=price, outcome=outcome)
            solved.update(np.arange(price.size), closer, only=~np.isnan(price))
        return solved, planner, np.where(is_rough, _CLOSE_TOLERANCE, tolerance)

    def _is_too_rough(self, solved: Solved, tolerance: float) -> Mask:
        """Whether a price that is too high by `tolerance` would misjudge the room that is left.

        The room is worth (price − free price)·room. So under a loose limit, a small error of the
        price can be worth more than all that tells one rate from another.
        """
        outcome, free_price = solved.outcome, self._free_price(solved)
        if self.objective == "throughput":
            whole = 1 + outcome.length
        else:
            whole = solved.first_success + outcome.share
        room = np.minimum(self.max_outage, 1) - outcome.lost
        least_possible = np.maximum(lowered(solved.price, tolerance), free_price)
        doubt = (solved.price - least_possible) * room / whole
        is_firm = lowered(solved.price, np.log(_FIRM_PRICE)) > free_price
        is_rough: Mask = doubt > np.where(is_firm, _DOUBT_IF_FIRM, _NEGLIGIBLE)
        return is_rough

    def _scaled_to_limit(
        self, table: _Table, steps: _Steps, failure: Floats
    ) -> tuple[_Steps, Floats]:
        """With all lengths shrunk or stretched alike, until the outage is at its limit."""
        found, failures = _Steps(steps.lengths.copy(), steps.word), failure.copy()

        def excess_of(some: _Steps, failure: Floats, rows: Rows) -> Floats:
            lost = some.outcome(table.bins.weight[rows], failure).lost
            share = np.maximum(lost / self.max_outage[rows], ROUNDING)
            return np.log(share) / _USUAL_STEEPNESS + ROUNDING

        def excess(shrinking: Floats, rows: Rows) -> Floats:
            lengths = steps.lengths[rows] * np.exp(-shrinking)[:, None]
            some = _Steps(np.minimum(lengths, table.nack.longest[rows]), steps.word[rows])
            over = excess_of(some, failure := table.failure_of(some, rows), rows)
            met = np.arange(most.size)[rows][over <= 0]
            found.lengths[met], failures[met] = some.lengths[over <= 0], failure[over <= 0]
            return over

        most = np.full(self.max_outage.size, _MOST_SCALING)
        guess = -excess_of(steps, failure, slice(None))
        last_within(excess, -most, most, guess, _SCALING_TOLERANCE / 5, _SCALING_TOLERANCE)
        return found, failures
