"""One round on two resources at once, with no feedback: equation (23) of arXiv:2004.01423.

The same block of rate R goes to both antennas, which have the gains ĝ and g. Maximum-ratio
combining adds the gains, so the packet is decoded if g + ĝ > t, the gain that just carries R. It
spends two resources, and so earns R/2. They run side by side, so the delay limit counts only one.

The two Rayleigh channels have the correlation ρ = √(1 − σ²), where σ is the prediction error. Their
sum and their difference are independent. So g + ĝ is the sum of two independent exponential
variables: a strong one of mean 1 + ρ, and a weak one of mean 1 − ρ. That gives

    Pr(decoded) = ((1 + ρ)·exp(−t/(1 + ρ)) − (1 − ρ)·exp(−t/(1 − ρ))) / 2ρ.

This divides by zero at ρ = 0 and at ρ = 1. The code uses a form that does not:

    Pr(decoded) = e^−s·(1 + s·E),    s = t/(1 + ρ),    E = (1 − e^−d)/d,    d = 2ρt/σ².

Here e^−s is the chance that the strong part alone is enough, and s·e^−s·E is the chance that the
weak part makes up the rest. E is SciPy's `exprel(−d)`. The less alike the channels, the better:

>>> link = RayleighLink.of(snr=np.full(2, 100.0), sigma=np.array([0.0, 1.0]), min_rate=np.zeros(2))
>>> formulas(link, rate=np.full(2, 3.0)).outage_probability.round(3).tolist()
[0.091, 0.016]
"""

import numpy as np
from scipy import special

from paharq_core.montecarlo.simulated_link import SimulatedLink
from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import Floats
from paharq_core.radio.channels.channel import Channel
from paharq_core.radio.links.performance import Performance
from paharq_core.radio.links.rayleigh_link import RayleighLink
from paharq_core.schemes.open_loop import no_second_round
from paharq_core.schemes.scheme import Scheme
from paharq_core.search.balance import BalancedRate
from paharq_core.search.curves import RateCurves

# Every packet spends this many times the channel uses of one block.
_RESOURCES = 2.0
# Below this d, 1 − E cancels, and four terms of its Taylor series are right to 3e-15 of it.
_SERIES_BELOW = 1e-3


def formulas(link: RayleighLink, rate: Floats) -> Performance:
    """The performance of each scenario at its rate, in the module's symbols."""
    t = link.threshold(rate)
    s = t / (1 + link.channel.rho)
    d = t * link.channel.coupling
    rescued = special.exprel(-d)  # E
    series = d / 2 * (1 - d / 3 * (1 - d / 4 * (1 - d / 5)))
    not_rescued = np.where(d < _SERIES_BELOW, series, 1 - rescued)
    strong_suffices = np.exp(-s)
    success = np.minimum(strong_suffices * (1 + s * rescued), 1)
    # Both terms are positive, so a tiny outage keeps its digits. The first is 1 − e^−s·(1 + s).
    outage = np.minimum(special.gammainc(2, s) + s * strong_suffices * not_rescued, 1)
    average_rate = rate * success / _RESOURCES
    return Performance(
        initial_rate=rate,
        average_rate=average_rate,
        throughput=average_rate,
        outage_probability=outage,
        first_round_success_probability=success,
        retransmission_probability=np.zeros_like(t),
        relative_length=np.full_like(t, _RESOURCES),
    )


def _hazard(channel: Channel, t: Floats) -> tuple[Floats, Floats]:
    """The density of g + ĝ at t over its chance to exceed t, and the derivative of that in t."""
    variance = channel.sigma**2
    d = t * channel.coupling
    # The factor e^−s is left out of both, since it cancels.
    density = t * special.exprel(-d) / variance
    survival = 1 + density * variance / (1 + channel.rho)
    hazard = density / survival
    hazard_slope = np.exp(-d) / (variance * survival**2)
    return hazard, hazard_slope


_balanced_rate = BalancedRate(_hazard)


def _best_rate(link: RayleighLink) -> Floats:
    """The one peak of the average rate, or the least rate that the delay limit allows."""
    return np.maximum(_balanced_rate(link), link.min_rate)


def send(link: SimulatedLink, packets: int) -> Tally:
    """Simulate packets. The second gain is drawn only where the first alone might not do."""
    gain = link.predictor_gains(packets)
    in_doubt = link.in_doubt(gain)
    surely_decoded = packets - in_doubt.size
    decoded = surely_decoded + link.count_decoded(in_doubt + link.receiver_gains(in_doubt))
    return Tally(trials=packets, first_round=decoded)


SCHEME = Scheme(
    title="Diversity",
    description="One round on two resources at once, combined.",
    second_round=no_second_round,
    uses_feedback=False,
    first_round_length=_RESOURCES,
    papers_link_only=True,
    packet_rule=lambda link, rate: send,
    closed_forms=RateCurves(formulas=formulas, best_rate=_best_rate, single_peak=True),
)
