"""Defines what the file writers take: a table of results, a chart and a report.

`service.tables` and `service.reports` build these, and the writers in this package turn them into
bytes. A writer asks an `Output` for one block of rows at a time, so that the memory for writing
does not grow with the table.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from paharq_core.questions import Floats, Mask

Write = Callable[[bytes], object]
"""Takes the next bytes of the file that is being written."""
Cells = Callable[[range], list[Any]]
"""Gives one column's cells in a span of rows. None and NaN are empty cells."""

_BLOCK_ROWS = 2048
_BLOCK_BYTES = 4 * 2**20


class Band(NamedTuple):
    """The points of a chart that are to be shaded."""

    label: str
    points: Mask
    """It has one flag for each of the chart's x values."""
    is_failure: bool
    """A failure, such as no service, is shaded red. Any other band is hatched in grey."""


class Chart(NamedTuple):
    """Labelled curves over common x values. NaN leaves a gap in a curve."""

    title: str
    x_title: str
    y_title: str
    x: Floats
    curves: list[tuple[str, Floats]]
    log_x: bool = False
    may_be_log_y: bool = False
    """Allows a logarithmic y axis, if all values are positive and span over a factor of 100."""
    x_labels: list[str] | None = None
    """Text for the ticks, where x is only the number of the row."""
    if_empty: str = ""
    """The text to show if no curve has any value."""
    point: tuple[float, float] | None = None
    """The x and y of a dot, which the legend calls "This answer"."""
    bands: Sequence[Band] = ()
    levels: Sequence[tuple[str, float]] = ()
    """Labelled values of y, such as a target, to draw across the chart. At most two are drawn."""
    marks: tuple[str, Floats] | None = None
    """A label and places to mark on the x axis, such as those of the radio masts along a track."""
    from_zero: bool = False
    """Whether the y axis starts at zero."""


class Section(NamedTuple):
    """A table in a report, with its cells already as text. One with no rows is left out."""

    heading: str
    header: list[str]
    rows: list[list[str]]
    totals: Sequence[int] = ()
    """The indices of the rows that sum up those above them."""
    note: str = ""


class Report(NamedTuple):
    """What an HTML report says. Its first printed page ends with the first chart.

    The fields are in the order of the page, except that the other charts follow the sections.
    """

    title: str
    subtitle: str
    conclusion: str
    headline: list[tuple[str, str]]
    """The main figures, each as a label and a value."""
    warnings: list[dict[str, str]]
    """Each has a `code` and a `message`."""
    charts: list[Chart]
    """There must be at least one."""
    sections: list[Section]
    """The tables of results. A link budget, if there is one, comes first."""
    assumptions: list[str]
    inputs: list[Section]


class Output(Protocol):
    """A table of results, from which any of the formats can be written."""

    size: int
    """The number of rows."""
    columns: dict[str, Cells]
    """The columns by their headers, in the order in which they are written."""
    csv_style: str
    """The dialect of CSV: `plain`, `excel` or `excel_semicolon`."""
    is_typed: bool
    """Whether the table came from a workbook, so that text which looks like a number stays text."""

    def objects(self, span: range) -> list[dict[str, Any]]:
        """The rows as JSON has them."""

    def notes(self) -> dict[str, Any]:
        """All that a JSON reply has beside its rows. `summary` and `warnings` are always there."""

    def chart(self) -> Chart: ...

    def report(self) -> Report: ...


def blocks(output: Output) -> Iterator[range]:
    """The spans of rows to write at a time. They are shorter for a wide table."""
    # A JSON row repeats every header, and each cell takes some room of its own.
    row_bytes = sum(len(name) + 24 for name in output.columns)
    rows = min(max(_BLOCK_BYTES // row_bytes, 1), _BLOCK_ROWS)
    return (range(start, min(start + rows, output.size)) for start in range(0, output.size, rows))
