"""Sorts a table's rows into *groups*, each of which the core (`paharq_core`) computes in one call.

A *row* is one scenario. Within a group, numbers such as the SNR may differ, but all that selects
the computation is the same. That includes the question asked, the HARQ scheme, the kind of goal,
and the *link*, which is the fading, the antennas and the modem. The *goal* is the rate to maximise
(`objective`) and any limit on the share of lost packets (`max_outage`).

The evaluator and the `solving` step call `group_rows`, and each group then goes to the solver.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from paharq_core.questions import (
    MAX_FEEDBACK_BITS,
    Floats,
    Indices,
    Mask,
    Scenarios,
    find_worst_speed,
    units,
)
from service.evaluation.conversion.channel import KMH, geometry_of, top_speed_kmh
from service.evaluation.conversion.core_values import FOLLOWING_GOAL, CoreValues
from service.evaluation.conversion.links import by_link
from service.evaluation.rows.inputs import (
    EVERYWHERE,
    NOWHERE,
    Inputs,
    Question,
    Where,
    anywhere,
    holds,
)
from service.models.choices import Objective
from service.models.protocol_fields import INITIAL_RATE, TARGET


class Group(NamedTuple):
    """Rows that are solved together, with their `scenarios` in the core's units."""

    question: Question
    rows: Indices
    """Their indices in the table, in the order of `scenarios`."""
    scenarios: Scenarios
    over_speeds: bool
    """Each row is to be answered at the worst speed of its range."""


def has_goal(inputs: Inputs, asks_snr: Where) -> Where:
    """The rows in which `objective` and `max_outage` have an effect.

    They have one if the SNR or the rate of round 1 is sought, or if the scheme fits round 2 to
    them.
    """
    return asks_snr | ~inputs.gives(INITIAL_RATE.quantity) | inputs.scheme.is_(*FOLLOWING_GOAL)


def group_rows(values: CoreValues, asks_snr: Where, sound: Mask) -> Iterator[Group]:
    """Groups the `sound` rows, which are those that no check has refused.

    `asks_snr` marks the rows that ask for the required SNR. Any other row asks how its rate of
    round 1 performs (`rate`), or for the best one if it gives none (`optimize`).
    """
    inputs = values.inputs
    counts = has_goal(values.inputs, asks_snr)
    has_rate = inputs.gives(INITIAL_RATE.quantity)
    has_target = inputs.gives(TARGET.quantity)
    has_limit = counts & inputs.max_outage.given
    over_speeds = inputs.max_speed_kmh.given
    for_throughput = counts & inputs.objective.is_(Objective.THROUGHPUT)
    # Two rows can share a group only if they agree in each of these masks.
    differences = [asks_snr, has_rate, has_target, has_limit, for_throughput, over_speeds]
    differences += [*inputs.scheme.choices.values(), *inputs.method.choices.values()]
    # With a payload size, a 5G code's error rate falls gradually with the SNR, not at a threshold.
    has_waterfall = values.has_mcs & inputs.payload_bits.given
    # With a few bits of feedback, round 2 has only a few lengths to choose from.
    is_stepped = inputs.feedback_bits.given & inputs.scheme.is_(*FOLLOWING_GOAL)
    differences += [has_waterfall, values.may_skip_wait]
    if anywhere(is_stepped):
        sizes = range(1, MAX_FEEDBACK_BITS + 1)
        differences += [is_stepped & (inputs.feedback_bits.values == bits) for bits in sizes]
    if anywhere(over_speeds):
        # The search for the worst speed takes one model of the prediction error for all its rows.
        models = (*inputs.scattering.choices.values(), *inputs.sigma_model.choices.values())
        differences += [over_speeds & model for model in models]
    for link, on_link in by_link(inputs, sound.nonzero()[0]):
        for rows in _split(on_link, differences):
            first = int(rows[0])
            is_search = holds(asks_snr, first)
            scenarios = Scenarios(
                scheme_name=inputs.scheme.choice(first),
                method=inputs.method.choice(first),
                objective="throughput" if holds(for_throughput, first) else "average_rate",
                link=link,
                **_channel(values, rows, has_array=link.tx_antennas is not None),
                min_rate=values.min_rate_nats[rows],
                snr=None if is_search else units.from_db(values.snr_db[rows]),
                initial_rate=_if_given(has_rate, values.initial_rate_nats, rows),
                max_outage=_if_given(has_limit, inputs.max_outage.values, rows),
                target_rate=_if_given(has_target, values.target_rate_nats, rows),
                payload_bits=_if_given(has_waterfall, inputs.payload_bits.values, rows),
                feedback_bits=(
                    int(inputs.feedback_bits.values[first]) if holds(is_stepped, first) else None
                ),
                two_round_min_rate=(
                    values.two_round_min_rate[rows] * values.nats_per_unit[rows]
                    if holds(values.may_skip_wait, first)
                    else None
                ),
            )
            question: Question = "rate" if holds(has_rate, first) else "optimize"
            question = "required_snr" if is_search else question
            yield Group(question, rows, scenarios, holds(over_speeds, first))


def worst_speed_kmh(inputs: Inputs, group: Group) -> Floats:
    """The speed within each row's range at which its answer is worst."""
    rows = group.rows
    low = inputs.min_speed_kmh.or_default()[rows]
    high = inputs.max_speed_kmh.values[rows]
    worst = find_worst_speed(group.scenarios, geometry_of(inputs, rows), low * KMH, high * KMH)
    # The speed is rounded before it is solved for, so that a request for the reported speed gives
    # the same answer.
    return np.clip((worst / KMH).round(9), low, high)


def at_speed(inputs: Inputs, group: Group, speed_kmh: Floats) -> Scenarios:
    """The group's scenarios, with the channel prediction that each row has at its `speed_kmh`."""
    return group.scenarios.at_speed(geometry_of(inputs, group.rows), speed_kmh * KMH)


def _channel(values: CoreValues, rows: Indices, has_array: bool) -> dict[str, Any]:
    """The arguments of `Scenarios` that say how the channel changes between the two rounds.

    With an array on the mast, the core uses the distance travelled, and the prediction error
    `sigma` is only a placeholder.
    """
    if has_array:
        speed = top_speed_kmh(values.inputs)[rows] * KMH
        travel = geometry_of(values.inputs, rows).travel_wavelengths(speed)
        return {"sigma": np.ones(rows.size), "travel_wavelengths": travel}
    phase = None if values.ray_phase is None else values.ray_phase[rows]
    return {"sigma": values.sigma[rows], "ray_phase": phase}


def _if_given(given: Where, values: Floats, rows: Indices) -> Floats | None:
    """The values of a group's rows, or None. Its first row tells whether they all give one."""
    return values[rows] if holds(given, int(rows[0])) else None


def _split(rows: Indices, differences: list[Where]) -> list[Indices]:
    """Splits `rows` until each set lies wholly inside or wholly outside each of `differences`."""
    parts = [rows] if rows.size else []
    for differs in differences:
        if differs is not EVERYWHERE and differs is not NOWHERE:
            halves = ((part[differs[part]], part[~differs[part]]) for part in parts)  # type: ignore[index]
            parts = [half for both in halves for half in both if half.size]
    return parts
