"""Reads one sheet of an .xlsx, .xls or .ods workbook into a `Sheet`, a header and raw columns.

`readers` calls `read_workbook` for a file that starts with one of `SIGNATURES`. The parsing runs in
a separate program, `process`, since a workbook can exhaust memory. That returns the rows that are
not blank in *blocks*, each a tuple of a range of columns, the rows' numbers and their compressed
cells. This file finds the header among those rows, and words the errors.
"""

import io
import pickle
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from service.formats.csv_writer import as_text
from service.formats.sheet import (
    LINES_SEARCHED,
    ReadingOptions,
    Sheet,
    listed,
    no_header,
    refuse_settings_above,
)
from service.models import limits
from service.models.problems import ProblemError, invalid, problem, shown

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""The first bytes of a zip file (.xlsx and .ods), and of an OLE compound file (.xls)."""
NOTES_SHEET = "Notes"
"""The second sheet of the workbooks that we write. Leaving it unread gives no warning."""

_PROGRAM = "service.formats.workbooks.process"
_PACKAGE_FOLDER = Path(__file__).parents[3]
# A zip file counts as a workbook if the name of any member starts with one of these.
_SIGNS_OF_A_WORKBOOK = ("xl/", "xl\\", "content.xml")
_TIMEOUT_S = 120
_REFUSALS = {
    "protected": "This workbook is protected by a password. Save a copy without it.",
    "damaged": "This is a damaged workbook, or another kind of document. Save the sheet as CSV, "
    "or save the workbook again.",
}


def read_workbook(content: bytes, options: ReadingOptions) -> Sheet:
    if content.startswith(b"PK"):
        _check_archive(content)
    names, index, blocks = _read_apart(content, options.sheet)
    others = [name for name in names if name not in (names[index], NOTES_SHEET)]
    hint = f" Pick another sheet with sheet=; they are {listed(names)}." if others else ""
    if not blocks:
        raise invalid("body", f"The sheet {shown(names[index])} is empty.{hint}")
    spans = [block[0] for block in blocks]
    lines = [n for block in blocks for n in block[1]]
    used = range(min(span.start for span in spans), max(span.stop for span in spans))
    top = zip(lines[:LINES_SEARCHED], _rows(blocks, used), strict=False)
    start = _find_header(list(top), options, hint) if options.has_header else 0
    rows = islice(_rows(blocks, used), start, None)
    header = [as_text(cell) for cell in next(rows)] if options.has_header else [""] * len(used)
    sheet = Sheet.of_rows("workbook", header, rows, lines[start + options.has_header :])
    # A column's position is the one that the spreadsheet shows, wherever the table starts.
    sheet.header[:0] = [""] * used.start
    sheet.columns[:0] = [[""] * sheet.size] * used.start
    sheet.is_plain = False
    if others and options.sheet is None:
        message = f"Only the sheet {shown(names[index])} was read.{hint}"
        sheet.warnings.append({"code": "sheet_not_read", "message": message})
    return sheet


def _rows(blocks: list[Any], used: range) -> Iterator[list[Any]]:
    """The rows of all blocks, each padded with blank cells to span the columns `used`."""
    for span, _, cells in blocks:
        before = [""] * (span.start - used.start)
        after = [""] * (used.stop - span.stop)
        for row in pickle.loads(zlib.decompress(cells)):
            yield before + row + after


def _check_archive(content: bytes) -> None:
    """Refuses a zip file that is damaged, no workbook, too large once unpacked, or encrypted."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            entries = archive.infolist()
    except Exception:  # a damaged archive raises errors of a dozen kinds
        raise invalid("body", _REFUSALS["damaged"]) from None
    if not any(entry.filename.lower().startswith(_SIGNS_OF_A_WORKBOOK) for entry in entries):
        inside = listed([entry.filename for entry in entries[:3]])
        cure = "Send the table itself, as CSV, a workbook or JSON, packed with gzip or not."
        raise invalid("body", f"This is a zip file with {inside}, and no workbook. {cure}")
    if sum(entry.file_size for entry in entries) > limits.MAX_WORKBOOK_BYTES:
        raise _too_large()
    # The lowest flag bit marks an encrypted member.
    if any(entry.flag_bits & 1 for entry in entries):
        raise invalid("body", _REFUSALS["protected"])


def _too_large() -> ProblemError:
    return problem(
        "too_large",
        "body",
        f"Unpacks to over the limit of {limits.MAX_SHEET_BYTES >> 20} MiB of values, "
        f"{limits.MAX_BATCH_BYTES >> 20} MiB in a row or {limits.MAX_WORKBOOK_BYTES >> 30} GiB "
        "in all. Split it.",
    )


def _read_apart(content: bytes, wanted: str | None) -> tuple[list[str], int, list[Any]]:
    """Runs `process`. Returns the sheets' names, the index of the one read, and its blocks."""
    try:
        reply = subprocess.run(
            [sys.executable, "-m", _PROGRAM],
            cwd=_PACKAGE_FOLDER,
            input=pickle.dumps((content, wanted)),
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
    outcome, names, index, blocks = pickle.loads(reply)
    if outcome == "too_large":
        raise _too_large()
    if outcome == "no_sheet" and names:
        raise invalid("sheet", f"There is no sheet {shown(wanted)}. They are {listed(names)}.")
    if outcome != "read":
        raise invalid("body", _REFUSALS.get(outcome, _REFUSALS["damaged"]))
    return names, index, blocks


def _find_header(numbered: list[Any], options: ReadingOptions, hint: str) -> int:
    """The index of the likeliest header among the top rows, each given with its row number.

    `hint` is added to the error if no row looks like a header.
    """
    top = [
        (number, [as_text(cell).strip() for cell in row[: limits.MAX_COLUMNS]])
        for number, row in numbered
    ]
    scores = [options.judge.score(cells) for _, cells in top]
    if not any(scores) and not options.judge.has_positions():
        raise no_header(top[0][1], hint)
    start = scores.index(max(scores))
    refuse_settings_above(top[:start], options.judge)
    return start
