"""Does the whole work for a table, from request to written reply, so that any process can do it.

A *task* holds a request as it came, and can be pickled. A `BatchTask` is an uploaded table with a
scenario in each row. A `SweepTask` asks for curves, whose points become such rows. A `LineTask`
asks what the masts along a railway line or other track deliver at each *place* (position) on it.
Every task goes through the same steps:

1. `task.prepare()` reads and checks the request. It raises `ProblemError` if that is at fault.
2. `prepared.parts()` cuts the rows into *parts*, each of which any process can solve alone.
   `Part.solve` returns bytes, and a list of those is called `solved`. This step is optional.
3. `prepared.reply(solved=...)` takes those numbers, and solves whatever rows they do not cover.
4. The writer of the task's `format` turns the reply into bytes.

A prepared table stays in the process that read it, and only tasks, parts and results are sent
between processes. So a table whose parts go to other workers is read twice: `write_or_split` reads
it to cut it, and `write_table` reads it again to write the reply. `service.web.tables` drives this
for a direct request. A background *job* (`service.jobs`) stores the solved parts in between.

The pool of worker processes queues work by how long it is expected to take. `least_seconds` is the
estimate that can be made before the request is read, and so leaves out the solving of its rows.
"""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from service.evaluation.evaluator import Evaluation
from service.evaluation.operations.line.answer import Line
from service.evaluation.solving.cost import check_limits
from service.evaluation.solving.parts import Part
from service.formats.forms import unique, unwrap
from service.formats.output import Chart
from service.formats.readers import unpacked_size
from service.formats.writers import WRITERS
from service.models.declarations import Fields
from service.models.line import LineRequest
from service.models.overriding import overridden
from service.models.problems import no_room
from service.models.table_requests import Overrides, SweepRequest
from service.models.validation import validate
from service.reports.line import LineReply
from service.reports.tables import table_report
from service.runtime.spool import Spool
from service.tables.batch import read_batch
from service.tables.charts import batch_chart, sweep_chart
from service.tables.options import FileOptions, PlotOptions, StyleOptions
from service.tables.reply import TableReply
from service.tables.sweep import read_sweep
from service.tables.table import Table

Model = TypeVar("Model", bound=Fields)

# Rough costs, which decide only where the work runs.
_READING_SECONDS_A_BYTE = 1.5e-7
_WRITING_SECONDS_A_CELL = 3e-7
_LEAST_LINE_SECONDS = 0.05
_RESULT_COLUMNS = 20
# So much of a body is searched for the start of the file in a multipart form.
_SIGNATURE_BYTES = 4096


class Upload(NamedTuple):
    """A request's body as it came. A large one is in a file, and holds no memory while it waits."""

    content: bytes | Path
    content_type: str = ""

    def read(self) -> bytes:
        return self.content if isinstance(self.content, bytes) else self.content.read_bytes()

    def seconds_to_read(self) -> float:
        if isinstance(self.content, Path):
            size = self.content.stat().st_size
        else:
            # A packed file (gzip or a workbook) counts for more than its size, and is known by its
            # first bytes. In a multipart form, the file begins after the blank line that ends its
            # headers. So both the start of the body and what follows that line are looked at.
            start = self.content[:_SIGNATURE_BYTES].partition(b"\r\n\r\n")[2]
            size = max(unpacked_size(self.content), unpacked_size(start))
        return size * _READING_SECONDS_A_BYTE


class Prepared(NamedTuple):
    """A batch or sweep that is read and checked. Nothing has been solved yet."""

    table: Table
    evaluation: Evaluation
    format: str
    style: StyleOptions
    plotted: str | None
    """The result that the caller wants on a plot's y axis, if any."""
    chart: Callable[..., Chart]

    def seconds(self) -> float:
        """About how long the reply takes to write. The time to solve the parts is not included."""
        cells = self.table.size * (len(self.table.carried) + _RESULT_COLUMNS)
        return WRITERS[self.format].seconds + cells * _WRITING_SECONDS_A_CELL

    def parts(self) -> list[Part]:
        return self.evaluation.parts()

    def reply(
        self, show: Callable[[float], object] | None = None, solved: Sequence[bytes] = ()
    ) -> TableReply:
        """Solves the rows that `solved` does not cover, and returns the reply for a writer.

        `show` is called with the share that is done, after each part that is solved here.
        """
        answers = self.evaluation.answer(show, solved)
        title = self.style.title
        # A report has the title as its heading, and its plots keep their own.
        chart = partial(self.chart, title=None if self.format == "html" else title)
        report = partial(table_report, title=title)
        return TableReply(self.table, answers, self.style.csv_style, self.plotted, chart, report)


@dataclass(frozen=True)
class BatchTask:
    """A request to answer each row of an uploaded table."""

    upload: Upload
    defaults: Overrides
    """The scenario's fields that the request gives for all rows."""
    reading: FileOptions
    style: PlotOptions
    format: str
    is_job: bool = False
    """A background job may hold more work than a direct request."""
    restyled: dict[str, Any] = field(default_factory=dict)
    """Style options given when a job's result is fetched. They replace those it was sent with."""

    def least_seconds(self) -> float:
        return self.upload.seconds_to_read() + WRITERS[self.format].seconds

    def prepare(self) -> Prepared:
        content, form, charset = unwrap(self.upload.read(), self.upload.content_type)
        reading, form = _with_form(self.reading, form)
        style, form = _with_form(self.style, form)
        style = style.model_copy(update=self.restyled)
        reading.encoding = reading.encoding or charset
        defaults = overridden(Overrides, unique(form), self.defaults.stated())
        table = read_batch(content, reading, defaults)
        chart = partial(batch_chart, table, style.x)
        check_limits((evaluation := table.evaluation()).groups, is_job=self.is_job)
        return Prepared(table, evaluation, self.format, style, style.y, chart)


def _with_form(options: Model, form: list[tuple[str, str]]) -> tuple[Model, list[tuple[str, str]]]:
    """`options` with those that a multipart form adds, and the rest of the form."""
    model = type(options)
    stated = list[tuple[str, Any]](options.stated().items())
    own = [(name, value) for name, value in form if name in model.model_fields]
    merged = validate(model, unique([*stated, *own], repeatable=model.repeatable()))
    return merged, [(name, value) for name, value in form if name not in model.model_fields]


@dataclass(frozen=True)
class SweepTask:
    """A request for curves. Each point of each curve is a row of the table."""

    request: SweepRequest
    style: StyleOptions
    format: str
    is_job: bool = False

    def least_seconds(self) -> float:
        points = len(self.request.x.values or ()) or self.request.x.points or 1
        cells = points * len(self.request.series or [None]) * _RESULT_COLUMNS
        return min(cells * _WRITING_SECONDS_A_CELL, 1) + WRITERS[self.format].seconds

    def prepare(self) -> Prepared:
        sweep = read_sweep(self.request)
        check_limits((evaluation := sweep.table.evaluation()).groups, is_job=self.is_job)
        if not evaluation.well_formed.any():  # the request is at fault, not some of its points
            for row in range(sweep.table.size):
                if row not in sweep.table.faults:
                    raise evaluation.broken_rules.error(row)
        style = self.style.model_copy(update={"title": self.style.title or self.request.title})
        chart = partial(sweep_chart, sweep)
        return Prepared(sweep.table, evaluation, self.format, style, self.request.y, chart)


class PreparedLine(NamedTuple):
    """Offers the methods of `Prepared` for a `Line`, which is a checked request to /line."""

    line: Line
    format: str
    style: StyleOptions

    def seconds(self) -> float:
        """About how long it takes both to solve the line and to write the reply."""
        return self.line.seconds() + WRITERS[self.format].seconds

    def parts(self) -> list[Part]:
        """A line has none. Which places it solves depends on its search for the masts' spacing."""
        return []

    def reply(
        self, show: Callable[[float], object] | None = None, solved: Sequence[bytes] = ()
    ) -> LineReply:
        """Solves the whole line. `solved` is ignored, since a line has no parts."""
        answer = self.line.answer(show)
        return LineReply(answer, self.style.csv_style, self.style.title or answer.request.title)


@dataclass(frozen=True)
class LineTask:
    request: LineRequest
    style: StyleOptions
    format: str

    def least_seconds(self) -> float:
        return _LEAST_LINE_SECONDS + WRITERS[self.format].seconds

    def prepare(self) -> PreparedLine:
        return PreparedLine(Line(self.request), self.format, self.style)


TableTask = BatchTask | SweepTask | LineTask


class Written(NamedTuple):
    """A finished reply, as bytes or as the file that holds them, and its warnings."""

    content: bytes | Path
    warnings: list[dict[str, str]]


class Split(NamedTuple):
    """The work that remains when `write_or_split` has not written the reply.

    The caller has the `parts` solved, and then calls `write_table` with their results.
    """

    parts: list[Part]
    """It is empty if sharing is not worthwhile. `write_table` then rereads and solves every row."""
    seconds: float
    """About how long that call of `write_table` will take."""


def write_or_split(task: TableTask, path: Path | None, seconds: float) -> Written | Split:
    """Reads the table, and then either writes its reply or says what work remains.

    How much work a table holds is known only once it is read. `seconds` is the longest work that
    belongs in the queue where this call was put. The outcomes are, in this order:

    1. A `Split` with parts, if the table is worth sharing among workers, whatever `seconds` is.
    2. A `Split` with no parts, if solving and writing would take longer than `seconds`. The caller
       then queues it again as longer work, so that it does not hold up short work.
    3. Otherwise the `Written` reply. A large one goes to `path`.
    """
    parts = (prepared := task.prepare()).parts()
    solving = sum(part.seconds for part in parts)
    rest = task.least_seconds() + prepared.seconds()
    # `rest` is the work of the later `write_table`, which reads the table again and writes it.
    # Two workers save half of `solving`, so above `2 * rest` even they save more than that takes.
    if len(parts) > 1 and solving > 2 * rest:
        return Split(parts, rest)
    if solving + prepared.seconds() > seconds:
        return Split([], solving + rest)
    return _written(prepared, path)


def write_table(
    task: TableTask,
    path: Path | None = None,
    solved: Sequence[bytes] = (),
    warnings: Sequence[dict[str, str]] = (),
) -> Written:
    """Reads the table, solves the rows that `solved` does not cover, and writes the reply.

    A large reply goes to `path`, if one is given. `warnings` are added to the table's own.
    """
    return _written(task.prepare(), path, solved, warnings)


def _written(
    prepared: Prepared | PreparedLine,
    path: Path | None,
    solved: Sequence[bytes] = (),
    warnings: Sequence[dict[str, str]] = (),
) -> Written:
    reply = prepared.reply(solved=solved)
    reply.warnings.extend(warnings)
    try:
        with closing(Spool(path)) as spool:
            WRITERS[prepared.format].write(reply, spool.write)
    except OSError as error:
        raise no_room(error) from None
    return Written(spool.content(), reply.warnings)
