"""The best initial rate of a scheme whose average rate has a single peak.

There η′(R) = 0 reads R·e^R·hazard(t) = p, where the hazard is the share of the rate that is lost
as the threshold t rises. The root is a smooth function of p and σ alone. So it is solved once, on
a grid over their whole range, and then read from a Chebyshev series, to within 1e-7.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from paharq_core.numerics.arrays import Floats, Rows
from paharq_core.numerics.roots import newton
from paharq_core.radio.channel import Channel
from paharq_core.radio.link import Link

Hazard = Callable[[Channel, Floats], tuple[Floats, Floats]]

_SNR_TERMS, _SIGMA_TERMS = 24, 64
# The first variable is log(1 + w), for w = W(2p), the root for a hazard of ½. This is past 80 dB.
_SPAN = 2.86
_TOLERANCE = 1e-7  # of the last Newton step, relative where the rate is small


def _polynomials(x: Floats, terms: int) -> Floats:
    """T₀(x), T₁(x), … as the real parts of the powers of exp(i·arccos x)."""
    powers = np.empty((x.size, terms), dtype=np.complex128)
    powers[:, 0], powers[:, 1:] = 1, np.exp(1j * np.arccos(x))[:, None]
    return np.ascontiguousarray(np.multiply.accumulate(powers, axis=1, out=powers).real)


class BalancedRate:
    """Called with a link, it gives the root, whatever the delay limit."""

    def __init__(self, hazard: Hazard) -> None:
        """`hazard` gives its value, which rises with t, and its derivative."""
        self._hazard = hazard

    def __call__(self, link: Link) -> Floats:
        w = special.wrightomega(np.log(2 * link.snr))
        by_snr = _polynomials(np.log1p(w) * (2 / _SPAN) - 1, _SNR_TERMS)
        by_sigma = _polynomials(2 * link.channel.sigma - 1, _SIGMA_TERMS)
        rate: Floats = w * np.vecdot(by_snr, np.matvec(self._series, by_sigma))
        return rate

    @cached_property
    def _series(self) -> Floats:
        x, y = chebyshev.chebpts1(_SNR_TERMS), chebyshev.chebpts1(_SIGMA_TERMS)
        w = np.repeat(np.expm1((x + 1) * (_SPAN / 2)), y.size)
        link = Link.of(w * np.exp(w) / 2, np.tile((y + 1) / 2, x.size), np.zeros_like(w))
        ratio = (self._solve(link, w) / w).reshape(x.size, y.size)
        # On these points the polynomials are orthogonal, with half the norm from T₁ on.
        left, right = (_polynomials(z, z.size) * (2 / z.size) for z in (x, y))
        left[:, 0] /= 2
        right[:, 0] /= 2
        series: Floats = np.einsum("ia,ib->ab", left, np.einsum("ij,jb->ib", ratio, right))
        return series

    def _solve(self, link: Link, guess: Floats) -> Floats:
        def imbalance(rate: Floats, rows: Rows) -> tuple[Floats, Floats]:
            part = link.take(rows)
            growth = np.exp(rate) / part.snr
            loss, loss_slope = self._hazard(part.channel, part.threshold(rate))
            return np.log(rate * growth * loss), 1 + 1 / rate + growth * loss_slope / loss

        return newton(imbalance, guess, 0.4 * guess, link.rate_limit(), _TOLERANCE * np.tanh(guess))
