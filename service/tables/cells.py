"""Checks a table column by column, and sorts its rows into groups for the evaluator."""

import contextlib
from typing import Any, NamedTuple

import numpy as np

from paharq_core.arrays import Floats, Indices
from service.evaluation.group import Group
from service.models import fields
from service.models.kinds import Choice, Number, is_blank
from service.reading.csv_numbers import UnreadableCell
from service.tables.table import Table

_PLAIN_TYPES = {float, int, type(None)}


class Part(NamedTuple):
    """A group, and where in the table its rows are."""

    positions: Indices
    group: Group


def group_rows(table: Table) -> list[Part]:
    """The rows whose cells are valid. The errors of the others are added to `table.faults`."""
    numbers: dict[str, Floats] = {}
    choices: dict[str, list[str | None]] = {}
    shape = np.zeros(table.size, dtype=np.int64)  # a digit for each column, which 63 bits hold
    for name, cells in table.columns.items():
        kind = fields.ROW[name]
        if isinstance(kind, Number):
            numbers[name] = _number_column(table, name, kind, cells)
            shape = shape * 2 + np.isnan(numbers[name])
        else:
            choices[name] = [_parse(table, name, kind, row, cell) for row, cell in enumerate(cells)]
            digit = {option: i for i, option in enumerate([None, *kind.options])}
            shape = shape * len(digit) + np.array([digit[c] for c in choices[name]], dtype=np.int64)

    valid = np.delete(np.arange(table.size), list(table.faults))
    order = valid[np.argsort(shape[valid], kind="stable")]
    parts = []
    for positions in np.split(order, np.diff(shape[order]).nonzero()[0] + 1) if order.size else ():
        first = positions[0]
        own = {n: values[positions] for n, values in numbers.items() if not np.isnan(values[first])}
        picked = {name: cells[first] for name, cells in choices.items() if cells[first]}
        parts.append(Part(positions, _with_defaults(positions.size, own, picked, table.defaults)))
    return parts


def _number_column(table: Table, name: str, kind: Number, cells: list[Any]) -> Floats:
    """The values, with NaN for those not given. Only doubtful cells are read one at a time."""
    values = np.full(table.size, np.nan)
    if set(map(type, cells)) <= _PLAIN_TYPES:
        with contextlib.suppress(OverflowError):
            values = np.array(cells, dtype=np.float64) + 0.0
    for row in np.logical_not(kind.accepts(values)).nonzero()[0].tolist():
        if cells[row] is not None:
            values[row] = _parse(table, name, kind, row, cells[row])
    return values


def _parse(table: Table, name: str, kind: Number | Choice, row: int, cell: object) -> Any:
    try:
        if isinstance(cell, UnreadableCell):
            raise ValueError(cell)
        return None if is_blank(cell) else kind.parse(cell)
    except ValueError as error:
        table.faults.setdefault(row, []).append((name, str(error)))
        return None


def _with_defaults(
    size: int, numbers: dict[str, Floats], choices: dict[str, Any], defaults: dict[str, Any]
) -> Group:
    replaced = {
        way for ways in fields.ALTERNATIVES.values() if numbers.keys() & ways for way in ways
    }
    if "snr_db" in numbers and "rx_power_dbm" in defaults and not _has_target(numbers, defaults):
        replaced.add("noise_figure_db")  # it was part of the link that the row replaces
    inherited = Group.of_one({n: value for n, value in defaults.items() if n not in replaced})
    spread = {name: np.repeat(value, size) for name, value in inherited.numbers.items()}
    return Group(size, spread | numbers, inherited.choices | choices)


def _has_target(numbers: dict[str, Floats], defaults: dict[str, Any]) -> bool:
    return any(way in numbers or way in defaults for way in fields.TARGET_WAYS)
