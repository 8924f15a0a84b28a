"""The evaluator that answers from a scheme's own formulas, on the paper's link.

That link is one flat Rayleigh path with a code that reaches capacity (arXiv:2004.01423). There a
*scheme*, which is a rule for the second round of a HARQ packet, can have *closed forms*: its rates
and its outage as exact, smooth functions of the initial rate R of the first round. They come as
`curves.RateCurves`, and `optimum` searches them for the best R.

This is the quickest and the most accurate evaluator, so `chooser` takes it wherever it applies.
`evaluator.Evaluator` says what each method must give.
"""

import numpy as np

from paharq_core.montecarlo.simulated_link import SpeedSpread
from paharq_core.numerics.arrays import Floats, Mask, in_blocks
from paharq_core.questions import plans, senders
from paharq_core.questions.evaluator import (
    ANSWERS_PER_SNR_SEARCH,
    AT_THE_TOP,
    EVALUATIONS_PER_SEARCH,
    Effort,
    Evaluator,
)
from paharq_core.questions.scenarios import Scenarios
from paharq_core.radio.links.performance import PERFORMANCE_NAMES, Performance
from paharq_core.radio.retransmission.nacks import Rule
from paharq_core.schemes.registry import SCHEMES
from paharq_core.search import optimum
from paharq_core.search.curves import RateCurves
from paharq_core.search.required_snr import SnrHints

UNBOUNDED_SCHEMES = tuple(
    name
    for name, scheme in SCHEMES.items()
    if scheme.closed_forms is not None and scheme.closed_forms.unbounded
)
"""The schemes whose average rate can rise without end as R does. Their optimum is the first peak,
which can jump or vanish as the SNR changes."""

# Scenarios searched together: enough to hide Python's overhead, few enough to stay in the cache.
_SEARCHED_TOGETHER = 2048
# How closely a required SNR is found. The formulas have no noise, so a finer tolerance only costs
# another step or two.
_SNR_TOLERANCE_DB = 1e-5

# The rough time of an evaluation at one rate: that of the call, and that of each scenario in it.
_CALL_SECONDS = 1.5e-4
_ROW_SECONDS = 1.5e-6
# The same for `costly` formulas, which solve for the length of round 2 at each node of an integral.
_COSTLY_CALL_SECONDS = 1.5e-3
_COSTLY_ROW_SECONDS = 1.5e-4
# A scheme's own shortcut to the best R takes about as long as so many evaluations.
_EVALUATIONS_PER_SHORTCUT = 3


def formulas_for(scenarios: Scenarios) -> RateCurves | None:
    """The closed forms that hold for scenarios on the paper's link, or None if there are none.

    A scheme that follows its goal changes its rule with the objective, the limit on the outage and
    the bits of feedback. Its formulas are those of the rule for the average rate, with no such
    limit and with exact feedback.
    """
    scheme = scenarios.scheme
    has_other_rule = scheme.follows_goal and (
        scenarios.objective != "average_rate"
        or scenarios.max_outage is not None
        or scenarios.feedback_bits is not None
    )
    return None if has_other_rule else scheme.closed_forms


class ClosedFormEvaluator(Evaluator):
    """For scenarios on the paper's link, with the `curves` that `formulas_for` gave."""

    def __init__(self, scenarios: Scenarios, curves: RateCurves) -> None:
        super().__init__(scenarios)
        self._curves = curves

    def performance(self) -> Performance:
        scenarios = self.scenarios
        performance: Performance = in_blocks(
            lambda rows: self._performance_of(scenarios.take(rows)),
            scenarios.size,
            _SEARCHED_TOGETHER,
        )
        return performance

    def _performance_of(self, block: Scenarios) -> Performance:
        curves = self._curves
        link = block.papers_link()
        rate = block.initial_rate
        if rate is None:
            rate = optimum.best_rate(curves, link, block.objective, block.max_outage)
        has_rate = np.isfinite(rate)
        if np.count_nonzero(has_rate) == has_rate.size:
            return curves.performance(link, rate)
        # The formulas see only the scenarios that have a rate, and the others stay NaN.
        figures = np.full((len(PERFORMANCE_NAMES), rate.size), np.nan)
        answered = curves.performance(link.take(has_rate), rate[has_rate])
        figures[:, has_rate] = list(vars(answered).values())
        return Performance(*figures)

    def least_outage(self) -> tuple[Floats, Floats]:
        link = self.scenarios.papers_link()
        rate = self.scenarios.initial_rate
        if rate is None:
            return optimum.least_outage(self._curves, link)
        return self._curves.outage(link, rate), rate

    def is_at_search_limit(self, rate: Floats) -> Mask:
        scenarios = self.scenarios
        if self._curves.single_peak and scenarios.objective == "average_rate":
            # Such a curve has its peak well within the range.
            return np.zeros(scenarios.size, dtype=np.bool_)
        _, highest_rate = self._curves.branches(scenarios.papers_link())[-1]
        return rate >= highest_rate * AT_THE_TOP

    def snr_hints(self) -> SnrHints:
        # A given rate or a limit on the outage keeps the average rate finite.
        is_free = self.scenarios.initial_rate is None and self.scenarios.max_outage is None
        return SnrHints(_SNR_TOLERANCE_DB, may_be_unbounded=self._curves.unbounded and is_free)

    def plan(self) -> plans.Plan:
        return plans.plan_of(self.scenarios, self._rule())

    def longest_round(self) -> Floats:
        return plans.longest_round(self.scenarios, prices_loss=False)

    def _rule(self) -> Rule:
        """The very rule for round 2 that the formulas assume, for a single scenario."""
        scenario = self.scenarios
        scheme = scenario.scheme
        if scheme.second_round is not None or scheme.exact_rule is None:
            return plans.rule_of(scenario)
        assert scenario.initial_rate is not None
        return scheme.exact_rule(scenario.papers_link(), scenario.initial_rate.item())

    def trial_counts(self) -> senders.TrialCounts:
        return senders.PAPERS_TRIAL_COUNTS

    def sender(
        self, payload_nats: float | None, speed_spread: SpeedSpread | None
    ) -> senders.Sender:
        scenario = self.scenarios
        own_simulation = scenario.scheme.packet_rule
        if own_simulation is None:
            packet_rule = senders.following(self._rule())
        else:
            assert scenario.initial_rate is not None
            packet_rule = own_simulation(scenario.papers_link(), scenario.initial_rate.item())
        return senders.on_papers_link(scenario, packet_rule, payload_nats, speed_spread)

    def effort(self) -> Effort:
        is_costly = self._curves.costly
        return Effort(
            call_seconds=_COSTLY_CALL_SECONDS if is_costly else _CALL_SECONDS,
            row_seconds=_COSTLY_ROW_SECONDS if is_costly else _ROW_SECONDS,
            evaluations=self._evaluations(),
            answers_per_required_snr=ANSWERS_PER_SNR_SEARCH,
            is_costly=is_costly,
            # A scheme that follows its goal has the same limit for every goal.
            has_strict_limit=is_costly and not self.scenarios.scheme.follows_goal,
        )

    def _evaluations(self) -> int:
        scenarios = self.scenarios
        if scenarios.initial_rate is not None:
            return 1
        is_plain_goal = scenarios.max_outage is None and scenarios.objective == "average_rate"
        has_shortcut = is_plain_goal and self._curves.best_rate is not None
        return _EVALUATIONS_PER_SHORTCUT if has_shortcut else EVALUATIONS_PER_SEARCH
