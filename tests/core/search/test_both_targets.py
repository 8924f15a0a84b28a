"""A required SNR meets the rate target and the loss limit together, and no lower SNR does."""

import numpy as np
import pytest

import paharq

LINKS = [
    {},
    {"k_factor_db": 5, "rx_antennas": 2},
    {"modem": "nr_64qam", "rx_antennas": 4},
    {"modem": "nr_64qam", "rx_antennas": 2, "payload_bits": 2000, "bandwidth_mhz": 10},
    {"fading": "tdl_d", "bandwidth_mhz": 10, "rx_antennas": 2},
]
SCHEMES = ["fixed_harq", "open_loop", "pa_harq", "pa_harq_optimal"]


def test_a_low_target_at_a_given_rate_leaves_the_snr_to_the_loss_limit():
    link = {"scheme": "fixed_harq", "sigma": 0.9, "k_factor_db": 5, "rx_antennas": 2}
    request = link | {"initial_rate": 2, "max_outage": 0.1}

    both = paharq.required_snr(**request, target_rate=0.3)

    assert both.outage_probability == pytest.approx(0.1, rel=0.02)
    assert both.required_snr_db == pytest.approx(paharq.required_snr(**request).required_snr_db)


@pytest.mark.parametrize("seed", range(40))
def test_at_a_given_rate_the_snr_is_the_higher_of_what_each_target_needs(seed):
    rng = np.random.default_rng(seed)
    link = LINKS[seed % len(LINKS)]
    rate = {"mcs": 17} if "modem" in link else {"initial_rate": 1.8}
    request = link | rate | {"scheme": SCHEMES[seed % len(SCHEMES)], "sigma": 0.8, "min_rate": 0.2}
    limit = {"max_outage": 10 ** rng.uniform(-2, -0.3)}
    target = {"target_rate": rng.uniform(0.2, 1.5)}

    both = paharq.required_snr(**request, **limit, **target)

    assert both.outage_probability <= limit["max_outage"]
    assert both.average_rate >= target["target_rate"]
    alone = max(paharq.required_snr(**request, **one).required_snr_db for one in (limit, target))
    assert both.required_snr_db >= alone - 0.02
    if request["scheme"] != "pa_harq_optimal":  # That one gives up rate to meet the limit.
        assert both.required_snr_db <= alone + 0.02
