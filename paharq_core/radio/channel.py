"""How the receive antenna's gain g depends on the predictor antenna's gain ĝ."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from paharq_core.numerics.arrays import Floats, Rows, checked, flatten, in_blocks
from paharq_core.numerics.special import marcum_difference, marcum_tail

# σ = 0 means the limit σ → 0⁺. This is that limit to every digit, with no division by zero.
SIGMA_FLOOR = 1e-30
_BESSEL_NOISE_FROM = 1e12  # I₀ − I₁ is rounding noise from here on, and its term is negligible
_SERIES_BELOW = 1e-3  # of x/σ²: the difference would cancel, and the series' first terms are enough
_LARGEST_GAIN = 1e100  # keeps the product of the two Rice arguments finite at `SIGMA_FLOOR`


class Channel(NamedTuple):
    """h = ρĥ + σq, equation (4), for an array of scenarios."""

    sigma: Floats
    rho: Floats
    decay: Floats  # (1 − ρ)²/σ²
    coupling: Floats  # 2ρ/σ²

    @classmethod
    def of(cls, sigma: Floats) -> "Channel":
        sigma = np.maximum(sigma, SIGMA_FLOOR)
        rho = np.sqrt((1 - sigma) * (1 + sigma))
        return cls(sigma, rho, (sigma / (1 + rho)) ** 2, 2 * rho / (sigma * sigma))

    def take(self, rows: Rows) -> "Channel":
        return Channel(self.sigma[rows], self.rho[rows], self.decay[rows], self.coupling[rows])

    def recovery(self, x: Floats) -> Floats:
        """D(x) = Pr(ĝ < x | g > x) = Q₁(a, ρa) − Q₁(ρa, a), with a = √(2x)/σ."""
        return np.minimum(marcum_difference(self.coupling * x, self.decay * x), 1)

    def recovery_slope(self, x: Floats) -> Floats:
        """D′(x). It also gives the paper's P(x) = Pr(g ≥ x | ĝ = x) = (1 + D′ − D)/2."""
        slope: Floats = np.exp(-self.decay * x) * special.i0e(self.coupling * x)
        return slope

    def recovery_derivatives(self, x: Floats) -> tuple[Floats, Floats]:
        """D′(x) and, well enough for a Newton step, D″(x)."""
        z = self.coupling * x
        scale, bessel = np.exp(-self.decay * x), special.i0e(z)
        spread = self.coupling * (bessel - special.i1e(z)) * (z < _BESSEL_NOISE_FROM)
        return scale * bessel, -scale * (self.decay * bessel + spread)

    def both_below(self, x: Floats, recovery: Floats) -> Floats:
        """Pr(g < x and ĝ < x), given D(x), with relative accuracy however small it is."""
        probability: Floats = -np.expm1(-x) - np.exp(-x) * recovery
        scaled = x / (self.sigma * self.sigma)
        cancels = scaled < _SERIES_BELOW
        if not np.count_nonzero(cancels):
            return probability
        series = np.expm1(-scaled) ** 2 + (self.rho * special.gammainc(2, scaled)) ** 2
        return np.where(cancels, self.sigma * self.sigma * series, probability)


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
    density: Floats = np.exp(-0.5 * gap * gap) * special.i0e(a * b) / (sigma * sigma)
    return density.reshape(shape)[()]


def conditional_cdf(gain: ArrayLike, predicted_gain: ArrayLike, sigma: ArrayLike) -> Floats:
    """Pr(g ≤ `gain` | ĝ = `predicted_gain`): equation (11).

    F(y | x) = 1 − Q₁(ρ√(2x)/σ, √(2y)/σ), with Marcum's Q₁. The arguments are those of
    `conditional_pdf`, but σ = 0 is allowed and gives the limit σ → 0⁺.

    >>> conditional_cdf(1.0, predicted_gain=1.0, sigma=[0.1, 1e-8, 0.0]).round(6)
    array([0.514125, 0.5     , 0.5     ])
    """
    shape, _, a, b, gap = _rice_arguments(gain, predicted_gain, checked("sigma", sigma, 0, 1))
    tail = in_blocks(lambda i: marcum_tail(a[i], b[i], gap[i]), a.size, 4096)
    probability: Floats = np.where(gap < 0, tail, 1 - tail)
    near_zero = (b < 0.1) & (a < 40)  # where the angular integral cancels, and SciPy does not
    probability[near_zero] = special.chndtr(b[near_zero] ** 2, 2, a[near_zero] ** 2)
    return probability.reshape(shape)[()]


def _rice_arguments(
    gain: ArrayLike, predicted_gain: ArrayLike, sigma: Floats
) -> tuple[tuple[int, ...], Floats, Floats, Floats, Floats]:
    shape, (y, x, sigma) = flatten(
        checked("gain", gain, 0, _LARGEST_GAIN),
        checked("predicted_gain", predicted_gain, 0, _LARGEST_GAIN),
        sigma,
    )
    sigma, rho, _, _ = Channel.of(sigma)
    a, b = rho * np.sqrt(2 * x) / sigma, np.sqrt(2 * y) / sigma
    squares = 2 * ((y - x) / (sigma * sigma) + x)  # b² − a²
    gap = np.divide(squares, a + b, out=np.zeros_like(a), where=a + b > 0)
    return shape, sigma, a, b, gap
