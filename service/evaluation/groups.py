"""Sorts rows by what changes their computation, so that each group is one call into the core."""

from collections.abc import Iterator
from typing import NamedTuple

from paharq_core.questions import Floats, Indices, Mask, Scenarios, units
from service.evaluation.conversion import CoreValues
from service.evaluation.inputs import EVERYWHERE, NOWHERE, Question, Where, holds
from service.models.choices import Objective
from service.models.protocol_fields import TARGET


class Group(NamedTuple):
    question: Question
    rows: Indices
    scenarios: Scenarios


def group_rows(values: CoreValues, asks_snr: Where, sound: Mask) -> Iterator[Group]:
    inputs = values.inputs
    has_rate, has_target = inputs.initial_rate.given, inputs.gives(TARGET.thing)
    has_goal = asks_snr | ~has_rate
    has_limit = has_goal & inputs.max_outage.given
    for_throughput = has_goal & inputs.objective.is_(Objective.THROUGHPUT)
    differences = [asks_snr, has_rate, has_target, has_limit, for_throughput]
    differences += [*inputs.scheme.choices.values(), *inputs.method.choices.values()]
    for rows in _split(sound.nonzero()[0], differences):
        first = int(rows[0])
        is_search = holds(asks_snr, first)
        scenarios = Scenarios(
            scheme=inputs.scheme.choice(first),
            method=inputs.method.choice(first),
            objective="throughput" if holds(for_throughput, first) else "average_rate",
            sigma=values.sigma[rows],
            min_rate=values.min_rate_nats[rows],
            snr=None if is_search else units.from_db(values.link_snr_db[rows]),
            initial_rate=_if_given(has_rate, values.initial_rate_nats, rows),
            max_outage=_if_given(has_limit, inputs.max_outage.values, rows),
            target_rate=_if_given(has_target, values.target_rate_nats, rows),
        )
        at_rate: Question = "rate" if holds(has_rate, first) else "optimize"
        yield Group("required_snr" if is_search else at_rate, rows, scenarios)


def _if_given(given: Where, values: Floats, rows: Indices) -> Floats | None:
    return values[rows] if holds(given, int(rows[0])) else None


def _split(rows: Indices, differences: list[Where]) -> list[Indices]:
    parts = [rows] if rows.size else []
    for differs in differences:
        if differs is not EVERYWHERE and differs is not NOWHERE:
            halves = ((part[differs[part]], part[~differs[part]]) for part in parts)  # type: ignore[index]
            parts = [half for both in halves for half in both if half.size]
    return parts
