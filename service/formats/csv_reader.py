"""Reads delimited text, as spreadsheets and loggers save it, into a `Sheet` of text cells.

`readers` calls `read_csv` for text that is not JSON. The delimiter is not known beforehand, and a
title may stand above the header. So each delimiter is tried on the top lines, and a `HeaderJudge`
scores how well the cells name *fields*, the inputs of the calculation, such as `snr_db`.
`csv_numbers` turns cells into numbers later.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from service.formats.packed import Packed
from service.formats.sheet import (
    LINES_SEARCHED,
    HeaderJudge,
    ReadingOptions,
    Sheet,
    no_header,
    refuse_settings_above,
    too_many_rows,
)
from service.models import limits
from service.models.problems import invalid, problem
from service.models.value_types import PLAIN_NUMBER

# On a tie the first wins, so that in a file of one column a comma is a decimal comma.
_DELIMITERS = (";", "\t", ",", "|")
# Excel's convention is that a first line such as `sep=;` declares the delimiter.
_SEP_LINE = re.compile(r'"?sep=(.)"?[;,\t ]*', re.IGNORECASE)
_LONGEST_HEADER = 100_000

csv.field_size_limit(max(csv.field_size_limit(), limits.MAX_BATCH_BYTES))


def read_csv(text: str, options: ReadingOptions) -> Sheet:
    # A file may end in Ctrl-Z, the end mark of DOS, or be padded with NUL.
    text = text.rstrip("\x1a\x00")
    top = _TopLines(text)
    delimiter, start = top.find_header(options.judge) if options.has_header else top.find_data()
    try:
        rows, lines = _split(text, delimiter, start)
    except csv.Error:
        # Hand-aligned files have spaces after a closing quote, which the strict reader refuses.
        text = re.sub(rf'" +(?={re.escape(delimiter)}|\r|\n|$)', '"', text)
        try:
            rows, lines = _split(text, delimiter, start)
        except csv.Error as error:
            raise invalid("body", str(error)) from None
    if not rows:
        raise invalid("body", "Has no rows. Send a header, and a line for each scenario.")
    if options.has_header and len(rows) == 1 and any(map(PLAIN_NUMBER.fullmatch, rows[0])):
        raise invalid("body", "Is one long line. Use curl --data-binary: -d drops line breaks.")
    rest = iter(rows)
    header = next(rest) if options.has_header else [""] * max(map(len, rows))
    sheet = Sheet.of_rows("text", header, rest, lines[options.has_header :])
    sheet.delimiter = delimiter if len(sheet.header) > 1 else ","
    sheet.is_plain = options.has_header and delimiter != " "
    return sheet


def _lines(text: str) -> Iterator[str]:
    """The lines with their endings. StringIO is avoided, since it takes four bytes a character."""
    return io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")


class _TopLines:
    """The first lines that are not blank, from which the delimiter and the header are told."""

    def __init__(self, text: str) -> None:
        numbered = enumerate(_lines(text[: LINES_SEARCHED * _LONGEST_HEADER]), 1)
        filled = ((n, line[:_LONGEST_HEADER]) for n, line in numbered if line.strip(' ,;\t|"\r\n'))
        self._lines = dict(islice(filled, LINES_SEARCHED))
        if not self._lines:
            raise invalid("body", "Is empty. Send JSON with rows, or a CSV file with a header.")
        first = min(self._lines)
        declared = _SEP_LINE.fullmatch(self._lines[first].strip("\r\n"))
        if declared and declared[1] in '"\r\n':
            raise invalid("body", "The sep= line names no usable delimiter. Use , or ; or a tab.")
        self._delimiters = (declared[1],) if declared else _DELIMITERS
        if declared and len(self._lines) > 1:
            del self._lines[first]

    def _cells(self, number: int, delimiter: str) -> list[str]:
        """The cells of the row that starts in line `number`, or none if it cannot be parsed."""
        lines = (line for n, line in self._lines.items() if n >= number)
        try:
            row = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return []
        cells = [cell.strip() for cell in row[: limits.MAX_COLUMNS]]
        return cells[:-1] if delimiter == " " and cells[-1:] == [""] else cells

    def find_header(self, judge: HeaderJudge) -> tuple[str, int]:
        """The delimiter and the line's number, from 1, that give the likeliest header."""
        best: tuple[float, ...] = ()
        delimiter = ""
        line = 0
        numbers = list(self._lines)
        for number, following in zip(numbers, [*numbers[1:], None], strict=True):
            spaced = (" ",) if following and self._is_spaced(number, following) else ()
            for candidate in (*self._delimiters, *spaced):
                if (score := judge.score(self._cells(number, candidate))) > best:
                    best = score
                    delimiter = candidate
                    line = number
            # The score starts with about how many fields are named, and then the number of cells.
            # Two fields among more than two cells are enough to look no further.
            if best and best[0] >= 2 and best[1] > 2:
                break
        if not best:
            delimiter, line = self.find_data()
            if not judge.has_positions():
                raise no_header(self._cells(line, delimiter))
        refuse_settings_above(((n, self._cells(n, delimiter)) for n in numbers if n < line), judge)
        return delimiter, line

    def _is_spaced(self, number: int, following: int) -> bool:
        """Whether spaces alone split this line, and the next into as many cells with a number."""
        if any(delimiter in self._lines[number] for delimiter in self._delimiters):
            return False
        header = self._cells(number, " ")
        data = self._cells(following, " ")
        has_number = any(PLAIN_NUMBER.fullmatch(cell.replace(",", ".")) for cell in data)
        return has_number and len(header) == len(data) > 1

    def find_data(self) -> tuple[str, int]:
        """The delimiter and the number of the first line, found with no names to go by.

        The delimiter is the first that splits most lines into equally many cells, or failing that
        the one that comes nearest. The line is the first that it splits. Lines that start with #
        are passed over.
        """
        numbers = [n for n, line in self._lines.items() if not line.startswith("#")]
        numbers = numbers or list(self._lines)
        most = 0
        found = (self._delimiters[0], numbers[0])
        for delimiter in (*self._delimiters, " "):
            widths = {number: len(self._cells(number, delimiter)) for number in numbers}
            split = [number for number in numbers if widths[number] > 1]
            for _, alike in Counter(widths[number] for number in split).most_common(1):
                if alike > most and 2 * len(split) >= len(numbers):
                    most = alike
                    found = (delimiter, split[0])
            if 2 * most > len(numbers):
                break
        return found


def _split(text: str, delimiter: str, start: int) -> tuple[Packed, list[int]]:
    """The rows from line `start` on that are not blank, and the line in which each starts."""
    source = islice(_lines(text), start - 1, None)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows = Packed(block=256)
    lines: list[int] = []
    line = start
    cells = 0
    try:
        for row in reader:
            if "".join(row).strip():
                if len(row) > limits.MAX_COLUMNS:
                    _drop_empty_tail(row, line)
                cells += len(row) if lines else 0
                rows.extend([row])
                lines.append(line)
                if len(lines) > limits.MAX_ROWS + 1 or cells > limits.MAX_CELLS:
                    raise too_many_rows()
            line = start + reader.line_num
    except csv.Error as error:
        cure = "Close the quote, or double a quote that is part of the text."
        raise csv.Error(f"The row that starts in line {line} is broken ({error}). {cure}") from None
    return rows, lines


def _drop_empty_tail(row: list[str], line: int) -> None:
    """Cuts a row down to the limit of columns, or refuses the file if that would lose a value."""
    if "".join(row[limits.MAX_COLUMNS :]).strip():
        cure = "Remove some; or, if line breaks were lost, use curl --data-binary."
        raise problem(
            "too_large", "body", f"Line {line} has over {limits.MAX_COLUMNS:,} cells. {cure}"
        )
    del row[limits.MAX_COLUMNS :]
