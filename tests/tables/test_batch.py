"""/batch with JSON: each row is answered as the single routes would answer it."""

import csv
import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.special import lambertw

from tests.helpers import without_link_rates

PAPER = {"snr_db": 20, "sigma": 0.1, "min_rate": 2}


def batch(client, rows, defaults=PAPER):
    reply = client.post("/batch", json={"defaults": defaults, "rows": rows})
    assert reply.status_code == 200, reply.text
    return reply.json()


def assert_same(row, reply):
    assert reply.status_code == 200, reply.text
    single = reply.json()
    close = {n: pytest.approx(v, rel=1e-7) for n, v in single.items() if isinstance(v, float)}
    assert row == single | close


def test_reference_optima_keep_their_order(client):
    with (Path(__file__).parents[1] / "data" / "optimum.csv").open() as file:
        table = list(csv.DictReader(file))[::-1]
    inputs = ("scheme", "method", "snr_db", "sigma", "min_rate")
    rows = batch(client, [{name: row[name] for name in inputs} for row in table], {})["rows"]
    for row, expected in zip(rows, table, strict=True):
        if not expected["average_rate"]:
            assert row["error"]["code"] == "no_finite_optimum"
            continue
        tolerance = 1e-5 if expected["scheme"] == "pa_harq_adaptive" else 1e-8
        assert row["average_rate"] == pytest.approx(float(expected["average_rate"]), rel=tolerance)


@pytest.mark.parametrize(
    ("row", "route", "replaced"),
    [
        ({}, "/optimize", None),
        ({"speed_kmh": 110}, "/optimize", "sigma"),
        ({"rx_power_dbm": -75, "noise_figure_db": 7, "bandwidth_mhz": 20}, "/optimize", "snr_db"),
        ({"payload_bits": 1000, "max_channel_uses": 500}, "/optimize", "min_rate"),
        ({"speed_kmh": None, "snr_db": ""}, "/optimize", None),
        ({"objective": "throughput"}, "/optimize", None),
        ({"max_outage": 0.15}, "/optimize", None),
        ({"initial_rate": 3, "scheme": "Open Loop"}, "/rate", None),
        ({"target_rate": 3}, "/required-snr", None),
    ],
)
def test_a_row_overrides_the_defaults_group_by_group(client, row, route, replaced):
    scenario = {name: value for name, value in PAPER.items() if name != replaced}
    scenario |= {name: value for name, value in row.items() if value}
    answer = batch(client, [row])["rows"][0]
    if route == "/required-snr":
        answer = without_link_rates(client, answer, PAPER)
    assert_same(answer, client.post(route, json=scenario))


@pytest.mark.parametrize(
    ("bad", "code", "named"),
    [
        ({"sigma": 2}, "invalid_request", "sigma"),
        ({"snr_db": True}, "invalid_request", "snr_db"),
        ({"snr_db": 10**400}, "invalid_request", "snr_db"),
        ({"scheme": "magic"}, "invalid_request", "scheme"),
        ({"sigma": 0.5, "speed_kmh": 100}, "invalid_request", "speed_kmh"),
        ({"carier_ghz": 3.5}, "invalid_request", "carrier_ghz"),
        ({"Speed": 60}, "invalid_request", "speed_kmh"),
        ({"max_outage": 1e-6}, "infeasible", "outage"),
        (7, "invalid_request", "object"),
    ],
)
def test_a_bad_row_spares_the_others(client, bad, code, named):
    before, failed, after = batch(client, [{}, bad, {}])["rows"]
    assert failed["error"]["code"] == code
    assert named in failed["error"]["detail"]
    assert before == after
    assert after["average_rate"] == pytest.approx(2.929942, abs=1e-6)


def test_other_keys_are_carried_and_named_once(client):
    extra = {"stop": "Zürich", "position": [47.4, 8.5], "id": 2**70}
    reply = batch(client, [extra | {"throughput": "measured"}, extra | {"sigma": 9}])
    for row in reply["rows"]:
        assert {name: row[name] for name in extra} == extra
    assert reply["rows"][0]["input_throughput"] == "measured"
    (warning,) = reply["warnings"]
    assert warning["code"] == "ignored_column"
    assert all(name in warning["message"] for name in extra)


def test_no_rows_and_a_lone_row(client):
    assert batch(client, []).items() >= {"rows": [], "warnings": []}.items()
    assert batch(client, {"snr_db": 10}) == batch(client, [{"snr_db": 10}])


@pytest.mark.parametrize(
    ("body", "status", "field"),
    [
        ({"defaults": {"carier_ghz": 3}, "rows": [PAPER]}, 422, "defaults.carier_ghz"),
        ({"snr_db": 20, "rows": [PAPER]}, 422, "snr_db"),
        ({"defaults": PAPER}, 422, "rows"),
        ({"defaults": PAPER, "rows": [{}] * 100_001}, 413, "rows"),
        ({"defaults": PAPER | {"scheme": "pa_harq_adaptive"}, "rows": [{}] * 10_001}, 413, "rows"),
    ],
)
def test_a_bad_request_is_refused_whole(client, body, status, field):
    reply = client.post("/batch", json=body)
    assert reply.status_code == status
    assert [error["field"] for error in reply.json()["errors"]] == [field]


def test_a_table_of_many_blocks_is_right_beside_other_requests(client):
    snr_db = np.random.default_rng(4).uniform(0, 40, 10_000)
    rows = [{"snr_db": value} for value in snr_db.tolist()]
    with ThreadPoolExecutor(1) as thread:
        table = thread.submit(batch, client, rows, {"sigma": 0})
        single = client.get("/optimize", params=PAPER).json()
        found = [row["initial_rate"] for row in table.result()["rows"]]
    assert math.isclose(single["initial_rate"], 3.92986, abs_tol=1e-5)
    # With a perfect prediction, the optimum is Lambert's W of twice the SNR.
    assert found == pytest.approx(lambertw(2 * 10 ** (snr_db / 10)).real, abs=1e-8)
