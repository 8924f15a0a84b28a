"""Builds the report of a table of scenarios: a batch, such as a drive log, or a sweep.

`service.tasks` gives `table_report` to each `TableReply`. The counts come from
`service.tables.summary`, so they agree with the other formats.

A row's *link* is its signal strength. A *gap* is a row with *no service*, whose link cannot meet
the goal, or one with *no data*, such as a row with a bad cell. A *stretch* is a run of rows with
the same gap. A *dead* row got no answer for lack of service. *Carried* columns are copied from the
upload as they came, such as a time or a position. `main` names the result that the report leads
with.

A row with a rate target is answered at the SNR that it requires, its *need*. What its own link
delivers is then in the results named `link_...`.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from service.evaluation.answers import Answers
from service.evaluation.solving.solver import is_within_limit
from service.formats.output import Report, Section
from service.models import words
from service.models.table_results import Gap
from service.reports.budget import budget_section
from service.reports.sections import assumptions, inputs_section, shown, with_unit
from service.tables.charts import main_result, results_to_list
from service.tables.reply import TableReply
from service.tables.summary import (
    along_route,
    gap_words,
    name_of_gap,
    of_the_link,
    rate_units,
    rows_in_words,
    share_in_words,
    stretches,
    summarise,
    with_link,
)

_ROWS_LISTED = 200
_STRETCHES_LISTED = 30
_CARRIED_LISTED = 2
_HOW_NO_SERVICE_COUNTS = (
    "A row with no answer for lack of service counts with its SNR and with a delivered rate of "
    "zero. It is left out of the other lines."
)
# These results state the need itself, so they are listed with those of the links.
_OF_THE_NEED = ("required_snr_db", "margin_db")


def table_report(reply: TableReply, title: str | None) -> Report:
    table = reply.table
    answers = reply.answers
    remarks = reply.remarks()
    summary = summarise(answers).model_dump(exclude_unset=True)
    unit = " or ".join(rate_units(answers))
    main = of_the_link(answers, reply.plotted or main_result(answers))
    headline = [("Rows answered", f"{summary['answered']:,} of {summary['rows']:,}")]
    headline += [
        (name_of_gap(answers, k), share_in_words(summary[k], table.size)) for k in Gap if summary[k]
    ]
    values = along_route(answers, main)
    if has_values := bool(np.isfinite(values).any()):
        for which, value in (("Least", np.nanmin(values)), ("Median", np.nanmedian(values))):
            headline.append((f"{which} {words.phrase(main)}", with_unit(main, float(value), unit)))
    if "share_with_margin" in summary:
        headline.append(("Rows with a margin", f"{100 * summary['share_with_margin']:.3g} %"))

    readings = [[each.header, each.field, each.unit or ""] for each in table.readings]
    varied = ", ".join(table.values)
    sections = [
        *(_stretches(reply, kind) for kind in Gap),
        *_spreads(answers, summary, unit),
    ]
    if has_values:
        weakest = _weakest_row(answers)
        heading = f"Link budget of row {weakest + 1:,}, the weakest"
        sections.insert(0, budget_section(answers, weakest, heading))
    by_row = [
        {"code": f"{remark.code}, in {rows_in_words(remark)}", "message": remark.message}
        for remark in remarks
        if not remark.is_error
    ]
    errors = [[rows_in_words(r), r.message] for r in remarks if r.is_error]
    inputs = inputs_section(table.defaults, answers.inputs, answers.asks_snr)
    return Report(
        title=title or "Link report",
        subtitle="Each row is one scenario, answered on its own",
        conclusion=_conclusion(answers, summary, main, unit),
        headline=headline,
        warnings=[*table.warnings, *by_row],
        charts=[reply.chart(y) for y in dict.fromkeys((main, _second_result(answers)))],
        sections=[
            *sections,
            Section("Rows with no answer", ["Where", "Why"], errors),
            _rows(reply, main, unit),
        ],
        assumptions=assumptions(answers.inputs),
        inputs=[
            Section("Columns that were read", ["Column", "Field", "Unit"], readings),
            inputs._replace(note=varied and f"The rows give their own {varied}."),
        ],
    )


def _has_margins(answers: Answers) -> bool:
    return bool(np.isfinite(answers.numbers("margin_db")).any())


def _second_result(answers: Answers) -> str:
    """The result for the second plot: the margin if any row has one, or else the outage.

    Under a target, a row's outage is that at the required SNR, and says nothing of its link.
    """
    return "margin_db" if _has_margins(answers) else "outage_probability"


def _spreads(answers: Answers, summary: dict[str, Any], unit: str) -> Iterator[Section]:
    """Two tables of the least, the median and the mean of each result.

    The second has the results at the required SNR, so that they are not taken for those of the
    links. It is empty unless a row asks for that SNR.
    """
    names = [name for name, value in summary.items() if isinstance(value, dict)]
    has_need = "required_snr_db" in summary
    at_need = [n for n in names if has_need and not n.startswith("link_") and n not in _OF_THE_NEED]
    has_dead_rows = (answers.remarks.no_service() & with_link(answers)).any()
    note_on_dead = _HOW_NO_SERVICE_COUNTS if has_dead_rows else ""
    for heading, some, note in (
        ("Answer", [n for n in names if n not in at_need], note_on_dead),
        ("Answer, at the required SNR where a row asks for it", at_need, ""),
    ):
        rows = [[words.title(name, unit), *map(shown, summary[name].values())] for name in some]
        yield Section(
            heading, ["Over the rows with data", "Least", "Median", "Mean"], rows, note=note
        )


def _in_a_sentence(name: str) -> str:
    return name[:1].lower() + name[1:]


def _conclusion(answers: Answers, summary: dict[str, Any], main: str, unit: str) -> str:
    """The opening sentences: how many rows have service, and the range of the main result."""
    size = summary["rows"]
    linked = int(with_link(answers).sum())
    lacks = [
        f"{share_in_words(summary[kind], size)} have {_in_a_sentence(name_of_gap(answers, kind))}"
        for kind in Gap
        if summary[kind]
    ]
    # At a given MCS or rate, a row is answered however much it loses.
    limit = answers.inputs.max_outage
    is_within = is_within_limit(answers.numbers("outage_probability"), limit.values)
    loses_more = answers.answered & limit.given & ~is_within
    if count := int(loses_more.sum()):
        lacks.append(f"{share_in_words(count, size)} lose more than the limit at their given rate")
    if lacks:
        rows = " and ".join(lacks)
    elif linked == size:
        rows = f"All {size:,} rows have service"
    elif linked:
        rows = f"{linked:,} of {size:,} rows give a link, and all of those have service"
    else:
        rows = "No row gives a link, so each was answered at the SNR that it needs"
    values = along_route(answers, main)
    known = values[np.isfinite(values)]
    if not known.size:
        return f"{rows}."
    least, most, median = (
        with_unit(main, float(f(known)), unit) for f in (np.min, np.max, np.median)
    )
    return (
        f"{rows}. The {words.phrase(main)} runs from {least} to {most}, and its median is {median}."
    )


def _weakest_row(answers: Answers) -> int:
    """The index of the row whose link budget is shown.

    It is the dead row with the lowest SNR. If none is dead, it is the row with the least margin, or
    with no margins the one with the worst main result.
    """
    if (dead := answers.remarks.no_service().nonzero()[0]).size:
        return int(dead[np.nan_to_num(answers.values.snr_db[dead], nan=np.inf).argmin()])
    by = "margin_db" if _has_margins(answers) else main_result(answers)
    values = answers.numbers(by) * (-1 if by == "required_snr_db" else 1)
    return int(np.nan_to_num(values, nan=np.inf).argmin())


def _as_carried(cell: Any) -> str:
    """A carried cell as text. A number keeps its digits, since it may be a place or a time."""
    is_number = isinstance(cell, float) and np.isfinite(cell)
    return f"{cell:.15g}" if is_number else shown(cell)


def _stretches(reply: TableReply, kind: Gap) -> Section:
    """The longest stretches of one kind, in order, with the first carried cells of their ends."""
    found = [stretch for stretch in stretches(reply.answers) if stretch.kind == kind]
    longest = sorted(found, key=lambda s: s.first_row - s.last_row)[:_STRETCHES_LISTED]
    carried = [*reply.table.carried][:_CARRIED_LISTED]
    lines = []
    for first, last in sorted((stretch.first_row, stretch.last_row) for stretch in longest):
        ends = [[f"{first:,}", f"{last:,}"]]
        for name in carried:
            ends.append([_as_carried(reply.table.carried[name][row - 1]) for row in (first, last)])
        lines.append(
            [*(" to ".join(dict.fromkeys(both)) for both in ends), f"{last - first + 1:,}"]
        )
    note = f"These are the longest of {len(found):,} stretches." * (len(found) > len(lines))
    heading = "Where there are no data"
    if kind == Gap.NO_SERVICE:
        heading = f"Where there is {_in_a_sentence(name_of_gap(reply.answers, kind))}"
    return Section(heading, ["Row", *map(shown, carried), "Rows"], lines, note=note)


def _rows(reply: TableReply, main: str, unit: str) -> Section:
    """The first rows of the table, each with its first carried cells and its chief results."""
    span = range(min(reply.size, _ROWS_LISTED))
    carried = [*reply.table.carried][:_CARRIED_LISTED]
    results = results_to_list(reply.answers, "mcs", main)
    columns: list[list[Any]] = [[row + 1 for row in span]]
    columns += [list(map(_as_carried, reply.columns[name](span))) for name in carried]
    columns += [along_route(reply.answers, name)[: len(span)].tolist() for name in results]
    header = ["Row", *map(shown, carried), *(words.title(name, unit) for name in results)]
    if any(lacks := gap_words(reply.answers)[: len(span)]):
        header = [*header, "Note"]
        columns = [*columns, lacks]
    note = (
        f"These are the first of {reply.size:,}. A workbook or CSV has them all."
        if reply.size > len(span)
        else ""
    )
    return Section(
        "Rows", header, [list(map(shown, row)) for row in zip(*columns, strict=True)], note=note
    )
