"""Writes a table as an Excel workbook, with its summary and warnings on a second sheet.

`writers` lists `write_xlsx` as the format `xlsx`. The library XlsxWriter makes the workbook, the
header and the second sheet. It takes about 6 µs for each cell, several times the cost of the whole
CSV reply, so the XML of the rows is made here and spliced into its first sheet.

In that XML, `c` is a cell, `v` its value, `t` its type and `s` the number of its style.
"""

import io
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterable
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import IO, Any
from xml.sax.saxutils import escape

import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from service.formats.csv_writer import as_text, float_texts
from service.formats.output import Output, Write, blocks
from service.formats.workbooks.reader import NOTES_SHEET
from service.models.problems import invalid, shown

# This member of the zip file holds the first sheet, "Rates", which has the table.
_RATES_PART = "xl/worksheets/sheet1.xml"
_LONGEST_TEXT = 32_767  # Excel's limit for a cell
# Excel keeps 15 digits of a number, so longer text is not turned into one.
_EXACT_DIGITS = 15
# This matches a character that XML cannot hold, which a workbook writes as _xHHHH_, and the start
# of text that would be taken for such an escape.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")
# This matches text that loses nothing as a number, such as 4.2, but not 007 or 1.50.
_JUST_A_NUMBER = re.compile(r"(0|-?[1-9]\d*|-?(0|[1-9]\d*)\.(\d*[1-9]|0))?", re.ASCII)
_MIB = 2**20
_ERRORS = ("#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!")
_TIME_FORMATS = {
    datetime: "yyyy-mm-dd hh:mm:ss",
    date: "yyyy-mm-dd",
    time: "hh:mm:ss",
    timedelta: "[h]:mm:ss",
}
# A spreadsheet stores a date as the days since this one. Its calendar has a 29 February 1900, which
# never was, so dates before that count one day fewer.
_DAY_ZERO = datetime(1899, 12, 30)
_DAY = timedelta(days=1)
_FALSE_LEAP_DAY = 60
_WIDTH_OF_A_DATE = 19


def write_xlsx(output: Output, write: Write) -> None:
    with (
        zipfile.ZipFile(_workbook_without_rows(output)) as empty,
        tempfile.SpooledTemporaryFile(16 * _MIB) as file,
    ):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as full:
            for name in empty.namelist():
                with full.open(name, "w") as part:
                    if name == _RATES_PART:
                        _write_sheet(output, empty.read(name).decode(), part)
                    else:
                        part.write(empty.read(name))
        file.seek(0)
        for chunk in iter(partial(file.read, _MIB), b""):
            write(chunk)


def _workbook_without_rows(output: Output) -> io.BytesIO:
    """The whole workbook except for the table's rows, as XlsxWriter makes it."""
    file = io.BytesIO()
    as_typed = {"strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(file, {"in_memory": True, **as_typed}) as book:
        rates = book.add_worksheet("Rates")
        bold = book.add_format({"bold": True})
        top = next(blocks(output), range(0)) if output.is_typed else range(0)
        for number, name in enumerate(output.columns):
            _check_length(name, name)
            rates.write_string(0, number, name, bold)
            is_dated = top and datetime in set(map(type, output.columns[name](top)))
            width = max(len(name) + 3, _WIDTH_OF_A_DATE if is_dated else 12)
            rates.set_column(number, number, min(width, 40))
        # These blank cells show `_write_sheet` which style number each format of a date or time has
        # got. It then drops their row.
        for number, pattern in enumerate(_TIME_FORMATS.values()):
            rates.write_blank(1, number, None, book.add_format({"num_format": pattern}))
        rates.freeze_panes(1, 0)
        notes = book.add_worksheet(NOTES_SHEET)
        notes.set_column(0, 3, 24)
        for number, (is_heading, cells) in enumerate(_note_rows(output.notes())):
            for column, cell in enumerate(cells):
                put = notes.write_string if isinstance(cell, str) else notes.write
                put(number, column, cell, bold if is_heading else None)
    return file


def _note_rows(notes: dict[str, Any]) -> list[tuple[bool, list[Any]]]:
    """The rows of the second sheet, each as whether it is a heading, and its cells.

    In the notes, `remarks` are the rows' errors and warnings, each listed once. `stretches` are
    runs of rows with no service or no data, and `gaps` are the parts of a track that miss a target
    rate.
    """
    summary = dict(notes["summary"])
    rows = list[tuple[bool, list[Any]]]()
    gaps = summary.pop("gaps", None) or ()
    figures = [[n, *(v.values() if isinstance(v, dict) else [v])] for n, v in summary.items()]
    remarks = notes.get("remarks", ())

    def listed(items: Iterable[dict[str, Any]]) -> list[list[Any]]:
        return [list(item.values()) for item in items]

    for heading, lines in (
        (["Summary", *(["Least", "Median", "Mean"] if "rows" in summary else [])], figures),
        (["Column", "Read as", "Unit"], listed(notes.get("columns", ()))),
        (["Warning", "Message"], listed(notes["warnings"])),
        (
            ["Error or warning", "Rows", "First row", "Message"],
            [[r["code"], r["rows"], r["first_row"], r["message"]] for r in remarks],
        ),
        (["Stretch", "First row", "Last row"], listed(notes.get("stretches", ()))),
        (["Gap from (m)", "To (m)", "Direction"], listed(gaps)),
    ):
        rows += [(True, heading), *((False, line) for line in lines), (False, [])] if lines else []
    return rows


def _write_sheet(output: Output, empty: str, part: IO[bytes]) -> None:
    """Writes the first sheet's XML to `part`. `empty` is that XML without the table's rows."""
    last_cell = xl_rowcol_to_cell(output.size, len(output.columns) - 1)
    empty = re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="A1:{last_cell}"', empty, count=1)
    head, end, tail = empty.partition("</sheetData>")
    head, _, samples = head.partition('<row r="2"')
    styles = dict(zip(_TIME_FORMATS, re.findall(r' s="(\d+)"', samples), strict=True))
    write_cell = partial(_typed_cell, styles) if output.is_typed else _cell
    part.write(head.encode())
    for span in blocks(output):
        starts = [f'<row r="{row + 2}">' for row in span]
        columns = [_cells(name, cells(span), write_cell) for name, cells in output.columns.items()]
        rows = map("".join, zip(starts, *columns, strict=True))
        part.write(("</row>".join(rows) + "</row>").encode())
    part.write((end + tail).encode())


def _cells(name: str, values: list[Any], write_cell: Callable[[str, Any], str]) -> list[str]:
    """The XML of each of `values`. `name` is their column's header, for an error to mention."""
    if (texts := float_texts(values)) is not None:
        return [f"<c><v>{text}</v></c>" if text else "<c/>" for text in texts]
    if set(map(type, values)) <= {str, type(None)}:
        cells = {value: write_cell(name, value) for value in set(values)}
        return [cells[value] for value in values]
    return [write_cell(name, value) for value in values]


def _typed_cell(styles: dict[type, str], name: str, value: Any) -> str:
    """The XML of a cell that keeps the type which it had in the uploaded workbook."""
    if type(value) in styles:
        return f'<c s="{styles[type(value)]}"><v>{_in_days(value)!r}</v></c>'
    if type(value) is str and value:
        return f'<c t="e"><v>{value}</v></c>' if value in _ERRORS else _text_cell(name, value)
    return f"<c><v>{value}</v></c>" if type(value) is int else _cell(name, value)


def _in_days(value: date | time | timedelta) -> float:
    """A date, a time of day or a duration as the number of days that a spreadsheet stores."""
    if isinstance(value, timedelta):
        return value / _DAY
    if isinstance(value, time):
        return (datetime.combine(_DAY_ZERO, value) - _DAY_ZERO) / _DAY
    moment = value if isinstance(value, datetime) else datetime.combine(value, time())
    days = (moment - _DAY_ZERO) / _DAY
    return days - 1 if 1 < days < _FALSE_LEAP_DAY + 1 else days


def _cell(name: str, value: Any) -> str:
    """The XML of a cell, in which text that is just a number becomes a number."""
    text = as_text(value)
    if not text:
        return "<c/>"
    if type(value) is bool:
        return f'<c t="b"><v>{value:d}</v></c>'
    if type(value) is float or (len(text) <= _EXACT_DIGITS and _JUST_A_NUMBER.fullmatch(text)):
        return f"<c><v>{text}</v></c>"
    return _text_cell(name, text)


def _text_cell(name: str, text: str) -> str:
    _check_length(name, text)
    text = _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(text))
    return f'<c t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'


def _check_length(name: str, text: str) -> None:
    if len(text) > _LONGEST_TEXT:
        raise invalid(
            "format",
            f"The column {shown(name)} has a cell of over {_LONGEST_TEXT:,} characters, which a "
            "workbook cannot hold. Ask for csv or json.",
        )
