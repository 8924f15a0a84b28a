"""The table of /plan, run with plain interpolation on complex channel draws."""

import numpy as np
import pytest

from tests.oracles import real_link

BEST = {"scheme": "pa_harq_optimal", "objective": "throughput"}
RAIL = {"fading": "tdl_d", "bandwidth_mhz": 10, "delay_spread_ns": 40, "k_factor_db": 3}
CODED = RAIL | {"snr_db": 12, "modem": "nr_64qam", "payload_bits": 4000, "min_rate": 0.3}
COLUMNS = ("first_round_snr_db", "second_round_length", "final_rate")


@pytest.mark.parametrize(
    "fields",
    [
        {"scheme": "pa_harq"},
        {"scheme": "pa_harq", "sigma": 0.02},
        {"scheme": "pa_harq_adaptive", "sigma": 0.02},
        {"scheme": "fixed_harq", "initial_rate": 5},
        {"scheme": "basic_arq_strict"},
        {"scheme": "open_loop"},
        BEST,
        BEST | {"sigma": 0.03, "max_outage": 0.03},
        BEST | {"sigma": 1, "max_outage": 0.002, "initial_rate": 3},
        BEST | {"objective": "average_rate", "max_outage": 0.015, "implementation_loss_db": 2},
        BEST
        | RAIL
        | {"sigma": None, "mismatch_wavelengths": 0.6, "modem": "nr_256qam", "max_outage": 0.01},
        RAIL
        | {
            "sigma": None,
            "mismatch_wavelengths": 0.1,
            "rx_antennas": 2,
            "scheme": "pa_harq_adaptive",
        },
        BEST | {"feedback_bits": 1, "max_outage": 0.03},
        BEST | {"feedback_bits": 3, "sigma": 0.1, "objective": "average_rate"},
        BEST | {"feedback_bits": 6, "sigma": 0.8, "max_outage": 0.005},
        BEST | CODED | {"max_outage": 0.01},
        BEST | CODED | {"max_outage": 0.01, "feedback_bits": 2, "snr_db": 3, "min_rate": 0.05},
        BEST | CODED | {"max_outage": 0.02, "feedback_bits": 1, "payload_bits": 20_000},
        BEST | CODED | {"feedback_bits": 2, "payload_bits": 256, "snr_db": 22, "mcs": 27},
        CODED | {"scheme": "pa_harq", "payload_bits": 256},
        CODED | {"scheme": "pa_harq_adaptive", "snr_db": -5, "min_rate": 0.05},
        CODED | {"scheme": "fixed_harq", "payload_bits": 500},
        CODED | {"scheme": "basic_arq_strict", "payload_bits": 100, "mcs": 20},
    ],
    ids=str,
)
def test_the_table_delivers_what_the_reply_promises(client, fields):
    fields = {"snr_db": 20, "sigma": 0.3, "min_rate": 0.8} | fields
    result, is_real = client.post("/plan", json=fields).json(), "fading" in fields
    path = "/rate" if fields.keys() & {"initial_rate", "mcs"} else "/optimize"
    plain = client.post(path, json=fields).json()
    assert result == plain | {"plan": result["plan"]}
    snr_db, length, final_rate = np.array([[row[n] for row in result["plan"]] for n in COLUMNS])
    assert (np.diff(snr_db) > 0).all() and len(snr_db) <= 400
    assert (
        final_rate == pytest.approx(result["initial_rate"] / (1 + length))
        and final_rate.min() >= fields["min_rate"]
    )

    packets = 100_000 if is_real else 2_000_000
    decoded, lengths = real_link.run_table(result, fields, packets, seed=1)
    # The stated accuracy: on a real link 0.15 dB is at least 3.5 % of an outage.
    in_rate, in_outage = (0.01, 0.035) if is_real else (1e-3, 0.01)
    rates, lost = result["initial_rate"] * decoded / lengths, result["outage_probability"]
    assert (
        abs(rates.mean() - result["average_rate"])
        < 4 * rates.std() / packets**0.5 + in_rate * rates.mean()
    )
    assert abs(1 - decoded.mean() - lost) < 4 * (lost / packets) ** 0.5 + in_outage * lost
    throughput = result["initial_rate"] * decoded.mean() / lengths.mean()
    assert throughput == pytest.approx(result["throughput"], rel=in_rate + 4 * 0.5 / packets**0.5)


def test_the_chance_of_success_is_that_of_the_papers_rule(client):
    plan = client.get("/plan?snr_db=20&sigma=0.1&min_rate=2&initial_rate=5").json()["plan"]
    snr_db, length, _, success = np.array([list(row.values()) for row in plan]).T
    assert np.interp(20, snr_db, success) == pytest.approx(0.485875, abs=1e-3)  # P(1)
    threshold = 10 * np.log10(np.expm1(2))
    assert not length[snr_db < threshold - 1e-3].any() and length[snr_db > threshold + 1e-3].all()
