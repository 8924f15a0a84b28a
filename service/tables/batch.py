"""The body of /batch, JSON or CSV, as a table."""

import math
import re
from itertools import chain
from typing import Any

from service import limits
from service.models import fields
from service.models.kinds import Choice, Number, is_blank, options
from service.models.requests import Scenario
from service.models.results import BatchResultRow
from service.problems import FieldError, invalid, invalid_fields, problem
from service.reading import csv_numbers
from service.reading.body import unique, unwrap
from service.reading.csv_text import Sheet, read_sheet, too_many_rows
from service.reading.json_text import looks_like_json, parse_json
from service.reading.names import field_named, near_miss_message, resembles
from service.reading.text import decode
from service.reading.validation import take_option, unknown_field, validate
from service.render.csv_table import ERROR_COLUMNS
from service.tables.table import Table

DECIMAL = Choice(
    "The decimal mark of a CSV body, for a file whose numbers do not show it.",
    options("DecimalMark", ["point", "comma"]),
)
_MARKS = {"point": ".", "comma": ","}
_REPLY_COLUMNS = {*BatchResultRow.model_fields, *ERROR_COLUMNS}
# Western text has no run of accented letters or stray symbols in words; other scripts read so do.
# UTF-8 that one stray byte has spoilt shows as Ã or Â before a symbol.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[ÃÂ][^\x00-\x7f]|\w[£¥³¹¼½¾¿¯\ufffd]\w|\ufffd")


def read_batch(body: bytes, content_type: str, query: dict[str, Any]) -> Table:
    upload = unwrap(body, content_type)
    query = unique([*query.items(), *upload.form])
    mark = _MARKS.get(take_option(query, "decimal", DECIMAL))
    text, guessed = decode(upload.content, query.pop("encoding", None) or upload.charset)
    table = (
        _from_json(parse_json(text), query)
        if looks_like_json(text)
        else _from_csv(text, query, mark)
    )
    if table.carried:
        names = ", ".join(name[:40] for name in table.carried)
        message = f"Not used in the calculation, and carried through to the reply: {names}."
        table.warnings.append({"code": "ignored_column", "message": message})
    if guessed and _NOT_WESTERN.search(text):
        message = (
            "The file is not UTF-8 and was read as Windows-1252, which may have garbled its text. "
            "Save it as UTF-8, or name its code page in the query, as in encoding=windows-1251."
        )
        table.warnings.append({"code": "assumed_encoding", "message": message})
    return table


def _carry(table: Table, name: str, cells: list[Any]) -> None:
    """Keep a column under its own name, unless the reply has a column of that name."""
    unused = f"input_{name}" if name in _REPLY_COLUMNS else name
    copy = 1
    while unused in table.carried:
        copy += 1
        unused = f"{name}_{copy}"
    table.carried[unused] = cells


def _from_json(document: Any, query: dict[str, Any]) -> Table:
    if isinstance(document, list):
        document = {"rows": document}
    errors = [
        (key[:80], "Belongs inside defaults or a row. Move it there.")
        if key in fields.ROW
        else (key[:80], unknown_field(key, ["defaults", "rows"]))
        for key in list(document)[:20]
        if key not in ("defaults", "rows")
    ]
    rows, defaults = document.get("rows"), document.get("defaults")
    rows = [rows] if isinstance(rows, dict) else rows
    if not isinstance(rows, list):
        errors.append(("rows", "Give a list of objects, one for each scenario."))
    if defaults in (None, []):
        defaults = {}
    if not isinstance(defaults, dict):
        errors.append(("defaults", "Must be a JSON object, in braces."))
    if errors:
        raise invalid_fields(errors)
    if len(rows) > limits.MAX_ROWS:
        raise too_many_rows()

    defaults = validate(Scenario, unique([*defaults.items(), *query.items()]), "defaults.")
    table = Table(len(rows), defaults, {})
    if set(map(type, rows)) - {dict}:
        fault = ("rows", "Each row must be a JSON object, in braces.")
        table.faults = {i: [fault] for i, row in enumerate(rows) if type(row) is not dict}
        rows = [row if type(row) is dict else {} for row in rows]
    keys = dict.fromkeys(chain.from_iterable(rows))
    if len(keys) > limits.MAX_COLUMNS:
        raise problem("too_large", "rows", f"Use at most {limits.MAX_COLUMNS} different keys.")
    if len(keys) * len(rows) > limits.MAX_CELLS:
        raise too_many_rows()
    for key in keys:
        _add_json_column(table, key, [row.get(key) for row in rows])
    return table


def _add_json_column(table: Table, key: str, cells: list[Any]) -> None:
    if key in fields.ROW:
        table.columns[key] = cells
        return
    if (field := resembles(key)) is not None:
        message = near_miss_message(field)
        bad = [row for row, cell in enumerate(cells) if not is_blank(cell)]
    else:
        message = "JSON has no NaN or infinity. Send null, or text."
        bad = [row for row, cell in enumerate(cells) if not _is_finite(cell)]
        _carry(table, key, cells)
    for row in bad:
        cells[row] = None
        table.faults.setdefault(row, []).append((key[:80], message))


def _is_finite(value: Any) -> bool:
    if isinstance(value, dict | list):
        return all(map(_is_finite, value.values() if isinstance(value, dict) else value))
    return not isinstance(value, float) or math.isfinite(value)


def _from_csv(text: str, query: dict[str, Any], mark: str | None) -> Table:
    defaults = validate(Scenario, query)
    sheet = read_sheet(text)
    table = Table(len(sheet.lines), defaults, {}, lines=sheet.lines)
    _sort_columns(table, sheet)

    numeric = {name: kind for name in table.columns if isinstance(kind := fields.ROW[name], Number)}
    delimiter = sheet.delimiter if len(sheet.header) > 1 else ","
    mark = mark or csv_numbers.decimal_mark((table.columns[name] for name in numeric), delimiter)
    for name, kind in numeric.items():
        table.columns[name] = csv_numbers.read_column(table.columns[name], name, kind, mark)
    for row in sheet.overlong:
        cure = "Put quotes around a cell that holds the delimiter, such as a decimal comma."
        table.faults[row] = [("row", f"Has more cells than the header. {cure}")]
    return table


def _sort_columns(table: Table, sheet: Sheet) -> None:
    """Put each column with our fields or with the carried ones, or refuse it."""
    errors: list[FieldError] = []
    stated_units: dict[str, str] = {}
    for number, (header, cells) in enumerate(zip(sheet.header, sheet.columns, strict=True), 1):
        if (named := field_named(header)) is not None:
            name, unit = named
            if name in table.columns:
                errors.append((header, f"Gives {name} again. Keep one of the two columns."))
            table.columns[name], table.headers[name] = cells, header
            stated_units |= {header: unit} if unit else {}
        elif (field := resembles(header)) is not None:
            errors.append((header[:80], near_miss_message(field)))
        elif header or any(cells):
            _carry(table, header or f"column_{number}", cells)
    if errors:
        raise invalid_fields(errors)
    units = {
        cell.lower() or table.defaults["rate_unit"] for cell in table.columns.get("rate_unit", [""])
    }
    for header, unit in stated_units.items():
        if units - {unit}:
            raise invalid(header, f"Is in {unit}, but rate_unit is not. Set rate_unit={unit}.")
