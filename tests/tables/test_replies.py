"""The forms of a table's reply, read back by other libraries."""

import io
import json
import statistics

import openpyxl
import pandas as pd
import pytest

from service.formats.output import blocks
from service.models.table_requests import Overrides
from service.tables.options import FileOptions, PlotOptions
from service.tasks import BatchTask, Upload
from tests.helpers import PAPER
from tests.tables.test_sweep import data_lines, svg_of, texts

LOG = "Halt,km,Time,snr_db\nSüdtor,4.2,08:15,20.5\nB,6,08:16,high\nC,9.5,08:17,3\nD,11,08:18,30\n"
DEFAULTS = {"sigma": 0.5, "min_rate": 1, "bandwidth_mhz": 10}


def post(client, body=LOG, **query):
    reply = client.post("/batch", content=body, params=DEFAULTS | query)
    assert reply.status_code == 200, reply.text
    return reply


@pytest.mark.parametrize(
    ("query", "read"),
    [
        ({"format": "csv"}, pd.read_csv),
        (
            {"format": "csv", "csv_style": "excel_semicolon"},
            lambda f: pd.read_csv(f, sep=";", decimal=","),
        ),
        ({"format": "xlsx"}, lambda file: pd.read_excel(file, engine="openpyxl")),
        ({"format": "columns"}, lambda file: pd.DataFrame(json.load(file))),
    ],
)
def test_each_form_has_the_numbers_of_json(client, query, read):
    rows, frame = post(client).json()["rows"], read(io.BytesIO(post(client, **query).content))
    assert frame["Halt"].tolist() == ["Südtor", "B", "C", "D"]
    expected = [row.get("throughput_mbps", float("nan")) for row in rows]
    assert frame["throughput_mbps"].tolist() == pytest.approx(expected, rel=1e-14, nan_ok=True)
    assert frame["error"].fillna("").tolist() == ["", "invalid_request", "", ""]


def test_only_the_excel_styles_have_a_byte_order_mark(client):
    for style, start in (("plain", b"Halt,"), ("excel", b"\xef\xbb\xbfHalt,")):
        assert post(client, format="csv", csv_style=style).content.startswith(start)


def test_json_is_ascii_so_that_any_client_decodes_it(client):
    for reply in (post(client), client.post("/optimize", json=PAPER | {"σ😀": 1})):
        assert reply.content.isascii()
    assert post(client).json()["rows"][0]["Halt"] == "Südtor"
    assert reply.json()["errors"][0]["field"] == "σ😀"


def test_text_stays_text_in_a_workbook(client):
    notes = ["=1+1", "@A1", "007", "1.50", " <a>&\x01", "_x0041_", "http://a.example", "1" * 20]
    body = {"rows": [{"snr_db": 9, "=cmd": note, "km": "4.2"} for note in notes]}
    content = post(client, json.dumps(body), format="xlsx").content
    sheet = openpyxl.load_workbook(io.BytesIO(content))["Rates"]
    assert {cell.data_type for cell in sheet["A"]} == {"s"} and sheet["B2"].value == 4.2
    assert (
        pd.read_excel(io.BytesIO(content), engine="calamine", dtype=str)["=cmd"].tolist() == notes
    )
    too_long = json.dumps([{"snr_db": 9, "note": "x" * 40_000}])
    refusal = client.post("/batch", content=too_long, params=DEFAULTS | {"format": "xlsx"})
    assert "32,767 characters" in refusal.json()["detail"]


def test_the_summary(client):
    reply = post(client, target_rate=2).json()
    margins = [row["margin_db"] for row in reply["rows"] if "margin_db" in row]
    spread = {
        "least": min(margins),
        "median": statistics.median(margins),
        "mean": statistics.fmean(margins),
    }
    assert reply["summary"]["margin_db"] == pytest.approx(spread)
    assert [reply["summary"][name] for name in ("rows", "answered", "share_with_margin")] == [
        4,
        3,
        2 / 3,
    ]


@pytest.mark.parametrize(
    ("query", "shown"),
    [
        ({}, {"Row", "Average rate (Mbit/s)", "PA-HARQ, the paper's rule"}),
        (
            {"x": "km", "y": "throughput", "title": "<A & B>"},
            {"km", "Throughput (npcu)", "<A & B>"},
        ),
        ({"x": "Time"}, {"Time", "08:15", "08:18"}),
        ({"x": "snr_db"}, {"SNR (dB)"}),
    ],
)
def test_a_batch_is_plotted_over_any_column(client, query, shown):
    svg = svg_of(post(client, format="svg", **query))
    assert texts(svg) >= shown and len(data_lines(svg)) == 1


def test_an_unknown_x_lists_the_columns(client):
    refusal = client.post("/batch", content=LOG, params=DEFAULTS | {"format": "png", "x": "mile"})
    assert "'km'" in refusal.json()["detail"]


def prepared(rows):
    upload = Upload(json.dumps(rows).encode())
    return BatchTask(upload, Overrides(), FileOptions(), PlotOptions(), "json").prepare()


def test_rows_that_differ_only_in_how_they_give_their_fields_are_one_group():
    options = [
        {"bandwidth_mhz": 5},
        {"payload_bits": 4000},
        {"nmse_floor_db": -10},
        {"min_rate": 1},
    ]
    options += [{"rate_unit": "bpcu"}, {"scattering": "gaussian"}, {"carrier_ghz": 3.5}]
    rows = [{"snr_db": 20, "speed_kmh": 100}, {"snr_db": 9, "sigma": 1}]
    for option in options:
        rows += [row | option for row in rows]
    evaluation = prepared(rows).evaluation
    assert [g.rows.size for g in evaluation.groups] == [256]


def test_long_headers_make_short_blocks():
    reply = prepared([PAPER | {"h" * 100_000: 1}] * 200).reply()
    assert [len(span) for span in blocks(reply)] == [41] * 4 + [36]
