"""Real links and the two newer schemes through HTTP, against the reference tables."""

import math

import pytest

from tests.helpers import PAPER, finished, without_link_rates
from tests.oracles import real_link
from tests.oracles.real_link import reference

NR = {"snr_db": 15, "sigma": 0.5, "modem": "nr_256qam"}


def answered(client, path, fields):
    reply = client.post(path, json=fields)
    assert reply.status_code == 200, reply.text
    return reply.json()


def same_result(result):
    """To compare with: its numbers, but for rounding, and its warnings."""
    return {n: pytest.approx(v, rel=1e-9) if type(v) is float else v for n, v in result.items()}


def test_fixed_harq(client):
    for row in reference("fixed_harq"):
        expected = {
            n: float(row.pop(n))
            for n in ("average_rate", "throughput", "outage_probability")
            if n in row
        }
        result = answered(client, "/rate", row)
        assert {name: result[name] for name in expected} == pytest.approx(
            expected, rel=1e-8, abs=1e-11
        )


def test_the_best_rule(client):
    for row in reference("optimal"):
        best = row.pop("best", None)
        result = client.post("/optimize", json=row).json()
        if best is None:
            assert result["least_outage_probability"] > float(row["max_outage"])
        else:
            assert result[row["objective"]] == pytest.approx(float(best), rel=2e-3)
            assert result["outage_probability"] <= float(row.get("max_outage", 1))


@pytest.mark.parametrize("table", ["radio", "scheduler"])
def test_real_links_lie_within_the_bounds_of_plain_simulation(client, table):
    for row in reference(table):
        bounds = {
            name: float(row.pop(name)) for name in list(row) if name.endswith(("_low", "_high"))
        }
        result = answered(
            client, "/rate" if row.keys() & {"mcs", "initial_rate"} else "/optimize", row
        )
        for name in {name.rpartition("_")[0] for name in bounds}:
            assert bounds[f"{name}_low"] <= result[name] <= bounds[f"{name}_high"], (row, name)


def test_rician_tails(client):
    for row in reference("radio_tail"):
        expected = float(row.pop("required_snr_db"))
        assert answered(client, "/required-snr", row)["required_snr_db"] == pytest.approx(
            expected, abs=0.05
        )


@pytest.mark.parametrize("mcs", [0, 4, 5, 10, 11, 19, 20, 27])
def test_with_almost_no_fading_an_mcs_needs_the_snr_of_its_qam(client, mcs):
    steady = {"sigma": 1, "k_factor_db": 30, "modem": "nr_256qam", "scheme": "open_loop"}
    result = answered(client, "/required-snr", steady | {"mcs": mcs, "max_outage": 0.5})
    row = real_link.mcs_rows("nr_256qam")[mcs]
    order, code_rate = int(row["modulation_order"]), float(row["code_rate_x1024"]) / 1024
    assert (result["mcs"], result["code_rate"]) == (mcs, code_rate)
    assert result["modulation"] == {2: "QPSK", 4: "16QAM", 6: "64QAM", 8: "256QAM"}[order]
    carried = real_link.information(10 ** (result["required_snr_db"] / 10), order)
    assert carried == pytest.approx(order * code_rate * math.log(2), rel=2e-3)


def test_an_initial_rate_picks_its_mcs_and_the_overhead_scales_the_megabits(client):
    fields = NR | {
        "bandwidth_mhz": 20,
        "rate_unit": "bpcu",
        "payload_bits": 14_800,
        "max_airtime_ms": 1,
    }
    for rate, mcs in ((2.4063, 9), (2.406, 9), (2.5, 9), (2.4, 8), (30, 27)):
        assert answered(client, "/rate", fields | {"initial_rate": rate})["mcs"] == mcs
    for overhead, useful in ((None, 14.8), (0.5, 10)):
        result = answered(client, "/rate", fields | {"mcs": 9, "overhead": overhead})
        assert result["throughput_mbps"] == pytest.approx(useful * result["throughput"])
        assert result["min_rate"] == pytest.approx(14.8 / useful)


def test_the_papers_link_keeps_its_closed_forms_under_a_loss(client):
    plain = {"fading": "flat", "modem": "ideal", "rx_antennas": 1, "overhead": 0}
    result = answered(
        client, "/optimize", PAPER | plain | {"snr_db": 23, "implementation_loss_db": 3}
    )
    assert result["average_rate"] == pytest.approx(2.92994215115, rel=1e-10) and "mcs" not in result


def test_a_table_gives_the_numbers_of_the_single_routes(client):
    rows = [
        {"modem": "nr_64qam"},
        {"k_factor_db": 5, "mcs": 7},
        {"modem": "ideal"},
        {"target_rate": 2},
    ]
    table = answered(client, "/batch", {"defaults": NR | {"min_rate": 0.3}, "rows": rows})["rows"]
    table[-1] = without_link_rates(client, table[-1], NR | {"min_rate": 0.3})
    for row, own, path in zip(
        table, rows, ("/optimize", "/rate", "/optimize", "/required-snr"), strict=True
    ):
        assert row == answered(client, path, NR | {"min_rate": 0.3} | own)


def test_an_unsteady_speed_is_simulated_on_the_taps(client):
    fields = {"snr_db": 15, "speed_kmh": 120.8, "nmse_floor_db": -25, "min_rate": 0.5, "seed": 1}
    fields |= {
        "fading": "tdl_d",
        "bandwidth_mhz": 5,
        "modem": "nr_64qam",
        "scheme": "pa_harq_adaptive",
    }
    steady, unsteady = (
        finished(client, fields | {"trials": 50_000, "speed_std_kmh": s})["result"] for s in (0, 5)
    )
    assert steady["average_rate"] == pytest.approx(steady["exact_average_rate"], rel=0.005)
    assert (
        steady["mcs"] == unsteady["mcs"]
        and unsteady["outage_ci_low"] > 3 * steady["outage_ci_high"]
    )


@pytest.mark.parametrize(
    ("path", "change", "field", "words"),
    [
        ("/optimize", {"scheme": "diversity"}, "scheme", "paper's link only"),
        ("/optimize", {"method": "theorem1"}, "method", "paper's link only"),
        ("/optimize", {"fading": "tdl_a"}, "bandwidth_mhz", "Add it"),
        (
            "/optimize",
            {"fading": "tdl_a", "bandwidth_mhz": 5, "k_factor_db": 3},
            "k_factor_db",
            "tdl_d",
        ),
        ("/optimize", {"min_rate": 5.2}, "min_rate", "highest MCS"),
        ("/rate", {"mcs": 28}, "mcs", "0 to 27"),
        ("/rate", {"mcs": 3, "modem": "ideal"}, "mcs", "5G modem"),
        ("/rate", {"mcs": 3, "initial_rate": 1}, "initial_rate", "Keep one"),
        ("/rate", {"mcs": 0, "min_rate": 1}, "mcs", "below the minimum rate"),
        ("/rate", {"initial_rate": 0.1}, "initial_rate", "lowest MCS"),
        (
            "/simulate",
            {"decoder": "finite_blocklength", "payload_bits": 99},
            "decoder",
            "ideal decoder",
        ),
        (
            "/required-snr",
            {"target_rate_mbps": 110, "bandwidth_mhz": 20},
            "target_rate_mbps",
            "109.61",
        ),
    ],
)
def test_what_does_not_go_together_is_refused_with_the_cure(client, path, change, field, words):
    reply = client.post(path, json=NR | change)
    assert (reply.status_code, reply.json()["errors"][0]["field"]) == (422, field)
    assert words in reply.json()["errors"][0]["message"]


def test_too_many_channels_are_refused_at_once(client):
    axis = {"field": "k_factor_db", "start": 0, "stop": 10, "points": 257}
    reply = client.post("/sweep", json={"scenario": NR, "x": axis})
    assert reply.status_code == 413 and "257 different channels" in reply.json()["detail"]
