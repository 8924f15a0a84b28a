"""Units, warnings and extreme values on the single routes."""

import math
import random

import pytest

from paharq_core.schemes.registry import SCHEMES
from tests.helpers import PAPER

MATCHED = {"scheme": "pa_harq_optimal", "sigma": None, "speed_kmh": 120.5}


def test_power_payload_and_bits_give_the_papers_case(client):
    noise_dbm = 10 * math.log10(1.380649e-23 * 290 * 20e6 * 1e3) + 7
    bits = 2000 * 2 / math.log(2)
    request = {"rx_power_dbm": noise_dbm + 20, "noise_figure_db": 7, "bandwidth_mhz": 20}
    request |= {"sigma": 0.1, "payload_bits": bits, "max_airtime_ms": 0.1, "rate_unit": "bpcu"}
    result = client.post("/optimize", json=request).json()
    assert result["average_rate"] == pytest.approx(2.92994215115 / math.log(2), rel=1e-9)
    assert result["average_rate_mbps"] == pytest.approx(20 * result["average_rate"])
    delivered = bits * (1 - result["outage_probability"])
    assert result["mean_channel_uses"] == pytest.approx(delivered / result["throughput"])


def test_one_figure_as_text(client):
    reply = client.get("/optimize", params=PAPER | {"value": "Initial-Rate"})
    assert float(reply.text) == pytest.approx(3.92986, abs=1e-5)
    assert client.get("/optimize", params=PAPER | {"value": "throughput_mbps"}).status_code == 422


@pytest.mark.parametrize(
    ("change", "codes"),
    [
        ({"carrier_ghz": 2.68}, []),
        ({"min_rate": None}, ["no_delay_limit"]),
        ({"snr_db": 5}, ["delay_limit_binds"]),
        ({"scheme": "pa_harq_adaptive", "sigma": 0}, ["search_limit"]),
        ({"sigma": 0.001}, ["zero_margin"]),
        ({"method": "theorem1", "snr_db": 8, "sigma": 1, "min_rate": 0.5}, ["approximation_error"]),
        ({"scheme": "basic_arq"}, ["optimistic_benchmark"]),
        ({"carrier_ghz": 3.5}, ["unused_field"]),
        ({"delay_spread_ns": 40, "tx_gain_dbi": 3}, ["unused_field"] * 2),
        ({"scheme": "pa_harq_adaptive", "objective": "throughput"}, ["better_scheme"]),
        ({"scheme": "pa_harq_adaptive", "max_outage": 0.1}, ["better_scheme"]),
        (MATCHED, ["fragile_prediction"]),
        (MATCHED | {"nmse_floor_db": -10}, []),
        (MATCHED | {"speed_kmh": 110}, []),
        ({"payload_bits": 256}, ["short_packet"]),
        ({"payload_bits": 1000}, []),
        ({"snr_db": 45, "bandwidth_mhz": 20}, ["beyond_real_modem"]),
        ({"snr_db": 45}, []),
        (
            {"snr_db": 45, "bandwidth_mhz": 20, "modem": "nr_64qam", "rx_antennas": 4},
            ["outage_below_accuracy"],
        ),
        (
            {
                "sigma": None,
                "speed_kmh": 300,
                "rx_antennas": 2,
                "payload_bits": 12_000,
                "bandwidth_mhz": 1,
            },
            ["fast_fading"],
        ),
    ],
)
def test_warnings(client, change, codes):
    warnings = client.post("/optimize", json=PAPER | change).json()["warnings"]
    assert [warning["code"] for warning in warnings] == codes


@pytest.mark.parametrize("scheme", SCHEMES)
def test_extreme_values_give_numbers_or_a_reason(client, scheme):
    rng, answered = random.Random(1), 0
    for _ in range(40):
        request = {
            "scheme": scheme,
            "snr_db": rng.choice([-30, 0, 80]),
            "sigma": rng.choice([0, 5e-324, 1e-8, 0.5, 1]),
            "min_rate": rng.choice([0, 5e-324, 1e-9, 2, 49]),
        }
        route, more = rng.choice(
            [
                ("/rate", {"initial_rate": rng.choice([5e-324, 1e-9, 2, 50])}),
                ("/optimize", {"objective": rng.choice(["average_rate", "throughput"])}),
                ("/optimize", {"max_outage": rng.choice([1e-18, 0.5])}),
                ("/required-snr", {"target_rate": rng.choice([5e-324, 1, 99])}),
            ]
        )
        reply = client.post(route, json=request | more)
        assert reply.status_code in (200, 422), (request, more)
        if reply.status_code == 200:
            result, answered = reply.json(), answered + 1
            assert None not in (result["average_rate"], result["outage_probability"]), (
                request,
                more,
            )
            assert result["throughput"] is not None or not request["min_rate"], (request, more)
    assert answered >= 10


@pytest.mark.parametrize(("limit", "is_named"), [(0.03, True), (1e-6, False)])
def test_an_infeasible_limit_names_the_best_scheme_if_that_meets_it(client, limit, is_named):
    refusal = client.post("/optimize", json=PAPER | {"sigma": 1, "max_outage": limit}).json()
    assert (refusal["code"], "pa_harq_optimal" in refusal["detail"]) == ("infeasible", is_named)
