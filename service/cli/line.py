"""The command `paharq line`, which finds what masts along a track deliver at each place.

It runs the task of the route /line in this process. If a format or an output file is chosen, it
writes every place. Otherwise it prints the *verdict*, which sums the line up in words, and a sample
of the places.
"""

from pathlib import Path
from typing import IO, Any

import click

from service.cli.options import command_for, request_from
from service.cli.tables import FILE, OUT, format_for, write_to
from service.cli.terminal import print_table, print_warnings, progress_bar
from service.models.line import LineFields, LineRequest
from service.models.table_requests import Overrides
from service.tables.options import BatchFormatOption, StyleOptions
from service.tasks import LineTask

# The screen gets about this many places and the worst one, or all that the request lists.
_ROWS_SHOWN = 11


@command_for(BatchFormatOption, StyleOptions, LineFields, Overrides)
@FILE
@OUT
def line(file: IO[bytes], out: Path | None, as_json: bool, **options: Any) -> None:
    """Masts along a track, in both directions. FILE holds the JSON that POST /line takes.

    The options replace the fields of the line and of its scenario.

    \b
    Example: paharq line examples/line.json --mast-spacing-m 8000 -o line.html
    """
    output_format = format_for(file, out, as_json, options)
    names = [*LineFields.model_fields, *Overrides.model_fields]
    request = request_from(LineRequest, options, file, names)
    task = LineTask(request, request_from(StyleOptions, options), output_format or "json")
    with progress_bar("Computing") as show:
        reply = task.prepare().reply(show)
    if output_format is not None:
        write_to(out, output_format, reply)
    # JSON on standard output already holds the verdict and the warnings. If another format goes
    # there, the verdict goes to standard error, so that the two do not mix.
    if output_format != "json" or out is not None:
        click.echo(reply.line.summary.verdict, err=output_format is not None and out is None)
        print_warnings(reply.line.warnings)
    if output_format is None:
        step = 1 if request.positions_m else max(reply.size // (_ROWS_SHOWN - 1), 1)
        numbers = sorted({*range(0, reply.size, step), reply.line.worst_row})
        rows = [reply.objects(range(number, number + 1))[0].values() for number in numbers]
        click.echo()
        print_table(list(reply.columns), map(list, rows))
        if len(rows) < reply.size:
            click.echo(f"These are some of {reply.size:,} places. -o line.csv saves them all.")
