"""A column's cells as the values of a field."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from paharq_core.questions import Mask
from service.formats import csv_numbers
from service.formats.csv_numbers import UnreadableCell
from service.formats.sheet import Sheet
from service.models.kinds import Choice, Number, unboxed
from service.models.requests import ROW_FIELDS
from service.tables.headers import Measure

_NO_VALUE = {"", "-", "na", "n/a", "#n/a", "null", "nan", "[]", "<na>"}
_ANDROID_NO_VALUE = 2**31 - 1
_PLAIN_TYPES = {float, int, type(None)}


def has_no_value(cell: Any) -> bool:
    cell = unboxed(cell)
    if isinstance(cell, str):
        return cell.strip().casefold() in _NO_VALUE
    return cell is None or (type(cell) is float and math.isnan(cell))


def filled(cells: Sequence[Any]) -> Mask:
    """The rows in which a column has something, whatever it is."""
    android = (_ANDROID_NO_VALUE, str(_ANDROID_NO_VALUE))
    return np.array([not has_no_value(c) and c not in android for c in cells], dtype=np.bool_)


class FieldCells(NamedTuple):
    values: NDArray[Any]
    """In the field's own unit. NaN, or None for a choice, where there is none or it is bad."""
    errors: dict[int, str]
    echo: Sequence[Any]
    """What a CSV reply repeats."""

    @property
    def present(self) -> Mask:
        """The rows that give the field, rightly or not."""
        is_number = self.values.dtype != object
        rows: Mask = ~np.isnan(self.values) if is_number else self.values.astype(np.bool_)
        rows[list(self.errors)] = True
        return rows


def read_field(
    cells: Sequence[Any], measure: Measure, sheet: Sheet, mark: str | None = None
) -> FieldCells:
    """`mark` is the decimal mark of numbers that are written as text."""
    kind, cells = ROW_FIELDS[measure.field].kind, list(cells)
    if isinstance(kind, Choice):
        return _read_choices(cells, kind)
    as_sent = kind
    if (factor := measure.factor) != 1:
        low, high = (float(end / factor) for end in (kind.low, kind.high))
        as_sent = replace(kind, low=low, high=high, unit=measure.unit, hint="")
    is_share = measure.field == "max_outage"
    if sheet.syntax == "text":
        cells = csv_numbers.read_column(cells, as_sent, mark, is_share)
    elif sheet.syntax == "workbook" and (texts := [c for c in cells if type(c) is str]):
        read = csv_numbers.read_column([text.strip() for text in texts], as_sent, mark, is_share)
        numbers = dict(zip(texts, read, strict=True))
        cells = [numbers[cell] if type(cell) is str else cell for cell in cells]
    found = _read_numbers(cells, as_sent, bool(kind.accepts(_ANDROID_NO_VALUE)))
    if factor == 1:
        return found
    values = np.clip(found.values * factor.numerator / factor.denominator, kind.low, kind.high)
    return FieldCells(values, found.errors, values.tolist())


def _read_numbers(cells: Sequence[Any], kind: Number, takes_android_mark: bool) -> FieldCells:
    """Only doubtful cells are read one at a time."""
    values, is_plain = np.full(len(cells), np.nan), False
    if set(map(type, cells)) <= _PLAIN_TYPES:
        with contextlib.suppress(OverflowError):
            values, is_plain = np.array(cells, dtype=np.float64) + 0.0, True
    doubtful = np.logical_not(kind.accepts(values)) | (values == _ANDROID_NO_VALUE)
    if kind.integer:
        doubtful |= values != np.round(values)
    if is_plain:
        doubtful &= ~np.isnan(values)
    errors, echo = {}, list(cells)
    marks = () if takes_android_mark else (_ANDROID_NO_VALUE, str(_ANDROID_NO_VALUE))
    for row in doubtful.nonzero()[0].tolist():
        cell, values[row] = unboxed(cells[row]), np.nan
        echo[row] = cell
        if isinstance(cell, UnreadableCell):
            errors[row], echo[row] = str(cell), None
        elif has_no_value(cell) or cell in marks:
            echo[row] = None
        else:
            try:
                values[row] = kind.parse(cell)
            except ValueError as error:
                errors[row] = str(error)
    return FieldCells(values, errors, echo)


def _read_choices(cells: Sequence[Any], kind: Choice) -> FieldCells:
    values, errors = np.empty(len(cells), dtype=object), {}
    known: dict[str, str] = {}
    for row, cell in enumerate(cells):
        if type(cell) is str and cell in known:
            values[row] = known[cell]
        elif not has_no_value(cell):
            try:
                values[row] = known[unboxed(cell)] = kind.parse(unboxed(cell))  # type: ignore[index]
            except ValueError as error:
                errors[row] = str(error)
    return FieldCells(values, errors, cells)
