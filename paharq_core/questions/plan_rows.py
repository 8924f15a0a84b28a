"""Where the rows of a plan lie, so that straight lines between them follow the rule.

When round 1 of a HARQ packet fails, the vehicle sends a NACK. The base station learns the mutual
information I₁ that the round brought, and a *rule* gives round 2 the length ℓ, in lengths of round
1. A *plan* is that rule as a table (`plans`), with ℓ and the chance that round 2 fails in each row.

A row's *place* is the natural logarithm of the *flat SNR* of its I₁: the SNR at which a channel
with no fading would carry I₁. There are two kinds of rule:

- With a few bits of feedback, ℓ is a step function. `step_rows` gives the two ends of each step.
- With exact feedback, ℓ is a curve, which jumps where round 2 starts or stops being sent.
  `curve_rows` starts from `first_places`, pins down those jumps, and then halves the gaps in which
  interpolation would do most harm.

The *score* u of round 1 is its place on the standard normal scale: Φ(u) is the chance of a lower
I₁. A code either has a sharp threshold and fails if I₁ is below the initial rate R, or it has a
*waterfall*: a random threshold around R.
"""

from typing import NamedTuple

import numpy as np

from paharq_core.numerics.arrays import TINY, Floats, Mask
from paharq_core.radio.modems import modem
from paharq_core.radio.retransmission.bins import BinCounts, edges, rarest_for
from paharq_core.radio.retransmission.nacks import Rule, follow
from paharq_core.radio.units import NATS_PER_DB
from paharq_core.schemes.joint_curves import JointCurves
from paharq_core.schemes.stepped_rule import SteppedAnswer

# The first places under a sharp threshold. Only 2e-8 of the packets lie beyond either end. They can
# be coarse, since more are added where they are needed.
_FIRST_SCORES = np.arange(-5.5, 5.6, 0.5)
# Under a waterfall they are the edges of these bins, which are about as many.
_FIRST_BINS = BinCounts(rare=7, common=10, near_rate=6)
# The last row lies this far below the SNR that carries R, so that it is still a NACK.
_BELOW_THE_TOP_DB = 1e-6
# The rows span at least this much, even on a channel so steady that its scores span less.
_LEAST_SPAN_DB = 10.0

# A step ends this far below the start of the next, so that the places rise strictly.
_STEP_GAP = 1e-6 * NATS_PER_DB
# A step must be wider than this, so that its end still lies clearly above its start.
_NARROWEST_STEP = 3 * _STEP_GAP

# A jump is pinned between two rows that are at most this far apart. Interpolation gives a wrong
# length between them, but hardly a packet falls there.
_JUMP_WIDTH = 1e-4 * NATS_PER_DB
# The places tried at once around a jump, which narrows it 32-fold. More would take fewer passes,
# and make each of them dearer.
_PLACES_AROUND_JUMP = 33

# A gap between two rows is halved while interpolation across it moves the outage, or the packets'
# mean length, by more than this share. A smaller one gives a more exact and a longer table.
_MOST_ERROR_OF_A_GAP = 5e-5
# These bound the work and the table where that does not settle. The worst gaps are halved first.
_MOST_HALVINGS = 12
_MOST_ROWS = 400


class PlanRows(NamedTuple):
    """The rows of one scenario's plan, in rising order."""

    log_snr: Floats
    """The place of each row."""
    length: Floats
    """ℓ, which is 0 where there is no round 2."""
    failure: Floats
    """The chance that the packet is lost, given this NACK."""


def wide_bins(answer: SteppedAnswer) -> Mask:
    """By scenario, the bins of I₁ that have room for a row at either end.

    The lowest bin has no width, but it stands for all that lies below it, and so always counts.
    """
    is_wide: Mask = np.diff(answer.bins.log_snr) > _NARROWEST_STEP
    is_wide[:, 0] = True
    return is_wide


def step_rows(answer: SteppedAnswer) -> PlanRows:
    """For one scenario with a few bits of feedback, a row at both ends of each step.

    `answer` has a length for each narrow bin of I₁, and a step is a run of bins of one length. Both
    its rows have the mean chance of a failure over its NACKs.
    """
    is_wide = wide_bins(answer)[0]
    bin_edges = answer.bins.log_snr[0]
    lower_edge = bin_edges[:-1][is_wide]
    lower_edge[0] -= _NARROWEST_STEP  # This gives the lowest bin a width.
    weight = answer.bins.weight[0, is_wide] + TINY
    length = answer.length[0, is_wide]
    failure = answer.failure[0, is_wide]

    # No length is −1, so the first bin always starts a step.
    first_bins = np.flatnonzero(np.diff(length, prepend=-1))
    starts = lower_edge[first_bins]
    ends = np.append(starts[1:], bin_edges[-1]) - _STEP_GAP
    step_weight = np.add.reduceat(weight, first_bins)
    step_failure = np.add.reduceat(weight * failure, first_bins) / step_weight
    return PlanRows(
        log_snr=np.column_stack([starts, ends]).ravel(),
        length=length[first_bins].repeat(2),
        failure=step_failure.repeat(2),
    )


def first_places(curves: JointCurves, rate: Floats) -> Floats:
    """By scenario, a few rising places from the first row of its plan to the last. Some repeat."""
    joint = curves.joint
    rate_column = rate[:, None]
    waterfall = curves.waterfall(rate)
    if waterfall is not None:
        return edges(joint, rate_column, waterfall, rarest_for(curves.max_outage), _FIRST_BINS)
    top = modem.log_snr_for(joint.order, rate_column) - _BELOW_THE_TOP_DB * NATS_PER_DB
    scores = np.broadcast_to(_FIRST_SCORES, (rate.size, _FIRST_SCORES.size))
    places = joint.first_log_snr(scores)
    bottom = np.minimum(places[:, :1], top - _LEAST_SPAN_DB * NATS_PER_DB)
    return np.concatenate([bottom, np.minimum(places, top), top], axis=1)


def curve_rows(curves: JointCurves, rate: Floats, rule: Rule) -> PlanRows:
    """For one scenario with exact feedback, rows that are dense enough for plain interpolation."""
    tabulator = _Tabulator(curves, rate, rule)
    places = np.unique(first_places(curves, rate))
    samples = tabulator.refined(tabulator.with_jumps(places))
    return PlanRows(samples.log_snr, samples.length, samples.failure)


class _Samples(NamedTuple):
    """The fields of `PlanRows` at some places, and two more that say how often each is used."""

    log_snr: Floats
    length: Floats
    failure: Floats
    chance_below: Floats
    """The chance that round 1 has a lower place."""
    nack_chance: Floats
    """The chance that a round 1 at this place fails. It is 1 under a sharp threshold."""


def _halfway(values: Floats) -> Floats:
    """What linear interpolation gives in the middle of each gap."""
    return (values[:-1] + values[1:]) / 2


class _Tabulator:
    """Samples one scenario's rule at its initial rate, and adds places where they are needed."""

    def __init__(self, curves: JointCurves, rate: Floats, rule: Rule) -> None:
        self._curves = curves
        self._rule = rule
        self._limits = curves.limits(rate)
        self._waterfall = curves.waterfall(rate)

    def _sample(self, places: Floats, other_length: Floats | None = None) -> _Samples:
        """The rule at these places. With `other_length`, `failure` is what that would lead to."""
        nack, second_round = self._curves.after_nack(self._limits, places[None])
        length, needed = follow(self._rule, nack)
        if other_length is not None:
            # The information that each channel use must bring is in inverse proportion to ℓ.
            needed = needed * (length / np.maximum(other_length, TINY))
        is_sent = length > 0
        failure = np.where(is_sent, second_round.failure(np.where(is_sent, needed, 0)), 1)
        chance_below = self._curves.joint.first_round(nack.information).failure
        if self._waterfall is None:
            nack_chance = np.ones_like(chance_below)
        else:
            nack_chance = self._waterfall.failure(nack.information)
        return _Samples(places, length[0], failure[0], chance_below[0], nack_chance[0])

    def _is_sent(self, places: Floats) -> Mask:
        return self._sample(places).length > 0

    def with_jumps(self, places: Floats) -> Floats:
        """Add two places, close on either side, wherever round 2 starts or stops being sent."""
        is_sent = self._is_sent(places)
        added: list[float] = []
        for gap in np.diff(is_sent).nonzero()[0]:
            low, high = places[gap : gap + 2]
            while high - low > _JUMP_WIDTH:
                finer = np.linspace(low, high, _PLACES_AROUND_JUMP)
                is_past_jump = self._is_sent(finer) != is_sent[gap]
                first_past = max(int(is_past_jump.argmax()), 1)
                low, high = finer[first_past - 1 : first_past + 1]
            added += [low, high]
        return np.unique(np.append(places, added))

    def refined(self, places: Floats) -> _Samples:
        """Halve the gaps between the places until each is harmless, and sample the rule there."""
        for _ in range(_MOST_HALVINGS):
            samples = self._sample(places)
            error = self._gap_errors(samples)
            worst = np.argsort(-error)[: _MOST_ROWS - places.size]
            worst = worst[error[worst] > _MOST_ERROR_OF_A_GAP]
            if not worst.size:
                return samples
            places = np.unique(np.append(places, _halfway(places)[worst]))
        return self._sample(places)

    def _gap_errors(self, samples: _Samples) -> Floats:
        """For each gap, the share by which interpolation moves the outage or the mean length.

        The error is measured in the middle of the gap, and weighted by the chance of a NACK in it.
        """
        middle = _halfway(samples.log_snr)
        true = self._sample(middle)
        read_length = _halfway(samples.length)
        read_failure = _halfway(samples.failure)
        gap_chance = np.diff(samples.chance_below) * _halfway(samples.nack_chance)

        # The chance of a failure is off in two ways: by what the length that is read really leads
        # to, and by what the table says that it leads to.
        real_failure = self._sample(middle, read_length).failure
        failure_error = np.maximum(
            abs(real_failure - true.failure), abs(read_failure - true.failure)
        )
        # The packets below the first row count as lost.
        outage = gap_chance @ true.failure + samples.chance_below[0] + TINY
        length_error = abs(read_length - true.length) / (1 + true.length)

        error: Floats = gap_chance * np.maximum(failure_error / outage, length_error)
        error[np.diff(samples.log_snr) <= _JUMP_WIDTH] = 0  # No halving can smooth a jump.
        return error
