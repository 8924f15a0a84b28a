"""Marcum's Q function and the scaled exponential integral, for every argument.

Marcum's Q₁(a, b) is the chance that a Rice variable with the offset a exceeds b. It gives the
distribution of a Rayleigh channel's gain once a prediction of it is known, so `channel`,
`rayleigh_joint` and the formulas of the schemes rest on it. There a and b grow as 1/σ, where σ is
the error of the prediction. `scipy.stats.ncx2.sf` becomes slow and then wrong as ab grows, which is
just what happens near the speed at which the prediction is exact.

So this module starts from an integral over an angle θ from 0 to π (Simon and Alouini, "Digital
Communication over Fading Channels", chapter 4). With the *product* z = ab and the *gap* d = b − a,

    Q₁(a, b) = [a > b] + exp(−d²/2) · mean over θ of ½·(1 + K)·exp(−2z·sin²(θ/2)),
    K = (b² − a²) / (d² + 4z·sin²(θ/2)),

where [a > b] is 1 if that holds, and else 0. The factor exp(−d²/2) carries the size of the tail, so
a tiny tail keeps its digits. The trouble is the pole of the *kernel* K, which nears the real axis
as a nears b. There are two rules, each of a fixed cost:

- Up to z = 20, the midpoint rule with N = 22 nodes is used. The integrand is periodic, so the
  rule's only error that counts is the pole's. That is known exactly, as s/(1 + s) with
  s = (min(a, b)/max(a, b))^2N, and it is added back.
- Beyond that, the substitution v = √(2z)·sin(θ/2) turns the exponential into exp(−v²). The pole's
  part then integrates to the normal tail Φ(−|d|), and the smooth rest is a Gauss-Hermite sum.

Callers pass d themselves, formed from b² − a², because b − a would cancel when σ is small. Only
`marcum_q` checks and broadcasts its arguments. The other functions take arrays of one dimension and
of equal length.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from paharq_core.numerics.arrays import TINY, Floats, checked, flatten, in_blocks, piecewise

_LARGE_PRODUCT = 20.0
"""The z at which the rules change over, and at which both are about as good as rounding allows.

Above it the integrand's peak gets too narrow for the midpoint rule. Below it the range of v, which
ends at √(2z), gets too short for a rule that takes it to be endless.
"""

_MIDPOINT_NODES = 22
"""N. With fewer nodes, the midpoint rule would lose digits before z reaches `_LARGE_PRODUCT`."""

_HERMITE_ORDER = 12
"""The integrand is even in v, so only the six positive nodes are used. With fewer, the rule would
lose digits just above `_LARGE_PRODUCT`. The outermost must stay below √(2z), where θ is π."""

_ARGUMENTS_IN_A_BLOCK = 4096
"""`marcum_q` takes so many at a time, which holds an array of all their nodes to 0.7 megabytes."""

_SERIES_BELOW = 0.01
"""Where b·(a + 1) is below this, the integral for 1 − Q₁ cancels, and `rice_cdf` takes two terms of
a series in b². Their relative error is below 1e-9 there, and grows with the fourth power of b."""

_EXP1_FRACTION_FROM = 500.0
"""e^z overflows near z = 709, and four terms of the continued fraction are exact well before."""

# The midpoint rule: sin²(θ/2) at the middles of N equal steps from 0 to π, and their weights.
_SINE_SQUARED = np.sin((np.arange(_MIDPOINT_NODES) + 0.5) * np.pi / (2 * _MIDPOINT_NODES)) ** 2
_MIDPOINT_WEIGHTS = np.full(_MIDPOINT_NODES, 1 / _MIDPOINT_NODES)

# The Gauss-Hermite rule. At a node v, sin²(θ/2) is (v²/2)/z. Half the mean over θ is an integral
# over dv/(π·√2·√z·cos(θ/2)), and the weights take in the constant part of that.
_ALL_HERMITE_NODES, _ALL_HERMITE_WEIGHTS = np.polynomial.hermite.hermgauss(_HERMITE_ORDER)
_HERMITE_HALF_SQUARES = _ALL_HERMITE_NODES[_HERMITE_ORDER // 2 :] ** 2 / 2
_HERMITE_WEIGHTS = _ALL_HERMITE_WEIGHTS[_HERMITE_ORDER // 2 :] / (np.pi * np.sqrt(2))


def marcum_q(a: ArrayLike, b: ArrayLike) -> Floats:
    """Marcum's Q₁(a, b): the chance that a Rice variable with offset `a` exceeds `b`.

    Q₁(a, b) = ∫ x·exp(−(x² + a²)/2)·I₀(ax) dx, from b to infinity (Marcum, "Table of Q Functions",
    1950). The arguments broadcast, and must be finite and not negative.

    Args:
        a: The length of the mean of a two-dimensional normal vector with unit variances.
        b: The length that the vector must exceed.

    >>> marcum_q(1.0, [1.1, 3.1]).round(6)
    array([0.685377, 0.034727])
    >>> print(f"{marcum_q(1e8, 1e8):.9f}  {marcum_q(2.0, 30.0):.6e}")
    0.500000002  3.154842e-172
    """
    shape, (flat_a, flat_b) = flatten(checked("a", a, 0), checked("b", b, 0))

    def tail_of(rows: slice) -> Floats:
        return marcum_tail(flat_a[rows], flat_b[rows], gap=flat_b[rows] - flat_a[rows])

    with np.errstate(over="ignore", under="ignore"):
        tail = in_blocks(tail_of, flat_a.size, _ARGUMENTS_IN_A_BLOCK)
    q: Floats = np.where(flat_b < flat_a, 1 - tail, tail)
    return q.reshape(shape)[()]  # The empty index makes a scalar of an array with no axes.


def marcum_tail(a: Floats, b: Floats, gap: Floats) -> Floats:
    """The chance on the far side of b from a: Q₁(a, b) where gap ≥ 0, and else 1 − Q₁(a, b).

    That is the side which can be tiny, and whose digits a subtraction from one would lose. The
    caller forms `gap` = b − a, since it can do so without cancellation.
    """
    tail = piecewise(a * b > _LARGE_PRODUCT, _tail_by_hermite, _tail_by_midpoint, a, b, gap)
    return np.minimum(np.maximum(tail, 0), 1)


def rice_cdf(a: Floats, b: Floats, gap: Floats) -> Floats:
    """1 − Q₁(a, b), which keeps its relative accuracy however small it is. `gap` is b − a.

    It is the chance of a fade below b. For a small b, the Rice density integrates term by term to
    ½·b²·exp(−a²/2)·(1 + (a² − 2)·b²/8).

    >>> a, b = np.array([1.0]), np.array([1e-10])
    >>> print(f"{rice_cdf(a, b, b - a).item():.6e}")
    3.032653e-21
    """
    tail = marcum_tail(a, b, gap)
    cdf: Floats = np.where(gap < 0, tail, 1 - tail)
    is_near_zero = b * (a + 1) < _SERIES_BELOW
    if np.count_nonzero(is_near_zero):
        a = a[is_near_zero]
        b = b[is_near_zero]
        leading_term = 0.5 * b * b * np.exp(-0.5 * a * a)
        cdf[is_near_zero] = leading_term * (1 + (a * a - 2) * b * b / 8)
    return cdf


def _tail_by_midpoint(a: Floats, b: Floats, gap: Floats) -> Floats:
    """`marcum_tail` for a small product.

    With r = min(a, b)/max(a, b), the kernel's size is |K| = (1 − r²)/((1 − r)² + 4r·sin²(θ/2)), and
    its sign is the gap's. So Q₁ has |K| + 1 in its integrand where gap ≥ 0, and 1 − Q₁ has |K| − 1
    where gap < 0.
    """
    larger = np.maximum(np.maximum(a, b), TINY)
    ratio = np.minimum(a, b) / larger
    r = ratio[:, None]
    # By argument and node. It starts as |K|, and is built up in place.
    integrand = (1 - r * r) / ((1 - r) ** 2 + 4 * r * _SINE_SQUARED)
    integrand += np.where(gap < 0, -1.0, 1.0)[:, None]
    integrand *= np.exp((-2 * (a * b))[:, None] * _SINE_SQUARED)
    by_midpoints = 0.5 * np.exp(-0.5 * gap * gap) * np.vecdot(integrand, _MIDPOINT_WEIGHTS)

    # The rule's error is an integral in the complex plane of θ, along a path through a saddle
    # point. The pole adds its residue only if it lies between the real axis and that saddle, which
    # is about where max(a, b)² < 4N.
    pole_counts = larger * larger < 4 * _MIDPOINT_NODES
    residue = np.where(pole_counts, ratio ** (2 * _MIDPOINT_NODES), 0)
    tail: Floats = by_midpoints + residue / (1 + residue)
    return tail


def _tail_by_hermite(a: Floats, b: Floats, gap: Floats) -> Floats:
    """`marcum_tail` for a large product.

    Let c = cos(θ/2) and e = d/(2√z). The pole is at c = P, where P = √(1 + e²). The substitution
    divides the integrand by c, and it then splits as

        (1 + K)/c = e/(P² − c²) + (1 + e/(c + P))/c.

    The first term holds the pole, and gives Φ(−|d|). The second is smooth.
    """
    root_product = np.sqrt(a) * np.sqrt(b)  # This is finite even where ab overflows.
    scaled_gap = (0.5 * gap / root_product)[:, None]
    pole = np.sqrt(1 + scaled_gap * scaled_gap)
    cosine = np.sqrt(1 - _HERMITE_HALF_SQUARES / (a * b)[:, None])
    smooth = (1 + scaled_gap / (cosine + pole)) / cosine
    smooth_part = np.exp(-0.5 * gap * gap) * np.vecdot(smooth, _HERMITE_WEIGHTS) / root_product
    pole_part = special.ndtr(-np.abs(gap))
    tail: Floats = pole_part + np.where(gap < 0, -smooth_part, smooth_part)
    return tail


def marcum_difference(product: Floats, exponent: Floats) -> Floats:
    """Q₁(b, a) − Q₁(a, b) for b ≥ a, from `product` = ab and `exponent` = (b − a)²/2.

    `channel` needs it for the chance that the prediction was below a gain that the true channel
    exceeds. It keeps its relative accuracy where the two terms nearly cancel. To swap a and b only
    changes the sign of K, and the mean of K over θ is one, so the difference is a single integral
    of a positive function:

        (b² − a²)/2 · mean over θ of (1 − exp(−y))/y,    y = d²/2 + 2z·sin²(θ/2).

    >>> a, b = 1.0, 2.0
    >>> difference = marcum_difference(np.array([a * b]), np.array([(b - a) ** 2 / 2]))
    >>> print(f"{difference.item():.6f}  {marcum_q(b, a) - marcum_q(a, b):.6f}")
    0.649096  0.649096
    """
    return piecewise(
        product > _LARGE_PRODUCT, _difference_by_hermite, _difference_by_midpoint, product, exponent
    )


def _difference_by_midpoint(product: Floats, exponent: Floats) -> Floats:
    """For a small product. The integrand has no pole, so the rule needs no correction."""
    minus_y = (-2 * product)[:, None] * _SINE_SQUARED - (exponent + TINY)[:, None]
    mean: Floats = np.vecdot(np.expm1(minus_y) / minus_y, _MIDPOINT_WEIGHTS)
    # The two roots are (b − a)/√2 and (b + a)/√2.
    return np.sqrt(exponent) * np.sqrt(exponent + 2 * product) * mean


def _difference_by_hermite(product: Floats, exponent: Floats) -> Floats:
    """For a large product, from the split in `_tail_by_hermite` of both terms.

    Their poles together give 1 − 2Φ(−d) = erf(d/√2). Of their smooth parts, only what is odd in d
    is left.
    """
    cosine = np.sqrt(1 - _HERMITE_HALF_SQUARES / product[:, None])
    pole = np.sqrt(1 + 0.5 * exponent / product)[:, None]
    smooth_sum = np.vecdot(1 / (cosine * (cosine + pole)), _HERMITE_WEIGHTS)
    gap = np.sqrt(2 * exponent)
    difference: Floats = special.erf(np.sqrt(exponent))
    difference -= gap * np.exp(-exponent) * smooth_sum / product
    return difference


def scaled_exp1(z: Floats) -> Floats:
    """e^z · E₁(z), also where e^z alone would overflow and E₁ underflow.

    E₁(z) is the integral of exp(−x)/x from z to infinity. It arises wherever log(1 + SNR) is
    averaged over Rayleigh fading, as in `theorem1`. At the mean SNR p, the ergodic capacity in nats
    is this function of 1/p. Here it is at 20 dB and at −30 dB:

    >>> scaled_exp1(1 / np.array([100.0, 0.001])).round(6).tolist()
    [4.078511, 0.000999]
    """
    return piecewise(z < _EXP1_FRACTION_FROM, _scaled_exp1_directly, _scaled_exp1_by_fraction, z)


def _scaled_exp1_directly(z: Floats) -> Floats:
    scaled: Floats = np.exp(z) * special.exp1(z)
    return scaled


def _scaled_exp1_by_fraction(z: Floats) -> Floats:
    """Four terms of the continued fraction 1/(z + 1 − 1²/(z + 3 − 2²/(z + 5 − …)))."""
    return 1 / (z + 1 - 1 / (z + 3 - 4 / (z + 5 - 9 / (z + 7))))
