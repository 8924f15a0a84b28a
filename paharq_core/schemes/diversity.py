"""One round on two resources, combined: equation (23). It decodes iff g + ĝ > t.

g + ĝ is the sum of two independent exponential variables with means 1 + ρ and 1 − ρ. The forms
below have no 0/0 at ρ = 0 or ρ = 1.
"""

import numpy as np
from scipy import special

from paharq_core.montecarlo.simulated_link import SimulatedLink
from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import Floats
from paharq_core.radio.channel import Channel
from paharq_core.radio.link import Link, Performance
from paharq_core.schemes.open_loop import no_second_round
from paharq_core.schemes.scheme import Scheme
from paharq_core.search.balance import BalancedRate
from paharq_core.search.curves import RateCurves

_RESOURCES = 2.0
_SERIES_BELOW = 1e-3  # where 1 − exprel(−d) cancels, and four terms give every digit


def formulas(link: Link, rate: Floats) -> Performance:
    t = link.threshold(rate)
    strong, d = t / (1 + link.channel.rho), t * link.channel.coupling
    rescued = special.exprel(-d)
    not_rescued = np.where(
        d < _SERIES_BELOW, d / 2 * (1 - d / 3 * (1 - d / 4 * (1 - d / 5))), 1 - rescued
    )
    decay = np.exp(-strong)
    success = np.minimum(decay * (1 + strong * rescued), 1)
    outage = np.minimum(special.gammainc(2, strong) + strong * decay * not_rescued, 1)
    average = rate * success / _RESOURCES
    return Performance(
        rate, average, average, outage, success, np.zeros_like(t), np.full_like(t, _RESOURCES)
    )


def _hazard(channel: Channel, t: Floats) -> tuple[Floats, Floats]:
    variance, d = channel.sigma**2, t * channel.coupling
    density = t * special.exprel(-d) / variance
    survival = 1 + density * variance / (1 + channel.rho)
    return density / survival, np.exp(-d) / (variance * survival**2)


_balanced_rate = BalancedRate(_hazard)


def send(link: SimulatedLink, packets: int) -> Tally:
    gain = link.predictor_gains(packets)
    weak = link.in_doubt(gain)
    decoded = packets - weak.size + link.count_decoded(weak + link.receiver_gains(weak))
    return Tally(trials=packets, first_round=decoded)


SCHEME = Scheme(
    title="Diversity",
    description="One round on two resources at once, combined.",
    second_round=no_second_round,
    uses_feedback=False,
    first_round_length=_RESOURCES,
    papers_link_only=True,
    packet_rule=lambda link, rate: send,
    closed_forms=RateCurves(
        formulas=formulas,
        best_rate=lambda link: np.maximum(_balanced_rate(link), link.min_rate),
        single_peak=True,
    ),
)
