"""A CSV file as spreadsheets save it, split into its header and its columns of text."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice, zip_longest
from typing import NamedTuple

from service import limits
from service.models.kinds import PLAIN_NUMBER
from service.problems import invalid, problem, shown
from service.reading.names import field_named, resembles

# On a tie the first wins, so that in a file of one column a comma is a decimal comma.
_DELIMITERS = (";", "\t", ",", "|")
_SEP_LINE = re.compile(r'"?sep=(.)"?[;,\t ]*', re.IGNORECASE)
_LINES_SEARCHED = 40
_LONGEST_HEADER = 20_000


class Sheet(NamedTuple):
    header: list[str]
    columns: list[list[str]]
    lines: list[int]  # where each row starts in the file
    overlong: list[int]  # rows with more cells than the header
    delimiter: str


def read_sheet(text: str) -> Sheet:
    text = text.rstrip("\x1a\x00")
    delimiter, header_line = _find_header(text)
    try:
        return _split(text, delimiter, header_line)
    except csv.Error:
        # Hand-aligned files have spaces after a closing quote, which the strict reader refuses.
        text = re.sub(rf'" +(?={re.escape(delimiter)}|\r|\n|$)', '"', text)
    try:
        return _split(text, delimiter, header_line)
    except csv.Error as error:
        raise invalid("body", str(error)) from None


def _lines(text: str) -> Iterator[str]:
    return iter(io.StringIO(text, newline=""))


def _find_header(text: str) -> tuple[str, int]:
    """The delimiter and the line that give the most names of fields."""
    numbered = enumerate(_lines(text[: _LINES_SEARCHED * _LONGEST_HEADER]), 1)
    filled = ((n, line[:_LONGEST_HEADER]) for n, line in numbered if line.strip(' ,;\t|"\r\n'))
    top = list(islice(filled, _LINES_SEARCHED))
    if not top:
        raise invalid("body", "Is empty. Send JSON with rows, or a CSV file with a header.")
    declared = _SEP_LINE.fullmatch(top[0][1].strip("\r\n"))
    if declared and declared[1] in '"\r\n':
        raise invalid("body", "The sep= line names no usable delimiter. Use , or ; or a tab.")

    def cells(number: int, delimiter: str) -> list[str]:
        lines = (line for n, line in top if n >= number)
        try:
            row = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return []
        return [cell.strip() for cell in row[: limits.MAX_COLUMNS]]

    def score(number: int, delimiter: str) -> tuple[float, int]:
        row = cells(number, delimiter)
        names = sum(1 if field_named(cell) else 0.5 * bool(resembles(cell)) for cell in row if cell)
        numbers = any(PLAIN_NUMBER.fullmatch(cell) for cell in row)
        return names - 0.25 * numbers, len(row)

    best, found = (0.0, limits.MAX_COLUMNS + 1), None
    for number, _ in top:
        for delimiter in (declared[1],) if declared else _DELIMITERS:
            if (candidate := score(number, delimiter)) > best:
                best, found = candidate, (delimiter, number)
        if best[0] >= 2 and best[1] > 2:
            break
    if found is None:
        raise invalid(
            "body",
            f"Has no header with names such as snr_db or Speed (km/h); it starts "
            f"{shown(top[0][1].strip())}. Send JSON with rows, or a CSV file with a header.",
        )
    for number, _ in top:
        above = cells(number, found[0]) if number < found[1] else []
        if len(list(filter(None, above))) > 1 and (name := next(filter(field_named, above), None)):
            raise invalid(name, f"Is set in line {number}, above the header. Move it to the query.")
    return found


def _split(text: str, delimiter: str, header_line: int) -> Sheet:
    source = islice(_lines(text), header_line - 1, None)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[list[str]] = []
    lines: list[int] = []
    line, cells = header_line, 0
    try:
        for row in reader:
            if "".join(row).strip():
                if len(row) > limits.MAX_COLUMNS:
                    _drop_empty_tail(row, line)
                rows.append(row)
                lines.append(line)
                cells += len(row)
                if len(rows) > limits.MAX_ROWS + 1 or cells > limits.MAX_CELLS:
                    raise too_many_rows()
            line = header_line + reader.line_num
    except csv.Error as error:
        cure = "Close the quote, or double a quote that is part of the text."
        raise csv.Error(f"The row that starts in line {line} is broken ({error}). {cure}") from None
    if len(rows) == 1 and any(map(PLAIN_NUMBER.fullmatch, rows[0])):
        raise invalid("body", "Is one long line. Use curl --data-binary: -d drops line breaks.")
    header = [cell.strip() for cell in rows.pop(0)]
    width = len(header)
    if width * len(rows) > limits.MAX_CELLS:
        raise too_many_rows()
    overlong = [
        i for i, row in enumerate(rows) if len(row) > width and "".join(row[width:]).strip()
    ]
    by_column = islice(zip_longest(*rows, fillvalue=""), width)
    columns = [list(map(str.strip, column)) for column in by_column]
    columns += [[""] * len(rows) for _ in range(width - len(columns))]
    return Sheet(header, columns, lines[1:], overlong, delimiter)


def _drop_empty_tail(row: list[str], line: int) -> None:
    if "".join(row[limits.MAX_COLUMNS :]).strip():
        cure = "Remove some; or, if line breaks were lost, use curl --data-binary."
        raise problem(
            "too_large", "body", f"Line {line} has over {limits.MAX_COLUMNS} cells. {cure}"
        )
    del row[limits.MAX_COLUMNS :]


def too_many_rows() -> Exception:
    size = f"{limits.MAX_ROWS:,} rows and {limits.MAX_CELLS:,} cells"
    return problem("too_large", "rows", f"The limit is {size}. Split the table.")
