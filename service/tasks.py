"""The whole work for a table, from request to written reply, so that any process can do it."""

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
_SIGNATURE_BYTES = 4096


class Upload(NamedTuple):
    """A body as it came. A large one is in a file, so that it holds no memory while it waits."""

    content: bytes | Path
    content_type: str = ""

    def read(self) -> bytes:
        return self.content if isinstance(self.content, bytes) else self.content.read_bytes()

    def seconds_to_read(self) -> float:
        if isinstance(self.content, Path):
            size = self.content.stat().st_size
        else:
            # A form's own header is short, and a packed file follows it.
            start = self.content[:_SIGNATURE_BYTES].partition(b"\r\n\r\n")[2]
            size = max(unpacked_size(self.content), unpacked_size(start))
        return size * _READING_SECONDS_A_BYTE


class Prepared(NamedTuple):
    """A table that is read and checked. Nothing has been computed yet."""

    table: Table
    evaluation: Evaluation
    format: str
    style: StyleOptions
    plotted: str | None
    chart: Callable[..., Chart]

    def seconds(self) -> float:
        """Beside those of its parts."""
        cells = self.table.size * (len(self.table.carried) + _RESULT_COLUMNS)
        return WRITERS[self.format].seconds + cells * _WRITING_SECONDS_A_CELL

    def parts(self) -> list[Part]:
        return self.evaluation.parts()

    def reply(
        self, show: Callable[[float], object] | None = None, solved: Sequence[bytes] = ()
    ) -> TableReply:
        answers = self.evaluation.answer(show, solved)
        title = self.style.title
        # A report has the title as its heading, and its plots keep their own.
        chart = partial(self.chart, title=None if self.format == "html" else title)
        report = partial(table_report, title=title)
        return TableReply(self.table, answers, self.style.csv_style, self.plotted, chart, report)


@dataclass(frozen=True)
class BatchTask:
    upload: Upload
    defaults: Overrides
    reading: FileOptions
    style: PlotOptions
    format: str
    is_job: bool = False
    restyled: dict[str, Any] = field(default_factory=dict)
    """Options that replace those of the query and of the form, for a stored table."""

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
    line: Line
    format: str
    style: StyleOptions

    def seconds(self) -> float:
        return self.line.seconds() + WRITERS[self.format].seconds

    def parts(self) -> list[Part]:
        """Its places depend on its search, so it is worked out in one go."""
        return []

    def reply(
        self, show: Callable[[float], object] | None = None, solved: Sequence[bytes] = ()
    ) -> LineReply:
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
    content: bytes | Path
    warnings: list[dict[str, str]]


class Split(NamedTuple):
    """Parts for other workers, if they are worth reading the table twice; and the time left."""

    parts: list[Part]
    seconds: float


def write_or_split(task: TableTask, path: Path | None, seconds: float) -> Written | Split:
    """The reply, if one worker can have it within `seconds`."""
    parts = (prepared := task.prepare()).parts()
    solving = sum(part.seconds for part in parts)
    rest = task.least_seconds() + prepared.seconds()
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
    """A large reply goes to `path`. `warnings` are added to the table's own."""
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
