"""Any scheme's performance from the joint distribution of I₁ and I₂."""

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

# Round 1 is resolved down to this score, or to this much below that of the outage limit.
_RAREST_SCORE, _BELOW_LIMIT = -5.3, 0.7
# Of the room below the outage limit, the share that may stay unused: in an answer, in a search.
SLACK, _SEARCH_SLACK = 1e-3, 0.1
# A rule that gives up on weak packets gets a second pass, with the nodes crowded at that edge. A
# search takes one only where it gives up on more than this.
_OFTEN_GIVEN_UP = 0.03
_ROUNDING = 1e-9  # of the chance of a NACK
_NEAR_LIMIT_OF_WATERFALL = 0.2  # whose coarse nodes are coarser
_COARSE_PANELS, _FINE_PANELS = ScorePanels.of(2), ScorePanels.of(5)


class Solved(NamedTuple):
    """One value for each scenario. `price` and `outcome` are NaN where the limit cannot be met."""

    first_failure: Floats
    first_success: Floats
    least_outage: Floats
    price: Floats
    outcome: Outcome

    def take(self, rows: Indices) -> "Solved":
        failure, success, least, price, *outcome = (values[rows] for values in self._arrays())
        return Solved(failure, success, least, price, Outcome(*outcome))

    def update(self, rows: Indices, better: "Solved", only: Mask | slice = slice(None)) -> None:
        """Replace some rows by those of `better`, or by `only` some of them."""
        for mine, theirs in zip(self._arrays(), better._arrays(), strict=True):
            mine[rows[only]] = theirs[only]

    def _arrays(self) -> tuple[Floats, ...]:
        return *self[:-1], *self.outcome


@dataclass(frozen=True)
class JointCurves:
    """Scenarios of one scheme. Each method takes one initial rate for each of them."""

    scheme: Scheme
    joint: Joint
    min_rate: Floats
    efficiency: float
    objective: Objective
    max_outage: Floats
    """Above one where there is no limit."""
    coarse: Quadrature
    """For comparing rates in a search."""
    fine: Quadrature
    payload_bits: Floats | None = None
    """Given where the code has a waterfall."""
    unevenness: float = 0.0

    near_limit: ClassVar[float] = 0.02
    """A search takes the fine nodes where the outage is within this share of its limit. So
    it calls the same rates feasible as the answer will."""
    most_room_left: ClassVar[float] = 2 * _SEARCH_SLACK
    """Up to this share, a search credits a rule with the room that it leaves below the limit."""
    idle_margin: ClassVar[float] = _SEARCH_SLACK
    """Where the limit is idle, a search's log price is at most this far above the free one."""

    def take(self, rows: Indices) -> Self:
        joint, min_rate, limit = self.joint.take(rows), self.min_rate[rows], self.max_outage[rows]
        payload = None if self.payload_bits is None else self.payload_bits[rows]
        return replace(self, joint=joint, min_rate=min_rate, max_outage=limit, payload_bits=payload)

    def waterfall(self, rate: Floats) -> Waterfall | None:
        if self.payload_bits is None:
            return None
        return Waterfall.of(rate, self.joint.order, self.payload_bits, self.unevenness)

    def after_nack(
        self, limits: Nack, log_snr: Floats, is_fine: bool = True
    ) -> tuple[Nack, Conditional]:
        """The NACKs that follow first rounds of these flat SNRs, and their round 2."""
        nack = limits._replace(information=modem.information(self.joint.order[:, None], log_snr))
        second = self.joint.given(log_snr)
        if (waterfall := self.waterfall(limits.rate[:, 0])) is None:
            return nack, second
        combines = self.scheme.combines_rounds
        return NeededLength.of(waterfall, nack, second.quantiles(), combines, is_fine)

    def performance(self, rate: Floats) -> Performance:
        """NaN where a scheme that follows its goal cannot meet the outage limit."""
        return self._performance(rate, self.solve(rate))

    def value(self, rate: Floats) -> Floats:
        """The objective, well enough to compare rates; −inf where the outage limit is not met."""
        solved = self.solve(rate, self.coarse, _SEARCH_SLACK)
        if (near := self._near_limit(solved.least_outage)).size:
            solved.update(near, self.take(near).solve(rate[near], self.fine, _SEARCH_SLACK))
        if self.scheme.follows_goal:
            solved = self._with_room_used(solved)
        value = self.objective_of(rate, solved)
        return np.where(solved.outcome.lost <= self.max_outage, value, -np.inf)

    def _with_room_used(self, solved: Solved) -> Solved:
        """With what the room that is left below the limit would still bring, at its price."""
        outcome, price = solved.outcome, solved.price
        left = self.max_outage - outcome.lost
        left *= left < self.most_room_left * outage_scale(solved.least_outage, self.max_outage)
        if self.objective == "throughput":  # room is worth nothing where the limit is idle
            left *= price > self._free_price(solved) * np.exp(self.idle_margin)
        outcome = outcome._replace(
            decoded=outcome.decoded - left,
            length=outcome.length - price * left,
            share=outcome.share + price * left,
        )
        return solved._replace(outcome=outcome)

    def _free_price(self, solved: Solved) -> Floats:
        """The price at which room is worth nothing: R/throughput, or 0 for the average rate."""
        if self.objective != "throughput":
            return np.zeros_like(solved.price)
        return (1 + solved.outcome.length) / (solved.first_success + solved.outcome.decoded)

    def objective_of(self, rate: Floats, solved: Solved) -> Floats:
        return value_of(self.objective, self._performance(rate, solved))

    def least_outage(self, rate: Floats, nodes: Quadrature | None = None) -> Floats:
        if not self.scheme.follows_goal:
            return self.solve(rate, nodes).least_outage
        nacks = self._nacks(self.limits(rate), nodes or self.fine)
        return nacks.mean(longest_plan(nacks.nack, nacks.second).failure)

    def searched_outage(self, rate: Floats) -> Floats:
        """`least_outage`, well enough to tell whether it is within the limit."""
        outage = self.least_outage(rate, self.coarse)
        if (near := self._near_limit(outage)).size:
            outage[near] = self.take(near).least_outage(rate[near])
        return outage

    def _near_limit(self, outage: Floats) -> Indices:
        share = max(self.near_limit, 0 if self.payload_bits is None else _NEAR_LIMIT_OF_WATERFALL)
        return (np.abs(outage - self.max_outage) < share * self.max_outage).nonzero()[0]

    @property
    def planned_for(self) -> Objective:
        return self.objective if self.scheme.follows_goal else "average_rate"

    def limits(self, rate: Floats) -> Nack:
        """The NACK that just missed, as columns."""
        rate = rate[:, None]
        return Nack.of(rate * JUST_BELOW, rate, self.min_rate[:, None], self.efficiency)

    def retried_from(self, rate: Floats, solved: Solved) -> Floats:
        """As `given_up_below`, but zero where every NACK gets a round 2, and infinite for none."""
        sent = solved.outcome.retransmitted[:, None]
        gives_up = sent < solved.first_failure[:, None] * (1 - _ROUNDING)
        if not gives_up.any():
            return np.zeros_like(sent)
        return np.where(gives_up, np.where(sent > 0, self.given_up_below(rate, solved), np.inf), 0)

    def given_up_below(self, rate: Floats, solved: Solved) -> Floats:
        """The I₁ below which a priced rule sends no round 2, as a column."""
        sent = np.nan_to_num(solved.outcome.retransmitted)
        below, above = np.maximum(solved.first_failure - sent, 0), solved.first_success + sent
        score = np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))
        score = np.clip(score, *self.joint.score_range)[:, None]
        if (waterfall := self.waterfall(rate)) is None:
            log_snr = self.joint.first_log_snr(score)
        else:  # not every first round below it is a NACK
            rarest = np.fmax(1e-3 * below, TINY)
            bins = Bins.of(self.joint, rate[:, None], waterfall, rarest, DENSE)
            log_snr = bins.reaching(score)
        return modem.information(self.joint.order[:, None], log_snr)

    def solve(self, rate: Floats, nodes: Quadrature | None = None, slack: float = SLACK) -> Solved:
        rule, limits, nodes = self.scheme.second_round, self.limits(rate), nodes or self.fine
        if rule is not None and not rule(limits).length.any():
            _, failure, success = self.first_round(limits)  # round 2 needs no tables
            outcome = Outcome.of(failure, *np.zeros((3, *failure.shape)))
            return Solved(failure[:, 0], success[:, 0], outcome.lost, np.zeros_like(rate), outcome)
        solved = self._solve_on(self._nacks(limits, nodes), slack)
        if self.planned_for == "throughput":
            sent = solved.outcome.retransmitted
            few = _OFTEN_GIVEN_UP if slack > SLACK else SLACK * solved.outcome.lost
            rows = ((solved.first_failure - sent > few) & (sent > 0)).nonzero()[0]
            if rows.size:
                some, edge = self.take(rows), self.given_up_below(rate, solved)[rows]
                again = some._solve_on(
                    some._nacks(some.limits(rate[rows]), nodes, edge), slack, solved.price[rows]
                )
                again = again._replace(least_outage=solved.least_outage[rows])
                solved.update(rows, again, only=~np.isnan(again.price))
        return solved

    def at_prices(self, rate: Floats, prices: Floats) -> tuple[Floats, Outcome]:
        """The chance that round 1 decodes, and the best rule's outcome at each row of `prices`."""
        nacks, rows = (
            self._nacks(self.limits(rate), self.coarse),
            np.indices(prices.shape)[1].ravel(),
        )
        plans = PricedLengths(nacks.nack, nacks.second, self.objective)
        outcome = plans.outcome(nacks.weight[rows], prices.ravel(), rows)
        return nacks.first_round.success[:, 0], Outcome(*np.reshape(outcome, (-1, *prices.shape)))

    def _nacks(self, limits: Nack, nodes: Quadrature, turning_point: Floats | None = None) -> Nacks:
        scheme, rarest = self.scheme, np.full(limits.rate.shape, _RAREST_SCORE)
        if scheme.follows_goal:
            rarest = np.fmin(rarest, special.ndtri(self.max_outage[:, None]) - _BELOW_LIMIT)
        if scheme.least_retried is not None:
            turning_point = scheme.least_retried(limits)
        elif turning_point is None:
            rule = scheme.second_round
            length = limits.longest if rule is None else rule(limits).length
            turning_point = knee(self.joint, limits.rate, self.efficiency * length)
        limits = limits._replace(information=turning_point)
        if (waterfall := self.waterfall(limits.rate[:, 0])) is None:
            return nacks_around(self.joint, limits, rarest, nodes)
        panels = _FINE_PANELS if nodes is self.fine else _COARSE_PANELS
        first_round, log_snr, weight = nacks_under(waterfall, self.joint, limits, rarest, panels)
        nack, second = self.after_nack(limits, log_snr, is_fine=nodes is self.fine)
        return Nacks(first_round, nack, weight, second)

    def first_round(self, limits: Nack) -> FirstRound:
        if (waterfall := self.waterfall(limits.rate[:, 0])) is None:
            return self.joint.first_round(limits.rate)
        # With no knee to crowd around, the nodes reach from the deepest fade.
        limits = limits._replace(information=np.zeros_like(limits.rate))
        rarest = np.full_like(limits.rate, _RAREST_SCORE)
        return nacks_under(waterfall, self.joint, limits, rarest, _FINE_PANELS)[0]

    def _solve_on(self, nacks: Nacks, slack: float, guess: Floats | None = None) -> Solved:
        _, failure, success = nacks.first_round
        price, rule = np.zeros(len(failure)), self.scheme.second_round
        if rule is not None:
            length, needed = follow(rule, nacks.nack)
            sent = (length > 0) * nacks.weight
            outcome = Outcome.of(nacks.weight, sent, length, nacks.second.failure(needed))
            return Solved(failure[:, 0], success[:, 0], outcome.lost, price, outcome)
        plans = PricedLengths(nacks.nack, nacks.second, self.planned_for)
        if self.scheme.follows_goal:
            least = nacks.mean(plans.longest.failure)
            guess = price if guess is None else guess
            price, outcome = least_price(
                plans, nacks.weight, success[:, 0], least, self.max_outage, slack, guess
            )
        else:
            outcome = plans.outcome(nacks.weight, price, slice(None))
            least = outcome.lost
        return Solved(failure[:, 0], success[:, 0], least, price, outcome)

    def _performance(self, rate: Floats, solved: Solved) -> Performance:
        outcome, misses_limit = solved.outcome, ~np.isfinite(solved.price)
        success, length = np.where(misses_limit, np.nan, solved.first_success), 1 + outcome.length
        if self.scheme.variable_length:
            length = np.where(self.min_rate > 0, length, np.nan)
        return two_round_performance(
            np.where(misses_limit, np.nan, rate),
            average_rate=rate * np.minimum(success + outcome.share, 1),
            decoded=np.minimum(success + outcome.decoded, 1),
            outage=outcome.lost,
            first_round=success,
            retransmitted=np.minimum(outcome.retransmitted, 1),
            relative_length=length,
        )


class SharpCurves(JointCurves):
    """For a tiny σ, where the coarse nodes can miss a tenth of the outage."""

    near_limit: ClassVar[float] = 0.2
