"""The priced rule of one scenario as a function of I₁, for the simulator and for the plan."""

from dataclasses import dataclass

import numpy as np

from paharq_core.numerics.arrays import TINY, Floats
from paharq_core.radio.modems import modem
from paharq_core.radio.retransmission.bins import DENSE, edges, rarest_for
from paharq_core.radio.retransmission.nacks import Nack, SecondRound
from paharq_core.schemes.joint_curves import JointCurves
from paharq_core.schemes.priced_rule import PricedLengths

_STEP = 0.005  # in scores of round 1
# The last steps are finer, since the plan changes fastest as I₁ nears R.
_BELOW_TOP = 10 * _STEP * np.geomspace(1, 1e-7, 150)


@dataclass(frozen=True, eq=False)
class TabulatedRule:
    """The I₂ that a plan counts on, as a ratio to I₁, so that a tiny margin keeps its digits."""

    log_information: Floats
    log_ratio: Floats
    least_information: float
    """Below it there is no round 2."""

    @classmethod
    def of(cls, curves: JointCurves, rate: Floats) -> "TabulatedRule":
        """For a single scenario, which must be able to meet its limit."""
        solved, joint, limits = curves.solve(rate), curves.joint, curves.limits(rate)
        bottom, top = joint.score_range
        top = np.clip(joint.first_round(limits.rate).score.item(), bottom + 1, top)
        scores = np.append(np.arange(bottom, top - _BELOW_TOP[0], _STEP), top - _BELOW_TOP)
        log_snr = joint.first_log_snr(scores[None])
        information = modem.information(joint.order[:, None], log_snr)
        nack = limits._replace(information=information)
        plans = PricedLengths(nack, joint.given(log_snr), curves.planned_for)
        needed = plans.choose(solved.price, slice(None)).needed
        least = curves.retried_from(rate, solved).item()
        return cls(np.log(information[0]), np.log(needed / information)[0], least)

    def __call__(self, nack: Nack) -> SecondRound:
        first = np.maximum(nack.information, TINY)
        # Below the table, round 1 says nothing more of round 2, so the plan stays as it is.
        placed = np.maximum(np.log(first), self.log_information[0])
        planned = np.exp(placed + np.interp(placed, self.log_information, self.log_ratio))
        length, needed = SecondRound.counting_on(planned, nack)
        return SecondRound(np.where(first >= self.least_information, length, 0), needed)


@dataclass(frozen=True, eq=False)
class LengthTable:
    """A rule by its lengths. They are linear in I₁ between the rows, and the end rows hold."""

    information: Floats
    length: Floats
    least_information: float = 0.0
    """Below it there is no round 2."""

    @classmethod
    def under_waterfall(cls, curves: JointCurves, rate: Floats) -> "LengthTable":
        solved, limits = curves.solve(rate), curves.limits(rate)
        rarest = rarest_for(curves.max_outage)
        log_snr = edges(curves.joint, limits.rate, curves.waterfall(rate), rarest, DENSE)
        nack, second = curves.after_nack(limits, np.unique(log_snr)[None])
        length = (
            PricedLengths(nack, second, curves.planned_for).choose(solved.price, slice(None)).length
        )
        return cls(nack.information[0], length[0], curves.retried_from(rate, solved).item())

    def __call__(self, nack: Nack) -> SecondRound:
        length = np.interp(nack.information, self.information, self.length)
        return SecondRound.of_length(length * (nack.information >= self.least_information), nack)
