"""Warns where other settings would give a better or more useful answer, and says what to change.

The evaluator calls `about_answer` after solving. Each `Advice` is one warning with the rows that
get it, where a *row* is one scenario. `docs/api.md` lists the warnings' codes.

A packet has up to two HARQ *rounds*. The *initial rate* is that of round 1, and a *scheme* is a
rule for round 2. The *minimum rate* expresses the delay limit, as the payload over the most channel
uses that a packet may take. *The paper* is the PA-HARQ paper (arXiv:2004.01423), and its
*Theorem 1* approximates the average rate. A *real link* is any but the paper's, which is one flat
Rayleigh path with an ideal code.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from paharq_core.questions import UNBOUNDED_SCHEMES
from service.evaluation.checks.ranges import HOW_TO_LIMIT_DELAY, VARIABLE_LENGTH
from service.evaluation.conversion.core_values import CoreValues
from service.evaluation.rows.inputs import Inputs, anywhere, holds
from service.evaluation.rows.remarks import Advice
from service.evaluation.solving.solution import Solution
from service.models.choices import Method, Objective
from service.models.protocol_fields import INITIAL_RATE, TARGET

# Below this prediction error σ, both rounds have almost the same channel. `pa_harq` decodes round 2
# only if its channel is at least as good as that of round 1, which then happens half of the time.
_NEARLY_PERFECT_SIGMA = 0.01
# A real link's optimum with no outage limit gets a warning if it loses more than this share.
_HIGH_LOSS = 0.1
# Theorem 1 gets a warning beyond this relative error. The message repeats the number.
_POOR_APPROXIMATION = 0.05
# This is the absolute accuracy of a rate in nats per channel use, so a smaller error is not real.
_RATE_NOISE = 1e-12
# At the required SNR, a rate of more than this many times its target has jumped past the target.
_WELL_ABOVE_TARGET = 1.001


def about_answer(values: CoreValues, solution: Solution) -> Iterator[Advice]:
    """The warnings about the delay limit, the best initial rate and the choice of scheme."""
    inputs = values.inputs
    rate = solution.performance.initial_rate
    if anywhere(variable_length := inputs.scheme.is_(*VARIABLE_LENGTH)):
        yield Advice(
            variable_length & (values.min_rate == 0),
            "no_delay_limit",
            "There is no delay limit, so round 2 may be of any length and there is no throughput. "
            + HOW_TO_LIMIT_DELAY,
        )
    if anywhere(searched := ~inputs.gives(INITIAL_RATE.quantity)):
        # These rows send one round only, since it lasts too long to leave time for the feedback.
        is_single = values.may_skip_wait
        if anywhere(is_single):
            is_single = is_single & (rate < values.two_round_min_rate * values.nats_per_unit)
        yield Advice(
            searched & (rate == values.min_rate_at(rate) * values.nats_per_unit) & ~is_single,
            "delay_limit_binds",
            "The best initial rate is the minimum rate, which leaves no time for round 2. "
            "Relax the delay limit or raise the SNR.",
        )
        yield Advice(
            searched & is_single,
            "delay_limit_binds",
            "Waiting for the feedback would leave too little of the deadline, so there is only one "
            "round. Raise max_latency_ms, or lower feedback_delay_ms.",
        )
        if anywhere(unlimited := searched & values.is_real & ~inputs.max_outage.given):
            outage = solution.performance.outage_probability
            yield Advice(
                unlimited & (outage > _HIGH_LOSS),
                "high_loss",
                lambda row: (
                    f"With no limit on the loss, this optimum loses {100 * outage[row]:.0f} % of "
                    "the packets. Set max_outage. If the link cannot meet it, the error names a "
                    "limit that it can."
                ),
            )
        yield Advice(
            solution.at_search_limit == 1, "search_limit", partial(_at_search_limit, inputs)
        )
    if anywhere(adaptive := inputs.scheme.is_("pa_harq_adaptive")):
        yield Advice(
            adaptive & (inputs.max_outage.given | inputs.objective.is_(Objective.THROUGHPUT)),
            "better_scheme",
            "pa_harq_adaptive sizes round 2 for the average rate, whatever is asked. For an outage "
            "limit or for throughput, scheme pa_harq_optimal does as well or far better.",
        )
    if anywhere(on_real_link := values.is_real & inputs.scheme.is_("pa_harq")):
        yield Advice(
            on_real_link & (inputs.max_outage.given | inputs.objective.is_(Objective.THROUGHPUT)),
            "better_scheme",
            "The default scheme, pa_harq, is the paper's rule, and follows no goal. For the "
            "throughput or a loss limit on a real link, set scheme to pa_harq_optimal, or to "
            "fixed_harq for ordinary HARQ.",
        )
    yield from _about_the_papers_schemes(values, solution)


def _at_search_limit(inputs: Inputs, row: int) -> str:
    """The message for a best initial rate that is only the highest that the search may try."""
    # The average rate gets there only with a very good prediction, so an NMSE floor can help.
    # The throughput can do so with any prediction, so a floor is not suggested for it.
    by_prediction = inputs.objective.is_(Objective.AVERAGE_RATE) & ~inputs.nmse_floor_db.given
    by_prediction = by_prediction & ~inputs.tx_antennas.given
    floor = "Set nmse_floor_db to -10, or give" if holds(by_prediction, row) else "Give"
    return (
        "The best initial rate is at the top of the search, where round 1 almost never "
        f"succeeds. {floor} a lower initial_rate to /rate."
    )


def _about_the_papers_schemes(values: CoreValues, solution: Solution) -> Iterator[Advice]:
    """The warnings about known weaknesses of `pa_harq`, `basic_arq` and Theorem 1."""
    inputs = values.inputs
    average_rate = solution.performance.average_rate
    yield Advice(
        inputs.scheme.is_("pa_harq")
        & ~inputs.tx_antennas.given
        & (solution.sigma < _NEARLY_PERFECT_SIGMA),
        "zero_margin",
        "The paper's rule sizes round 2 with no margin, so half of them fail even with a "
        "perfect prediction. Use scheme pa_harq_optimal, with method exact.",
    )
    yield Advice(
        inputs.scheme.is_("basic_arq"),
        "optimistic_benchmark",
        "basic_arq counts a repeat as decoded even where the channel cannot carry it, and "
        "ignores its length. For a design, use basic_arq_strict.",
    )
    if anywhere(approximated := inputs.method.is_(Method.THEOREM_1)):
        exact = solution.exact_average_rate
        yield Advice(
            np.abs(average_rate - exact) > _POOR_APPROXIMATION * exact + _RATE_NOISE,
            "approximation_error",
            lambda row: (
                f"Theorem 1 is off by over 5 % here: {average_rate[row]:.4g} npcu against the "
                f"exact {exact[row]:.4g}. Use method exact."
            ),
        )
    if anywhere(inputs.gives(TARGET.quantity)):
        # These average rates can rise without end in the initial rate, so their optimum is the
        # first local maximum. That can jump or vanish as the SNR changes.
        first_peak = approximated | inputs.scheme.is_(*UNBOUNDED_SCHEMES)
        first_peak = first_peak & inputs.objective.is_(Objective.AVERAGE_RATE)
        free = ~inputs.initial_rate.given & ~inputs.max_outage.given
        yield Advice(
            first_peak & free & (average_rate > _WELL_ABOVE_TARGET * values.target_rate_nats),
            "target_exceeded",
            "The rate is above its target, because at a lower SNR this scheme's optimum jumps or "
            "does not exist. Give initial_rate or a delay limit, or use pa_harq with method exact.",
        )
