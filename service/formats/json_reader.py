"""A table in JSON, in the shapes that programs, pandas, R and MATLAB give it."""

import re
from itertools import chain
from typing import Any

from service.formats.json_text import parse_json
from service.formats.sheet import ABSENT, HeaderJudge, Sheet, check_size
from service.models.problems import invalid

_OBJECT_ON_EACH_LINE = re.compile(r"\s*\{[^\n]*\}[ \t\r]*\n\s*\{")
_NOT_AN_OBJECT = ("rows", "Each row must be a JSON object, in braces.")


def read_json(text: str, judge: HeaderJudge) -> Sheet:
    if _OBJECT_ON_EACH_LINE.match(text):
        return _from_lines(text)
    document = parse_json(text)
    if type(document) is list:
        return _from_rows(document)
    if not document.keys() & {"rows", "defaults"}:
        if (sheet := _from_frame(document, judge)) is not None:
            return sheet
        if judge.score(list(document)) or judge.has_positions():
            sheet = _from_rows([document])
            sheet.is_plain = False
            return sheet
    rows = document.pop("rows", None)
    if type(rows) is dict:  # MATLAB and PowerShell send a list of one as the item alone
        sheet = _from_frame(rows, judge, strict=True) or _from_rows([rows])
    else:
        sheet = _from_rows(rows if type(rows) is list else [])
    sheet.beside_rows = document if type(rows) in (list, dict) else document | {"rows": rows}
    return sheet


def _from_lines(text: str) -> Sheet:
    """JSON Lines. Each line stays where it is, so that an error names the right one."""
    lines = text.split("\n")
    filled = [number for number, line in enumerate(lines, 1) if line.strip()]
    for number in filled[:-1]:
        lines[number - 1] += ","
    rows = parse_json("[" + "\n".join(lines) + "]")
    sheet = _from_rows(rows)
    sheet.lines, sheet.is_plain = filled if len(filled) == len(rows) else None, False
    return sheet


def _from_rows(rows: list[Any]) -> Sheet:
    faults = {}
    if set(map(type, rows)) - {dict}:
        faults = {i: [_NOT_AN_OBJECT] for i, row in enumerate(rows) if type(row) is not dict}
        rows = [row if type(row) is dict else {} for row in rows]
    keys = list(dict.fromkeys(chain.from_iterable(rows)))
    check_size(len(rows), len(keys))
    columns = [[row.get(key, ABSENT) for row in rows] for key in keys]
    return Sheet("json", len(rows), keys, [*columns], faults=faults)


def _from_frame(frame: dict[str, Any], judge: HeaderJudge, strict: bool = False) -> Sheet | None:
    """An object that holds a whole table, or None if it is one row.

    With `strict`, only one of our own fields with several values shows that it is a table.
    """
    data, names = frame.get("data"), frame.get("columns")
    containers = {key: cells for key, cells in frame.items() if type(cells) in (list, dict)}
    ours = [cells for key, cells in containers.items() if judge.score([key])]
    if any(len(cells) > 1 or type(cells) is dict for cells in ours):
        sheet = _from_columns(frame)
    elif strict or not frame or len(containers) < len(frame):
        return None
    elif type(data) is list and type(names) is list:  # pandas: orient="split"
        if any(type(row) is not list or len(row) != len(names) for row in data):
            raise invalid("data", "Each row must be a list with one value for each of columns.")
        check_size(len(data), len(names))
        columns = [[row[number] for row in data] for number in range(len(names))]
        sheet = Sheet("json", len(data), list(map(str, names)), [*columns])
    elif type(data) is list and "schema" in frame:  # pandas: orient="table"
        sheet = _from_rows(data)
    elif not ours and all(type(r) is dict and judge.score(list(r)) for r in frame.values()):
        sheet = _from_rows(list(frame.values()))  # pandas: orient="index"
    elif judge.has_positions() and len(set(map(len, frame.values()))) == 1:
        sheet = _from_columns(frame)
    else:
        return None
    sheet.is_plain = False
    return sheet


def _from_columns(frame: dict[str, Any]) -> Sheet:
    """Each column is a list, or an object by row label as from pandas, or one value for all."""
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
