"""The best MCS of a 5G modem's table, for `joint_answers`.

A packet is sent in round 1 at the rate R of an MCS, in nats per channel use. If it is not decoded,
there is a NACK, and a scheme decides on a round 2. If that is ℓ times as long as round 1, the
packet's final rate is R/(1 + ℓ), and the delay limit keeps it at or above R_min. The objective is
the mean final rate, or the throughput, which is all that is delivered over all the time used. It is
to be highest, with the outage (the chance of a lost packet) within a limit.

A table has about 28 rows, and the objective of each is costly, since it needs the distribution of
round 2's information. The chance of a NACK is cheap. So the search rests on that, and on one bound:
no MCS delivers more than its own rate.

1. An MCS that rarely fails delivers nearly its rate, so those far below it are never tried.
2. All from 95 % of the highest rate with few NACKs upwards are then tried at once. A scheme
   that plans round 2 for the objective (`follows_goal`) is costly to evaluate if the NACK names its
   length in a *few bits*, or if the code fails gradually (a *waterfall*). Then only every third
   MCS is tried, since the peak is mostly broad, and both sides of a steep rise in the NACKs.
3. Any other MCS is tried only if its rate is above the best objective so far. One that step 2
   stepped over must also be the neighbour of one of the best.

The search averages over the fading on a coarse grid, and the winner's figures come from a fine one.
Arrays "by MCS" have one row for each scenario (operating point), and one column for each MCS.
"""

from typing import NamedTuple

import numpy as np

from paharq_core.numerics.arrays import Floats, Indices, Mask
from paharq_core.questions.joint_setup import curves_of, figures_at
from paharq_core.questions.scenarios import Scenarios
from paharq_core.radio.links.performance import Performance, value_of
from paharq_core.radio.links.real_link import mcs_table_of
from paharq_core.schemes.joint_curves import JointCurves
from paharq_core.schemes.stepped_rule import SteppedCurves

# An MCS whose NACKs can cost at most this share of its rate delivers nearly that rate.
_RARE_NACK = 0.02
# So an MCS with less than this share of that rate cannot win, with some margin. Step 2 starts the
# same share below the highest rate with few NACKs.
_FAR_LOWER = 0.95
# The best MCS mostly fails more often than this. So step 2 starts near the highest MCS that fails
# less often, and leaves the lower ones to step 3.
_USUAL_NACK = 0.03
# With little fading, the objective has a narrow peak just before round 1 begins to fail. So both
# MCS are tried wherever the chance of a NACK rises by more than this from one to the next.
_STEEP_NACKS = 0.25
# An MCS within this share of the best so far has its neighbours tried.
_RIVAL_MCS = 0.005
# With few bits of feedback, so has the best of any modulation within this share. Each modulation
# has a peak of its own, which every third MCS can miss by a few per cent.
_RIVAL_MODULATION = 0.04
# With few bits, the coarse grid can misjudge two MCS by this share of the objective.
_CLOSE_RUNNER_UP = 0.004


class _Candidates(NamedTuple):
    """Every MCS of the table, for each scenario of a block."""

    curves: JointCurves
    """One row for each scenario and modulation, since a modulation's MCS share one distribution."""
    rows: Indices
    """By MCS, its row of `curves`."""
    rates: Floats
    """By MCS, its rate. That is NaN if the delay limit rules it out."""
    order: Indices
    """The bits in a symbol of each MCS, which never fall along the table."""

    @classmethod
    def of(cls, scenarios: Scenarios) -> "_Candidates":
        table = mcs_table_of(scenarios.link)
        assert table is not None
        orders, modulation = np.unique(table.order, return_inverse=True)
        each = np.arange(scenarios.size)
        once_for_each_modulation = scenarios.take(np.repeat(each, orders.size))
        curves = curves_of(once_for_each_modulation, np.tile(orders, each.size))
        rows = each[:, None] * orders.size + modulation
        rates = np.where(table.rate >= scenarios.min_rate[:, None], table.rate, np.nan)
        return cls(curves, rows, rates, table.order)

    @property
    def allowed(self) -> Mask:
        return np.isfinite(self.rates)

    @property
    def has_few_bits(self) -> bool:
        return isinstance(self.curves, SteppedCurves)


def best_figures(scenarios: Scenarios) -> Floats:
    """The figures at each scenario's best MCS, as `figures_at` gives them.

    They are NaN where no MCS meets the limits.
    """
    candidates = _Candidates.of(scenarios)
    value = _searched_values(scenarios, candidates)
    rows = candidates.rows
    rates = np.where(np.isfinite(value), candidates.rates, np.nan)
    each = np.arange(scenarios.size)
    ranking = np.argsort(-value, axis=1, kind="stable")
    best = (each, ranking[:, 0])
    if not candidates.has_few_bits:
        return figures_at(candidates.curves, rows[best], rates[best])

    # A close runner-up is worked out on the fine grid too, in the same call, and may win there.
    second = (each, ranking[:, 1])
    is_close = value[second] >= (1 - _CLOSE_RUNNER_UP) * value[best]
    second_rates = np.where(is_close, rates[second], np.nan)
    both_rows = np.append(rows[best], rows[second])
    both_rates = np.append(rates[best], second_rates)
    figures = figures_at(candidates.curves, both_rows, both_rates)
    fine_value = value_of(scenarios.objective, Performance(*figures))
    winner = np.nan_to_num(fine_value, nan=-1).reshape(2, -1).argmax(axis=0)
    return figures[:, winner * scenarios.size + each]


def least_outage(scenarios: Scenarios) -> tuple[Floats, Floats]:
    """The least outage of any MCS that the delay limit allows, and the rate of that MCS.

    That MCS is picked on the coarse grid, and its outage comes from the fine one.
    """
    candidates = _Candidates.of(scenarios)
    curves, rows, rates, _ = candidates
    allowed = candidates.allowed
    outage = np.full(rates.shape, np.inf)
    outage[allowed] = curves.take(rows[allowed]).searched_outage(rates[allowed])
    safest = (np.arange(scenarios.size), outage.argmin(axis=1))
    return curves.take(rows[safest]).least_outage(rates[safest]), rates[safest]


def _searched_values(scenarios: Scenarios, candidates: _Candidates) -> Floats:
    """The objective by MCS. It is −inf where one misses the limit, or was not worth a trial."""
    curves, rows, rates, _ = candidates
    nack = _nack_chances(candidates)
    untried = _could_win(scenarios, candidates, nack)
    is_probe = _probes(scenarios, candidates, nack)
    highest_with_few_nacks = np.where(nack < _USUAL_NACK, rates, 0).max(axis=1, keepdims=True)
    is_likely = rates >= _FAR_LOWER * highest_with_few_nacks

    value = np.full(rates.shape, -np.inf)
    due = untried & is_probe & is_likely
    while untried.any():
        if due.any():
            value[due] = curves.take(rows[due]).value(rates[due])
            untried = untried & ~due
        highest = value.max(axis=1, keepdims=True)
        is_wanted = is_probe | _beside_a_rival(candidates, value, highest)
        due = untried & is_wanted & (rates > highest)
        if not due.any():
            break
    return value


def _nack_chances(candidates: _Candidates) -> Floats:
    """By MCS, the chance that round 1 fails. It is one for an MCS that is ruled out."""
    allowed = candidates.allowed
    curves = candidates.curves.take(candidates.rows[allowed])
    first_round = curves.first_round(curves.limits(candidates.rates[allowed]))
    nack = np.ones(allowed.shape)
    nack[allowed] = first_round.failure[:, 0]
    return nack


def _could_win(scenarios: Scenarios, candidates: _Candidates, nack: Floats) -> Mask:
    """By MCS, whether it is allowed, and not far below one that is sure to deliver its rate."""
    rates = candidates.rates
    # What a NACK can cost, in packets. The throughput also pays for the time of round 2, and a
    # packet may take R/R_min times as long as round 1. With no delay limit, a round 2 of free
    # length has no finite mean, so the scheme is then one with at most two equal rounds.
    cost_of_nack = np.ones(rates.shape)
    if scenarios.objective == "throughput":
        min_rate = scenarios.min_rate[:, None]
        cost_of_nack = np.where(min_rate > 0, rates / min_rate, 2)
    meets_limit_in_round_1 = nack <= candidates.curves.max_outage[candidates.rows]
    is_sure = meets_limit_in_round_1 & (nack * cost_of_nack <= _RARE_NACK)
    highest_sure_rate = np.where(is_sure, rates, 0).max(axis=1, keepdims=True)
    could_win: Mask = rates >= _FAR_LOWER * highest_sure_rate
    return could_win


def _probes(scenarios: Scenarios, candidates: _Candidates, nack: Floats) -> Mask:
    """By MCS, whether it may be tried without a good neighbour. Where trials are cheap, all may."""
    is_costly = scenarios.feedback_bits is not None or scenarios.has_waterfall
    if not (is_costly and scenarios.scheme.follows_goal):
        return np.ones(nack.shape, bool)
    # Every third MCS is counted down from the top of its modulation, so each modulation has one.
    order = candidates.order
    next_modulation = np.searchsorted(order, order, "right")
    below_modulation_top = next_modulation - 1 - np.arange(order.size)
    is_third = below_modulation_top % 3 == 0
    rise = np.diff(np.where(candidates.allowed, nack, 0), prepend=0, append=0)
    is_steep = rise > _STEEP_NACKS
    is_probe: Mask = is_third | is_steep[:, :-1] | is_steep[:, 1:]
    return is_probe


def _beside_a_rival(candidates: _Candidates, value: Floats, highest: Floats) -> Mask:
    """By MCS, whether the one before or after it is among the best so far.

    Until some MCS meets the outage limit, `highest` is −inf and this holds for every one.
    """
    is_rival = value >= highest - _RIVAL_MCS * abs(highest)
    if candidates.has_few_bits:
        is_near = value >= highest - _RIVAL_MODULATION * abs(highest)
        is_rival |= is_near & _is_best_of_modulation(candidates.order, value)
    padded = np.pad(is_rival, ((0, 0), (1, 1)))
    is_beside: Mask = padded[:, :-2] | padded[:, 2:]
    return is_beside


def _is_best_of_modulation(order: Indices, value: Floats) -> Mask:
    """By MCS, whether no other with the same modulation has a higher `value`."""
    _, starts, modulation = np.unique(order, return_index=True, return_inverse=True)
    best_by_modulation = np.maximum.reduceat(value, starts, axis=1)
    is_best: Mask = value == best_by_modulation[:, modulation]
    return is_best
