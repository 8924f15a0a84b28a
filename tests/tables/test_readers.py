"""Every accepted form reads back the same, and a damaged file is refused. Seeded."""

import gzip
import io
import json
import random
import zipfile

import openpyxl
import pandas as pd
import pytest

from service.models.problems import ProblemError
from service.models.table_requests import Overrides
from service.tables.options import FileOptions, PlotOptions
from service.tasks import BatchTask, Upload, write_table
from tests.servers import ROOT
from tests.tables import files

TEXTS = ["Zürich", "Москва", 'say "hi"', "a,b;c|d", "two\nlines", "<b>&amp;", "x" * 500, "007 a"]
LOG = pd.DataFrame({"snr_db": [20, 15.5], "speed_kmh": [100, 80]})


def answer(content, output="json"):
    task = BatchTask(Upload(content), Overrides(min_rate=1), FileOptions(), PlotOptions(), output)
    return write_table(task)[0]


def random_log(rng):
    size = rng.randint(2, 12)
    columns = {
        rng.choice(["snr_db", "SNR (dB)", "sinr(db)"]): [
            round(rng.uniform(-9, 40), 2) for _ in range(size)
        ],
        rng.choice(["speed_kmh", "GPS speed (km/h)"]): [rng.randint(0, 350) for _ in range(size)],
        "nmse_floor_db": [-10.5, *(rng.choice([-7.25, None]) for _ in range(size - 1))],
        "stop": [rng.choice(TEXTS) for _ in range(size)],
    }
    return pd.DataFrame(dict(rng.sample(list(columns.items()), len(columns))))


@pytest.mark.parametrize("form", files.FORMS)
def test_whatever_is_written_reads_back_the_same(form):
    rng = random.Random(form)
    for _ in range(4):
        log = random_log(rng)
        plain = log.rename(
            columns=lambda n: (
                "snr_db"
                if "db" in n.lower() and "nmse" not in n
                else "speed_kmh"
                if "speed" in n
                else n
            )
        )
        expected = json.loads(answer(files.FORMS["pandas records"](plain)))["rows"]
        if form == "ods":  # odfpy's writer turns a line break into a space
            log["stop"] = [text.replace("\n", " ") for text in log["stop"]]
        found = json.loads(answer(files.FORMS[form](log)))["rows"]
        assert [row["average_rate"] for row in found] == [row["average_rate"] for row in expected]
        assert [row["stop"] for row in found] == [[t] if form == "R" else t for t in log["stop"]]


def mutated(rng, content):
    content = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(content) + 1)
        junk = rng.choice([b"", b'"', b"\x00", b"\n", b"[", b"}", b",", b"1e999", rng.randbytes(2)])
        content[at : at + rng.choice([0, 1, 1, 9, len(content)])] = junk
    return bytes(content)


def repacked(content, change):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            is_cells = name.endswith(("sheet1.xml", "content.xml"))
            new.writestr(name, change(old.read(name)) if is_cells else old.read(name))
    return file.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize("form", files.FORMS)
def test_a_mutated_file_is_answered_or_refused(form):
    rng, outcomes = random.Random(form), set()
    whole = files.FORMS[form](random_log(rng))
    for number in range(15 if form in ("xlsx", "ods", "xls") else 120):
        if whole.startswith(b"PK") and number % 2:
            content = repacked(whole, lambda part: mutated(rng, part))
        else:
            content = mutated(rng, whole)
        try:
            answer(content, rng.choice(["json", "csv", "columns"]))
        except ProblemError as error:
            outcomes.add(error.status)
    assert outcomes and outcomes <= {413, 422}


def test_the_example_route_survives_a_trip_through_pandas():
    path = ROOT / "examples" / "route.csv"
    rates = [row["average_rate"] for row in json.loads(answer(path.read_bytes()))["rows"]]
    for orient in ("columns", "records"):
        sent = pd.read_csv(path, skiprows=1).to_json(orient=orient).encode()
        assert [row["average_rate"] for row in json.loads(answer(sent))["rows"]] == rates


def test_a_sheet_is_chosen_by_name_or_number(client):
    book = files.workbook("openpyxl", About=pd.DataFrame({"Survey": ["spring"]}), Day2=LOG)
    refusal = client.post("/batch", content=book).json()["detail"]
    assert "sheet=" in refusal and "'Day2'" in refusal
    for sheet in ("Day2", "day2", "2"):
        assert client.post(f"/batch?sheet={sheet}", content=book).json()["summary"]["answered"] == 2
    assert "'About', 'Day2'" in client.post("/batch?sheet=3", content=book).json()["detail"]
    both = client.post("/batch", content=files.workbook("openpyxl", Day1=LOG, Day2=LOG)).json()
    assert [warning["code"] for warning in both["warnings"]] == ["sheet_not_read"]


def test_a_workbook_error_names_the_row_that_the_spreadsheet_shows(client):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["B2"] = "Survey"
    for row, cells in ((4, ("snr_db", "sigma")), (5, (20, "0,5")), (7, ("high", 1))):
        book.active.cell(row, 2, cells[0]), book.active.cell(row, 3, cells[1])
    book.save(file)
    good, bad = client.post("/batch", content=file.getvalue()).json()["rows"]
    assert (good["sigma"], bad["error"]["line"]) == (0.5, 7)


def _far_cell(part):
    return part.replace(
        b"</sheetData>", b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    )


def _flagged_as_encrypted(content):
    at = content.rindex(b"PK\x01\x02") + 8
    return content[:at] + bytes([content[at] | 1]) + content[at + 1 :]


@pytest.mark.parametrize(
    ("spoil", "status", "words"),
    [
        (lambda book: book[: len(book) // 2], 422, "damaged"),
        (lambda book: files.xls(LOG)[:700], 422, "damaged"),
        (_flagged_as_encrypted, 422, "password"),
        (lambda book: repacked(book, lambda part: part + b" " * 2**25), 413, "Unpacks"),
        (lambda book: repacked(book, _far_cell), 413, "far from the others"),
        (lambda book: gzip.compress(b"snr_db\n" + b" " * 2**26, 1), 413, "Unpacks"),
        (lambda book: gzip.compress(book)[:-9], 422, "gzip"),
        (lambda book: b'// route\n{"rows": []}', 422, "comment"),
        (lambda book: b'{"snr_db": [1, 2], "sigma": [1, 1, 1]}', 422, "Make them equal"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(client, spoil, status, words):
    reply = client.post("/batch", content=spoil(files.FORMS["xlsx"](LOG)))
    assert reply.status_code == status and words in reply.json()["detail"]


def test_a_thousand_columns_and_a_long_cell_are_carried(client):
    names = [f"n{number}" for number in range(998)]
    body = f'snr_db,sigma,{",".join(names)}\n20,1,"{"x" * 200_000}"{"," * 997}\n'
    (row,) = client.post("/batch", content=body).json()["rows"]
    assert len(row["n0"]) == 200_000 and row["n997"] == ""
    assert client.post("/batch", content=body.replace("n0", "n0,more")).status_code == 413
