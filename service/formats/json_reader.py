"""Reads a table in JSON into a `Sheet`, which is a header and columns of raw cells.

`readers` calls `read_json`. It takes the shapes that programs, pandas, R, MATLAB and maps give: a
list of rows, one row, an object with `rows`, JSON Lines, GeoJSON and a *frame*, which is an object
that holds a whole table, most often with a member for each column. Where the shape is in doubt, a
`HeaderJudge` says which keys are *ours*, that is, which of them name an input of the calculation.
"""

import re
from itertools import chain
from typing import Any

from service.formats import geojson
from service.formats.json_text import parse_json
from service.formats.sheet import ABSENT, HeaderJudge, Sheet, check_size
from service.models.problems import invalid

_OBJECT_ON_EACH_LINE = re.compile(r"\s*\{[^\n]*\}[ \t\r]*\n\s*\{")
_NOT_AN_OBJECT = ("rows", "Each row must be a JSON object, in braces.")


def read_json(text: str, judge: HeaderJudge) -> Sheet:
    if _OBJECT_ON_EACH_LINE.match(text):
        return _from_lines(text)
    document = parse_json(text)
    if (sheet := _from_features(document)) is not None:
        return sheet
    if type(document) is list:
        return _from_rows(document)
    if not document.keys() & {"rows", "defaults"}:
        sheet = _from_frame(document, judge)
        if sheet is None and (judge.score(list(document)) or judge.has_positions()):
            sheet = _from_rows([document])
        if sheet is not None:
            sheet.is_plain = False
            return sheet
    rows = document.pop("rows", None)
    if type(rows) is dict and _has_a_column_of_ours(rows, judge):
        sheet = _from_columns(rows)
        sheet.is_plain = False
    else:  # MATLAB and PowerShell send a list of one as the item alone
        sheet = _from_rows(rows if type(rows) is list else [rows] if type(rows) is dict else [])
    sheet.beside_rows = document if type(rows) in (list, dict) else document | {"rows": rows}
    return sheet


def _from_lines(text: str) -> Sheet:
    """Reads JSON Lines as one array. The line breaks stay, so that errors name the right line."""
    lines = text.split("\n")
    filled = [number for number, line in enumerate(lines, 1) if line.strip()]
    for number in filled[:-1]:
        lines[number - 1] += ","
    rows = parse_json("[" + "\n".join(lines) + "]")
    sheet = _from_features(rows) or _from_rows(rows)
    sheet.lines = filled if len(filled) == len(rows) else None
    sheet.is_plain = False
    return sheet


def _from_features(document: Any) -> Sheet | None:
    """The sheet of a GeoJSON document, or None if it is not GeoJSON."""
    if (features := geojson.features_of(document)) is None:
        return None
    sheet = _from_rows(list(map(geojson.as_row, features)))
    sheet.is_plain = False
    return sheet


def _from_rows(rows: list[Any]) -> Sheet:
    """Makes a column of each key that any row has. A row that is not an object gets a fault."""
    faults = {}
    if set(map(type, rows)) - {dict}:
        faults = {i: [_NOT_AN_OBJECT] for i, row in enumerate(rows) if type(row) is not dict}
        rows = [row if type(row) is dict else {} for row in rows]
    keys = list(dict.fromkeys(chain.from_iterable(rows)))
    check_size(len(rows), len(keys))
    columns = [[row.get(key, ABSENT) for row in rows] for key in keys]
    return Sheet("json", len(rows), keys, [*columns], faults=faults)


def _from_frame(frame: dict[str, Any], judge: HeaderJudge) -> Sheet | None:
    """The sheet of an object that holds a whole table, or None if it does not seem to hold one."""
    if _has_a_column_of_ours(frame, judge):
        return _from_columns(frame)
    if not frame or not all(type(value) in (list, dict) for value in frame.values()):
        return None
    data = frame.get("data")
    names = frame.get("columns")
    if type(data) is list and type(names) is list:  # pandas: orient="split"
        return _from_lists(names, data)
    if type(data) is list and "schema" in frame:  # pandas: orient="table"
        return _from_rows(data)
    are_rows = all(type(row) is dict and judge.score(list(row)) for row in frame.values())
    if are_rows and not any(judge.score([key]) for key in frame):  # pandas: orient="index"
        return _from_rows(list(frame.values()))
    is_square = len(set(map(len, frame.values()))) == 1
    return _from_columns(frame) if judge.has_positions() and is_square else None


def _has_a_column_of_ours(frame: dict[str, Any], judge: HeaderJudge) -> bool:
    """Whether a key that the judge knows holds an object or a list of several values.

    A list of one value is not a column, since that is how R sends a single number.
    """
    return any(
        (type(cells) is dict or (type(cells) is list and len(cells) > 1)) and judge.score([key])
        for key, cells in frame.items()
    )


def _from_lists(names: list[Any], rows: list[Any]) -> Sheet:
    if any(type(row) is not list or len(row) != len(names) for row in rows):
        raise invalid("data", "Each row must be a list with one value for each of columns.")
    check_size(len(rows), len(names))
    columns = [[row[number] for row in rows] for number in range(len(names))]
    return Sheet("json", len(rows), list(map(str, names)), [*columns])


def _from_columns(frame: dict[str, Any]) -> Sheet:
    """Reads a frame in which each member is a column.

    A column is a list, an object keyed by row label as pandas writes it, or one value for all rows.
    """
    labels = list(dict.fromkeys(chain.from_iterable(c for c in frame.values() if type(c) is dict)))
    size = max([len(labels), *(len(cells) for cells in frame.values() if type(cells) is list)])
    check_size(size, len(frame))
    columns = []
    for key, cells in frame.items():
        if type(cells) is dict:
            cells = [cells.get(label, ABSENT) for label in labels]
        elif type(cells) is not list or len(cells) < 2:  # R boxes a lone value, as in [20]
            cells = (cells if type(cells) is list and cells else [cells]) * size
        if len(cells) != size:
            message = f"Has {len(cells)} values, and another column {size}. Make them equal."
            raise invalid(key[:80], message)
        columns.append(cells)
    return Sheet("json", size, list(frame), [*columns])
