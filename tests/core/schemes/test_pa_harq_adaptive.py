"""The table from which the simulator reads the adaptive rule, against brute force."""

import math

import numpy as np
import pytest

from paharq_core import evaluate
from paharq_core.radio.links.rayleigh_link import RayleighLink
from paharq_core.schemes.pa_harq_adaptive import AdaptiveRule
from tests.core.cases import SCENARIOS
from tests.oracles.brute_force import best_final_rate, chance_above, gauss_grid


@pytest.mark.parametrize(
    "name",
    ["good prediction", "poor prediction", "no delay limit", "low SNR", "first round hopeless"],
)
def test_the_tabulated_rule_has_no_bias_that_a_billion_trials_could_see(name):
    snr, sigma, min_rate, rate = SCENARIOS[name].values()
    t = np.expm1(rate) / snr
    top, fine = min(t, 30), np.geomspace(1e-10, 1, 800)
    edges = np.concatenate(([0], fine, 1 - fine, np.linspace(0, 1, 800)))
    x, weight = gauss_grid(top * np.unique(edges))
    weight, shortfall = weight * np.exp(-x), rate - np.log1p(snr * x)

    rule = AdaptiveRule.of(
        RayleighLink.of(*np.array([[snr], [sigma], [min_rate]], dtype=float)), rate
    )
    amplitude = np.sqrt((1 - sigma**2) * x) + sigma * rule.gap(x) / math.sqrt(2)
    planned = np.log1p(snr * np.maximum(amplitude, 0) ** 2)
    planned = np.maximum(planned, min_rate * shortfall / (rate - min_rate))
    final = rate * planned / (shortfall + planned)
    success = chance_above(np.expm1(np.minimum(planned, 200)) / snr, x, sigma)
    best_final, best_success = best_final_rate(x, snr, sigma, min_rate, rate)

    mean = rate * np.exp(-t) + weight @ (final * success)
    square = rate**2 * np.exp(-t) + weight @ (final**2 * success)
    outage = 1 - np.exp(-t) - weight @ success
    rate_error, outage_error = np.sqrt(np.array([square - mean**2, outage * (1 - outage)]) / 1e9)
    assert abs(weight @ (final * success - best_final * best_success)) < 0.01 * rate_error
    assert abs(weight @ (success - best_success)) < 0.1 * outage_error

    exact = evaluate(scheme="pa_harq_adaptive", **SCENARIOS[name])
    assert mean == pytest.approx(exact.average_rate, abs=0.2 * rate_error)
    assert outage == pytest.approx(exact.outage_probability, abs=0.2 * outage_error)
