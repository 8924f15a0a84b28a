"""Workbooks as spreadsheets and libraries save them, and files that are no table at all."""

import bz2
import gzip
import io
import lzma
import pickle
import random
import re
import sqlite3
import tarfile
import zipfile
from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import xlsxwriter
import xlwt

from service.formats.workbooks import archives, process
from tests.tables import files
from tests.tables.logs import answered, column, send, warnings_of
from tests.tables.test_readers import repacked


def saved(save):
    save(file := io.BytesIO())
    return file.getvalue()


def xlsx(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return saved(book.save)


def xlsx_of_xlsxwriter(formula, *value):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["snr_db", 20])
        sheet.write_formula(2, 0, formula, None, *value)
    return file.getvalue()


def xls_with_error():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Log")
    sheet.write(0, 1, "snr_db"), sheet.write(1, 1, 20)
    sheet.row(2).set_cell_error(1, "#DIV/0!")
    return saved(book.save)


def ods_with(cell):
    book = files.workbook("odf", Log=pd.DataFrame({"snr_db": [20, 77]}))
    last = rb'<table:table-cell [^<>]*value="77".*?</table:table-cell>'
    return repacked(book, lambda xml: re.sub(last, cell, xml))


EMPTY_TEXT_OF_LIBREOFFICE = (
    b'<table:table-cell table:formula="of:=T(1)"><text:p/></table:table-cell>'
    b'<table:table-cell office:value-type="float" office:value="1"/>'
)
ERROR_OF_LIBREOFFICE = (
    b'<table:table-cell table:formula="of:=1/0" office:value-type="string" office:string-value="" '
    b'calcext:value-type="error"><text:p>#DIV/0!</text:p></table:table-cell>'
)


@pytest.mark.parametrize(
    ("book", "words"),
    [
        (lambda: xlsx(["snr_db"], [20], ["#DIV/0!"]), "#DIV/0!"),
        (lambda: xlsx(["snr_db"], [20], ["=A2-10"]), "no stored value"),
        (lambda: xlsx_of_xlsxwriter("=1/0", "#DIV/0!"), "#DIV/0!"),
        (lambda: xlsx_of_xlsxwriter("=A2-10"), "no stored value"),
        (xls_with_error, "#DIV/0!"),
        (lambda: ods_with(ERROR_OF_LIBREOFFICE), "#DIV/0!"),
        (lambda: ods_with(b'<table:table-cell table:formula="of:=[.A2]-10"/>'), "no stored value"),
        (lambda: xlsx(["snr_db"], [20], [date(2025, 3, 1)]), "2025-03-01"),
    ],
)
def test_a_cell_with_no_number_is_an_error_and_not_the_default(client, book, words):
    good, bad = answered(client, book(), "snr_db=30&sigma=1")["rows"]
    assert good["snr_db"] == 20 and bad["error"]["line"] == 3 and words in bad["error"]["detail"]


def test_a_stored_value_is_read_and_na_is_no_value_as_in_csv(client):
    for book, expected in (
        (xlsx_of_xlsxwriter("=A2-10", 10), 10),
        (xlsx(["snr_db"], [20], ["#N/A"]), 30),
        (ods_with(EMPTY_TEXT_OF_LIBREOFFICE), 30),
    ):
        assert column(answered(client, book, "snr_db=30&sigma=1"), "snr_db") == [20, expected]


@pytest.mark.parametrize("engine", ["openpyxl", "odf"])
def test_a_position_is_the_one_that_the_spreadsheet_shows(client, engine):
    frame = pd.DataFrame([["a", 25, 0.3], ["b", 20, 0.4]])
    book = saved(
        lambda f: frame.to_excel(
            f, engine=engine, startrow=2, startcol=1, header=False, index=False
        )
    )
    table = answered(client, book, "header=none&column=snr_db:3&sigma=0.1")
    assert (column(table, "snr_db"), column(table, "column_4")) == ([25, 20], [0.3, 0.4])
    assert [carried["position"] for carried in table["carried"]] == [2, 4]


def test_a_hidden_sheet_is_read_only_when_it_is_asked_for(client):
    book = openpyxl.Workbook()
    for sheet, snr_db in ((book.active, 1), (book.create_sheet("Log"), 2)):
        sheet.append(["snr_db"]), sheet.append([snr_db])
    book.active, book.worksheets[0].sheet_state = 1, "hidden"
    table = answered(client, saved(book.save), "sigma=1")
    assert (
        column(table, "snr_db") == [2] and "'Log' was read" in warnings_of(table)["sheet_not_read"]
    )
    assert column(answered(client, saved(book.save), "sigma=1&sheet=1"), "snr_db") == [1]


def test_each_carried_cell_keeps_its_type_and_value(client):
    cells = [datetime(2025, 3, 1, 8, 30, 1, 250_000), datetime(2025, 3, 1), datetime(1900, 2, 3)]
    cells += [time(8, 15), timedelta(hours=30), "12345", "4.2", 12345, 4.2, True, "#REF!", 2**52]
    cells += [datetime(1900, 2, 28, 12), datetime(1900, 3, 1)]  # around a spreadsheet's false 29th
    book = xlsx(["note", "snr_db"], *([cell, 20] for cell in cells))
    reply = send(client, book, "sigma=1&format=xlsx").content
    sent, returned = (openpyxl.load_workbook(io.BytesIO(b)).active["A"] for b in (book, reply))
    assert [(c.value, c.data_type) for c in returned] == [(c.value, c.data_type) for c in sent]
    as_text = ["2025-03-01T08:30:01.250000", "2025-03-01", "1900-02-03", "08:15:00"]
    assert column(answered(client, book, "sigma=1"), "note")[:5] == [*as_text, "1 day, 6:00:00"]
    lines = send(client, book, "sigma=1&format=csv").text.splitlines()
    assert [line.split(",")[0] for line in lines[1:5]] == as_text
    assert send(client, book, "sigma=1&format=html&x=note").status_code == 200


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: xml,
        lambda xml: re.sub(rb' r="\w+"', b"", xml),
        lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
    ],
    ids=["plain", "unnumbered", "prefixed"],
)
def test_a_sheet_is_the_same_in_pieces(monkeypatch, change):
    rows = [[f"text {n}", n, "#REF!", "=A1"] for n in range(300)]
    monkeypatch.setattr(archives, "_PIECE_BYTES", 2000)
    outcome, _, _, blocks = process._read(repacked(xlsx(*rows), change), None)
    assert outcome == "read" and len(blocks) > 10
    assert [number for block in blocks for number in block[1]] == list(range(1, 301))
    assert [row for block in blocks for row in pickle.loads(gzip.zlib.decompress(block[2]))] == rows


@pytest.mark.slow
def test_our_own_largest_reply_can_be_sent_in_again(client):
    snr_db = np.random.default_rng(1).uniform(0, 30, 100_000).round(3)
    frame = pd.DataFrame({"snr_db": snr_db, "note": "a stop"})
    book = send(client, files.delimited(frame), "sigma=1&min_rate=1&bandwidth_mhz=5&format=xlsx")
    with zipfile.ZipFile(io.BytesIO(book.content)) as archive:
        assert sum(entry.file_size for entry in archive.infolist()) > 2**25
    assert send(client, book.content, "format=columns").json()["snr_db"] == snr_db.tolist()


def archived(file):
    with tarfile.open(fileobj=file, mode="w") as archive:
        archive.addfile(tarfile.TarInfo("log.csv"))


def zipped(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("log.csv", "snr_db\n20\n")


def database():
    (connection := sqlite3.connect(":memory:")).execute("CREATE TABLE log (snr_db)")
    return connection.serialize()


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"PAR1\x15\x04\x15\x20\nsnr_db\n\x00\x01PAR1", "Parquet"),
        (gzip.compress(b"PAR1\x15\x04snr_db\nPAR1"), "Parquet"),
        (b"ARROW1\x00\x00\xff\xff\xff\xff", "Feather"),
        (saved(lambda file: scipy.io.savemat(file, {"snr_db": [1]})), "MATLAB"),
        (saved(lambda file: np.save(file, [20])), "NumPy"),
        (pickle.dumps({"snr_db": [20]}), "pickle"),
        (database(), "SQLite"),
        (bz2.compress(b"snr_db\n20\n"), "bzip2"),
        (lzma.compress(b"snr_db\n20\n"), "xz"),
        (saved(archived), "tar"),
        (saved(zipped), "zip file with 'log.csv'"),
        (random.Random(1).randbytes(2000), "binary"),
        (np.arange(500.0).tobytes() + np.arange(500).tobytes(), "binary"),
    ],
    ids=lambda value: value if type(value) is str else "",
)
def test_a_binary_file_is_refused_by_its_name(client, content, name):
    reply = send(client, content, "column=snr_db:1&sigma=1")
    assert reply.status_code == 422 and name in reply.json()["detail"]


def test_text_is_not_taken_for_a_binary_file(client):
    for body in ("PAR1,snr_db\na,20\n", "ORC,snr_db\n\x01,20\n" + "\x00" * 900):
        assert column(answered(client, body, "sigma=1"), "snr_db") == [20]
