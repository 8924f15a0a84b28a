"""/line, and the fields that it brought to every route."""

import csv
import io
import json
import math
import re
from datetime import UTC, datetime
from statistics import NormalDist

import numpy as np
import pytest

from tests.api.test_real_link import answered
from tests.oracles.real_link import reference
from tests.servers import ROOT

BUDGET = {"tx_power_dbm": 43, "tx_gain_dbi": 18, "rx_gain_dbi": 3, "other_losses_db": 20}
BUDGET |= {"noise_figure_db": 7, "bandwidth_mhz": 10, "carrier_ghz": 1.9, "propagation": "rma_los"}
LINK = {"bandwidth_mhz": 10, "sigma": 0.5, "scheme": "fixed_harq", "objective": "throughput"}
LINK |= {"max_outage": 0.01, "min_rate": 0.1}
SCENARIO = BUDGET | LINK | {"coverage_probability": 0.95, "target_rate_mbps": 5}
UPLINK = {"tx_power_dbm": 31, "noise_figure_db": 3}
LINE = {"scenario": SCENARIO, "uplink": UPLINK, "neighbour_load": 0.01}
OF_THE_LINE = ("mast_spacing_m", "track_offset_m", "neighbour_load", "handover_margin_db")


def line(client, scenario=None, **changes):
    return answered(client, "/line", LINE | {"scenario": SCENARIO | (scenario or {})} | changes)


def column(reply, name):
    return np.array([row[name] for row in reply["rows"]])


def codes(reply):
    return [warning["code"] for warning in reply["warnings"]]


def test_the_share_of_time_multiplies_what_the_overhead_leaves(client):
    fields = LINK | {"snr_db": 20, "min_rate": None, "payload_bits": 8000, "max_airtime_ms": 4}
    shared = answered(client, "/optimize", fields | {"overhead": 0.2, "time_share": 0.6})
    same = answered(client, "/optimize", fields | {"overhead": 1 - 0.8 * 0.6})
    for name in ("throughput_mbps", "min_rate"):
        assert shared[name] == pytest.approx(same[name], rel=1e-9)
    assert shared["throughput_mbps"] == pytest.approx(shared["throughput"] / math.log(2) * 4.8)


@pytest.mark.parametrize(
    ("model", "shadowing_db"),
    [("free_space", 0), ("rma_los", 6), ("rma_nlos", 8), ("uma_los", 4), ("uma_nlos", 6)],
)
def test_the_coverage_takes_its_margin_from_the_budget(client, model, shadowing_db):
    fields = SCENARIO | {"propagation": model, "distance_m": 300}
    mean = answered(client, "/required-snr", fields | {"coverage_probability": None})
    covered = answered(client, "/required-snr", fields | {"direction": "uplink"})
    margin_db = shadowing_db * NormalDist().inv_cdf(0.95)
    assert covered["shadowing_margin_db"] == pytest.approx(margin_db)
    for name in ("margin_db", "rx_power_dbm", "max_path_loss_db"):
        assert mean[name] - covered[name] == pytest.approx(margin_db)
    assert "shadowing_margin_db" not in mean and mean["path_loss_db"] == covered["path_loss_db"]


def test_a_known_path_loss_needs_its_shadowing_and_a_log_keeps_its_own_columns(client):
    fields = SCENARIO | {"path_loss_db": 120}
    assert client.post("/required-snr", json=fields).json()["errors"][0]["field"] == "shadowing_db"
    found = answered(client, "/required-snr", fields | {"shadowing_db": 3})
    assert found["shadowing_margin_db"] == pytest.approx(3 * 1.644854)

    def row(text):
        query = "tx_power_dbm=43&noise_figure_db=7&bandwidth_mhz=10&sigma=1&min_rate=1"
        return client.post(f"/batch?{query}", content=text).json()["rows"][0]

    plain = row("path_loss_db\n120\n")
    assert row("path_loss_db,direction\n120,uplink\n") == plain | {"direction": "uplink"}
    assert row("path_loss_db,coverage_probability\n120,0.9\n")["snr_db"] == plain["snr_db"]
    both = row("shadowing_db,path_loss_db,coverage_probability\n3,120,0.95\n")
    assert both["snr_db"] == pytest.approx(plain["snr_db"] - 3 * 1.644854)


def test_the_snrs_are_those_of_a_million_draws(client):
    for row in reference("line"):
        expected = {name: float(row.pop(name)) for name in ("downlink_snr_db", "uplink_snr_db")}
        request = {name: row.pop(name) for name in OF_THE_LINE}
        request["uplink"] = {name: row.pop(f"uplink_{name}") for name in UPLINK}
        request |= {"positions_m": [row.pop("position_m")], "scenario": row | LINK}
        [found] = answered(client, "/line", request)["rows"]
        assert {name: found[name] for name in expected} == pytest.approx(expected, abs=0.1), row


@pytest.mark.parametrize(
    ("shadowing_db", "coverage"),
    [pytest.param(8, 0.9, marks=pytest.mark.slow), (3, 0.99), (0, 0.5)],
)
def test_uneven_masts_agree_with_a_plain_simulation(client, shadowing_db, coverage):
    masts, places = np.array([0, 900, 4000, 4500, 7000, 9000, 9800, 15000]), [-500, 2300, 8100]
    scenario = {"propagation": "free_space", "other_losses_db": 40, "shadowing_db": shadowing_db}
    scenario["coverage_probability"] = coverage
    grid = np.arange(-1000, 16000, 20).tolist()  # so many that most are interpolated
    reply = line(
        client, scenario, masts_m=masts.tolist(), positions_m=places + grid, neighbour_load=0.3
    )
    rng = np.random.default_rng(1)
    shadow = shadowing_db * (rng.normal(size=(400_000, 6)) + rng.normal(size=(400_000, 1))) / 2**0.5
    for place, row in zip(places, reply["rows"], strict=False):
        straight = np.sqrt(np.sort(abs(masts - place))[:6] ** 2 + 50**2 + 33.5**2)
        loss_db = 20 * np.log10(4 * np.pi * straight * 1.9e9 / 299_792_458)
        snr = np.sort(10 ** ((43 + 21 - 40 - loss_db + 96.975 + shadow) / 10))
        serving = np.where(snr[:, -2] * 10**0.3 >= snr[:, -1], snr[:, -2], snr[:, -1])
        both = serving / (1 + 0.3 * (snr.sum(axis=1) - serving)), serving * 10 ** (-0.8)
        expected = 10 * np.log10(np.quantile(both, 1 - coverage, axis=1))
        assert [row["downlink_snr_db"], row["uplink_snr_db"]] == pytest.approx(expected, abs=0.1)
        assert row["mast"] == abs(masts - place).argmin()


def test_a_place_is_answered_as_its_snr_is_and_delivers_nothing_without_service(client):
    modem = {"modem": "nr_64qam", "time_share": 0.5}
    reply = line(client, modem, mast_spacing_m=40_000, positions_m=[20_000, 1000, -3000])
    dead, near, behind = reply["rows"]
    assert (dead["uplink_throughput_mbps"], dead["uplink_mcs"]) == (0, None)
    for row, direction in ((near, "uplink"), (behind, "downlink")):
        fields = LINK | modem | {"snr_db": row[f"{direction}_snr_db"]}
        best = answered(client, "/optimize", fields)
        assert row[f"{direction}_throughput_mbps"] == pytest.approx(best["throughput_mbps"])
        assert row[f"{direction}_mcs"] == best["mcs"]
        needed = answered(client, "/required-snr", fields | {"target_rate_mbps": 5})
        assert row[f"{direction}_margin_db"] == pytest.approx(needed["margin_db"])
    assert reply["summary"]["worst_position_m"] == 20_000
    assert "at the places asked for" in reply["summary"]["verdict"]


@pytest.mark.slow
def test_a_given_mcs_delivers_nothing_where_it_misses_the_loss_limit(client):
    scenario = {"modem": "nr_64qam", "mcs": 15}
    rates = column(line(client, scenario, mast_spacing_m=12_000), "uplink_throughput_mbps")
    assert rates.min() == 0 and rates[rates > 0].min() > rates.max() / 2


@pytest.mark.parametrize(
    ("scenario", "changes", "limiting"),
    [
        ({}, {}, "uplink"),
        ({"shadowing_db": 0}, {"handover_margin_db": 6}, "uplink"),
        ({}, {"uplink": UPLINK | {"target_rate_mbps": 0.5, "other_losses_db": 5}}, "downlink"),
        ({"propagation": "uma_nlos"}, {"uplink": None, "neighbour_load": 0.03}, "downlink"),
    ],
)
def test_the_largest_spacing_has_no_margin_left_and_no_gap(client, scenario, changes, limiting):
    summary = (reply := line(client, scenario, **changes))["summary"]
    spacing = summary["max_mast_spacing_m"]
    assert (summary["limiting_direction"], summary["gaps"]) == (limiting, [])
    assert 0 <= column(reply, f"{limiting}_margin_db").min() < 0.05
    assert column(reply, "position_m")[[0, -1]] == pytest.approx([0, spacing])
    dense = np.linspace(0, spacing, 2001).tolist()
    assert (
        line(client, scenario, **changes, positions_m=dense)["summary"]["least_margin_db"] > -0.03
    )
    assert line(client, scenario, **changes, mast_spacing_m=1.01 * spacing)["summary"]["gaps"]


def test_with_no_shadowing_or_handover_the_spacing_is_twice_a_lone_masts_range(client):
    plain = {"neighbour_load": 0, "handover_margin_db": 0, "track_offset_m": 0}
    summary = line(client, {"shadowing_db": 0}, **plain)["summary"]
    uplink = SCENARIO | UPLINK | {"shadowing_db": 0}
    reach_m = answered(client, "/required-snr", uplink)["max_distance_m"]
    assert summary["uplink_lone_mast_range_m"] == pytest.approx(reach_m)
    assert summary["max_mast_spacing_m"] == pytest.approx(2 * reach_m, rel=3e-3)


def test_the_gaps_end_where_the_margin_does(client):
    masts = [0, 3000, 15_000, 18_000, 32_000]
    reply = line(client, masts_m=masts)
    gaps = reply["summary"]["gaps"]
    assert [gap["direction"] for gap in gaps] == ["uplink"] * 2
    for row in reply["rows"]:
        is_in_a_gap = any(gap["from_m"] <= row["position_m"] <= gap["to_m"] for gap in gaps)
        assert is_in_a_gap == (min(row["downlink_margin_db"], row["uplink_margin_db"]) < 0)
    edges = line(
        client, masts_m=masts, positions_m=[g[e] for g in gaps for e in ("from_m", "to_m")]
    )
    assert column(edges, "uplink_margin_db") == pytest.approx([0] * 4, abs=0.05)
    assert reply["summary"]["worst_position_m"] == pytest.approx(25_000, abs=300)


@pytest.mark.parametrize(
    ("changes", "cures"),
    [
        ({"neighbour_load": 0.1}, ["neighbour_load", "target_rate_mbps"]),
        ({"track_offset_m": 5000}, ["target_rate_mbps", "tx_power_dbm"]),
    ],
)
def test_each_cure_for_a_target_that_no_spacing_meets_works(client, changes, cures):
    refusal = client.post("/line", json=LINE | changes).json()
    assert refusal["code"] == "infeasible"
    block, field = refusal["errors"][0]["field"].split(".")
    numbers = [float(x) for x in re.findall(r"(?:to|by) (\d[\d.]*\d|\d)", refusal["detail"])]
    assert field == "target_rate_mbps"
    for name, number in zip(cures, numbers, strict=True):
        number += LINE[block][name] if name == "tx_power_dbm" else 0
        cure = {name: number} if name in OF_THE_LINE else {block: LINE[block] | {name: number}}
        assert answered(client, "/line", LINE | changes | cure)["summary"]["gaps"] == []
    given = line(client, **changes, mast_spacing_m=3000)
    assert given["summary"]["max_mast_spacing_m"] is None and "no_spacing" in codes(given)


def test_the_uplink_swaps_the_gains_and_inherits_no_array(client):
    def uplink_db(scenario=None, **uplink):
        at = {"mast_spacing_m": 4000, "positions_m": [1000], "uplink": UPLINK | uplink}
        return line(client, (scenario or {}) | {"target_rate_mbps": None}, **at)["rows"][0][
            "uplink_snr_db"
        ]

    assert uplink_db(tx_gain_dbi=3) == uplink_db(rx_gain_dbi=18) == uplink_db()
    assert uplink_db(tx_gain_dbi=5) == pytest.approx(uplink_db() + 2)
    array = {
        "fading": "cdl_d",
        "tx_antennas": 2,
        "beam": "long_term",
        "sigma": None,
        "speed_kmh": 0,
    }
    assert uplink_db(array, fading="flat") == uplink_db()


def test_it_warns_of_what_was_left_out(client):
    def warnings(scenario=None, **changes):
        return line(
            client, scenario, **changes, positions_m=[changes.get("mast_spacing_m", 6000) / 2]
        )

    assert codes(warnings()) == []
    assert codes(warnings(uplink=None, neighbour_load=None)) == ["no_uplink", "no_interference"]
    assert codes(warnings({"time_share": 0.7})) == ["time_overbooked"]
    assert codes(warnings(mast_spacing_m=30_000)) == ["outside_model"]
    [idle] = warnings(uplink=UPLINK | {"feedback_bits": 2})["warnings"]
    assert idle["message"].startswith("On the uplink: feedback_bits has no effect")


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"masts_m": [0, 5000, 4000]}, "masts_m"),
        ({"masts_m": [0, 0]}, "masts_m"),
        ({"masts_m": []}, "masts_m"),
        ({"masts_m": [0, "2 km"]}, "masts_m.1"),
        ({"masts_m": list(range(1001))}, "masts_m"),
        ({"masts_m": [0, 5000], "mast_spacing_m": 5000}, "masts_m"),
        ({"neighbour_load": 30}, "neighbour_load"),
        ({"scenario": SCENARIO | {"distance_m": 100}}, "scenario.distance_m"),
        ({"scenario": SCENARIO | {"propagation": None}}, "scenario.propagation"),
        ({"scenario": SCENARIO | {"sigma": None}}, "scenario.sigma"),
        ({"scenario": SCENARIO | {"direction": "uplink"}}, "scenario.direction"),
        ({"scenario": SCENARIO | {"target_rate_mbps": None}}, "mast_spacing_m"),
        (
            {"scenario": SCENARIO | {"modem": "nr_64qam", "target_rate_mbps": 500}},
            "scenario.target_rate_mbps",
        ),
        ({"scenario": SCENARIO | {"fading": "cdl_b", "tx_antennas": 8}}, "uplink.fading"),
        ({"uplink": {"tx_power_dbm": 23}}, "uplink.noise_figure_db"),
        ({"uplink": UPLINK | {"snr_db": 3}}, "uplink.snr_db"),
        (
            {"uplink": UPLINK | {"fading": "cdl_b", "tx_antennas": 8, "speed_kmh": 9}},
            "uplink.direction",
        ),
        ({"tx_power_dbm": 40}, "tx_power_dbm"),
    ],
)
def test_bad_input_names_its_field(client, changes, field):
    reply = client.post("/line", json=LINE | changes)
    assert reply.status_code in (413, 422)
    assert [error["field"] for error in reply.json()["errors"]] == [field]


def test_the_query_replaces_fields_of_the_line_and_of_its_scenario(client):
    request = LINE | {"masts_m": [0, 1000]}
    changed = client.post("/line?mast_spacing_m=5000&shadowing_db=2", json=request).json()
    assert changed == line(client, {"shadowing_db": 2}, mast_spacing_m=5000)


@pytest.mark.slow
def test_every_format_has_the_line(client):
    request = LINE | {"mast_spacing_m": 12_000, "title": "<i>North"}
    reply = answered(client, "/line", request)

    def as_(form):
        return client.post(f"/export/line/{form}", json=request)

    rows = list(csv.DictReader(io.StringIO(as_("csv").text)))
    assert list(rows[0]) == list(reply["rows"][0]) == list(as_("columns").json())
    assert [float(row["uplink_snr_db"]) for row in rows] == column(reply, "uplink_snr_db").tolist()
    assert as_("xlsx").content[:2] == b"PK" and as_("png").content[1:4] == b"PNG"
    assert all(f">{label}<" in as_("svg").text for label in ("Uplink", "Target", "Mast", "Gap"))
    page = as_("html").text
    assert reply["summary"]["verdict"] in page and "<i>North" not in page


@pytest.mark.parametrize(
    ("path", "body"),
    [
        pytest.param("/line", LINE, marks=pytest.mark.slow),
        ("/optimize", LINK | {"snr_db": 20}),
        ("/required-snr", SCENARIO | {"distance_m": 2000}),
        pytest.param(
            "/compare",
            LINK | {"snr_db": 20, "sigma": None, "max_speed_kmh": 5},
            marks=pytest.mark.slow,
        ),
        ("/batch", {"defaults": LINK, "rows": [{"snr_db": 20}, {"snr_db": -20}]}),
    ],
)
def test_a_report_opens_with_its_conclusion_and_ends_with_its_inputs(client, path, body):
    page = client.post(f"{path}?format=html", json=body).text
    first, rest = page.split("</figure>", 1)
    marks = [
        "<h1>",
        f"<time>{datetime.now(UTC).year}",
        '<p class="conclusion">',
        "Warnings",
        "<svg",
    ]
    assert (places := [first.index(mark) for mark in marks]) == sorted(places)
    headings = re.findall("<h2>(.*?)</h2>", rest)
    assert headings[0].startswith("Link budget")
    assert headings[-1] in ("Inputs", "What differs on the uplink")
    assert "<td>ideal</td><td>modem</td><td>default</td>" in rest


def test_a_report_tells_the_target_from_the_rate_and_the_sender_from_the_mast(client):
    fields = SCENARIO | {"distance_m": 2000, "direction": "uplink"}
    page = client.post("/required-snr?format=html", json=fields).text
    rate = answered(
        client, "/optimize", {n: v for n, v in fields.items() if n != "target_rate_mbps"}
    )["throughput_mbps"]
    assert "<dt>Target</dt><dd>5.00 Mbit/s" in page and rate > 10
    assert f"<dt>Throughput of the link</dt><dd>{rate:.1f} Mbit/s" in page
    assert "Gain of the vehicle&#39;s antenna</td><td>18.00" in page


@pytest.mark.slow
def test_the_guides_file_is_a_line_with_no_warning(client):
    example = json.loads((ROOT / "examples" / "line.json").read_text())
    assert answered(client, "/line", example)["warnings"] == []
