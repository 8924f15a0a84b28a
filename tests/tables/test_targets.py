"""Under a target, a row has the figures of the required SNR, and beside them those of its link."""

import csv
import io
import math
import subprocess
import sys

import pytest

from tests.servers import ROOT
from tests.tables.logs import REAL, answered, column, send, warnings_of
from tests.tables.test_sweep import svg_of, texts

MOVING = f"{REAL}&speed_kmh=100"
TARGET = "target_rate_mbps=20"
TUNNEL = "km,snr_db\n0,18\n1,-50\n2,-15\n3,5\n"


@pytest.fixture(scope="module")
def delivered(client):
    rates = column(answered(client, TUNNEL, MOVING), "throughput_mbps")
    assert rates[0] > 20 > rates[3] > 0
    return [rates[0], 0, 0, rates[3]]


def test_each_row_keeps_its_figures_and_gains_the_rate_of_its_link(client, delivered):
    table = answered(client, TUNNEL, MOVING, TARGET)
    assert column(table, "throughput_mbps") == pytest.approx([20] * 4, rel=1e-3)
    assert column(table, "link_throughput_mbps") == pytest.approx(delivered)
    spread = table["summary"]["link_throughput_mbps"]
    assert (spread["least"], spread["mean"]) == pytest.approx((0, sum(delivered) / 4))
    assert table["summary"]["link_snr_db"]["least"] == -50
    header = next(csv.reader(io.StringIO(send(client, TUNNEL, MOVING, TARGET, "format=csv").text)))
    assert header.index("link_average_rate") == header.index("modulation") + 1


@pytest.mark.parametrize(
    "fields",
    [
        {"sigma": 0.1, "min_rate": 1, "rate_unit": "bpcu"},
        {"sigma": 0.1},
        {"max_speed_kmh": 200, "scheme": "fixed_harq", "max_outage": 0.1, "bandwidth_mhz": 5},
        {"sigma": 1, "scheme": "fixed_harq", "modem": "nr_64qam", "mcs": 20, "bandwidth_mhz": 5},
    ],
)
def test_the_links_rates_are_those_of_the_same_request_with_no_target(client, fields):
    path = "/rate" if "mcs" in fields else "/optimize"
    own = client.post(path, json=fields | {"snr_db": 22}).json()
    asked = fields | {"target_rate": 1.5}
    (needed,) = client.post("/batch", json={"rows": [asked | {"snr_db": 22}]}).json()["rows"]
    for name in ("average_rate", "throughput", "average_rate_mbps", "throughput_mbps"):
        assert needed.get(f"link_{name}") == pytest.approx(own[name])
    (without_link,) = client.post("/batch", json={"rows": [asked]}).json()["rows"]
    assert without_link["required_snr_db"] == pytest.approx(needed["required_snr_db"])
    assert not [name for name in without_link if name.startswith("link_")]


def test_a_given_mcs_that_loses_too_much_delivers_nothing(client):
    table = answered(client, "snr_db\n30\n8\n", MOVING, "mcs=15", TARGET)
    assert [rate > 0 for rate in column(table, "link_throughput_mbps")] == [True, False]


def test_rows_with_a_target_and_without_are_summed_up_by_their_links(client, delivered):
    body = "snr_db,target_rate_mbps\n18,20\n5,\n-15,\nNo signal,20\n"
    summary = answered(client, body, MOVING)["summary"]
    assert summary["link_throughput_mbps"]["mean"] == pytest.approx(sum(delivered) / 4)
    assert summary["share_with_margin"] == 0.5


@pytest.mark.parametrize("y", ["", "y=throughput_mbps"])
def test_the_plot_shows_the_links_rate_against_the_target(client, y):
    shown = texts(svg_of(send(client, TUNNEL, MOVING, TARGET, "format=svg", y)))
    assert {"Throughput of the link (Mbit/s)", "Target", "0", "40"} <= shown


def test_a_sweep_under_a_target_plots_the_links_rate(client):
    scenario = {"sigma": 0.1, "min_rate": 1, "target_rate": 2}
    request = {"scenario": scenario, "x": {"field": "snr_db", "values": [0, 30]}}
    assert "Average rate of the link (npcu)" in texts(
        svg_of(client.post("/sweep?format=svg", json=request))
    )


def test_the_report_and_the_command_show_the_links_rate(client, delivered):
    page = send(client, TUNNEL, MOVING, TARGET, "format=html").text
    assert "<dt>Least throughput of the link</dt><dd>0 Mbit/s</dd>" in page
    assert f"runs from 0 Mbit/s to {delivered[0]:.4g} Mbit/s" in page
    assert "Link budget of row 2, the weakest" in page
    options = [
        f"--{pair.replace('_', '-', pair.partition('=')[0].count('_'))}"
        for pair in f"{MOVING}&{TARGET}".split("&")
    ]
    command = [sys.executable, "-m", "service", "batch", "-", *options]
    ran = subprocess.run(
        command, input=TUNNEL, cwd=ROOT, capture_output=True, text=True, check=True
    )
    header, _, first, *_ = map(str.split, ran.stdout.splitlines())
    assert math.isclose(
        float(first[header.index("link_throughput_mbps")]), delivered[0], rel_tol=1e-5
    )
    assert "link_throughput_mbps: least 0," in ran.stderr


@pytest.mark.parametrize("goal", ["", TARGET, "target_rate_mbps=500"])
def test_a_log_with_no_known_link_says_so_and_never_speaks_of_service(client, goal):
    body = "n,lat,Empfang,Pegel,speed_kmh\n1,7.1,17,-90,9\n2,7.3,6,-101,9\n3,7.2,9,-99,9\n"
    said = warnings_of(answered(client, body, MOVING, goal))["no_link_column"]
    assert "/required-snr" in said and "column=snr_db:Empfang" in said
    assert "column=rsrp_dbm:Pegel" in said and "'n'" not in said and "'lat'" not in said
    for form in ("html", "svg"):
        assert "service" not in send(client, body, MOVING, goal, f"format={form}").text.lower()
    cured = answered(client, body, MOVING, goal, "column=snr_db:Empfang")
    assert "no_link_column" not in warnings_of(cured)


@pytest.mark.parametrize(
    ("body", "query"),
    [("target_rate\n1\n", ""), ("speed_kmh,a\n1,5\n", "snr_db=9"), ("SINR,a\n-,5\n", "")],
)
def test_a_table_of_our_own_or_with_a_link_is_not_warned_of_that(client, body, query):
    assert "no_link_column" not in warnings_of(answered(client, body, MOVING, query))


@pytest.mark.parametrize("form", ["csv", "xlsx", "json"])
def test_a_reply_that_is_sent_in_again_keeps_its_tunnel(client, form):
    first = answered(client, TUNNEL, MOVING, TARGET)
    reply = send(client, TUNNEL, MOVING, TARGET, f"format={form}").content
    again = answered(client, reply, REAL, TARGET)
    assert column(again, "margin_db") == pytest.approx(column(first, "margin_db"), abs=0.02)
    assert again["stretches"] == first["stretches"] != []
    assert again["summary"]["link_throughput_mbps"]["least"] == 0
    with_no_target = warnings_of(answered(client, reply, REAL))["resent_reply"]
    cure = with_no_target.split()[-1].rstrip(".")
    assert answered(client, reply, REAL, cure)["summary"]["snr_db"]["least"] == -50


def test_a_report_claims_no_service_for_a_given_mcs_that_loses_too_much(client):
    page = send(client, "snr_db\n25\n-5\n2\n", MOVING, "mcs=10", "format=html").text
    assert "2 of 3 rows (66.7 %) lose more than the limit" in page and "have service" not in page
