"""The length rule of `pa_harq_adaptive`: the final rate r that maximises r·S(r, ĝ).

Round 1 at gain x leaves the shortfall Δ = R − C(x). Planning round 2 for a gain y gives the final
rate r = R·c/(Δ + c), with c = C(y), and succeeds with S = Q₁(a, b), a = ρ√(2x)/σ, b = √(2y)/σ.
log(r·S) is concave in y, so its maximum is the one root of

    hazard of the Rice variable at b = d log r / db.

That r rises with x, so r ≥ R_min binds below one gain, the kink, and nowhere above it.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import ROUNDING, TINY, Floats, Rows
from paharq_core.numerics.roots import newton
from paharq_core.numerics.special import marcum_tail
from paharq_core.radio.link import Link

_TOLERANCE = 3e-4  # of the last Newton step, whose square is the error
_LOWEST_STEP, _HIGHEST_STEP = -60.0, 1.0  # as `_plan_at` counts them; every root lies between
_NORMAL_FROM = 1e8  # of ab: the Rice variable is then normal, and I₁/I₀ would cancel against one
_WIDEST_GAP = 12.0  # far beyond any root, and Q₁ does not underflow
_LARGEST_CAPACITY = 200.0  # in nats: a plan for more is hopeless, and its exponential stays finite
_LEAST_SNR = 1e-100  # stands for a gain of zero


class RiceRound(NamedTuple):
    """A second round: the arguments of its Marcum Q, with gap = b − a, and c = C(y)."""

    a: Floats
    b: Floats
    gap: Floats
    capacity: Floats

    def success_and_failure(self) -> tuple[Floats, Floats]:
        tail, likely = marcum_tail(self.a, self.b, self.gap), self.gap < 0
        return np.where(likely, 1 - tail, tail), np.where(likely, tail, 1 - tail)

    def loss_by_capacity(self) -> Floats:
        """−∂S/∂c."""
        density = self.b * special.i0e(self.a * self.b) * np.exp(-0.5 * self.gap**2)
        loss: Floats = density * self.b / (-2 * np.expm1(-self.capacity))
        return loss


class _Imbalance(NamedTuple):
    """log(hazard) − log(d log r / db), and its derivatives."""

    value: Floats
    by_log_b: Floats
    by_a: Floats


def _imbalance(plan: RiceRound, shortfall: Floats) -> _Imbalance:
    a, b, gap, c = plan
    gap = np.minimum(gap, _WIDEST_GAP)
    tail, z = marcum_tail(a, b, gap), a * b
    bessel = special.i0e(z)
    log_hazard = np.log(b * bessel / np.where(gap < 0, 1 - tail, tail)) - 0.5 * gap * gap
    elasticity = -2 * np.expm1(-c)  # dc / d log b
    total = shortfall + c
    value = log_hazard - np.log(shortfall / total * elasticity / (c * b) + TINY)

    hazard, ratio, normal = np.exp(log_hazard), special.i1e(z) / bessel, z > _NORMAL_FROM
    by_b = hazard + np.where(normal, -gap, a * ratio - b)
    by_a = np.where(normal, gap, b * ratio - a) - hazard * ratio
    return _Imbalance(value, b * by_b + elasticity * (1 + 1 / c + 1 / total), by_a)


def _plan_at(a: Floats, noise: Floats, step: Floats) -> RiceRound:
    """The plan at b = (a + 1)·exp(step/(a + 1)): steps in b for large a, in log b for small."""
    scale = a + 1
    b = scale * np.exp(step / scale)
    return RiceRound(a, b, 1 + scale * np.expm1(step / scale), np.log1p(noise * b * b))


def _first_step(a: Floats, noise: Floats, shortfall: Floats) -> Floats:
    """Where a normal density matches the gain in rate. A fitted guess, which only saves steps."""
    b = a + 1
    c = np.log1p(noise * b * b)
    rate_gain = shortfall / (shortfall + c) * -2 * np.expm1(-c) / (c * b)
    step: Floats = 0.4 - np.sqrt(2 * np.log1p(0.8 / (rate_gain + TINY)))
    return np.maximum(step - np.tanh(a / 3), _LOWEST_STEP)


def _rice_scales(link: Link, x: Floats) -> tuple[Floats, Floats]:
    """a, and pσ²/2, which turns b² into an SNR."""
    sigma = link.channel.sigma
    return link.channel.rho * np.sqrt(2 * x) / sigma, 0.5 * link.snr * sigma * sigma


def free_plan(link: Link, x: Floats, shortfall: Floats) -> RiceRound:
    """The best second round at the predicted gain `x`, were there no delay limit."""
    a, noise = _rice_scales(link, x)

    def imbalance(step: Floats, rows: Rows) -> tuple[Floats, Floats]:
        offset = a[rows]
        value, by_log_b, _ = _imbalance(_plan_at(offset, noise[rows], step), shortfall[rows])
        return value, by_log_b / (offset + 1)

    low, high, tolerance = (np.full(x.size, v) for v in (_LOWEST_STEP, _HIGHEST_STEP, _TOLERANCE))
    step = newton(imbalance, _first_step(a, noise, shortfall), low, high, tolerance)
    return _plan_at(a, noise, step)


def longest_plan(link: Link, room: Floats, position: Floats) -> tuple[Floats, RiceRound]:
    """The gain x and the plan with r = R_min, at `position` = log(Δ/room), room = R − R_min.

    The position is 0 at t_min and falls as x rises. Unlike x, it resolves the step that S takes
    there as σ → 0.
    """
    change = np.expm1(position)
    x = link.threshold(np.maximum(link.min_rate - room * change, 0))
    a, noise = _rice_scales(link, x)
    capacity = np.clip(link.min_rate * np.exp(position), TINY, _LARGEST_CAPACITY)
    b = np.sqrt(np.expm1(capacity) / noise)
    surplus = np.minimum((link.min_rate + room) * change, _LARGEST_CAPACITY)  # C(y) − C(x)
    squares = (1 + link.snr * x) * np.expm1(surplus) / noise + 2 * x  # b² − a²
    return x, RiceRound(a, b, squares / (a + b), capacity)


def position_at_zero_gain(link: Link, room: Floats) -> Floats:
    return np.log1p(link.min_rate / room)


def kink(link: Link, room: Floats) -> Floats:
    """The position, as in `longest_plan`, of the gain below which the delay limit binds."""

    def imbalance(position: Floats, rows: Rows) -> tuple[Floats, Floats]:
        part = link.take(rows)
        x, plan = longest_plan(part, room[rows], position)
        shortfall, c = room[rows] * np.exp(position), plan.capacity
        value, by_log_b, by_a = _imbalance(plan, shortfall)
        log_b_slope = c / (-2 * np.expm1(-c))
        a_slope = -0.5 * plan.a * shortfall * (1 + 1 / (part.snr * x + _LEAST_SNR))
        return value, by_log_b * log_b_slope + by_a * a_slope - c / (shortfall + c)

    # Start where the longest plan has the margin that the free plan would have at t_min.
    t_min, rate = link.threshold(link.min_rate), link.min_rate + room
    a, noise = _rice_scales(link, t_min)
    start = _plan_at(a, noise, _first_step(a, noise, room))
    squares = start.gap * (start.a + start.b) - 2 * t_min  # 2(y − x)/σ²
    surplus = np.log1p(np.maximum(noise * squares * np.exp(-link.min_rate), ROUNDING - 1))
    guess = np.log1p(np.maximum(surplus / rate, ROUNDING - 1))
    one_step = np.minimum(2 * noise * (a + 1) * np.exp(-link.min_rate) / rate, 1)
    low, high = np.full(room.size, _LOWEST_STEP), position_at_zero_gain(link, room)
    return newton(imbalance, guess, low, high, _TOLERANCE * one_step)
