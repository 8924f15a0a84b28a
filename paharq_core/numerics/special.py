"""Marcum's Q function and the scaled exponential integral, for every argument.

With z = ab and gap = b − a, Marcum's function is one integral over an angle (Simon and Alouini,
"Digital Communication over Fading Channels", chapter 4):

    Q₁(a, b) = [a > b] + exp(−gap²/2) · mean over θ of ½ (1 + K) exp(−2z sin²(θ/2)),
    K = (b² − a²) / (gap² + 4z sin²(θ/2)).

K has a pole that nears the real axis as a → b. For small z the midpoint rule is exact once that
pole's residue is added. For large z the pole is integrated in closed form, and the smooth rest
by Gauss-Hermite. Either way the cost is fixed and the far tails keep their digits, where
`scipy.stats.ncx2` is slow and wrong as z grows.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from paharq_core.numerics.arrays import TINY, Floats, checked, flatten, in_blocks, piecewise

_LARGE_PRODUCT = 20.0  # the z at which both rules below reach rounding error
_ANGLES = 22  # nodes of the midpoint rule
_BLOCK = 4096  # arguments at a time, which bounds the memory for their nodes
_EXP1_FRACTION_FROM = 500.0  # e^z overflows near 709, and four terms are exact well before
_SERIES_BELOW = 0.01  # there the angular integral cancels, and two terms in b² give 1e-10
_SINE_SQUARED = np.sin((np.arange(_ANGLES) + 0.5) * np.pi / (2 * _ANGLES)) ** 2
_MEAN = np.full(_ANGLES, 1 / _ANGLES)
_HERMITE_NODES, _HERMITE_WEIGHTS = (half[6:] for half in np.polynomial.hermite.hermgauss(12))
_HERMITE_SQUARES = _HERMITE_NODES**2 / 2
_HERMITE_SCALED = _HERMITE_WEIGHTS / (np.pi * np.sqrt(2))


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
    shape, (a, b) = flatten(checked("a", a, 0), checked("b", b, 0))
    with np.errstate(over="ignore", under="ignore"):
        tail = in_blocks(lambda i: marcum_tail(a[i], b[i], b[i] - a[i]), a.size, _BLOCK)
    q: Floats = np.where(b < a, 1 - tail, tail)
    return q.reshape(shape)[()]


def marcum_tail(a: Floats, b: Floats, gap: Floats) -> Floats:
    """Q₁(a, b) where gap ≥ 0, and 1 − Q₁(a, b) where gap < 0.

    The caller forms `gap` = b − a, since it can do so without cancellation.
    """
    tail = piecewise(a * b > _LARGE_PRODUCT, _tail_by_hermite, _tail_by_midpoint, a, b, gap)
    return np.minimum(np.maximum(tail, 0), 1)


def rice_cdf(a: Floats, b: Floats, gap: Floats) -> Floats:
    """1 − Q₁(a, b), which keeps its relative accuracy however small it is. `gap` is b − a."""
    tail = marcum_tail(a, b, gap)
    below: Floats = np.where(gap < 0, tail, 1 - tail)
    if np.count_nonzero(near_zero := b * (a + 1) < _SERIES_BELOW):
        a, b = a[near_zero], b[near_zero]
        below[near_zero] = 0.5 * b * b * np.exp(-0.5 * a * a) * (1 + (a * a - 2) * b * b / 8)
    return below


def _tail_by_midpoint(a: Floats, b: Floats, gap: Floats) -> Floats:
    larger = np.maximum(np.maximum(a, b), TINY)
    ratio = np.minimum(a, b) / larger
    column = ratio[:, None]
    kernel = (1 - column * column) / ((1 - column) ** 2 + 4 * column * _SINE_SQUARED)
    kernel += np.where(gap < 0, -1.0, 1.0)[:, None]
    kernel *= np.exp((-2 * (a * b))[:, None] * _SINE_SQUARED)
    # Further out, the pole lies beyond the saddle that sets the rule's error, and adds nothing.
    residue = np.where(larger * larger < 4 * _ANGLES, ratio ** (2 * _ANGLES), 0)
    midpoint = 0.5 * np.exp(-0.5 * gap * gap) * np.vecdot(kernel, _MEAN)
    tail: Floats = midpoint + residue / (1 + residue)
    return tail


def _tail_by_hermite(a: Floats, b: Floats, gap: Floats) -> Floats:
    root = np.sqrt(a) * np.sqrt(b)
    offset = (0.5 * gap / root)[:, None]
    cosine = np.sqrt(1 - _HERMITE_SQUARES / (a * b)[:, None])
    smooth = (1 + offset / (cosine + np.sqrt(1 + offset * offset))) / cosine
    rest = np.exp(-0.5 * gap * gap) * np.vecdot(smooth, _HERMITE_SCALED) / root
    tail: Floats = special.ndtr(-np.abs(gap)) + np.where(gap < 0, -rest, rest)
    return tail


def marcum_difference(product: Floats, exponent: Floats) -> Floats:
    """Q₁(b, a) − Q₁(a, b) for b ≥ a, from `product` = ab and `exponent` = (b − a)²/2.

    It keeps its relative accuracy where the two terms nearly cancel.
    """
    return piecewise(
        product > _LARGE_PRODUCT, _difference_by_hermite, _difference_by_midpoint, product, exponent
    )


def _difference_by_midpoint(product: Floats, exponent: Floats) -> Floats:
    power = (-2 * product)[:, None] * _SINE_SQUARED - (exponent + TINY)[:, None]
    mean: Floats = np.vecdot(np.expm1(power) / power, _MEAN)
    return np.sqrt(exponent) * np.sqrt(exponent + 2 * product) * mean


def _difference_by_hermite(product: Floats, exponent: Floats) -> Floats:
    cosine = np.sqrt(1 - _HERMITE_SQUARES / product[:, None])
    pole = np.sqrt(1 + 0.5 * exponent / product)[:, None]
    rest = np.vecdot(1 / (cosine * (cosine + pole)), _HERMITE_SCALED)
    difference: Floats = special.erf(np.sqrt(exponent))
    difference -= np.sqrt(2 * exponent) * np.exp(-exponent) * rest / product
    return difference


def scaled_exp1(z: Floats) -> Floats:
    """e^z · E₁(z), also where either factor alone would overflow."""
    return piecewise(
        z < _EXP1_FRACTION_FROM, lambda z: np.exp(z) * special.exp1(z), _exp1_fraction, z
    )


def _exp1_fraction(z: Floats) -> Floats:
    return 1 / (z + 1 - 1 / (z + 3 - 4 / (z + 5 - 9 / (z + 7))))
