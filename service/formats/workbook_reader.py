"""A sheet of an .xlsx, .xls or .ods workbook."""

import io
import marshal
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import Any

from service.formats.sheet import (
    LINES_SEARCHED,
    ReadingOptions,
    Sheet,
    listed,
    no_header,
    refuse_settings_above,
)
from service.formats.text import unpacks_too_large
from service.models import limits
from service.models.problems import ProblemError, invalid, problem, shown

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
NOTES_SHEET = "Notes"

_PROGRAM = Path(__file__).with_name("workbook_process.py")
_TIMEOUT_S = 120
_REFUSALS = {
    "protected": "This workbook is protected by a password. Save a copy without it.",
    "damaged": "This is a damaged workbook, or another kind of zip file. Save the sheet as CSV, "
    "or save the workbook again.",
}


def read_workbook(content: bytes, options: ReadingOptions) -> Sheet:
    if content.startswith(b"PK"):
        _check_archive(content)
    names, index, numbered = _read_apart(content, options.sheet)
    others = [name for name in names if name not in (names[index], NOTES_SHEET)]
    hint = f" Pick another sheet with sheet=; they are {listed(names)}." if others else ""
    if not numbered:
        raise invalid("body", f"The sheet {shown(names[index])} is empty.{hint}")
    start = _find_header(numbered, options, hint) if options.has_header else 0
    lines, rows = ([*part] for part in zip(*numbered[start:], strict=True))
    sheet = Sheet.of_rows("workbook", rows, lines, options.has_header)
    sheet.is_plain = False
    if others and options.sheet is None:
        message = f"Only the sheet {shown(names[index])} was read.{hint}"
        sheet.warnings.append({"code": "sheet_not_read", "message": message})
    return sheet


def _check_archive(content: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > limits.MAX_BATCH_BYTES:
                raise unpacks_too_large()
            if any(entry.flag_bits & 1 for entry in archive.infolist()):
                raise invalid("body", _REFUSALS["protected"])
            is_whole = archive.testzip() is None  # so the sizes that it states are true
    except ProblemError:
        raise
    except Exception:  # a damaged archive raises errors of a dozen kinds
        is_whole = False
    if not is_whole:
        raise invalid("body", _REFUSALS["damaged"])


def _read_apart(content: bytes, wanted: str | None) -> tuple[list[str], int, list[Any]]:
    try:
        reply = subprocess.run(
            [sys.executable, "-P", _PROGRAM],  # -P keeps this folder off the module path
            input=marshal.dumps((content, wanted)),
            capture_output=True,
            timeout=_TIMEOUT_S,
            check=True,
        ).stdout
    except (subprocess.CalledProcessError, subprocess.TimeoutExpired):
        raise problem(
            "too_large",
            "body",
            "This workbook is damaged, or takes too much memory or time to read, as when a cell "
            "lies far from the others. Copy the table to a new sheet, or save it as CSV.",
        ) from None
    if len(reply) > 2 * limits.MAX_BATCH_BYTES:  # one stored text can fill any number of cells
        raise unpacks_too_large()
    outcome, names, index, rows = marshal.loads(reply)
    if outcome == "no_sheet" and names:
        raise invalid("sheet", f"There is no sheet {shown(wanted)}. They are {listed(names)}.")
    if outcome != "read":
        raise invalid("body", _REFUSALS.get(outcome, _REFUSALS["damaged"]))
    return names, index, rows


def _find_header(numbered: list[Any], options: ReadingOptions, hint: str) -> int:
    top = [
        (number, [str(cell).strip() for cell in row[: limits.MAX_COLUMNS]])
        for number, row in numbered[:LINES_SEARCHED]
    ]
    scores = [options.judge.score(cells) for _, cells in top]
    if not any(scores) and not options.judge.has_positions():
        raise no_header(top[0][1], hint)
    start = scores.index(max(scores))
    refuse_settings_above(top[:start], options.judge)
    return start
