"""One round and no feedback, the simplest benchmark: equation (21) of arXiv:2004.01423.

A packet is sent at the rate R, in nats per channel use, and is lost if the channel cannot carry
that. On the paper's link, a flat Rayleigh path at the mean SNR p, the gain is exponential with mean
one and must exceed t = (e^R − 1)/p. So the average rate and the throughput are both R·e^−t.

Other schemes fall back on this one where the delay limit leaves no room for their round 2.
"""

import numpy as np
from scipy import special

from paharq_core.montecarlo.simulated_link import SimulatedLink
from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import Floats
from paharq_core.radio.links.performance import Performance
from paharq_core.radio.links.rayleigh_link import RayleighLink
from paharq_core.radio.retransmission.nacks import Nack, SecondRound
from paharq_core.schemes.scheme import Scheme
from paharq_core.search.curves import RateCurves


def no_second_round(nack: Nack) -> SecondRound:
    """The rule that gives up: no length, and no channel is good enough to save the packet."""
    return SecondRound(
        length=np.zeros_like(nack.information), needed=np.full_like(nack.information, np.inf)
    )


def formulas(link: RayleighLink, rate: Floats) -> Performance:
    """The performance of each scenario at its rate."""
    t = link.threshold(rate)
    success = np.exp(-t)
    average_rate = rate * success
    return Performance(
        initial_rate=rate,
        average_rate=average_rate,
        throughput=average_rate,
        outage_probability=-np.expm1(-t),
        first_round_success_probability=success,
        retransmission_probability=np.zeros_like(t),
        relative_length=np.ones_like(t),
    )


def best_rate(link: RayleighLink) -> Floats:
    """The R that maximises R·e^−t, but at least the delay limit's R_min.

    The derivative vanishes where R·e^R = p, so R is Lambert's W(p). At 20 dB:

    >>> link = RayleighLink.of(
    ...     snr=np.array([100.0]), sigma=np.array([1.0]), min_rate=np.array([0.0])
    ... )
    >>> print(f"{best_rate(link)[0]:.4f}")
    3.3856
    """
    # Wright's ω(log p) is W(p), without the complex numbers of SciPy's `lambertw`.
    lambert_w: Floats = special.wrightomega(np.log(link.snr))
    return np.maximum(lambert_w, link.min_rate)


def send(link: SimulatedLink, packets: int) -> Tally:
    """Simulate packets, which need only one gain each."""
    decoded = link.count_decoded(link.predictor_gains(packets))
    return Tally(trials=packets, first_round=decoded)


SCHEME = Scheme(
    title="Open loop",
    description="One round, with no feedback.",
    second_round=no_second_round,
    uses_feedback=False,
    packet_rule=lambda link, rate: send,
    closed_forms=RateCurves(formulas=formulas, best_rate=best_rate, single_peak=True),
)
