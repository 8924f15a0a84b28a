"""The query replaces the fields of a scenario in the body."""

import pytest

from tests.helpers import PAPER

MAST = {"tx_power_dbm": 43, "tx_gain_dbi": 17, "propagation": "rma_los", "distance_m": 5000}
MAST |= {"noise_figure_db": 7}
REST = {"bandwidth_mhz": 10, "min_rate": 1}
FILE = MAST | REST | {"speed_kmh": 300}
RSRP = {"rsrp_dbm": -100, "subcarrier_spacing_khz": 15}


@pytest.mark.parametrize(
    ("body", "query", "meant"),
    [
        (FILE, {"distance_m": 2000}, FILE | {"distance_m": 2000}),
        (FILE, {"sigma": 1}, MAST | REST | {"sigma": 1}),
        (FILE, {"snr_db": 9}, REST | {"snr_db": 9, "speed_kmh": 300}),
        (FILE, RSRP, REST | RSRP | {"speed_kmh": 300, "noise_figure_db": 7}),
        (FILE, {"path_loss_db": 120}, FILE | {"distance_m": None, "path_loss_db": 120}),
        (FILE, {"min_rate": "", "sigma": ""}, FILE | {"min_rate": None}),
        (
            MAST | REST | {"max_speed_kmh": 300, "min_speed_kmh": 50},
            {"speed_kmh": 300},
            FILE,
        ),
    ],
)
@pytest.mark.parametrize("path", ["/optimize", "/plan", "/value/optimize/average_rate"])
def test_a_field_replaces_itself_and_its_other_ways(client, path, body, query, meant):
    reply = client.post(path, params=query, json=body)
    assert (reply.status_code, reply.json()) == (200, client.post(path, json=meant).json())


def test_the_required_power_outlasts_the_transmitter(client):
    reply = client.post("/required-snr?snr_db=9&target_rate=2", json=FILE).json()
    assert reply["required_rx_power_dbm"] < -80 and reply["warnings"] == []


def test_a_simulation_a_batch_and_a_sweep_take_the_query_too(client):
    expected = client.post("/optimize", json=FILE | {"distance_m": 2000}).json()["snr_db"]
    sweep = {"scenario": FILE, "x": {"field": "min_rate", "values": [1]}}
    for path, body in (("/batch", {"defaults": FILE, "rows": [{}]}), ("/sweep", sweep)):
        (row,) = client.post(f"{path}?distance_m=2000", json=body).json()["rows"]
        assert row["snr_db"] == expected
    job = client.post("/simulate?distance_m=2000&trials=9", json=FILE | {"trials": 99}).json()
    assert (job["request"]["distance_m"], job["request"]["trials"]) == (2000, 9)


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("/optimize?sigma=1&sigma=0", "twice"),
        ("/optimize?correlation=1&speed_kmh=9", "Keep one"),
        ("/optimize?snr=1", "Did you mean snr_db"),
        ("/sweep?snr=1", "Did you mean snr_db"),
    ],
)
def test_a_query_at_odds_with_itself_is_still_refused(client, path, words):
    assert words in client.post(path, json=PAPER).json()["detail"]
