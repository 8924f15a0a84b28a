"""The best round 2 when a lost packet has a price, on any link.

A packet is sent at the initial rate R. I₁ and I₂ are the mutual information of its two rounds, all
in nats per channel use. After a NACK (a failed round 1), the base station knows I₁ and picks the
length ℓ of round 2, in lengths of round 1. With the *shortfall* Δ = (R − I₁)/w, where w is the
share of round 2's information that counts, the packet is then decoded if I₂ ≥ Δ/ℓ.

The best rule maximises one mean over I₁, the objective, subject to a limit on another, the *outage*
or chance of losing a packet. With a Lagrange multiplier, that falls apart into one small problem
for each I₁. The multiplier is the *price* ν of a loss: in units of R for the average rate, and in
lengths of round 1 for the throughput. So the price μ of `docs/model.md` gives ν = μ/R and ν = μ·R.

A *plan* is a length, named by the normal *score* z of its chance to fail, so that it succeeds with
the chance S = 1 − Φ(z). Let c(z) be the quantile of I₂ at that score, given I₁. The plan's length
is then ℓ = Δ/c(z), and its final rate is R·c/(c + Δ). Setting the derivative in z to zero gives the
price at which that plan is the best one, with φ for the normal density:

    average rate:  maximise (c/(c + Δ) + ν)·S,   so  ν = Δ·c′·S / ((c + Δ)²·φ(z)) − c/(c + Δ);
    throughput:    maximise ν·S − Δ/c,           so  ν = Δ·c′ / (c²·φ(z)).

Both are explicit. `PricedLengths` tabulates them over z, and reads the plan for any price by
interpolation, with no inner search. A plan is then held to the delay limit, and for the throughput
it is dropped if ν·S − ℓ is negative. `least_price` finds the price that meets an outage limit.

`joint_curves` calls both. Arrays are by scenario (operating point) and *node*, which is one of the
values of I₁ that a mean is taken over. I₁ rises along the nodes.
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

# The price is searched as log(ν + this). That scale reaches ν = 0, and on it the logarithm of the
# outage falls at a slope near one, which is what `last_within` starts from.
_PRICE_OFFSET = 0.3
# The search ends at this log price, where every plan is the longest one.
_HIGHEST_LOG_PRICE = 80.0
# The log price is found to this, unless the outage comes close enough to its limit before that.
# Less would cost more tries.
_LOG_PRICE_TOLERANCE = 1e-3
# At a high price the outage is at its least, and uses none of its room. This share stands for that
# zero, which has no logarithm.
_LEAST_USED = 1e-6
# The excess that the search sees is cut to about the logarithm of that share, either way. Where the
# outage no longer moves with the price, its first step would otherwise be far too long.
_LONGEST_STEP = 14.0

# The least fall of the log advantage across a cell. It avoids 0/0 where two plans are equally good.
_LEAST_FALL = 1e-9
# The most that the correction for a cell's curvature may move a plan, as a share of its way into
# the cell. The correction is of first order, and would overshoot where the advantage hardly falls.
_MOST_CORRECTION = 0.5


class Choice(NamedTuple):
    """A plan for round 2 at each node."""

    length: Floats
    """ℓ, in lengths of round 1."""
    needed: Floats
    """The least I₂ that decodes the packet, in nats per channel use."""
    failure: Floats
    """The chance that I₂ is below that."""


def longest_plan(nack: Nack, second: Conditional) -> Choice:
    """The plan that uses all the time that the delay limit allows, and so loses least."""
    length, needed = SecondRound.counting_on(np.zeros_like(nack.information), nack)
    return Choice(length, needed, np.where(nack.longest > 0, second.failure(needed), 1))


class PricedLengths:
    """The plans for each scenario and node, with the price at which each is the best.

    A slightly riskier plan is shorter. For each unit of added risk it wins a *gain*, which is the
    first term of ν in the module's formulas. It also forfeits the price and a *stake*: the final
    rate's share c/(c + Δ) for the average rate, and nothing for the throughput. The *advantage* is
    gain/(ν + stake), and the best plan is where that falls to one.

    Here round 1 brought 3 of the 4 nats that it needed, on a Rayleigh path at 20 dB. A higher price
    buys a longer round 2, which fails less often:

    >>> from paharq_core.radio.two_rounds.rayleigh_joint import RayleighJoint
    >>> joint = RayleighJoint.of(snr=np.array([100.0]), sigma=np.array([0.1]))
    >>> first = np.array([[3.0]])
    >>> nack = Nack.of(first, np.array([[4.0]]), np.array([[1.0]]), 1.0)
    >>> plans = PricedLengths(nack, joint.given(np.log(np.expm1(first))), "throughput")
    >>> for price in (2.0, 200.0):
    ...     length, _, failure = plans.choose(np.array([price]), slice(None))
    ...     print(f"{length.item():.2f} {failure.item():.0e}")
    0.44 2e-02
    0.62 3e-04
    """

    def __init__(self, nack: Nack, second: Conditional, objective: Objective) -> None:
        self.for_throughput = objective == "throughput"
        self._quantiles = second.quantiles()
        self._scores = planned_scores(self._quantiles.lowest_score)
        self._shortfall = nack.shortfall
        self.longest = longest_plan(nack, second)

        # The tables are by scenario, node and score. They hold a quantile c as its *level*, a
        # logarithmic scale on which it is nearly straight in z (`conditional`).
        self._levels = np.ascontiguousarray(self._quantiles.levels[..., : self._scores.size])
        self._slope = _slope_along_scores(self._levels)
        self._gain, self._stake = self._gain_and_stake()
        self._price = self._gain if self._stake is None else self._gain - self._stake
        # This is where each node's plans start in the flattened tables.
        nodes = np.arange(self._shortfall.size).reshape(self._shortfall.shape)
        self._start = nodes * self._scores.size

    def _gain_and_stake(self) -> tuple[Floats, Floats | None]:
        """The two tables. They are large, so each is built in place."""
        z = self._scores
        shortfall = self._shortfall[..., None]
        inverse_density = np.sqrt(2 * np.pi) * np.exp(z * z / 2)
        # `carried` is c. `gain` starts as its derivative by the level, and becomes Δ·c′.
        carried, gain = self._quantiles.information_and_slope(self._levels)
        gain *= self._slope
        gain *= shortfall
        if self.for_throughput:
            gain /= np.square(carried, out=carried)
            gain *= inverse_density
            return gain, None
        total = carried + shortfall
        stake = np.divide(carried, total, out=carried)
        gain /= np.square(total, out=total)
        gain *= inverse_density * special.ndtr(-z)
        return gain, stake

    def choose(self, price: Floats, rows: Rows) -> Choice:
        """The best plan within the delay limit at each node of `rows`, at one price for each row.

        It is the best one that is sent. Whether to send any is left to `outcome`.
        """
        price = price[:, None]
        planned = self._interpolated(price, rows)
        longest = Choice(*(values[rows] for values in self.longest))
        is_too_long = planned.length >= longest.length
        # The longest plan also takes over where even the safest plan of the table risks too much.
        earns_more = self._lagrangian(longest, price) > self._lagrangian(planned, price)
        is_longest = is_too_long | (earns_more & (planned.failure > longest.failure))
        return Choice(*(np.where(is_longest, *both) for both in zip(longest, planned, strict=True)))

    def _interpolated(self, price: Floats, rows: Rows) -> Choice:
        """The best plan within the table's scores, whatever its length. `price` is a column."""
        cell, share = self._place_of(price, rows)
        left = self._start[rows] + cell

        # Within the cell, the level is a parabola whose curvature comes from the two ends' slopes.
        low = self._levels.take(left)
        rise = self._levels.take(left + 1) - low
        bend = (self._slope.take(left + 1) - self._slope.take(left)) * (SCORE_STEP / 2)
        most_bend = self._quantiles.most_bend
        if np.isfinite(most_bend):
            bend = np.clip(bend, -most_bend * rise, most_bend * rise)
        level = low + share * (rise - (1 - share) * bend)

        needed = self._quantiles.information(level, rows)
        if self._quantiles.exact_score is None:
            score = self._scores[0] + SCORE_STEP * (cell + share)
        else:
            # Such a table is good enough to choose a plan by, but not to say how often it fails.
            score = self._quantiles.score(needed[..., None], rows)[..., 0]
        return Choice(self._shortfall[rows] / needed, needed, special.ndtr(score))

    def _place_of(self, price: Floats, rows: Rows) -> tuple[Indices, Floats]:
        """The cell between two scores in which the advantage falls to one, and how far into it."""
        # A riskier plan belongs to a lower price, so the cell ends at the first that is low enough.
        is_past = self._price[rows] <= price[..., None]
        is_past[..., -1] = True
        cell = np.maximum(is_past.argmax(axis=-1), 1) - 1
        left = self._start[rows] + cell
        at_left = self._log_advantage(left, price)
        at_right = self._log_advantage(left + 1, price)
        fall = np.maximum(at_left - at_right, _LEAST_FALL)
        share = np.clip(at_left / fall, 0, 1)
        # The log advantage holds −log φ(z), which is z²/2 and a constant. So it sags below a
        # straight line by share·(1 − share)·step²/2, and reaches zero a little sooner.
        share *= 1 - (1 - share) * np.minimum(SCORE_STEP**2 / 2 / fall, _MOST_CORRECTION)
        return cell, share

    def _log_advantage(self, at: Indices, price: Floats) -> Floats:
        """At these places of the flattened tables. It is positive where more risk would pay."""
        at_risk = price if self._stake is None else price + self._stake.take(at)
        return np.log(np.maximum(self._gain.take(at), NEAR_ZERO) / at_risk)

    def _lagrangian(self, choice: Choice, price: Floats) -> Floats:
        """What a plan earns, less the price of its losses."""
        if self.for_throughput:
            earned = -choice.length
        else:
            earned = (1 - choice.failure) / (1 + choice.length)
        return earned - price * choice.failure

    def outcome(self, weight: Floats, price: Floats, rows: Rows) -> Outcome:
        """What becomes of the NACKs of `rows`, where `weight` is the chance of each node."""
        length, _, failure = self.choose(price, rows)
        sent = (length > 0) * weight
        if self.for_throughput:
            # The weakest NACKs get no round 2. The node at that edge is sent in part, so that the
            # outcome moves smoothly with the price.
            profit = price[:, None] * (1 - failure) - length
            sent = np.clip(np.cumsum(weight, axis=1) - _given_up(weight, profit), 0, sent)
        return Outcome.of(weight, sent, length, failure)


def _slope_along_scores(levels: Floats) -> Floats:
    """The derivative by the score: central differences, extended in a straight line to the ends."""
    slope = np.empty_like(levels)
    # The differences are taken as over one long row, which is several times as fast. That mixes
    # neighbouring rows at their ends, which are then overwritten.
    flat = levels.reshape(-1)
    np.subtract(flat[2:], flat[:-2], out=slope.reshape(-1)[1:-1])
    slope[..., 0] = 2 * slope[..., 1] - slope[..., 2]
    slope[..., -1] = 2 * slope[..., -2] - slope[..., -3]
    slope *= 1 / (2 * SCORE_STEP)
    return slope


def _given_up(weight: Floats, profit: Floats) -> Floats:
    """The chance of an I₁ so low that round 2 does not pay, as a column.

    Each node stands in the middle of its own chance. The profit is taken to be linear between the
    first node that pays and the one before it, and the result is where it crosses zero.

    >>> _given_up(np.full((1, 3), 0.1), profit=np.array([[-3.0, 1.0, 2.0]])).round(3).tolist()
    [[0.125]]
    """
    pays = profit > 0
    rows = np.arange(len(profit))
    first = pays.argmax(axis=1)
    before = np.maximum(first - 1, 0)
    total = np.cumsum(weight, axis=1)
    middle = total - weight / 2
    loss = profit[rows, before]
    gain = profit[rows, first]
    step = middle[rows, first] - middle[rows, before]
    crossing = middle[rows, before] + step * loss / np.minimum(loss - gain, -TINY)
    # With no crossing, either the lowest node pays already, or none does.
    none_or_all = np.where(pays[:, 0], 0, total[:, -1])
    chance: Floats = np.where(first > 0, crossing, none_or_all)
    return chance[:, None]


def outage_scale(least: Floats, max_outage: Floats) -> Floats:
    """What a change of the outage is measured by.

    That is its room, from the `least` outage up to the limit. Under a limit near one, it is the
    smaller share of packets that must be decoded, since the objective is in proportion to that.
    """
    return np.maximum(np.minimum(max_outage - least, np.abs(1 - max_outage)), TINY)


class Priced(Protocol):
    """The best rules for round 2, one for each price: `PricedLengths` or a `step_planner`."""

    for_throughput: bool
    """Whether the objective is the throughput, and not the average rate."""

    def outcome(self, weight: Floats, price: Floats, rows: Rows) -> Outcome:
        """What the rule does in the scenarios of `rows`. `weight` and `price` hold only those."""


def lowered(price: Floats, log_step: Floats | float) -> Floats:
    """The price that is `log_step` lower on the scale of `least_price`, but at least zero."""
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

    The outage falls as the price rises, so one root search finds it. The throughput is a ratio of
    two means, and its best price without a limit is the fixed point ν = R/throughput. The same
    search takes that as a second lower limit on ν. Both results are NaN where the outage limit
    cannot be met.

    Args:
        plans: The best rule at any price.
        weight: The chance of a NACK at each node. The other arrays have one value for a scenario.
        success: The chance of no NACK.
        least: The least outage that any rule gives.
        max_outage: The limit, which is above one where there is none.
        slack: The outage may fall short of its limit by this share of `outage_scale`.
        guess: The price to start from.
        tolerance: Of the log price.
    """
    feasible = (least <= max_outage).nonzero()[0]
    room = max_outage - least + TINY
    scale = outage_scale(least, max_outage)
    # The throughput is at most R, so R/throughput is at least one.
    lowest_price = 1 if plans.for_throughput else 0
    lowest = np.log(_PRICE_OFFSET + lowest_price)
    # The first row is for the price, and the others are for the fields of its outcome.
    found = np.full((1 + len(Outcome._fields), least.size), np.nan)

    def excess(log_price: Floats, some: Rows) -> Floats:
        """It is positive where the price is too low."""
        rows = feasible[some]
        price = np.where(log_price > lowest, np.exp(log_price) - _PRICE_OFFSET, lowest_price)
        outcome = plans.outcome(weight[rows], price, rows)
        # Near the limit, `over` is (outage − limit)/scale. The logarithm keeps it nearly straight
        # farther away, and its sign is then made to agree with the limit in spite of rounding.
        used = np.maximum((outcome.lost - least[rows]) / room[rows], _LEAST_USED)
        over = np.log(used) * (room[rows] / scale[rows])
        over = np.where(outcome.lost <= max_outage[rows], np.minimum(over, 0), over + ROUNDING)
        if plans.for_throughput:
            # R/throughput is a packet's mean length over its chance of being decoded.
            decoded = np.maximum(success[rows] + outcome.decoded, TINY)
            below_fixed_point = np.log((1 + outcome.length) / (price * decoded))
            over = np.maximum(over, below_fixed_point)
        # The search ends on the last try that held, so keeping that saves working it out again.
        holds = over <= 0
        found[:, rows[holds]] = np.array([price, *outcome])[:, holds]
        return np.clip(over, -_LONGEST_STEP, _LONGEST_STEP)

    if feasible.size:
        top = np.full(feasible.size, _HIGHEST_LOG_PRICE)
        bottom = np.full(feasible.size, lowest)
        start = np.log(guess[feasible] + _PRICE_OFFSET)
        last_within(excess, top, bottom, start, tolerance, slack)
    return found[0], Outcome(*found[1:])
