"""The best initial rate of a scheme whose average rate has a single peak, with no search.

On a flat Rayleigh path at the mean SNR p, the initial rate R needs the gain t = (e^R − 1)/p, its
*threshold*. A higher R earns more from each packet that is decoded, but raises t, by dt/dR = e^R/p,
and so loses the packets that were just above it. At the peak of the average rate, the two balance:

    R·e^R·hazard(t) = p.

The *hazard* is the share of the rate that is lost for each unit by which t rises. It is the
scheme's own, and depends only on t and the prediction error σ. With no second round it is 1. For
`pa_harq` it is the chance that round 2 does not save a packet at t. `diversity` and
`basic_arq_strict` have one too.

So the root is a smooth function of p and σ alone. It is solved once, by Newton's method on a grid
over their whole range, and then read from a Chebyshev series, to within 1e-7. An answer thus costs
a few array operations and no iteration.

The series is of R/w, where w = W(2p) is the root for a hazard of ½, and W is Lambert's function.
That ratio stays between about ½ and 1, while R spans four decades. Its variables are log(1 + w)
and σ, each mapped to [−1, 1].
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from paharq_core.numerics.arrays import Floats, Rows
from paharq_core.numerics.roots import newton
from paharq_core.radio.channels.channel import Channel
from paharq_core.radio.links.rayleigh_link import RayleighLink

Hazard = Callable[[Channel, Floats], tuple[Floats, Floats]]
"""Given the thresholds t, the hazard and its derivative in t."""

# The terms of the series in log(1 + w). More terms are more exact, and make each answer slower.
_SNR_TERMS = 24
# The terms in σ. With these two counts, the three schemes' roots were within 3e-8 of Newton's, on
# 713 points from −30 to 80 dB and over all σ.
_SIGMA_TERMS = 64
# The series covers log(1 + w) from zero to this, which is 80.6 dB: just past the highest SNR.
_SNR_SPAN = 2.86
# Newton's method stops after a step this small. It is relative where the rate is below one.
_TOLERANCE = 1e-7
# The low end of Newton's bracket, over w. With a hazard of at most 1, the root is at least W(p),
# which is more than half of w.
_LOWEST_RATIO = 0.4


def _polynomials(x: Floats, terms: int) -> Floats:
    """Chebyshev's T₀(x), T₁(x), …, with one row for each x in [−1, 1].

    Tₙ(x) = cos(n·arccos x) is the real part of the nth power of exp(i·arccos x). One running
    product gives them all, where the usual recurrence would take a step in Python for each term.
    """
    powers = np.empty((x.size, terms), dtype=np.complex128)
    powers[:, 0] = 1
    powers[:, 1:] = np.exp(1j * np.arccos(x))[:, None]
    np.multiply.accumulate(powers, axis=1, out=powers)
    return np.ascontiguousarray(powers.real)


class BalancedRate:
    """Called with a link, it gives each scenario's root R, whatever the delay limit.

    With a hazard of 1, the root solves R·e^R = p:

    >>> open_loop = BalancedRate(lambda channel, t: (np.ones_like(t), np.zeros_like(t)))
    >>> link = RayleighLink.of(
    ...     snr=np.array([100.0]), sigma=np.array([0.5]), min_rate=np.array([0.0])
    ... )
    >>> rate = open_loop(link)[0]
    >>> print(f"{rate:.4f} {rate * np.exp(rate):.2f}")
    3.3856 100.00
    """

    def __init__(self, hazard: Hazard) -> None:
        """The hazard must rise with t, or at least not fall, so that there is only one root."""
        self._hazard = hazard

    def __call__(self, link: RayleighLink) -> Floats:
        w = special.wrightomega(np.log(2 * link.snr))  # Wright's ω(log z) is W(z).
        by_snr = _polynomials(np.log1p(w) * (2 / _SNR_SPAN) - 1, _SNR_TERMS)
        by_sigma = _polynomials(2 * link.channel.sigma - 1, _SIGMA_TERMS)
        rate: Floats = w * np.vecdot(by_snr, np.matvec(self._series, by_sigma))
        return rate

    @cached_property
    def _series(self) -> Floats:
        """The coefficients of R/w, with a row for each term in the SNR and a column for each in σ.

        They are made on first use, and interpolate the roots at Chebyshev points of the first kind.
        """
        snr_nodes = chebyshev.chebpts1(_SNR_TERMS)
        sigma_nodes = chebyshev.chebpts1(_SIGMA_TERMS)
        w = np.repeat(np.expm1((snr_nodes + 1) * (_SNR_SPAN / 2)), _SIGMA_TERMS)
        snr = w * np.exp(w) / 2
        sigma = np.tile((sigma_nodes + 1) / 2, _SNR_TERMS)
        link = RayleighLink.of(snr, sigma, np.zeros_like(w))
        ratio = (self._solve(link, w) / w).reshape(_SNR_TERMS, _SIGMA_TERMS)

        # On n such points the polynomials are orthogonal, so a coefficient is a plain projection.
        # The sum of the squares is n for T₀, and n/2 for each of the others.
        onto_snr = _polynomials(snr_nodes, _SNR_TERMS) * (2 / _SNR_TERMS)
        onto_sigma = _polynomials(sigma_nodes, _SIGMA_TERMS) * (2 / _SIGMA_TERMS)
        onto_snr[:, 0] /= 2
        onto_sigma[:, 0] /= 2
        series_in_sigma = np.einsum("ij,jb->ib", ratio, onto_sigma)
        series: Floats = np.einsum("ia,ib->ab", onto_snr, series_in_sigma)
        return series

    def _solve(self, link: RayleighLink, guess: Floats) -> Floats:
        """The root of log(R·e^R·hazard(t)/p), by Newton's method from the `guess` w."""

        def imbalance(rate: Floats, rows: Rows) -> tuple[Floats, Floats]:
            part = link.take(rows)
            t_slope = np.exp(rate) / part.snr
            hazard, hazard_slope = self._hazard(part.channel, part.threshold(rate))
            value = np.log(rate * t_slope * hazard)
            slope = 1 + 1 / rate + t_slope * hazard_slope / hazard
            return value, slope

        low = _LOWEST_RATIO * guess
        tolerance = _TOLERANCE * np.tanh(guess)
        return newton(imbalance, guess, low, link.rate_limit(), tolerance)
