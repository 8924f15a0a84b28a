"""A table as any writer takes it. Rows are asked for in blocks, so that memory stays flat."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from paharq_core.questions import Floats, Mask

Write = Callable[[bytes], object]
Cells = Callable[[range], list[Any]]
"""Gives one column's cells in a span of rows. None and NaN are empty cells."""

_BLOCK_ROWS = 2048
_BLOCK_BYTES = 4 * 2**20


class Band(NamedTuple):
    """The points of a chart that are to be shaded."""

    label: str
    points: Mask
    is_failure: bool


class Chart(NamedTuple):
    """Curves over common x values. NaN is a gap."""

    title: str
    x_title: str
    y_title: str
    x: Floats
    curves: list[tuple[str, Floats]]
    log_x: bool = False
    may_be_log_y: bool = False
    x_labels: list[str] | None = None
    """Text for the ticks, where x is only the number of the row."""
    if_empty: str = ""
    point: tuple[float, float] | None = None
    """A place to mark as the present one."""
    bands: Sequence[Band] = ()
    levels: Sequence[tuple[str, float]] = ()
    """Values of y to draw across the chart, such as a target."""
    marks: tuple[str, Floats] | None = None
    """Places on the x axis, such as those of the masts."""
    from_zero: bool = False


class Section(NamedTuple):
    heading: str
    header: list[str]
    rows: list[list[str]]
    totals: Sequence[int] = ()
    """The rows that sum up those above them."""
    note: str = ""


class Report(NamedTuple):
    """In the order in which it is read. The first page ends with the first chart."""

    title: str
    subtitle: str
    conclusion: str
    headline: list[tuple[str, str]]
    warnings: list[dict[str, str]]
    charts: list[Chart]
    sections: list[Section]
    """The budget first."""
    assumptions: list[str]
    inputs: list[Section]


class Output(Protocol):
    size: int
    columns: dict[str, Cells]
    csv_style: str
    is_typed: bool
    """The carried cells come from a workbook, so text that looks like a number is text."""

    def objects(self, span: range) -> list[dict[str, Any]]:
        """The rows as JSON has them."""

    def notes(self) -> dict[str, Any]:
        """The warnings, what was read as what, and the summary."""

    def chart(self) -> Chart: ...

    def report(self) -> Report: ...


def blocks(output: Output) -> Iterator[range]:
    # A JSON row repeats every header, and each cell takes some room of its own.
    row_bytes = sum(len(name) + 24 for name in output.columns)
    rows = min(max(_BLOCK_BYTES // row_bytes, 1), _BLOCK_ROWS)
    return (range(start, min(start + rows, output.size)) for start in range(0, output.size, rows))
