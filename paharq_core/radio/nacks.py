"""The packets that fail round 1, as nodes of a quadrature; and what a rule for round 2 is."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import TINY, Floats, Indices
from paharq_core.radio import modem
from paharq_core.radio.joint import Conditional, FirstRound, Joint

# A real code can fail with no shortfall. A formula then asks for a length of about this, or less.
NO_LENGTH = 1e-200
_ENDLESS = 1e100  # stands for any length, and still has a square


class Nack(NamedTuple):
    """What the base station knows when round 1 has failed. The arrays broadcast."""

    information: Floats
    """I₁, in nats for each channel use."""
    rate: Floats
    longest: Floats
    """The longest round 2 that the delay limit allows, in lengths of round 1: R/R_min − 1."""
    efficiency: float
    """w: the share of round 2's information that the decoder can use."""
    threshold: Floats | None = None
    """Under a waterfall, the information that the packet needs in place of R."""

    @classmethod
    def of(cls, information: Floats, rate: Floats, min_rate: Floats, efficiency: float) -> "Nack":
        longest = np.minimum((rate - min_rate) / (min_rate + TINY), _ENDLESS)
        return cls(information, rate, longest, efficiency)

    @property
    def shortfall(self) -> Floats:
        """What round 2 must bring, before its efficiency is allowed for: (R − I₁)/w."""
        needed = self.rate if self.threshold is None else self.threshold
        return np.maximum(needed - self.information, TINY) / self.efficiency


class SecondRound(NamedTuple):
    length: Floats
    """ℓ, in lengths of round 1. It is 0 where there is no round 2."""
    needed: Floats
    """The least I₂ with which the packet is decoded."""

    @classmethod
    def counting_on(cls, information: Floats, nack: Nack) -> "SecondRound":
        """Just long enough if I₂ is `information`, or as long as the delay limit allows."""
        needed = np.maximum(information, nack.shortfall / np.maximum(nack.longest, 1 / _ENDLESS))
        return cls(np.minimum(nack.shortfall / np.maximum(needed, TINY), nack.longest), needed)

    @classmethod
    def of_length(cls, length: Floats, nack: Nack) -> "SecondRound":
        return cls(length, nack.shortfall / np.maximum(length, 1 / _ENDLESS))


Rule = Callable[[Nack], SecondRound]


def follow(rule: Rule, nack: Nack) -> SecondRound:
    """No rule knows the threshold. A formula gives no round 2 where it sees nothing missing."""
    if nack.threshold is None:
        return rule(nack)
    length = rule(nack._replace(threshold=None)).length
    return SecondRound.of_length(np.where(length > NO_LENGTH, length, 0), nack)


class Quadrature(NamedTuple):
    """Five panels in the score of round 1: far below the knee, just below it, just above it, on
    towards the top, and just below the top. The nodes crowd towards the knee and the top."""

    places: Floats
    weights: Floats
    panel: Indices
    starts: Indices

    @classmethod
    def of(cls, *sizes: int) -> "Quadrature":
        places, weights = [], []
        for size, crowding in zip(sizes, (1, -2, 2, 1, -3), strict=True):
            x, weight = np.polynomial.legendre.leggauss(size)
            x, power = (x + 1) / 2, abs(crowding)
            order = slice(None, None, np.sign(crowding))
            places.append(((crowding < 0) + np.sign(crowding) * x**power)[order])
            weights.append((weight * x ** (power - 1))[order])
        panel, starts = np.repeat(np.arange(len(sizes)), sizes), np.cumsum([0, *sizes[:-1]])
        return cls(np.concatenate(places), np.concatenate(weights), panel, starts)


class Panels(NamedTuple):
    """The same Gauss–Legendre nodes in each of any number of panels, in the score of round 1."""

    places: Floats
    weights: Floats

    @classmethod
    def of(cls, size: int) -> "Panels":
        x, weights = np.polynomial.legendre.leggauss(size)
        return cls((x + 1) / 2, weights)

    def between(self, edges: Floats) -> tuple[Floats, Floats, Floats]:
        """The nodes, their chances, and the chance above them. The first panel reaches to −∞."""
        score = edges[:, :-1, None] + np.diff(edges)[..., None] * self.places
        weight = self.weights * np.exp(-0.5 * score * score)
        chance = normal_chances(np.where(np.arange(edges.shape[1]) > 0, edges, -np.inf))
        weight *= (chance / weight.sum(axis=-1))[..., None]
        shape = (len(edges), -1)
        return score.reshape(shape), weight.reshape(shape), special.ndtr(-edges[:, -1:])


def normal_chances(edges: Floats) -> Floats:
    """The chance between each two scores, with its digits kept in both tails."""
    tails = np.copysign(special.ndtr(-np.abs(edges)), -edges)
    chances: Floats = np.diff(tails) + np.diff(~np.signbit(edges))
    return chances


COARSE, FINE = Quadrature.of(6, 5, 5, 16, 4), Quadrature.of(12, 10, 10, 48, 10)
FINEST = Quadrature.of(12, 24, 32, 256, 10)
_NEAR_WIDTH = 0.4
_TAIL = 14.0  # a score whose square is this much larger has a thousandth of the chance
_KNEE_STEPS = 2
_KNEE_BRACKET = np.array([1e-9, 1.0])  # as shares of R; an I₁ of zero has no flat SNR


class Nacks(NamedTuple):
    """By scenario and node, in rising order of I₁."""

    first_round: FirstRound
    nack: Nack
    weight: Floats
    """The chance that each node stands for. They sum to that of a NACK."""
    second: Conditional

    def mean(self, values: Floats) -> Floats:
        """Over all packets, of a value that is zero for those that round 1 decodes."""
        total: Floats = (self.weight * values).sum(axis=1)
        return total


class Outcome(NamedTuple):
    """Means over all packets of what round 2 does to those that failed round 1."""

    retransmitted: Floats
    decoded: Floats
    lost: Floats
    share: Floats
    """Of the final rate over the initial one, for a packet that round 2 decodes."""
    length: Floats

    @classmethod
    def of(cls, weight: Floats, sent: Floats, length: Floats, failure: Floats) -> "Outcome":
        """`sent` is the part of each node's `weight` that gets a round 2."""
        decoded = sent * (1 - failure)
        return cls(
            sent.sum(axis=1),
            decoded.sum(axis=1),
            (weight - sent + sent * failure).sum(axis=1),
            (decoded / (1 + length)).sum(axis=1),
            (sent * length).sum(axis=1),
        )


def knee(joint: Joint, rate: Floats, useful_length: Floats) -> Floats:
    """The I₁ at which a round 2 of some length ℓ has an even chance, given w·ℓ.

    There the chance of success turns from 0 to 1, and the more sharply the better the prediction.
    """
    ends = rate * _KNEE_BRACKET
    miss = ends + useful_length * joint.median_second(ends) - rate
    low, high, low_miss, high_miss = ends[:, :1], rate, miss[:, :1], miss[:, 1:]
    # The miss is linear in I₁ both for σ = 0 and for σ = 1, so false position is quick.
    for step in range(_KNEE_STEPS + 1):
        share = np.clip(low_miss / np.minimum(low_miss - high_miss, -TINY), 0, 1)
        guess: Floats = low + share * (high - low)
        if step == _KNEE_STEPS:
            break
        miss = guess + useful_length * joint.median_second(guess) - rate
        is_low = miss < 0
        low, low_miss = np.where(is_low, guess, low), np.where(is_low, miss, low_miss)
        high, high_miss = np.where(is_low, high, guess), np.where(is_low, high_miss, miss)
    return guess


def around_knee(
    joint: Joint, knee: Floats, top: Floats, rarest: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Scores of round 1: the lowest that counts, the knee's, the width around it, and the top."""
    bottom, ceiling = joint.score_range
    top = np.clip(top, bottom + 1, ceiling)
    middle = np.clip(knee, np.maximum(np.minimum(top - 1.5, rarest), bottom), top)
    top = np.minimum(top, np.sqrt(np.maximum(middle, 0) ** 2 + 2 * _TAIL))
    near = _NEAR_WIDTH / np.maximum(np.abs(middle) / 2, 1)
    return -np.sqrt(np.minimum(middle - near, 0) ** 2 + _TAIL), middle, near, top


def nacks_around(joint: Joint, limit: Nack, rarest: Floats, rule: Quadrature) -> Nacks:
    """The NACKs of each scenario, with nodes that crowd around I₁ = `limit.information`.

    The arrays of `limit` are columns. Round 1 is resolved down to the score `rarest` at least.
    """
    scores = joint.first_round(np.concatenate([limit.information, limit.rate], axis=1))
    first_round = FirstRound(*(values[:, 1:] for values in scores))
    start, middle, near, top = around_knee(joint, scores.score[:, :1], first_round.score, rarest)
    above = middle + np.minimum(near, (top - middle) / 3)
    below_top = top - np.minimum(_NEAR_WIDTH / 2, (top - middle) / 3)
    edges = np.concatenate([start, middle - near, middle, above, below_top, top], axis=1)
    score = edges[:, rule.panel] + np.diff(edges)[:, rule.panel] * rule.places

    # Each panel's weights are scaled to its true chance; the outer two take in what lies beyond.
    edges[:, :1], edges[:, -1:] = -np.inf, np.maximum(first_round.score, top)
    chance = normal_chances(edges)
    weight = rule.weights * np.exp(-0.5 * score * score)
    weight *= (chance / np.add.reduceat(weight, rule.starts, axis=1))[:, rule.panel]
    weight *= first_round.failure / np.maximum(weight.sum(axis=1, keepdims=True), TINY)

    log_snr = joint.first_log_snr(score)
    information = modem.information(joint.order[:, None], log_snr)
    return Nacks(first_round, limit._replace(information=information), weight, joint.given(log_snr))
