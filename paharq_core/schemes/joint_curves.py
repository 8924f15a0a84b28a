"""Any scheme's performance from the joint distribution of I₁ and I₂, and its rule for round 2."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import TINY, Floats, Indices
from paharq_core.radio import modem
from paharq_core.radio.joint import FirstRound, Joint
from paharq_core.radio.link import Objective, Performance, value_of
from paharq_core.radio.nacks import Nack, Nacks, Outcome, Rule, SecondRound, knee, nacks_around
from paharq_core.schemes.priced_rule import Plans, least_price, longest_plan
from paharq_core.schemes.scheme import Scheme, two_round_performance

# Round 1 is resolved down to this score, or to this much below that of the outage limit.
_RAREST_SCORE, _BELOW_LIMIT = -5.3, 0.7
# Of the room below the outage limit, the share that may stay unused: in an answer, in a search.
_SLACK, _SEARCH_SLACK = 2e-3, 0.1
_TABLE_STEP = 0.005  # in scores of round 1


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

    def take(self, rows: Indices) -> "JointCurves":
        joint, min_rate, limit = self.joint.take(rows), self.min_rate[rows], self.max_outage[rows]
        return replace(self, joint=joint, min_rate=min_rate, max_outage=limit)

    def performance(self, rate: Floats) -> Performance:
        """NaN where a scheme that follows its goal cannot meet the outage limit."""
        first_round, outcome, _ = self._solve(rate, _SLACK)
        return self._performance(rate, first_round, outcome)

    def value(self, rate: Floats) -> Floats:
        """The objective, well enough to compare rates; −inf where the outage limit is not met."""
        first_round, outcome, price = self._solve(rate, _SEARCH_SLACK)
        is_met = outcome.lost <= self.max_outage
        if self.scheme.follows_goal:
            # The price says what the room that is left below the limit would still bring.
            left = self.max_outage - outcome.lost
            left = np.where(left < 2 * _SEARCH_SLACK * self.max_outage, left, 0)
            outcome = outcome._replace(
                decoded=outcome.decoded - left,
                length=outcome.length - price * left,
                share=outcome.share + price * left,
            )
        value = value_of(self.objective, self._performance(rate, first_round, outcome))
        return np.where(is_met, value, -np.inf)

    def least_outage(self, rate: Floats) -> Floats:
        if not self.scheme.follows_goal:
            return self._solve(rate, _SLACK)[1].lost
        nacks = self._nacks(self._limits(rate))
        least: Floats = (nacks.weight * longest_plan(nacks.nack, nacks.second).failure).sum(axis=1)
        return least

    def rule(self, rate: Floats) -> Rule:
        """The rule of a single scenario, which must be able to meet its limit."""
        if self.scheme.second_round is not None:
            return self.scheme.second_round
        first_round, outcome, price = self._solve(rate, _SLACK)
        bottom, top = self.joint.score_range
        top = np.clip(first_round.score.item(), bottom + 1, top)
        # The last steps are finer, since the plan changes fastest as I₁ nears R.
        scores = np.arange(bottom, top - 10 * _TABLE_STEP, _TABLE_STEP)
        scores = np.append(scores, top - 10 * _TABLE_STEP * np.geomspace(0.9, 1e-7, 150))
        log_snr = self.joint.first_log_snr(scores[None])
        information = modem.information(self.joint.order[:, None], log_snr)
        nack = self._limits(rate)._replace(information=information)
        plans = Plans(self.joint, nack, self.joint.given(log_snr), self._planned_for)
        needed = plans.choose(price, slice(None)).needed
        given_up = first_round.failure[:, 0] - outcome.retransmitted
        least = 0.0
        if given_up > 1e-9 * first_round.failure:
            cut = self.joint.first_log_snr(special.ndtri(np.minimum(given_up, 1))[None])
            least = modem.information(self.joint.order[:, None], cut).item()
        least = least if outcome.retransmitted > 0 else np.inf
        return TabulatedRule(np.log(information[0]), np.log(needed / information)[0], least)

    @property
    def _planned_for(self) -> Objective:
        return self.objective if self.scheme.follows_goal else "average_rate"

    def _limits(self, rate: Floats) -> Nack:
        """The NACK that just missed, as columns."""
        rate = rate[:, None]
        return Nack.of(rate * (1 - 1e-9), rate, self.min_rate[:, None], self.worth)

    def _nacks(self, limits: Nack) -> Nacks:
        scheme, rarest = self.scheme, np.full(limits.rate.shape, _RAREST_SCORE)
        if scheme.follows_goal:
            rarest = np.fmin(rarest, special.ndtri(self.max_outage[:, None]) - _BELOW_LIMIT)
        if scheme.least_retried is not None:
            turning_point = scheme.least_retried(limits)
        else:
            rule = scheme.second_round
            length = limits.longest if rule is None else rule(limits).length
            turning_point = knee(self.joint, limits.rate, self.worth * length)
        return nacks_around(self.joint, limits._replace(information=turning_point), rarest)

    def _solve(self, rate: Floats, slack: float) -> tuple[FirstRound, Outcome, Floats]:
        rule, limits, no_price = self.scheme.second_round, self._limits(rate), np.zeros_like(rate)
        if rule is not None and not rule(limits).length.any():
            first_round = self.joint.first_round(limits.rate)  # round 2's tables are not needed
            nothing = np.zeros_like(first_round.failure)
            return first_round, Outcome.of(first_round.failure, nothing, nothing, nothing), no_price
        nacks = self._nacks(limits)
        if rule is not None:
            length, needed = rule(nacks.nack)
            sent, failure = (length > 0) * nacks.weight, nacks.second.failure(needed)
            return nacks.first_round, Outcome.of(nacks.weight, sent, length, failure), no_price
        plans = Plans(self.joint, nacks.nack, nacks.second, self._planned_for)
        if not self.scheme.follows_goal:
            return nacks.first_round, plans.outcome(nacks.weight, no_price, slice(None)), no_price
        price, outcome = least_price(plans, nacks, self.max_outage, slack)
        return nacks.first_round, outcome, price

    def _performance(self, rate: Floats, first_round: FirstRound, outcome: Outcome) -> Performance:
        unknown = 0 * outcome.lost  # NaN where the limit cannot be met
        success, length = first_round.success[:, 0] + unknown, 1 + outcome.length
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


@dataclass(frozen=True, eq=False)
class TabulatedRule:
    """The I₂ that a plan counts on, as a ratio to I₁, so that a tiny margin keeps its digits."""

    log_information: Floats
    log_ratio: Floats
    least_information: float
    """Below it there is no round 2."""

    def __call__(self, nack: Nack) -> SecondRound:
        first = np.maximum(nack.information, TINY)
        # Below the table, round 1 says nothing more of round 2, so the plan stays as it is.
        placed = np.maximum(np.log(first), self.log_information[0])
        planned = np.exp(placed + np.interp(placed, self.log_information, self.log_ratio))
        length, needed = SecondRound.counting_on(planned, nack)
        return SecondRound(np.where(first >= self.least_information, length, 0), needed)
