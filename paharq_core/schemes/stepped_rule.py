"""The best rule for round 2 when the feedback has only a few bits.

After a NACK (a failed round 1), the best length ℓ of round 2 depends on I₁, the mutual information
of round 1. But b bits can report only one of 2^b *words*. One means "stop", and each other asks for
its own length. The rule is therefore a step function of I₁. This module finds the lengths, and the
I₁ that each serves, which give the best objective (average rate or throughput) at the initial rate
R while the *outage*, the chance of losing a packet, stays within its limit. ℓ is in lengths of
round 1, so the *average rate* is the mean of R/(1 + ℓ), with zero for a lost packet.

1. I₁ is cut into bins, and the chance of a loss is tabulated for each bin and many lengths
   (`step_table`). An answer has 70 or 194 bins, and 40 or 112 lengths.
2. A lost packet is given a *price* ν, a Lagrange multiplier: it costs as much as ν lengths of round
   1, or ν·R of average rate. At a price, dynamic programming finds the cheapest cut of the bins
   into 2^b − 1 runs of one length each, where any bin may stop instead (`step_planner`).
3. The price is moved to the least one that meets the limit (`SteppedCurves._priced`).
4. The outage moves in jumps, so some *room* is left below the limit. It goes to shorter lengths or
   to more stops, whichever is better (`step_room`).

An *answer* is a rule that is reported, and takes all four steps. A *search* only compares initial
rates. It mostly has coarser tables, and leaves out step 4. `JointCurves._with_room_used` then
credits each rate with what that step would bring, which to first order is

    average rate:  ν·R·room,
    throughput:    the share (ν − ν₀)·room / (1 + the mean ℓ of all packets).

Each further loss saves ν lengths of round 1, but it takes ν₀ = R/throughput of them to deliver
another packet in its place. At that *free price* room is worth nothing, so it is the best price
when there is no limit. For the average rate it is 0.

`joint_setup` picks `SteppedCurves` in place of `joint_curves.JointCurves`, and `plans` turns its
steps into a table. Arrays have one row, or one value, for each scenario (operating point).
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from paharq_core.numerics.arrays import Floats, Indices, Mask
from paharq_core.radio.retransmission.bins import BinCounts, Bins, rarest_for
from paharq_core.radio.retransmission.nacks import Outcome, Quadrature
from paharq_core.schemes.joint_curves import SLACK, JointCurves, Solved
from paharq_core.schemes.priced_rule import least_price, lowered
from paharq_core.schemes.step_planner import StepPlanner
from paharq_core.schemes.step_room import scaled_to_limit, stopped_to_limit
from paharq_core.schemes.step_table import Steps, StepTable

MAX_FEEDBACK_BITS = 6
"""These name 63 lengths. One more bit would name more than the finest table has."""

SHARP_BELOW_SIGMA = 0.25
"""With a smaller prediction error σ, each length serves a narrow range of I₁, and needs finer
tables."""


class _TableSize(NamedTuple):
    bins: BinCounts
    lengths: int
    """How many lengths are tried in each bin."""


# A larger table comes closer to the best rule, and its time grows as bins × lengths.
_ROUGH = _TableSize(BinCounts(rare=6, common=14, near_rate=5), lengths=20)
_USUAL = _TableSize(BinCounts(rare=20, common=40, near_rate=10), lengths=40)
_DETAILED = _TableSize(BinCounts(rare=64, common=110, near_rate=20), lengths=112)
# From this many lengths on (4 bits), each serves so few bins that a finer table is needed.
_MANY_LENGTHS = 15
# The lowest bin holds all the deepest fades, and treats them as if they had its highest I₁. In a
# search its chance may be this share of the outage limit, which bounds the error of that. Less
# would spread the few bins for deep fades more thinly.
_SEARCH_RAREST_SHARE = 0.02
# If even the longest round 2 loses more than this share of the limit, the steps are chosen by exact
# chances, since there is too little room for the error of interpolated ones.
_TIGHT_SHARE = 0.3

# The *log price* is log(ν + a small offset), so it reaches ν = 0. `lowered` steps down along it.
# It is first found to these. Each try costs a dynamic programme, so they are loose. Step 4 or the
# credit for the room takes up what they leave.
_ANSWER_TOLERANCE = 0.05
_SEARCH_TOLERANCE = 0.2
# A price will also do if its room is at most this share of `priced_rule.outage_scale`, which is
# mostly the gap from the least possible outage up to the limit.
_ANSWER_SLACK = 0.03
_SEARCH_SLACK = 0.1
# This is both the tolerance and the slack for a price whose error would show (`_is_too_rough`).
_CLOSE_TOLERANCE = 0.004
# The first price that is tried is this over the outage limit, since a stricter limit needs a higher
# price. A poor guess costs more tries.
_GUESSED_PRICE_TIMES_LIMIT = 0.03
# For the strictest limits, the guess stops here.
_HIGHEST_GUESSED_PRICE = 1e3

# This share of the objective is not worth more work. It is a twentieth of the 1 % to which
# `docs/model.md` holds the objective with few bits.
_NEGLIGIBLE = 5e-4
# A price is *firm* above about this many times the free price. The limit then binds hard.
_FIRM_PRICE = 2.0
# The share of the objective that may be in doubt at a firm price, which is still within that 1 %.
# At any other price only `_NEGLIGIBLE` may be. Loosening the limit gains little there, so a larger
# error could make a looser limit give a worse answer.
_DOUBT_IF_FIRM = 6e-3


class SteppedAnswer(NamedTuple):
    """The best rule of each scenario, bin by bin."""

    solved: Solved
    """Its price, and what it delivers."""
    bins: Bins
    length: Floats
    """ℓ in lengths of round 1, by scenario and bin. It is zero for a stop."""
    failure: Floats
    """The chance that a NACK ends in a loss, by scenario and bin."""

    def update(self, rows: Indices, better: "SteppedAnswer", only: Mask | slice) -> None:
        """Overwrite `rows` with `better`, which has a row for each; but `only` some of them."""
        self.solved.update(rows, better.solved, only)
        for mine, theirs in zip(self._arrays(), better._arrays(), strict=True):
            mine[rows[only]] = theirs[only]

    def _arrays(self) -> tuple[Floats, ...]:
        return *self.bins, self.length, self.failure


@dataclass(frozen=True)
class SteppedCurves(JointCurves):
    """Scenarios of the best rule with few bits. Each method takes an initial rate for each.

    Bins take the place of a quadrature. So `nodes` only says whether a search is asking, which
    passes `coarse`.

    On a Rayleigh path at 20 dB with R = 4 nats, two bits give a stop and three lengths, and use up
    a limit of 5 %:

    >>> from paharq_core.radio.retransmission.nacks import COARSE, FINE
    >>> from paharq_core.radio.two_rounds.rayleigh_joint import RayleighJoint
    >>> from paharq_core.schemes.pa_harq_optimal import SCHEME
    >>> joint = RayleighJoint.of(snr=np.array([100.0]), sigma=np.array([0.3]))
    >>> curves = SteppedCurves(
    ...     SCHEME, joint, min_rate=np.array([1.0]), efficiency=1.0, objective="throughput",
    ...     max_outage=np.array([0.05]), coarse=COARSE, fine=FINE, feedback_bits=2,
    ... )
    >>> with np.errstate(all="ignore"):  # As for every caller: a search may meet 0/0 on its way.
    ...     answer = curves.steps(rate=np.array([4.0]))
    >>> np.unique(answer.length).round(1).tolist(), answer.solved.outcome.lost.round(3).tolist()
    ([0.0, 0.2, 0.6, 1.3], [0.05])
    """

    feedback_bits: int = 1
    is_sharp: bool = False
    """Whether the prediction is so good that finer tables are needed (`SHARP_BELOW_SIGMA`)."""

    # These three override the settings of the search in `JointCurves`.
    near_limit: ClassVar[float] = 0.3
    """A search works out a full answer where |least outage − limit| is below this share of the
    limit. It is wide, since the few bins of a search give only a rough outage."""
    most_room_left: ClassVar[float] = np.inf
    """The outage moves in jumps, so any room may be left, and all of it is credited."""
    idle_margin: ClassVar[float] = 2 * _CLOSE_TOLERANCE
    """Room earns no credit if the log price is within this of the free one. It is narrow, since a
    price near the free one is found closely wherever its error would show."""

    def least_outage(self, rate: Floats, nodes: Quadrature | None = None) -> Floats:
        return self._table(rate, is_answer=nodes is not self.coarse).least_outage()

    def solve(self, rate: Floats, nodes: Quadrature | None = None, slack: float = SLACK) -> Solved:
        """As `JointCurves.solve`, except that `slack` is not used."""
        if nodes is not self.coarse:
            return self.steps(rate).solved
        solved, _, _ = self._priced(self._table(rate, is_answer=False), is_answer=False)
        return solved

    def steps(self, rate: Floats) -> SteppedAnswer:
        """The answer at these initial rates. Its price is NaN where the limit cannot be met."""
        exact = self._table(rate, is_answer=True)
        # Only under a waterfall are the quantiles rough, and come with a slow `exact_score`.
        has_exact_quantiles = exact.second.exact_score is None
        if has_exact_quantiles:
            return self._answer(rate, exact, exact)

        # A real code fails gradually (its *waterfall*), so each exact chance of a failure is a sum
        # of its own. Interpolating it from the quantiles of I₂ is far quicker, and mostly good
        # enough to choose the steps by. They are chosen again by the exact chances where a limit
        # that can be met was missed, or is tight.
        answer = self._answer(rate, exact.roughly(), exact)
        least = answer.solved.least_outage
        is_in_doubt = np.isnan(answer.solved.price) | (least > _TIGHT_SHARE * self.max_outage)
        rows = (is_in_doubt & (least <= self.max_outage)).nonzero()[0]
        if rows.size:
            doubtful = self.take(rows)
            table = doubtful._table(rate[rows], is_answer=True)
            answer.update(rows, doubtful._answer(rate[rows], table, table), slice(None))
        return answer

    # Step 1: the table.

    @property
    def _words(self) -> int:
        """How many words ask for a length, which is all but "stop"."""
        return (1 << self.feedback_bits) - 1

    def _table_size(self, is_answer: bool) -> _TableSize:
        is_demanding = self.is_sharp or self._words >= _MANY_LENGTHS
        if is_answer:
            return _DETAILED if is_demanding else _USUAL
        # An ideal modem may have any rate. That needs a smoother search than a choice among MCS.
        is_ideal_modem = not self.joint.order.any()  # Its bits in a symbol are given as zero.
        return _USUAL if is_demanding or is_ideal_modem else _ROUGH

    def _table(self, rate: Floats, is_answer: bool) -> StepTable:
        if is_answer:
            lowest_bin_chance = rarest_for(self.max_outage)
        else:
            lowest_bin_chance = _SEARCH_RAREST_SHARE * self.max_outage
        limits = self.limits(rate)
        counts = self._table_size(is_answer).bins
        bins = Bins.of(self.joint, limits.rate, self.waterfall(rate), lowest_bin_chance, counts)
        nack, second = self.after_nack(limits, bins.log_snr, is_fine=is_answer)
        return StepTable(bins, nack, second.quantiles())

    # Steps 2 and 3: the least price whose steps meet the limit.

    def _priced(self, table: StepTable, is_answer: bool) -> tuple[Solved, StepPlanner, Floats]:
        """Find the price roughly, and then closely wherever its error would show.

        Returns:
            The price with its outcome; the planner, which gives the steps at any price; and the
            tolerance to which each scenario's log price was found.
        """
        lengths = table.lengths_to_try(self.max_outage, self._table_size(is_answer).lengths)
        planner = StepPlanner(table, lengths, self._words, self.objective == "throughput")
        weight = table.bins.weight
        success = table.bins.success
        least = planner.least_outage

        guess = np.minimum(_GUESSED_PRICE_TIMES_LIMIT / self.max_outage, _HIGHEST_GUESSED_PRICE)
        guess *= self.max_outage < 1  # With no limit, the search starts from the lowest price.
        slack = _ANSWER_SLACK if is_answer else _SEARCH_SLACK
        tolerance = _ANSWER_TOLERANCE if is_answer else _SEARCH_TOLERANCE
        price, outcome = least_price(
            planner, weight, success, least, self.max_outage, slack, guess, tolerance
        )
        solved = Solved(weight.sum(axis=1), success, least, price, outcome)

        is_rough = self._is_too_rough(solved, tolerance)
        if is_rough.any():
            guess = np.maximum(lowered(price, tolerance / 2), self._free_price(solved))
            # An infinite least outage makes `least_price` skip the other scenarios, and give NaN.
            least = np.where(is_rough, least, np.inf)
            close = _CLOSE_TOLERANCE
            price, outcome = least_price(
                planner, weight, success, least, self.max_outage, close, guess, close
            )
            closer = solved._replace(price=price, outcome=outcome)
            solved.update(np.arange(price.size), closer, only=~np.isnan(price))
        return solved, planner, np.where(is_rough, _CLOSE_TOLERANCE, tolerance)

    def _is_too_rough(self, solved: Solved, tolerance: float) -> Mask:
        """Whether a log price that is too high by `tolerance` would misjudge the room's worth.

        The room is worth (ν − ν₀) × room. Under a loose limit the room is large and ν is close to
        ν₀, so a rough price would credit a poor rate with several per cent that no rule delivers.
        """
        outcome = solved.outcome
        free_price = self._free_price(solved)
        # Dividing by this turns the room's worth into a share of the objective. It is a packet's
        # mean length, or else the average rate over R.
        if self.objective == "throughput":
            whole = 1 + outcome.length
        else:
            # `share` is the mean of 1/(1 + ℓ), counting only the packets that round 2 saves.
            whole = solved.first_success + outcome.share
        room = np.minimum(self.max_outage, 1) - outcome.lost
        least_possible_price = np.maximum(lowered(solved.price, tolerance), free_price)
        doubt = (solved.price - least_possible_price) * room / whole
        is_firm = lowered(solved.price, np.log(_FIRM_PRICE)) > free_price
        is_rough: Mask = doubt > np.where(is_firm, _DOUBT_IF_FIRM, _NEGLIGIBLE)
        return is_rough

    # Step 4: the room that is left.

    def _answer(self, rate: Floats, table: StepTable, exact: StepTable) -> SteppedAnswer:
        """Choose the steps by `table`, and bring them to the limit by `exact`.

        `table` is either `exact` itself, or its quicker form with interpolated chances.
        """
        solved, planner, tolerance = self._priced(table, is_answer=True)
        within_reach = self.objective_of(rate, self._with_room_used(solved))
        # A scenario that cannot meet its limit goes along at any price, and gets NaN at the end.
        price = np.nan_to_num(solved.price, nan=1)
        priced_steps, failure = planner.steps(price, slice(None))
        steps = priced_steps

        has_limit = (self.max_outage < 1).any()
        if has_limit:
            # The limit lies between the steps of this price and those of one just below. So the
            # first are shrunk to it, and the second are stretched.
            cheaper, cheaper_failure = planner.steps(lowered(price, 2 * tolerance), slice(None))
            shrunk = scaled_to_limit(table, steps, failure, self.max_outage)
            stretched = scaled_to_limit(table, cheaper, cheaper_failure, self.max_outage)
            tried = [(steps, failure), shrunk, stretched]
            steps, failure = self._best_of(rate, table, solved, tried)
        if table is not exact:
            failure = exact.failure_of(steps)
            if has_limit:
                tried = [(steps, failure), scaled_to_limit(exact, steps, failure, self.max_outage)]
                steps, failure = self._best_of(rate, exact, solved, tried)

        outcome = steps.outcome(exact.bins.weight, failure)
        price = np.where(outcome.lost <= self.max_outage, solved.price, np.nan)
        outcome = Outcome(*np.where(np.isnan(price), np.nan, outcome))
        solved = solved._replace(least_outage=exact.least_outage(), price=price, outcome=outcome)
        answer = SteppedAnswer(solved, exact.bins, steps.of_bins(), failure)
        # A round 2 never lowers the average rate, so only the throughput can gain from stops.
        if self.objective == "throughput":
            self._stop_more(rate, exact, priced_steps, within_reach, answer)
        return answer

    def _best_of(
        self, rate: Floats, table: StepTable, solved: Solved, tried: list[tuple[Steps, Floats]]
    ) -> tuple[Steps, Floats]:
        """For each scenario, the best of `tried` that meets the limit, or the first if none does.

        Each rule comes with its bins' chances of a failure, and so does the result.
        """
        values = []
        for steps, failure in tried:
            outcome = steps.outcome(table.bins.weight, failure)
            value = self.objective_of(rate, solved._replace(outcome=outcome))
            values.append(np.where(outcome.lost <= self.max_outage, value, -1))
        best = np.argmax(values, axis=0)
        scenario = np.arange(rate.size)
        lengths = np.array([steps.lengths for steps, _ in tried])[best, scenario]
        word = np.array([steps.word for steps, _ in tried])[best, scenario]
        failure = np.array([failure for _, failure in tried])[best, scenario]
        return Steps(lengths, word), failure

    def _stop_more(
        self,
        rate: Floats,
        table: StepTable,
        steps: Steps,
        within_reach: Floats,
        answer: SteppedAnswer,
    ) -> None:
        """Overwrite `answer` wherever `steps` do better by giving their room to more stops.

        `steps` are those of the price, before any scaling. `within_reach` is the objective that
        their room could bring at most, so an answer that is close to it is left alone.
        """
        to_beat = self.objective_of(rate, answer.solved) * (1 + _NEGLIGIBLE)
        rows = ((within_reach > to_beat) & (self.max_outage < 1)).nonzero()[0]
        if not rows.size:
            return
        some = self.take(rows)
        steps = Steps(steps.lengths[rows], steps.word[rows])
        bins, length, failure = stopped_to_limit(table, steps, some.max_outage, rows)
        outcome = Outcome.of(bins.weight, bins.weight * (length > 0), length, failure)
        solved = answer.solved.take(rows)._replace(outcome=outcome)
        is_better = some.objective_of(rate[rows], solved) > to_beat[rows]
        is_better &= outcome.lost <= some.max_outage
        answer.update(rows, SteppedAnswer(solved, bins, length, failure), is_better)
