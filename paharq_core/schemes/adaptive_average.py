"""Round 2 of `pa_harq_adaptive`, averaged over ĝ below and above the kink of `adaptive_length`."""

from typing import NamedTuple

import numpy as np

from paharq_core.numerics.arrays import NEAR_ZERO, TINY, Floats, Indices
from paharq_core.numerics.quadrature import GaussRule, Panels
from paharq_core.radio.link import NEGLIGIBLE_GAIN, Link
from paharq_core.schemes.adaptive_length import (
    free_plan,
    kink,
    longest_plan,
    position_at_zero_gain,
)

_LIMITED_RULE = GaussRule.of_order(32)
_FREE_RULE = GaussRule.of_order(16)
_FREE_PANEL_WIDTH = 3.5
_HOPELESS_GAP = 8.0  # Q₁ is below 1e-14 here
_NEGLIGIBLE_SHARE = 1e-8  # of the gains, nearest to zero
_FINEST_FREE_GAIN = 1e-6  # the scale that is resolved where no delay limit sets one


class Averages(NamedTuple):
    """Expectations over a range of ĝ. `share` and `length` are of r/R and R/r.

    `slope` is that of ∂(r·S)/∂R with the plan held, so that η′(R) = e^−t + slope.
    """

    share: Floats
    decoded: Floats
    lost: Floats
    length: Floats
    slope: Floats


def averages(link: Link, rate: Floats, t: Floats) -> Averages:
    totals = np.zeros((len(Averages._fields), t.size))
    kink_gain = np.zeros_like(t)
    limited = (link.min_rate > 0).nonzero()[0]
    if limited.size:
        kink_gain[limited], totals[:, limited] = _below_kink(link.take(limited), rate[limited])
    return Averages(*(totals + np.array(_above_kink(link, t, kink_gain))))


def _below_kink(link: Link, rate: Floats) -> tuple[Floats, Averages]:
    """The kink's gain, and the gains below it, where r = R_min. The variable is C(x)."""
    room = rate - link.min_rate
    end = kink(link, room)
    kink_gain, at_kink = longest_plan(link, room, end)
    start = _hopeless_position(link, room, kink_gain, at_kink.a)

    first, last = np.expm1(np.maximum(start, end)), np.expm1(end)
    panels = Panels.cover(_LIMITED_RULE, last, first - last, np.inf)
    position = np.log1p(np.maximum(panels.points(), -1))
    owner = _owner_of_points(panels, rate.size)
    x, plan = longest_plan(link.take(owner), room[owner], position.ravel())
    success, failure = plan.success_and_failure()
    weight = np.exp(-x) * (x + 1 / link.snr[owner]) * room[owner]
    easing = plan.loss_by_capacity() * np.expm1(position.ravel())
    samples = weight * np.array([success, failure, easing])
    decoded, failed, eased = panels.integral(samples.reshape(len(samples), *position.shape))
    hopeless = -np.expm1(-link.threshold(np.maximum(link.min_rate - room * first, 0)))
    length = -np.expm1(-kink_gain) / link.min_rate * rate
    share, slope = decoded * (link.min_rate / rate), eased * link.min_rate**2 / room
    return kink_gain, Averages(share, decoded, hopeless + failed, length, slope)


def _hopeless_position(link: Link, room: Floats, kink_gain: Floats, kink_a: Floats) -> Floats:
    """A position beyond which the longest plan is sure to fail, or too rare to count.

    Towards lower gains a falls and b rises. Either alone opens the gap in the end, and the one
    that does so sooner is within a factor of two of the truth.
    """
    sigma, rho = link.channel.sigma, link.channel.rho
    t_min, noise = link.threshold(link.min_rate), 0.5 * link.snr * sigma * sigma
    unit, b_min = noise * np.exp(-link.min_rate), np.sqrt(2 * t_min) / sigma

    squares = (2 * t_min - _HOPELESS_GAP * (2 * b_min - _HOPELESS_GAP)) / (rho * rho + TINY)
    by_a = -np.log1p(np.clip(unit * squares, np.expm1(-link.min_rate), 0)) / room
    by_a = np.where(b_min > _HOPELESS_GAP, by_a, np.inf)

    b_rise = np.maximum(kink_a - b_min, 0) + _HOPELESS_GAP
    by_b = np.log1p(unit * b_rise * (2 * b_min + b_rise)) / link.min_rate

    rare = link.capacity(_NEGLIGIBLE_SHARE * np.minimum(kink_gain, 1))
    change = np.minimum(np.fmin(by_a, by_b), (link.min_rate - rare) / room)
    return np.minimum(np.log1p(change), position_at_zero_gain(link, room))


def _above_kink(link: Link, t: Floats, kink_gain: Floats) -> Averages:
    """The gains above the kink, over w with x = t·(1 − (1 − e^w)⁴).

    That is log x for small gains, and it removes the square-root singularity of r at x = t.
    """
    t = np.maximum(t, NEAR_ZERO)
    # Length and loss grow as x falls, down to σ². The length matters only under a delay limit.
    finest = np.maximum(
        link.channel.sigma**2, np.where(link.min_rate > 0, kink_gain, _FINEST_FREE_GAIN)
    )
    bottom = np.maximum(kink_gain, _NEGLIGIBLE_SHARE * np.minimum(np.minimum(t, 1), finest))
    ends = np.minimum(np.array([bottom, bottom + NEGLIGIBLE_GAIN]) / t, 1)
    start, stop = np.log(-np.expm1(np.log1p(-ends) / 4))
    panels = Panels.cover(_FREE_RULE, start, stop - start, _FREE_PANEL_WIDTH)

    w = np.minimum(panels.points(), 0)
    owner = _owner_of_points(panels, t.size)
    rising, falling = np.exp(w).ravel(), -np.expm1(w).ravel()
    nodes, top = link.take(owner), t[owner]
    square = falling * falling
    x = top * rising * (1 + falling) * (1 + square)
    shortfall = np.log1p(top * square * square / (x + 1 / nodes.snr))
    plan = free_plan(nodes, x, shortfall)
    success, failure = plan.success_and_failure()
    share = plan.capacity / (shortfall + plan.capacity)
    weight = np.exp(-x) * 4 * top * rising * falling * square
    earned = share * success
    slope = earned * (plan.capacity - nodes.capacity(x)) / (shortfall + plan.capacity)
    samples = weight * np.array([earned, success, failure, 1 / share, slope])
    return Averages(*panels.integral(samples.reshape(len(samples), *w.shape)))


def _owner_of_points(panels: Panels, scenarios: int) -> Indices:
    return np.repeat(np.arange(scenarios)[panels.owner], panels.rule.nodes.size)
