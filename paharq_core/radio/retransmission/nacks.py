"""The packets that fail round 1: what a rule for round 2 makes of one, and the mean over them all.

A packet is sent at the initial rate R, and its two rounds have the mutual information I₁ and I₂,
all in nats per channel use. If I₁ is below R, the receiver answers with a NACK, and the base
station learns I₁. That is a *prediction* of I₂, since in round 2 the vehicle's receive antenna
stands about where its front antenna stood in round 1. A *rule* then picks the length ℓ of round 2,
in lengths of round 1. The packet is decoded if

    I₁ + w·ℓ·I₂ ≥ R,

where w is the share of round 2's information that the decoder can use. Its final rate is then
R/(1 + ℓ), and the delay limit demands that this is at least R_min. A real code has a *waterfall*:
a random threshold takes the place of R in that condition (`waterfall`).

`Nack`, `SecondRound`, `Rule` and `follow` are the terms in which each scheme states its rule, for
the simulators and for the numerical evaluation (`joint_curves`) alike.

The rest of the module averages over the NACKs, given a `joint.Joint`. That mean is a Gauss–Legendre
quadrature in the *score* u of round 1, where Φ(u) is the chance of a lower I₁. So its weight is the
standard normal density, whatever the channel. Two places need care:

- At the *knee*, a round 2 of the longest length that the rule sends has an even chance. Below it
  most packets are lost, and above it few are. With a good prediction that is almost a step.
- At the *top*, I₁ reaches R and what is missing falls to zero. The best length is not smooth there.

The range is therefore cut into panels that meet at the knee, and the nodes crowd towards both
places (`nacks_around`).

Arrays have one row for each scenario (operating point), and a *column* has one value in each row.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from paharq_core.numerics.arrays import TINY, Floats, Indices
from paharq_core.radio.modems import modem
from paharq_core.radio.two_rounds.joint import Conditional, FirstRound, Joint

# A length up to this counts as no round 2. A real code can fail although I₁ is above R. A rule then
# sees a shortfall of only `TINY`, and its formula asks for a length far below this one.
NO_LENGTH = 1e-200
# This stands for an unlimited length, and its square is still a finite number.
_ENDLESS = 1e100

# How the nodes crowd in each of the five panels of `Quadrature`. With the power n, a node x of
# [0, 1] moves to xⁿ, towards the panel's lower end. A minus sign means towards its upper end.
_CROWDING_POWERS = (1, -2, 2, 1, -3)
# The width in scores of the panel on either side of the knee. A narrower one resolves a sharper
# step, and leaves more of a gentle one to the wide panels beyond it.
_KNEE_PANEL_WIDTH = 0.4
# Beyond this distance from the median, the panels at the knee shrink in inverse proportion to it.
# The normal density changes e-fold within 1/|u|, so it then changes alike across each such panel.
_KNEE_PANELS_SHRINK_BEYOND = 2
# The width in scores of the panel below the top. It trades as `_KNEE_PANEL_WIDTH` does.
_TOP_PANEL_WIDTH = _KNEE_PANEL_WIDTH / 2
# Three panels lie between the knee and the top. So that the middle one keeps its room, neither of
# the others is wider than that distance divided by this.
_PANELS_ABOVE_KNEE = 3
# The lower tail is cut where the square of the score has grown by this, so that the normal density
# has fallen to a thousandth, and the upper tail at twice this. More would spread the nodes thinner.
_TAIL_SQUARED_SCORE = 14.0
# A `Joint` covers only the scores of its `score_range`. The top stays at least this far above the
# lowest of them, which leaves the panels some room even if the rate's own score is lower still.
_LEAST_ROOM_BELOW_TOP = 1
# A knee that is too rare to matter is moved up, but no nearer to the top than this many scores.
# Where NACKs are rare, nearly all lie within that distance, and the panels above the knee cover it.
# With the top at −4.5 and scores below −5.3 too rare, a knee at −7 is moved to −6.
_LEAST_ROOM_ABOVE_MOVED_KNEE = 1.5

# How often the bracket around the knee is narrowed. Each time costs a median of I₂, and the knee
# only places the nodes, so it need not be exact.
_KNEE_STEPS = 2
# The first bracket, in shares of R. It starts above zero, where the logarithm of an SNR is finite.
_KNEE_BRACKET = np.array([1e-9, 1.0])


class Nack(NamedTuple):
    """A failed round 1, with the limits on its round 2. The arrays broadcast.

    At R = 4 and R_min = 2, round 2 may be as long as round 1. With I₁ = 3.1 and w = 0.9, ℓ·I₂ must
    reach one nat:

    >>> nack = Nack.of(np.array(3.1), rate=np.array(4.0), min_rate=np.array(2.0), efficiency=0.9)
    >>> float(nack.longest), round(float(nack.shortfall), 6)
    (1.0, 1.0)
    """

    information: Floats
    """I₁, in nats per channel use."""
    rate: Floats
    """The initial rate R, in nats per channel use."""
    longest: Floats
    """The longest round 2 that the delay limit allows, in lengths of round 1: R/R_min − 1."""
    efficiency: float
    """w: the share of round 2's information that the decoder can use. An ideal modem has 1."""
    threshold: Floats | None = None
    """Under a waterfall, the information that the packet needs in place of R. It includes what a
    real code loses in combining two rounds (the module `allowances`). The base station knows the
    other fields, but not this one."""

    @classmethod
    def of(cls, information: Floats, rate: Floats, min_rate: Floats, efficiency: float) -> "Nack":
        """From the delay limit as the least final rate R_min, which is 0 where there is none."""
        longest = np.minimum((rate - min_rate) / (min_rate + TINY), _ENDLESS)
        return cls(information, rate, longest, efficiency)

    @property
    def shortfall(self) -> Floats:
        """What ℓ·I₂ must reach: (R − I₁)/w, with the threshold for R if there is one.

        It is always above zero, so that it has a logarithm and can be divided by.
        """
        needed = self.rate if self.threshold is None else self.threshold
        return np.maximum(needed - self.information, TINY) / self.efficiency


class SecondRound(NamedTuple):
    """What a rule sends after a NACK, and what the channel must then carry."""

    length: Floats
    """ℓ, in lengths of round 1. It is 0 where there is no round 2."""
    needed: Floats
    """The least I₂ with which the packet is decoded, in nats per channel use."""

    @classmethod
    def counting_on(cls, information: Floats, nack: Nack) -> "SecondRound":
        """Just long enough if I₂ is `information`, but no longer than the delay limit allows.

        One nat is missing here. Counting on I₂ = 0.5 would take ℓ = 2, which is over the limit:

        >>> nack = Nack.of(np.array(3.0), np.array(4.0), min_rate=np.array(2.0), efficiency=1.0)
        >>> length, needed = SecondRound.counting_on(np.array([4.0, 0.5]), nack)
        >>> length.tolist(), needed.tolist()
        ([0.25, 1.0], [4.0, 1.0])
        """
        needed_at_longest = nack.shortfall / np.maximum(nack.longest, 1 / _ENDLESS)
        needed = np.maximum(information, needed_at_longest)
        length = np.minimum(nack.shortfall / np.maximum(needed, TINY), nack.longest)
        return cls(length, needed)

    @classmethod
    def of_length(cls, length: Floats, nack: Nack) -> "SecondRound":
        """Redundancy of this length, which needs I₂ ≥ shortfall/ℓ."""
        return cls(length, nack.shortfall / np.maximum(length, 1 / _ENDLESS))


Rule = Callable[[Nack], SecondRound]
"""How a scheme answers a NACK."""


def follow(rule: Rule, nack: Nack) -> SecondRound:
    """Apply a rule as a base station would, without knowing the packet's own threshold.

    Under a waterfall the rule picks the length as if the threshold were R, and sends nothing where
    its formula sees nothing missing. What that length needs is then found from the true threshold.
    """
    if nack.threshold is None:
        return rule(nack)
    length = rule(nack._replace(threshold=None)).length
    return SecondRound.of_length(np.where(length > NO_LENGTH, length, 0), nack)


class Quadrature(NamedTuple):
    """The nodes of five Gauss–Legendre panels in the score of round 1, for `nacks_around`.

    The panels lie far below the knee, just below it, just above it, on towards the top, and just
    below the top. The nodes of the three narrow ones crowd towards the knee and the top.
    """

    places: Floats
    """How far into its panel each node lies, from 0 to 1. They rise within a panel."""
    weights: Floats
    """The weight of each node, up to a factor for each panel, which `nacks_around` sets."""
    panel: Indices
    """The panel of each node."""
    starts: Indices
    """The first node of each panel."""

    @classmethod
    def of(cls, *sizes: int) -> "Quadrature":
        """From the number of nodes in each of the five panels, lowest first."""
        places = []
        weights = []
        for size, crowding in zip(sizes, _CROWDING_POWERS, strict=True):
            panel_places, panel_weights = _crowded_nodes(size, crowding)
            places.append(panel_places)
            weights.append(panel_weights)
        panel = np.repeat(np.arange(len(sizes)), sizes)
        starts = np.cumsum([0, *sizes[:-1]])
        return cls(np.concatenate(places), np.concatenate(weights), panel, starts)


def _crowded_nodes(size: int, crowding: int) -> tuple[Floats, Floats]:
    """Rising Gauss–Legendre nodes on [0, 1] and their weights, crowded by `_CROWDING_POWERS`."""
    nodes, weights = np.polynomial.legendre.leggauss(size)
    x = (nodes + 1) / 2
    power = abs(crowding)
    places = x**power
    weights = weights * x ** (power - 1)  # This is the derivative of xⁿ, up to its factor n.
    if crowding < 0:
        return (1 - places)[::-1], weights[::-1]
    return places, weights


# The time of an evaluation grows with its nodes. These few are enough to compare rates in a search.
COARSE = Quadrature.of(6, 5, 5, 16, 4)
# These are for the figures of an answer.
FINE = Quadrature.of(12, 10, 10, 48, 10)
# These are for a strict outage limit with almost no delay limit. A few deep fades then get second
# rounds with an ℓ in the thousands, which weigh as much as all the other packets.
FINEST = Quadrature.of(12, 24, 32, 256, 10)


class ScorePanels(NamedTuple):
    """The same Gauss–Legendre nodes in each of any number of panels, in the score of round 1.

    `waterfall.nacks_under` uses it in place of `Quadrature`, since a waterfall adds a second steep
    place, which may lie anywhere beside the knee.
    """

    places: Floats
    """How far into a panel each node lies, from 0 to 1."""
    weights: Floats
    """The weight of each node, up to a factor for each panel, which `between` sets."""

    @classmethod
    def of(cls, size: int) -> "ScorePanels":
        """With `size` nodes in each panel."""
        nodes, weights = np.polynomial.legendre.leggauss(size)
        return cls((nodes + 1) / 2, weights)

    def between(self, edges: Floats) -> tuple[Floats, Floats, Floats]:
        """A quadrature over a standard normal score, in panels between each row's rising `edges`.

        The weights of each panel are scaled to its exact chance. The first panel also stands for
        all that lies below it.

        Returns:
            The scores of the nodes and the chance that each stands for, both by scenario and node;
            and the chance above the last edge, as a column.
        """
        score = edges[:, :-1, None] + np.diff(edges)[..., None] * self.places
        weight = self.weights * np.exp(-0.5 * score * score)
        open_below = np.where(np.arange(edges.shape[1]) > 0, edges, -np.inf)
        panel_chance = normal_chances(open_below)
        weight *= (panel_chance / weight.sum(axis=-1))[..., None]
        chance_above = special.ndtr(-edges[:, -1:])
        by_node = (len(edges), -1)
        return score.reshape(by_node), weight.reshape(by_node), chance_above


def normal_chances(edges: Floats) -> Floats:
    """The standard normal chance between each two neighbours of some rising scores.

    A plain difference of Φ would lose its digits in the upper tail, where Φ rounds to one. So Φ is
    split into a step of one at zero and a small signed tail, and each is differenced apart.

    >>> [f"{chance:.3g}" for chance in normal_chances(np.array([-np.inf, -1, 1, 9, 10]))]
    ['0.159', '0.683', '0.159', '1.13e-19']
    """
    signed_tails = np.copysign(special.ndtr(-np.abs(edges)), -edges)
    crosses_zero = np.diff(~np.signbit(edges))
    chances: Floats = np.diff(signed_tails) + crosses_zero
    return chances


class Nacks(NamedTuple):
    """All failed first rounds, as nodes of a quadrature: by scenario and node, with I₁ rising."""

    first_round: FirstRound
    """The chances of a NACK and of none, as columns."""
    nack: Nack
    """The NACK at each node."""
    weight: Floats
    """The chance that each node stands for. They sum to that of a NACK."""
    second: Conditional
    """The distribution of I₂ at each node."""

    def mean(self, values: Floats) -> Floats:
        """The mean over all packets of `values` at the nodes, and of zero where round 1 decodes."""
        total: Floats = (self.weight * values).sum(axis=1)
        return total


class Outcome(NamedTuple):
    """What round 2 does to the packets that failed round 1, with one value for each scenario.

    Each is a mean over all packets, to which those that round 1 decodes add nothing.
    """

    retransmitted: Floats
    """The chance that a packet gets a round 2."""
    decoded: Floats
    """The chance that it is decoded in round 2."""
    lost: Floats
    """The outage: the chance that it fails round 1, and round 2 fails too or is not sent."""
    share: Floats
    """The mean of 1/(1 + ℓ), the final rate over the initial one, where only a packet that round 2
    decodes counts. R times this is what round 2 adds to the average rate."""
    length: Floats
    """The mean of ℓ, whether round 2 decodes the packet or not."""

    @classmethod
    def of(cls, weight: Floats, sent: Floats, length: Floats, failure: Floats) -> "Outcome":
        """Sum over the nodes. Each argument is by scenario and node.

        Args:
            weight: The chance of a NACK that the node stands for.
            sent: The part of `weight` that gets a round 2.
            length: The length ℓ of that round.
            failure: The chance that it fails.
        """
        decoded = sent * (1 - failure)
        return cls(
            retransmitted=sent.sum(axis=1),
            decoded=decoded.sum(axis=1),
            # The losses are summed themselves, so that a tiny outage keeps its digits.
            lost=(weight - sent + sent * failure).sum(axis=1),
            share=(decoded / (1 + length)).sum(axis=1),
            length=(sent * length).sum(axis=1),
        )


def knee(joint: Joint, rate: Floats, useful_length: Floats) -> Floats:
    """The I₁ at which a round 2 of the length ℓ has an even chance, in nats per channel use.

    There the chance of success turns from 0 to 1, and the more sharply the better the prediction.
    It is the root of

        I₁ + w·ℓ·(the median of I₂ given I₁) − R.

    That surplus is linear in I₁ both for a perfect prediction, where I₂ = I₁, and for a useless
    one, where I₂ does not depend on I₁. So the method of false position comes close in a few steps.
    The result is about zero where even the deepest fade has better than an even chance.

    Args:
        joint: The distribution of I₁ and I₂.
        rate: R, as a column.
        useful_length: w·ℓ, as a column.

    With a perfect prediction (its error σ is 0) and two equal rounds, each must bring half of R:

    >>> from paharq_core.radio.two_rounds.rayleigh_joint import RayleighJoint
    >>> joint = RayleighJoint.of(snr=np.array([100.0]), sigma=np.array([0.0]))
    >>> round(knee(joint, rate=np.array([[4.0]]), useful_length=np.array([[1.0]])).item(), 6)
    2.0
    """

    def surplus_at(information: Floats) -> Floats:
        return information + useful_length * joint.median_second(information) - rate

    ends = rate * _KNEE_BRACKET
    end_surpluses = surplus_at(ends)
    low = ends[:, :1]
    high = rate
    low_surplus = end_surpluses[:, :1]
    high_surplus = end_surpluses[:, 1:]
    for _ in range(_KNEE_STEPS):
        guess = _false_position(low, high, low_surplus, high_surplus)
        surplus = surplus_at(guess)
        is_low = surplus < 0
        low = np.where(is_low, guess, low)
        low_surplus = np.where(is_low, surplus, low_surplus)
        high = np.where(is_low, high, guess)
        high_surplus = np.where(is_low, high_surplus, surplus)
    return _false_position(low, high, low_surplus, high_surplus)


def _false_position(low: Floats, high: Floats, low_value: Floats, high_value: Floats) -> Floats:
    """Where the chord of a rising function crosses zero, or the nearer end if it does not."""
    share = np.clip(low_value / np.minimum(low_value - high_value, -TINY), 0, 1)
    crossing: Floats = low + share * (high - low)
    return crossing


def around_knee(
    joint: Joint, knee_score: Floats, top: Floats, rarest: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """The scores of round 1 from which the panels of a quadrature are laid out. All are columns.

    Args:
        joint: The distribution of I₁ and I₂, for its range of scores.
        knee_score: The score of the knee.
        top: The highest score at which round 1 can fail.
        rarest: The score below which packets are too rare to matter. A knee that lies deeper is
            moved up, so that the nodes are not spent there.

    Returns:
        The score at which the nodes start; that of the knee, as moved; the width of the panel on
        either side of it; and the score at which the nodes end. That is `top`, but lower if
        `top` lies far out in the upper tail, and higher if `top` is below the scores of `joint`.
    """
    bottom, ceiling = joint.score_range
    top = np.clip(top, bottom + _LEAST_ROOM_BELOW_TOP, ceiling)
    lowest_knee = np.maximum(np.minimum(top - _LEAST_ROOM_ABOVE_MOVED_KNEE, rarest), bottom)
    knee_score = np.clip(knee_score, lowest_knee, top)
    width = _KNEE_PANEL_WIDTH / np.maximum(np.abs(knee_score) / _KNEE_PANELS_SHRINK_BEYOND, 1)
    # Each tail is cut where the density is small beside its largest on that side of the knee: at a
    # thousandth of it below, and at a millionth above.
    densest_below = np.minimum(knee_score - width, 0)
    densest_above = np.maximum(knee_score, 0)
    start = -np.sqrt(densest_below**2 + _TAIL_SQUARED_SCORE)
    end = np.minimum(top, np.sqrt(densest_above**2 + 2 * _TAIL_SQUARED_SCORE))
    return start, knee_score, width, end


def nacks_around(joint: Joint, limit: Nack, rarest: Floats, quadrature: Quadrature) -> Nacks:
    """The NACKs of a code with a sharp threshold, with nodes that crowd around the knee.

    Args:
        joint: The distribution of I₁ and I₂.
        limit: The rate and the limits on round 2, as columns. Its `information` is the I₁ of the
            knee, or of any other place where the outcome of round 2 turns sharply.
        rarest: The score of round 1 below which packets are too rare to matter, as a column. The
            nodes do not crowd around a place that lies deeper (`around_knee`).
        quadrature: The nodes of the five panels.

    At 20 dB and R = 4, round 1 fails for 41 % of the packets. With a prediction whose error is
    σ = 0.1, a round 2 of the same length leaves 6 % lost:

    >>> from paharq_core.radio.two_rounds.rayleigh_joint import RayleighJoint
    >>> joint = RayleighJoint.of(snr=np.array([100.0]), sigma=np.array([0.1]))
    >>> rate = np.array([[4.0]])
    >>> length = np.array([[1.0]])
    >>> limit = Nack(knee(joint, rate, length), rate, longest=length, efficiency=1.0)
    >>> nacks = nacks_around(joint, limit, rarest=np.array([[-5.0]]), quadrature=FINE)
    >>> failure = nacks.second.failure(SecondRound.of_length(length, nacks.nack).needed)
    >>> round(nacks.weight.sum().item(), 3), round(nacks.mean(failure).item(), 3)
    (0.415, 0.062)
    """
    at_knee_and_rate = joint.first_round(np.concatenate([limit.information, limit.rate], axis=1))
    first_round = FirstRound(*(values[:, 1:] for values in at_knee_and_rate))
    edges = _panel_edges(joint, at_knee_and_rate.score[:, :1], first_round.score, rarest)
    score = edges[:, quadrature.panel] + np.diff(edges)[:, quadrature.panel] * quadrature.places

    # Each panel's weights are scaled to its true chance; the outer two take in what lies beyond.
    edges[:, :1] = -np.inf
    edges[:, -1:] = np.maximum(first_round.score, edges[:, -1:])
    panel_chance = normal_chances(edges)
    weight = quadrature.weights * np.exp(-0.5 * score * score)
    panel_weight = np.add.reduceat(weight, quadrature.starts, axis=1)
    weight *= (panel_chance / panel_weight)[:, quadrature.panel]
    # Where the rate's score is near or below the lowest that `joint` covers, the panels reach above
    # it. So all weights are scaled once more, to the chance of a NACK.
    weight *= first_round.failure / np.maximum(weight.sum(axis=1, keepdims=True), TINY)

    # `joint` describes a round by its equivalent SNR: that of a channel with no fading which would
    # carry as much. The modulation, whose `order` is its bits in a symbol, turns that into I₁.
    log_snr = joint.first_log_snr(score)
    information = modem.information(joint.order[:, None], log_snr)
    return Nacks(first_round, limit._replace(information=information), weight, joint.given(log_snr))


def _panel_edges(joint: Joint, knee_score: Floats, top: Floats, rarest: Floats) -> Floats:
    """The six rising scores that bound the five panels of `Quadrature`, for each scenario."""
    start, knee_score, width, end = around_knee(joint, knee_score, top, rarest)
    widest = (end - knee_score) / _PANELS_ABOVE_KNEE
    below_knee = knee_score - width
    above_knee = knee_score + np.minimum(width, widest)
    below_end = end - np.minimum(_TOP_PANEL_WIDTH, widest)
    return np.concatenate([start, below_knee, knee_score, above_knee, below_end, end], axis=1)
