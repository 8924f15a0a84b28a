"""Round 2 of `pa_harq_adaptive`, averaged over the gains at which round 1 fails.

The link is a flat Rayleigh path at the mean SNR p, with the prediction error σ. Round 1's gain x
has the density e^−x, and carries C(x) = log(1 + px) nats per channel use. It fails below t, the
gain that just carries the initial rate R. For each such x, `adaptive_length` gives a *plan*: a
round 2 that counts on c nats per channel use, brings the packet's rate down to r, and succeeds with
the chance S = Q₁(a, b). There Q₁ is Marcum's function, a is the predicted amplitude, and b the one
that the plan needs. The average rate is

    η = R·e^−t + ∫ r·S·e^−x dx  over [0, t].

The delay limit demands r ≥ R_min, and t_min is the gain that carries R_min. The limit binds below
one gain and nowhere above it, so the integrand has a *kink* there. A quadrature across a kink
converges slowly, so the kink is found first, and the two sides are integrated apart, each in a
variable that suits it.

The plan is optimal, so its own change does not enter η′(R). That derivative is therefore one more
integral over the same nodes, and `pa_harq_adaptive` takes the best R as its root.
"""

from typing import NamedTuple

import numpy as np

from paharq_core.numerics.arrays import NEAR_ZERO, TINY, Floats, Indices
from paharq_core.numerics.quadrature import GaussRule, Panels
from paharq_core.radio.links.performance import NEGLIGIBLE_GAIN
from paharq_core.radio.links.rayleigh_link import RayleighLink
from paharq_core.schemes.adaptive_length import (
    free_plan,
    kink_position,
    plan_at_delay_limit,
    position_at_zero_gain,
)

# The next three trade time against accuracy, which must be 1e-5 in the rates. Below the kink, one
# panel has to resolve the whole step of S, but a node costs only one Marcum Q.
_RULE_BELOW_KINK = GaussRule.of_order(32)
# Above the kink the integrand is smooth, and each node costs a root search.
_RULE_ABOVE_KINK = GaussRule.of_order(16)
# The widest panel there, in the variable w of `_above_kink`.
_PANEL_WIDTH_ABOVE_KINK = 3.5
# A plan with b − a beyond this counts as lost, since Q₁ is at most exp(−8²/2), about 1e-14.
_HOPELESS_GAP = 8.0
# This share of the gains, nearest to zero, is not integrated. A smaller one costs more panels.
_NEGLIGIBLE_SHARE = 1e-8
# Where no delay limit sets the finest scale of the gains, none below this is resolved. Times the
# share above, it leaves out a chance of 1e-14.
_FINEST_FREE_GAIN = 1e-6


class Averages(NamedTuple):
    """Integrals of e^−x times a quantity, over gains at which round 1 fails; one for each scenario.

    They are not divided by the chance of those gains, so the parts of a range simply add.
    """

    share: Floats
    """Of S·r/R. Times R, it is what round 2 adds to the average rate."""
    decoded: Floats
    """Of S: the chance that a packet is decoded in round 2."""
    lost: Floats
    """Of 1 − S: the outage."""
    length: Floats
    """Of R/r: the length of both rounds together, in lengths of round 1."""
    slope: Floats
    """Of ∂(r·S)/∂R with the plan held, so that η′(R) = e^−t + slope.

    That t moves with R adds nothing, since a packet just below t still earns all of R.
    """


def averages(link: RayleighLink, rate: Floats, t: Floats) -> Averages:
    """The integrals over [0, t], for each scenario at its `rate`, which must be above R_min.

    A packet that fails round 1 is either decoded in round 2 or lost:

    >>> link = RayleighLink.of(
    ...     snr=np.array([100.0]), sigma=np.array([0.3]), min_rate=np.array([2.0])
    ... )
    >>> rate = np.array([4.5])
    >>> t = link.threshold(rate)
    >>> with np.errstate(divide="ignore"):  # The map of x = t takes a logarithm of zero.
    ...     found = averages(link, rate, t)
    >>> print(f"{found.decoded[0]:.3f} + {found.lost[0]:.3f} = {1 - np.exp(-t[0]):.3f}")
    0.510 + 0.079 = 0.589
    """
    below = np.zeros((len(Averages._fields), t.size))
    # Without a delay limit, every gain is above the kink.
    kink_gain = np.zeros_like(t)
    limited = (link.min_rate > 0).nonzero()[0]
    if limited.size:
        kink_gain[limited], below[:, limited] = _below_kink(link.take(limited), rate[limited])
    above = np.array(_above_kink(link, t, kink_gain))
    return Averages(*(below + above))


def _below_kink(link: RayleighLink, rate: Floats) -> tuple[Floats, Averages]:
    """The kink's gain, and the integrals over the gains below it, where r = R_min.

    As σ falls, S becomes a step at t_min, whose width shrinks with σ. So the range is cut where
    the plan becomes hopeless, and all the nodes lie on the step.

    The variable is the *excess* (R_min − C(x))/(R − R_min), which is zero at t_min and falls as x
    rises. The *position* of `adaptive_length` is log(1 + excess).
    """
    room = rate - link.min_rate
    kink = kink_position(link, room)
    kink_gain, plan_at_kink = plan_at_delay_limit(link, room, kink)
    cut = _hopeless_position(link, room, kink_gain, plan_at_kink.a)
    excess_at_cut = np.expm1(np.maximum(cut, kink))
    excess_at_kink = np.expm1(kink)
    panels = Panels.cover(_RULE_BELOW_KINK, excess_at_kink, excess_at_cut - excess_at_kink, np.inf)

    position = np.log1p(np.maximum(panels.points(), -1))
    owner = _owner_of_points(panels, rate.size)
    x, plan = plan_at_delay_limit(link.take(owner), room[owner], position.ravel())
    success, failure = plan.success_and_failure()
    # This is the density of x, times the change of x with the excess.
    weight = np.exp(-x) * (x + 1 / link.snr[owner]) * room[owner]
    # With r held at R_min, ∂c/∂R = −excess·R_min/room. The constant factor is applied at the end.
    success_slope = plan.loss_by_capacity() * np.expm1(position.ravel())
    samples = weight * np.array([success, failure, success_slope])
    decoded, failed, decoded_slope = panels.integral(samples.reshape(len(samples), *position.shape))

    gain_at_cut = link.threshold(np.maximum(link.min_rate - room * excess_at_cut, 0))
    below_cut = -np.expm1(-gain_at_cut)
    below_kink = -np.expm1(-kink_gain)
    return kink_gain, Averages(
        share=decoded * (link.min_rate / rate),
        decoded=decoded,
        lost=below_cut + failed,
        # Hopeless packets get their round 2 as well.
        length=below_kink / link.min_rate * rate,
        slope=decoded_slope * link.min_rate**2 / room,
    )


def _hopeless_position(
    link: RayleighLink, room: Floats, kink_gain: Floats, kink_a: Floats
) -> Floats:
    """A position beyond which the plan at the delay limit is sure to fail, or too rare to count.

    Towards lower gains a falls and b rises. Either alone opens the gap b − a in the end, and the
    one that does so sooner is within a factor of two of the truth. Each bound is found as an
    excess, as in `_below_kink`. `room` is R − R_min, and `kink_a` is a at the kink.
    """
    sigma = link.channel.sigma
    rho = link.channel.rho
    t_min = link.threshold(link.min_rate)
    # At t_min, the plan counts on the gain t_min itself.
    b_at_t_min = np.sqrt(2 * t_min) / sigma
    # A gain that is δ·σ²/2 above t_min carries R_min + log(1 + unit·δ).
    error_snr = 0.5 * link.snr * sigma * sigma
    unit = error_snr * np.exp(-link.min_rate)

    # Let b stay as at t_min, and let x fall until a is the hopeless gap below it. That needs a b
    # of at least this gap. The clip keeps x between zero and t_min.
    square_fall = _HOPELESS_GAP * (2 * b_at_t_min - _HOPELESS_GAP)
    delta_of_x = (2 * t_min - square_fall) / (rho * rho + TINY)
    excess_by_a = -np.log1p(np.clip(unit * delta_of_x, np.expm1(-link.min_rate), 0)) / room
    excess_by_a = np.where(b_at_t_min > _HOPELESS_GAP, excess_by_a, np.inf)

    # Let a stay as at the kink, where it is highest, and let b rise until it is that gap above.
    b_rise = np.maximum(kink_a - b_at_t_min, 0) + _HOPELESS_GAP
    excess_by_b = np.log1p(unit * b_rise * (2 * b_at_t_min + b_rise)) / link.min_rate

    rare_capacity = link.capacity(_NEGLIGIBLE_SHARE * np.minimum(kink_gain, 1))
    excess_if_rare = (link.min_rate - rare_capacity) / room
    excess = np.minimum(np.fmin(excess_by_a, excess_by_b), excess_if_rare)
    return np.minimum(np.log1p(excess), position_at_zero_gain(link, room))


def _above_kink(link: RayleighLink, t: Floats, kink_gain: Floats) -> Averages:
    """The integrals over the gains from the kink up to t, where the delay limit does not bind.

    Here r has a square-root singularity at x = t, and the integrand varies on the scale of log x
    near zero. The substitution x = t·(1 − (1 − e^w)⁴) deals with both: w is log x plus a constant
    for small gains, and t − x vanishes as w⁴ towards w = 0.
    """
    t = np.maximum(t, NEAR_ZERO)
    # Length and loss grow as x falls, down to σ². The length matters only under a delay limit.
    finest_for_limit = np.where(link.min_rate > 0, kink_gain, _FINEST_FREE_GAIN)
    finest_gain = np.maximum(link.channel.sigma**2, finest_for_limit)
    negligible_below = _NEGLIGIBLE_SHARE * np.minimum(np.minimum(t, 1), finest_gain)
    lowest_gain = np.maximum(kink_gain, negligible_below)
    ends_over_t = np.minimum(np.array([lowest_gain, lowest_gain + NEGLIGIBLE_GAIN]) / t, 1)
    w_start, w_stop = np.log(-np.expm1(np.log1p(-ends_over_t) / 4))
    panels = Panels.cover(_RULE_ABOVE_KINK, w_start, w_stop - w_start, _PANEL_WIDTH_ABOVE_KINK)

    w = np.minimum(panels.points(), 0)
    owner = _owner_of_points(panels, t.size)
    nodes = link.take(owner)
    node_t = t[owner]
    # With f = 1 − e^w, x = t·(1 − f)(1 + f)(1 + f²) and t − x = t·f⁴. Neither form cancels.
    exp_w = np.exp(w).ravel()
    f = -np.expm1(w).ravel()
    f_squared = f * f
    x = node_t * exp_w * (1 + f) * (1 + f_squared)
    shortfall = np.log1p(node_t * f_squared * f_squared / (x + 1 / nodes.snr))  # R − C(x)
    # This is the density of x, times dx/dw.
    weight = np.exp(-x) * 4 * node_t * exp_w * f * f_squared

    plan = free_plan(nodes, x, shortfall)
    success, failure = plan.success_and_failure()
    share = plan.capacity / (shortfall + plan.capacity)  # r/R
    earned = share * success
    # With c held, S stays, and only r = R·c/(R − C(x) + c) moves with R.
    slope = earned * (plan.capacity - nodes.capacity(x)) / (shortfall + plan.capacity)
    samples = weight * np.array([earned, success, failure, 1 / share, slope])
    return Averages(*panels.integral(samples.reshape(len(samples), *w.shape)))


def _owner_of_points(panels: Panels, scenarios: int) -> Indices:
    """The scenario of each node, in the order of `panels.points().ravel()`."""
    return np.repeat(np.arange(scenarios)[panels.owner], panels.rule.nodes.size)
