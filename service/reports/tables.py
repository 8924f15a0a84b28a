"""The report of a batch or a sweep."""

import numpy as np

from paharq_core import __version__
from service.evaluation.answers import Answers
from service.formats.output import Report, Section
from service.models import words
from service.reports.sections import assumptions, budget_section, inputs_section, shown, with_unit
from service.tables.charts import main_result
from service.tables.reply import TableReply
from service.tables.summary import rate_units

_ROWS_LISTED, _ERRORS_LISTED, _CARRIED_LISTED = 200, 20, 2


def table_report(reply: TableReply, title: str | None) -> Report:
    table, answers, notes = reply.table, reply.answers, reply.notes()
    summary, unit = notes["summary"], " or ".join(rate_units(answers))
    main = reply.plotted or main_result(answers)
    spreads = {name: value for name, value in summary.items() if isinstance(value, dict)}
    headline = [("Rows answered", f"{summary['answered']:,} of {summary['rows']:,}")]
    values = answers.numbers(main)
    if has_values := bool(np.isfinite(values).any()):
        for which, value in (("Least", np.nanmin(values)), ("Median", np.nanmedian(values))):
            headline.append((f"{which} {words.phrase(main)}", with_unit(main, float(value), unit)))
    if "share_with_margin" in summary:
        headline.append(("Rows with a margin", f"{100 * summary['share_with_margin']:.3g} %"))

    readings = [[each.header, each.field, each.unit or ""] for each in table.readings]
    varied = ", ".join(table.values)
    sections = [
        inputs_section(table.defaults, answers, varied and f"The rows give their own {varied}."),
        Section("Columns that were read", ["Column", "Field", "Unit"], readings),
        Section(
            "Answer",
            ["Over the answered rows", "Least", "Median", "Mean"],
            [[words.title(n, unit), *map(shown, spread.values())] for n, spread in spreads.items()],
        ),
    ]
    if has_values:
        weakest = _weakest_row(answers)
        sections.insert(
            2, budget_section(answers, weakest, f"Link budget of row {weakest + 1:,}, the weakest")
        )
    by_row = [
        w | {"code": f"{w['code']}, in {n:,} of the rows"} for w, n in answers.remarks.overview()
    ]
    return Report(
        title=title or "Link report",
        subtitle="Each row is one scenario, answered on its own.",
        headline=headline,
        sections=sections,
        charts=[reply.chart(y) for y in dict.fromkeys((main, "outage_probability"))],
        warnings=[*table.warnings, *by_row],
        assumptions=assumptions(answers),
        version=__version__,
        appendix=[_errors(reply), _rows(reply, main, unit)],
    )


def _weakest_row(answers: Answers) -> int:
    by = main_result(answers)
    return int(np.nanargmin(answers.numbers(by) * (-1 if by == "required_snr_db" else 1)))


def _errors(reply: TableReply) -> Section:
    failed = (~reply.answers.remarks.sound).nonzero()[0].tolist()
    detail = reply.columns["error_detail"]
    rows = [[f"{row + 1:,}", detail(range(row, row + 1))[0]] for row in failed[:_ERRORS_LISTED]]
    note = f"These are the first of {len(failed):,}." if len(failed) > len(rows) else ""
    return Section("Rows with no answer", ["Row", "Why"], rows, note=note)


def _rows(reply: TableReply, main: str, unit: str) -> Section:
    span, carried = range(min(reply.size, _ROWS_LISTED)), [*reply.table.carried][:_CARRIED_LISTED]
    results = [
        n
        for n in dict.fromkeys(("snr_db", "sigma", "mcs", main, "outage_probability"))
        if n in reply.answers.results
    ]
    columns = [[row + 1 for row in span], *(reply.columns[name](span) for name in carried)]
    columns += [reply.answers.numbers(name)[: len(span)].tolist() for name in results]
    header = ["Row", *map(shown, carried), *(words.title(name, unit) for name in results)]
    note = (
        f"These are the first of {reply.size:,}. A workbook or CSV has them all."
        if reply.size > len(span)
        else ""
    )
    return Section(
        "Rows", header, [list(map(shown, row)) for row in zip(*columns, strict=True)], note=note
    )
