"""Reads one sheet of a workbook, as a process of its own with a cap on memory and time.

`reader` starts it for each workbook. The parsing library, calamine, lays a sheet out as a full
grid, so a small file with one far cell can ask for gigabytes, and a failed allocation ends the
whole process. This module imports little, so that it starts quickly.

Standard input has the pickled pair of the file's bytes and the wanted sheet, which may be None.
Standard output gets a pickled tuple of the outcome, the names of the worksheets, the index of the
one that was read, and its rows as a list of `Block`. The outcome is `read`, `no_sheet`,
`protected`, `too_large` or `damaged`.
"""

import contextlib
import io
import pickle
import sys
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

import python_calamine as calamine

from service.formats.workbooks import archives
from service.models import limits

Block = tuple[range, list[int], bytes]
"""Some rows that are not blank: their columns from 0, their numbers from 1, and their cells.

The cells are a list of rows, pickled and then compressed with zlib.
"""
Errors = dict[int, list[tuple[int, str]]]
"""For each row number from 1, the column from 0 and the text of each error, such as #DIV/0!."""

_MEMORY_BYTES = 2**30
_PROCESSOR_SECONDS = 100
# Below this, a float holds every integer exactly.
_EXACT_INTEGERS = 2**53
_BLOCK_ROWS = 256
# This many rows are read beyond the limit, since a title may stand above a table of the largest
# size.
_TITLE_ROWS = 100


def _limit_resources() -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # Windows has no such limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (_PROCESSOR_SECONDS, _PROCESSOR_SECONDS))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))


def _plain(cell: Any) -> Any:
    """The cell, with a whole number as an int, so that 3 is not repeated in the reply as 3.0."""
    is_whole = type(cell) is float and cell.is_integer() and abs(cell) < _EXACT_INTEGERS
    return int(cell) if is_whole else cell


def _xls_errors(content: bytes, sheet: str) -> Errors:
    """The error cells of an .xls sheet. calamine gives them as blank, so xlrd finds them."""
    import xlrd

    errors: Errors = {}
    options = {"on_demand": True, "ignore_workbook_corruption": True, "logfile": io.StringIO()}
    # A file that calamine can read is still answered if xlrd cannot.
    with (
        contextlib.suppress(Exception),
        xlrd.open_workbook(file_contents=content, **options) as book,
    ):
        cells = book.sheet_by_name(sheet)
        for row in range(cells.nrows):
            for column, kind in enumerate(cells.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    text = xlrd.error_text_from_code.get(cells.cell_value(row, column), "#VALUE!")
                    errors.setdefault(row + 1, []).append((column, text))
    return errors


def _is_blank(row: list[Any]) -> bool:
    return row.count("") == len(row)


def _rows_from_start(sheet: calamine.CalamineSheet) -> Iterator[list[Any]]:
    """The cells from `sheet.start` on, a row at a time.

    `iter_rows` does not say whether it pads with the rows above that cell, or the columns before
    it. `to_python` does, but holds all that it gives in memory, so it is asked only for the top.
    """
    assert sheet.start is not None
    rows = iter(sheet.iter_rows())
    blanks = 0
    while (first := next(rows, None)) is not None and _is_blank(first):
        blanks += 1
    # The sheet's own rows can begin with blank ones too, such as those that hold only errors.
    if (blanks_if_padded := blanks - sheet.start[0]) >= 0:
        top = sheet.to_python(skip_empty_area=True, nrows=blanks_if_padded + 1)
        if sum(map(_is_blank, top)) == blanks_if_padded:
            blanks = blanks_if_padded
    for _ in range(blanks):
        yield [""] * sheet.width
    if first is not None:
        for row in chain([first], rows):
            yield row[-sheet.width :]


def _filled_rows(sheet: calamine.CalamineSheet, errors: Errors) -> Iterator[tuple[int, list[Any]]]:
    """Each row that is not blank, with its number from 1 and with `errors` put in their cells."""
    assert sheet.start is not None
    for number, row in enumerate(_rows_from_start(sheet), sheet.start[0] + 1):
        for column, text in errors.get(number, ()):
            row[column - sheet.start[1]] = text
        if not _is_blank(row):
            yield number, list(map(_plain, row))


def _blocks(sheets: Iterable[calamine.CalamineSheet], errors: Errors) -> Iterator[Block]:
    """The rows in blocks. `sheets` is one whole sheet, or the pieces of one in their order."""
    count = size = 0
    for sheet in sheets:
        if sheet.start is None:
            continue
        rows = _filled_rows(sheet, errors)
        while block := list(islice(rows, _BLOCK_ROWS)):
            cells = pickle.dumps([row for _, row in block])
            count = count + len(block)
            size = size + len(cells)
            # The file's size does not bound this, since one stored text can fill many cells.
            if size > limits.MAX_SHEET_BYTES:
                raise archives.TooLargeError
            columns = range(sheet.start[1], sheet.start[1] + sheet.width)
            yield columns, [number for number, _ in block], zlib.compress(cells, 1)
            if count > limits.MAX_ROWS + _TITLE_ROWS:
                return  # These rows are enough for the table to be refused as too long.


def _read(content: bytes, wanted: str | None) -> tuple[str, list[str], int, list[Block]]:
    """Reads the `wanted` sheet, and returns the tuple for standard output.

    `wanted` is a name in any case, or else a number from 1. Without it, the first visible sheet is
    read.
    """
    file = io.BytesIO(content)
    load = calamine.CalamineWorkbook.from_filelike
    archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
    if archive and archives.ODS_CELLS in archive.namelist():
        file = archives.mended_ods(archive)
    book = load(file)
    tables = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
    names = [table.name for table in tables]
    by_name = {str(number): number - 1 for number in range(1, len(names) + 1)}
    by_name |= {name.strip().casefold(): index for index, name in enumerate(names)}
    visible = (i for i, s in enumerate(tables) if s.visible == calamine.SheetVisibleEnum.Visible)
    index = by_name.get(wanted.strip().casefold(), -1) if wanted else next(visible, 0)
    if not 0 <= index < len(names):
        return "no_sheet", names, 0, []
    books: Iterable[calamine.CalamineWorkbook] = [book]
    if archive and archives.XLSX_INDEX in archive.namelist():
        book.close()
        books = map(load, archives.mended_xlsx_pieces(archive, names[index]))
    errors = {} if archive else _xls_errors(content, names[index])
    sheets = (each.get_sheet_by_name(names[index]) for each in books)
    return "read", names, index, list(_blocks(sheets, errors))


def main() -> None:
    _limit_resources()
    reply: tuple[str, list[str], int, list[Block]]
    try:
        reply = _read(*pickle.load(sys.stdin.buffer))
    except calamine.PasswordError:
        reply = ("protected", [], 0, [])
    except archives.TooLargeError:
        reply = ("too_large", [], 0, [])
    except MemoryError:
        raise
    except BaseException:  # a panic in Rust is not an Exception
        reply = ("damaged", [], 0, [])
    pickle.dump(reply, sys.stdout.buffer)


if __name__ == "__main__":
    main()
