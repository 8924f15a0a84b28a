"""Defines the `Sheet`, an uploaded table as a header and columns of cells not yet understood.

The readers of text, JSON and workbooks each give one, and share the checks and errors here.
`service.tables` then decides which column is which *field*, that is, which input of the
calculation, such as `snr_db`. The readers know no fields, so they ask a `HeaderJudge` which line is
the header.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Literal, NamedTuple, Protocol

from service.formats.packed import Packed
from service.models import limits
from service.models.problems import FieldError, ProblemError, invalid, problem, shown

ABSENT = float("nan")
"""The cell for a key that a JSON row does not have. It is told from other NaNs by identity."""
LINES_SEARCHED = 40
"""The header is looked for among this many lines at the top, not counting blank ones."""
_HEADERS_LISTED = 60
_CELLS_AT_ONCE = 100_000


class HeaderJudge(Protocol):
    """How a reader, which knows no fields, tells the header from a title or from data."""

    def score(self, cells: Sequence[str]) -> tuple[float, ...]:
        """A tuple that is higher for a likelier header, and empty if no cell is a known name."""

    def is_field(self, cell: str) -> bool: ...

    def has_positions(self) -> bool:
        """Whether the option `column=` names any column, so that no known header is needed."""


class ReadingOptions(NamedTuple):
    judge: HeaderJudge
    has_header: bool = True
    encoding: str | None = None
    """The encoding of a text file, if the caller has declared one."""
    sheet: str | None = None
    """The name of a workbook's sheet, or its number from 1. None takes the first visible one."""


@dataclass
class Sheet:
    syntax: Literal["text", "json", "workbook"]
    size: int
    """The number of rows, without the header."""
    header: list[str]
    columns: list[Sequence[Any]]
    lines: list[int] | None = None
    """The line of the file, from 1, in which each row starts. Of JSON, only JSON Lines has them."""
    delimiter: str = ","
    faults: dict[int, list[FieldError]] = field(default_factory=dict)
    """The errors of malformed rows, by the row's index from 0. Each is a name and a message."""
    warnings: list[dict[str, str]] = field(default_factory=list)
    beside_rows: dict[str, Any] = field(default_factory=dict)
    """The members of a JSON body other than its rows, such as `defaults`."""
    is_plain: bool = True
    """Whether it came as simple JSON rows, or as text with a header that is not split by spaces.

    A file that was packed with gzip is never plain. `service.tables` takes a plain file as one sign
    that the table was written for this service, and not exported by a logger.
    """

    @classmethod
    def of_rows(
        cls,
        syntax: Literal["text", "workbook"],
        header: list[str],
        rows: Iterator[list[Any]],
        lines: list[int],
    ) -> "Sheet":
        """Makes a sheet from the rows below the header that are not blank, and their `lines`.

        A short row is padded. A long one is cut, and gets a fault if that loses anything.
        """
        header = [name.strip() for name in header]
        width = len(header)
        check_size(len(lines), width)
        cure = "Put quotes around a cell that holds the delimiter, such as a decimal comma."
        too_long = ("row", f"Has more cells than the header. {cure}")
        step = _CELLS_AT_ONCE // width
        faults = {}
        columns = [Packed(block=step) for _ in header]
        for start in range(0, len(lines), step):
            block = []
            for number, row in enumerate(islice(rows, step), start):
                if len(row) > width and "".join(row[width:]).strip():
                    faults[number] = [too_long]
                block.append(row if len(row) == width else (row + [""] * width)[:width])
            for column, cells in zip(columns, zip(*block, strict=True), strict=True):
                column.extend(map(str.strip, cells) if syntax == "text" else cells)
        return cls(syntax, len(lines), header, [*columns], lines, faults=faults)


def check_size(rows: int, columns: int) -> None:
    if columns > limits.MAX_COLUMNS:
        raise problem("too_large", "rows", f"Use at most {limits.MAX_COLUMNS:,} columns or keys.")
    if rows > limits.MAX_ROWS or rows * columns > limits.MAX_CELLS:
        raise too_many_rows()


def too_many_rows() -> ProblemError:
    size = f"{limits.MAX_ROWS:,} rows and {limits.MAX_CELLS:,} cells"
    return problem("too_large", "rows", f"The limit is {size}. Split the table.")


def listed(headers: Sequence[str]) -> str:
    """Headers or sheet names for a message."""
    headers = [header for header in headers if header]
    names = [shown(header) for header in headers[:_HEADERS_LISTED]]
    more = len(headers) - len(names)
    return ", ".join(names) + (f" and {more} more" if more else "")


def no_header(first_line: Sequence[str], more: str = "") -> ProblemError:
    """The error for a file in which no header was found. `more` is added to its message."""
    return invalid(
        "body",
        f"Has no header with names such as snr_db or Speed (km/h); it starts {listed(first_line)}. "
        "Say what a column is, by its header or its number, as in column=snr_db:1. If the first "
        f"line is data, add header=none too.{more}",
    )


def refuse_settings_above(lines: Iterable[tuple[int, list[str]]], judge: HeaderJudge) -> None:
    """Refuses a line above the header that seems to set a field, such as `snr_db,20`.

    Such a line would be skipped as a title, and its value silently lost. `lines` has the number and
    the cells of each line.
    """
    for number, cells in lines:
        if len(list(filter(None, cells))) > 1 and (name := next(filter(judge.is_field, cells), "")):
            raise invalid(name, f"Is set in line {number}, above the header. Move it to the query.")
