"""Any scheme's performance from the joint distribution of I₁ and I₂."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import Floats, Indices, Mask
from paharq_core.radio import modem
from paharq_core.radio.joint import Joint
from paharq_core.radio.link import Objective, Performance, value_of
from paharq_core.radio.nacks import (
    Nack,
    Nacks,
    Outcome,
    Quadrature,
    knee,
    nacks_around,
)
from paharq_core.schemes.priced_rule import Plans, least_price, longest_plan, outage_scale
from paharq_core.schemes.scheme import JUST_BELOW, Scheme, two_round_performance

# Round 1 is resolved down to this score, or to this much below that of the outage limit.
_RAREST_SCORE, _BELOW_LIMIT = -5.3, 0.7
# Of the room below the outage limit, the share that may stay unused: in an answer, in a search.
_SLACK, _SEARCH_SLACK = 1e-3, 0.1
# A search takes the coarse nodes, except where the outage is within this share of its limit. So
# it calls the same rates feasible as the answer will.
_NEAR_LIMIT = 0.02
# A rule that gives up on weak packets gets a second pass, with the nodes crowded at that edge. A
# search takes one only where it gives up on more than this.
_OFTEN_GIVEN_UP = 0.03


class Solved(NamedTuple):
    """One value for each scenario. `price` and `outcome` are NaN where the limit cannot be met."""

    first_failure: Floats
    first_success: Floats
    least_outage: Floats
    price: Floats
    outcome: Outcome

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
    worth: float
    objective: Objective
    max_outage: Floats
    """Above one where there is no limit."""
    coarse: Quadrature
    """For comparing rates in a search."""
    fine: Quadrature

    def take(self, rows: Indices) -> "JointCurves":
        joint, min_rate, limit = self.joint.take(rows), self.min_rate[rows], self.max_outage[rows]
        return replace(self, joint=joint, min_rate=min_rate, max_outage=limit)

    def performance(self, rate: Floats) -> Performance:
        """NaN where a scheme that follows its goal cannot meet the outage limit."""
        return self._performance(rate, self.solve(rate))

    def value(self, rate: Floats) -> Floats:
        """The objective, well enough to compare rates; −inf where the outage limit is not met."""
        solved = self.solve(rate, self.coarse, _SEARCH_SLACK)
        if (near := self._near_limit(solved.least_outage)).size:
            solved.update(near, self.take(near).solve(rate[near], self.fine, _SEARCH_SLACK))
        outcome, price = solved.outcome, solved.price
        if self.scheme.follows_goal:
            # The price says what the room that is left below the limit would still bring.
            left = self.max_outage - outcome.lost
            left *= left < 2 * _SEARCH_SLACK * outage_scale(solved.least_outage, self.max_outage)
            if self.objective == "throughput":  # room is worth nothing where the limit is idle
                free_price = (1 + outcome.length) / (solved.first_success + outcome.decoded)
                left *= price > free_price * np.exp(_SEARCH_SLACK)
            outcome = outcome._replace(
                decoded=outcome.decoded - left,
                length=outcome.length - price * left,
                share=outcome.share + price * left,
            )
        value = value_of(self.objective, self._performance(rate, solved._replace(outcome=outcome)))
        return np.where(outcome.lost <= self.max_outage, value, -np.inf)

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
        return (np.abs(outage - self.max_outage) < _NEAR_LIMIT * self.max_outage).nonzero()[0]

    @property
    def planned_for(self) -> Objective:
        return self.objective if self.scheme.follows_goal else "average_rate"

    def limits(self, rate: Floats) -> Nack:
        """The NACK that just missed, as columns."""
        rate = rate[:, None]
        return Nack.of(rate * JUST_BELOW, rate, self.min_rate[:, None], self.worth)

    def given_up_below(self, solved: Solved) -> Floats:
        """The I₁ below which a priced rule sends no round 2, as a column."""
        sent = np.nan_to_num(solved.outcome.retransmitted)
        below, above = np.maximum(solved.first_failure - sent, 0), solved.first_success + sent
        score = np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))
        log_snr = self.joint.first_log_snr(np.clip(score, *self.joint.score_range)[:, None])
        return modem.information(self.joint.order[:, None], log_snr)

    def solve(self, rate: Floats, nodes: Quadrature | None = None, slack: float = _SLACK) -> Solved:
        rule, limits, nodes = self.scheme.second_round, self.limits(rate), nodes or self.fine
        if rule is not None and not rule(limits).length.any():
            _, failure, success = self.joint.first_round(limits.rate)  # round 2 needs no tables
            outcome = Outcome.of(failure, 0 * failure, 0 * failure, 0 * failure)
            return Solved(failure[:, 0], success[:, 0], outcome.lost, 0 * rate, outcome)
        solved = self._solve_on(self._nacks(limits, nodes), slack)
        if self.planned_for == "throughput":
            sent = solved.outcome.retransmitted
            few = _OFTEN_GIVEN_UP if slack > _SLACK else _SLACK * solved.outcome.lost
            rows = ((solved.first_failure - sent > few) & (sent > 0)).nonzero()[0]
            if rows.size:
                some, edge = self.take(rows), self.given_up_below(solved)[rows]
                again = some._solve_on(
                    some._nacks(some.limits(rate[rows]), nodes, edge), slack, solved.price[rows]
                )
                again = again._replace(least_outage=solved.least_outage[rows])
                solved.update(rows, again, only=~np.isnan(again.price))
        return solved

    def _nacks(self, limits: Nack, nodes: Quadrature, turning_point: Floats | None = None) -> Nacks:
        scheme, rarest = self.scheme, np.full(limits.rate.shape, _RAREST_SCORE)
        if scheme.follows_goal:
            rarest = np.fmin(rarest, special.ndtri(self.max_outage[:, None]) - _BELOW_LIMIT)
        if scheme.least_retried is not None:
            turning_point = scheme.least_retried(limits)
        elif turning_point is None:
            rule = scheme.second_round
            length = limits.longest if rule is None else rule(limits).length
            turning_point = knee(self.joint, limits.rate, self.worth * length)
        return nacks_around(self.joint, limits._replace(information=turning_point), rarest, nodes)

    def _solve_on(self, nacks: Nacks, slack: float, guess: Floats | None = None) -> Solved:
        _, failure, success = nacks.first_round
        price, rule = np.zeros(len(failure)), self.scheme.second_round
        if rule is not None:
            length, needed = rule(nacks.nack)
            sent = (length > 0) * nacks.weight
            outcome = Outcome.of(nacks.weight, sent, length, nacks.second.failure(needed))
            return Solved(failure[:, 0], success[:, 0], outcome.lost, price, outcome)
        plans = Plans(self.joint, nacks.nack, nacks.second, self.planned_for)
        if self.scheme.follows_goal:
            least = nacks.mean(plans.longest.failure)
            price, outcome = least_price(
                plans, nacks, least, self.max_outage, slack, price if guess is None else guess
            )
        else:
            outcome = plans.outcome(nacks.weight, price, slice(None))
            least = outcome.lost
        return Solved(failure[:, 0], success[:, 0], least, price, outcome)

    def _performance(self, rate: Floats, solved: Solved) -> Performance:
        outcome, unknown = solved.outcome, 0 * solved.price  # NaN where the limit cannot be met
        success, length = solved.first_success + unknown, 1 + outcome.length
        if self.scheme.variable_length:
            length = np.where(self.min_rate > 0, length, np.nan)
        return two_round_performance(
            rate + unknown,
            average_rate=rate * np.minimum(success + outcome.share, 1),
            decoded=np.minimum(success + outcome.decoded, 1),
            outage=outcome.lost,
            first_round=success,
            retransmitted=np.minimum(outcome.retransmitted, 1),
            relative_length=length,
        )
