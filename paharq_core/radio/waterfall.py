"""A real code's waterfall: the information that a packet needs is itself a matter of chance.

A packet is B code blocks of k bits. It is decoded from the information I iff I ≥ T, where
T = R·(1 + s·Z), s = 1.6·√((1 − c)/k) for the code rate c, and Pr(Z ≤ z) = Φ(z)^B.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import TINY, Floats, Indices
from paharq_core.radio import modem
from paharq_core.radio.allowances import Allowances
from paharq_core.radio.joint import FirstRound, Joint
from paharq_core.radio.nacks import Nack, Panels, around_knee
from paharq_core.radio.units import NATS_PER_BIT

LARGEST_BLOCK_BITS = 8424
# Fitted to 28 curves of a 5G LDPC code, from 256 to 8,000 bits, and leaning to the safe side.
SPREAD = 1.6
HIGHEST_SCORE = 7.0  # of a threshold that still counts

_EDGE_SCORES = np.array([-2.5, 1.5, 3.5])
_AROUND_THE_KNEE = np.array([-1, -0.25, 0, 0.25, 1])
_EVEN_EDGES = np.linspace(0, 1, 7)
_LEAST_THRESHOLD = 1e-30
_FARTHEST = 30.0  # a score, beyond which Φ would underflow


class Waterfall(NamedTuple):
    """The threshold T of each scenario. The arrays are columns."""

    rate: Floats
    spread: Floats
    blocks: Floats
    allowances: Allowances

    @classmethod
    def of(cls, rate: Floats, order: Indices, payload_bits: Floats, unevenness: float) -> Self:
        blocks = np.ceil(payload_bits / LARGEST_BLOCK_BITS)
        code_rate = rate / (order * NATS_PER_BIT)
        spread = SPREAD * np.sqrt((1 - code_rate) * blocks / payload_bits)
        allowances = Allowances.of(
            code_rate, order, payload_bits / blocks, rate * spread, unevenness
        )
        return cls(rate[:, None], spread[:, None], blocks[:, None], allowances)

    def _z(self, information: Floats) -> Floats:
        return (information / self.rate - 1) / self.spread

    def failure(self, information: Floats) -> Floats:
        """The chance that this much information does not decode the packet."""
        chance: Floats = -np.expm1(self.blocks * special.log_ndtr(self._z(information)))
        return chance

    def failure_score(self, information: Floats) -> Floats:
        """Φ of it is `failure`."""
        z = self._z(information)
        of_all = special.ndtri_exp(self.blocks * special.log_ndtr(np.minimum(z, _FARTHEST)))
        score: Floats = -np.where(self.blocks > 1, of_all, z)
        return score

    def exceeded_with(self, chance: Floats) -> Floats:
        """The threshold that is exceeded with this chance. Its first axis is the scenarios'."""
        columns = self.rate, self.spread, self.blocks
        rate, spread, blocks = (x.reshape(-1, *[1] * (chance.ndim - 1)) for x in columns)
        if (blocks > 1).any():
            chance = np.where(blocks > 1, -np.expm1(np.log1p(-chance) / blocks), chance)
        threshold: Floats = rate * (1 - spread * special.ndtri(chance))
        return threshold

    def at_scores(self, scores: Floats) -> Floats:
        """The threshold's quantiles, by scenario and score. None is below zero."""
        return np.maximum(self.exceeded_with(special.ndtr(-scores)[None]), _LEAST_THRESHOLD)

    def draw(self, rng: np.random.Generator, packets: int) -> Floats:
        """Thresholds for one scenario."""
        return self.exceeded_with(rng.random((1, packets))).ravel()


def nacks_under(
    waterfall: Waterfall, joint: Joint, limit: Nack, rarest: Floats, rule: Panels
) -> tuple[FirstRound, Floats, Floats]:
    """As `nacks_around`: round 1, and each node's flat log SNR and chance of being a NACK."""
    thresholds = waterfall.at_scores(np.append(_EDGE_SCORES, HIGHEST_SCORE))
    marks = np.concatenate([limit.information, limit.rate, thresholds], axis=1)
    scores = joint.first_round(marks).score
    start, middle, near, top = around_knee(joint, scores[:, :1], scores[:, -1:], rarest)
    edges = [start + (top - start) * _EVEN_EDGES, middle + near * _AROUND_THE_KNEE, scores[:, 1:-1]]
    score, chance, above = rule.between(np.sort(np.clip(np.concatenate(edges, axis=1), start, top)))
    is_cut_short = scores[:, -1:] > top  # the rest then lies within the waterfall, or below it
    chance[:, -1:] += above * is_cut_short
    log_snr = joint.first_log_snr(score)
    weight = chance * waterfall.failure(modem.information(joint.order[:, None], log_snr))
    failure = np.clip(weight.sum(axis=1, keepdims=True), TINY, 1)
    success = (chance - weight).sum(axis=1, keepdims=True) + above * ~is_cut_short
    return FirstRound(special.ndtri(failure), failure, np.minimum(success, 1)), log_snr, weight
