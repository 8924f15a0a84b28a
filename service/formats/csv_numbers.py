"""Reads numbers as spreadsheets write them: decimal commas, grouped thousands and percentages.

`service.tables` uses it on the text cells of an upload. The *mark* is the decimal mark, a point or
a comma. Since 1,200 can be read with either, `decimal_mark` first looks for cells that settle it,
and `read_column` then reads each column with that mark.
"""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import chain

from service.models.problems import shown
from service.models.value_types import PLAIN_NUMBER, Number

_PLAIN_CHARACTERS = re.compile(r"[0-9eE+\-.]*")
# This matches thousands that are grouped by spaces or apostrophes, as in 1 200 or 1'200.
_SPACED_GROUPS = re.compile(r"[+-]?\d{1,3}(?:[ \u00a0\u202f\u2009'’]\d{3})+(?:[.,]\d*)?")
# A number such as 1,200 or 1.200 can be read with either mark, so it settles nothing.
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_TO_ASCII = str.maketrans("\N{MINUS SIGN}－＋０１２３４５６７８９", "--+0123456789")
# For each decimal mark, this matches a number that is grouped by the other sign. Groups of two
# digits are for the Indian style, as in 12,34,567.
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}


class UnreadableCell(str):
    """Stands in place of a cell that cannot be read. Its text is the message that says why."""


def _reading(text: str, mark: str) -> float | None:
    """The number that `text` is if `mark` is the decimal mark, or None if it is then no number."""
    text = text.translate(_TO_ASCII)
    other = "," if mark == "." else "."
    if _SPACED_GROUPS.fullmatch(text):
        text = re.sub(r"[^\d.,+-]", "", text)
    elif other in text and _GROUPED[mark].fullmatch(text):
        text = text.replace(other, "")
    if other in text:
        return None
    text = text.replace(mark, ".")
    return float(text) if PLAIN_NUMBER.fullmatch(text) else None


def decimal_mark(columns: Iterable[Sequence[str]], delimiter: str) -> str | None:
    """The decimal mark that the numbers show, or None if they show neither or both.

    If no cell has a comma, the mark is a point, unless the file's delimiter is a semicolon.
    """
    columns = list(columns)
    if not any("," in "".join(column) for column in columns) and delimiter != ";":
        return "."
    marks = set()
    for text in chain.from_iterable(map(set, columns)):
        if ("," in text or "." in text) and not _EITHER_WAY.fullmatch(text):
            readable = [mark for mark in ".," if _reading(text.rstrip("% "), mark) is not None]
            marks.update(readable if len(readable) == 1 else [])
    return marks.pop() if len(marks) == 1 else None


def read_column(
    cells: Sequence[str], kind: Number, mark: str | None, is_share: bool
) -> list[object]:
    """The cells as floats, with None for an empty one. Other text stays, for the caller to judge.

    `kind` has the range of values that the column may hold. Where `mark` is None or does not fit a
    cell, the reading within that range is taken. If both are within it and differ, the cell becomes
    an `UnreadableCell`. With `is_share`, a cell such as 5% is read as 0.05.
    """
    if mark == "." and _PLAIN_CHARACTERS.fullmatch("".join(cells)):
        try:
            return [float(cell) if cell else None for cell in cells]
        except ValueError:
            pass
    known = {cell: _read_cell(cell, kind, mark, is_share) for cell in set(cells)}
    return [known[cell] for cell in cells]


def _read_cell(text: str, kind: Number, mark: str | None, is_share: bool) -> object:
    if not text:
        return None
    if text.endswith("%") and is_share:
        percent = _read_cell(text[:-1].strip(), kind, mark, False)
        # Dividing as a Decimal gives the same float as if the share had been written out.
        return float(Decimal(repr(percent)) / 100) if isinstance(percent, float) else text
    if mark is not None and (number := _reading(text, mark)) is not None:
        return number
    readings = sorted({_reading(text, either) for either in ".,"} - {None})  # type: ignore[type-var]
    possible = [x for x in readings if x is not None and kind.accepts(x)] or readings[:1]
    if len(possible) > 1:
        return UnreadableCell(
            f"{shown(text)} is ambiguous: with a decimal mark it is {possible[0]:g}, with a "
            f"thousands separator {possible[1]:g}. Add decimal=comma or decimal=point to the "
            "query, or write it without a separator."
        )
    return possible[0] if possible else text
