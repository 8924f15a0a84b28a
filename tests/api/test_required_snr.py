"""Outage limits, and the round trip from /required-snr to /optimize and /rate."""

import csv
import math

import pytest

from paharq_core.schemes.registry import SCHEMES
from tests.helpers import PAPER


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    "goal",
    [
        {"target_rate": 3},
        {"max_outage": 0.01},
        {"target_rate": 4, "max_outage": 0.02, "objective": "throughput"},
        {"target_rate": 3, "max_outage": 0.02, "min_rate": 0},
        {"target_rate": 1.5, "initial_rate": 4.5},
        {"max_outage": 0.001, "initial_rate": 4.5},
    ],
)
def test_the_targets_are_met_there_and_not_a_millidecibel_lower(client, scheme, goal):
    scenario = {"scheme": scheme, "sigma": 0.4, "min_rate": goal.get("min_rate", 2)}
    found = client.post("/required-snr", json=scenario | goal | {"snr_db": 25}).json()
    assert found["margin_db"] == 25 - found["required_snr_db"]

    def meets(snr_db):
        route, keys = "/optimize", ("objective", "max_outage")
        if "initial_rate" in goal:
            route, keys = "/rate", ("initial_rate", *keys)
        request = scenario | {key: goal[key] for key in keys if key in goal} | {"snr_db": snr_db}
        result = client.post(route, json=request).json()
        return (
            result.get("code") != "infeasible"
            and result[goal.get("objective", "average_rate")] >= goal.get("target_rate", 0)
            and result["outage_probability"] <= goal.get("max_outage", 1)
        )

    assert meets(found["required_snr_db"])
    # The best rule comes from tables, and its required SNR is held to 0.02 dB.
    assert not meets(found["required_snr_db"] - (0.02 if scheme == "pa_harq_optimal" else 0.001))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_an_unreachable_limit_gives_the_least_outage(client, scheme):
    request = PAPER | {"scheme": scheme, "sigma": 0.9}
    refusal = client.post("/optimize", json=request | {"max_outage": 1e-9}).json()
    assert refusal["code"] == "infeasible"
    for factor, status in ((1.0001, 200), (0.9999, 422)):
        limit = {"max_outage": factor * refusal["least_outage_probability"]}
        assert client.post("/optimize", json=request | limit).status_code == status


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ({"target_rate": 30}, "more than 80 dB"),
        ({"target_rate": 1e-9}, "already met at -30 dB"),
        ({"max_outage": 1e-12, "min_rate": 2}, "more than 80 dB"),
        ({"max_outage": 1e-12, "min_rate": 2, "target_rate": 3, "scheme": "basic_arq"}, "80 dB"),
        ({"max_outage": 0.01}, "Any SNR"),
        ({}, "Give target_rate"),
    ],
)
def test_a_target_without_an_answer_says_why(client, goal, words):
    reply = client.post("/required-snr", json={"sigma": 0.1} | goal)
    assert reply.status_code == 422 and words in reply.json()["detail"]


def test_a_sweep_of_the_margin_asks_for_the_required_snr(client):
    scenario = {"snr_db": 25, "min_rate": 2, "max_outage": 0.05}
    sweep = {"scenario": scenario, "x": {"field": "speed_kmh", "values": [100]}, "y": "margin_db"}
    (row,) = client.post("/sweep", json=sweep).json()["rows"]
    # The least outage is that of R_min: 1 − exp(−(e² − 1)/p).
    needed_db = 10 * math.log10(math.expm1(2) / -math.log1p(-0.05))
    assert row["margin_db"] == pytest.approx(25 - needed_db, abs=1e-4)


def test_a_csv_reply_keeps_the_links_own_snr(client):
    reply = client.post("/batch?format=csv&sigma=0.1&target_rate=3", content="snr_db\n15\n")
    (row,) = csv.DictReader(reply.text.splitlines())
    assert float(row["input_snr_db"]) == 15 and row["snr_db"] == row["required_snr_db"]


@pytest.mark.parametrize(("target", "is_exceeded"), [(0.2, True), (3, False)])
def test_a_target_that_is_passed_by_a_jump_says_so(client, target, is_exceeded):
    request = {"sigma": 0.1, "scheme": "basic_arq", "target_rate": target}
    warnings = client.post("/required-snr", json=request).json()["warnings"]
    assert ("target_exceeded" in [warning["code"] for warning in warnings]) == is_exceeded
