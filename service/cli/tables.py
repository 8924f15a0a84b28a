"""The commands `paharq batch` and `paharq sweep`, which answer many scenarios at once.

A *batch* has a scenario in each row of a file, and a *sweep* varies one field of a scenario. Both
run the tasks of the HTTP routes in this process. The table goes to a file or to standard output,
and the warnings and the summary go to standard error. `paharq line` shares the choice of format and
the writing.

*Carried* columns are copied from the input as they came, such as a time or a position. A *gap* is a
row with no service or no data, and a *stretch* is a run of rows with the same gap.
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import click

from service.cli.files import output_option, read_within, replacing
from service.cli.options import as_options, command_for, request_from
from service.cli.terminal import print_table, print_warnings, progress_bar, readable
from service.formats.output import Output
from service.formats.writers import WRITERS
from service.models import limits
from service.models.problems import invalid
from service.models.table_requests import Overrides, SweepRequest
from service.models.table_results import Gap
from service.tables.charts import main_result, results_to_list
from service.tables.options import BatchFormatOption, FileOptions, PlotOptions, StyleOptions
from service.tables.reply import TableReply
from service.tables.summary import (
    along_route,
    gap_words,
    name_of_gap,
    rows_in_words,
    share_in_words,
    stretches,
    summarise,
)
from service.tasks import BatchTask, Prepared, SweepTask, Upload

_ROWS_SHOWN = 50
_CARRIED_SHOWN = 2
_STRETCHES_SHOWN = 8
_NO_ROW_ANSWERED = 1  # This is an exit status.
FILE = click.argument("file", type=click.File("rb"))
OUT = output_option(f"Write to this file. Its ending picks the format: {', '.join(WRITERS)}.")


@command_for(BatchFormatOption, FileOptions, PlotOptions, Overrides)
@FILE
@OUT
def batch(file: IO[bytes], out: Path | None, as_json: bool, **options: Any) -> None:
    """Answer each row of a log or a table: CSV, a workbook or JSON, with gzip or without.

    The fields of a scenario are defaults for every row. A FILE of - is standard input. The exit
    status is 1 if no row was answered.

    \b
    Example: paharq batch examples/route.csv --bandwidth-mhz 20 -o rates.xlsx
    """
    output_format = format_for(file, out, as_json, options)
    task = BatchTask(
        Upload(read_within(file, limits.MAX_BATCH_BYTES)),
        request_from(Overrides, options),
        request_from(FileOptions, options),
        request_from(PlotOptions, options),
        output_format or "json",
    )
    if not _answer(task.prepare(), output_format, out).answers.answered.any():
        raise SystemExit(_NO_ROW_ANSWERED)


@command_for(BatchFormatOption, StyleOptions, Overrides)
@FILE
@OUT
def sweep(file: IO[bytes], out: Path | None, as_json: bool, **options: Any) -> None:
    """Curves over one field. FILE holds the JSON that POST /sweep takes.

    The options replace the fields of its scenario.

    \b
    Example: paharq sweep examples/sweep.json -o curves.png
    """
    output_format = format_for(file, out, as_json, options)
    request = request_from(SweepRequest, options, file, Overrides.model_fields)
    task = SweepTask(request, request_from(StyleOptions, options), output_format or "json")
    _answer(task.prepare(), output_format, out)


def format_for(file: IO[bytes], out: Path | None, as_json: bool, options: Any) -> str | None:
    """The format to write, or None for a table that is only to be read on the screen.

    `--format` decides first, then the ending of `out`, and then `--json`. An `out` that is the
    input file, or has no folder, is refused here, before any work is done.
    """
    named = request_from(BatchFormatOption, options).format
    if out is None:
        return named or ("json" if as_json else None)
    if out.exists() and os.path.samestat(out.stat(), os.fstat(file.fileno())):
        raise invalid("--output", "Is the input file, which would be lost. Choose another name.")
    if not out.parent.is_dir():
        raise invalid("--output", f"There is no folder {out.parent}. Make it, or choose another.")
    if (chosen := named or out.suffix[1:].lower()) not in WRITERS:
        raise invalid("--output", f"End it in one of .{', .'.join(WRITERS)}, or add --format.")
    return chosen


def write_to(out: Path | None, output_format: str, reply: Output) -> None:
    """Writes the reply to `out`, or to standard output if that is None."""
    if out is None:
        return WRITERS[output_format].write(reply, sys.stdout.buffer.write)
    with replacing(out) as write:
        WRITERS[output_format].write(reply, write)


def _answer(prepared: Prepared, output_format: str | None, out: Path | None) -> TableReply:
    """Solves the table, and shows or writes it.

    The warnings and the summary follow, unless JSON went to standard output, which holds them
    itself.
    """
    with progress_bar("Computing") as show:
        reply = prepared.reply(show)
    if output_format is None:
        _show(reply)
    else:
        write_to(out, output_format, reply)
    if output_format != "json" or out is not None:
        _report(reply)
    return reply


def _show(reply: TableReply) -> None:
    """Prints the chief columns. A terminal gets only the first rows, and a pipe gets them all."""
    answers = reply.answers
    leading = [*reply.table.carried][:_CARRIED_SHOWN]
    span = range(min(reply.size, _ROWS_SHOWN) if sys.stdout.isatty() else reply.size)
    columns = {name: reply.columns[name](span) for name in leading}
    for name in results_to_list(answers, "mcs", "initial_rate", main_result(answers)):
        heading = f"result_{name}" if name in leading else name
        columns[heading] = along_route(answers, name)[: len(span)].tolist()
    if any(lacks := gap_words(answers)[: len(span)]):
        columns[""] = lacks
    print_table(list(columns), zip(*columns.values(), strict=True))
    if len(span) < reply.size:
        click.echo(f"… and {reply.size - len(span):,} more rows. -o rates.csv saves them all.")


def _report(reply: TableReply) -> None:
    """Prints how the columns were read, the warnings, errors and summary, on standard error."""
    for reading in reply.table.readings:
        if reading.header != reading.field:
            unit = f", in {reading.unit}" if reading.unit else ""
            click.echo(f"read {readable(reading.header)} as {reading.field}{unit}", err=True)
    print_warnings(reply.table.warnings)
    for remark in reversed(reply.remarks()):
        start = "no answer" if remark.is_error else f"warning: {remark.code}"
        message = readable(as_options(remark.message))
        click.echo(f"{start} in {rows_in_words(remark)}: {message}", err=True)
    for line in _in_short(reply):
        click.echo(line, err=True)


def _in_short(reply: TableReply) -> Iterator[str]:
    """The summary's lines: the rows answered, the gaps, and the spread of the chief results."""
    summary = summarise(reply.answers)
    main = main_result(reply.answers)
    yield f"{summary.answered:,} of {reply.size:,} rows were answered."
    for kind in Gap:
        found = [(s.first_row, s.last_row) for s in stretches(reply.answers) if s.kind == kind]
        places = [" to ".join(map(str, dict.fromkeys(ends))) for ends in found[:_STRETCHES_SHOWN]]
        more = f" and {len(found) - len(places):,} more stretches" * (len(found) > len(places))
        if found:
            share = share_in_words(getattr(summary, kind), reply.size)
            yield f"{name_of_gap(reply.answers, kind)} in {share}: {', '.join(places)}{more}."
    for result in dict.fromkeys((main, "margin_db")):
        if spread := getattr(summary, result):
            yield f"{result}: {', '.join(f'{name} {value:.4g}' for name, value in spread)}."
