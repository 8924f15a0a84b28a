"""How the receive antenna's gain g depends on the predictor antenna's gain ĝ.

This is the paper's channel, one flat Rayleigh path (Guo, Makki, Alouini and Svensson,
arXiv:2004.01423, whose equation numbers are used here). Round 1 of a packet reaches the predictor
antenna through ĥ, and round 2 reaches the receive antenna through

    h = ρĥ + σq,    ρ = √(1 − σ²),

where ĥ and q are independent unit complex Gaussians, and σ is the prediction error from `geometry`.
The power gains ĝ = |ĥ|² and g = |h|² are each exponential, with a mean of one.

Given ĝ = x, the amplitude √(2g)/σ is a Rice variable with the offset a = ρ√(2x)/σ. So

    Pr(g > y | ĝ = x) = Q₁(a, b),    b = √(2y)/σ,

where Q₁ is Marcum's function. The two gains are also *exchangeable*: swapping them does not change
their joint distribution. Most closed forms of the schemes follow from that, and from one function,
the *recovery* D. It is the chance that a gain which is above x in round 2 was below x in round 1:

    D(x) = Pr(ĝ < x | g > x) = Q₁(α, ρα) − Q₁(ρα, α),    α = √(2x)/σ,
    D′(x) = exp(−x(1 + ρ²)/σ²)·I₀(2ρx/σ²).

Both gains exceed x with the chance e^−x·(1 − D(x)). In this module, I₀ and I₁ are the modified
Bessel functions. SciPy's `i0e` and `i1e` are those times e^−z, which keeps them from overflowing.

`Channel` gives D and its relatives to the schemes, which reach it through `rayleigh_link`.
`conditional_pdf`
and `conditional_cdf` are for the library's users.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from paharq_core.numerics.arrays import Floats, Rows, checked, flatten, in_blocks
from paharq_core.numerics.special import marcum_difference, marcum_tail

SIGMA_FLOOR = 1e-30
"""Stands for σ = 0, which means the limit σ → 0⁺. It is that limit to every digit, and can be
divided by. At exactly 0, g ≥ ĝ would be certain, whereas just beside it the chance is a half."""

_BESSEL_NOISE_FROM = 1e12
"""From this argument z on, the term of D″ that holds I₀(z) − I₁(z) is left out.

The difference is about I₀/(2z), so only three or four digits of it are left here, and none at
1e16. The term is about D′/(2x), and D′ is below 1e-6 at such a z.
"""
_SERIES_BELOW = 1e-3
"""Below this x/σ², `Channel.both_below` takes two terms of a series in place of a difference.

Here the difference loses three digits, and the third term is under 3e-14 of the sum.
"""
_LARGEST_GAIN = 1e100
"""Keeps the product of Marcum's two arguments finite, even at `SIGMA_FLOOR`."""
_SCIPY_BELOW_THRESHOLD = 0.1
"""Below this b, the terms of `marcum_tail` nearly cancel, and SciPy's do not."""
_SCIPY_BELOW_OFFSET = 40
"""From this a on, the chance of so small a b underflows to zero, so SciPy has nothing to add."""
_VALUES_IN_A_BLOCK = 4096
"""`marcum_tail` makes a row of nodes for each value. Blocks bound that memory, and larger ones
spend less time in Python."""


class Channel(NamedTuple):
    """h = ρĥ + σq, equation (4), for a one-dimensional array of scenarios. Build it with `of`.

    Each method takes one gain x for each scenario. With σ = 1 the two gains are independent, so
    D(x) is 1 − e^−x. The better the prediction is, the rarer is a recovery:

    >>> channel = Channel.of(np.array([1.0, 0.5, 0.1]))
    >>> channel.recovery(np.ones(3)).round(4).tolist()
    [0.6321, 0.29, 0.0565]
    """

    sigma: Floats
    """The prediction error σ, from `SIGMA_FLOOR` to 1."""
    rho: Floats
    """ρ = √(1 − σ²), the correlation of h with ĥ."""
    decay: Floats
    """(1 − ρ)²/σ², so that D′(x) = exp(−decay·x)·i0e(coupling·x)."""
    coupling: Floats
    """2ρ/σ², the Bessel function's argument for a gain of one."""

    @classmethod
    def of(cls, sigma: Floats) -> "Channel":
        sigma = np.maximum(sigma, SIGMA_FLOOR)
        rho = np.sqrt((1 - sigma) * (1 + sigma))
        # Since 1 − ρ = σ²/(1 + ρ), this form does not cancel when σ is small.
        decay = (sigma / (1 + rho)) ** 2
        coupling = 2 * rho / (sigma * sigma)
        return cls(sigma, rho, decay, coupling)

    def take(self, rows: Rows) -> "Channel":
        return Channel(self.sigma[rows], self.rho[rows], self.decay[rows], self.coupling[rows])

    def recovery(self, x: Floats) -> Floats:
        """D(x) = Pr(ĝ < x | g > x) = Q₁(α, ρα) − Q₁(ρα, α), with α = √(2x)/σ."""
        product = self.coupling * x  # α·ρα
        exponent = self.decay * x  # (α − ρα)²/2
        return np.minimum(marcum_difference(product, exponent), 1)

    def recovery_slope(self, x: Floats) -> Floats:
        """D′(x). It also gives the paper's P(x) = Pr(g ≥ x | ĝ = x) = (1 + D′ − D)/2."""
        slope: Floats = np.exp(-self.decay * x) * special.i0e(self.coupling * x)
        return slope

    def recovery_derivatives(self, x: Floats) -> tuple[Floats, Floats]:
        """D′(x) and, well enough for a Newton step, D″(x).

        With z = coupling·x, the derivative of i0e(z) is i1e(z) − i0e(z). So

            D″(x) = −exp(−decay·x)·(decay·i0e(z) + coupling·(i0e(z) − i1e(z))).
        """
        z = self.coupling * x
        envelope = np.exp(-self.decay * x)
        bessel = special.i0e(z)
        bessel_fall = self.coupling * (bessel - special.i1e(z)) * (z < _BESSEL_NOISE_FROM)
        slope = envelope * bessel
        curvature = -envelope * (self.decay * bessel + bessel_fall)
        return slope, curvature

    def both_below(self, x: Floats, recovery: Floats) -> Floats:
        """Pr(g < x and ĝ < x), given `recovery` = D(x), with relative accuracy however small it is.

        It is Pr(ĝ < x) − Pr(ĝ < x < g) = 1 − e^−x − e^−x·D(x). Where x is far below σ², nearly
        every fade recovers, and the difference cancels. There, expanding I₀ in the joint density
        and integrating each term gives

            σ²·Σ ρ^(2k)·γ(k + 1, x/σ²)²,    over k from 0,

        where γ is the regularised lower incomplete gamma function, and γ(1, s) = 1 − e^−s.
        """
        difference: Floats = -np.expm1(-x) - np.exp(-x) * recovery
        scaled_gain = x / (self.sigma * self.sigma)
        cancels = scaled_gain < _SERIES_BELOW
        if not np.count_nonzero(cancels):
            return difference
        first_term = np.expm1(-scaled_gain) ** 2
        second_term = (self.rho * special.gammainc(2, scaled_gain)) ** 2
        return np.where(cancels, self.sigma * self.sigma * (first_term + second_term), difference)


def conditional_pdf(gain: ArrayLike, predicted_gain: ArrayLike, sigma: ArrayLike) -> Floats:
    """The density of g at `gain`, given ĝ = `predicted_gain`: equation (10).

    f(y | x) = exp(−(y + ρ²x)/σ²)·I₀(2ρ√(xy)/σ²)/σ², with ρ² = 1 − σ². The arguments broadcast.

    Args:
        gain: y, the power gain at the receive antenna, whose mean is one.
        predicted_gain: x, the power gain that the predictor antenna saw.
        sigma: The prediction error σ, up to 1. It must be positive, since at σ = 0 all the mass
            is at one point.

    >>> print(f"{conditional_pdf(1.0, predicted_gain=1.0, sigma=0.1):.6f}")
    2.822725
    """
    sigma = checked("sigma", sigma, SIGMA_FLOOR, 1)
    shape, sigma, a, b, gap = _rice_arguments(gain, predicted_gain, sigma)
    # This is exp(−(a² + b²)/2)·I₀(ab)/σ², with e^ab moved between the factors lest one overflow.
    density: Floats = np.exp(-0.5 * gap * gap) * special.i0e(a * b) / (sigma * sigma)
    return density.reshape(shape)[()]


def conditional_cdf(gain: ArrayLike, predicted_gain: ArrayLike, sigma: ArrayLike) -> Floats:
    """Pr(g ≤ `gain` | ĝ = `predicted_gain`): equation (11).

    F(y | x) = 1 − Q₁(ρ√(2x)/σ, √(2y)/σ), with Marcum's Q₁. The arguments are those of
    `conditional_pdf`, but σ = 0 is allowed and gives the limit σ → 0⁺.

    >>> conditional_cdf(1.0, predicted_gain=1.0, sigma=[0.1, 1e-8, 0.0]).round(6)
    array([0.514125, 0.5     , 0.5     ])
    """
    sigma = checked("sigma", sigma, 0, 1)
    shape, _, a, b, gap = _rice_arguments(gain, predicted_gain, sigma)
    # The tail is the chance on the side of b that faces away from a.
    tail = in_blocks(
        lambda rows: marcum_tail(a[rows], b[rows], gap[rows]), a.size, _VALUES_IN_A_BLOCK
    )
    probability: Floats = np.where(gap < 0, tail, 1 - tail)
    # The square of a Rice variable is noncentral chi-square, with two degrees of freedom.
    near_zero = (b < _SCIPY_BELOW_THRESHOLD) & (a < _SCIPY_BELOW_OFFSET)
    probability[near_zero] = special.chndtr(b[near_zero] ** 2, 2, a[near_zero] ** 2)
    return probability.reshape(shape)[()]


def _rice_arguments(
    gain: ArrayLike, predicted_gain: ArrayLike, sigma: Floats
) -> tuple[tuple[int, ...], Floats, Floats, Floats, Floats]:
    """The arguments' common shape, and in one dimension σ, Marcum's a and b, and the gap b − a."""
    shape, (y, x, sigma) = flatten(
        checked("gain", gain, 0, _LARGEST_GAIN),
        checked("predicted_gain", predicted_gain, 0, _LARGEST_GAIN),
        sigma,
    )
    sigma, rho, _, _ = Channel.of(sigma)
    a = rho * np.sqrt(2 * x) / sigma
    b = np.sqrt(2 * y) / sigma
    # For a small σ, both are huge and b − a would cancel. So the gap is (b² − a²)/(a + b).
    difference_of_squares = 2 * ((y - x) / (sigma * sigma) + x)
    gap = np.divide(difference_of_squares, a + b, out=np.zeros_like(a), where=a + b > 0)
    return shape, sigma, a, b, gap
