"""A quick way to the SNR at which the best HARQ rule just meets a rate target and an outage limit.

**The problem.** A packet is sent in round 1 at the *initial rate* R. If that fails, a rule picks
the length ℓ of round 2, in lengths of round 1. The packet's final rate R/(1 + ℓ) must not fall
below the delay limit R_min. The *outage* is the chance that the packet is lost. The *objective* is
the throughput or the *average rate*, the mean final rate with zero for a lost packet. The best rule
puts a *price* μ on a lost packet, and gives each round 2 the length that earns most at that price
(`priced_rule`). Rates and μ are in nats per channel use.

The general search (`required_snr`) tries one SNR after another, and at each searches for the best
R, and at each R for the μ that meets the limit. Those three nested searches are slow. Here Newton's
method moves the SNR, R and μ together instead, mostly in three to seven steps.

**The equations.** Two *misses* say how far a point is from the answer:

    surplus = objective − target,    excess = log(outage/limit).

With μ as a Lagrange multiplier, the *Lagrangian* is L = surplus − μ·(outage − limit). The answer
has three conditions for its three unknowns:

1. R is at the peak of L, so that no other R does better within the limit.
2. The excess is zero, or else μ is zero because the limit is met anyway.
3. The surplus is zero.

The throughput is a ratio: R·Pr(decoded) over a packet's mean length, in lengths of round 1. Its
surplus is taken as R·Pr(decoded) − target·(mean length). That is zero at the same place, and is a
plain mean over packets, so that a price applies to it.

**A step** (`_step`) takes its derivatives from finite differences. R goes to the top of a parabola
through L, and the SNR and μ solve for no surplus and no excess there. The unknowns are the SNR in
dB, the *log room* log(R − R_min) and the *log price* log(1 + μ). On those scales R cannot fall
below R_min, and μ can run from zero to millions in a few steps.

**The check** (`_checked_answer`). The answer aims 0.009 dB above the SNR of the steps, so that a
search for the best R meets the target there too. The steps average over round 1's fading by a
coarse quadrature, so the answer is checked with the fine one. They also find only a local peak.
Where the check fails, or where the objective can be flat or have a second peak, Newton's result
only starts the general search.

`joint_evaluator` calls this only on one flat Rayleigh path with a code that reaches capacity. There
the outage is smooth in the SNR and R, as the differences need. Each function works on an array of
*scenarios*, which are independent cases, along its last axis.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from paharq_core.numerics.arrays import TINY, Floats, Mask
from paharq_core.questions import joint_answers
from paharq_core.questions.evaluator import SNR_FIGURES, SnrShortcut
from paharq_core.questions.joint_setup import by_blocks, curves_at
from paharq_core.questions.scenarios import Scenarios
from paharq_core.radio.links.performance import MAX_RATE, SNR_RANGE_DB, value_of
from paharq_core.radio.units import from_db, to_db
from paharq_core.search.required_snr import FADING_MARGIN_DB, SnrGuess

# The rows of an array of unknowns, or of their steps.
_SNR_DB = 0
_LOG_ROOM = 1
_LOG_PRICE = 2

# Where the method starts. A poor start costs steps, and at worst leaves the work to the general
# search. R starts this far above the target, since failed first rounds keep the objective below R.
_START_RATE_ABOVE_TARGET = 1
# μ starts at this scale over this power of the limit, since a tighter limit takes a higher price.
_START_PRICE_SCALE = 0.1
_START_PRICE_POWER = 0.7

# How far each unknown is nudged for its finite difference. A smaller nudge would magnify the noise
# of the coarse quadrature, and a larger one would blur the curves.
_SNR_NUDGE_DB = 0.02
_LOG_ROOM_NUDGE = 0.05
_LOG_PRICE_NUDGE = 0.05

# The four *points* at which a step evaluates the link, and how each shifts the SNR and the log
# room. R is nudged both ways, since its parabola needs a second derivative.
_HERE = 0
_HIGHER_SNR = 1
_LOWER_RATE = 2
_HIGHER_RATE = 3
_SNR_SHIFTS_DB = np.array([0, _SNR_NUDGE_DB, 0, 0])
_LOG_ROOM_SHIFTS = np.array([0, 0, -_LOG_ROOM_NUDGE, _LOG_ROOM_NUDGE])
_POINTS = _SNR_SHIFTS_DB.size
# Each point is evaluated at two prices. They share its quadrature, so the second costs little.
_THIS_PRICE = 0
_HIGHER_PRICE = 1
_LOG_PRICE_SHIFTS = np.array([0, _LOG_PRICE_NUDGE])

# The longest step of each unknown. The differences describe the curves only nearby, so longer steps
# would overshoot more often, and shorter ones would take longer to arrive.
_LONGEST_SNR_STEP_DB = 5.0
_LONGEST_LOG_ROOM_STEP = 0.5  # R − R_min changes by a factor of up to 1.65.
_LONGEST_LOG_PRICE_STEP = 2.5  # 1 + μ changes by a factor of up to 12.
_LONGEST_STEPS = np.vstack([_LONGEST_SNR_STEP_DB, _LONGEST_LOG_ROOM_STEP, _LONGEST_LOG_PRICE_STEP])
# The *reach* is a scenario's own bound on the step of its log room. It shrinks when R swings to and
# fro, but not below this, so that R can still follow its peak as the other unknowns move.
_LEAST_REACH = 0.1

# A scenario has *settled* once a step is within all three of these. They can be loose, since that
# step is still taken and leaves a far smaller error. Tighter ones would cost further steps, and
# with looser ones more answers would fail their check.
_SETTLED_SNR_STEP_DB = 0.1
_SETTLED_LOG_ROOM_STEP = 0.06
_SETTLED_LOG_PRICE_STEP = 0.15
_SETTLED_STEPS = np.vstack([_SETTLED_SNR_STEP_DB, _SETTLED_LOG_ROOM_STEP, _SETTLED_LOG_PRICE_STEP])
# A scenario that has not settled after so many steps is left to the general search.
_MOST_STEPS = 10
# The method gives up once the logarithm of (1 + μ)·limit passes this. The losses are then priced at
# 400 nats, beside which the rate no longer counts: the outage limit alone seems to decide the SNR.
_LOG_OF_HIGHEST_LOSS_COST = 6.0

# A search for the best R may fall a little short of the peak, and must still meet the target at the
# SNR that is reported. So the answer aims this far above the least SNR.
_MARGIN_DB = 0.009
# It is accepted if its objective is above the target by this share, which that search may lose.
_LEAST_SURPLUS_SHARE = 3.5e-4
# It must also be less than this above the least SNR, to stay within the 0.02 dB of `docs/model.md`.
_MOST_MARGIN_DB = 0.013
# An answer above the target but outside those bounds is corrected once, and is checked again.
_CHECKS = 2

# Beyond the next three bounds, the objective can be too flat in R or have a second peak, so
# Newton's peak is not trusted to be the best. Stricter bounds send more scenarios to the general
# search. The first is on the prediction error σ, from 0 (both rounds have one channel) to 1. With a
# nearly perfect prediction, round 2 can make up just what round 1 lacked, so R matters little.
_PEAK_TRUSTED_ABOVE_SIGMA = 0.06
# This is on R/R_min. It leaves out a loose delay limit, and every scenario that has none.
_PEAK_TRUSTED_BELOW_RATE_RATIO = 8.0
# This is on the share of all packets that fail round 1 and are given no round 2. The coarse
# quadrature has few points near the fade at which the rule begins to give up.
_PEAK_TRUSTED_BELOW_GIVEN_UP = 0.02
# This close to the top of the SNR's range, the general search decides whether the range is enough.
_CLEAR_OF_HIGHEST_SNR_DB = 1


def applies_to(scenarios: Scenarios) -> bool:
    """Whether the scenarios pose the problem above.

    That takes a rate target and a free R. The feedback must be exact, since with a few bits the
    outage moves in jumps. There must also be no `two_round_min_rate`, a tighter delay limit for
    packets that wait for feedback, since that adds a choice between one round and two.
    """
    return (
        scenarios.target_rate is not None
        and scenarios.initial_rate is None
        and scenarios.feedback_bits is None
        and scenarios.two_round_min_rate is None
    )


def required_snr(scenarios: Scenarios) -> SnrShortcut:
    """Each scenario's SNR in dB and its performance there, or else NaN and a guess for the search.

    With σ = 0.3 and R_min = 1, an average rate of 3 with 1 % of the packets lost takes 20 dB:

    >>> scenarios = Scenarios(
    ...     scheme_name="pa_harq_optimal", sigma=np.array([0.3]), min_rate=np.array([1.0]),
    ...     target_rate=np.array([3.0]), max_outage=np.array([0.01]),
    ... )
    >>> with np.errstate(all="ignore"):  # As in every question, a step may meet 0/0.
    ...     snr_db, initial_rate, average_rate, *_ = required_snr(scenarios).figures[:, 0]
    >>> print(f"{snr_db:.1f} dB, R = {initial_rate:.1f}, average rate {average_rate:.1f}")
    20.0 dB, R = 3.7, average rate 3.0
    """

    def solve(block: Scenarios) -> Floats:
        guess, rate = _newton(block)
        return np.vstack([_checked_answer(block, guess, rate), *guess])

    # `by_blocks` wants one array, so the guess travels in the rows below the figures.
    stacked = by_blocks(scenarios, SNR_FIGURES + len(SnrGuess._fields), solve)
    return SnrShortcut(stacked[:SNR_FIGURES], SnrGuess(*stacked[SNR_FIGURES:]))


def _newton(scenarios: Scenarios) -> tuple[SnrGuess, Floats]:
    """Take steps until each scenario settles. Returns its SNR as a guess, and its R.

    The guess's slope is how much the objective rises for each dB, and is NaN where the steps did
    not settle. Its SNR is −inf where the outage limit alone seems to decide, so that the general
    search starts from the lowest SNR that the limit allows.
    """
    limit = scenarios.outage_limit()
    unknowns = _starting_point(scenarios)
    slope = np.empty(scenarios.size)
    reach = np.full(scenarios.size, _LONGEST_LOG_ROOM_STEP)
    last_room_step = np.zeros(scenarios.size)
    rows = np.arange(scenarios.size)  # These are the scenarios that are still moving.
    for _ in range(_MOST_STEPS):
        step, slope[rows] = _step(scenarios.take(rows), unknowns[:, rows], reach[rows])
        unknowns[:, rows] += step

        # An R that turns back has jumped over its peak, so its next step is held to half of this.
        room_step = step[_LOG_ROOM]
        turns_back = room_step * last_room_step[rows] < 0
        reach[rows[turns_back]] = np.maximum(abs(room_step[turns_back]) / 2, _LEAST_REACH)
        last_room_step[rows] = room_step

        log_loss_cost = unknowns[_LOG_PRICE, rows] + np.log(limit[rows])
        limit_decides = log_loss_cost > _LOG_OF_HIGHEST_LOSS_COST
        unknowns[_SNR_DB, rows[limit_decides]] = -np.inf

        # A step of NaN ends its scenario too, with NaN for the unknowns.
        is_unsettled = (abs(step) > _SETTLED_STEPS).any(axis=0)
        slope[rows[is_unsettled | limit_decides]] = np.nan
        rows = rows[is_unsettled & ~limit_decides]
        if not rows.size:
            break

    rate = scenarios.min_rate + np.exp(unknowns[_LOG_ROOM])
    if scenarios.objective == "throughput":
        # The steps' surplus is (throughput − target)·(mean length), so the slope is divided by that
        # length. At the answer it is about R/target, if nearly every packet is decoded.
        slope *= _target(scenarios) / rate
    return SnrGuess(unknowns[_SNR_DB], slope), rate


def _target(scenarios: Scenarios) -> Floats:
    assert scenarios.target_rate is not None
    return scenarios.target_rate


def _starting_point(scenarios: Scenarios) -> Floats:
    """The first values, by unknown and scenario."""
    target = _target(scenarios)
    shannon_snr_db = to_db(np.expm1(np.minimum(target, MAX_RATE)))
    snr_db = shannon_snr_db + FADING_MARGIN_DB
    # At twice R_min, there is room for a round 2 as long as round 1.
    rate = np.maximum(target + _START_RATE_ABOVE_TARGET, 2 * scenarios.min_rate)
    price = _START_PRICE_SCALE / scenarios.outage_limit() ** _START_PRICE_POWER
    return np.array([snr_db, np.log(rate - scenarios.min_rate), np.log1p(price)])


class _Misses(NamedTuple):
    """The two quantities that are to become zero, or their derivatives."""

    surplus: Floats
    """How far the objective is above its target, in nats per channel use."""
    excess: Floats
    """log(outage/limit), which unlike the outage itself is nearly straight in the SNR in dB."""


def _step(scenarios: Scenarios, unknowns: Floats, reach: Floats) -> tuple[Floats, Floats]:
    """One step by unknown and scenario, and by how much the Lagrangian rises for each dB.

    At the answer, that is also how much the best surplus within the limit rises.

    R is dealt with first, by moving to the peak of the Lagrangian at each of the two prices. That
    leaves two equations, for the surplus and the excess at the peak, in the SNR and the log price.
    A scenario's step is NaN if any part of it cannot be computed.
    """
    misses, price = _misses_nearby(scenarios, unknowns)
    loss_cost = price * scenarios.outage_limit()
    # μ·(outage − limit) is μ·limit·(e^excess − 1).
    lagrangian = misses.surplus - loss_cost * np.expm1(misses.excess)
    to_peak, bend = _move_to_peak(lagrangian, reach)

    # The misses at the peak, by price. Each is extrapolated along its slope. The move followed
    # L's parabola, and putting all of its bend on the surplus keeps the two misses true to it.
    peak_surplus = _after_move(misses.surplus, to_peak) - 0.5 * bend * to_peak**2
    peak_excess = _after_move(misses.excess, to_peak)
    at_peak = _Misses(peak_surplus[_THIS_PRICE], peak_excess[_THIS_PRICE])
    by_price = _Misses(_per_log_price(peak_surplus), _per_log_price(peak_excess))
    by_snr = _Misses(_per_db(misses.surplus), _per_db(misses.excess))

    # The log price may fall as far as zero, where μ is zero.
    lowest_price_step = np.maximum(-unknowns[_LOG_PRICE], -_LONGEST_LOG_PRICE_STEP)
    price_step = _newton_price_step(at_peak, by_snr, by_price)
    price_step = np.clip(price_step, lowest_price_step, _LONGEST_LOG_PRICE_STEP)

    # That step may have been cut short, and the SNR alone cannot remove both misses. So it brings
    # the Lagrangian to zero, which a price that is a little off hardly changes:
    #
    #     surplus_left − w·excess_left + rise_per_db·snr_step = 0,    w = μ·outage.
    #
    # Where the price falls by the most that a step allows, it is taken to be on its way to zero, so
    # w is zero. If it is not, a later step corrects that.
    surplus_left = at_peak.surplus + by_price.surplus * price_step
    excess_left = at_peak.excess + by_price.excess * price_step
    outage_cost = loss_cost[_THIS_PRICE, _HERE] * np.exp(misses.excess[_THIS_PRICE, _HERE])
    excess_weight = outage_cost * (price_step > lowest_price_step)
    rise_per_db = by_snr.surplus - excess_weight * by_snr.excess
    snr_step = (excess_weight * excess_left - surplus_left) / rise_per_db

    # The peak moves with the price, and R goes to where it will be at the new one.
    room_step = to_peak[_THIS_PRICE] + _per_log_price(to_peak) * price_step
    room_step = np.clip(room_step, -reach, reach)

    step: Floats = np.clip([snr_step, room_step, price_step], -_LONGEST_STEPS, _LONGEST_STEPS)
    is_finite = np.isfinite(step).all(axis=0)
    return np.where(is_finite, step, np.nan), rise_per_db


def _misses_nearby(scenarios: Scenarios, unknowns: Floats) -> tuple[_Misses, Floats]:
    """The misses of the best rule around the present unknowns, and the price μ of each.

    All three arrays are by price, point and scenario. To make one call of it, each point of each
    scenario is evaluated as a scenario of its own.
    """
    snr_db = (unknowns[_SNR_DB] + _SNR_SHIFTS_DB[:, None]).ravel()
    log_room = (unknowns[_LOG_ROOM] + _LOG_ROOM_SHIFTS[:, None]).ravel()
    log_price = np.tile(unknowns[_LOG_PRICE], _POINTS) + _LOG_PRICE_SHIFTS[:, None]
    points = scenarios.take(np.tile(np.arange(scenarios.size), _POINTS))
    points = replace(points, snr=from_db(np.clip(snr_db, *SNR_RANGE_DB)))
    rate = np.minimum(points.min_rate + np.exp(log_room), MAX_RATE)
    price = np.expm1(log_price)
    target = _target(points)

    # Let a round 2 have the length ℓ, in lengths of round 1, and decode with the chance S. The
    # curves know the objective, and `at_prices` picks the ℓ that maximises that round's part in L.
    # It wants μ rescaled to the price ν that is shown below. In `second`, the means over all
    # packets of S, ℓ and S/(1 + ℓ) are `decoded`, `length` and `share`, and `lost` is the outage.
    curves = curves_at(points, rate)
    if scenarios.objective == "throughput":
        # That part is (R + μ)·S − target·ℓ, in proportion to ν·S − ℓ with ν = (R + μ)/target.
        first_success, second = curves.at_prices(rate, (price + rate) / target)
        surplus = rate * (first_success + second.decoded) - target * (1 + second.length)
    else:
        # That part is (R/(1 + ℓ) + μ)·S, in proportion to (1/(1 + ℓ) + ν)·S with ν = μ/R.
        first_success, second = curves.at_prices(rate, price / rate)
        surplus = rate * (first_success + second.share) - target
    excess = np.log(np.maximum(second.lost, TINY) / points.outage_limit())

    shape = (_LOG_PRICE_SHIFTS.size, _POINTS, scenarios.size)
    return _Misses(surplus.reshape(shape), excess.reshape(shape)), price.reshape(shape)


def _move_to_peak(lagrangian: Floats, reach: Floats) -> tuple[Floats, Floats]:
    """How far the log room is from the top of a parabola through L, and that parabola's bend.

    The distance is by price and scenario. The *bend* is minus the second derivative, and that of
    the present price serves both. Where L is flat or curves upwards, it is raised until the top is
    just `reach` away, so that the move always goes uphill and never too far.
    """
    here = lagrangian[:, _HERE]
    lower = lagrangian[:, _LOWER_RATE]
    higher = lagrangian[:, _HIGHER_RATE]
    slope = (higher - lower) / (2 * _LOG_ROOM_NUDGE)
    measured_bend = (2 * here - lower - higher) / _LOG_ROOM_NUDGE**2
    bend = np.maximum(measured_bend[_THIS_PRICE], abs(slope[_THIS_PRICE]) / reach)
    return slope / bend, bend


def _after_move(miss: Floats, move: Floats) -> Floats:
    """A miss by price and scenario, extrapolated along its slope to a log room `move` away."""
    difference = miss[:, _HIGHER_RATE] - miss[:, _LOWER_RATE]
    return miss[:, _HERE] + move * difference / (2 * _LOG_ROOM_NUDGE)


def _per_log_price(values: Floats) -> Floats:
    """The derivative in the log price, of values by price and scenario."""
    derivative: Floats = (values[_HIGHER_PRICE] - values[_THIS_PRICE]) / _LOG_PRICE_NUDGE
    return derivative


def _per_db(miss: Floats) -> Floats:
    """The derivative in the SNR, of a miss by price, point and scenario."""
    difference: Floats = miss[_THIS_PRICE, _HIGHER_SNR] - miss[_THIS_PRICE, _HERE]
    return difference / _SNR_NUDGE_DB


def _newton_price_step(miss: _Misses, by_snr: _Misses, by_price: _Misses) -> Floats:
    """The step of the log price that solves, by Cramer's rule, for both misses at once:

        miss + by_snr·(the SNR's step) + by_price·(the log price's step) = 0.

    More SNR raises the surplus and lowers the excess, while a higher price lowers both. So the
    determinant is negative. It is held to that sign, since it vanishes where the price has no more
    effect. The step is then huge, and the caller cuts it short.
    """
    determinant = by_snr.surplus * by_price.excess - by_snr.excess * by_price.surplus
    determinant = np.minimum(determinant, -TINY)
    return (by_snr.excess * miss.surplus - by_snr.surplus * miss.excess) / determinant


def _checked_answer(scenarios: Scenarios, guess: SnrGuess, rate: Floats) -> Floats:
    """The SNR in dB and the performance there, by figure and scenario; NaN where the check fails.

    The performance at Newton's R is computed as for any other question: with the fine quadrature,
    and at the price that meets the limit. The guess's slope turns its surplus into the true margin
    in dB. If that is positive but out of bounds, the SNR is corrected to give `_MARGIN_DB`.
    """
    figures = np.full((SNR_FIGURES, scenarios.size), np.nan)
    target = _target(scenarios)
    snr_db = guess.snr_db + _MARGIN_DB
    rows = _is_worth_checking(scenarios, snr_db, guess.slope, rate).nonzero()[0]
    for _ in range(_CHECKS):
        if not rows.size:
            break
        trial = replace(scenarios.take(rows), snr=from_db(snr_db[rows]), initial_rate=rate[rows])
        there = joint_answers.performance(trial)
        surplus = value_of(trial.objective, there) - target[rows]
        margin_db = surplus / guess.slope[rows]
        given_up = 1 - there.first_round_success_probability - there.retransmission_probability

        # Where the limit cannot be met, the performance is NaN and fails all three of these.
        is_trusted = given_up < _PEAK_TRUSTED_BELOW_GIVEN_UP
        is_high_enough = surplus > _LEAST_SURPLUS_SHARE * target[rows]
        is_low_enough = margin_db < _MOST_MARGIN_DB
        passes = is_trusted & is_high_enough & is_low_enough
        trial_figures = np.array([snr_db[rows], *vars(there).values()])
        figures[:, rows[passes]] = trial_figures[:, passes]

        snr_db[rows] += _MARGIN_DB - margin_db
        rows = rows[is_trusted & ~passes & (margin_db > 0)]
    return figures


def _is_worth_checking(scenarios: Scenarios, snr_db: Floats, slope: Floats, rate: Floats) -> Mask:
    """Whether the steps settled within the SNR's range, on a peak that can be trusted."""
    lowest_db, highest_db = SNR_RANGE_DB
    has_settled = slope > 0  # Otherwise the slope is NaN, or the SNR is and fails the next test.
    is_in_range = (snr_db > lowest_db) & (snr_db < highest_db - _CLEAR_OF_HIGHEST_SNR_DB)
    is_trusted = scenarios.sigma > _PEAK_TRUSTED_ABOVE_SIGMA
    is_trusted &= rate < _PEAK_TRUSTED_BELOW_RATE_RATIO * scenarios.min_rate
    return has_settled & is_in_range & is_trusted
