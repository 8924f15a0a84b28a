"""The paper's closed-form approximation of the `pa_harq` average rate: the last line of (16).

Only the average rate is approximated. The other results are the exact ones at the same rate.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import TINY, Floats, piecewise
from paharq_core.numerics.special import scaled_exp1
from paharq_core.radio.link import Link, Performance
from paharq_core.schemes import gain_rule, pa_harq
from paharq_core.search.curves import RateCurves
from paharq_core.search.peaks import first_peak


def _moment(order: float, t_min: Floats, t: Floats) -> Floats:
    """∫ x^(order − 1) e^−x dx / √π over [t_min, t], from whichever tail does not cancel."""
    difference = piecewise(
        t_min < 1,
        lambda low, high: special.gammainc(order, high) - special.gammainc(order, low),
        lambda low, high: special.gammaincc(order, low) - special.gammaincc(order, high),
        t_min,
        t,
    )
    return float(special.gamma(order) / np.sqrt(np.pi)) * difference


def _tangent(link: Link, t_min: Floats, t: Floats) -> tuple[Floats, Floats, Floats]:
    """The point where the paper replaces C(x) by its tangent, and C and C′ = k there."""
    middle = 0.5 * (t_min + t)
    return middle, link.capacity(middle), link.snr / (1 + link.snr * middle)


def average_rate(link: Link, rate: Floats) -> Floats:
    t_min, t = link.threshold(link.min_rate), link.threshold(rate)

    def f1(x: Floats, capacity: Floats) -> Floats:
        return -0.5 * np.exp(-x) * (capacity + scaled_exp1(x + 1 / link.snr))

    middle, capacity, k = _tangent(link, t_min, t)
    under_tangent = k * _moment(1.5, t_min, t) + (capacity - k * middle) * _moment(0.5, t_min, t)
    second_round = f1(t, rate) - f1(t_min, link.min_rate) + link.channel.sigma / 4 * under_tangent
    return rate * np.exp(-t) + np.maximum(second_round, 0)


def _slope(link: Link, rate: Floats) -> Floats:
    """The derivative of `average_rate`, which the paper's equation (20) is not."""
    t_min, t = link.threshold(link.min_rate), link.threshold(rate)
    middle, capacity, k = _tangent(link, t_min, t)
    weight, decay = link.channel.sigma / 4, np.exp(-t)
    at_end = weight * (capacity + k * (t - middle)) / np.sqrt(np.pi * t + TINY) - rate / 2
    from_tangent = weight * k * k / 2 * (middle * _moment(0.5, t_min, t) - _moment(1.5, t_min, t))
    return decay + np.exp(rate) / link.snr * (decay * at_end + from_tangent)


def formulas(link: Link, rate: Floats) -> Performance:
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
