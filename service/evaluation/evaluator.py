"""Answers a group of scenarios. One request is a group of one."""

from collections.abc import Iterable
from itertools import repeat
from typing import Any

import numpy as np

from paharq_core.arrays import Floats, Indices
from paharq_core.link import Link, Performance
from paharq_core.schemes.registry import find_scheme
from paharq_core.search.optimum import best_rate
from paharq_core.search.required_snr import SnrSearch
from paharq_core.units import NATS_PER_BIT
from service.evaluation import advice, no_answer, rules
from service.evaluation.group import Group, Question
from service.evaluation.scenario import Fault, Scenarios
from service.problems import ProblemError

Row = dict[str, Any]


class _Remaining:
    """The scenarios that are still to be answered, and the errors of those that dropped out."""

    def __init__(self, group: Group) -> None:
        self.scenarios = Scenarios(group)
        self.positions: Indices = np.arange(group.size)
        self.errors: dict[int, ProblemError] = {}

    def drop(self, faults: Iterable[Fault]) -> Indices | slice:
        """Record the first fault of each scenario. Returns which of them remain."""
        failed: dict[int, ProblemError] = {}
        for fault in faults:
            for row in fault.applies.nonzero()[0].tolist():
                if row not in failed:
                    failed[row] = fault.error(row)
        if not failed:
            return slice(None)
        self.errors |= {int(self.positions[row]): error for row, error in failed.items()}
        kept = np.delete(np.arange(self.positions.size), list(failed))
        self.positions = self.positions[kept]
        self.scenarios = Scenarios(self.scenarios.group.take(kept))
        return kept


def answer_one(question: Question, request: dict[str, Any]) -> Row:
    group = Group.of_one(request)
    rules.check_scenario(group, question)
    _, rows, errors = answer(question, group)
    if errors:
        raise errors[0]
    return rows[0]


def is_quick(question: Question, request: dict[str, Any]) -> bool:
    """Whether one answer takes less time than handing it to another thread would."""
    plain = "max_outage" not in request and request.get("objective") != "throughput"
    return plain and question != "required_snr" and not find_scheme(request["scheme"]).costly


@np.errstate(all="ignore")
def answer(question: Question, group: Group) -> tuple[Indices, list[Row], dict[int, ProblemError]]:
    """The positions that have a result, their results, and the errors of the other positions."""
    remaining = _Remaining(group)
    remaining.drop(remaining.scenarios.faults(question))
    snr_db = remaining.scenarios.snr_db
    if question == "required_snr" and remaining.positions.size:
        snr_db = _required_snr_db(remaining)
    if snr_db is None or not remaining.positions.size:
        return remaining.positions, [], remaining.errors

    link, rate = remaining.scenarios.link(snr_db), remaining.scenarios.initial_rate_nats
    if rate is None:
        limit = remaining.scenarios.group.numbers.get("max_outage")
        rate = best_rate(group.scheme, link, group.choices["objective"], limit)
        if np.count_nonzero(missing := np.isnan(rate)):
            kept = remaining.drop([no_answer.of_optimum(remaining.scenarios, link, missing)])
            link, rate, snr_db = link.take(kept), rate[kept], snr_db[kept]
    rows = _results(question, remaining.scenarios, snr_db, link, rate) if rate.size else []
    return remaining.positions, rows, remaining.errors


def _required_snr_db(remaining: _Remaining) -> Floats:
    scenarios = remaining.scenarios
    search = SnrSearch(
        scenarios.group.scheme,
        scenarios.sigma,
        scenarios.min_rate_nats,
        scenarios.group.choices["objective"],
        initial_rate=scenarios.initial_rate_nats,
        target_rate=scenarios.target_rate_nats,
        max_outage=scenarios.group.numbers.get("max_outage"),
    )
    snr_db = search.least_snr_db()
    return snr_db[remaining.drop(no_answer.of_required_snr(scenarios, search, snr_db))]


def figure_columns(scenarios: Scenarios, figures: Performance) -> dict[str, list[Any] | None]:
    """The figures of a Result in the caller's units; None for a column that does not apply."""
    group, unit = scenarios.group, scenarios.nats_per_unit
    undefined = (scenarios.min_rate == 0).nonzero()[0] if group.scheme.variable_length else ()

    def needing_limit(values: Floats | None) -> list[Any] | None:
        column = _listed(values)
        for row in undefined if column else ():
            column[row] = None  # type: ignore[index]
        return column

    channel_uses = None
    if group.has("payload_bits"):
        first_round = group.numbers["payload_bits"] * NATS_PER_BIT / figures.initial_rate
        channel_uses = first_round * figures.relative_length
    return {
        "average_rate": _listed(figures.average_rate / unit),
        "throughput": needing_limit(figures.throughput / unit),
        "outage_probability": _listed(figures.outage_probability),
        "first_round_success_probability": _listed(figures.first_round_success_probability),
        "retransmission_probability": _listed(figures.retransmission_probability),
        "average_rate_mbps": _listed(scenarios.in_mbps(figures.average_rate)),
        "throughput_mbps": needing_limit(scenarios.in_mbps(figures.throughput)),
        "mean_channel_uses": needing_limit(channel_uses),
    }


def _listed(values: Floats | None) -> list[Any] | None:
    return None if values is None else values.tolist()


def _results(
    question: Question, scenarios: Scenarios, snr_db: Floats, link: Link, rate: Floats
) -> list[Row]:
    group = scenarios.group
    figures, exact = group.scheme.performance(link, rate), None
    if group.choices["method"] != "exact":
        exact = find_scheme(group.choices["scheme"]).performance(link, rate).average_rate

    warnings: list[Any] = [()] * group.size
    for note in (
        *advice.about_result(group, link, rate, figures.average_rate, exact),
        *advice.about_target(group, figures.average_rate, scenarios.target_rate_nats),
        *advice.about_fields(group, question),
    ):
        for row in note.applies.nonzero()[0].tolist():
            warnings[row] += (note.warning(row),)

    columns = {
        "snr_db": _listed(snr_db),
        "sigma": _listed(scenarios.sigma),
        "min_rate": _listed(scenarios.min_rate),
        "initial_rate": _listed(scenarios.initial_rate_of(rate)),
        **figure_columns(scenarios, figures),
        "exact_average_rate": _listed(None if exact is None else exact / scenarios.nats_per_unit),
    }
    if question == "required_snr":
        given, noise = scenarios.snr_db, scenarios.noise_dbm
        columns["required_snr_db"] = columns["snr_db"]
        columns["margin_db"] = _listed(None if given is None else given - snr_db)
        columns["required_rx_power_dbm"] = _listed(None if noise is None else snr_db + noise)
    columns["warnings"] = warnings

    # Copying a template and filling it column by column is the quickest way to many dicts.
    template = {name: group.choices[name] for name in ("scheme", "method", "rate_unit")}
    rows: list[Row] = list(map(dict.copy, repeat(template | dict.fromkeys(columns), group.size)))
    for name, column in columns.items():
        for result, value in zip(rows, column or (), strict=False):
            result[name] = value
    return rows
