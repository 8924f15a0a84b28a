"""The best initial rate on a real link, and the SNR that it requires. Seeded."""

import numpy as np
import pytest

import paharq_core as core
from tests.validation import real_comparisons as compare


@pytest.mark.parametrize("modem_name", ["ideal", "nr_64qam"])
@pytest.mark.parametrize("objective", ["average_rate", "throughput"])
def test_the_best_rule_is_best_and_its_required_snr_is_its_own(modem_name, objective):
    link = core.RealLink(k_factor=3, rx_antennas=2, modem=modem_name)
    rng = np.random.default_rng(2)
    snr = 10 ** rng.uniform(0.7, 1.6, 8)
    given = {"sigma": rng.choice([0.3, 1], 8), "min_rate": rng.uniform(0.2, 0.6, 8), "link": link}
    given |= {"max_outage": 10 ** rng.uniform(-3, -1, 8), "objective": objective}
    found = {
        s: getattr(core.optimize(snr=snr, **given, scheme=s), objective) for s in compare.SCHEMES
    }
    best = found["pa_harq_optimal"]
    for scheme, value in found.items():
        assert (value <= best * 1.002).all(), scheme
        needed = core.required_snr(**given, scheme=scheme, target_rate=value)
        assert 10 * np.log10(needed / snr) == pytest.approx(0, abs=0.02), scheme


@pytest.mark.parametrize("scheme", compare.SCHEMES)
def test_no_rate_on_a_dense_grid_beats_the_optimum(scheme):
    given = {"snr": 30, "sigma": 0.5, "min_rate": 1.2, "scheme": scheme, "objective": "throughput"}
    given |= {"link": core.RealLink(k_factor=3, rx_antennas=2), "max_outage": 0.01}
    tried = core.evaluate(**given, initial_rate=np.linspace(1.2, 7.5, 300))
    allowed = tried.throughput[tried.outage_probability <= 0.01]
    assert core.optimize(**given).throughput >= allowed.max() * 0.998
