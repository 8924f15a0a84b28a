"""The simulator of the paper's link, against the formulas and the literal protocol. Seeded."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from paharq_core import Geometry, SpeedSpread, evaluate, simulate
from paharq_core.montecarlo.simulated_link import polar_errors
from tests.core.cases import ACCUMULATING, SCENARIOS, SCHEMES, USUAL, Z, scenario
from tests.oracles import protocol
from tests.oracles.brute_force import best_final_rate, chance_above, gauss_grid


def assert_frequency(observed, probability, trials):
    count, least = round(observed * trials), stats.norm.sf(Z)
    law = stats.binom(trials, np.clip(probability, 0, 1))
    assert min(law.cdf(count), law.sf(count - 1)) > least, (observed, probability)


def assert_agrees(run, average_rate, outage):
    one_packet = run.initial_rate / run.trials
    assert abs(run.average_rate - average_rate) <= Z * run.average_rate_std_error + one_packet
    assert_frequency(run.outage_probability, outage, run.trials)


def assert_agrees_with_formulas(run, exact):
    assert_agrees(run, exact.average_rate, exact.outage_probability)


@pytest.mark.parametrize("name", SCENARIOS)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_simulation_agrees_with_the_formulas(scheme, name):
    given = {"scheme": scheme, **SCENARIOS[name]}
    run, exact = simulate(**given, trials=400_000, seed=1), evaluate(**given)
    assert run.trials == 400_000
    assert_agrees_with_formulas(run, exact)
    for figure in ("first_round_success_probability", "retransmission_probability"):
        assert_frequency(getattr(run, figure), getattr(exact, figure), run.trials)

    if scheme.startswith("pa_harq") and not given["min_rate"]:
        assert np.isnan([run.throughput, run.relative_length, exact.throughput]).all()
        return
    # A length lies between 1 and `longest`, which bounds its variance (Bhatia-Davis).
    rate, length, outage = given["initial_rate"], exact.relative_length, exact.outage_probability
    longest = rate / given["min_rate"] if scheme.startswith("pa_harq") else 2
    length_error = math.sqrt(abs((longest - length) * (length - 1)) / run.trials)
    outage_error = math.sqrt(outage * (1 - outage) / run.trials)
    error = (rate * outage_error + exact.throughput * length_error) / length
    assert run.relative_length == pytest.approx(length, abs=Z * length_error + 1e-12)
    assert run.throughput == pytest.approx(exact.throughput, abs=Z * error + 1e-12)


def assert_agrees_with_packets(run, decoded, length):
    both = math.sqrt(1 / run.trials + 1 / decoded.size)
    rates, delivered = run.initial_rate * decoded / length, run.initial_rate * decoded
    assert run.average_rate == pytest.approx(rates.mean(), abs=Z * rates.std() * both)
    assert run.average_rate_std_error * math.sqrt(run.trials) == pytest.approx(rates.std(), 0.02)
    assert 1 - run.outage_probability == pytest.approx(decoded.mean(), abs=Z * decoded.std() * both)
    if not math.isnan(run.throughput):
        throughput = delivered.mean() / length.mean()
        spread = np.std(delivered - throughput * length) / length.mean()
        assert run.throughput == pytest.approx(throughput, abs=Z * spread * both)


@pytest.mark.parametrize(
    "name", ["good prediction", "poor prediction", "no room to repeat", "no delay limit", "low SNR"]
)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_simulation_agrees_with_the_literal_protocol(scheme, name):
    given = {"scheme": scheme, **SCENARIOS[name]}
    packets = protocol.send_packets(**given, packets=200_000, seed=2)
    assert_agrees_with_packets(simulate(**given, trials=400_000, seed=3), *packets)


ROOF = Geometry(carrier_hz=2.68e9, feedback_delay_s=5e-3, separation_m=0.1678)
SPEED = 33.0
NOMINAL = {**USUAL, "sigma": float(ROOF.sigma(SPEED))}


def with_spread(scheme, std_mps):
    spread = SpeedSpread(geometry=ROOF, mean_mps=SPEED, std_mps=std_mps)
    return simulate(scheme=scheme, **NOMINAL, speed_spread=spread, trials=300_000, seed=10)


@pytest.mark.parametrize("scheme", [s for s in SCHEMES if s != "pa_harq_adaptive"])
def test_speed_spread_averages_the_formulas_over_the_speed(scheme):
    z, weight = gauss_grid(np.linspace(-6, 6, 121))
    weight = weight * stats.norm.pdf(z)
    exact = evaluate(scheme=scheme, **{**NOMINAL, "sigma": ROOF.sigma(SPEED + 3 * z)})
    run = with_spread(scheme, 3)
    assert_agrees(run, weight @ exact.average_rate, weight @ exact.outage_probability)


def test_under_speed_spread_the_adaptive_plan_keeps_the_nominal_sigma():
    snr, sigma, min_rate, rate = NOMINAL.values()
    t = np.expm1(rate) / snr
    x, weight = gauss_grid(t * np.sin(np.linspace(0, np.pi / 2, 81)) ** 2)
    final, _ = best_final_rate(x, snr, sigma, min_rate, rate)
    needed = np.expm1(final * (rate - np.log1p(snr * x)) / (rate - final)) / snr
    z, z_weight = gauss_grid(np.linspace(-5, 5, 51))
    chances = [chance_above(needed, x, true) for true in ROOF.sigma(SPEED + 3 * z)]
    rescued = weight * np.exp(-x) * ((z_weight * stats.norm.pdf(z)) @ chances)
    run = with_spread("pa_harq_adaptive", 3)
    assert_agrees(run, rate * np.exp(-t) + rescued @ final, 1 - np.exp(-t) - rescued.sum())
    steady = evaluate(scheme="pa_harq_adaptive", **NOMINAL)
    assert run.average_rate < steady.average_rate - 20 * run.average_rate_std_error


def test_speed_spread_agrees_with_the_literal_protocol():
    true_sigma = ROOF.sigma(np.random.default_rng(11).normal(SPEED, 3, 200_000))
    packets = protocol.send_packets(
        scheme="pa_harq_adaptive", **NOMINAL, true_sigma=true_sigma, packets=200_000, seed=12
    )
    assert_agrees_with_packets(with_spread("pa_harq_adaptive", 3), *packets)


@pytest.mark.parametrize("std_mps", [0, 1e-3])
@pytest.mark.parametrize("scheme", ["pa_harq", "pa_harq_adaptive", "basic_arq_strict"])
def test_a_vanishing_speed_spread_is_the_ideal_case(scheme, std_mps):
    assert_agrees_with_formulas(with_spread(scheme, std_mps), evaluate(scheme=scheme, **NOMINAL))


@pytest.mark.parametrize(
    ("given", "payload_nats"), [(scenario(20, 0.1, 2, 4.5), 30), (scenario(0, 0.6, 0.2, 0.8), 8)]
)
@pytest.mark.parametrize("scheme", ACCUMULATING)
def test_finite_blocks_agree_with_their_integral(scheme, given, payload_nats):
    given = {"scheme": scheme, "payload_nats": payload_nats, **given}
    run = simulate(**given, trials=1_000_000, seed=13)
    assert_agrees(run, *protocol.finite_block_figures(**given))


@pytest.mark.parametrize("name", ["good prediction", "no delay limit", "at the delay limit"])
@pytest.mark.parametrize("scheme", ACCUMULATING)
def test_very_long_blocks_are_the_ideal_case(scheme, name):
    given = {"scheme": scheme, **SCENARIOS[name]}
    run = simulate(**given, payload_nats=1e9, trials=300_000, seed=14)
    assert_agrees_with_formulas(run, evaluate(**given))


@pytest.mark.parametrize("sigma", [1e-8, 0.1, 0.7])
def test_the_single_precision_phase_has_no_bias_that_the_longest_run_could_see(sigma):
    """Evenly spaced bits stand in for random ones, and |q| is integrated out, at ĝ = 1."""
    bits = np.arange(-(2**31) + 2**11, 2**31, 2**12).astype(np.int32)
    source = SimpleNamespace(random_raw=lambda count: bits.view(np.uint64))
    rng = SimpleNamespace(bit_generator=source, standard_exponential=np.zeros)
    along = math.sqrt(1 - sigma**2) / sigma * polar_errors(rng, bits.size)[1].astype(float)
    least = np.where(along > 0, 1 / (np.hypot(along, 1) + abs(along)), np.hypot(along, 1) - along)
    exact = chance_above(np.ones(1), np.ones(1), sigma).item()
    assert np.exp(-(least**2)).mean() == pytest.approx(exact, rel=1e-7)
