"""The rule of `pa_harq_adaptive` after one NACK: the round 2 of the highest expected rate.

The link is a flat Rayleigh path at the mean SNR p, where a gain x carries C(x) = log(1 + px) nats
per channel use. Round 1 was sent at the rate R and met the gain x, so the packet lacks the
*shortfall* Δ = R − C(x). A *plan* for round 2 counts on some gain y, and so on c = C(y). It is
ℓ = Δ/c times as long as round 1, which makes the final rate r = R·c/(Δ + c). It succeeds if the
true gain is at least y.

With the prediction error σ and ρ = √(1 − σ²), round 2's amplitude in units of σ/√2 is a Rice
variable. So the plan succeeds with the chance

    S = Q₁(a, b),    a = ρ·√(2x)/σ,    b = √(2y)/σ,

where Q₁ is Marcum's function: equation (11) of arXiv:2004.01423. The *gap* b − a says how bold the
plan is. Far below zero it is safe, and far above zero it is hopeless.

A higher y gives a higher r and a lower S. log(r·S) is concave in y, so the best plan is the one
root of

    (the Rice density at b) / Q₁(a, b) = d log r / db.

The left side is the *hazard*: the share of its successes that a plan loses by a step in b. Newton's
method finds the root, in a variable that is like log b for a small a and like b − a for a large one
(`free_plan`).

That best r rises with x. So the delay limit, r ≥ R_min, binds below one gain and nowhere above it.
That gain is the *kink* (`kink_position`), and below it the plan has r = R_min
(`plan_at_delay_limit`). `adaptive_average` integrates these plans over x, and `pa_harq_adaptive`
tabulates them. All arrays here are one-dimensional, and the link has a row for each element.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import ROUNDING, TINY, Floats, Rows
from paharq_core.numerics.roots import newton
from paharq_core.numerics.special import marcum_tail
from paharq_core.radio.links.rayleigh_link import RayleighLink

# Newton's method stops after a step this small, which leaves an error of about its square, 1e-7.
_TOLERANCE = 3e-4
# The bracket of Newton's variable, as `_plan_at` counts it. Every root lies between these ends. At
# the lower one, the plan all but cannot fail. At the upper one, the gap is at least 2.
_LOWEST_STEP = -60.0
_HIGHEST_STEP = 1.0
# The lower end of the kink's bracket, where the shortfall is e^−60 of R − R_min: as good as none.
_LOWEST_POSITION = -60.0
# From this a·b on, the Rice variable is normal, and the Bessel ratio I₁/I₀ would cancel against 1.
_NORMAL_FROM = 1e8
# A trial's gap is cut off here. That is far beyond any root, and Q₁ does not yet underflow.
_WIDEST_GAP = 12.0
# In nats. A plan that counts on more is hopeless, and up to here its exponential stays finite.
_LARGEST_CAPACITY = 200.0
# Stands for the received SNR at a gain of zero, by which a derivative divides.
_LEAST_SNR = 1e-100

# The fitted constants of `_first_step`, which only save steps of Newton's method. The first is the
# guess where boldness pays the most.
_HIGHEST_GUESS = 0.4
# The guess lies well below that once d log r / db is below this hazard.
_GUESS_HAZARD = 0.8
# Around this a, the Rice variable turns from a Rayleigh one into a normal one.
_GUESS_NORMAL_OFFSET = 3


class RiceRound(NamedTuple):
    """A plan for round 2, as the arguments of its chance Q₁(a, b) to succeed."""

    a: Floats
    """The amplitude that round 1 predicts, in units of σ/√2."""
    b: Floats
    """The amplitude that the plan needs, in the same units."""
    gap: Floats
    """b − a. It is formed apart, since that difference would cancel when σ is small."""
    capacity: Floats
    """c, the nats per channel use that the plan counts on."""

    def success_and_failure(self) -> tuple[Floats, Floats]:
        """S and 1 − S. Whichever is tiny keeps its digits."""
        tail = marcum_tail(self.a, self.b, self.gap)
        tail_is_failure = self.gap < 0
        success = np.where(tail_is_failure, 1 - tail, tail)
        failure = np.where(tail_is_failure, tail, 1 - tail)
        return success, failure

    def loss_by_capacity(self) -> Floats:
        """−∂S/∂c: the Rice density at b, times db/dc = b/(2·(1 − e^−c))."""
        density = self.b * special.i0e(self.a * self.b) * np.exp(-0.5 * self.gap**2)
        loss: Floats = density * self.b / (-2 * np.expm1(-self.capacity))
        return loss


class _Imbalance(NamedTuple):
    """How far a plan is from the best one, and what Newton's method needs to get there."""

    value: Floats
    """log(hazard) − log(d log r / db). It is positive for a plan that is too bold."""
    by_log_b: Floats
    """Its derivative in log b, where c follows b."""
    by_a: Floats
    """Its derivative in a."""


def _imbalance(plan: RiceRound, shortfall: Floats) -> _Imbalance:
    """Both sides of the module's condition, as logarithms, since they span many decades.

    The Rice density is b·exp(−gap²/2)·i0e(ab), where i0e(z) = e^−z·I₀(z) is the scaled Bessel
    function. From r = R·c/(Δ + c) follows d log r / dc = Δ/(c·(Δ + c)).
    """
    a, b, gap, c = plan
    gap = np.minimum(gap, _WIDEST_GAP)
    tail = marcum_tail(a, b, gap)
    success = np.where(gap < 0, 1 - tail, tail)
    product = a * b
    bessel = special.i0e(product)
    log_hazard = np.log(b * bessel / success) - 0.5 * gap * gap

    c_by_log_b = -2 * np.expm1(-c)
    total = shortfall + c
    log_rate_by_b = shortfall / total * c_by_log_b / (c * b)
    value = log_hazard - np.log(log_rate_by_b + TINY)

    # The derivatives of the log of the density. That in b leaves out a term 1/b, which cancels
    # against the other side's. For a normal density they are −gap and gap.
    bessel_ratio = special.i1e(product) / bessel
    is_normal = product > _NORMAL_FROM
    log_density_by_b = np.where(is_normal, -gap, a * bessel_ratio - b)
    log_density_by_a = np.where(is_normal, gap, b * bessel_ratio - a)

    # log Q₁ has the derivative −hazard in b, and hazard·I₁/I₀ in a.
    hazard = np.exp(log_hazard)
    by_log_b = b * (hazard + log_density_by_b) + c_by_log_b * (1 + 1 / c + 1 / total)
    by_a = log_density_by_a - hazard * bessel_ratio
    return _Imbalance(value, by_log_b, by_a)


def _plan_at(a: Floats, error_snr: Floats, step: Floats) -> RiceRound:
    """The plan at Newton's variable `step`, which has b = (a + 1)·exp(step/(a + 1)).

    For a large a the gap is about 1 + step, and for a small a the step is about log b. So one
    bracket and one tolerance serve both.
    """
    scale = a + 1
    b = scale * np.exp(step / scale)
    gap = 1 + scale * np.expm1(step / scale)
    return RiceRound(a, b, gap, np.log1p(error_snr * b * b))


def _first_step(a: Floats, error_snr: Floats, shortfall: Floats) -> Floats:
    """A fitted guess of the best plan's step, which only saves steps of Newton's method.

    A safe plan's hazard is about the normal density at its gap. So the guess inverts that density
    at d log r / db, which is taken at the step zero.
    """
    b = a + 1
    c = np.log1p(error_snr * b * b)
    log_rate_by_b = shortfall / (shortfall + c) * -2 * np.expm1(-c) / (c * b)
    margin = np.sqrt(2 * np.log1p(_GUESS_HAZARD / (log_rate_by_b + TINY)))
    # For a large a, the step is one less than the gap.
    step: Floats = _HIGHEST_GUESS - margin - np.tanh(a / _GUESS_NORMAL_OFFSET)
    return np.maximum(step, _LOWEST_STEP)


def _rice_scales(link: RayleighLink, x: Floats) -> tuple[Floats, Floats]:
    """The offset a at the gain `x`, and the *error SNR* pσ²/2, which turns b² into the SNR p·y."""
    sigma = link.channel.sigma
    a = link.channel.rho * np.sqrt(2 * x) / sigma
    error_snr = 0.5 * link.snr * sigma * sigma
    return a, error_snr


def free_plan(link: RayleighLink, x: Floats, shortfall: Floats) -> RiceRound:
    """The best round 2 after a round 1 at the gain `x`, were there no delay limit.

    The caller gives the `shortfall` R − C(x), since it can form that without cancellation. At 20 dB
    and σ = 0.1, the gain 0.5 carries 3.93 nats. With R = 5, the plan plays safe:

    >>> link = RayleighLink.of(
    ...     snr=np.array([100.0]), sigma=np.array([0.1]), min_rate=np.array([0.0])
    ... )
    >>> x = np.array([0.5])
    >>> plan = free_plan(link, x, shortfall=5 - link.capacity(x))
    >>> success, _ = plan.success_and_failure()
    >>> print(f"c = {plan.capacity[0]:.2f}, S = {success[0]:.3f}")
    c = 3.38, S = 0.994
    """
    a, error_snr = _rice_scales(link, x)

    def imbalance(step: Floats, rows: Rows) -> tuple[Floats, Floats]:
        offset = a[rows]
        plan = _plan_at(offset, error_snr[rows], step)
        value, by_log_b, _ = _imbalance(plan, shortfall[rows])
        return value, by_log_b / (offset + 1)

    low = np.full(x.size, _LOWEST_STEP)
    high = np.full(x.size, _HIGHEST_STEP)
    tolerance = np.full(x.size, _TOLERANCE)
    step = newton(imbalance, _first_step(a, error_snr, shortfall), low, high, tolerance)
    return _plan_at(a, error_snr, step)


def plan_at_delay_limit(
    link: RayleighLink, room: Floats, position: Floats
) -> tuple[Floats, RiceRound]:
    """The gain x of round 1 at a `position`, and the plan there that uses all the time: r = R_min.

    The *room* is R − R_min, and the *position* is log(Δ/room). It is 0 at t_min, the gain that just
    carries R_min, and falls as x rises. As σ → 0, this plan's S becomes a step at t_min. The
    position resolves that step, where x would run out of digits.

    The plan is room/R_min times as long as round 1, so with the excess Δ/room − 1,

        C(x) = R_min − room·excess,    c = R_min·(1 + excess),    c − C(x) = R·excess.
    """
    excess = np.expm1(position)
    x = link.threshold(np.maximum(link.min_rate - room * excess, 0))
    a, error_snr = _rice_scales(link, x)
    capacity = np.clip(link.min_rate * np.exp(position), TINY, _LARGEST_CAPACITY)
    b = np.sqrt(np.expm1(capacity) / error_snr)
    # The gap comes from b² − a² = 2·(y − x)/σ² + 2x, and y − x from c − C(x), so nothing cancels.
    capacity_rise = np.minimum((link.min_rate + room) * excess, _LARGEST_CAPACITY)
    difference_of_squares = (1 + link.snr * x) * np.expm1(capacity_rise) / error_snr + 2 * x
    return x, RiceRound(a, b, difference_of_squares / (a + b), capacity)


def position_at_zero_gain(link: RayleighLink, room: Floats) -> Floats:
    """The highest position, at which round 1 brought nothing and the shortfall is all of R."""
    return np.log1p(link.min_rate / room)


def kink_position(link: RayleighLink, room: Floats) -> Floats:
    """The position, as in `plan_at_delay_limit`, of the gain below which the delay limit binds.

    There the plan with r = R_min meets the module's condition for the best plan. If the limit binds
    nowhere, this is the position of the gain zero. R_min and `room` must be above zero.

    With R = 4.5 and R_min = 2, the free plan at the kink has just the final rate R_min:

    >>> link = RayleighLink.of(
    ...     snr=np.array([100.0]), sigma=np.array([0.3]), min_rate=np.array([2.0])
    ... )
    >>> room = np.array([2.5])
    >>> x, _ = plan_at_delay_limit(link, room, kink_position(link, room))
    >>> shortfall = 4.5 - link.capacity(x)
    >>> c = free_plan(link, x, shortfall).capacity
    >>> print(f"x = {x[0]:.3f}, r = {(4.5 * c / (shortfall + c))[0]:.3f}")
    x = 0.087, r = 2.000
    """

    def imbalance(position: Floats, rows: Rows) -> tuple[Floats, Floats]:
        part = link.take(rows)
        x, plan = plan_at_delay_limit(part, room[rows], position)
        shortfall = room[rows] * np.exp(position)
        c = plan.capacity
        value, by_log_b, by_a = _imbalance(plan, shortfall)
        # The position moves the imbalance in three ways: through b, through a, and through Δ.
        log_b_slope = c / (-2 * np.expm1(-c))
        a_slope = -0.5 * plan.a * shortfall * (1 + 1 / (part.snr * x + _LEAST_SNR))
        fall_by_shortfall = c / (shortfall + c)
        return value, by_log_b * log_b_slope + by_a * a_slope - fall_by_shortfall

    # Start where the plan at the limit has the margin c − C(x) that the free plan would have at
    # t_min. The floors keep the arguments of both logarithms above zero.
    t_min = link.threshold(link.min_rate)
    rate = link.min_rate + room
    a, error_snr = _rice_scales(link, t_min)
    free = _plan_at(a, error_snr, _first_step(a, error_snr, room))
    scaled_gain_rise = free.gap * (free.a + free.b) - 2 * t_min  # 2·(y − x)/σ²
    relative_rise = error_snr * scaled_gain_rise * np.exp(-link.min_rate)  # (1 + py)/(1 + px) − 1
    capacity_rise = np.log1p(np.maximum(relative_rise, ROUNDING - 1))
    guess = np.log1p(np.maximum(capacity_rise / rate, ROUNDING - 1))

    # The tolerance is meant for the gap, and this much of the position moves that by about one.
    position_per_gap = np.minimum(2 * error_snr * (a + 1) * np.exp(-link.min_rate) / rate, 1)
    low = np.full(room.size, _LOWEST_POSITION)
    high = position_at_zero_gain(link, room)
    return newton(imbalance, guess, low, high, _TOLERANCE * position_per_gap)
