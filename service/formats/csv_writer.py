"""Writes a table as CSV that a spreadsheet can open safely.

A reply repeats text from the request, which a spreadsheet could run as a formula. Such text gets a
leading apostrophe. `writers` lists `write_csv` as the format `csv`, and other modules use `as_text`
to see any cell as text.
"""

import codecs
import json
import re
from typing import Any

import orjson

from service.formats.json_writer import for_json
from service.formats.output import Output, Write, blocks

_FORMULA_START = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
# A number such as -3.5 starts like a formula, but needs no apostrophe.
_SIGNED_NUMBER = re.compile(r"[+-][\d.,]*\d(?:[eE][+-]?\d+)?", re.ASCII)
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+", re.ASCII)
# A spreadsheet that splits on another delimiter ignores quotes that do not start its own cell, so
# it could find a formula in the middle of ours. For each delimiter that we write, this matches the
# other delimiter, a tab or a line break before such a formula.
_FORMULA_AFTER = {
    delimiter: re.compile(
        rf'([{others}\t\r\n])(?=[ "]*(?:[=@]|[+-](?![\d.,]*\d\s*(?:[{others}\t\r\n]|$))))'
    )
    for delimiter, others in ((",", ";"), (";", ","))
}
_PLAIN_TYPES = {float, type(None)}


def as_text(value: Any) -> str:
    """A cell as text. None, NaN and infinity are empty, and a list or an object is JSON."""
    if isinstance(value, str) or isinstance(value := for_json(value), str):
        return value
    return "" if value is None else json.dumps(value, ensure_ascii=False)


def _cell(value: Any, delimiter: str) -> str:
    """A cell as it stands in the file, with any decimal comma, apostrophe and quotes."""
    text = as_text(value)
    if delimiter == ";" and type(value) is float:
        return text.replace(".", ",")
    if _FORMULA_START.match(text) and not _SIGNED_NUMBER.fullmatch(text):
        text = f"'{text}"
    if _NEEDS_QUOTES.search(text) and not (delimiter == ";" and _DECIMAL_COMMA.fullmatch(text)):
        return '"' + _FORMULA_AFTER[delimiter].sub(r"\1'", text).replace('"', '""') + '"'
    return text


def float_texts(values: list[Any]) -> list[str] | None:
    """The cells as text if all are floats or None, and otherwise None.

    It uses orjson, which is several times faster than `repr`. NaN and infinity become empty.
    """
    if not set(map(type, values)) <= _PLAIN_TYPES:
        return None
    return orjson.dumps(values).decode()[1:-1].replace("null", "").split(",")


def _column(values: list[Any], delimiter: str) -> list[str]:
    if (texts := float_texts(values)) is not None:
        return texts if delimiter == "," else [text.replace(".", ",") for text in texts]
    if set(map(type, values)) <= {str, type(None)}:
        cells = {value: _cell(value, delimiter) for value in set(values)}
        return [cells[value] for value in values]
    return [_cell(value, delimiter) for value in values]


def write_csv(output: Output, write: Write) -> None:
    delimiter = ";" if output.csv_style == "excel_semicolon" else ","
    if output.csv_style != "plain":
        # Without the byte-order mark, Excel reads the file in the local code page.
        write(codecs.BOM_UTF8)
    write((delimiter.join(_column(list(output.columns), delimiter)) + "\r\n").encode())
    for span in blocks(output):
        columns = [_column(cells(span), delimiter) for cells in output.columns.values()]
        write(("\r\n".join(map(delimiter.join, zip(*columns, strict=True))) + "\r\n").encode())
