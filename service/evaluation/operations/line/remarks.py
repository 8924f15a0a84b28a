"""Writes the warnings of a reply to /line, and its *verdict*: the conclusion in a sentence or two.

`answer.Line` calls this once the numbers are found. A *link* is one direction, the downlink or the
uplink, a *place* is a position along the track, and a *gap* is a stretch that misses a target.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.evaluation.answers import Answers
from service.evaluation.operations.line.directions import LineLink
from service.evaluation.rows.inputs import EVERYWHERE, anywhere
from service.evaluation.rows.remarks import gist
from service.evaluation.wording import assumptions, unused
from service.models import words
from service.models.line import WIDEST_M, LineRequest
from service.models.problems import ProblemError

_Warning = dict[str, str]

# The evaluator's warnings with these codes are dropped. They are about a single place, or
# `_about_link` works them out for the whole direction.
_OF_A_PLACE = ("unused_field", "snr_capped", "outside_model", "outage_below_accuracy")


def about_line(
    request: LineRequest, links: list[LineLink], no_spacing: ProblemError | None
) -> Iterator[_Warning]:
    """The warnings about the line as a whole. `no_spacing` says why no spacing will do, if so."""
    if no_spacing is not None:
        yield {"code": "no_spacing", "message": no_spacing.detail}
    if request.uplink is None:
        yield {
            "code": "no_uplink",
            "message": "Only the downlink was planned, and the uplink mostly reaches less far. Add "
            "uplink, with the vehicle's tx_power_dbm and the mast's noise_figure_db.",
        }
    if request.neighbour_load is None:
        yield {
            "code": "no_interference",
            "message": "The other masts are taken to be silent on this channel. If they share it, "
            "the downlink does far worse. Give neighbour_load, or 0 if they do not.",
        }
    shares = [link.fields.get("time_share", 1) for link in links]
    if min(shares) < 1 and sum(shares) > 1 + 1e-9:
        yield {
            "code": "time_overbooked",
            "message": f"The two directions take {shares[0]:g} and {shares[1]:g} of the time, "
            "which is more than there is. Give the uplink a time_share of its own.",
        }


def about_links(
    request: LineRequest, links: list[LineLink], places: list[Answers], farthest_m: float
) -> list[_Warning]:
    """The warnings of the directions, each once. One that only one direction has names it.

    `places` has each direction's answers. The propagation model's range is checked at `farthest_m`.
    """
    found: dict[str, tuple[_Warning, list[str]]] = {}
    for link, answers in zip(links, places, strict=True):
        own = request.uplink.stated() if link.block == "uplink" and request.uplink else link.fields
        for warning in _about_link(link, answers, own, farthest_m):
            found.setdefault(gist(warning["message"]), (warning, []))[1].append(link.name)
    return [
        warning | {"message": f"On the {names[0]}: {warning['message']}"}
        if len(set(names)) < len(links)
        else warning
        for warning, names in found.values()
    ]


def _about_link(
    link: LineLink, answers: Answers, own: dict[str, Any], farthest_m: float
) -> Iterator[_Warning]:
    """One direction's warnings. Only the fields in `own`, not inherited ones, count as unused."""
    inputs = link.at_distances(np.array([farthest_m]))
    needed = {"shadowing_db", *(link.fields.keys() - own.keys())}
    advice = [
        *unused.fields(link.inputs, EVERYWHERE, needed),
        *assumptions.outside_model(inputs, inputs.nothing, EVERYWHERE, or_else=""),
        *assumptions.below_accuracy(answers.values, answers.inputs.max_outage.values),
    ]
    yield from (each.warning(0) for each in advice if anywhere(each.rows))
    said = [remark._asdict() for remark in answers.remarks.overview() if not remark.is_error]
    said += [w.model_dump() for w in link.required.warnings] if link.has_target else []
    yield from (
        {n: w[n] for n in ("code", "message")} for w in said if w["code"] not in _OF_A_PLACE
    )


def metres(value: float) -> str:
    return words.amount("distance_m", value, "")


def at_most(spacing_m: float) -> str:
    """A largest spacing as text, rounded down so that it does not overstate the limit."""
    return metres(words.rounded_down(spacing_m, 3))


def verdict(
    summary: dict[str, Any], links: list[LineLink], columns: dict[str, NDArray[Any]], is_whole: bool
) -> str:
    """The conclusion in words, from the other members of `LineSummary` and the rows' `columns`.

    Unless `is_whole`, the caller chose the places, and nothing is known of the others.
    """
    there = "" if is_whole else " at the places asked for"
    spacing = summary.get("mast_spacing_m")
    largest = summary.get("max_mast_spacing_m")
    masts = f"Masts {metres(spacing)} apart" if spacing else "These masts"
    if "gaps" not in summary:
        rates = (
            f"{words.amount(link.figure, columns[f'{link.name}_{link.figure}'].min(), '')} on the "
            f"{link.name}"
            for link in links
        )
        return f"{masts} deliver at least {' and '.join(rates)}{there}."
    limiting = summary["limiting_direction"]
    margin = summary["least_margin_db"]
    place = metres(summary["worst_position_m"])
    if gaps := summary["gaps"]:
        length = metres(sum(gap.to_m - gap.from_m for gap in gaps))
        count = "a gap" if len(gaps) == 1 else f"{len(gaps):,} gaps"
        text = f"{masts} leave {count} of {length}{' in all' * (len(gaps) > 1)}{there}: "
        text += f"at {place} the {limiting} is {-margin:.1f} dB short."
    elif spacing and spacing == largest and spacing < WIDEST_M:
        return f"The masts may stand {at_most(spacing)} apart, and the {limiting} sets that limit."
    else:
        text = (
            f"{masts} leave no gap{there}: at {place} the {limiting} has {margin:.1f} dB to spare."
        )
    if largest is None:
        return f"{text} No even spacing meets the targets."
    if gaps and spacing and spacing < largest:
        return f"{text} They are so close that they interfere, and {at_most(largest)} would do."
    return f"{text} An even spacing may be up to {at_most(largest)}."
