"""One round and no feedback: equation (21)."""

import numpy as np
from scipy import special

from paharq_core.montecarlo.simulated_link import SimulatedLink
from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import Floats
from paharq_core.radio.link import Link, Performance
from paharq_core.radio.nacks import Nack, SecondRound
from paharq_core.schemes.scheme import Scheme
from paharq_core.search.curves import RateCurves


def no_second_round(nack: Nack) -> SecondRound:
    return SecondRound(np.zeros_like(nack.information), np.full_like(nack.information, np.inf))


def formulas(link: Link, rate: Floats) -> Performance:
    t = link.threshold(rate)
    success = np.exp(-t)
    average = rate * success
    return Performance(
        rate, average, average, -np.expm1(-t), success, np.zeros_like(t), np.ones_like(t)
    )


def best_rate(link: Link) -> Floats:
    lambert_w: Floats = special.wrightomega(np.log(link.snr))
    return np.maximum(lambert_w, link.min_rate)


def send(link: SimulatedLink, packets: int) -> Tally:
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
