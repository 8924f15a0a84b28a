"""/batch with CSV, as people type it and as spreadsheets save it."""

import csv
import io
from pathlib import Path

import pytest

CLEAN = "stop,snr_db,speed_kmh\nZürich,20.5,110\nGenève,-3.25,85.5\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
PAPER = {"snr_db": 20, "sigma": 0.1, "min_rate": 2}


def post(client, body, **query):
    return client.post("/batch", content=body, params=query)


def rows_of(reply):
    assert reply.status_code == 200, reply.text
    if reply.headers["content-type"].startswith("text/csv"):
        return list(csv.DictReader(io.StringIO(reply.content.decode("utf-8-sig"), newline="")))
    return reply.json()["rows"]


@pytest.fixture(scope="module")
def expected(client):
    rows = [
        {"stop": "Zürich", "snr_db": 20.5, "speed_kmh": 110},
        {"stop": "Genève", "snr_db": -3.25, "speed_kmh": 85.5},
    ]
    return rows_of(client.post("/batch", json={"rows": rows}))


FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": CLEAN.replace("20.5", '"20,5"')
    .replace("-3.25", '"-3,25"')
    .replace("85.5", '"85,5"'),
    "tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "sep line": "sep=;\n" + EUROPEAN,
    "title": "Survey of SNR, spring,,\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "padding": CLEAN.replace(",", " , "),
    "capitals": CLEAN.replace("snr_db", "SNR_DB"),
    "typed headers": CLEAN.replace("snr_db,speed_kmh", "SNR (dB),Speed (km/h)"),
    "full-width digits": CLEAN.replace("110", "１１０"),
    "minus sign": CLEAN.replace("-", "\N{MINUS SIGN}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_answer_of_json(client, expected, form):
    assert rows_of(post(client, FORMS[form])) == expected


def test_both_ways_that_curl_sends_a_file(client, expected):
    as_form = {"content-type": "application/x-www-form-urlencoded"}
    assert rows_of(client.post("/batch", content=CLEAN, headers=as_form)) == expected
    upload = {"file": ("route.csv", CLEAN.encode("utf-16"))}
    assert rows_of(client.post("/batch", files=upload)) == expected


def test_another_code_page_is_flagged_and_can_be_named(client):
    body = "stop,snr_db\nМосква,20\n".encode("cp1251")
    warnings = post(client, body, sigma=0.1).json()["warnings"]
    assert "assumed_encoding" in [warning["code"] for warning in warnings]
    assert rows_of(post(client, body, sigma=0.1, encoding="windows-1251"))[0]["stop"] == "Москва"


@pytest.mark.parametrize(
    ("names", "flagged"),
    [
        ("Москва".encode("cp1251"), True),
        ("Zürich".encode() + b" Sa\xeb", True),
        ("Zürich SÃO Saë".encode("cp1252"), False),
    ],
)
def test_a_csv_reply_shows_when_its_text_may_be_garbled(client, names, flagged):
    (row,) = rows_of(post(client, b"stop,snr_db\n" + names + b",20\n", format="csv", **PAPER))
    assert row["warnings"] == ("assumed_encoding" if flagged else "")


def test_an_ambiguous_number_is_not_guessed(client):
    body = "speed_kmh;snr_db\n1,234;20\n"
    (row,) = rows_of(post(client, body))
    assert "ambiguous" in row["error"]["detail"]
    assert "decimal=comma" in row["error"]["detail"]
    (row,) = rows_of(post(client, body, decimal="comma"))
    assert row["sigma"] == client.get("/sigma?speed_kmh=1.234").json()["sigma"]


def test_an_empty_cell_takes_the_default(client):
    empty, given = rows_of(post(client, "stop,speed_kmh\nA,\nB,110\n", **PAPER))
    assert empty["average_rate"] == pytest.approx(2.929942, abs=1e-6)
    assert given["sigma"] == pytest.approx(0.765, abs=5e-4)


def test_an_error_names_its_line_and_column(client):
    body = 'Title\n\nstop,SNR (dB)\n"two\nlines",20\n\nB,high\nC,20,5\nD,20\n'
    first, bad, overlong, last = rows_of(post(client, body, **PAPER))
    assert (bad["stop"], bad["error"]["line"], bad["error"]["column"]) == ("B", 7, "SNR (dB)")
    assert overlong["error"]["line"] == 8
    assert first["average_rate"] == last["average_rate"] == pytest.approx(2.929942, abs=1e-6)
    bad = rows_of(post(client, body, format="csv", **PAPER))[1]
    assert (bad["error"], bad["average_rate"]) == ("invalid_request", "")
    assert bad["error_detail"].startswith("Line 7, column SNR (dB)")


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        ("carier_ghz", "carrier_ghz"),
        ("Speed (ft/s)", "speed_kmh"),
        ("Speed", "speed_kmh"),
        ("Frequency", "carrier_ghz"),
        ("feedback_delay_s", "feedback_delay_ms"),
        ("simga", "sigma"),
        ("SNR (dB)", "snr_db"),
    ],
)
def test_a_near_miss_does_not_fall_back_to_a_default(client, header, meant):
    reply = post(client, f"snr_db,{header}\n20,1\n", **PAPER)
    assert reply.status_code == 422
    (error,) = reply.json()["errors"]
    assert error["field"] == header
    assert meant in error["message"]


def test_other_columns_are_carried_as_typed(client):
    body = "Stop,Time,Position (km),lat,snr_db\n007,08:15,1.50,-33.9,20\n"
    carried = {"Stop": "007", "Time": "08:15", "Position (km)": "1.50", "lat": "-33.9"}
    as_json, as_csv = (post(client, body, format=form, **PAPER) for form in ("json", "csv"))
    for reply in (as_json, as_csv):
        assert carried.items() <= rows_of(reply)[0].items()
    (warning,) = as_json.json()["warnings"]
    assert all(name in warning["message"] for name in carried)
    assert "ignored_column" in as_csv.headers["paharq-warnings"]


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\tA1", " =1"])
def test_text_cannot_become_a_formula(client, text):
    body = {"rows": [{"note": text, text: "x", "snr_db": -5, "sigma": 0.1}]}
    (row,) = rows_of(client.post("/batch", json=body, headers={"accept": "text/csv"}))
    assert row["note"] == f"'{text}"
    assert row[f"'{text}"] == "x"
    assert float(row["snr_db"]) == -5


def test_a_formula_cannot_hide_behind_another_delimiter(client):
    body = {"rows": [PAPER | {"note": "a;=1\t@b;-5"}]}
    assert rows_of(client.post("/batch?format=csv", json=body))[0]["note"] == "a;'=1\t'@b;-5"


def test_targets_and_outage_limits_in_one_file(client):
    body = "target_rate,max_outage\n2.929942,\n,15%\n"
    target, limited = rows_of(post(client, body, format="csv", **PAPER))
    assert float(target["required_snr_db"]) == pytest.approx(20, abs=1e-3)
    assert float(limited["outage_probability"]) == pytest.approx(0.15, abs=1e-6)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("", "empty"),
        ("20,0.1\n", "no header"),
        (CLEAN.replace("\n", ""), "--data-binary"),
        ('snr_db,stop\n20,"open\n', "line 2"),
        (b"PK\x03\x04....", "Save the sheet as CSV"),
        ("snr_db,Min rate (bpcu)\n20,2\n", "rate_unit=bpcu"),
    ],
)
def test_an_unreadable_file_is_refused_with_the_cause(client, body, cause):
    reply = post(client, body)
    assert reply.status_code == 422
    assert cause in reply.json()["detail"]


def test_the_example_route_loses_no_digit_as_csv(client):
    body = (Path(__file__).parents[2] / "examples" / "route.csv").read_bytes()
    rates = [row["average_rate"] for row in rows_of(post(client, body))]
    assert len(rates) == 7
    assert [float(r["average_rate"]) for r in rows_of(post(client, body, format="csv"))] == rates
