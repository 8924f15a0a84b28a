"""Where a route has no service, and apart from that where its log has no data."""

import csv
import io
import re

import openpyxl
import pytest

from tests.tables.logs import DEAD_ZONE, REAL, answered, counts, send, warnings_of
from tests.tables.test_sweep import svg_of, texts

MOVING = f"{REAL}&speed_kmh=100"
MAST = "tx_power_dbm=43&noise_figure_db=7&propagation=rma_nlos"


def test_a_dead_row_counts_as_zero_and_a_row_with_no_snr_not_at_all(client):
    table = answered(client, DEAD_ZONE, MOVING)
    good = client.get(f"/optimize?snr_db=20&{MOVING}").json()["throughput_mbps"]
    assert counts(table) == [2, 2, 1] and good / 2 == pytest.approx(25.8, abs=0.05)
    assert table["summary"]["throughput_mbps"] == pytest.approx(
        {"least": 0, "median": good / 2, "mean": good / 2}
    )
    assert table["summary"]["snr_db"]["least"] == -15 and "required_snr_db" not in table["summary"]
    assert [list(s.values()) for s in table["stretches"]] == [
        ["no_service", 2, 3],
        ["no_data", 4, 4],
    ]
    assert table["rows"][3].keys() == {"error", "km"}


@pytest.mark.parametrize("goal", ["", "target_rate_mbps=20"])
@pytest.mark.parametrize(
    "body", ["SINR,n\n15,1\n,2\n", "snr_db,n\n15,1\n,2\n", "SINR,n\n-,1\n,2\n"]
)
def test_a_row_that_lacks_its_link_has_no_figure_that_a_spreadsheet_would_count(client, body, goal):
    _, blank = csv.DictReader(io.StringIO(send(client, body, MOVING, goal, "format=csv").text))
    assert {name for name, cell in blank.items() if cell} == {"n", "error", "error_detail"}
    assert "required_snr_db" in blank  # so the columns after it stay where programs count on them


def test_a_template_whose_own_link_column_is_all_blank_has_its_required_snr(client):
    table = answered(client, "snr_db,n\n,1\n", MOVING)
    needed = client.get(f"/required-snr?{MOVING}").json()["required_snr_db"]
    assert table["rows"][0]["required_snr_db"] == needed and counts(table) == [0, 0, 1]
    assert "no_data" in warnings_of(table["rows"][0])


@pytest.mark.parametrize(
    ("body", "query", "expected"),
    [
        ("SINR\n20\n-45\n-999\noops\n", MOVING, [1, 1, 2]),
        ("SINR (linear)\n100\n0\n1e-5\n-1\n", MOVING, [1, 2, 1]),
        ("distance_m,n\n300,1\n90000,2\n,3\n", f"{MOVING}&{MAST}", [1, 1, 1]),
        ("snr_db,speed_kmh\n20,100\n-15,-\n", REAL, [1, 0, 1]),
        ("SINR,n\n-,1\n-,2\n", MOVING, [0, 0, 2]),
        ("snr_db\n-15\n-20\n", MOVING, [0, 2, 0]),
        ("snr_db,n\n20,1\n,2\n", "sigma=1&scheme=fixed_harq&max_outage=0.01", [1, 0, 1]),
        ("snr_db,max_outage\n20,0.1\n,0.1\n", "sigma=1&min_rate=1", [1, 0, 1]),
        ([{"snr_db": 20}, {}], "sigma=1&min_rate=1&max_outage=0.1", [1, 0, 1]),
        # These ask for the required SNR on purpose.
        ("snr_db,max_outage\n20,\n,0.1\n", "sigma=1&min_rate=1", [2, 0, 0]),
        ("snr_db,target_rate\n,2\n,3\n", "sigma=1&min_rate=1", [2, 0, 0]),
        ([{"snr_db": None}], "sigma=1&min_rate=1&max_outage=0.1", [1, 0, 0]),
    ],
)
def test_each_row_is_answered_or_dead_or_unknown(client, body, query, expected):
    table = answered(client, body, query)
    assert counts(table) == expected
    if expected[1]:
        assert table["summary"]["throughput_mbps"]["least"] == 0


def test_a_missed_target_is_no_service_and_keeps_its_margin(client):
    table = answered(client, DEAD_ZONE, MOVING, "target_rate_mbps=20")
    assert counts(table) == [4, 2, 1] and table["summary"]["share_with_margin"] == 0.5
    assert table["summary"]["margin_db"]["least"] == table["rows"][1]["margin_db"] < -15
    narrow = answered(client, "snr_db,bandwidth_mhz\n30,20\n30,2\n", MOVING, "target_rate_mbps=20")
    assert counts(narrow) == [1, 1, 0] and narrow["summary"]["share_with_margin"] == 0.5


def test_the_plot_marks_both_kinds_of_gap(client):
    svg = svg_of(send(client, DEAD_ZONE, MOVING, "format=svg&x=km"))
    assert texts(svg) >= {"No service: 2 of 5 rows (40 %)", "No data: 1 of 5 rows (20 %)"}
    # The first such outline is the stretch, and the second is in the legend.
    outlines = [path for path in svg.iter() if "fill: #f3b9b3" in path.get("style", "")]
    dead = outlines[0]
    if shape := dead.get("{http://www.w3.org/1999/xlink}href"):
        dead = next(path for path in svg.iter() if path.get("id") == shape[1:])
    left, right = sorted({float(x) for x in re.findall(r"[ML] (\S+)", dead.get("d"))})
    ticks = {text.text: float(text.get("x")) for text in svg.iter() if text.text in ("0.5", "2.5")}
    assert [left, right] == pytest.approx([ticks["0.5"], ticks["2.5"]], abs=0.01)


def test_one_dead_row_among_many_is_still_drawn(client):
    body = "snr_db\n" + "20\n21\n" * 4000 + "-40\n" + "20\n" * 4000
    picture = send(client, body, "sigma=1&min_rate=1&format=svg").text
    assert picture.count("fill: #f3b9b3") == 2  # the stretch and the legend


def test_the_report_and_the_workbook_say_where_and_how_much(client):
    page = send(client, DEAD_ZONE, MOVING, "format=html").text
    for words in (
        "<dt>No service</dt><dd>2 of 5 rows (40 %)</dd>",
        "<dt>No data</dt><dd>1 of 5 rows (20 %)</dd>",
        "<dt>Least throughput</dt><dd>0 Mbit/s</dd>",
        "<td>2 to 3</td><td>1 to 2</td><td>2</td>",
        "Link budget of row 2, the weakest",
    ):
        assert words in page
    assert page.count("Cannot be met") == 1 and "2 rows, the first in line 3" in page
    assert "2.606" not in page  # the rate at the required SNR
    book = openpyxl.load_workbook(
        io.BytesIO(send(client, DEAD_ZONE, MOVING, "format=xlsx").content)
    )
    notes = [[cell for cell in row if cell is not None] for row in book["Notes"].values]
    assert ["no_service", 2] in notes and ["no_service", 2, 3] in notes


@pytest.mark.parametrize("form", ["html", "svg", "xlsx"])
@pytest.mark.parametrize("body", ["snr_db\n-15\n", "SINR,n\n-,1\n", "snr_db\n"])
def test_a_route_with_no_answer_at_all_has_every_format(client, body, form):
    assert send(client, body, MOVING, f"format={form}").status_code == 200


def test_what_rows_share_is_said_once_with_its_count(client):
    cells = ["a,1,", "b,1,", "90,1,", "-15,1,", "-16,1,open_loop", "-17,,", "30,1,", "31,1,"]
    body = "snr_db,sigma,scheme\n" + "\n".join(cells)
    table = answered(client, body, "min_rate=1&max_outage=0.1&scheme=fixed_harq&carrier_ghz=3")
    found = [(r["code"], r["rows"], r["first_row"], r["is_error"]) for r in table["remarks"]]
    assert sorted(found) == [
        ("infeasible", 2, 4, True),
        ("invalid_request", 1, 3, True),
        ("invalid_request", 1, 6, True),
        ("invalid_request", 2, 1, True),
        ("unused_field", 2, 7, False),
    ]


def test_a_report_gives_the_place_of_a_dead_zone_with_all_its_digits(client):
    places_and_snrs = ((48.13743, 20), (48.13851, -50), (48.13962, -50), (48.14078, 20))
    rows = [{"latitude": place, "snr_db": snr_db} for place, snr_db in places_and_snrs]
    page = client.post("/batch?sigma=1&min_rate=1&format=html", json={"rows": rows}).text
    assert "48.13851 to 48.13962" in page and ">48.14078<" in page
