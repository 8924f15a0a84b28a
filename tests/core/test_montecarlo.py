import math
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from paharq_core import Geometry, SpeedSpread, evaluate, simulate
from paharq_core.montecarlo.simulated_link import polar_errors
from paharq_core.montecarlo.tally import Tally
from paharq_core.questions.simulation import CHUNK_TRIALS, Run, Simulation
from paharq_core.radio.links.rayleigh_link import RayleighLink
from paharq_core.schemes.pa_harq_adaptive import AdaptiveRule
from tests.oracles import protocol
from tests.oracles.brute_force import best_final_rate, chance_above, gauss_grid

Z = 4.5  # standard errors: a sound simulator fails one comparison in 150 000
ACCUMULATING = ["pa_harq", "pa_harq_adaptive", "open_loop", "basic_arq_strict", "diversity"]
SCHEMES = [*ACCUMULATING, "basic_arq"]


def scenario(snr_db, sigma, min_rate, initial_rate):
    snr = 10 ** (snr_db / 10)
    return {"snr": snr, "sigma": sigma, "min_rate": min_rate, "initial_rate": initial_rate}


SCENARIOS = {
    "good prediction": scenario(20, 0.1, 2, 5),
    "poor prediction": scenario(20, 0.9, 2, 4),
    "no room to repeat": scenario(15, 0.5, 2, 3),
    "perfect prediction": scenario(20, 0, 2, 4.5),
    "nearly perfect prediction": scenario(20, 1e-8, 2, 4.5),
    "no prediction": scenario(10, 1, 1, 2.5),
    "no delay limit": scenario(10, 0.3, 0, 2.5),
    "perfect prediction, no delay limit": scenario(10, 0, 0, 2.5),
    "at the delay limit": scenario(10, 0.3, 2, 2),
    "low SNR": scenario(-30, 0.4, 2e-4, 1e-3),
    "high SNR": scenario(80, 0.2, 8, 18),
    "first round hopeless": scenario(10, 0.3, 1, 12),
}
USUAL = SCENARIOS["good prediction"]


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


def relative_half_width(run):
    return (run.average_rate_ci_high - run.average_rate_ci_low) / 2 / run.average_rate


def test_a_run_stops_at_the_first_chunk_that_meets_its_target():
    run = simulate(**USUAL, trials=10**8, target_relative_error=1.5e-3, seed=6)
    shorter = simulate(**USUAL, trials=run.trials - CHUNK_TRIALS, seed=6)
    assert relative_half_width(run) <= 1.5e-3 < relative_half_width(shorter)
    assert run == simulate(**USUAL, trials=run.trials, seed=6)


def test_a_target_out_of_reach_stops_at_the_trial_limit():
    assert simulate(**USUAL, trials=300_001, target_relative_error=1e-6, seed=6).trials == 300_001


def test_a_run_that_decodes_nothing_is_not_taken_for_precise():
    run = simulate(**scenario(0, 0.1, 5, 6), trials=600_000, target_relative_error=0.5, seed=6)
    assert (run.average_rate, run.trials) == (0, 600_000)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_seed_decides_the_result(scheme):
    first, again, other = (
        simulate(scheme=scheme, **USUAL, trials=50_000, seed=s) for s in (7, 7, 8)
    )
    assert first == again != other


def test_chunks_differ_and_can_be_done_anywhere_in_any_order():
    given = {"scheme": "pa_harq_adaptive", **USUAL, "trials": 2 * CHUNK_TRIALS + 5, "seed": 9}
    run = Run(**given)
    copy = pickle.loads(pickle.dumps(Simulation(run)))
    last, middle, first = (copy.chunk(index) for index in (2, 1, 0))
    assert first != middle
    assert run.estimate(Tally().plus(first).plus(middle).plus(last)) == simulate(**given)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"trials": 0}, "trials"),
        ({"seed": -1}, "seed"),
        ({"sigma": 1.1}, "sigma"),
        ({"snr": math.nan}, "snr"),
        ({"initial_rate": 1}, "min_rate"),
        ({"target_relative_error": 0}, "target_relative_error"),
        ({"payload_nats": 0}, "payload_nats"),
        ({"scheme": "basic_arq", "payload_nats": 100}, "basic_arq_strict"),
    ],
)
def test_bad_arguments_are_refused_by_name(change, named):
    with pytest.raises(ValueError, match=named):
        simulate(**{**USUAL, "seed": 1, **change})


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
