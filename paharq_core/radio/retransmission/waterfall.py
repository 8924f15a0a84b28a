"""A real code's waterfall: the information that a packet needs is itself a matter of chance.

An ideal code of the rate R is decoded just if the channel's mutual information I reaches R, both in
nats per channel use. A 5G LDPC code of finite length has no such sharp threshold: its block error
rate falls over a range of I, which is its *waterfall*. A plan that aims just above R would lose
many times its limit. So with a 5G modem and a given `payload_bits`, each packet gets a random
threshold T, and is decoded if I ≥ T.

The packet is B = ⌈bits/8424⌉ code blocks of k = bits/B bits each. With the code rate c,

    T = R·(1 + s·Z),    where s = 1.6·√((1 − c)/k) and Pr(Z ≤ z) = Φ(z)^B.

Φ is the standard normal distribution function. So each block has a normal threshold of its own, and
the packet needs the highest of them, since every block must be decoded. The spread s has the form
that an erasure channel gives: if each of k/c coded bits arrives with the chance c, then the number
that arrive has the relative standard deviation √((1 − c)/k). The factor 1.6 is fitted.

Nobody knows Z. So a NACK can come although the information I₁ of round 1 is above R, and a plan for
round 2 has rows there; `pa_harq` sends no round 2 where its formula sees nothing missing. A packet
keeps its Z for round 2, except that the repeat of `basic_arq_strict` has one of its own.

`allowances` says what round 2 must bring beyond T − I₁, and `needed_length` how long it must
therefore be. `joint_curves` averages over the NACKs with `nacks_under`, and the simulator
(`fading_link`) draws a threshold for each packet.

The *score* of a value, be it T or I₁, is Φ⁻¹ of the chance of a lower one. Arrays have one row for
each scenario (operating point), and a *column* has one value in each row.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import TINY, Floats, Indices
from paharq_core.radio.modems import modem
from paharq_core.radio.retransmission.allowances import Allowances
from paharq_core.radio.retransmission.nacks import Nack, ScorePanels, around_knee
from paharq_core.radio.two_rounds.joint import FirstRound, Joint
from paharq_core.radio.units import NATS_PER_BIT

# The largest code block of TS 38.212 has 8,448 bits, of which 24 are its checksum.
LARGEST_BLOCK_BITS = 8424
# The factor in s. It is fitted to 28 curves of a 5G LDPC code, from 256 to 8,000 bits, and leans to
# the safe side. `docs/validation.md` sets the model against each curve.
SPREAD = 1.6
# The score of the highest threshold that still counts. One packet in 10¹² has a higher one.
HIGHEST_SCORE = 7.0

# The lower tail of a normal threshold reaches below zero. A quantile there is raised to this many
# nats, which still has an SNR with a logarithm.
_LEAST_THRESHOLD = 1e-30
# Z is cut to this where its tail is needed. That tail underflows near 38, and has no score then.
_FARTHEST_Z = 30.0

# The three sets of edges between the panels of `nacks_under`. Each further edge costs one more
# panel of nodes. These are scores of the threshold, at which 99.4 %, 6.7 % and 0.02 % of the
# packets fail. With R and `HIGHEST_SCORE`, they cut the waterfall into smooth pieces.
_WATERFALL_EDGE_SCORES = np.array([-2.5, 1.5, 3.5])
# These are distances from the knee, in the widths that `around_knee` gives. The inner panels are
# the narrower, because a good prediction makes the knee almost a step.
_KNEE_EDGE_WIDTHS = np.array([-1, -0.25, 0, 0.25, 1])
# These are shares of the whole range, so that no panel spans more than a sixth of it.
_EVEN_EDGE_SHARES = np.linspace(0, 1, 7)


class Waterfall(NamedTuple):
    """The distribution of the threshold T in each scenario.

    Take 4,000 bits in 16QAM at the code rate ½. Half of the packets fail at I = R, and losing only
    one in a thousand takes 5.5 % more information:

    >>> rate = np.array([4 * 0.5 * NATS_PER_BIT])
    >>> waterfall = Waterfall.of(rate, np.array([4]), np.array([4000.0]), unevenness=0.0)
    >>> round(waterfall.failure(rate[:, None]).item(), 3)
    0.5
    >>> round((waterfall.exceeded_with(np.array([[1e-3]])) / rate).item(), 3)
    1.055
    """

    rate: Floats
    """R in nats per channel use, as a column."""
    spread: Floats
    """s: the standard deviation of one code block's threshold as a share of R, as a column."""
    blocks: Floats
    """B: the number of code blocks in a packet, as a column."""
    allowances: Allowances
    """What round 2 of this code must bring beyond the information that is missing."""

    @classmethod
    def of(cls, rate: Floats, order: Indices, payload_bits: Floats, unevenness: float) -> Self:
        """The waterfall of a modulation and coding scheme. Each array has one value per scenario.

        Args:
            rate: R, in nats per channel use.
            order: The bits in a QAM symbol.
            payload_bits: The information bits in a packet.
            unevenness: The variance of the channel's gain across the band, over its squared mean.
                Only the allowances depend on it.
        """
        blocks = np.ceil(payload_bits / LARGEST_BLOCK_BITS)
        block_bits = payload_bits / blocks
        code_rate = rate / (order * NATS_PER_BIT)
        spread = SPREAD * np.sqrt((1 - code_rate) * blocks / payload_bits)
        spread_nats = rate * spread
        allowances = Allowances.of(code_rate, order, block_bits, spread_nats, unevenness)
        return cls(rate[:, None], spread[:, None], blocks[:, None], allowances)

    def _z(self, information: Floats) -> Floats:
        """The Z whose threshold is `information`."""
        return (information / self.rate - 1) / self.spread

    def failure(self, information: Floats) -> Floats:
        """The chance that this many nats do not decode the packet: 1 − Φ(z)^B."""
        log_success = self.blocks * special.log_ndtr(self._z(information))
        chance: Floats = -np.expm1(log_success)
        return chance

    def failure_score(self, information: Floats) -> Floats:
        """Φ⁻¹ of `failure`, which stays finite where that chance rounds to 0 or 1."""
        z = self._z(information)
        log_success = self.blocks * special.log_ndtr(np.minimum(z, _FARTHEST_Z))
        success_score = np.where(self.blocks > 1, special.ndtri_exp(log_success), z)
        score: Floats = -success_score
        return score

    def exceeded_with(self, chance: Floats) -> Floats:
        """The threshold that is exceeded with this chance, in nats: the inverse of `failure`.

        `chance` may have any number of axes, of which the first is the scenarios'.
        """
        by_scenario = (-1, *[1] * (chance.ndim - 1))
        rate = self.rate.reshape(by_scenario)
        spread = self.spread.reshape(by_scenario)
        blocks = self.blocks.reshape(by_scenario)
        block_chance = chance
        if (blocks > 1).any():
            # A packet fails with the chance q if each block fails with 1 − (1 − q)^(1/B).
            block_chance = np.where(blocks > 1, -np.expm1(np.log1p(-chance) / blocks), chance)
        threshold: Floats = rate * (1 - spread * special.ndtri(block_chance))
        return threshold

    def at_scores(self, scores: Floats) -> Floats:
        """The threshold's quantiles in nats, by scenario and score. All are above zero."""
        chance_above = special.ndtr(-scores)[None]
        return np.maximum(self.exceeded_with(chance_above), _LEAST_THRESHOLD)

    def draw(self, rng: np.random.Generator, packets: int) -> Floats:
        """A random threshold for each packet. There must be just one scenario."""
        return self.exceeded_with(rng.random((1, packets))).ravel()


def nacks_under(
    waterfall: Waterfall, joint: Joint, limit: Nack, rarest: Floats, rule: ScorePanels
) -> tuple[FirstRound, Floats, Floats]:
    """The NACKs under a waterfall, as the nodes of a quadrature in the score of round 1.

    It is the counterpart of `nacks.nacks_around` for a random threshold. Any I₁ can fail here, so
    the nodes go on above R, and the chance of each is multiplied by its chance of a NACK. The
    integrand is steep in two places: across the waterfall, and at the *knee*, the I₁ at which
    round 2 turns from mostly failing to mostly succeeding. Each gets edges between panels of its
    own, and they are sorted together, so the two may lie in any order or overlap.

    Args:
        waterfall: The distribution of the threshold.
        joint: The distribution of I₁.
        limit: Its `rate` is R, and its `information` is the I₁ of the knee. Both are columns.
        rarest: The score of round 1 down to which the nodes follow the knee, as a column.
        rule: The nodes of each panel.

    Returns:
        The chances of a NACK and of none, as columns. Then, by scenario and node, the logarithm of
        the SNR that would carry I₁ with no fading, and the chance of a NACK that the node stands
        for.
    """
    thresholds = waterfall.at_scores(np.append(_WATERFALL_EDGE_SCORES, HIGHEST_SCORE))
    landmarks = np.concatenate([limit.information, limit.rate, thresholds], axis=1)
    landmark_scores = joint.first_round(landmarks).score
    knee_score = landmark_scores[:, :1]
    waterfall_edges = landmark_scores[:, 1:-1]
    waterfall_end = landmark_scores[:, -1:]

    start, knee_score, width, end = around_knee(joint, knee_score, waterfall_end, rarest)
    even_edges = start + (end - start) * _EVEN_EDGE_SHARES
    knee_edges = knee_score + width * _KNEE_EDGE_WIDTHS
    edges = np.concatenate([even_edges, knee_edges, waterfall_edges], axis=1)
    score, chance, chance_above = rule.between(np.sort(np.clip(edges, start, end)))

    # The first rounds above the last panel are decoded if the nodes reach the end of the waterfall.
    # If the nodes stop short of it, those rounds can still fail, and the last node stands for them.
    is_cut_short = waterfall_end > end
    chance[:, -1:] += chance_above * is_cut_short
    surely_decoded = chance_above * ~is_cut_short

    log_snr = joint.first_log_snr(score)
    information = modem.information(joint.order[:, None], log_snr)
    weight = chance * waterfall.failure(information)
    failure = np.clip(weight.sum(axis=1, keepdims=True), TINY, 1)
    success = (chance - weight).sum(axis=1, keepdims=True) + surely_decoded
    return FirstRound(special.ndtri(failure), failure, np.minimum(success, 1)), log_snr, weight
