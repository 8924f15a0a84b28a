"""One scenario's planned rule for round 2 as a table, which answers any NACK by interpolation.

A packet is sent at the initial rate R, and I₁ and I₂ are the mutual information of its two rounds,
all in nats per channel use. After a NACK (a failed round 1), a *rule* picks the length ℓ of round 2
from I₁. `joint_curves` finds the best rule's price on a lost packet, but plans only at the few
values of I₁ that its averages need. The simulator meets millions of others. So here the rule is
planned once more at that price (`priced_rule`), on a dense grid of I₁.

Both classes are a `nacks.Rule`. `plans` picks one, for the simulator and for the reported plan:

- `TabulatedRule` is for a code that is decoded just when the information reaches R.
- `LengthTable` is for a real code, whose threshold is random (`waterfall`), and for the steps of a
  few bits of feedback (`stepped_rule`).

The *score* of I₁ is Φ⁻¹ of the chance of a lower one.
"""

from dataclasses import dataclass

import numpy as np

from paharq_core.numerics.arrays import TINY, Floats
from paharq_core.radio.modems import modem
from paharq_core.radio.retransmission.bins import DENSE, edges, rarest_for
from paharq_core.radio.retransmission.nacks import Nack, SecondRound
from paharq_core.schemes.joint_curves import JointCurves
from paharq_core.schemes.priced_rule import PricedLengths

# The step between the rows of a `TabulatedRule`, in scores. The error of interpolation grows with
# its square, and the time to build the table with the number of rows.
_STEP = 0.005
# The plan changes fastest as I₁ nears R. So this last stretch of scores has finer rows.
_TOP_SPAN = 10 * _STEP
# Their distance from R's score falls geometrically, down to this share of that stretch.
_LAST_SHARE_OF_TOP = 1e-7
# With this many of them, each distance is nine tenths of the one before, and so their first step is
# about `_STEP`.
_TOP_ROWS = 150
_BELOW_TOP = _TOP_SPAN * np.geomspace(1, _LAST_SHARE_OF_TOP, _TOP_ROWS)
# The table spans at least this many scores, so that it has rows where a NACK hardly ever comes.
_LEAST_SPAN = 1


@dataclass(frozen=True, eq=False)
class TabulatedRule:
    """A rule by the I₂ that it counts on. Round 2 is just long enough if it brings that much.

    With a good prediction, that I₂ is only a hair below I₁, and the margin decides how often round
    2 fails. So the table holds their ratio, in which a tiny margin keeps its digits.
    """

    log_information: Floats
    """log I₁ in each row, rising."""
    log_ratio: Floats
    """log(I₂/I₁) in each row, for the I₂ that is counted on."""
    least_information: float
    """Below this I₁ there is no round 2."""

    @classmethod
    def of(cls, curves: JointCurves, rate: Floats) -> "TabulatedRule":
        """For a single scenario with no waterfall, which must be able to meet its outage limit."""
        solved = curves.solve(rate)
        joint = curves.joint
        limits = curves.limits(rate)

        bottom, ceiling = joint.score_range
        rate_score = joint.first_round(limits.rate).score.item()
        top = np.clip(rate_score, bottom + _LEAST_SPAN, ceiling)
        scores = np.append(np.arange(bottom, top - _TOP_SPAN, _STEP), top - _BELOW_TOP)
        log_snr = joint.first_log_snr(scores[None])
        information = modem.information(joint.order[:, None], log_snr)

        nack = limits._replace(information=information)
        plans = PricedLengths(nack, joint.given(log_snr), curves.planned_for)
        needed = plans.choose(solved.price, slice(None)).needed
        least = curves.retried_from(rate, solved).item()
        return cls(np.log(information[0]), np.log(needed / information)[0], least)

    def __call__(self, nack: Nack) -> SecondRound:
        first = np.maximum(nack.information, TINY)
        # Below the table, round 1 says nothing more of round 2, so the lowest row's I₂ is kept.
        log_first = np.maximum(np.log(first), self.log_information[0])
        log_ratio = np.interp(log_first, self.log_information, self.log_ratio)
        length, needed = SecondRound.counting_on(np.exp(log_first + log_ratio), nack)
        return SecondRound(np.where(first >= self.least_information, length, 0), needed)


@dataclass(frozen=True, eq=False)
class LengthTable:
    """A rule by its lengths. They are linear in I₁ between the rows, and the end rows hold beyond.

    >>> rule = LengthTable(np.array([1.0, 3.0]), np.array([2.0, 1.0]), least_information=0.5)
    >>> nack = Nack.of(np.array([0.2, 0.7, 2.0]), np.array(4.0), np.array(1.0), 1.0)
    >>> rule(nack).length.tolist()
    [0.0, 2.0, 1.5]
    """

    information: Floats
    """I₁ in each row, rising."""
    length: Floats
    """ℓ in each row, in lengths of round 1."""
    least_information: float = 0.0
    """Below this I₁ there is no round 2."""

    @classmethod
    def under_waterfall(cls, curves: JointCurves, rate: Floats) -> "LengthTable":
        """For a single scenario with a waterfall, which must be able to meet its outage limit.

        The rows are the edges of `bins`. They go on above R, since a NACK can come there too.
        """
        solved = curves.solve(rate)
        limits = curves.limits(rate)
        rarest = rarest_for(curves.max_outage)
        log_snr = edges(curves.joint, limits.rate, curves.waterfall(rate), rarest, DENSE)
        nack, second = curves.after_nack(limits, np.unique(log_snr)[None])
        plans = PricedLengths(nack, second, curves.planned_for)
        length = plans.choose(solved.price, slice(None)).length
        least = curves.retried_from(rate, solved).item()
        return cls(nack.information[0], length[0], least)

    def __call__(self, nack: Nack) -> SecondRound:
        length = np.interp(nack.information, self.information, self.length)
        return SecondRound.of_length(length * (nack.information >= self.least_information), nack)
