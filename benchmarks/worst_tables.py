"""Accepted tables that take the most memory, each in its own way."""

import gzip
import io
from collections.abc import Callable, Iterable

import orjson
import xlsxwriter

from service.models import limits

_ROWS = range(limits.MAX_ROWS)
_NUMBER_FIELDS = (
    "snr_db sigma initial_rate speed_kmh carrier_ghz max_outage bandwidth_mhz payload_bits "
    "nmse_floor_db target_rate rx_antennas overhead k_factor_db delay_spread_ns distance_m "
    "tx_power_dbm noise_figure_db path_loss_db max_latency_ms implementation_loss_db"
)


def _csv(header: Iterable[str], rows: Iterable[str]) -> bytes:
    return "\n".join([",".join(header), *rows]).encode()


def _carrying(count: int, header: str, cell: str) -> bytes:
    names = ["snr_db", "sigma", *(f"{header}{number}" for number in range(count))]
    return _csv(names, ("20,0.1" + f",{cell}" * count for _ in _ROWS))


def _errors() -> bytes:
    names = _NUMBER_FIELDS.split()
    return _csv(names, (",".join([f"x{row}y"] * len(names)) for row in _ROWS))


def _json_rows() -> bytes:
    row = {"snr_db": 20, "sigma": 0.1} | {f"q{number}": "ab" for number in range(27)}
    return orjson.dumps([row] * len(_ROWS))


def _json_columns() -> bytes:
    row = {"snr_db": 20, "sigma": 0.1} | {f"q{number}": "ab" for number in range(48)}
    return orjson.dumps({name: [cell] * len(_ROWS) for name, cell in row.items()})


def _workbook() -> bytes:
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["snr_db", "sigma", *(f"note{number}" for number in range(6))])
        for row in _ROWS:
            sheet.write_row(row + 1, 0, [20, 0.1, *["x" * 90] * 6])
    return file.getvalue()


def _full_workbook() -> bytes:
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["snr_db", "sigma", *(f"note{number}" for number in range(48))])
        for row in _ROWS:
            sheet.write_row(row + 1, 0, [20, 0.1, *[f"text {row}", row + 0.25] * 24])
    return file.getvalue()


WORST_TABLES: dict[str, Callable[[], bytes]] = {
    "45 long headers": lambda: _carrying(45, "h" * 120, "1"),
    "5 million cells, gzip": lambda: gzip.compress(_carrying(48, "note", "a\N{AUTOMOBILE}"), 1),
    "20 errors in each row": _errors,
    "JSON rows": _json_rows,
    "JSON columns": _json_columns,
    "A workbook": _workbook,
    "A workbook of 5 million cells": _full_workbook,
}
