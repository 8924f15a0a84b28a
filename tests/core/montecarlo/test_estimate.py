"""The confidence intervals of a simulated rate and outage. Seeded."""

import math

import numpy as np
import pytest
from scipy import stats

from paharq_core import evaluate, simulate
from tests.core.cases import USUAL, Z, scenario


@pytest.mark.parametrize("trials", [100, 2000])
@pytest.mark.parametrize("scheme", ["pa_harq", "diversity"])
def test_intervals_cover_95_percent(scheme, trials):
    exact, repeats = evaluate(scheme=scheme, **USUAL), 1000
    runs = [simulate(scheme=scheme, **USUAL, trials=trials, seed=seed) for seed in range(repeats)]
    rate = np.mean(
        [r.average_rate_ci_low <= exact.average_rate <= r.average_rate_ci_high for r in runs]
    )
    outage = np.mean(
        [r.outage_ci_low <= exact.outage_probability <= r.outage_ci_high for r in runs]
    )
    slack = Z * math.sqrt(0.95 * 0.05 / repeats)
    assert rate == pytest.approx(0.95, abs=slack)
    assert 0.95 - slack < outage < 0.99  # an exact interval for a count errs on the wide side


def test_the_outage_interval_is_the_exact_binomial_one():
    run = simulate(**USUAL, trials=500, seed=4)
    expected = stats.binomtest(round(run.outage_probability * 500), 500).proportion_ci()
    assert (run.outage_ci_low, run.outage_ci_high) == pytest.approx(tuple(expected))


@pytest.mark.parametrize("trials", [1, 10, 10_000])
def test_intervals_hold_the_truth_when_no_packet_is_lost(trials):
    given = {"scheme": "open_loop", **scenario(70, 0.1, 0, 1)}
    run, exact = simulate(**given, trials=trials, seed=5), evaluate(**given)
    assert run.outage_probability == run.outage_ci_low == 0
    assert run.outage_ci_high == pytest.approx(1 - 0.025 ** (1 / trials))
    assert run.average_rate_ci_low < exact.average_rate < run.average_rate_ci_high == 1
    # It reaches every rate at which a clean run has a chance of 5 % or more.
    assert run.average_rate_ci_low <= 0.05 ** (1 / trials) or trials == 1


def test_intervals_hold_the_truth_when_every_packet_is_lost():
    given = {"scheme": "open_loop", **scenario(0, 0.1, 0, 3)}
    run, exact = simulate(**given, trials=1000, seed=5), evaluate(**given)
    assert run.average_rate == run.throughput == run.average_rate_ci_low == 0
    assert 0 < exact.average_rate < 3 * (1 - 0.05**0.001) < run.average_rate_ci_high
    assert (run.outage_ci_low, run.outage_ci_high) == pytest.approx((0.025**0.001, 1))
