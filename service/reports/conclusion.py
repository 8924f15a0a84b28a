"""Words what the report of one scenario opens with: a sentence, and a few figures.

`single` calls `in_short` for an answer at the link's own SNR, and `in_short_of_need` for one that
finds the SNR which a target requires. In both, `rate` is the name of the result to quote, such as
`throughput_mbps`.
"""

from typing import Any

from service.models import words
from service.models.protocol_fields import TargetFields
from service.models.requests import ScenarioFields
from service.models.results import Result
from service.reports.sections import with_unit

Opening = tuple[str, list[tuple[str, str]]]
"""The sentence, and each figure as a label and a value."""


def _figures(result: Result, *names: str) -> list[tuple[str, str]]:
    """The label and the value with its unit, for each of these results that applies."""
    found = result.model_dump(exclude_none=True)
    return [
        (words.capitalised(words.phrase(name)), with_unit(name, found[name], result.rate_unit))
        for name in names
        if name in found
    ]


def _amount(result: Result, name: str) -> str:
    return words.amount(name, getattr(result, name), result.rate_unit)


def _at_worst_speed(result: Result) -> str:
    """A clause that names the worst speed, or nothing unless the request gives a range."""
    is_range = result.worst_speed_kmh is not None
    return f", at its worst speed of {_amount(result, 'worst_speed_kmh')}" if is_range else ""


def in_short(request: ScenarioFields, result: Result, rate: str) -> Opening:
    """The opening that says what the link delivers, and how many packets it loses."""
    loss = with_unit("outage_probability", result.outage_probability, "")
    sentence = (
        f"The {request.direction or 'link'} delivers {_amount(result, rate)} and loses {loss} of "
        f"the packets{_at_worst_speed(result)}."
    )
    return sentence, _figures(result, rate, "outage_probability", "snr_db", "mcs")


def in_short_of_need(request: ScenarioFields, result: Any, rate: str, own_rate: float) -> Opening:
    """The opening that gives the link's margin, or the required SNR if no link was given.

    The result's `rate` is that at the required SNR, so the link's `own_rate` is shown instead.
    """
    fields = request.stated()
    targets = {name: fields[name] for name in TargetFields.model_fields if name in fields}
    goals = [words.amount(name, value, result.rate_unit) for name, value in targets.items()]
    headline = _figures(result, "margin_db", "required_snr_db", "max_distance_m")
    headline += [("Target", goal) for goal in goals]
    if "max_outage" in fields:
        goals.append(f"a loss of at most {100 * fields['max_outage']:.3g} %")
    link = f"The {request.direction or 'link'}"
    goal = " with ".join(goals)
    if result.margin_db is None:
        needed = _amount(result, "required_snr_db")
        return f"{link} needs an SNR of {needed} for {goal}{_at_worst_speed(result)}.", headline
    delivered = words.amount(rate, own_rate, result.rate_unit) if own_rate else "No service"
    margin = words.amount("margin_db", abs(result.margin_db), "")
    has = f"is {margin} short of" if result.margin_db < 0 else f"has a margin of {margin} for"
    headline.append((f"{words.capitalised(words.phrase(rate))} of the link", delivered))
    return f"{link} {has} {goal}{_at_worst_speed(result)}.", headline
