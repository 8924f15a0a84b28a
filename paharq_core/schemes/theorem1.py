"""The paper's closed-form approximation of the average rate of `pa_harq`: its Theorem 1.

At the mean SNR p, a gain x carries C(x) = log(1 + px) nats per channel use. Let t be the gain that
just carries the initial rate R, and t_min the one that carries R_min, the least final rate that the
delay limit allows. The exact average rate is

    η = R·e^−t + ∫ C(x)·P(x)·e^−x dx  over [t_min, t],

where P(x) is the chance that round 2 meets a gain of at least x, given that round 1 met x. Equation
(16) of arXiv:2004.01423 takes two steps from there:

(b) For a small prediction error σ, it takes P(x) to be ½ + σ/(4√(πx)).
(c) In the term with σ, it replaces C by its tangent at the middle m of [t_min, t].

With the tangent's slope k = C′(m), that gives

    η ≈ R·e^−t + F₁(t) − F₁(t_min) + (σ/4)·∫ (C(m) + k·(x − m))·e^−x/√(πx) dx,
    F₁(x) = −½·e^−x·(C(x) + e^z·E₁(z)),    z = x + 1/p,

where E₁ is the exponential integral. Step (b) is wrong at first order in σ: it gives 0.514 for the
true 0.486 at σ = 0.1 and x = 1. The tangent of (c) rises with R, and makes the result grow without
bound, so the optimum here is the first local maximum.

This is `method="theorem1"`, which is there to reproduce the paper. Only the average rate is
approximated. The other results are the exact ones at the same rate.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import TINY, Floats, piecewise
from paharq_core.numerics.special import scaled_exp1
from paharq_core.radio.links.performance import Performance
from paharq_core.radio.links.rayleigh_link import RayleighLink
from paharq_core.schemes import gain_rule, pa_harq
from paharq_core.search.curves import RateCurves
from paharq_core.search.peaks import first_peak

# Around this gain, both tails of the gamma distributions in `_gamma_integral` are of a like size.
# Far to either side, one of them is nearly one, and a difference of two such values would cancel.
_UPPER_TAIL_FROM = 1


def _gamma_integral(order: float, t_min: Floats, t: Floats) -> Floats:
    """∫ x^(order − 1)·e^−x dx / √π over [t_min, t], from whichever tail does not cancel.

    The orders ½ and 1½ are the paper's terms with erf and with F₂.
    """
    difference = piecewise(
        t_min < _UPPER_TAIL_FROM,
        lambda low, high: special.gammainc(order, high) - special.gammainc(order, low),
        lambda low, high: special.gammaincc(order, low) - special.gammaincc(order, high),
        t_min,
        t,
    )
    return float(special.gamma(order) / np.sqrt(np.pi)) * difference


def _tangent(link: RayleighLink, t_min: Floats, t: Floats) -> tuple[Floats, Floats, Floats]:
    """The gain m at which the paper replaces C by its tangent, C(m), and the slope k = C′(m)."""
    middle = 0.5 * (t_min + t)
    k = link.snr / (1 + link.snr * middle)
    return middle, link.capacity(middle), k


def average_rate(link: RayleighLink, rate: Floats) -> Floats:
    """The approximate η of each scenario at its initial rate: the last line of (16).

    At 20 dB and R = 4 it overestimates, and the more so with a poor prediction:

    >>> link = RayleighLink.of(
    ...     snr=np.full(2, 100.0), sigma=np.array([0.1, 0.9]), min_rate=np.full(2, 2.0)
    ... )
    >>> rate = np.full(2, 4.0)
    >>> (average_rate(link, rate) / pa_harq.formulas(link, rate).average_rate).round(3).tolist()
    [1.006, 1.019]
    """
    t_min = link.threshold(link.min_rate)
    t = link.threshold(rate)

    def f1(x: Floats, capacity: Floats) -> Floats:
        """F₁, an integral of ½·C(x)·e^−x. Taken apart, e^z and E₁(z) would give NaN at large z."""
        return -0.5 * np.exp(-x) * (capacity + scaled_exp1(x + 1 / link.snr))

    middle, middle_capacity, k = _tangent(link, t_min, t)
    intercept = middle_capacity - k * middle
    under_tangent = k * _gamma_integral(1.5, t_min, t) + intercept * _gamma_integral(0.5, t_min, t)
    at_even_chance = f1(t, rate) - f1(t_min, link.min_rate)
    second_round = at_even_chance + link.channel.sigma / 4 * under_tangent
    return rate * np.exp(-t) + np.maximum(second_round, 0)


def _slope(link: RayleighLink, rate: Floats) -> Floats:
    """The derivative of `average_rate` in R, which the paper's equation (20) is not.

    R acts directly in R·e^−t, and otherwise through t, with dt/dR = e^R/p. A higher t moves both
    the end of the integral and the tangent.
    """
    t_min = link.threshold(link.min_rate)
    t = link.threshold(rate)
    middle, middle_capacity, k = _tangent(link, t_min, t)
    weight = link.channel.sigma / 4
    first_round = np.exp(-t)

    # A packet at the threshold stops earning R in round 1. It earns R/2 and the term with σ.
    tangent_at_t = middle_capacity + k * (t - middle)
    change_at_t = weight * tangent_at_t / np.sqrt(np.pi * t + TINY) - rate / 2
    # The middle moves half as fast as t, and the tangent at x changes with it by k²·(m − x).
    lever = middle * _gamma_integral(0.5, t_min, t) - _gamma_integral(1.5, t_min, t)
    change_of_tangent = weight * k * k / 2 * lever

    t_slope = np.exp(rate) / link.snr
    return first_round + t_slope * (first_round * change_at_t + change_of_tangent)


def formulas(link: RayleighLink, rate: Floats) -> Performance:
    return replace(pa_harq.formulas(link, rate), average_rate=average_rate(link, rate))


SCHEME = replace(
    pa_harq.SCHEME,
    papers_link_only=True,
    closed_forms=RateCurves(
        formulas=formulas,
        best_rate=lambda link: first_peak(link, _slope),
        outage_formula=gain_rule.outage,
        unbounded=True,
    ),
)
