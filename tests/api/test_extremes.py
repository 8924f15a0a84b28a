"""Fields that go together, with values from end to end of their ranges. Seeded.

Schemathesis sends few of these, since the spec cannot say which fields exclude each other.
"""

import math
import random

import pytest

from service.models.kinds import Choice
from service.models.requests import ALL_FIELDS, WAYS_TO_GIVE
from service.models.results import Result

LINK = [["snr_db"], ["snr_db"], ["rx_power_dbm", "noise_figure_db", "bandwidth_mhz"]]
DELAY = [
    [],
    ["min_rate"],
    ["min_rate", "payload_bits", "bandwidth_mhz"],
    ["payload_bits", "max_channel_uses"],
    ["payload_bits", "max_airtime_ms", "bandwidth_mhz"],
]
GEOMETRY = [
    [],
    ["carrier_ghz", "feedback_delay_ms", "separation_m", "scattering"],
    ["nmse_floor_db"],
]
SHARED = [
    LINK,
    [[way] for way in WAYS_TO_GIVE["channel"]],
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
