"""Any scheme's performance on any link, from the joint distribution of the two rounds.

A packet is sent at the initial rate R. I₁ and I₂ are the mutual information of its two rounds, all
in nats per channel use. If round 1 fails (a NACK), a scheme's *rule* picks the length ℓ of round 2,
in lengths of round 1. The *outage* is the chance that the packet is lost all the same. The
*objective* is the average rate, which is the mean of R/(1 + ℓ) with zero for a lost packet, or the
throughput, which is all that is delivered over all channel uses.

Each of these is a mean over I₁, and is taken by a quadrature in its *score*: Φ⁻¹ of the chance of a
lower I₁. The *nodes* crowd towards I₁ = R, and towards the *knee*, where the longest round 2 has an
even chance (`nacks`). All this needs only the quantiles of I₁, and those of I₂ given I₁, which is
the interface `joint.Joint`. A real code has a *waterfall*, a random threshold in place of R, and
`needed_length` folds that into an equivalent I₂, so that the same rules serve.

There are three kinds of scheme:

- Most state their rule, which is simply followed.
- `pa_harq_adaptive` has it planned by `priced_rule`, for the average rate with no price on a loss.
- `pa_harq_optimal` *follows its goal*: it is planned for the objective, at the least *price* on a
  lost packet that keeps the outage within its limit.

`joint_answers` builds the curves. A *search* for the best R compares many rates on few nodes
(`value` and `searched_outage`), and the *answer* is then worked out on many (`performance`). Arrays
have one row for each scenario (operating point), and a *column* has one value in each row.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import TINY, Floats, Indices, Mask
from paharq_core.radio.links.performance import Objective, Performance, value_of
from paharq_core.radio.modems import modem
from paharq_core.radio.retransmission.bins import DENSE, Bins
from paharq_core.radio.retransmission.nacks import (
    Nack,
    Nacks,
    Outcome,
    Quadrature,
    ScorePanels,
    follow,
    knee,
    nacks_around,
)
from paharq_core.radio.retransmission.needed_length import NeededLength
from paharq_core.radio.retransmission.waterfall import Waterfall, nacks_under
from paharq_core.radio.two_rounds.joint import Conditional, FirstRound, Joint
from paharq_core.schemes.priced_rule import PricedLengths, least_price, longest_plan, outage_scale
from paharq_core.schemes.scheme import JUST_BELOW, Scheme, two_round_performance

# The nodes follow the knee down to this score of round 1, which is a chance of 6e-8. A lower one
# would spend nodes on fades that are too rare to matter.
_RAREST_SCORE = -5.3
# Under a stricter outage limit, they follow it to this far below the limit's own score. What lies
# deeper is then at most 3 % of the limit.
_SCORES_BELOW_LIMIT = 0.7
# Under a waterfall, each panel of the quadrature has so many nodes, in a search and in an answer.
# The time grows with them.
_COARSE_PANELS = ScorePanels.of(2)
_FINE_PANELS = ScorePanels.of(5)
# This takes the place of `JointCurves.near_limit` under a waterfall, where a search is rougher.
_NEAR_LIMIT_OF_WATERFALL = 0.2

SLACK = 1e-3
"""The share of the room below the outage limit that an answer may leave unused."""
# The same for a search. It saves tries of the price, and the search credits what is left instead.
_SEARCH_SLACK = 0.1

# A search takes the second pass of `_resolve_given_up` only where a rule gives up on more than this
# share of all packets. A lower share would make it more exact, and slower.
_OFTEN_GIVEN_UP = 0.03
# If no more than this share of the NACKs gets no round 2, that is only the rounding of a sum.
_ROUNDING_SHARE = 1e-9
# To find where a rule gives up, the lowest bin may hold this share of the NACKs that are given up.
# The place then lies well above that bin, which is not resolved.
_RAREST_SHARE_OF_GIVEN_UP = 1e-3


class Solved(NamedTuple):
    """What a rule does at one initial rate, with one value for each scenario.

    `price` and `outcome` are NaN where a scheme that follows its goal cannot meet the limit.
    """

    first_failure: Floats
    """The chance of a NACK."""
    first_success: Floats
    """The chance of none. Both are kept, so that whichever is tiny keeps its digits."""
    least_outage: Floats
    """The least that the scheme can lose at this rate. Unless it follows its goal, it does so."""
    price: Floats
    """Of a lost packet, as in `priced_rule`. It is zero unless the scheme follows its goal."""
    outcome: Outcome
    """What round 2 makes of the NACKs."""

    def take(self, rows: Indices) -> "Solved":
        failure, success, least, price, *outcome = (values[rows] for values in self._arrays())
        return Solved(failure, success, least, price, Outcome(*outcome))

    def update(self, rows: Indices, better: "Solved", only: Mask | slice = slice(None)) -> None:
        """Overwrite `rows` with `better`, which has a row for each; or `only` some of them."""
        for mine, theirs in zip(self._arrays(), better._arrays(), strict=True):
            mine[rows[only]] = theirs[only]

    def _arrays(self) -> tuple[Floats, ...]:
        return *self[:-1], *self.outcome


@dataclass(frozen=True)
class JointCurves:
    """Scenarios of one scheme. Each method takes one initial rate for each of them.

    On a Rayleigh path at 20 dB with R = 4, the best rule uses up an outage limit of 5 %. It cannot
    meet one of 0.1 % within this delay limit:

    >>> from paharq_core.radio.retransmission.nacks import COARSE, FINE
    >>> from paharq_core.radio.two_rounds.rayleigh_joint import RayleighJoint
    >>> from paharq_core.schemes.pa_harq_optimal import SCHEME
    >>> joint = RayleighJoint.of(snr=np.full(2, 100.0), sigma=np.full(2, 0.3))
    >>> curves = JointCurves(
    ...     SCHEME, joint, min_rate=np.ones(2), efficiency=1.0, objective="throughput",
    ...     max_outage=np.array([0.05, 0.001]), coarse=COARSE, fine=FINE,
    ... )
    >>> with np.errstate(all="ignore"):  # As for every caller: a search may meet 0/0 on its way.
    ...     found = curves.performance(rate=np.full(2, 4.0))
    >>> found.throughput.round(2).tolist(), found.outage_probability.round(3).tolist()
    ([3.08, nan], [0.05, nan])
    """

    scheme: Scheme
    joint: Joint
    min_rate: Floats
    """The delay limit: the final rate R/(1 + ℓ) must be at least this. Zero means no limit."""
    efficiency: float
    """The share of round 2's information that the decoder can use."""
    objective: Objective
    max_outage: Floats
    """The outage limit, which is above one where there is none."""
    coarse: Quadrature
    """The nodes for comparing rates in a search."""
    fine: Quadrature
    """The nodes for an answer."""
    payload_bits: Floats | None = None
    """The size of a packet, if its code has a waterfall."""
    unevenness: float = 0.0
    """The variance of the gain across the band, over its squared mean. Only a waterfall uses it."""

    near_limit: ClassVar[float] = 0.02
    """A search takes the fine nodes where the least outage is within this share of the limit, so
    that it calls the same rates feasible as the answer will. It must cover the coarse nodes' error.
    """
    most_room_left: ClassVar[float] = 2 * _SEARCH_SLACK
    """A search credits the room below the limit up to this share of `outage_scale`. More than that
    is not left by its slack, but by a rule that has no use for it."""
    idle_margin: ClassVar[float] = _SEARCH_SLACK
    """Where the limit does not bind, a search's log price is at most this above `_free_price`."""

    def take(self, rows: Indices) -> Self:
        """The scenarios of these rows, in this order. A row may come more than once."""
        return replace(
            self,
            joint=self.joint.take(rows),
            min_rate=self.min_rate[rows],
            max_outage=self.max_outage[rows],
            payload_bits=None if self.payload_bits is None else self.payload_bits[rows],
        )

    @property
    def planned_for(self) -> Objective:
        """The objective for which round 2 is planned, if the scheme states no rule."""
        return self.objective if self.scheme.follows_goal else "average_rate"

    # The figures of an answer.

    def performance(self, rate: Floats) -> Performance:
        """All figures. They are NaN where a scheme that follows its goal cannot meet the limit."""
        return self._performance(rate, self.solve(rate))

    def objective_of(self, rate: Floats, solved: Solved) -> Floats:
        return value_of(self.objective, self._performance(rate, solved))

    def least_outage(self, rate: Floats, nodes: Quadrature | None = None) -> Floats:
        """The scheme's outage; or if it follows its goal, that with the longest round 2 always."""
        if not self.scheme.follows_goal:
            return self.solve(rate, nodes).least_outage
        nacks = self._nacks(self.limits(rate), nodes or self.fine)
        return nacks.mean(longest_plan(nacks.nack, nacks.second).failure)

    def _performance(self, rate: Floats, solved: Solved) -> Performance:
        outcome = solved.outcome
        misses_limit = ~np.isfinite(solved.price)
        success = np.where(misses_limit, np.nan, solved.first_success)
        length = 1 + outcome.length
        if self.scheme.variable_length:
            # With no delay limit the mean length can be infinite, which a finite sum would hide.
            length = np.where(self.min_rate > 0, length, np.nan)
        # A sum of chances can pass one by rounding.
        return two_round_performance(
            np.where(misses_limit, np.nan, rate),
            average_rate=rate * np.minimum(success + outcome.share, 1),
            decoded=np.minimum(success + outcome.decoded, 1),
            outage=outcome.lost,
            first_round=success,
            retransmitted=np.minimum(outcome.retransmitted, 1),
            relative_length=length,
        )

    # Quicker figures, for a search.

    def value(self, rate: Floats) -> Floats:
        """The objective, well enough to compare rates; −inf where the outage limit is not met."""
        solved = self.solve(rate, self.coarse, _SEARCH_SLACK)
        near = self._near_limit(solved.least_outage)
        if near.size:
            solved.update(near, self.take(near).solve(rate[near], self.fine, _SEARCH_SLACK))
        if self.scheme.follows_goal:
            solved = self._with_room_used(solved)
        value = self.objective_of(rate, solved)
        return np.where(solved.outcome.lost <= self.max_outage, value, -np.inf)

    def searched_outage(self, rate: Floats) -> Floats:
        """`least_outage`, well enough to tell whether it is within the limit."""
        outage = self.least_outage(rate, self.coarse)
        near = self._near_limit(outage)
        if near.size:
            outage[near] = self.take(near).least_outage(rate[near])
        return outage

    def at_prices(self, rate: Floats, prices: Floats) -> tuple[Floats, Outcome]:
        """The chance that round 1 decodes, and the best rule's outcome at given prices.

        It is for a caller that moves the price itself, so the outage limit is not enforced.
        `prices` and the outcome are by try and scenario, so that all tries share one table.
        """
        nacks = self._nacks(self.limits(rate), self.coarse)
        plans = PricedLengths(nacks.nack, nacks.second, self.objective)
        rows = np.indices(prices.shape)[1].ravel()
        outcome = plans.outcome(nacks.weight[rows], prices.ravel(), rows)
        return nacks.first_round.success[:, 0], Outcome(*np.reshape(outcome, (-1, *prices.shape)))

    def _near_limit(self, outage: Floats) -> Indices:
        """The scenarios in which the coarse nodes cannot tell whether the limit is met."""
        share = max(self.near_limit, 0 if self.payload_bits is None else _NEAR_LIMIT_OF_WATERFALL)
        return (np.abs(outage - self.max_outage) < share * self.max_outage).nonzero()[0]

    def _with_room_used(self, solved: Solved) -> Solved:
        """`solved`, credited with what the room that is left below the limit would still bring.

        A price that is found roughly loses fewer packets than it may, by a different amount at each
        rate. That would make the objective jagged in R. But the price is the rate of exchange: each
        further loss saves ν lengths of round 1, or earns ν·R of average rate. So the objective at
        the limit is known to first order. `lost` is left as it is.
        """
        outcome = solved.outcome
        price = solved.price
        room = self.max_outage - outcome.lost
        room *= room < self.most_room_left * outage_scale(solved.least_outage, self.max_outage)
        if self.objective == "throughput":
            # Room is worth nothing where the limit does not bind.
            room *= price > self._free_price(solved) * np.exp(self.idle_margin)
        outcome = outcome._replace(
            decoded=outcome.decoded - room,
            length=outcome.length - price * room,
            share=outcome.share + price * room,
        )
        return solved._replace(outcome=outcome)

    def _free_price(self, solved: Solved) -> Floats:
        """The price at which room is worth nothing: R/throughput, or 0 for the average rate."""
        if self.objective != "throughput":
            return np.zeros_like(solved.price)
        return (1 + solved.outcome.length) / (solved.first_success + solved.outcome.decoded)

    # The rule for round 2, and its mean over the NACKs.

    def solve(self, rate: Floats, nodes: Quadrature | None = None, slack: float = SLACK) -> Solved:
        """Follow or plan the scheme's rule, and average it over `nodes`, by default the fine ones.

        A scheme that follows its goal may leave the share `slack` of its room unused.
        """
        rule = self.scheme.second_round
        limits = self.limits(rate)
        nodes = nodes or self.fine
        if rule is not None and not rule(limits).length.any():
            # Not even the nearest miss gets a round 2, so the distribution of I₂ is not needed.
            _, failure, success = self.first_round(limits)
            outcome = Outcome.of(failure, *np.zeros((3, *failure.shape)))
            return Solved(failure[:, 0], success[:, 0], outcome.lost, np.zeros_like(rate), outcome)
        solved = self._solve_on(self._nacks(limits, nodes), slack)
        if self.planned_for == "throughput":
            self._resolve_given_up(rate, solved, nodes, slack)
        return solved

    def _solve_on(self, nacks: Nacks, slack: float, guess: Floats | None = None) -> Solved:
        """One pass over these nodes. A search for the price starts from `guess`, or from zero."""
        failure = nacks.first_round.failure[:, 0]
        success = nacks.first_round.success[:, 0]
        price = np.zeros(len(failure))
        rule = self.scheme.second_round
        if rule is not None:
            length, needed = follow(rule, nacks.nack)
            sent = (length > 0) * nacks.weight
            outcome = Outcome.of(nacks.weight, sent, length, nacks.second.failure(needed))
            return Solved(failure, success, outcome.lost, price, outcome)

        plans = PricedLengths(nacks.nack, nacks.second, self.planned_for)
        if self.scheme.follows_goal:
            least = nacks.mean(plans.longest.failure)
            guess = price if guess is None else guess
            price, outcome = least_price(
                plans, nacks.weight, success, least, self.max_outage, slack, guess
            )
        else:
            outcome = plans.outcome(nacks.weight, price, slice(None))
            least = outcome.lost
        return Solved(failure, success, least, price, outcome)

    def _resolve_given_up(
        self, rate: Floats, solved: Solved, nodes: Quadrature, slack: float
    ) -> None:
        """Overwrite `solved` with a second pass, where its rule gives up on many weak packets.

        The best rule for the throughput sends no round 2 below some I₁. A quadrature is poor across
        that jump, whose place only the first pass tells. The second crowds its nodes there.
        """
        sent = solved.outcome.retransmitted
        is_search = slack > SLACK
        negligible = _OFTEN_GIVEN_UP if is_search else SLACK * solved.outcome.lost
        rows = ((solved.first_failure - sent > negligible) & (sent > 0)).nonzero()[0]
        if not rows.size:
            return
        some = self.take(rows)
        jump = self.given_up_below(rate, solved)[rows]
        nacks = some._nacks(some.limits(rate[rows]), nodes, jump)
        again = some._solve_on(nacks, slack, solved.price[rows])
        # The least outage turns at the knee, so the first pass had the better nodes for it.
        again = again._replace(least_outage=solved.least_outage[rows])
        solved.update(rows, again, only=~np.isnan(again.price))

    def retried_from(self, rate: Floats, solved: Solved) -> Floats:
        """As `given_up_below`, but zero where every NACK gets a round 2, and infinite for none."""
        sent = solved.outcome.retransmitted[:, None]
        gives_up = sent < solved.first_failure[:, None] * (1 - _ROUNDING_SHARE)
        if not gives_up.any():
            return np.zeros_like(sent)
        least_retried = np.where(sent > 0, self.given_up_below(rate, solved), np.inf)
        return np.where(gives_up, least_retried, 0)

    def given_up_below(self, rate: Floats, solved: Solved) -> Floats:
        """The I₁ below which a priced rule sends no round 2, as a column.

        The weakest NACKs are the ones given up, so this is the quantile at their chance.
        """
        sent = np.nan_to_num(solved.outcome.retransmitted)
        below = np.maximum(solved.first_failure - sent, 0)
        above = solved.first_success + sent
        # The smaller of the two chances has the more exact score.
        score = np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))
        score = np.clip(score, *self.joint.score_range)[:, None]
        waterfall = self.waterfall(rate)
        if waterfall is None:
            log_snr = self.joint.first_log_snr(score)
        else:
            # Not every first round below that place fails, so the NACKs are summed bin by bin.
            rarest = np.fmax(_RAREST_SHARE_OF_GIVEN_UP * below, TINY)
            bins = Bins.of(self.joint, rate[:, None], waterfall, rarest, DENSE)
            log_snr = bins.reaching(score)
        return modem.information(self.joint.order[:, None], log_snr)

    # Round 1, and the NACKs that it leaves.

    def limits(self, rate: Floats) -> Nack:
        """The NACK that only just missed R, as columns.

        It carries the rate and the delay limit, so any other NACK is this with another I₁.
        """
        rate = rate[:, None]
        return Nack.of(rate * JUST_BELOW, rate, self.min_rate[:, None], self.efficiency)

    def waterfall(self, rate: Floats) -> Waterfall | None:
        """The code's random threshold, or None if it is decoded just when I₁ reaches R."""
        if self.payload_bits is None:
            return None
        return Waterfall.of(rate, self.joint.order, self.payload_bits, self.unevenness)

    def first_round(self, limits: Nack) -> FirstRound:
        """The chances of a NACK and of none, at the rate of `limits`."""
        waterfall = self.waterfall(limits.rate[:, 0])
        if waterfall is None:
            return self.joint.first_round(limits.rate)
        # With no knee to crowd around, the nodes reach from the deepest fade.
        limits = limits._replace(information=np.zeros_like(limits.rate))
        rarest = np.full_like(limits.rate, _RAREST_SCORE)
        first_round, _, _ = nacks_under(waterfall, self.joint, limits, rarest, _FINE_PANELS)
        return first_round

    def after_nack(
        self, limits: Nack, log_snr: Floats, is_fine: bool = True
    ) -> tuple[Nack, Conditional]:
        """The NACKs that follow some first rounds, and the distribution of I₂ after each.

        `log_snr` is by scenario and node. It is the logarithm of the SNR at which a channel with no
        fading would carry I₁. Under a waterfall, `is_fine` asks for the accuracy of an answer.
        """
        nack = limits._replace(information=modem.information(self.joint.order[:, None], log_snr))
        second = self.joint.given(log_snr)
        waterfall = self.waterfall(limits.rate[:, 0])
        if waterfall is None:
            return nack, second
        combines = self.scheme.combines_rounds
        return NeededLength.of(waterfall, nack, second.quantiles(), combines, is_fine)

    def _nacks(self, limits: Nack, nodes: Quadrature, turning_point: Floats | None = None) -> Nacks:
        """All NACKs as nodes, which crowd at the I₁ where the outcome of round 2 turns sharply.

        That is the scheme's own jump if it has one, else `turning_point`, else the knee.
        """
        scheme = self.scheme
        rarest = np.full(limits.rate.shape, _RAREST_SCORE)
        if scheme.follows_goal:
            # Where there is no limit its score is NaN, which `fmin` passes over.
            limit_score = special.ndtri(self.max_outage[:, None])
            rarest = np.fmin(rarest, limit_score - _SCORES_BELOW_LIMIT)
        if scheme.least_retried is not None:
            turning_point = scheme.least_retried(limits)
        elif turning_point is None:
            rule = scheme.second_round
            length = limits.longest if rule is None else rule(limits).length
            turning_point = knee(self.joint, limits.rate, self.efficiency * length)
        limits = limits._replace(information=turning_point)

        waterfall = self.waterfall(limits.rate[:, 0])
        if waterfall is None:
            return nacks_around(self.joint, limits, rarest, nodes)
        is_fine = nodes is self.fine
        panels = _FINE_PANELS if is_fine else _COARSE_PANELS
        first_round, log_snr, weight = nacks_under(waterfall, self.joint, limits, rarest, panels)
        nack, second = self.after_nack(limits, log_snr, is_fine)
        return Nacks(first_round, nack, weight, second)


class SharpCurves(JointCurves):
    """For a tiny prediction error σ, which makes the knee almost a step."""

    near_limit: ClassVar[float] = 0.2
    """The coarse nodes can then miss a tenth of the outage."""
