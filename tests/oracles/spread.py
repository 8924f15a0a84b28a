"""Seeded scenarios over the whole accepted range, weighted towards its hard parts."""

import itertools
import random

import numpy as np


def scenarios(count, seed, least_sigma=1e-9):
    """Arrays of snr_db, sigma, min_rate and initial_rate."""
    rng = np.random.default_rng(seed)

    def log_uniform(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high), count))

    def one_of(*options):
        return np.choose(rng.integers(len(options), size=count), options)

    snr_db = rng.uniform(-30, 80, count)
    p = 10 ** (snr_db / 10)
    sigma = one_of(
        rng.uniform(0.01, 1, count),
        log_uniform(least_sigma, 1),
        log_uniform(0.003, 0.3),
        np.minimum(1.0001 - log_uniform(1e-6, 0.3), 1),
    )
    min_rate = one_of(
        0.0,
        np.log1p(p * log_uniform(1e-3, 20)),
        np.log1p(p * log_uniform(1e-14, 1)),
        np.log1p(p) * rng.uniform(0, 1, count),
    )
    rate = one_of(
        np.log1p(np.expm1(min_rate) + p * log_uniform(1e-2, 50)),
        np.log1p(np.expm1(min_rate) + p * log_uniform(1e-9, 1)),
        min_rate + log_uniform(1e-5, 50),
        np.maximum(min_rate * rng.uniform(1, 4, count), 1e-6),
    )
    return snr_db, sigma, min_rate, np.minimum(rate, 50)


def corners():
    """(snr_db, sigma, min_rate, initial_rate) at the ends of every range."""
    rates = [(0, 1e-6), (0, 50), (1e-9, 50), (2, 4), (49, 50)]
    return [(s, g, *r) for s, g, r in itertools.product((-30, 80), (0, 1e-8, 1), rates)]


def goals(count, seed):
    """Arrays of snr_db, sigma, min_rate and an outage limit that can just, or easily, be met."""
    rng = np.random.default_rng(seed)
    snr_db = rng.uniform(-20, 70, count)
    sigma = np.choose(
        rng.integers(3, size=count),
        [rng.uniform(0.02, 1, count), 10 ** rng.uniform(-2.5, 0, count), 1],
    )
    t_min = 10 ** rng.uniform(-4, -0.5, count)
    # One round at the least rate loses about t_min, and two independent ones far less.
    limit = t_min * np.where(sigma == 1, 0.8, 1.02) * rng.choice([1, 1.5, 3, 30], count)
    return snr_db, sigma, np.log1p(10 ** (snr_db / 10) * t_min), np.minimum(limit, 0.5)


def arrays(count, seed):
    """Scenarios with an array, in the API's fields."""
    rng, cases = random.Random(seed), []
    schemes = ["open_loop", "basic_arq_strict", "fixed_harq", "pa_harq", "pa_harq_adaptive"]
    for _, scheme in zip(range(count), itertools.cycle([*schemes, *["pa_harq_optimal"] * 3])):
        case = {"scheme": scheme, "fading": f"cdl_{rng.choice('aabbccde')}", "carrier_ghz": 3.5}
        case |= {"tx_antennas": 2 ** rng.randint(1, 7), "rx_antennas": rng.choice([1, 1, 1, 2, 4])}
        case |= {"bandwidth_mhz": 20, "delay_spread_ns": rng.choice([0, 10, 30, 100, 100, 300])}
        case["beam"] = rng.choice(["long_term", "measured", "measured", "predicted", "predicted"])
        case["speed_kmh"] = rng.choice([0, rng.randint(1, 30), rng.randint(30, 130), 250])
        if case["beam"] == "predicted" and rng.random() < 0.6:
            case["nmse_floor_db"] = rng.randint(-20, -5)
        case["snr_db"] = round(rng.uniform(8, 24) - 3 * np.log2(case["tx_antennas"]))
        if rng.random() < 0.7:
            case |= (
                {"modem": "nr_256qam"} | {"payload_bits": 8000}
                if rng.random() < 0.5
                else {"modem": "nr_64qam"}
            )
        if scheme == "pa_harq_optimal":
            case |= {"objective": "throughput"} | (
                {"feedback_bits": 2} if rng.random() < 0.5 else {}
            )
        cases.append(case | {"min_rate": 0.1, "max_outage": rng.choice([0.001, 0.01, 0.1])})
    return cases


def real_links(count, seed, widest=3.0):
    """Scenarios in the API's fields. `widest` is the most bandwidth times delay spread."""
    rng, cases = random.Random(seed), []
    schemes = ["open_loop", "basic_arq_strict", "fixed_harq", "pa_harq", "pa_harq_adaptive"]
    fadings = ["flat", "tdl_a", "tdl_b", "tdl_c", "tdl_d", "tdl_e"]
    for _, scheme in zip(range(count), itertools.cycle([*schemes, *["pa_harq_optimal"] * 2])):
        case = {
            "scheme": scheme,
            "fading": rng.choice(fadings),
            "rx_antennas": rng.choice([1, 1, 2, 4]),
        }
        case["modem"] = rng.choice(["ideal", "ideal", "nr_64qam", "nr_256qam", "nr_low_se"])
        case["snr_db"] = round(
            rng.uniform(-25, 75) if case["modem"] == "ideal" else rng.uniform(-5, 32)
        )
        if case["fading"] != "flat":
            case["bandwidth_mhz"] = float(f"{10 * widest * 10 ** rng.uniform(-3, 0):.2g}")
        if case["fading"] == "flat" or (case["fading"] > "tdl_c" and rng.random() < 0.5):
            case["k_factor_db"] = rng.randint(-20, 30)
        mismatches = [0, 10 ** rng.uniform(-4, -1), rng.uniform(0, 0.4), rng.uniform(0.4, 3)]
        case["mismatch_wavelengths"] = float(f"{rng.choice(mismatches):.2g}")
        if scheme == "pa_harq_optimal":
            case |= {"objective": rng.choice(["average_rate", "throughput"]), "max_outage": 0.05}
        cases.append(case)
    return cases
