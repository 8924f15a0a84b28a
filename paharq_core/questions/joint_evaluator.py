"""The evaluator that answers from the joint distribution of a packet's two rounds.

Round 1 of a HARQ packet carries the mutual information I₁, and round 2 carries I₂. Any rule for
round 2 can be evaluated, and the best one found, from the distribution of I₁ and that of I₂ given
I₁. `joint_answers` and `plans` do that, and this module offers them as an `evaluator.Evaluator`,
which says what each method must give.

`JointEvaluator` has all that holds on any link. It is completed in two ways, between which
`chooser` picks:

- `RayleighJointEvaluator` is for *the paper's link*: one flat Rayleigh path and a code that reaches
  capacity. Its distribution is known exactly.
- `TabulatedJointEvaluator` is for a *real link*, with a wide band, a direct ray, several antennas
  or a 5G modem. Its distribution comes from tables, which must be built first.
"""

import numpy as np

from paharq_core.montecarlo.simulated_link import SpeedSpread
from paharq_core.numerics.arrays import Floats, Mask
from paharq_core.questions import joint_answers, newton_snr, plans, rate_search, senders
from paharq_core.questions.evaluator import (
    ANSWERS_PER_SNR_SEARCH,
    AT_THE_TOP,
    EVALUATIONS_PER_SEARCH,
    Effort,
    Evaluator,
    SnrShortcut,
    TableEffort,
)
from paharq_core.questions.joint_setup import grid_cells
from paharq_core.radio.links.performance import Performance
from paharq_core.radio.links.real_link import Fading, fading_of, mcs_table_of, typical_gain
from paharq_core.search.required_snr import SnrHints

# How closely a required SNR is found. It is a tenth of the 0.02 dB that is promised on the paper's
# link. A finer one would spend steps on the noise of the quadrature.
_SNR_TOLERANCE_DB = 2e-3
# A search for the best rate is about this rough, so an SNR that passes its target by less will do.
_SNR_SLACK_DB = 8e-3
# What a real link gains by its diversity, less the gap of its code. It only sets a first guess.
_DIVERSITY_GAIN_DB = 2.0

# The constants from here on only estimate time, for `Effort` and `TableEffort`.

# An evaluation at one rate: the time of the call, and that of each scenario in it.
_CALL_SECONDS = 8e-4
_ROW_SECONDS = 1e-4
# A real code's waterfall makes the threshold of decoding random, which adds an integral.
_TIMES_FOR_WATERFALL = 3
# With a few bits of feedback, the lengths that they stand for are found by dynamic programming.
_TIMES_FOR_FEW_BITS = 5
# More than `_FEW_BITS` need much finer tables for that (`stepped_rule`).
_TIMES_FOR_MANY_BITS = 50
_FEW_BITS = 3
# Newton's method finds a required SNR in about the time of so many searches for the best rate.
_ANSWERS_PER_NEWTON_SOLUTION = 1.5

# The building of tables, as in `TableEffort`: at first, for each prediction, and for each SNR.
# Flat fading needs no random draws, and its gains serve every SNR.
_FLAT_SECONDS = (0.01, 0.004, 0)
_WIDEBAND_SECONDS = (0.1, 0.02, 0.006)
# An array's channel is drawn anew for each speed.
_ARRAY_SECONDS = (0.3, 0.3, 0.02)
# A band's *selectivity* is its width times the delay spread. Below this one its fades are deeper,
# so it takes more draws, up to a cap.
_NARROW_SELECTIVITY = 1.0
_MOST_TIMES_IF_NARROW = 8
# Above this one it is sampled at more frequencies, so each draw is dearer, up to a cap.
_WIDE_SELECTIVITY = 20.0
_MOST_TIMES_IF_WIDE = 4


class JointEvaluator(Evaluator):
    """What does not depend on where the distribution comes from."""

    def performance(self) -> Performance:
        return joint_answers.performance(self.scenarios)

    def least_outage(self) -> tuple[Floats, Floats]:
        return joint_answers.least_outage(self.scenarios)

    def is_at_search_limit(self, rate: Floats) -> Mask:
        if mcs_table_of(self.scenarios.link) is not None:
            # The highest MCS is a limit of the modem, and not of the search.
            return np.zeros(self.scenarios.size, dtype=np.bool_)
        return rate >= rate_search.highest_rate(self.scenarios) * AT_THE_TOP

    def snr_hints(self) -> SnrHints:
        # At a given rate or MCS the objective levels off, so a tiny surplus can mean many dB.
        scenarios = self.scenarios
        keeps_rising = scenarios.initial_rate is None and mcs_table_of(scenarios.link) is None
        return SnrHints(_SNR_TOLERANCE_DB, slack_db=_SNR_SLACK_DB if keeps_rising else 0)

    def plan(self) -> plans.Plan:
        return plans.plan_of(self.scenarios)

    def longest_round(self) -> Floats:
        return plans.longest_round(self.scenarios, prices_loss=self.scenarios.scheme.follows_goal)

    def effort(self) -> Effort:
        scenarios = self.scenarios
        bits = scenarios.feedback_bits
        if bits is not None:
            evaluations = _TIMES_FOR_MANY_BITS if bits > _FEW_BITS else _TIMES_FOR_FEW_BITS
        else:
            evaluations = _TIMES_FOR_WATERFALL if scenarios.has_waterfall else 1
        if scenarios.initial_rate is None:
            evaluations *= EVALUATIONS_PER_SEARCH
        return Effort(
            call_seconds=_CALL_SECONDS,
            row_seconds=_ROW_SECONDS,
            evaluations=evaluations,
            answers_per_required_snr=ANSWERS_PER_SNR_SEARCH,
            is_costly=True,
        )


class RayleighJointEvaluator(JointEvaluator):
    """On the paper's link, for a scheme or a goal that has no closed forms."""

    def snr_shortcut(self) -> SnrShortcut:
        if newton_snr.applies_to(self.scenarios):
            return newton_snr.required_snr(self.scenarios)
        return super().snr_shortcut()

    def trial_counts(self) -> senders.TrialCounts:
        return senders.PAPERS_TRIAL_COUNTS

    def sender(
        self, payload_nats: float | None, speed_spread: SpeedSpread | None
    ) -> senders.Sender:
        packet_rule = senders.following(plans.rule_of(self.scenarios))
        return senders.on_papers_link(self.scenarios, packet_rule, payload_nats, speed_spread)

    def effort(self) -> Effort:
        effort = super().effort()
        if self.scenarios.feedback_bits is not None:
            return effort
        # With exact feedback, the usual question for a required SNR goes to Newton's method.
        return effort._replace(answers_per_required_snr=_ANSWERS_PER_NEWTON_SOLUTION)


class TabulatedJointEvaluator(JointEvaluator):
    """On a real link, for every scheme."""

    def snr_hints(self) -> SnrHints:
        link = self.scenarios.link
        mean_gain_db = 10 * np.log10(typical_gain(link) / link.implementation_loss)
        return super().snr_hints()._replace(real_link_gain_db=_DIVERSITY_GAIN_DB + mean_gain_db)

    def trial_counts(self) -> senders.TrialCounts:
        return senders.real_trial_counts(self.scenarios.link)

    def sender(
        self, payload_nats: float | None, speed_spread: SpeedSpread | None
    ) -> senders.Sender:
        """`payload_nats` is for the paper's decoder, and callers refuse it on a real link."""
        return senders.on_real_link(self.scenarios, plans.rule_of(self.scenarios), speed_spread)

    def table_effort(self) -> TableEffort:
        fading = fading_of(self.scenarios.link)
        if fading.array is not None:
            seconds = _ARRAY_SECONDS
            factor = (1 + fading.antennas) / 2
        elif fading.selectivity:
            seconds = _WIDEBAND_SECONDS
            factor = _wideband_factor(fading)
        else:
            seconds = _FLAT_SECONDS
            factor = 1
        return TableEffort(*seconds, factor, grid_cells)


def _wideband_factor(fading: Fading) -> float:
    """How many times as long as usual the draws of a band take. The worst of three causes counts.

    More receive antennas make each draw dearer, but they also fill in a narrow band's deep fades.
    """
    narrowness = 1 / (fading.selectivity / _NARROW_SELECTIVITY)
    for_narrow_band = min(max(narrowness / fading.antennas**2, 1), _MOST_TIMES_IF_NARROW)
    wideness = fading.selectivity / _WIDE_SELECTIVITY
    for_wide_band = min(wideness, _MOST_TIMES_IF_WIDE) * fading.antennas
    for_antennas = fading.antennas / 2
    return max(for_narrow_band, for_wide_band, for_antennas)
