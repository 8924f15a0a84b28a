"""The chance that round 2 fails, for each bin of round 1's information and any length.

With a few bits of feedback, a NACK (a failed round 1) is reported as one of a few *words*. One
means "stop", and each other asks for its own length ℓ of round 2, in lengths of round 1. So ℓ is a
step function of I₁, the mutual information of round 1. `bins` cuts I₁ into narrow bins, and this
module says what a length does to the NACKs of a bin. `step_planner` chooses the steps from that,
`step_room` adjusts them, and `stepped_rule` directs both.

Round 2 fails if its information I₂ is below Δ/ℓ, where the *shortfall* Δ is what round 1 left
missing, over the share of I₂ that the decoder can use. The *score* of a chance is Φ⁻¹ of it, with Φ
the standard normal distribution function. The score of a failure is found at the edges of each bin,
and taken to be linear between them. Φ is then integrated exactly across the bin, so a steep edge,
where failure turns into success within one bin, cannot be missed.

Information is in nats per channel use. Arrays have one row for each scenario (operating point).
"""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from paharq_core.numerics.arrays import TINY, Floats, Indices, Rows
from paharq_core.numerics.interpolation import mean_normal_chance
from paharq_core.radio.retransmission.bins import Bins
from paharq_core.radio.retransmission.nacks import Nack, Outcome
from paharq_core.radio.tables.conditional import SCORE_STEP, Quantiles

STOP = -1
"""The word that asks for no round 2."""

# The next five say which lengths are worth trying. Smaller shares and chances make the list reach
# to longer lengths, and leave wider gaps in it.
# The lengths are laid out for this outage, if the limit is looser or there is none.
_USUAL_LOSS = 0.01
# A length is safe enough if it would lose this share of the limit, were every NACK to run its risk.
_SAFE_SHARE_OF_LIMIT = 0.1
# Where NACKs are rare, that would allow any risk. So a safe length also fails at most this often.
_MOST_SAFE_RISK = 0.02
# The deepest fades would need endless lengths. They are left out, up to this share of the limit.
_IGNORED_SHARE_OF_LIMIT = 0.02
# The last length is at most this many times the safe one, since there may be no delay limit.
_BEYOND_NEED = 1e3
# The lengths grow geometrically over about this many factors of e, and ever faster beyond. More
# would resolve the long lengths better, and the usual ones worse.
_GEOMETRIC_SPAN = 3
# This stands for a needed length of zero, which has no logarithm.
_LEAST_NEED = 1e-12


class Steps(NamedTuple):
    """A rule for round 2 in each scenario: which word a bin sends, and what each word asks for.

    >>> Steps(lengths=np.array([[0.25, 1.0]]), word=np.array([[STOP, 1, 1, 0]])).of_bins().tolist()
    [[0.0, 1.0, 1.0, 0.25]]
    """

    lengths: Floats
    """ℓ, by scenario and word."""
    word: Indices
    """By scenario and bin: an index into `lengths`, or `STOP`."""

    def of_bins(self) -> Floats:
        """ℓ by scenario and bin, with zero for a stop."""
        return np.where(self.word == STOP, 0, np.take_along_axis(self.lengths, self.word, axis=1))

    def outcome(self, weight: Floats, failure: Floats) -> Outcome:
        """The means over all packets, from each bin's chance of a NACK and of failing round 2."""
        length = self.of_bins()
        return Outcome.of(weight, weight * (length > 0), length, failure)


class StepTable(NamedTuple):
    """What becomes of the NACKs of each bin. A length of zero fails for certain."""

    bins: Bins
    nack: Nack
    """The NACK at each edge of the bins, with its shortfall and the longest round 2 allowed."""
    second: Quantiles
    """The distribution of I₂ at each edge."""

    def failure(self, lengths: Floats) -> Floats:
        """The chance that round 2 fails, by scenario, length and bin.

        `lengths` has a row for each scenario, and each of them is tried in every bin.
        """
        needed = self.nack.shortfall[..., None] / np.maximum(lengths[:, None, :], TINY)
        # The mean over a bin runs along the last axis, so the edges move there.
        scores = np.ascontiguousarray(self.second.score(needed).transpose(0, 2, 1))
        failure = mean_normal_chance(scores, self.bins.tilt[:, None, :])
        return np.where(lengths[..., None] > 0, failure, 1)

    def failure_of(self, steps: Steps, rows: Rows = slice(None)) -> Floats:
        """The chance that round 2 fails, by scenario and bin, with each bin at its own length.

        `steps` and the result hold only the scenarios of `rows`.
        """
        length = steps.of_bins()
        scores = self.edge_scores(length, rows)
        failure = mean_normal_chance(scores, self.bins.tilt[rows][..., None])[..., 0]
        return np.where(length > 0, failure, 1)

    def edge_scores(self, length: Floats, rows: Rows) -> Floats:
        """The scores of a failure at each bin's own length, by scenario, bin and (bottom, top)."""
        # An edge is the top of one bin and the bottom of the next, so it is tried at both lengths.
        padded = np.pad(np.maximum(length, TINY), ((0, 0), (1, 1)), mode="edge")
        lengths_beside = sliding_window_view(padded, 2, axis=1)
        needed = self.nack.shortfall[rows][..., None] / lengths_beside
        scores = self.second.score(needed, rows)
        bottom = scores[:, :-1, 1]
        top = scores[:, 1:, 0]
        return np.stack([bottom, top], axis=-1)

    def least_outage(self) -> Floats:
        """The chance of a loss if every NACK gets the longest round 2 that the delay allows."""
        failure = self.failure(self.nack.longest)[:, 0]
        least: Floats = (self.bins.weight * failure).sum(axis=1)
        return least

    def roughly(self) -> Self:
        """This table, with its scores interpolated from the quantiles and not worked out anew."""
        return self._replace(second=replace(self.second, exact_score=None))

    def lengths_to_try(self, max_outage: Floats, count: int) -> Floats:
        """The `count` rising lengths from which a scenario's words are chosen.

        They are about evenly spaced up to a typical need. From there the gaps widen, up to the
        length that makes every bin that matters safe. One more, far longer if the delay limit
        allows it, is for an outage limit that can only just be met.
        """
        weight = self.bins.weight
        chance_below = np.cumsum(weight, axis=1)
        nack_chance = chance_below[:, -1:] + TINY
        limit = np.minimum(max_outage[:, None], _USUAL_LOSS)

        safe_risk = np.minimum(_SAFE_SHARE_OF_LIMIT * limit / nack_chance, _MOST_SAFE_RISK)
        safe_need = self._needed_length(special.ndtri(safe_risk))
        matters = chance_below >= _IGNORED_SHARE_OF_LIMIT * np.minimum(limit, nack_chance / 2)
        safe_length = np.where(matters, safe_need, _LEAST_NEED).max(axis=1, keepdims=True)
        top = np.minimum(safe_length, self.nack.longest)

        # The typical need is the geometric mean, over the NACKs, of the length with an even chance.
        median_need = self._needed_length(np.zeros_like(safe_risk))
        typical = np.exp((weight * np.log(median_need)).sum(axis=1, keepdims=True) / nack_chance)

        # With s for `_GEOMETRIC_SPAN`, the lengths are unit·(exp(s·sinh(x)) − 1) at even steps of
        # x. That is about linear in x up to the unit, and the last x gives `top`.
        unit = np.minimum(typical, top / 2) / 2 + TINY
        last_x = np.arcsinh(np.log1p(top / unit) / _GEOMETRIC_SPAN)
        x = last_x * np.arange(1, count) / (count - 1)
        lengths = np.minimum(unit * np.expm1(_GEOMETRIC_SPAN * np.sinh(x)), top)
        longest = np.minimum(self.nack.longest, _BEYOND_NEED * safe_length)
        return np.concatenate([lengths, longest], axis=1)

    def _needed_length(self, score: Floats) -> Floats:
        """About the length that fails with the chance Φ(`score`), at the bottom of each bin.

        `score` has one value in each row, and is rounded down to one that is tabulated.
        """
        second = self.second
        place = np.maximum((score - second.lowest_score) // SCORE_STEP, 0).astype(np.intp)
        levels = np.take_along_axis(second.levels[:, :-1], place[..., None], axis=2)[..., 0]
        information = np.maximum(second.information(levels), TINY)
        return np.maximum(self.nack.shortfall[:, :-1] / information, _LEAST_NEED)
