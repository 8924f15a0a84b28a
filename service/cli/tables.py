"""`paharq batch` and `paharq sweep`."""

import os
import sys
from pathlib import Path
from typing import IO, Any

import click

from service.cli.files import output_option, replacing
from service.cli.options import command_for, request_from
from service.cli.terminal import print_table, print_warnings, progress_bar, readable
from service.formats.forms import fields_of, unique
from service.formats.writers import WRITERS
from service.models import limits
from service.models.problems import invalid, problem
from service.models.table_requests import Overrides, SweepRequest
from service.models.validation import validate
from service.tables.charts import main_result
from service.tables.options import BatchFormatOption, FileOptions, PlotOptions, StyleOptions
from service.tables.reply import TableReply
from service.tasks import BatchTask, Prepared, SweepTask, Upload

_ROWS_SHOWN, _CARRIED_SHOWN, _ERRORS_SHOWN = 50, 2, 3
_FILE = click.argument("file", type=click.File("rb"))
_OUT = output_option(f"Write to this file. Its ending picks the format: {', '.join(WRITERS)}.")


@command_for(BatchFormatOption, FileOptions, PlotOptions, Overrides)
@_FILE
@_OUT
def batch(file: IO[bytes], out: Path | None, as_json: bool, **options: Any) -> None:
    """Answer each row of a log or a table: CSV, a workbook or JSON, with gzip or without.

    The fields of a scenario are defaults for every row. A FILE of - is standard input.

    \b
    Example: paharq batch examples/route.csv --bandwidth-mhz 20 -o rates.xlsx
    """
    output_format = _format(file, out, as_json, options)
    task = BatchTask(
        Upload(_read(file, limits.MAX_BATCH_BYTES)),
        request_from(Overrides, options),
        request_from(FileOptions, options),
        request_from(PlotOptions, options),
        output_format or "json",
    )
    _answer(task.prepare(), output_format, out)


@command_for(BatchFormatOption, StyleOptions)
@_FILE
@_OUT
def sweep(file: IO[bytes], out: Path | None, as_json: bool, **options: Any) -> None:
    """Curves over one field. FILE holds the JSON that POST /sweep takes.

    \b
    Example: paharq sweep examples/sweep.json -o curves.png
    """
    output_format = _format(file, out, as_json, options)
    request = validate(SweepRequest, unique(fields_of(_read(file, limits.MAX_BODY_BYTES), "")))
    task = SweepTask(request, request_from(StyleOptions, options), output_format or "json")
    _answer(task.prepare(), output_format, out)


def _read(file: IO[bytes], limit: int) -> bytes:
    if len(content := file.read(limit + 1)) > limit:
        raise problem("too_large", "FILE", f"Is over the limit of {limit >> 20} MiB. Split it.")
    return content


def _format(file: IO[bytes], out: Path | None, as_json: bool, options: Any) -> str | None:
    """None for a table that is only to be read on the screen."""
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


def _answer(prepared: Prepared, output_format: str | None, out: Path | None) -> None:
    with progress_bar("Computing") as show:
        reply = prepared.reply(show)
    if output_format is None:
        _show(reply)
    elif out is None:
        WRITERS[output_format].write(reply, sys.stdout.buffer.write)
    else:
        with replacing(out) as write:
            WRITERS[output_format].write(reply, write)
    if output_format != "json" or out is not None:
        _report(reply)


def _show(reply: TableReply) -> None:
    leading = [*reply.table.carried][:_CARRIED_SHOWN]
    wanted = [*leading, "snr_db", "sigma", "mcs", "initial_rate", main_result(reply.answers)]
    names = [n for n in dict.fromkeys([*wanted, "outage_probability"]) if n in reply.columns]
    names += [] if reply.answers.remarks.sound.all() else ["error"]
    span = range(min(reply.size, _ROWS_SHOWN) if sys.stdout.isatty() else reply.size)
    print_table(names, zip(*(reply.columns[name](span) for name in names), strict=True))
    if len(span) < reply.size:
        click.echo(f"… and {reply.size - len(span):,} more rows. -o rates.csv saves them all.")


def _report(reply: TableReply) -> None:
    """What a file or a short table does not show, on standard error."""
    remarks = reply.answers.remarks
    for reading in reply.table.readings:
        if reading.header != reading.field:
            unit = f", in {reading.unit}" if reading.unit else ""
            click.echo(f"read {readable(reading.header)} as {reading.field}{unit}", err=True)
    print_warnings(reply.table.warnings)
    for warning, rows in remarks.overview():
        print_warnings([warning | {"code": f"{warning['code']} in {rows:,} of the rows"}])
    for row in (~remarks.sound).nonzero()[0][:_ERRORS_SHOWN].tolist():
        place = "" if reply.table.lines else f"Row {row + 1}. "
        detail = reply.columns["error_detail"](range(row, row + 1))[0]
        click.echo(f"no answer: {place}{readable(detail)}", err=True)
    click.echo(f"{remarks.sound.sum():,} of {reply.size:,} rows were answered.", err=True)
