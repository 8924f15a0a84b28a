"""A table as CSV that a spreadsheet can open safely."""

import json
import re
from typing import Any

import orjson

from service.evaluation.evaluator import Row
from service.models import fields
from service.models.results import RequiredSnrResult, Result
from service.reading.csv_numbers import UnreadableCell
from service.tables.answers import Plan

ERROR_COLUMNS = ("error", "error_detail")

_FORMULA_START = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
_SIGNED_NUMBER = re.compile(r"[+-][\d.,]*\d(?:[eE][+-]?\d+)?", re.ASCII)
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
# A spreadsheet that splits on semicolons or tabs ignores quotes that do not start its own cell.
_FORMULA_AFTER_SEPARATOR = re.compile(
    r'([;\t\r\n])(?=[ "]*(?:[=@]|[+-](?![\d.,]*\d\s*(?:[;\t\r\n]|$))))'
)
_PLAIN_TYPES = {float, type(None)}


def _cell(value: Any) -> str:
    if value is None or isinstance(value, UnreadableCell):
        return ""
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    if _FORMULA_START.match(text) and not _SIGNED_NUMBER.fullmatch(text):
        text = f"'{text}"
    if _NEEDS_QUOTES.search(text):
        return '"' + _FORMULA_AFTER_SEPARATOR.sub(r"\1'", text).replace('"', '""') + '"'
    return text


def _column(values: list[Any]) -> list[str]:
    kinds = set(map(type, values))
    if kinds <= _PLAIN_TYPES:  # orjson prints floats several times faster than repr
        return orjson.dumps(values).decode()[1:-1].replace("null", "").split(",")
    if kinds <= {str, type(None)}:
        cells = {value: _cell(value) for value in set(values)}
        return [cells[value] for value in values]
    return list(map(_cell, values))


def render_csv(plan: Plan) -> bytes:
    """The carried columns, the inputs that a Result does not repeat, then the figures."""
    table = plan.table
    has_targets = any(question == "required_snr" for question, _ in plan.parts)
    figures = [
        n for n in (RequiredSnrResult if has_targets else Result).model_fields if n != "warnings"
    ]
    inputs = {name: table.columns[name] for name in fields.ROW if name in table.columns}
    leading = table.carried | {name: c for name, c in inputs.items() if name not in figures}
    if has_targets and "snr_db" in inputs:  # the figure of that name is the required SNR
        leading.setdefault("input_snr_db", inputs["snr_db"])
    # The reply's own warnings go in a header, which a saved file loses.
    garbled = [w for w in table.warnings if w["code"] == "assumed_encoding"]

    def encode(positions: list[int], rows: list[Row]) -> list[bytes]:
        if not rows:
            return []
        columns = [[cells[position] for position in positions] for cells in leading.values()]
        if "error" in rows[0]:  # a block is all errors or all results
            blank = [None] * len(rows)
            columns += [
                [inputs[n][p] for p in positions] if n in inputs else blank for n in figures
            ]
            columns += [blank, *([row["error"][key] for row in rows] for key in ("code", "detail"))]
        else:
            columns += [[row.get(name) for row in rows] for name in figures]
            columns.append(
                [" ".join(w["code"] for w in (*row["warnings"], *garbled)) for row in rows]
            )
            columns += [[None] * len(rows)] * len(ERROR_COLUMNS)
        return [",".join(cells).encode() for cells in zip(*map(_column, columns), strict=True)]

    header = ",".join(map(_cell, [*leading, *figures, "warnings", *ERROR_COLUMNS]))
    return b"\r\n".join([header.encode(), *plan.answers(encode), b""])
