"""A cure in an error or a warning is followed, and must then work and do no harm."""

import random
import re

import pytest

from tests.compatibility.spread import FOREIGN
from tests.helpers import PAPER
from tests.servers import ROOT
from tests.tables.logs import NOISE, REAL, answered, column, send, warnings_of

OFFERED = re.compile(r"column=\w+:.+?(?= or column=|\. |\.$)")
BEST = {"scheme": "pa_harq_optimal", "method": "exact"}
WIDE = {"bandwidth_mhz": 10, "snr_db": 50, "sigma": 1, "min_rate": 1}
SHORT = {"payload_bits": 200, "min_rate": 2}
FAST = {"sigma": None, "speed_kmh": 500, "carrier_ghz": 28}
MAST = {"snr_db": None, "tx_power_dbm": 43, "noise_figure_db": 7, "bandwidth_mhz": 10}


def hard_request(rng):
    fields = {
        "scheme": rng.choice(["open_loop", "fixed_harq", "pa_harq", "basic_arq_strict"]),
        "objective": rng.choice(["average_rate", "throughput"]),
        "max_outage": 10 ** rng.uniform(-3, -1),
        "bandwidth_mhz": 10,
    }
    fields |= rng.choice(
        [{}, {}, {"modem": "nr_64qam"}, {"scheme": "pa_harq", "method": "theorem1"}]
    )
    fields |= rng.choice([{"sigma": 1}] * 9 + [{"max_speed_kmh": 200, "nmse_floor_db": -10}])
    deadline = {"payload_bits": 8000, "max_latency_ms": rng.choice([3, 5.2, 7])}
    fields |= rng.choice([{}, {"min_rate": rng.uniform(0.2, 2)}, deadline])
    if rng.random() < 0.8:
        return fields | {"snr_db": rng.uniform(-5, 15)}
    return fields | {"initial_rate": 14, "max_outage": 1e-8}


def test_the_scheme_and_the_limit_that_an_infeasible_row_is_offered_are_feasible(client):
    rng = random.Random(1)
    requests = [hard_request(rng) for _ in range(300)]
    rows = zip(requests, answered(client, requests)["rows"], strict=True)
    refused = [(r, row["error"]["detail"]) for r, row in rows if "error" in row]
    by_scheme = [r | BEST for r, said in refused if "can meet it" in said]
    limits = ((r, re.search(r"A limit of (\S+) can", said)) for r, said in refused)
    by_limit = [r | {"max_outage": float(limit[1])} for r, limit in limits if limit]
    assert len(by_scheme) > 10 and len(by_limit) > 40
    assert not any(column(answered(client, by_scheme + by_limit), "error"))


def test_the_best_rule_is_not_offered_where_the_deadline_has_no_room_for_it(client):
    fields = {"snr_db": 15, "sigma": 1, "payload_bits": 20_000, "bandwidth_mhz": 10}
    fields |= {"scheme": "open_loop", "max_outage": 0.002}
    for limit, is_offered in (({"max_airtime_ms": 5.1}, True), ({"max_latency_ms": 5.1}, False)):
        said = client.post("/optimize", json=fields | limit).json()["detail"]
        assert ("pa_harq_optimal can" in said) == is_offered
        assert client.post("/optimize", json=fields | limit | BEST).is_success == is_offered


@pytest.mark.parametrize(
    ("fields", "code", "path", "cure"),
    [
        ({"min_rate": None}, "no_delay_limit", "/optimize", {"min_rate": 1}),
        ({"sigma": 0, "method": "theorem1"}, "zero_margin", "/optimize", BEST),
        (
            {"scheme": "basic_arq"},
            "optimistic_benchmark",
            "/optimize",
            {"scheme": "basic_arq_strict"},
        ),
        ({"sigma": 0} | BEST, "search_limit", "/optimize", {"nmse_floor_db": -10}),
        (
            {"snr_db": 10, "objective": "throughput"} | BEST,
            "search_limit",
            "/rate",
            {"initial_rate": 3},
        ),
        (WIDE, "beyond_real_modem", "/optimize", {"modem": "nr_256qam"}),
        (
            WIDE | {"method": "theorem1"},
            "beyond_real_modem",
            "/optimize",
            {"modem": "nr_256qam", "scheme": "fixed_harq", "method": "exact"},
        ),
        (SHORT, "short_packet", "/simulate", {"decoder": "finite_blocklength"}),
        (SHORT | {"rx_antennas": 2}, "short_packet", "/optimize", {"modem": "nr_256qam"}),
        ({"modem": "nr_64qam"} | BEST, "long_code_assumed", "/plan", {"payload_bits": 8000}),
        (
            {"rx_antennas": 2, "min_rate": 1, "snr_db": 10},
            "high_loss",
            "/optimize",
            {"max_outage": 0.1},
        ),
        (FAST, "high_doppler", "/optimize", {"subcarrier_spacing_khz": 240}),
        (
            MAST | {"propagation": "uma_los", "distance_m": 900, "vehicle_height_m": 1},
            "outside_model",
            "/optimize",
            {"path_loss_db": 100, "distance_m": None, "propagation": None},
        ),
    ],
)
def test_a_warning_goes_when_its_cure_is_followed(client, fields, code, path, cure):
    said = warnings_of(client.post("/optimize", json=PAPER | fields).json())[code]
    for name, value in cure.items():
        assert name in said or f" {value}" in said
    if path == "/simulate":
        job = client.post("/simulate?wait=60&trials=999", json=PAPER | fields | cure).json()
        assert code not in warnings_of(job["result"])
    else:
        assert code not in warnings_of(client.post(path, json=PAPER | fields | cure).json())


LOG = FOREIGN | {"fading": "slow", "nr_ssSinr": "4", "GPS speed (km/h)": "40"}
LOGS = [
    f"{','.join(LOG)}\n{','.join(LOG.values())}\n",
    "Time,SINR,RSRP,MCS,speed_kmh\n1,12,-95,28,80\n2,-,-95,28,80\n",
    "Time,SINR,RSRP,speed_kmh\n1,12,-95,80\n2,14,-93,80\n",
    "Speed % & more,SNR,SINR,Speed #2\n80,12,12,80\n",
    "RSRP,SNR,NRxRSRP,speed_kmh\n-95,12,-99,80\n-95,-,-99,80\n",
]


def cures_in(reply):
    said = [
        each["message"] for key in ("errors", "warnings", "remarks") for each in reply.get(key, ())
    ]
    return {cure for message in said for cure in OFFERED.findall(message)} - {"column=FIELD:HEADER"}


@pytest.mark.parametrize("body", LOGS)
@pytest.mark.parametrize("query", ["min_rate=1", f"min_rate=1&{NOISE}", f"{REAL}&{NOISE}"])
def test_every_column_option_that_is_offered_works_as_it_is_typed(client, body, query):
    def ask(*cures):
        return client.post(f"/batch?{'&'.join([query, *cures])}", content=body).json()

    first = ask()
    assert cures_in(first)
    for cure in cures_in(first):
        after = ask(cure)
        assert cure not in cures_in(after) and "column" not in after.get("detail", "")[:7]
        if "rows" in first:
            for old, new in zip(first["rows"], after["rows"], strict=True):
                assert "error" in old or "error" not in new, cure
                if "error" not in old and not cure.startswith("column=snr_db"):
                    assert new["snr_db"] == old["snr_db"], cure
                assert "max_outage" not in query or new.get("outage_probability", 0) <= 0.01


@pytest.mark.parametrize("body", LOGS[1:3])
@pytest.mark.parametrize("query", ["min_rate=1&max_outage=0.2", REAL])
def test_leaving_out_an_unused_field_changes_no_row(client, body, query):
    first = answered(client, body, query, NOISE)
    unused = [r["message"].split()[0] for r in first["remarks"] if r["code"] == "unused_field"]
    assert bool(unused) == ("-," not in body)
    kept = [pair for pair in NOISE.split("&") if pair.split("=")[0] not in unused]
    after = answered(client, body, query, *kept)
    assert column(after, "average_rate") == column(first, "average_rate")


def test_the_guides_log_is_not_told_to_drop_what_17_rows_need(client):
    log = (ROOT / "examples/drive_test.tsv").read_bytes()
    table = answered(client, log, f"column=speed_kmh:Speed&min_rate=1&{NOISE}")
    said = {remark["code"]: remark["rows"] for remark in table["remarks"]}
    assert said["snr_from_rsrp"] == 17 and "unused_field" not in said


def test_a_reply_with_an_mcs_is_optimised_anew_once_its_cure_is_followed(client):
    reply = send(client, "snr_db,speed_kmh\n20,100\n", REAL, "format=csv").content
    stricter = REAL.replace("fixed_harq", "open_loop").replace("0.01", "0.0001")
    cure = re.search(
        r"column=\S+rate", warnings_of(answered(client, reply, stricter))["resent_reply"]
    )
    (row,) = answered(client, reply, stricter, cure[0])["rows"]
    single = client.get(f"/optimize?snr_db=20&speed_kmh=100&{stricter}").json()
    assert row["throughput_mbps"] == single["throughput_mbps"]
