"""Fields that go together, with values from end to end of their ranges. Seeded.

Schemathesis sends few of these, since the spec cannot say which fields exclude each other.
"""

import math
import random

import pytest

from service.models.channel_fields import ChannelFields
from service.models.requests import ALL_FIELDS
from service.models.results import Result
from service.models.value_types import Choice

pytestmark = pytest.mark.slow

LINK = [["snr_db"], ["snr_db"], ["rx_power_dbm", "noise_figure_db", "bandwidth_mhz"]]
LINK += [["rsrp_dbm", "subcarrier_spacing_khz", "noise_figure_db"]]
LINK += [
    [
        "tx_power_dbm",
        "noise_figure_db",
        "bandwidth_mhz",
        "distance_m",
        "propagation",
        "mast_height_m",
    ]
]
DELAY = [
    [],
    ["min_rate"],
    ["min_rate", "payload_bits", "bandwidth_mhz"],
    ["payload_bits", "max_channel_uses"],
    ["payload_bits", "max_airtime_ms", "bandwidth_mhz"],
    ["payload_bits", "max_latency_ms", "bandwidth_mhz", "overhead"],
]
GEOMETRY = [
    [],
    ["carrier_ghz", "feedback_delay_ms", "separation_m", "scattering"],
    ["nmse_floor_db"],
]
SHARED = [
    LINK,
    [[way] for way in ChannelFields.model_fields],
    GEOMETRY,
    DELAY,
    [["scheme", "rate_unit"]],
]
QUESTIONS = {
    "rate": [["initial_rate"]],
    "optimize": [["objective"], ["objective", "max_outage"]],
    "required_snr": [
        ["target_rate"],
        ["target_rate", "max_outage"],
        ["target_rate", "initial_rate"],
    ],
}
ALWAYS_GIVEN = [name for name, field in Result.model_fields.items() if field.annotation is float]


def value_of(rng, name):
    kind = ALL_FIELDS[name].kind
    if isinstance(kind, Choice):
        return rng.choice(list(kind.options)).value
    if kind.integer:
        return rng.randint(kind.low, kind.high)
    low, high = math.nextafter(kind.low, math.inf), math.nextafter(kind.high, 0)
    near_low = low + (high - low) * 10 ** rng.uniform(-12, 0)
    tiny = max(low, 10 ** rng.uniform(-320, -12))
    return rng.choice([low, high, tiny, near_low, near_low, rng.uniform(low, high)])


def scenario(rng, *groups):
    request = {n: value_of(rng, n) for ways in (*SHARED, *groups) for n in rng.choice(ways)}
    if request["scheme"] == "pa_harq":
        request["method"] = value_of(rng, "method")
    return request


def assert_sound(result, request):
    """JSON has no NaN, so one would show as a null where a figure applies."""
    applies = [*ALWAYS_GIVEN, *(["average_rate_mbps"] if "bandwidth_mhz" in request else [])]
    if result["min_rate"] > 0:
        applies += ["throughput", *(["mean_channel_uses"] if "payload_bits" in request else [])]
    assert [name for name in applies if result[name] is None] == [], request
    assert result["average_rate"] >= 0 and 0 <= result["outage_probability"] <= 1, request


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_calculation_gives_sound_figures_or_says_why_not(client, question):
    rng = random.Random(1)
    requests = [scenario(rng, QUESTIONS[question]) for _ in range(400)]
    rows = client.post("/batch", json={"rows": requests}).json()["rows"]
    for request, row in zip(requests, rows, strict=True):
        if "error" in row:
            assert "nan" not in row["error"]["detail"].split(), request
        else:
            assert_sound(row, request)
    assert sum("error" not in row for row in rows) > 25


def test_a_simulation_that_is_accepted_succeeds(client):
    rng, succeeded = random.Random(2), 0
    effects = [[], ["decoder", "payload_bits"], ["speed_std_kmh"]]
    for seed in range(200):
        request = scenario(rng, [[], ["initial_rate"]], effects) | {"trials": 999, "seed": seed}
        reply = client.post("/simulate?wait=60", json=request)
        if reply.status_code != 422:
            assert reply.json()["status"] == "succeeded", request
            assert_sound(reply.json()["result"], request)
            succeeded += 1
    assert succeeded > 25


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_real_link_gives_sound_numbers_or_says_why_not(client, question):
    rng, wideband = random.Random(3), {"fading": "tdl_e", "bandwidth_mhz": 2}
    requests = [
        scenario(rng, QUESTIONS[question], [["modem"], ["implementation_loss_db"]])
        | rng.choice([{"k_factor_db": 30, "rx_antennas": 4}, wideband])
        for _ in range(150)
    ]
    rows = client.post("/batch", json={"defaults": {"rx_antennas": 2}, "rows": requests}).json()[
        "rows"
    ]
    for request, row in zip(requests, rows, strict=True):
        if "error" in row:
            assert "nan" not in row["error"]["detail"].split(), request
        else:
            assert_sound(row, request)
    assert sum("error" not in row for row in rows) > 5


def test_a_plan_with_a_waterfall_or_few_bits_is_sound(client):
    rng, answered = random.Random(5), 0
    parts = [
        ["modem", "payload_bits"],
        ["feedback_bits"],
        ["modem", "payload_bits", "feedback_bits"],
    ]
    for _ in range(400):
        request = scenario(rng, [[], ["objective", "max_outage"]], parts)
        if "feedback_bits" in request:
            request |= {"scheme": "pa_harq_optimal", "method": "exact"}
        reply = client.post("/plan", json=request)
        if reply.status_code != 422:
            rows, answered = reply.json()["plan"], answered + 1
            assert_sound(reply.json(), request)
            assert rows and all(None not in row.values() for row in rows), request
    assert answered > 25


def test_a_plan_is_sound_wherever_there_is_an_answer(client):
    rng, answered = random.Random(4), 0
    for _ in range(300):
        request = scenario(rng, [[], ["initial_rate"], ["objective", "max_outage"]])
        reply = client.post("/plan", json=request)
        if reply.status_code != 422:
            rows, answered = reply.json()["plan"], answered + 1
            assert rows and all(None not in row.values() for row in rows), request
            assert all(0 <= row["success_probability"] <= 1 for row in rows), request
    assert answered > 25
