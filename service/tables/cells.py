"""Converts the raw cells of one column into a field's values, with an error for each bad cell.

A *field* is one input of a scenario, such as `snr_db`. Its `kind` is either a `Number` with a range
or a `Choice` among names. A `Measure` says which field a column gives, and in which unit.
`ColumnReader` calls `read_field` for the columns of an upload, and `sweep` for a sweep's values.

A cell that is blank, or holds a logger's placeholder for a missing value, is no error. Its row
simply does not give the field. `unboxed` takes a value out of the one-element list in which R sends
it.
"""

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
from service.formats.csv_writer import as_text
from service.formats.sheet import Sheet
from service.models.requests import ROW_FIELDS
from service.models.value_types import PLAIN_NUMBER, Choice, Number, unboxed
from service.tables.headers import Measure

_NO_VALUE = {"", "-", "na", "n/a", "#n/a", "null", "nan", "[]", "<na>"}
# Android reports the largest 32-bit integer where it has no measurement.
_ANDROID_NO_VALUE = 2**31 - 1
# An SNR this low or lower is a logger's placeholder, and is an error of its cell. One between this
# and the field's range is read, so that its row counts as a place with no service.
_SNR_OF_NO_VALUE = -99
_NOT_CALCULATED = UnreadableCell(
    "Is a formula with no stored value. Have a spreadsheet calculate the workbook, and save it."
)
_PLAIN_TYPES = {float, int, type(None)}


def has_no_value(cell: Any) -> bool:
    cell = unboxed(cell)
    if isinstance(cell, str):
        return cell.strip().casefold() in _NO_VALUE
    return cell is None or (type(cell) is float and math.isnan(cell))


def filled(cells: Sequence[Any]) -> Mask:
    """The rows in which a column has any value, valid or not. Android's placeholder is none."""
    android = (_ANDROID_NO_VALUE, str(_ANDROID_NO_VALUE))
    return np.array([not has_no_value(c) and c not in android for c in cells], dtype=np.bool_)


class FieldCells(NamedTuple):
    """One column, read as a field."""

    values: NDArray[Any]
    """They are in the field's own unit. A missing or bad cell is NaN, or None for a choice."""
    errors: dict[int, str]
    """What is wrong with each bad cell, by the index of its row."""
    echo: Sequence[Any]
    """The cells that a CSV reply repeats for this input."""

    @property
    def present(self) -> Mask:
        """The rows that give the field, whether their cell is valid or not."""
        is_number = self.values.dtype != object
        rows: Mask = ~np.isnan(self.values) if is_number else self.values.astype(np.bool_)
        rows[list(self.errors)] = True
        return rows


def read_field(
    cells: Sequence[Any], measure: Measure, sheet: Sheet, mark: str | None = None
) -> FieldCells:
    """Reads `cells` in the unit of `measure`, and converts them to the field's own unit.

    The range is checked before the conversion, so that an error speaks in the column's unit.
    `sheet` only tells whether the cells are from a text file, a workbook or JSON. `mark` is the
    decimal mark of numbers that are written as text.
    """
    kind = ROW_FIELDS[measure.field].kind
    cells = list(cells)
    if isinstance(kind, Choice):
        return _read_choices(cells, kind)
    if measure.field == "snr_db":
        kind = replace(kind, low=_SNR_OF_NO_VALUE, above_low=True)
    as_sent = kind
    factor = measure.factor
    offset = measure.decibels_of_one
    if offset is not None:
        as_sent = Number(0, 10 ** ((kind.high - offset) / 10), unit=measure.unit)
    elif factor != 1:
        low, high = (float(end / factor) for end in (kind.low, kind.high))
        as_sent = replace(kind, low=low, high=high, unit=measure.unit, hint="")
    is_share = measure.field == "max_outage"
    if sheet.syntax == "text":
        cells = csv_numbers.read_column(cells, as_sent, mark, is_share)
    elif sheet.syntax == "workbook":
        cells = _from_workbook(cells, as_sent, mark, is_share)
    if measure.field == "rsrp_dbm":  # Phones write 0 where they measured no RSRP.
        cells = [None if _is_zero(cell) else cell for cell in cells]
    found = _read_numbers(cells, as_sent, bool(kind.accepts(_ANDROID_NO_VALUE)))
    if as_sent is kind:
        return found
    values = found.values * factor.numerator / factor.denominator
    if offset is not None:
        with np.errstate(divide="ignore"):
            values = 10 * np.log10(values) + offset
    values = np.clip(values, kind.low, kind.high)
    return FieldCells(values, found.errors, values.tolist())


def _is_zero(cell: Any) -> bool:
    cell = unboxed(cell)
    if type(cell) is str and PLAIN_NUMBER.fullmatch(cell.strip()):
        cell = float(cell)
    return type(cell) in (int, float) and cell == 0


def _from_workbook(cells: list[Any], kind: Number, mark: str | None, is_share: bool) -> list[Any]:
    """Keeps a workbook's numbers and booleans, and reads its other cells as if they were CSV.

    A date becomes text too, so that its error shows it as a date. With `is_share`, text may give a
    percentage.
    """
    cells = [cell if type(cell) in (int, float, bool) else as_text(cell) for cell in cells]
    texts = list({cell for cell in cells if type(cell) is str})
    read = csv_numbers.read_column([text.strip() for text in texts], kind, mark, is_share)
    numbers = dict(zip(texts, read, strict=True))
    numbers |= {text: _NOT_CALCULATED for text in texts if text.startswith("=")}
    return [numbers[cell] if type(cell) is str else cell for cell in cells]


def _read_numbers(cells: Sequence[Any], kind: Number, takes_android_mark: bool) -> FieldCells:
    """Checks the column as one array, and parses only the doubtful cells one at a time.

    `takes_android_mark` says that Android's placeholder is within the field's range, and so counts
    as an ordinary number.
    """
    values = np.full(len(cells), np.nan)
    is_plain = False
    if set(map(type, cells)) <= _PLAIN_TYPES:
        with contextlib.suppress(OverflowError):
            values = np.array(cells, dtype=np.float64) + 0.0
            is_plain = True
    doubtful = np.logical_not(kind.accepts(values)) | (values == _ANDROID_NO_VALUE)
    if kind.integer:
        doubtful |= values != np.round(values)
    if is_plain:
        doubtful &= ~np.isnan(values)
    errors = {}
    echo = list(cells)
    marks = () if takes_android_mark else (_ANDROID_NO_VALUE, str(_ANDROID_NO_VALUE))
    for row in doubtful.nonzero()[0].tolist():
        cell = unboxed(cells[row])
        values[row] = np.nan
        echo[row] = cell
        if isinstance(cell, UnreadableCell):
            errors[row] = str(cell)
            echo[row] = None
        elif has_no_value(cell) or cell in marks:
            echo[row] = None
        else:
            try:
                values[row] = kind.parse(cell)
            except ValueError as error:
                errors[row] = str(error)
    return FieldCells(values, errors, echo)


def _read_choices(cells: Sequence[Any], kind: Choice) -> FieldCells:
    values = np.empty(len(cells), dtype=object)
    errors = {}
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
