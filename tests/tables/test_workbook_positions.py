"""Cells keep their places, however python-calamine pads the rows of a sheet."""

import pickle
import zlib

import openpyxl
import pandas as pd
import pytest
import xlwt
from python_calamine import CalamineWorkbook

from service.formats.workbooks import archives, process
from tests.tables.test_workbooks import saved


class Padded:
    """A sheet whose `iter_rows` has, or has not, the blank rows and columns before its start."""

    def __init__(self, sheet, pads_rows, pads_columns):
        self._sheet = sheet
        self._above = sheet.start[0] if pads_rows else 0
        self._before = sheet.start[1] if pads_columns else 0

    def __getattr__(self, name):
        return getattr(self._sheet, name)

    def iter_rows(self):
        rows = [[""] * self.width] * self._above + self.to_python(skip_empty_area=True)
        return ([""] * self._before + row for row in rows)


@pytest.fixture(
    autouse=True,
    params=[None, (True, False), (False, False), (True, True)],
    ids=["as installed", "rows", "neither", "rows and columns"],
)
def padding(request, monkeypatch):
    get_sheet = CalamineWorkbook.get_sheet_by_name

    def get_padded(book, name):
        return Padded(get_sheet(book, name), *request.param)

    if request.param is not None:
        monkeypatch.setattr(CalamineWorkbook, "get_sheet_by_name", get_padded)


def cells_of(content):
    """By row from 1 and column from 0."""
    cells = {}
    for columns, numbers, packed in process._read(content, None)[3]:
        for number, row in zip(numbers, pickle.loads(zlib.decompress(packed)), strict=True):
            cells |= {(number, at): cell for at, cell in zip(columns, row, strict=True) if cell}
    return cells


@pytest.mark.parametrize("engine", ["openpyxl", "odf"])
@pytest.mark.parametrize(("above", "before"), [(0, 0), (3, 2)])
def test_a_table_away_from_the_corner(engine, above, before):
    frame = pd.DataFrame({"snr_db": [20, None, 25]})
    place = {"startrow": above, "startcol": before, "index": False}
    book = saved(lambda file: frame.to_excel(file, engine=engine, **place))
    expected = {(above + 1, before): "snr_db", (above + 2, before): 20, (above + 4, before): 25}
    assert cells_of(book) == expected


def test_a_sheet_in_pieces(monkeypatch):
    monkeypatch.setattr(archives, "_PIECE_BYTES", 2000)
    expected = {(number, 2): number for number in range(4, 300)}
    book = openpyxl.Workbook()
    for (number, column), value in expected.items():
        book.active.cell(number, column + 1, value)
    assert cells_of(saved(book.save)) == expected


@pytest.mark.parametrize("errors", [1, 2, 3])
@pytest.mark.parametrize("ends_in_a_number", [True, False])
def test_errors_at_the_top_of_an_xls_are_not_taken_for_padding(errors, ends_in_a_number):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Log")
    expected = {}
    for row in range(2, 2 + errors):
        sheet.row(row).set_cell_error(1, "#DIV/0!")
        expected[row + 1, 1] = "#DIV/0!"
    if ends_in_a_number:
        sheet.write(2 + errors, 1, 20)
        expected[3 + errors, 1] = 20
    assert cells_of(saved(book.save)) == expected
