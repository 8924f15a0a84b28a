"""A table as any reader gives it: a header, and columns of cells that are not yet understood."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Literal, NamedTuple, Protocol

from service.formats.packed import Packed
from service.models import limits
from service.models.problems import FieldError, ProblemError, invalid, problem, shown

ABSENT = float("nan")
"""In place of a key that a JSON row does not have. It is told from other NaNs by identity."""
LINES_SEARCHED = 40
_HEADERS_LISTED = 60
_CELLS_AT_ONCE = 100_000


class HeaderJudge(Protocol):
    """How a reader, which knows no fields, tells the header from a title or from data."""

    def score(self, cells: Sequence[str]) -> tuple[float, ...]:
        """Higher for a likelier header; empty for a line that names nothing of ours."""

    def is_field(self, cell: str) -> bool: ...

    def has_positions(self) -> bool:
        """Whether the caller has said what the columns are by their numbers."""


class ReadingOptions(NamedTuple):
    judge: HeaderJudge
    has_header: bool = True
    encoding: str | None = None
    sheet: str | None = None


@dataclass
class Sheet:
    syntax: Literal["text", "json", "workbook"]
    size: int
    header: list[str]
    columns: list[Sequence[Any]]
    lines: list[int] | None = None
    """Where each row starts in the file."""
    delimiter: str = ","
    faults: dict[int, list[FieldError]] = field(default_factory=dict)
    warnings: list[dict[str, str]] = field(default_factory=list)
    beside_rows: dict[str, Any] = field(default_factory=dict)
    """The other members of a JSON body, such as `defaults`."""
    is_plain: bool = True
    """It is a delimited file with a header, or JSON rows, and was not packed."""

    @classmethod
    def of_rows(
        cls,
        syntax: Literal["text", "workbook"],
        header: list[str],
        rows: Iterator[list[Any]],
        lines: list[int],
    ) -> "Sheet":
        """From the rows below the header that are not blank, and their numbers."""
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
    return invalid(
        "body",
        f"Has no header with names such as snr_db or Speed (km/h); it starts {listed(first_line)}. "
        "Say what a column is, by its header or its number, as in column=snr_db:1. If the first "
        f"line is data, add header=none too.{more}",
    )


def refuse_settings_above(lines: Iterable[tuple[int, list[str]]], judge: HeaderJudge) -> None:
    """A field that is set above the header would be passed over in silence."""
    for number, cells in lines:
        if len(list(filter(None, cells))) > 1 and (name := next(filter(judge.is_field, cells), "")):
            raise invalid(name, f"Is set in line {number}, above the header. Move it to the query.")
