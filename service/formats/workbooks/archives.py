"""Rewrites the XML of a zipped workbook so that calamine reads it rightly, and in little memory.

calamine is the library with which `process` parses workbooks. It gives an error such as #DIV/0!,
and a formula that was never calculated, as a blank cell. To *mend* a workbook is to turn both into
text, as they would be in CSV. The text of such a formula starts with =.

calamine also holds a whole sheet twice over, at 100 bytes a cell, so a long sheet of an .xlsx is
handed to it as several short workbooks.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import IO
from xml.etree import ElementTree

from service.models import limits

XLSX_INDEX = "xl/workbook.xml"
ODS_CELLS = "content.xml"
_XLSX_RELATIONS = "xl/_rels/workbook.xml.rels"
# These files of an .xlsx, such as its index, styles and shared strings, go into each short
# workbook.
_XLSX_SHARED = re.compile(r"_rels/\.rels|xl/(_rels/)?(?!calcChain)[^/]+", re.I)
_PIECE_BYTES = 2**23

# In the XML of an .xlsx, `c` is a cell, `t` its type, `f` its formula and `v` its stored value. Any
# tag may have a namespace prefix.
_ROWS_START = re.compile(rb"<((?:\w+:)?)sheetData\s*>")
_ERROR_TYPE = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=)["']e["']""")
# This matches a cell with a formula whose stored value is missing, empty or 0.
_FORMULA_CELL = re.compile(
    rb"<(?P<prefix>(?:\w+:)?)c(?P<attributes>\s[^<>]*)?>\s*"
    rb"<(?P=prefix)f\b[^<>]*?(?:/>|>(?P<formula>[^<]*)</(?P=prefix)f>)\s*"
    rb"(?:<(?P=prefix)v\s*/>|<(?P=prefix)v>(?P<value>0?)</(?P=prefix)v>)?\s*</(?P=prefix)c>"
)
_CELL_TYPE = re.compile(rb"""\st=["'](\w+)["']""")
# This matches the opening tag of an .ods cell that has an error, or a formula with no paragraph of
# text after it. A formula whose result is empty text has no value either, but has a paragraph.
_ODS_CELL = re.compile(
    rb'<table:table-cell\s[^<>]*(?:value-type="error"[^<>]*>|table:formula=[^<>]*>(?!\s*<text:p))'
)
_ODS_VALUE = re.compile(rb'\soffice:(?:value-type|value|string-value)="[^"]*"')
_ODS_FORMULA = re.compile(rb"""table:formula=(["'])(?:\w+:)?=?(.*?)\1""", re.S)


class TooLargeError(Exception):
    """A row or a sheet of the workbook is over its limit in bytes."""


def _pieces(part: IO[bytes], row_end: bytes, rest: bytes = b"") -> Iterator[bytes]:
    """XML in pieces that end where a row does. The last piece is what follows the last row.

    `row_end` is a row's closing tag, and `rest` is any XML that was already read from `part`.
    """
    for chunk in iter(partial(part.read, _PIECE_BYTES), b""):
        rows, end, rest = (rest + chunk).rpartition(row_end)
        if len(rest) > limits.MAX_BATCH_BYTES:
            raise TooLargeError
        if end:
            yield rows + end
    yield rest


def _repacked(archive: zipfile.ZipFile, names: list[str]) -> io.BytesIO:
    """A new zip file with only the named members. The cells of an .ods are mended on the way."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in names:
            with archive.open(name) as old, copy.open(name, "w") as new:
                if name == ODS_CELLS:
                    new.writelines(map(_ods_with_errors, _pieces(old, b"</table:table-row>")))
                else:
                    new.writelines(iter(partial(old.read, _PIECE_BYTES), b""))
    file.seek(0)
    return file


def mended_ods(archive: zipfile.ZipFile) -> io.BytesIO:
    """A copy of an .ods with its cells mended, and only the members that are needed to read it."""
    needed = ("mimetype", "META-INF/manifest.xml", ODS_CELLS)
    return _repacked(archive, [name for name in archive.namelist() if name in needed])


def _ods_with_errors(xml: bytes) -> bytes:
    """The XML of an .ods, with its errors and uncalculated formulas turned into text cells."""

    def as_text(cell: re.Match[bytes]) -> bytes:
        tag = cell[0]
        text = b""
        if b'value-type="error"' not in tag:
            if b"office:value-type=" in tag or not (formula := _ODS_FORMULA.search(tag)):
                return tag
            text = b" office:string-value=%s=%s%s" % (formula[1], formula[2], formula[1])
        # An error gets no string-value, so it is read as the text that the cell shows.
        start, _, attributes = _ODS_VALUE.sub(b"", tag).partition(b"table-cell")
        return start + b'table-cell office:value-type="string"' + text + attributes

    has_any = b"table:formula=" in xml or b'"error"' in xml
    return _ODS_CELL.sub(as_text, xml) if has_any else xml


def mended_xlsx_pieces(archive: zipfile.ZipFile, sheet: str) -> Iterator[io.BytesIO]:
    """Cuts the named sheet into short, mended workbooks, in which the rows keep their numbers."""
    index = archive.read(XLSX_INDEX)
    name = _part_of(archive, sheet)
    # XlsxWriter, and so pandas, stores 0 for each formula and asks for them to be calculated.
    zero_is_no_value = re.search(rb'fullCalcOnLoad="(1|true)"', index) is not None
    shared = _repacked(archive, list(filter(_XLSX_SHARED.fullmatch, archive.namelist())))
    with archive.open(name) as part:
        top = part.read(_PIECE_BYTES)
        if (start := _ROWS_START.search(top)) is None:  # an empty sheet
            return
        prefix = start[1]
        rows_before = 0
        for rows in _pieces(part, b"</%srow>" % prefix, top[start.end() :]):
            rows = rows.partition(b"</%ssheetData>" % prefix)[0]
            if b"<" not in rows:
                continue
            # Rows need not state their numbers. An empty row with the number of the last one so far
            # makes those of this piece count on from there.
            last = b'<%srow r="%d"/>' % (prefix, rows_before) if rows_before else b""
            end = b"</%ssheetData></%sworksheet>" % (prefix, prefix)
            file = io.BytesIO(shared.getvalue())
            with zipfile.ZipFile(file, "a") as book:
                mended = _xlsx_with_errors(rows, prefix, zero_is_no_value)
                book.writestr(name, b"".join((top[: start.end()], last, mended, end)))
            file.seek(0)
            yield file
            rows_before += rows.count(b"<%srow" % prefix)


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str:
    """The name of the member of the zip file that holds the named sheet's XML."""
    sheets = ElementTree.fromstring(archive.read(XLSX_INDEX)).iterfind(".//{*}sheet")
    entry = next(each for each in sheets if each.get("name") == sheet)
    relation = next(value for key, value in entry.items() if key.endswith("}id"))
    relations = ElementTree.fromstring(archive.read(_XLSX_RELATIONS))
    target = next(each.attrib["Target"] for each in relations if each.get("Id") == relation)
    target = target if target.startswith(("/", "xl/")) else f"xl/{target}"
    wanted = posixpath.normpath(target).lstrip("/").lower()
    return next(name for name in archive.namelist() if name.lower() == wanted)


def _xlsx_with_errors(xml: bytes, prefix: bytes, zero_is_no_value: bool) -> bytes:
    """Rows of an .xlsx, with their errors and uncalculated formulas turned into text cells.

    `prefix` is the tags' namespace prefix. With `zero_is_no_value`, a formula whose stored value is
    0 counts as uncalculated.
    """

    def as_text(cell: re.Match[bytes]) -> bytes:
        attributes = cell["attributes"] or b""
        # A formula that gives text may have an empty value although it was calculated.
        is_text = _CELL_TYPE.findall(attributes) == [b"str"]
        if is_text or (cell["value"] and not zero_is_no_value):
            return cell[0]
        start = b'<%sc%s t="str">' % (prefix, _CELL_TYPE.sub(b"", attributes))
        return b"%s<%sv>=%s</%sv></%sc>" % (start, prefix, cell["formula"] or b"", prefix, prefix)

    if b'"e"' in xml or b"'e'" in xml:
        xml = _ERROR_TYPE.sub(rb'\1"str"', xml)
    return _FORMULA_CELL.sub(as_text, xml) if b"<%sf" % prefix in xml else xml
