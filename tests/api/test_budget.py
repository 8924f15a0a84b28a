"""From the mast to the margin: path loss, range, deadlines, the worst speed and the report."""

import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.api.test_real_link import answered
from tests.helpers import PAPER

MAST = {"tx_power_dbm": 43, "tx_gain_dbi": 15, "rx_gain_dbi": 2, "other_losses_db": 10}
MAST |= {"noise_figure_db": 7, "bandwidth_mhz": 20, "carrier_ghz": 5, "sigma": 0.5, "min_rate": 1}
NOISE_DBM = 10 * math.log10(1.380649e-23 * 290 * 20e6 * 1e3) + 7
TRAIN = {"carrier_ghz": 3.5, "nmse_floor_db": -15, "min_rate": 1.386, "max_outage": 0.01}


def codes(result):
    return [warning["code"] for warning in result["warnings"]]


# All but the first are from the tests of ns-3's three-gpp-propagation-loss-model.
@pytest.mark.parametrize(
    ("propagation", "distance_m", "loss_db"),
    [
        (
            "free_space",
            1000,
            20 * math.log10(4 * math.pi * math.hypot(1000, 33.5) * 5e9 / 299_792_458),
        ),
        ("rma_los", 100, 87.2965),
        ("rma_los", 10_000, 140.3896),
        ("rma_nlos", 1000, 133.5223),
        ("uma_los", 100, 86.2362),
        ("uma_los", 5000, 137.6794),
        ("uma_nlos", 1000, 144.7641),
    ],
)
def test_the_budget_adds_up(client, propagation, distance_m, loss_db):
    result = answered(
        client, "/optimize", MAST | {"propagation": propagation, "distance_m": distance_m}
    )
    assert result["path_loss_db"] == pytest.approx(loss_db, abs=0.01)
    assert result["rx_power_dbm"] == pytest.approx(50 - result["path_loss_db"])
    assert result["snr_db"] == pytest.approx(result["rx_power_dbm"] - NOISE_DBM)
    assert "unused_field" not in codes(result)


@pytest.mark.parametrize(
    "propagation", ["free_space", "rma_los", "rma_nlos", "uma_los", "uma_nlos"]
)
def test_there_is_no_margin_at_the_range(client, propagation):
    fields = MAST | {"propagation": propagation, "target_rate_mbps": 60, "vehicle_height_m": 4}
    reach = answered(client, "/required-snr", fields)
    assert reach["margin_db"] is None and "link_snr_db" not in reach
    assert reach["max_path_loss_db"] == pytest.approx(50 - NOISE_DBM - reach["required_snr_db"])
    there = answered(client, "/required-snr", fields | {"distance_m": reach["max_distance_m"]})
    assert there["margin_db"] == pytest.approx(0, abs=1e-6)
    assert there["link_snr_db"] == pytest.approx(there["required_snr_db"])


@pytest.mark.parametrize(("rx_power_dbm", "is_capped"), [(-10, True), (-60, False)])
def test_under_a_target_the_links_own_rate_says_when_it_is_capped(client, rx_power_dbm, is_capped):
    link = {"rx_power_dbm": rx_power_dbm, "noise_figure_db": 7, "bandwidth_mhz": 1}
    plain = {"sigma": 0.5, "min_rate": 1}
    asked = link | plain | {"target_rate": 2}
    (found,) = answered(client, "/batch", {"rows": [asked]})["rows"]
    there = answered(client, "/optimize", plain | {"snr_db": min(found["link_snr_db"], 80)})
    assert found["link_average_rate"] == pytest.approx(there["average_rate"])
    assert ("snr_capped" in codes(found)) == is_capped
    alone = answered(client, "/required-snr", asked)
    assert alone["required_snr_db"] == pytest.approx(found["required_snr_db"])
    assert "link_average_rate" not in alone and "snr_capped" not in codes(alone)


def test_a_coverage_plot_runs_from_the_foot_of_the_mast_to_beyond_its_reach(client):
    scenario = MAST | {"propagation": "uma_nlos", "tx_power_dbm": 70, "bandwidth_mhz": 1}
    request = {"scenario": scenario, "x": {"field": "distance_m", "values": [0, 3000, 1e6]}}
    near, middle, far = answered(client, "/sweep", request)["rows"]
    assert near["snr_db"] == 80 and {"snr_capped", "outside_model"} <= set(codes(near))
    assert codes(middle) == [] and "out of reach" in far["error"]["detail"]


@pytest.mark.parametrize(
    ("scheme", "airtime_ms", "rounds"),
    [("open_loop", 6, 1), ("fixed_harq", 1, 2), ("pa_harq", 1, None)],
)
def test_a_deadline_is_the_air_time_and_the_wait_for_feedback(client, scheme, airtime_ms, rounds):
    fields = {
        "snr_db": 20,
        "sigma": 0.5,
        "payload_bits": 12_000,
        "bandwidth_mhz": 10,
        "scheme": scheme,
    }
    result = answered(client, "/optimize", fields | {"max_latency_ms": 6})
    by_airtime = answered(client, "/optimize", fields | {"max_airtime_ms": airtime_ms})
    first_round_ms = 1.2 * math.log(2) / result["initial_rate"]
    longest = 6 if rounds is None else rounds * first_round_ms + 5 * (rounds - 1)
    assert result == by_airtime | {"worst_latency_ms": pytest.approx(longest)}


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        (MAST, "path_loss_db", "distance_m with propagation"),
        (MAST | {"distance_m": 9}, "propagation", "rma_los"),
        (
            PAPER | {"min_rate": None, "max_latency_ms": 5, "payload_bits": 9, "bandwidth_mhz": 1},
            "max_latency_ms",
            "open_loop",
        ),
        ({"snr_db": 9, "min_speed_kmh": 70, "max_speed_kmh": 20}, "min_speed_kmh", "Swap"),
    ],
)
def test_a_budget_that_cannot_be_made_is_refused_with_the_cure(client, fields, field, words):
    (error,) = client.post("/optimize", json=fields).json()["errors"]
    assert error["field"] == field and words in error["message"]


@pytest.mark.parametrize(
    ("path", "fields", "name", "within"),
    [
        ("/required-snr", {"scheme": "fixed_harq", "target_rate": 2}, "required_snr_db", 0.02),
        ("/required-snr", {"scheme": "pa_harq_optimal", "target_rate": 5}, "required_snr_db", 0.02),
        ("/required-snr", {"scheme": "fixed_harq", "initial_rate": 3}, "required_snr_db", 0.02),
        ("/optimize", {"scheme": "pa_harq_optimal", "snr_db": 30}, "average_rate", 0.01),
        ("/optimize", {"k_factor_db": 6, "scheme": "pa_harq", "snr_db": 25}, "average_rate", 0.01),
    ],
)
def test_the_worst_speed_is_that_of_a_fine_sweep(client, path, fields, name, within):
    fields = TRAIN | fields
    worst = answered(client, path, fields | {"min_speed_kmh": 20, "max_speed_kmh": 200})
    speeds = np.r_[np.arange(20, 201, 3.0), np.arange(80, 105, 0.5)].tolist()
    request = {"scenario": fields, "x": {"field": "speed_kmh", "values": speeds}, "y": name}
    swept = [row[name] for row in answered(client, "/sweep", request)["rows"]]
    assert worst[name] == pytest.approx((max if "snr" in name else min)(swept), abs=within)
    assert answered(client, path, fields | {"speed_kmh": worst.pop("worst_speed_kmh")}) == worst


def test_a_range_is_infeasible_if_one_narrow_band_of_speeds_is(client):
    fields = TRAIN | {"scheme": "fixed_harq", "snr_db": 22}
    assert client.post("/optimize", json=fields | {"max_speed_kmh": 80}).status_code == 200
    refusal = client.post("/optimize", json=fields | {"max_speed_kmh": 350}).json()
    assert refusal["code"] == "infeasible" and "at 92.5" in refusal["detail"]


@pytest.mark.parametrize("path", ["/rate", "/optimize", "/required-snr", "/batch", "/sweep"])
def test_a_report_is_one_whole_page_in_which_text_stays_text(client, path):
    fields = MAST | {"propagation": "rma_los", "distance_m": 5000, "scheme": "fixed_harq"}
    hostile = "<script>alert(1)</script>"
    body = {
        "/rate": fields | {"initial_rate": 3},
        "/required-snr": fields | {"target_rate": 2},
        "/batch": {"defaults": fields, "rows": [{hostile: hostile}, {"sigma": hostile}]},
        "/sweep": {
            "scenario": fields,
            "x": {"field": "sigma", "values": [0.5, 1]},
            "series": {"label": hostile},
        },
    }.get(path, fields)
    reply = client.post(path, params={"format": "html", "title": hostile}, json=body)
    page = reply.text
    assert reply.headers["content-type"] == "text/html; charset=utf-8"
    for heading in ("Inputs", "Link budget", "Answer", "Plots", "Warnings", "Assumptions"):
        assert f"<h2>{heading}" in page
    loss_db = answered(client, "/optimize", fields)["path_loss_db"]
    assert f"<td>Path loss</td><td>−{loss_db:.2f}</td>" in page and page.count("<svg") >= 2
    assert client.get("/healthz").json()["version"] in page
    assert "<script" not in page and "&lt;script&gt;" in page
    assert not re.search(r"""(src|href)=["'](?!#)|url\((?!#)|@import|https?:""", page)


def test_a_label_that_looks_like_a_namespace_stays_in_the_reports_plot(client):
    label = 'a xmlns="b'
    sweep = {
        "scenario": PAPER,
        "x": {"field": "sigma", "values": [0.5, 1]},
        "series": {"label": label},
    }
    page = client.post("/sweep?format=html", json=sweep).text
    picture = re.search(r"<svg.*?</svg>", page, re.S)[0].replace("xlink:", "")
    assert label in [text.text for text in ElementTree.fromstring(picture).iter("text")]


@pytest.mark.parametrize(
    ("propagation", "field", "inside", "outside"),
    [
        ("rma_los", "carrier_ghz", (0.5, 30), (0.4, 300)),
        ("rma_nlos", "mast_height_m", (10, 150), (9, 151)),
        ("rma_los", "vehicle_height_m", (1, 10), (11,)),
        ("uma_nlos", "carrier_ghz", (0.5, 100), (0.4, 101)),
        ("uma_los", "mast_height_m", (25,), (24, 35)),
        ("uma_los", "vehicle_height_m", (1.5, 22.5), (1, 23)),
        ("uma_los", "distance_m", (10, 5000), (9, 5001)),
        ("free_space", "carrier_ghz", (0.1, 300), ()),
    ],
)
def test_a_path_outside_the_standards_ranges_is_warned_of(
    client, propagation, field, inside, outside
):
    for value in (*inside, *outside):
        fields = MAST | {"propagation": propagation, "distance_m": 500, field: value}
        warnings = answered(client, "/optimize", fields)["warnings"]
        said = [w["message"] for w in warnings if w["code"] == "outside_model"]
        assert [f"a {field} of" in message for message in said] == [True] * (value in outside)
